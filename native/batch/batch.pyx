# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loop over a batch of sequences: encoding, filling, traceback, decoding and text."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DecodeASCII
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, log
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object)
    void* PyUnicode_DATA(object)

cdef enum:  # what is wanted of each sequence, as `Task` in __init__.py
    TOTAL, STRUCTURE, PARSE, MEA, CENTROID

include "constants.pxi"
include "lists.pxi"
include "sequences.pxi"
include "nested.pxi"
include "decode.pxi"
include "lane_plan.pxi"
include "lane_trace.pxi"
include "lanes.pxi"
include "alone.pxi"
include "counts.pxi"


cdef inline long lesser(long a, long b) noexcept nogil:
    return a if a < b else b


cdef inline long greater(long a, long b) noexcept nogil:
    return a if a > b else b

# cython: boundscheck=False, wraparound=False, cdivision=True
"""The filters of a scan, and the samples that measure them. Tables drive all of it.

Every index in a table is checked when the table comes in, and every code when a sequence does.
"""

from libc.math cimport INFINITY, isfinite, log
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

cdef extern from "<fenv.h>" nogil:
    ctypedef struct fenv_t:
        pass
    int fesetenv(fenv_t*)

cdef extern from "machine.h" nogil:
    void enter_mode(fenv_t*, int)

import numpy as np


cdef long within(long value, long low, long stop) except? -2:
    if not low <= value < stop:
        raise ValueError(f"{value} is not from {low} to {stop - 1}")
    return value


cdef void check_codes(const int[::1] codes, long stop) except *:
    cdef long p
    for p in range(codes.shape[0]):
        if not 0 <= codes[p] < stop:
            within(codes[p], 0, stop)


cdef void* zeroed(size_t count, size_t size) except NULL:
    cdef void* memory = calloc(count + 1, size)
    if memory == NULL:
        raise MemoryError()
    return memory


include "constants.pxi"
include "productions.pxi"
include "sampler.pxi"
include "automaton.pxi"
include "beam.pxi"

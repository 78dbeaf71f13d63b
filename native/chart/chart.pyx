# cython: boundscheck=False, wraparound=False, cdivision=True, binding=False, auto_pickle=False
"""The native code that depends on no grammar and no instruction set.

It lays a plan's tables out in memory, runs the kernels on them, and reads the results.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.math cimport INFINITY, NAN, ceil, exp, fabs, isnan, log, log1p, pow
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcpy, memset

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_t:
        pass
    int pthread_create(pthread_t*, void*, void* (*)(void*) noexcept nogil, void*)
    int pthread_join(pthread_t, void**)

cdef extern from * nogil:
    """
    #include <sys/mman.h>
    /* Rows lie far apart, so small pages would miss the TLB on nearly every one. */
    static void *map_memory(size_t bytes) {
        void *memory = mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory == MAP_FAILED) return 0;
    #ifdef MADV_HUGEPAGE
        madvise(memory, bytes, MADV_HUGEPAGE);
    #endif
        return memory;
    }
    """
    void* map_memory(size_t)
    int munmap(void*, size_t)

include "structs.pxi"
include "cells.pxi"
include "lists.pxi"
include "arrays.pxi"
include "gil.pxi"
include "schedule.pxi"
include "arrange.pxi"
include "compact.pxi"
include "edges.pxi"
include "trace.pxi"
include "forest.pxi"
include "layout.pxi"
include "filler.pxi"
include "scores.pxi"
include "reader.pxi"
include "nested.pxi"
include "pairs.pxi"

globals()["Chart"] = Reader  # in Cython, that is the name of the struct

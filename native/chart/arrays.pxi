# Every array comes in through these, which check its type and its size. None gives NULL.
# The caller keeps the array alive.

cdef void* items_of(array, bytes formats, long size, long least, int flags) except? NULL:
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)
    cdef bint typed = view.itemsize == size and view.format[0] in formats and view.format[1] == 0
    cdef void* items = view.buf
    cdef long count = view.len // size
    PyBuffer_Release(&view)
    if not typed:
        raise TypeError(f"expected an array of {size}-byte items of format {formats.decode()}")
    if count < least:
        raise ValueError(f"expected at least {least} items, not {count}")
    return items


cdef inline double* doubles(array, long least) except? NULL:
    return <double*>items_of(array, b"d", 8, least, 0)


cdef inline double* output_doubles(array, long least) except? NULL:
    return <double*>items_of(array, b"d", 8, least, PyBUF_WRITABLE)


cdef inline int* ints(array, long least) except? NULL:
    return <int*>items_of(array, b"il", 4, least, 0)


cdef inline long* longs(array, long least) except? NULL:
    return <long*>items_of(array, b"lq", 8, least, 0)


cdef int* ints_below(array, long count, long stop) except? NULL:
    """`count` numbers from 0 until `stop`, which may then be used as indices."""
    cdef int* items = ints(array, count)
    cdef long p
    for p in range(count if items != NULL else 0):
        if not 0 <= items[p] < stop:
            raise ValueError(f"item {p} is {items[p]}, and must be from 0 to {stop - 1}")
    return items


cdef double* pair_matrix(pairs, long n, long stride, long span) except? NULL:
    """Probabilities, with that of (p, q) at p * stride + q for 0 < q - p < span."""
    if stride < 0:
        raise ValueError("the stride of pairs cannot be negative")
    return output_doubles(pairs, (n - 2) * stride + n if n > 1 and span > 1 else 0)

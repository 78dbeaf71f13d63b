# Growing lists.

ctypedef struct List:
    char* items
    long count, room


cdef inline void* append(List* stock, long count, long size) noexcept nogil:
    """Room for `count` more items of `size` bytes, or NULL. Earlier items may move."""
    cdef void* moved
    if (stock.count + count) * size > stock.room:
        moved = realloc(stock.items, 2 * (stock.count + count) * size + 256)
        if moved == NULL:
            return NULL
        stock.items, stock.room = <char*>moved, 2 * (stock.count + count) * size + 256
    stock.count += count
    return stock.items + (stock.count - count) * size


cdef void* resize(List* stock, long count, long size) except NULL:
    stock.count = 0
    return checked(append(stock, greater(count, 1), size))


cdef void release(List* stock) noexcept nogil:
    free(stock.items)
    stock.items, stock.count, stock.room = NULL, 0, 0


cdef inline void* checked(void* memory) except NULL:
    if memory == NULL:
        raise MemoryError
    return memory

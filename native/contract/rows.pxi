# Vectors, rows and a thread's state. Define a semiring's macro first, as simd.h says.

include "structs.pxi"

cdef extern from "simd.h":
    ctypedef double real  # or float, as the semiring has it
    ctypedef struct vec:
        pass
    ctypedef struct square:
        pass
    const long LANES, PAD, FUSED, SQUARES, TILE_ROWS
    const real ZERO, ONE
    real times(real, real) nogil
    vec v_load(const real*) nogil
    void v_store(real*, vec) nogil
    vec v_splat(real) nogil
    vec v_keep(vec) nogil
    vec v_load_on(const real*, int) nogil
    vec v_between(vec, vec, long, long) nogil
    vec v_load_between(const real*, long, long) nogil
    vec v_load_astride(const real*, long, long) nogil
    void v_store_between(real*, vec, long, long) nogil
    vec v_gather(const real*, const int*, const int*) nogil
    square v_square(const real*, long) nogil
    vec v_look_up(square, const int*, const int*) nogil
    vec v_times(vec, vec) nogil
    vec v_plus(vec, vec) nogil
    vec v_add_product(vec, vec, vec) nogil
    vec v_add_tile_product(vec, vec, vec) nogil
    void prefetch(const real*) nogil
    real plus(real, real) nogil
    double probability(real) nogil
    double v_probability(vec) nogil

cdef enum:
    MAX_PRODUCTS = 256

ctypedef struct Product:  # weight * a * b along a row; a and b move on by a step for each gap
    real weight
    real* a
    real* b  # or NULL
    long a_step, b_step
    long slot
    Node* closing  # the pair that a holds, if a is no table
    bint to_a, to_b  # going backward, whether an operand's outside values are wanted

ctypedef struct Rows:  # rows that differ only in their last gap g
    real* out
    long step, gap_low, gap_high
    long begin, end  # row g runs from max(begin, gap_begin - g) to min(end, gap_end - g)
    long gap_begin, gap_end
    long length
    bint started

ctypedef struct Closing:  # a row of pair emissions, kept for the next term that wants it
    Node* leaf
    long span, begin, end
    real* values

ctypedef struct Worker:
    Rows rows
    Product products[MAX_PRODUCTS]
    Closing closings[CLOSING_ROWS]
    int product_count, closing_count
    long start[MAX_DIMENSION]  # of the components of `rows`, at gap 0
    long band  # the first length of a tuple's band, or 0
    real* zeros
    real* ones
    real* pair_mass
    real* spare  # takes what is not wanted
    real* saved  # a row of outside values, while scores are multiplied into it
    bint lead, backward, clearing, paired
    bint refilling  # only transient tables are filled
    bint to_a, to_b  # for the products of the term in hand
    long ticks, next_poll
    void* caller  # its floating-point mode
    # The library's kernels, for generated code to call.
    void (*fill_table)(Chart*, Worker*, Node*, long, long, long) noexcept nogil
    void (*share_table)(Chart*, Worker*, Node*, long, long, long) noexcept nogil
    void (*add_splits)(Chart*, Term*, real*, long, long, long, bint) noexcept nogil
    void (*share_splits)(Chart*, Worker*, Term*, long, long, long) noexcept nogil
    void (*emit_pairs)(Chart*, Node*, real*, long, long, long) noexcept nogil

ctypedef void (*OwnStage)(Chart*, Worker*, long stage, long l, long begin, long end) noexcept nogil

contract, lanes, pad, fused = CONTRACT, LANES, LANES + PAD, FUSED


cdef inline vec both(real* a, real* b) noexcept nogil:
    return v_times(v_load(a), v_load(b))


cdef inline void put(real* out, vec value, bint add) noexcept nogil:
    v_store(out, v_plus(v_load(out), value) if add else value)


cdef inline real* closing_row(Chart* c, Worker* w, int slot, Node* leaf, long span,
                              long begin, long end) noexcept nogil:
    cdef Closing* kept = &w.closings[slot]
    if kept.leaf != leaf or kept.span != span or kept.begin != begin or kept.end != end:
        kept.leaf, kept.span, kept.begin, kept.end = leaf, span, begin, end
        w.emit_pairs(c, leaf, kept.values, span, begin, end)
    return kept.values


cdef inline real* row(Chart* c, Node* node, long length) noexcept nogil:
    return <real*>c.cells + node.origin + length * node.stride


cdef inline real weight(Chart* c, long slot) noexcept nogil:
    return (<real*>c.weights)[slot]


cdef inline bint clip(Node* node, long length, long* begin, long* end) noexcept nogil:
    """Narrow a strip to the node's row. False if nothing is left."""
    begin[0] = greater(begin[0], row_begin(node, length))
    end[0] = lesser(end[0], row_end(node, length))
    return holds(node, length) and begin[0] < end[0]


cdef inline void pad_row(Node* node, real* out, long length, long begin, long end) noexcept nogil:
    """Zero as much past the row's end as a vector reaches, or one of the shortest row in a band.

    The vectors are those of the row itself, as a load that spans two recent stores would stall.
    """
    cdef long count = (end - begin) & (LANES - 1), k
    if begin < end == row_end(node, length):
        out += end - count
        v_store(out, v_between(v_load(out), v_splat(ZERO), 0, count))
        v_store(out + LANES, v_splat(ZERO))
        for k in range(2, PAD // LANES + 1 if node.banded else 0):
            v_store(out + k * LANES, v_splat(ZERO))

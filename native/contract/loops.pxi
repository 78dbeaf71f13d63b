# What a grammar's own loops are made of. Row l of a table has its values for the spans of l
# residues, by start. A term that cannot apply at a length reads rows of zeros.

include "rows.pxi"

ctypedef struct Operands:  # a term's rows, placed so that a[i] * b[i] belongs to the start i
    bint live
    real* a
    real* b

ctypedef struct Shares:  # going backward: a term's weight, and where its operands' shares go
    vec weight
    bint to_a, to_b, to_pairs


cdef inline bint in_use(Chart* c, int table, int term, long l) noexcept nogil:
    return applies(&c.nodes[table].terms[term], l)


cdef inline bint has_row(Chart* c, int table, long l) noexcept nogil:
    return holds(&c.nodes[table], l)


cdef inline bint to_fill(Chart* c, Worker* w, int table, long l) noexcept nogil:
    return has_row(c, table, l) and (c.nodes[table].transient or not w.refilling)


cdef inline real* output(Chart* c, Worker* w, int table, long l) noexcept nogil:
    return row(c, &c.nodes[table], l) if to_fill(c, w, table, l) else w.spare


cdef inline void store(real* cell, vec value, long stride) noexcept nogil:
    v_store(cell, value)
    prefetch(cell + stride)


cdef inline Operands unit(Chart* c, Worker* w, bint used, int x, long l) noexcept nogil:
    """X over the whole span."""
    if used and has_row(c, x, l):
        return Operands(True, row(c, &c.nodes[x], l), NULL)
    return Operands(False, w.zeros, NULL)


cdef inline Operands split(Chart* c, Worker* w, bint used, int x, long first, int y, long second) noexcept nogil:
    """X over the `first` residues, and Y over the `second`."""
    if used and has_row(c, x, first) and has_row(c, y, second):
        return Operands(True, row(c, &c.nodes[x], first), row(c, &c.nodes[y], second) + first)
    return Operands(False, w.zeros, w.zeros)


cdef inline Operands wrap(Chart* c, Worker* w, bint used, int slot, int pair, int x, long l,
                          long begin, long end) noexcept nogil:
    """A pair at the two ends, and X within it."""
    if used and has_row(c, x, l - 2):
        return Operands(True, closing_row(c, w, slot, &c.nodes[pair], l, begin, end),
                        row(c, &c.nodes[x], l - 2) + 1)
    return Operands(False, w.zeros, w.zeros)


cdef inline vec one(Operands of, long i) noexcept nogil:
    return v_load(of.a + i)


cdef inline vec two(Operands of, long i) noexcept nogil:
    return both(of.a + i, of.b + i)


cdef inline vec weight_of(Chart* c, Operands of, long slot) noexcept nogil:
    return v_splat(weight(c, slot) if of.live else ZERO)


cdef inline Shares shares_of(Chart* c, Worker* w, Operands of, int table, int index, long slot) noexcept nogil:
    cdef Term* term = &c.nodes[table].terms[index]
    cdef Shares to
    to.weight = weight_of(c, of, slot)
    to.to_a = of.live and term.form != WRAP and c.nodes[term.a].wanted
    to.to_b = of.live and term.b >= 0 and c.nodes[term.b].wanted
    to.to_pairs = of.live and term.form == WRAP and c.nodes[term.a].marked and c.pairs != NULL
    w.paired |= to.to_pairs
    return to


cdef inline void share_unit(Operands of, Shares to, vec outside, long i, long mirror) noexcept nogil:
    if to.to_a:
        put(of.a + mirror + i, v_times(to.weight, outside), True)


cdef inline void share_split(Operands of, Shares to, vec outside, long i, long mirror) noexcept nogil:
    cdef vec flow = v_times(to.weight, outside)
    if to.to_a:
        put(of.a + mirror + i, v_times(flow, v_load(of.b + i)), True)
    if to.to_b:
        v_store(of.b + mirror + i, v_add_product(v_load(of.b + mirror + i), flow, v_load(of.a + i)))


cdef inline void share_wrap(Operands of, Shares to, vec outside, long i, long mirror, real* pairs) noexcept nogil:
    cdef vec flow = v_times(v_times(to.weight, outside), v_load(of.a + i))
    if to.to_b:
        put(of.b + mirror + i, flow, True)
    if to.to_pairs:
        v_store(pairs + i, v_add_product(v_load(pairs + i), flow, v_load(of.b + i)))

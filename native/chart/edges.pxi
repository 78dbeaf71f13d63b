# The edges of a cell: each term, with each way to divide the cell's spans among its operands.
# Charts store no back-pointers; whatever needs a derivation goes over the edges again.

cdef enum:  # a kind of number
    WEIGHTS, EMPTY, EMISSIONS

ctypedef struct View:  # a chart, with what is needed to read it in float64 logarithms
    Chart* c
    int semiring
    bint scored  # whether any cells have scores
    Refill refill
    double* logs[3]
    double* factors[3]
    uint64_t* cuts  # NULL, or equal at two positions if no known pair has just one end between

ctypedef struct Cell:
    int node  # -1 for a missing operand
    long length
    long start[MAX_DIMENSION]
    long size[MAX_DIMENSION]

ctypedef struct Edges:
    Cell cell
    Cell operands[2]
    Term* term
    Term* stop
    bint begun
    long split
    double floor  # in a best-parse chart, splits worth less than this may be skipped
    Division division


cdef inline void set_span(Cell* cell, int node, long start, long size) noexcept nogil:
    cell.node, cell.start[0], cell.size[0], cell.length = node, start, size, size


cdef inline void copy_cell(Chart* c, Cell* to, Cell* source) noexcept nogil:
    cdef int k
    to.node, to.length = source.node, source.length
    for k in range(c.nodes[source.node].dimension):
        to.start[k], to.size[k] = source.start[k], source.size[k]


cdef inline void begin_edges(Chart* c, Edges* e, int node) noexcept nogil:
    """Start on the edges that the terms of `node` give to `e.cell`."""
    e.term, e.stop = c.nodes[node].terms, c.nodes[node].terms + c.nodes[node].term_count
    e.begun, e.floor = False, -INFINITY


cdef inline double edge_weight(View* v, Edges* e) noexcept nogil:
    cdef double weight = v.logs[WEIGHTS][e.term.slot + e.cell.length * e.term.stride]
    return weight + log_score(v.c, e.term.node, e.cell.start[0], e.cell.length) if v.scored else weight


cdef inline double log_score(Chart* c, int index, long start, long length) noexcept nogil:
    cdef Node* node = &c.nodes[index]
    return node.score.logs[length * c.score_stride + start] if is_scored(node, length) else 0


cdef inline bint next_edge(View* v, Edges* e) noexcept nogil:
    while e.term < e.stop:
        if e.begun or applies(e.term, e.cell.length) and edge_weight(v, e) > -INFINITY:
            if advance(v, e):
                e.begun = True
                return True
        e.term += 1
        e.begun = False
    return False


cdef inline bint advance(View* v, Edges* e) noexcept nogil:
    cdef Term* term = e.term
    cdef long i = e.cell.start[0], l = e.cell.length
    if term.form == SPLIT:
        return next_split(v, e)
    if term.form == GENERAL:
        return next_general(v.c, e)
    if term.form == UNIT:
        set_span(&e.operands[0], term.a, i, l)
        e.operands[1].node = -1
        return not e.begun and holds(&v.c.nodes[term.a], l)
    set_span(&e.operands[0], term.a, i, 1)
    e.operands[0].start[1], e.operands[0].size[1], e.operands[0].length = i + l - 1, 1, 2
    set_span(&e.operands[1], term.b, i + 1, l - 2)
    return not e.begun and holds(&v.c.nodes[term.b], l - 2)


cdef inline bint next_split(View* v, Edges* e) noexcept nogil:
    cdef Node* x = &v.c.nodes[e.term.a]
    cdef Node* y = &v.c.nodes[e.term.b]
    cdef long i = e.cell.start[0], l = e.cell.length, last = lesser(x.high, l - y.low)
    cdef long k = e.split + 1 if e.begun else greater(x.low, l - y.high)
    cdef float* cells = <float*>v.c.cells
    cdef double floor
    if v.cuts != NULL:
        while k <= last and v.cuts[i + k] != v.cuts[i]:
            k += 1
    elif e.floor > -INFINITY and v.semiring == BEST:
        floor = e.floor - edge_weight(v, e)
        while k <= last and (<double>cells[x.origin + k * x.stride + i]
                             + cells[y.origin + (l - k) * y.stride + i + k] < floor):
            k += 1
    e.split = k
    set_span(&e.operands[0], e.term.a, i, k)
    set_span(&e.operands[1], e.term.b, i + k, l - k)
    return k <= last


cdef bint next_general(Chart* c, Edges* e) noexcept nogil:
    cdef Division* d = &e.division
    cdef Term* term = e.term
    cdef Cell* cell
    cdef int k
    cdef long at = 0
    cdef bint more = next_division(d) if e.begun else divide_term(c, term, e.cell.size, d)
    e.operands[0].node, e.operands[1].node = term.a, term.b
    while more:
        e.operands[0].length = e.operands[1].length = 0
        for k in range(d.count):
            if k == 0 or d.target[k] != d.target[k - 1]:
                at = e.cell.start[d.target[k]]
            cell = &e.operands[term.pieces[k].operand]
            cell.start[term.pieces[k].component], cell.size[term.pieces[k].component] = at, d.size[k]
            cell.length += d.size[k]
            at += d.size[k]
        if ((term.a < 0 or holds(&c.nodes[term.a], e.operands[0].length))
                and (term.b < 0 or holds(&c.nodes[term.b], e.operands[1].length))):
            return True
        more = next_division(d)
    return False


cdef inline long leaf_entry(Chart* c, Cell* cell) noexcept nogil:
    """A leaf's place among the emissions, or -1 for a terminal that has no table."""
    cdef Node* leaf = &c.nodes[cell.node]
    if leaf.kind != SINGLE:
        return pair_entry(c, leaf, cell.start[0], cell.start[1])
    return -1 if leaf.given == EXACT else single_entry(c, leaf, cell.start[0])


cdef inline double leaf_emission(View* v, Cell* cell) noexcept nogil:
    cdef long entry = leaf_entry(v.c, cell), last
    if entry >= 0 and v.scored:
        last = cell.start[0 if v.c.nodes[cell.node].kind == SINGLE else 1]
        return v.logs[EMISSIONS][entry] + log_score(v.c, cell.node, cell.start[0], last - cell.start[0] + 1)
    if entry >= 0:
        return v.logs[EMISSIONS][entry]
    return 0 if v.c.code[cell.start[0]] == v.c.nodes[cell.node].emission else -INFINITY


cdef inline double leaf_value(View* v, Cell* cell) noexcept nogil:
    """A leaf's emission with its residues' factors, as the kernels have it."""
    cdef Chart* c = v.c
    cdef Node* leaf = &c.nodes[cell.node]
    cdef long p = cell.start[0], q
    if leaf.kind == SINGLE:
        return leaf_emission(v, cell) + v.factors[UNPAIRED][p]
    q = cell.start[1]
    if not leaf.marked:
        return leaf_emission(v, cell) + v.factors[UNPAIRED][p] + v.factors[UNPAIRED][q]
    if q - p >= c.max_span or c.tag != NULL and c.tag[p] != c.tag[q]:
        return -INFINITY
    return leaf_emission(v, cell) + v.factors[OPENING][p] + v.factors[ENDING][q]


cdef inline double stored(View* v, long index) noexcept nogil:
    if v.semiring == BEST:
        return (<float*>v.c.cells)[index]
    return (<double*>v.c.cells)[index] if v.semiring == LOG else log((<double*>v.c.cells)[index])


cdef inline double cell_value(View* v, Cell* cell) noexcept nogil:
    if cell.node < 0:
        return 0
    if v.c.nodes[cell.node].kind == CLOSING:
        return leaf_value(v, cell)
    return stored(v, cell_index(&v.c.nodes[cell.node], cell.start, cell.size))


cdef inline double edge_value(View* v, Edges* e) noexcept nogil:
    return edge_weight(v, e) + cell_value(v, &e.operands[0]) + cell_value(v, &e.operands[1])


cdef inline double mass(View* v, double inside, long index) noexcept nogil:
    """The posterior share of `inside`, a logarithm, in the cell at `index`."""
    return exp(inside + stored(v, index + v.c.mirror) - outside_unit(v))


cdef inline double outside_unit(View* v) noexcept nogil:
    """The log of the factor that `probability` in simd.h takes off."""
    return 64 * log(2.0) if v.semiring == INSIDE else 0


cdef bint contains(Chart* c, Cell* cell) noexcept nogil:
    """Whether the chart has this cell."""
    cdef Node* node = &c.nodes[cell.node]
    cdef long points[2 * MAX_DIMENSION + 2]
    cdef int a, b, width = 2 * node.dimension + 2
    points[0], points[width - 1] = 0, c.n
    for a in range(node.dimension):
        points[1 + 2 * a], points[2 + 2 * a] = cell.start[a], cell.start[a] + cell.size[a]
    for a in range(width):
        for b in range(width):
            if points[b] - points[a] > node.zone[a * width + b]:
                return False
    return holds(node, cell.length)

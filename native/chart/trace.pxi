# One derivation from a filled chart: the best, one of a given rank at each choice, or a random one.

cdef enum:
    GREEDY, RANKED, RANDOM

cdef enum:
    MAX_CHOICES = 1 << 26  # only a silent cycle of weight 1, to rounding, makes so many

ctypedef struct Trace:
    int mode
    long* ranks  # RANKED: the rank of the edge for each of the first choices; then the best
    long rank_count
    uint64_t random
    double score  # without the residues' factors
    int* partner
    List choices  # for each cell, parents first: its term, then each component's start and size
    List regrets  # RANKED: for each choice, how much worse the next edge is
    List stack
    List options

ctypedef struct Option:
    double value
    long order


cdef int trace(View* v, Trace* t, Term* terms, long start, long size) noexcept nogil:
    """Derive the root over a span. Returns 0, NO_MEMORY, or STOPPED if that leads nowhere."""
    cdef Chart* c = v.c
    cdef Edges e
    cdef Cell* operand
    cdef int* record
    cdef int k, dimension
    cdef long made = 0
    cdef bint chosen
    t.score, t.choices.count, t.regrets.count, t.stack.count = 0, 0, 0, 0
    memset(t.partner + start, -1, size * sizeof(int))
    set_span(&e.cell, c.root, start, size)
    while True:
        if c.transient and c.nodes[e.cell.node].striped and not is_resident(c, &e.cell):
            v.refill(c, e.cell.start[0], e.cell.length + c.strip)
            if c.status & NO_MEMORY:
                return NO_MEMORY
        if t.mode == GREEDY:
            chosen = choose_best(v, &e)
        elif t.mode == RANDOM:
            chosen = choose_at_random(v, t, &e)
        else:
            chosen = choose_by_rank(v, t, &e, t.ranks[made] if made < t.rank_count else 0)
        made += 1
        if not chosen or made > MAX_CHOICES:
            return STOPPED
        t.score += edge_weight(v, &e)
        dimension = c.nodes[e.cell.node].dimension
        record = <int*>append(&t.choices, 1 + 2 * dimension, sizeof(int))
        if record == NULL:
            return NO_MEMORY
        record[0] = e.term - terms
        for k in range(dimension):
            record[1 + 2 * k], record[2 + 2 * k] = e.cell.start[k], e.cell.size[k]
        for k in range(1, -1, -1):
            operand = &e.operands[k]
            if operand.node < 0:
                continue
            if c.nodes[operand.node].kind != SUM:
                t.score += leaf_emission(v, operand)
                if c.nodes[operand.node].marked:
                    t.partner[operand.start[0]] = operand.start[1]
            elif append(&t.stack, 1, sizeof(Cell)) == NULL:
                return NO_MEMORY
            else:
                copy_cell(c, <Cell*>t.stack.items + t.stack.count - 1, operand)
        if t.stack.count == 0:
            return 0
        t.stack.count -= 1
        copy_cell(c, &e.cell, <Cell*>t.stack.items + t.stack.count)


cdef inline bint is_resident(Chart* c, Cell* cell) noexcept nogil:
    """Whether the transient tables have the cell. Cells come from left to right, so few do not."""
    return 0 <= cell.start[0] - c.resident < c.strip and cell.length <= c.resident_length


cdef inline void restart(Chart* c, Edges* e) noexcept nogil:
    begin_edges(c, e, c.nodes[e.cell.node].source)


cdef bint seek(View* v, Edges* e, long order) noexcept nogil:
    """Go to the edge that comes at `order`, counting from 0."""
    restart(v.c, e)
    while order >= 0 and next_edge(v, e):
        if order == 0:
            return True
        order -= 1
    return False


cdef inline double rounding(View* v, double value) noexcept nogil:
    """How far a cell may lie from its best edge. In a sharpened chart, it is still their sum."""
    return 2e-7 * (fabs(value) + 4) if v.semiring == BEST else 4e-16 * fabs(value) + 30


cdef inline bint choose_best(View* v, Edges* e) noexcept nogil:
    """The first edge that accounts for the cell's value, to float32 rounding; else the largest."""
    cdef double target = cell_value(v, &e.cell), value, best = -INFINITY
    cdef double slack = rounding(v, target)
    cdef long order = 0, chosen = -1
    cdef bint cyclic = v.c.nodes[e.cell.node].cycle >= 0
    restart(v.c, e)
    if not cyclic:
        e.floor = target - slack
        while next_edge(v, e):
            if edge_value(v, e) >= e.floor:
                return True
        restart(v.c, e)
    while next_edge(v, e):
        value = edge_value(v, e)
        if cyclic and (goes_round(v.c, e, 0) or goes_round(v.c, e, 1)):
            value -= slack
        if value > best:
            best, chosen = value, order
        order += 1
    return seek(v, e, chosen)


cdef inline bint goes_round(Chart* c, Edges* e, int k) noexcept nogil:
    return (e.operands[k].node >= 0 and e.operands[k].length == e.cell.length
            and c.nodes[e.operands[k].node].cycle == c.nodes[e.cell.node].cycle)


cdef bint choose_at_random(View* v, Trace* t, Edges* e) noexcept nogil:
    cdef double total = cell_value(v, &e.cell), share
    cdef long order = 0, last = -1
    t.random += 0x9E3779B97F4A7C15ULL
    cdef double left = (scramble(t.random) >> 11) / 9007199254740992.0
    restart(v.c, e)
    while next_edge(v, e):
        share = exp(edge_value(v, e) - total)
        if share > 0:
            left -= share
            if left < 0:
                return True
            last = order
        order += 1
    return seek(v, e, last)


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef bint choose_by_rank(View* v, Trace* t, Edges* e, long rank) noexcept nogil:
    """Edges that tie for the best, to rounding, keep their order, so rank 0 is `choose_best`'s."""
    cdef Option* option
    cdef long order = 0
    cdef double value, target = cell_value(v, &e.cell)
    cdef double tied = target - rounding(v, target) if v.c.nodes[e.cell.node].cycle < 0 else INFINITY
    t.options.count = 0
    restart(v.c, e)
    while next_edge(v, e):
        value = edge_value(v, e)
        if value > -INFINITY:
            option = <Option*>append(&t.options, 1, sizeof(Option))
            if option == NULL:
                return False
            option.value, option.order = target if value >= tied else value, order
        order += 1
    cdef double* regret = <double*>append(&t.regrets, 1, sizeof(double))
    if regret == NULL or rank >= t.options.count:
        return False
    qsort(t.options.items, t.options.count, sizeof(Option), better_first)
    option = <Option*>t.options.items + rank
    regret[0] = option[0].value - option[1].value if rank + 1 < t.options.count else INFINITY
    return seek(v, e, option.order)


cdef int better_first(const void* first, const void* second) noexcept nogil:
    cdef Option* a = <Option*>first
    cdef Option* b = <Option*>second
    if a.value != b.value:
        return -1 if a.value > b.value else 1
    return -1 if a.order < b.order else 1

# The best parse in one lane. Its choices are those of chart/trace.pxi, ties included.

cdef enum:
    MAX_CHOICES = 1 << 22  # only a silent cycle of weight 1, to rounding, makes so many

ctypedef struct Cell:
    int table, start, length

ctypedef struct Tracer:
    Lanes* c
    Shape* shapes
    Term* terms
    const double* weights
    const double* emissions
    double scale
    long width, lane
    List stack


cdef inline double value_of(Tracer* t, long table, long i, long l) noexcept nogil:
    return (<float*>t.c.inside[table][l])[i * t.width + t.lane]


cdef inline double emission_of(Tracer* t, long table, long i, long l) noexcept nogil:
    cdef LaneTable* leaf = <LaneTable*>t.c.inside[table][-2]
    return t.emissions[leaf.entry + t.c.intervals[l] * leaf.by_length
                       + leaf.left[i * t.width + t.lane] + leaf.right[(i + l - 1) * t.width + t.lane]]


cdef inline double edge_value(Tracer* t, Term* term, double weight, long i, long l, long k) noexcept nogil:
    if term.form == UNIT:
        return weight + value_of(t, term.a, i, l)
    if term.form == WRAP:
        return weight + (emission_of(t, term.a, i, l) + t.scale + t.scale) + value_of(t, term.b, i + 1, l - 2)
    if term.form == SPLIT:
        return weight + value_of(t, term.a, i, k) + value_of(t, term.b, i + k, l - k)
    return weight


cdef inline long choose_best(Tracer* t, long table, long i, long l, long* split) noexcept nogil:
    """The first edge that accounts for the cell's value, to float32 rounding; else the largest."""
    cdef Shape* shape = &t.shapes[table]
    cdef const double* weights = t.weights + l * t.c.term_count
    cdef double target = value_of(t, table, i, l), slack = 2e-7 * (fabs(target) + 4)
    cdef double floor = target - slack, weight
    cdef long index, k
    cdef Term* term
    for index in range(shape.first_term, shape.stop_term if shape.cycle < 0 else 0):
        term, weight = &t.terms[index], weights[index]
        if weight == -INFINITY:
            continue
        if term.form != SPLIT:
            if edge_value(t, term, weight, i, l, 0) >= floor:
                return index
            continue
        for k in range(first_split(t.c.inside[term.a], t.c.inside[term.b], l),
                       stop_split(t.c.inside[term.a], t.c.inside[term.b], l)):
            if (value_of(t, term.a, i, k) + value_of(t, term.b, i + k, l - k) >= floor - weight
                    and edge_value(t, term, weight, i, l, k) >= floor):
                split[0] = k
                return index
    return choose_largest(t, shape, weights, i, l, slack, split)


cdef long choose_largest(Tracer* t, Shape* shape, const double* weights, long i, long l, double slack,
                         long* split) noexcept nogil:
    """A step round a silent cycle is taken only if it is better by `slack`."""
    cdef double value, most = -INFINITY
    cdef long index, k, first, stop, chosen = -1
    cdef Term* term
    for index in range(shape.first_term, shape.stop_term):
        term, first, stop = &t.terms[index], l, l + 1
        if term.form == SPLIT:
            first = first_split(t.c.inside[term.a], t.c.inside[term.b], l)
            stop = stop_split(t.c.inside[term.a], t.c.inside[term.b], l)
        for k in range(first, stop if weights[index] > -INFINITY else 0):
            value = edge_value(t, term, weights[index], i, l, k)
            if shape.cycle >= 0 and term.form <= SPLIT and (
                    k == l and t.shapes[term.a].cycle == shape.cycle
                    or k == 0 and term.form == SPLIT and t.shapes[term.b].cycle == shape.cycle):
                value -= slack
            if value > most:
                most, chosen, split[0] = value, index, k
    return chosen


cdef double trace(Tracer* t, long root, long n, char* text, List* choices) noexcept nogil:
    """Write the structure, and the `choices` unless NULL. Returns its log probability, or NaN."""
    cdef long table = root, i = 0, l = n, k = 0, index, made
    cdef double score = 0
    cdef Term* term
    cdef Cell* cell
    memset(text, c".", n)
    t.stack.count = 0
    for made in range(MAX_CHOICES):
        index = choose_best(t, table, i, l, &k)
        if index < 0:
            return NAN
        score += t.weights[l * t.c.term_count + index]
        if choices != NULL:
            cell = <Cell*>append(choices, 3, sizeof(int))
            if cell == NULL:
                return NAN
            cell.table, cell.start, cell.length = index, i, l
        term = &t.terms[index]
        if term.form == WRAP:
            table = term.b
            if t.shapes[table].kind != SUM:
                score += emission_of(t, table, i + 1, 1)
                table = -1
            score += emission_of(t, term.a, i, l)
            if t.shapes[term.a].marked:
                text[i], text[i + l - 1] = c"(", c")"
            i, l = i + 1, l - 2
        elif term.form == SPLIT:
            if t.shapes[term.b].kind != SUM:
                score += emission_of(t, term.b, i + k, 1)
            else:
                cell = <Cell*>append(&t.stack, 1, sizeof(Cell))
                if cell == NULL:
                    return NAN
                cell.table, cell.start, cell.length = term.b, i + k, l - k
            table, l = term.a, k
        else:
            table = term.a
        if table >= 0 and t.shapes[table].kind == SUM:
            continue
        if table >= 0:
            score += emission_of(t, table, i, 1)
        if t.stack.count == 0:
            return score
        t.stack.count -= 1
        cell = <Cell*>t.stack.items + t.stack.count
        table, i, l = cell.table, cell.start, cell.length
    return NAN

# A weighted automaton, as `infer/scan/regular.py` gives it.

cdef extern from "forward.h" nogil:
    enum:
        SEGMENTS
        ROW_PADDING
    ctypedef struct Edge:
        int source "from"
        int to
        double weight
    ctypedef struct Graph:
        int states, classes, start, end, emitting_count, silent_count
        Edge* emitting
        Edge* silent
        int* emitting_stops
        int* silent_stops
        float* rows
        double* columns
    void forward_odds(const Graph*, const int*, const double*, long, long, long, float*, float*)


cdef class Automaton:
    """Edges are (source, target) and sorted by target. A silent one goes to a later state.

    `rows[edge, class]` weighs each letter, and then any other code.
    """

    cdef Graph graph

    def __cinit__(self, int states, int start, int end, emitting, const double[:, ::1] rows not None,
                  silent, weights):
        cdef Graph* a = &self.graph
        cdef long e, c
        a.states, a.start, a.end = states, within(start, 0, states), within(end, 0, states)
        a.classes = within(rows.shape[1], 1, 1 << 16)
        a.emitting_count = within(len(emitting), 0, rows.shape[0] + 1)
        a.silent_count = len(silent)
        a.emitting = <Edge*>zeroed(a.emitting_count, sizeof(Edge))
        a.silent = <Edge*>zeroed(a.silent_count, sizeof(Edge))
        a.emitting_stops = <int*>zeroed(states, sizeof(int))
        a.silent_stops = <int*>zeroed(states, sizeof(int))
        a.rows = <float*>zeroed(<long>a.emitting_count * a.classes + ROW_PADDING, sizeof(float))
        a.columns = <double*>zeroed(<long>a.emitting_count * a.classes, sizeof(double))
        read_edges(emitting, a.emitting_count, states, False, a.emitting, a.emitting_stops)
        read_edges(silent, a.silent_count, states, True, a.silent, a.silent_stops)
        for e in range(a.silent_count):
            a.silent[e].weight = weights[e]
        for e in range(a.emitting_count):
            for c in range(a.classes):
                a.rows[e * a.classes + c] = a.columns[c * a.emitting_count + e] = rows[e, c]

    def __dealloc__(self):
        free(self.graph.emitting)
        free(self.graph.silent)
        free(self.graph.emitting_stops)
        free(self.graph.silent_stops)
        free(self.graph.rows)
        free(self.graph.columns)

    def odds(self, const int[::1] codes not None, const double[::1] factors not None, long first,
             long last, long reach):
        """For each end from `first` until `last`, the summed odds of the stretches with that end.

        A letter's weight is multiplied by its factor. All stretches of up to `reach` count.
        """
        within(codes.shape[0], 1, factors.shape[0] + 1)
        within(first, 0, within(last, 1, codes.shape[0] + 2))
        check_codes(codes, 1 << 30)
        found = np.zeros(last - first, np.float32)
        cdef float[::1] odds = found
        cdef char* memory = <char*>zeroed(2 * SEGMENTS * sizeof(float) * self.graph.states + 64, 1)
        cdef fenv_t caller
        with nogil:
            enter_mode(&caller, False)
            forward_odds(&self.graph, &codes[0], &factors[0], first, last, max(0, min(reach, last)),
                         <float*>(memory + (-<size_t>memory) % 64), &odds[0])
            fesetenv(&caller)
        free(memory)
        return found


cdef void read_edges(given, long count, long states, bint silent, Edge* edges, int* stops) except *:
    cdef long e
    for e in range(count):
        edges[e].to = within(given[e][1], edges[e - 1].to if e else 0, states)
        edges[e].source = within(given[e][0], 0, edges[e].to if silent else states)
        stops[edges[e].to] = e + 1
    for e in range(1, states):
        stops[e] = max(stops[e], stops[e - 1])


def peaks(const float[::1] odds not None, float least, long radius):
    """Where `odds` reaches `least`, and is the first of the greatest within `radius`."""
    cdef long p = 0, q, n = odds.shape[0]
    found = []
    while p < n:
        q = p + 1
        if odds[p] >= least:
            while q < n and q <= p + radius and odds[q] <= odds[p]:
                q += 1
            if (q == n or q > p + radius) and exceeds(odds, p, max(0, p - radius)):
                found.append(p)
        p = q
    return np.array(found, np.int64)


cdef inline bint exceeds(const float[::1] odds, long p, long first) noexcept:
    cdef long q
    for q in range(first, p):
        if odds[q] >= odds[p]:
            return False
    return True


cdef struct Region:
    # A stretch of n residues, in which a match starts and ends within these bounds.
    long n, first_start, last_start, first_end, last_end
    int* code          # with one more at either end
    double* factor     # for each residue, times its scale
    double* scale      # for each residue: what keeps a strong match in range
    double* forward    # [position, state], as a share of all matches
    double* backward   # [position, state]


cdef inline const double* column_at(const Graph* a, const Region* r, long i,
                                    double* factor) noexcept nogil:
    cdef long kind = min(r.code[i], a.classes - 1)
    factor[0] = r.scale[i] * (r.factor[i] if kind < a.classes - 1 else 1)
    return a.columns + kind * a.emitting_count


cdef bint forward_backward(const Graph* a, Region* r) noexcept nogil:
    """Fill in the region, whose arrays are zero. False if the automaton has no match there."""
    cdef long i, e, S = a.states
    cdef double* here
    cdef const double* column
    cdef double factor, top, total = 0, weight = 1
    for i in range(r.last_end, r.first_start - 1, -1):
        here = r.backward + i * S
        if i < r.last_end:
            r.scale[i] = 1
            column = column_at(a, r, i, &factor)
            for e in range(a.emitting_count):
                here[a.emitting[e].source] += column[e] * factor * here[S + a.emitting[e].to]
            top = 0
            for e in range(S if i % 8 == 0 else 0):
                top = max(top, here[e])
            if top > 1e20:
                r.scale[i] = 1 / top
                weight /= top
                total /= top
                for e in range(S):
                    here[e] /= top
        if i >= r.first_end:
            here[a.end] += weight
        for e in range(a.silent_count - 1, -1, -1):
            here[a.silent[e].source] += a.silent[e].weight * here[a.silent[e].to]
        if i <= r.last_start:
            total += here[a.start]
    if not 0 < total < INFINITY:
        return False
    weight = 1 / total
    for i in range(r.first_start, r.last_end + 1):
        here = r.forward + i * S
        if i > r.first_start:
            column = column_at(a, r, i - 1, &factor)
            for e in range(a.emitting_count):
                here[a.emitting[e].to] += column[e] * factor * here[a.emitting[e].source - S]
            weight *= r.scale[i - 1]
            r.factor[i - 1] *= r.scale[i - 1]
        if i <= r.last_start:
            here[a.start] += weight
        for e in range(a.silent_count):
            here[a.silent[e].to] += a.silent[e].weight * here[a.silent[e].source]
    return True

# Scores on single cells; `infer/engine/cell_scores.py` makes them. They last until the next `load`.
#
# They come as logs: n for single residues, n x n by the two residues of a pair, or (n + 1) x (n + 1)
# by the ends of a span. They are kept by length and start, as logs and in the chart's semiring.

cdef enum:
    DIAGONALS = 8  # that are copied together, as they share their cache lines


cdef class Scored(Filler):
    def set_scores(self, list tables, list terms, list placed, double sharpness):
        """Take (table, scores) and (unit term, scores), whose logs are multiplied by `sharpness`.

        The empty cells of the `placed` tables are summed from their terms.
        """
        cdef Chart* c = self.c
        cdef long index, k, cells = 0
        cdef Node* node
        self.require(False)
        self.clear_scores()
        c.score_stride = c.n + MARGIN
        # Tables that are given one array share its copy.
        shapes = {}
        for index, given in tables:
            if not 0 <= index < c.node_count or c.nodes[index].kind == SUM and c.nodes[index].dimension > 1:
                raise ValueError(f"table {index} cannot have scores")
            shapes[id(given), self.shape_of(&c.nodes[index])] = given
        for index, given in terms:
            if not 0 <= index < self.schedule.term_count or self.terms[index].form != UNIT:
                raise ValueError(f"term {index} cannot have scores")
            shapes[id(given), (0, c.n + 1)] = given
        for _, (_, rows) in shapes:
            cells += rows * c.score_stride
        cdef Score* scores = <Score*>resize(&self.scores, len(shapes) * sizeof(Score) + 16 * cells, 1)
        cdef double* room = <double*>(scores + len(shapes))
        places = {}
        for k, (key, given) in enumerate(shapes.items()):
            scores[k].rows, places[key] = key[1][1], k
            cells = scores[k].rows * c.score_stride
            scores[k].logs, scores[k].own, scores[k].uses = room, room + cells, NULL
            room += 2 * cells
            self.copy_scores(&scores[k], given, key[1][0], sharpness)
        self.view.scored, self.interpreted, self.score_arrays = True, bool(terms or placed), []
        for index, given in tables:
            node, k = &c.nodes[index], places[id(given), self.shape_of(&c.nodes[index])]
            node.score = &scores[k]
            self.interpreted |= node.kind == SUM
        for index, given in terms:
            k = places[id(given), (0, c.n + 1)]
            self.terms[index].factors = scores[k].own
        for index in placed:
            if not 0 <= index < c.node_count:
                raise ValueError(f"there is no table {index}")
            c.nodes[index].placed = True

    cdef tuple shape_of(self, Node* node):
        """The shortest length with scores, and one more than the longest."""
        if node.kind == SUM:
            return 0, self.c.n + 1
        if node.kind == SINGLE:
            return 1, 2
        return 2, 1 + (lesser(self.c.n, self.c.max_span) if node.marked else self.c.n)

    cdef int copy_scores(self, Score* score, given, long shortest, double sharpness) except -1:
        cdef long n = self.c.n, stride = self.c.score_stride, side = n + (shortest == 0), first, l, i
        cdef double* square = doubles(given, n if shortest == 1 else side * side)
        # The cell for (l, i) is square[i * step + l - skipped].
        cdef long step = 1 if shortest == 1 else side + 1, skipped = shortest > 0
        cdef double* logs
        cdef double* own
        if given is None:
            raise TypeError("scores must be an array")
        with nogil:
            first = shortest
            while first < score.rows:
                for i in range(n - first + 1):
                    for l in range(first, lesser(lesser(first + DIAGONALS, score.rows), n - i + 1)):
                        score.logs[l * stride + i] = square[i * step + l - skipped] * sharpness
                first += DIAGONALS
            for l in range(shortest, score.rows):
                logs, own = score.logs + l * stride, <double*>score.own + l * stride
                memset(logs + n - l + 1, 0, (MARGIN - 1) * sizeof(double))
                if self.view.semiring == INSIDE:
                    for i in range(n - l + MARGIN):
                        own[i] = exp(logs[i]) if logs[i] else 1
                elif self.view.semiring == LOG:
                    memcpy(own, logs, (n - l + MARGIN) * sizeof(double))
                else:
                    for i in range(n - l + MARGIN):
                        (<float*>score.own)[l * stride + i] = <float>logs[i]
        return 0

    def count_cells(self, long index, uses):
        """Have `fill_outside`, when it counts, add a scored leaf's uses to [length, start]."""
        if not 0 <= index < self.c.node_count or self.c.nodes[index].score == NULL:
            raise ValueError(f"table {index} has no scores")
        cdef Score* score = self.c.nodes[index].score
        score.uses = output_doubles(uses, score.rows * self.c.score_stride)
        self.score_arrays.append(uses)


def score_stride(long n):
    """The length of a row of `count_cells`, for n residues."""
    return n + MARGIN


def largest_score(square, long side, long diagonal):
    """The greatest finite magnitude in a square array, on that diagonal or above it."""
    cdef double* values = doubles(square, side * side)
    cdef double largest = 0, size
    cdef long i, j
    for i in range(side if values != NULL else 0):
        for j in range(i + greater(diagonal, 0), side):
            size = fabs(values[i * side + j])
            if largest < size < INFINITY:
                largest = size
    return largest

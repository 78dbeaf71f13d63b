# Scores on single cells; `infer/engine/cell_scores.py` makes them. They last until the next `load`.

cdef class Scored(Filler):
    def set_scores(self, list tables, list terms, list placed):
        """Take arrays of [length, start]. Lengths past an array's last row have no score.

        `tables` has (table, factors, their logs), and `terms` has (unit term, factors) for every
        length. The empty cells of the `placed` tables are summed from their terms.
        """
        cdef Chart* c = self.c
        cdef Score* scores = <Score*>resize(&self.scores, len(tables), sizeof(Score))
        cdef long index, k, stride = c.n + MARGIN
        self.require(False)
        self.clear_scores()
        self.score_arrays = [list(tables), list(terms)]
        self.view.scored, c.score_stride = True, stride
        self.interpreted = bool(terms or placed)
        for k, (index, own, logs) in enumerate(tables):
            if not 0 <= index < c.node_count or c.nodes[index].kind == SUM and c.nodes[index].dimension > 1:
                raise ValueError(f"table {index} cannot have scores")
            scores[k].rows, scores[k].uses = len(logs), NULL
            scores[k].own = self.factors(own, scores[k].rows)
            scores[k].logs = doubles(logs, scores[k].rows * stride)
            c.nodes[index].score = &scores[k]
            self.interpreted |= c.nodes[index].kind == SUM
        for index, own in terms:
            if not 0 <= index < self.schedule.term_count or self.terms[index].form != UNIT:
                raise ValueError(f"term {index} cannot have scores")
            self.terms[index].factors = self.factors(own, c.n + 1)
        for index in placed:
            if not 0 <= index < c.node_count:
                raise ValueError(f"there is no table {index}")
            c.nodes[index].placed = True

    cdef void* factors(self, own, long rows) except NULL:
        if self.numbers.cell_bytes == 4:
            return checked(items_of(own, b"f", 4, rows * self.c.score_stride, 0))
        return checked(doubles(own, rows * self.c.score_stride))

    def count_cells(self, long index, uses):
        """Have `fill_outside`, when it counts, add a scored leaf's uses to an array like its scores."""
        if not 0 <= index < self.c.node_count or self.c.nodes[index].score == NULL:
            raise ValueError(f"table {index} has no scores")
        cdef Score* score = self.c.nodes[index].score
        score.uses = output_doubles(uses, score.rows * self.c.score_stride)
        self.score_arrays.append(uses)


def score_stride(long n):
    """The length of a row of scores, for n residues."""
    return n + MARGIN

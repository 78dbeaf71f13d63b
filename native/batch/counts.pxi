# Sums under known structures, and expected counts.

cdef class Counter:
    """For one thread. Counts are added to the three arrays `totals`, which may all be None."""

    cdef Batch batch
    cdef object codes, chart
    cdef tuple totals
    cdef List factors, tags

    def __cinit__(self, Batch batch, chart, tuple totals):
        self.batch, self.chart, self.totals = batch, chart, totals
        self.codes = view_of(&batch.codes, sizeof(int), "i")

    def __dealloc__(self):
        release(&self.factors)
        release(&self.tags)

    def sum_structures(self, const long[::1] indices, list structures, const double[::1] weights, numbers):
        """The sum over each item's parses that have exactly its pairs; by default, those found.

        `structures` and `weights` go by item. One whose pairs are no structure is left not done.
        """
        cdef long place, index
        cdef Item* item
        if weights.shape[0] != self.batch.count or structures is not None and len(structures) != self.batch.count:
            raise ValueError("there must be a structure and a weight for each sequence")
        for place in range(indices.shape[0]):
            PyErr_CheckSignals()
            index = indices[place]
            item = self.batch.item(index)
            pairs = self.batch.pairs(index) if structures is None else structures[index]
            if item.length < 0 or not self.restrict(pairs, item.length):
                continue
            codes, item.log_prob = self.codes[item.start:item.start + item.length], -INFINITY
            if self.chart.bound(item.length, codes, WHOLE):
                restriction = view_of(&self.factors, sizeof(double), "d"), view_of(&self.tags, sizeof(int), "i")
                self.chart.load(codes, numbers, LOG, 0.0, restriction)
                item.log_prob = self.chart.sum_forest(weights[index], *self.totals)

    cdef bint restrict(self, pairs, long n) except -1:
        """Set the factors and tags, as `constraints.exactly` does."""
        cdef double* factors = <double*>resize(&self.factors, 3 * n, sizeof(double))
        cdef int* tags = <int*>resize(&self.tags, n, sizeof(int))
        cdef long p, q
        for p in range(n):
            factors[UNPAIRED * n + p], tags[p] = 0, 0
            factors[OPENING * n + p] = factors[ENDING * n + p] = -INFINITY
        if type(pairs) is not list:
            return False
        for pair in <list>pairs:
            if type(pair) is not tuple or len(<tuple>pair) != 2:
                return False
            first, second = <tuple>pair
            if type(first) is not int or type(second) is not int or not 0 <= first < second < n:
                return False
            p, q = first, second
            if tags[p] or tags[q]:
                return False
            tags[p] = tags[q] = p + 1
            factors[UNPAIRED * n + p] = factors[UNPAIRED * n + q] = -INFINITY
            factors[OPENING * n + p] = factors[ENDING * n + q] = 0
        return True

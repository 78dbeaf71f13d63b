# Sums under known structures, and expected counts.

cdef class Counter:
    """For one thread. Each item's counts, times its weight, are added to the three arrays `totals`.

    Those are of the weights, the emissions and the empty spans; or all are None.
    """

    cdef Batch batch
    cdef const double[::1] weights
    cdef object codes
    cdef tuple totals
    cdef List factors, tags

    def __cinit__(self, Batch batch, const double[::1] weights, tuple totals):
        if weights.shape[0] != batch.count or len(totals) != 3:
            raise ValueError("there must be a weight for each sequence, and three totals")
        self.batch, self.weights, self.totals = batch, weights, totals
        self.codes = view_of(&batch.codes, sizeof(int), "i")

    def __dealloc__(self):
        release(&self.factors)
        release(&self.tags)

    def sum_bare(self, const long[::1] indices, chart, kernels, numbers, double scale):
        """Over all of each item's parses. It returns, and leaves items not done, as `Alone.run` does."""
        cdef long place, k, entry
        cdef Item* item
        cdef double log_prob
        cdef double[::1] total, own
        slots, emissions, empty = owns = [array.copy() for array in self.totals]
        for place in range(indices.shape[0]):
            PyErr_CheckSignals()
            item = self.batch.item(indices[place])
            if item.length < 0:
                continue
            ready = chart.prepare(self.codes[item.start:item.start + item.length], kernels, numbers, scale,
                                  (None, None), True, WHOLE)
            if ready is None:
                return place
            if ready and chart.fill(1, False):
                continue
            log_prob = <double>chart.total() - item.length * scale if ready else -INFINITY
            if log_prob > -INFINITY:
                for array in owns:
                    array.fill(0.0)
                chart.clear_outside(True, False)
                if chart.fill_outside(None, 0, slots, emissions, None) & OVERFLOWED:
                    continue
                chart.add_empty_uses(empty)
                empty[len(empty) - 1] = 1.0
                for k in range(3):
                    total, own = self.totals[k], owns[k]
                    for entry in range(lesser(total.shape[0], own.shape[0])):
                        total[entry] += self.weights[indices[place]] * own[entry]
            item.log_prob = log_prob
        return indices.shape[0]

    def sum_known(self, const long[::1] indices, chart, numbers, list structures):
        """Over each item's parses that have exactly its `structures`; by default, the pairs found.

        One whose pairs are not a sound list of (p, q) is left not done.
        """
        cdef long place, index
        cdef Item* item
        if structures is not None and len(structures) != self.batch.count:
            raise ValueError("there must be a structure for each sequence")
        for place in range(indices.shape[0]):
            PyErr_CheckSignals()
            index = indices[place]
            item = self.batch.item(index)
            pairs = self.batch.pairs(index) if structures is None else structures[index]
            if item.length < 0 or not self.restrict(pairs, item.length):
                continue
            codes, item.log_prob = self.codes[item.start:item.start + item.length], -INFINITY
            if chart.bound(item.length, codes, WHOLE):
                restriction = view_of(&self.factors, sizeof(double), "d"), view_of(&self.tags, sizeof(int), "i")
                chart.load(codes, numbers, LOG, 0.0, restriction)
                item.log_prob = chart.sum_forest(self.weights[index], *self.totals)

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

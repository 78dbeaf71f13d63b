# Running the kernels on a chart.

cdef enum:
    MAX_THREADS = 256

ctypedef struct Helper:
    pthread_t thread
    Kernel kernel
    Chart chart  # with tables of its own, so that it can move the transient ones


cdef int interrupted(Chart* c) noexcept nogil:
    with gil:
        return (<Filler>(<Owned*>c).owner).look_for_signals()


cdef void* help_fill(void* helper) noexcept nogil:
    (<Helper*>helper).kernel(&(<Helper*>helper).chart, False)
    return NULL


cdef class Filler(Layout):
    cdef object error
    cdef long working  # the threads of the last fill, which outside uses too

    def __cinit__(self, Schedule schedule):
        self.c.interrupted = interrupted

    cdef int look_for_signals(self) noexcept:
        try:
            PyErr_CheckSignals()
            if self.cancellations != cancellations:
                raise KeyboardInterrupt
        except BaseException as error:
            self.error = error
        return self.error is not None

    cdef long outcome(self, long status) except -1:
        error, self.error = self.error, None
        if error is not None:
            raise error
        if status & NO_MEMORY:
            raise MemoryError
        return status

    cdef int reset(self, bint upward, long threads) except -1:
        cdef Chart* c = self.c
        self.require(False)
        if not c.transient:
            c.strip = c.n + 1 if self.schedule.recycled else strip_size(c.n, threads)
        self.working = lesser(threads, self.buffers if c.transient else MAX_THREADS)
        self.clear_progress()
        c.own_inside, c.own_outside = self.kernels.own_inside, self.kernels.own_outside
        if self.interpreted:
            c.own_inside = c.own_outside = NULL
        c.upward, c.status, c.resident = upward, 0, -c.strip
        return 0

    cdef int clear_progress(self) except -1:
        cdef long counters = 16 * (self.c.n // self.c.strip + 3)
        self.c.progress = <long*>resize(&self.progress, counters, sizeof(long))
        memset(self.c.progress, 0, counters * sizeof(long))
        return 0

    cdef void run(self, Kernel kernel, long threads) noexcept nogil:
        """Helpers that cannot be started are done without."""
        cdef Chart* c = self.c
        cdef long wanted = lesser(lesser(threads, self.working) - 1, c.n // c.strip), count = 0, k
        cdef size_t size = (c.node_count if c.transient else 0) * sizeof(Node)
        cdef Helper* helpers = <Helper*>malloc(wanted * (sizeof(Helper) + size)) if wanted > 0 else NULL
        cdef Helper* helper
        c.next_strip = 0
        for k in range(wanted if helpers != NULL else 0):
            helper = &helpers[count]
            helper.kernel, helper.chart = kernel, c[0]
            if c.transient:
                helper.chart.nodes = <Node*>memcpy(<char*>(helpers + wanted) + count * size, c.nodes, size)
                helper.chart.buffer, helper.chart.resident = (count + 1) * self.buffer_cells, -c.strip
            count += pthread_create(&helper.thread, NULL, help_fill, helper) == 0
        kernel(c, True)
        for k in range(count):
            pthread_join(helpers[k].thread, NULL)
        free(helpers)

    def fill(self, long threads, bint upward):
        """Fill the inside values. Returns the flags UNDERFLOWED and OVERFLOWED."""
        self.reset(upward, threads)
        with nogil:
            end_turn()
            self.run(self.kernels.fill, threads)
            await_turn()
        return self.outcome(self.c.status)

    def fill_best(self, long threads):
        """`fill`, then `derive` over the whole sequence, without taking the GIL in between."""
        cdef Chart* c = self.c
        cdef int status = -1
        self.reset(False, threads)
        self.tracer.mode = GREEDY
        with nogil:
            end_turn()
            self.run(self.kernels.fill, threads)
            if not c.status & STOPPED and self.root_value(0, c.n) > -INFINITY:
                status = trace(&self.view, &self.tracer, self.terms, 0, c.n)
            await_turn()
        self.outcome(c.status)
        return None if status < 0 else self.derivation(status, 0, c.n)

    def clear_outside(self, bint from_root, bint only_pairs):
        """Make the outside values zero, but for the root's if they flow `from_root`.

        With `only_pairs`, tables that hold no marked pair are left out from here on.
        """
        cdef Chart* c = self.c
        cdef long start = 0, index
        self.require(True)
        for index in range(c.node_count):
            c.nodes[index].wanted = c.nodes[index].pairing or not only_pairs
        c.upward, c.status, c.resident = False, 0, -c.strip
        if not c.transient:
            c.strip = strip_size(c.n, 1)
        with nogil:
            end_turn()
            self.run(self.kernels.clear_outside, self.working)
            await_turn()
        self.outcome(c.status)
        if from_root:
            self.set_outside(cell_index(&c.nodes[c.root], &start, &c.n), -self.root_value(0, c.n))

    cdef inline void set_outside(self, long index, double value) noexcept nogil:
        if self.view.semiring == INSIDE:
            value = exp(value) * exp(outside_unit(&self.view))
        if value == INFINITY:
            self.c.status |= OVERFLOWED
        (<double*>self.c.cells)[index + self.c.mirror] = value

    def fill_outside(self, pairs, long pair_stride, counts, emission_counts, emitted):
        """Fill the outside values, adding to those of the arrays that are not None."""
        cdef Chart* c = self.c
        self.require(True)
        c.pairs, c.pair_stride = pair_matrix(pairs, c.n, pair_stride, c.max_span), pair_stride
        self.take_counts(counts, emission_counts)
        c.emitted = output_doubles(emitted, c.n)
        self.clear_progress()
        with nogil:
            end_turn()
            self.run(self.kernels.fill_outside, self.working if c.counts == NULL else 1)
            await_turn()
        return self.outcome(c.status)

    cdef int take_counts(self, counts, emission_counts) except -1:
        if (counts is None) != (emission_counts is None):
            raise ValueError("the counts of weights and of emissions go together")
        self.c.counts = output_doubles(counts, 0 if counts is None else self.schedule.slots(self.longest))
        self.c.emission_counts = output_doubles(emission_counts, self.numbers.entries)
        return 0

    def exchange(self, Filler local not None, long offset, long begin, long end, double scale, bint outside):
        """Copy cells that start from `begin` until `end` between this GLOBAL chart and a LOCAL one.

        That chart begins at `offset` and has the given `scale`. Inside values come from it, and
        `outside` ones go to it. Returns the most by which an inside value rose.
        """
        cdef double* cells = <double*>self.c.cells
        cdef double value, rise = 0
        cdef long index, l, i, here, there
        cdef Node* node
        cdef Node* twin
        self.require(outside)
        local.require(outside)
        with nogil:
            for index in range(self.c.node_count):
                node, twin = &self.c.nodes[index], &local.c.nodes[index]
                for l in range(node.low, node.high + 1 if node.stored and node.exported else 0):
                    here, there = node.origin + l * node.stride, twin.origin + l * twin.stride - offset
                    for i in range(begin, lesser(end, row_end(node, l))):
                        if outside and holds(twin, l) and node.wanted:
                            local.set_outside(there + i, cells[here + i + self.c.mirror] - l * scale)
                        elif not outside:
                            value = stored(&local.view, there + i) - l * scale if holds(twin, l) else -INFINITY
                            if value > cells[here + i]:
                                rise = max(rise, value - cells[here + i])
                            cells[here + i] = value
                    for i in range(0 if outside else self.c.pad):
                        cells[here + row_end(node, l) + i] = -INFINITY
        return rise

    def sum_forest(self, double weight, counts, emission_counts, empty_uses):
        """The log inside value where the tags give every pair. It needs no cells.

        Unless `counts` is None, the expected counts times `weight` are added to the arrays.
        """
        cdef Chart* c = self.c
        cdef Forest f
        cdef Cell root
        cdef long p
        cdef double total = -INFINITY
        cdef double* empties = output_doubles(empty_uses, c.node_count + 1)
        cdef uint64_t* cuts = <uint64_t*>resize(&self.scratch, c.n + 1, sizeof(uint64_t))
        if self.numbers is None or c.tag == NULL or counts is not None and empties == NULL:
            raise ValueError("the chart has not been loaded with a structure")
        self.take_counts(counts, emission_counts)
        memset(&f, 0, sizeof(f))
        f.v, f.opens, self.view.cuts, cuts[0] = &self.view, self.schedule.opens, cuts, 0
        set_span(&root, c.root, 0, c.n)
        with nogil:
            end_turn()
            for p in range(c.n):
                cuts[p + 1] = cuts[p] ^ scramble(c.tag[p])
            set_buckets(&f, 4096)
            if not f.failed:
                total = forest_inside(&f, &root)
            if total > -INFINITY and c.counts != NULL and weight > 0:
                forest_outside(&f, &root, log(weight) - total, empties)
            release(&f.entries)
            release(&f.keys)
            release(&f.frames)
            release(&f.finished)
            free(f.buckets)
            await_turn()
        self.outcome(NO_MEMORY if f.failed else 0)
        return total

    cdef inline double root_value(self, long start, long size) noexcept nogil:
        return stored(&self.view, cell_index(&self.c.nodes[self.c.root], &start, &size))

    def total(self):
        """The log value of the root over the whole sequence, with the residues' factors."""
        self.require(False)
        return self.root_value(0, self.c.n)

    def derive(self, long start, long size, ranks=None, seed=None):
        """A derivation of a span: the best, or as `ranks` or a random `seed` choose.

        Returns its log probability, its pairs counted from `start`, its choices and its regrets.
        """
        cdef int status
        cdef Trace* t = &self.tracer
        cdef Cell root
        self.require(False)
        set_span(&root, self.c.root, start, size)
        if not contains(self.c, &root):
            raise IndexError("the chart has no such span")
        t.mode = RANDOM if seed is not None else RANKED if ranks is not None else GREEDY
        t.ranks, t.rank_count = longs(ranks, 0), 0 if ranks is None else len(ranks)
        t.random = seed or 0
        with nogil:
            status = trace(&self.view, t, self.terms, start, size)
        return self.derivation(status, start, size)

    cdef derivation(self, int status, long start, long size):
        cdef Trace* t = &self.tracer
        cdef long p
        if self.outcome(status):
            raise RecursionError
        pairs = [(p - start, t.partner[p] - start) for p in range(start, start + size) if t.partner[p] >= 0]
        regrets = t.regrets.items[:t.regrets.count * sizeof(double)] if t.mode == RANKED else None
        return t.score, pairs, t.choices.items[:t.choices.count * sizeof(int)], regrets

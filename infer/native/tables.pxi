# The Python face of a chart. One thread uses it at a time, in this order: arrange, allocate if
# need be, load, set_factors, fill, and then whatever reads the cells.

cdef enum:
    MARGIN = 80  # entries past a sequence's end in the arrays that run along it
    MAX_THREADS = 256

ctypedef struct Owned:  # a chart, and the object that it belongs to
    Chart chart
    PyObject* owner

ctypedef struct Helper:
    Kernel kernel
    Chart* chart

cdef long cancellations = 0


def cancel_all():
    """Make all native work that has begun raise KeyboardInterrupt."""
    global cancellations
    cancellations += 1


cdef int interrupted(Chart* c) noexcept nogil:
    with gil:
        return (<Tables>(<Owned*>c).owner).look_for_signals()


cdef void* help_fill(void* helper) noexcept nogil:
    (<Helper*>helper).kernel((<Helper*>helper).chart, False)
    return NULL


cdef class Tables:
    cdef Schedule schedule
    cdef Kernels kernels
    cdef Numbers numbers
    cdef Owned owned
    cdef Chart* c
    cdef View view
    cdef Trace tracer
    cdef Term* terms
    cdef Part* parts
    cdef List blocks, scratch, residues, progress, taken
    cdef object error
    cdef long cancellations
    cdef readonly size_t capacity
    cdef readonly long longest
    cdef public bint poison

    def __cinit__(self, Schedule schedule):
        cdef long index, parts = 0
        self.schedule, self.c = schedule, &self.owned.chart
        self.owned.owner, self.view.c = <PyObject*>self, self.c
        cdef Chart* c = self.c
        c.node_count, c.stage_count, c.root = schedule.node_count, schedule.stage_count, schedule.root
        c.code_count, c.max_span, c.interrupted = schedule.code_count, schedule.max_span, interrupted
        c.nodes = <Node*>copy_of(schedule.nodes, (c.node_count + 1) * sizeof(Node))
        c.stages = <Stage*>copy_of(schedule.stages, (c.stage_count + 1) * sizeof(Stage))
        self.terms = <Term*>copy_of(schedule.terms, (schedule.term_count + 1) * sizeof(Term))
        self.parts = <Part*>checked(calloc(schedule.part_count + 1, sizeof(Part)))
        for index in range(c.node_count):
            c.nodes[index].terms = self.terms + (schedule.nodes[index].terms - schedule.terms)
            c.nodes[index].parts = self.parts + parts
            parts += c.nodes[index].dimension

    def __dealloc__(self):
        if self.capacity:
            munmap(self.owned.chart.cells, self.capacity)
        free(self.owned.chart.nodes)
        free(self.owned.chart.stages)
        free(self.terms)
        free(self.parts)
        release(&self.blocks)
        release(&self.scratch)
        release(&self.residues)
        release(&self.progress)
        release(&self.taken)
        release(&self.tracer.choices)
        release(&self.tracer.regrets)
        release(&self.tracer.stack)
        release(&self.tracer.options)

    # ---- Layout ----

    def bound(self, long n, codes=None):
        """Find what can match in n residues. False if the root cannot."""
        cdef Chart* c = self.c
        cdef long index, room = self.schedule.term_count + 2 * c.node_count
        cdef int* scratch = <int*>resize(&self.scratch, room + c.code_count, sizeof(int))
        cdef int* code = <int*>address(codes)
        cdef char* present = NULL if codes is None else <char*>(scratch + room)
        c.n, self.cancellations = n, cancellations
        if present != NULL:
            memset(present, 0, c.code_count)
            for index in range(n):
                present[code[index]] = True
        for index in range(c.node_count):
            bound_node(&c.nodes[index], self.schedule.least[index], n)
        prune(c, self.schedule, self.terms, present, scratch)
        bound_stages(c)
        self.longest = c.nodes[c.root].high
        return c.nodes[c.root].live

    def arrange(self, int semiring, long lanes, bint outside, bint fleeting, tuple blocking,
                double ceiling):
        """Give the tables their places, and return the bytes needed; past `ceiling`, roughly.

        `fleeting` tables take over the cells of those that are no longer needed, so that only
        the root can be read afterwards.
        """
        cdef Chart* c = self.c
        cdef long size = 4 if semiring == BEST else 8, index, s
        cdef double cells, total = 0, rough = 0, blocks = 0
        cdef Node* node
        cdef double panels = 0
        c.pad = greater(round_up(lanes + 7, lanes), 4 * lanes * outside)
        c.strip, c.inside_tile, c.outside_tile = blocking
        for index in range(c.node_count):
            node = &c.nodes[index]
            if node.live and node.dimension > 1 and node.kind != CLOSING:
                blocks += block_count(node) * node.dimension
                if block_count(node) > EXACT_BLOCKS:
                    rough += arrange_blocks(c, node, lanes, 0, True) * size * (1 + outside)
        if rough + 8 * blocks > ceiling:
            return rough + 8 * blocks
        cdef long* block = <long*>resize(&self.blocks, <long>blocks, sizeof(long))
        memset(block, 0, <long>blocks * sizeof(long))
        self.taken.count = 0
        for s in range(c.stage_count):
            for index in range(c.stages[s].begin, c.stages[s].end):
                node = &c.nodes[index]
                if not node.live or node.kind == CLOSING:
                    continue
                node.blocks = block
                if node.dimension > 1:
                    block += <long>block_count(node) * node.dimension
                    cells = arrange_blocks(c, node, lanes, 0, False)
                else:
                    cells = arrange_rows(c, node, size)
                if total + cells > 1e17:
                    return (total + cells) * size
                self.settle(index, round_up(<long>cells, ALIGNMENT) + ALIGNMENT, s if fleeting else -1, <long>total)
                total = max(total, node.end)
        c.mirror = <long>total + 3 * ALIGNMENT if outside else 0
        total += c.mirror
        if c.inside_tile:
            panels = (c.n // c.inside_tile + 1.0) * panel_stride(c, c.inside_tile)
        if outside and c.outside_tile:
            panels = max(panels, 2.0 * (c.n // c.outside_tile + 1) * panel_stride(c, c.outside_tile))
        for index in range(c.node_count):
            node = &c.nodes[index]
            node.far = node.wide and node.high == c.nodes[node.terms.a].high == c.nodes[node.terms.b].high == c.n
            node.panels = <long>total
            total += panels * node.far
        return (total + ALIGNMENT) * size + 8 * blocks

    cdef int settle(self, long index, long cells, long stage, long begin) except -1:
        """Move a table from cell 0 to `begin`, or with a `stage` to the first free place."""
        cdef Node* node = &self.c.nodes[index]
        cdef long k
        if stage >= 0:
            begin = reuse(&self.taken, cells, stage,
                          self.c.stage_count if index == self.c.root else self.schedule.last_stage[index])
            if begin < 0:
                raise MemoryError
        node.begin, node.end = begin, begin + cells
        node.origin += begin
        for k in range(<long>block_count(node) if node.dimension > 1 else 0):
            node.blocks[k * node.dimension] += begin
        return 0

    def allocate(self, size_t size):
        """Replace the memory for cells with `size` bytes, which may be 0."""
        if self.capacity:
            munmap(self.c.cells, self.capacity)
        self.c.cells, self.capacity = NULL, 0
        if size:
            self.c.cells = checked(map_memory(size))
            self.capacity = size

    # ---- Input ----

    def load(self, codes, tags):
        """Take the sequence, and a tag for each residue that pairs must share (or None)."""
        cdef Chart* c = self.c
        cdef long width = round_up(c.n + MARGIN, 16), count = c.code_count, p, k
        cdef double* reals = <double*>resize(&self.residues, 9 * width, sizeof(double))
        cdef int* whole = <int*>(reals + 6 * width) + 1
        for k in range(3):
            self.view.factors[k] = reals + k * width
        c.unpaired_factor, c.opening_factor, c.closing_factor = reals + 3 * width, reals + 4 * width, reals + 5 * width
        c.code, c.opening, c.outer_opening = whole, whole + width, whole + 2 * width
        c.outer_closing, c.tag, self.tracer.partner = whole + 3 * width, whole + 4 * width, whole + 5 * width
        c.code[-1] = count - 1
        memcpy(c.code, address(codes), c.n * sizeof(int))
        for p in range(c.n, width - 1):
            c.code[p] = count - 1
        for p in range(-1, width - 1):
            c.opening[p] = c.code[p] * count
        for p in range(width - 2):
            c.outer_opening[p] = <int>((c.opening[p - 1] + c.code[p]) * count * count)
            c.outer_closing[p] = c.opening[p + 1] + c.code[p]
        if tags is None:
            c.tag = NULL
        else:
            memcpy(c.tag, address(tags), c.n * sizeof(int))

    def set_factors(self, Numbers numbers, int semiring, double scale, factors):
        """Give each residue the factor exp(scale), times exp(factors[role, residue]) if given."""
        cdef Chart* c = self.c
        cdef double* given = <double*>address(factors)
        cdef double* logs
        cdef void* own
        cdef double linear = exp(scale)
        cdef long k, p, end = c.n + MARGIN - 2
        self.numbers, self.view.semiring, self.view.cuts = numbers, semiring, NULL
        c.weights, c.empty, c.emissions = numbers.own[WEIGHTS], numbers.own[EMPTY], numbers.own[EMISSIONS]
        c.interval = numbers.interval
        for k in range(3):
            self.view.logs[k], logs = numbers.logs[k], self.view.factors[k]
            own = c.unpaired_factor if k == UNPAIRED else c.opening_factor if k == OPENING else c.closing_factor
            for p in range(end):
                logs[p] = scale
            for p in range(c.n if given != NULL else 0):
                logs[p] += given[k * c.n + p]
            if semiring == BEST:
                for p in range(end):
                    (<float*>own)[p] = <float>logs[p]
            elif semiring == LOG:
                memcpy(own, logs, end * sizeof(double))
            else:
                for p in range(end):
                    (<double*>own)[p] = linear if logs[p] == scale else exp(logs[p])

    # ---- Filling ----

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

    cdef int prepare(self, Kernels kernels, bint upward) except -1:
        cdef Chart* c = self.c
        cdef long counters = 16 * (c.n // c.strip + 3)
        self.kernels = kernels
        c.progress = <long*>resize(&self.progress, counters, sizeof(long))
        memset(c.progress, 0, counters * sizeof(long))
        c.specialised, c.upward, c.next_strip, c.status = kernels.specialised, upward, 0, 0
        c.tile = c.inside_tile
        if self.poison:
            memset(c.cells, 0xFF, self.capacity)
        return 0

    cdef void run(self, Kernel kernel, long threads) noexcept nogil:
        cdef pthread_t started[MAX_THREADS]
        cdef Helper helper
        cdef long count = 0, k
        helper.kernel, helper.chart = kernel, self.c
        for k in range(lesser(lesser(threads, MAX_THREADS) - 1, self.c.n // self.c.strip)):
            count += pthread_create(&started[count], NULL, help_fill, &helper) == 0
        kernel(self.c, True)
        for k in range(count):
            pthread_join(started[k], NULL)

    def fill(self, Kernels kernels, long threads, bint upward):
        """Fill the inside values. Returns the flags UNDERFLOWED and OVERFLOWED."""
        self.prepare(kernels, upward)
        with nogil:
            self.run(kernels.fill, threads)
        return self.outcome(self.c.status)

    def fill_best(self, Kernels kernels, long threads):
        """`fill`, then `derive` over the whole sequence, without taking the GIL in between."""
        cdef Chart* c = self.c
        cdef int status = -1
        self.prepare(kernels, False)
        self.tracer.mode = GREEDY
        with nogil:
            self.run(kernels.fill, threads)
            if not c.status & STOPPED and self.root_value(0, c.n) > -INFINITY:
                status = trace(&self.view, &self.tracer, self.terms, 0, c.n)
        self.outcome(c.status)
        return None if status < 0 else self.derivation(status, 0, c.n)

    def fill_outside(self, pairs, long pair_stride, counts, emission_counts, emitted):
        """Fill the outside values, adding to those of the arrays that are not None."""
        cdef Chart* c = self.c
        c.pairs, c.pair_stride, c.counts = <double*>address(pairs), pair_stride, <double*>address(counts)
        c.emission_counts, c.emitted = <double*>address(emission_counts), <double*>address(emitted)
        c.upward, c.status, c.tile = False, 0, c.outside_tile
        with nogil:
            self.kernels.fill_outside(c, True)
        return self.outcome(c.status)

    def sum_forest(self, double weight, counts, emission_counts, empty_uses):
        """The log inside value where the tags give every pair. It needs no cells.

        Unless `counts` is None, the expected counts times `weight` are added to the arrays.
        """
        cdef Chart* c = self.c
        cdef Forest f
        cdef Cell root
        cdef long p
        cdef double total = -INFINITY
        cdef double* empties = <double*>address(empty_uses)
        cdef uint64_t* cuts = <uint64_t*>resize(&self.scratch, c.n + 1, sizeof(uint64_t))
        c.counts, c.emission_counts = <double*>address(counts), <double*>address(emission_counts)
        memset(&f, 0, sizeof(f))
        f.v, f.opens, self.view.cuts, cuts[0] = &self.view, self.schedule.opens, cuts, 0
        set_span(&root, c.root, 0, c.n)
        with nogil:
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
        self.outcome(NO_MEMORY if f.failed else 0)
        return total

    # ---- Reading ----

    cdef inline double root_value(self, long start, long size) noexcept nogil:
        return stored(&self.view, cell_index(&self.c.nodes[self.c.root], &start, &size))

    def total(self):
        """The log value of the root over the whole sequence, with the residues' factors."""
        return self.root_value(0, self.c.n)

    def growth(self):
        """How fast the scaled values grow for each residue, in the longest rows still in range."""
        cdef Chart* c = self.c
        cdef long l = c.n, index, i
        cdef Node* node
        cdef double most, value
        while l > 0:
            most = 0
            for index in range(c.node_count):
                node = &c.nodes[index]
                if node.dimension == 1 and holds(node, l):
                    for i in range(row_begin(node, l), row_end(node, l)):
                        value = (<double*>c.cells)[node.origin + l * node.stride + i]
                        if not value <= most:
                            most = INFINITY if isnan(value) else value
            if 1e-280 < most < 1e280:
                return log(most) / l
            l -= 1 + l // 8
        return 0.0

    def derive(self, long start, long size, ranks=None, seed=None):
        """A derivation of a span: the best, or as `ranks` or a random `seed` choose.

        Returns its log probability, its pairs counted from `start`, its choices and its regrets.
        """
        cdef int status
        cdef Trace* t = &self.tracer
        t.mode = RANDOM if seed is not None else RANKED if ranks is not None else GREEDY
        t.ranks, t.rank_count = <long*>address(ranks), 0 if ranks is None else len(ranks)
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

    def above(self, long first, long last, floors):
        """(start, length, log value) as float64 bytes, of the root's cells that reach their floor."""
        cdef Chart* c = self.c
        cdef Node* root = &c.nodes[c.root]
        cdef double* floor = <double*>address(floors)
        cdef double* hit
        cdef double least, value
        cdef long l, i, base
        cdef bint failed = False
        cdef List* hits = &self.tracer.options
        hits.count = 0
        with nogil:
            for l in range(root.low, root.high + 1):
                least, base = exp(floor[l] - 1e-9) if self.view.semiring == INSIDE else floor[l], root.origin + l * root.stride
                for i in range(greater(first, row_begin(root, l)), lesser(last, row_end(root, l))):
                    if (<float*>c.cells)[base + i] < least if self.view.semiring == BEST else (<double*>c.cells)[base + i] < least:
                        continue
                    value = stored(&self.view, base + i)
                    if value > -INFINITY and value >= floor[l]:
                        hit = <double*>append(hits, 3, sizeof(double))
                        failed |= hit == NULL
                        if hit != NULL:
                            hit[0], hit[1], hit[2] = i, l, value
        self.outcome(NO_MEMORY if failed else 0)
        return hits.items[:hits.count * sizeof(double)] if hits.count else b""

    def add_spans(self, int index, spans):
        """Add a table's expected uses over each span that is not empty to an (n + 1)^2 array."""
        cdef Node* node = &self.c.nodes[index]
        cdef double* out = <double*>address(spans)
        cdef long l, i, cell
        for l in range(greater(node.low, 1), node.high + 1):
            for i in range(row_begin(node, l), row_end(node, l)):
                cell = node.origin + l * node.stride + i
                out[i * (self.c.n + 2) + l] += mass(&self.view, stored(&self.view, cell), cell)

    def add_empty_uses(self, empty_uses):
        """Add how often each table is empty, as the root or the operand of a cell that is not."""
        cdef double* out = <double*>address(empty_uses)
        cdef long sizes[MAX_DIMENSION]
        cdef long index, cell, begin, end
        cdef Block block
        cdef Node* node
        memset(sizes, 0, sizeof(sizes))
        for index in range(self.c.node_count):
            node = &self.c.nodes[index]
            if not holds(node, 0):
                continue
            if node.dimension == 1:
                begin, end = node.origin + row_begin(node, 0), node.origin + row_end(node, 0)
            elif bound_block(node, sizes, &block):
                begin = node.begin
                end = begin + node.blocks[1] * (block.gap_high[1] - block.gap_low[1] + 1)
            else:
                continue
            for cell in range(begin, end):
                out[index] += mass(&self.view, self.view.logs[EMPTY][index], cell)

    cdef bint read_cell(self, Cell* cell, int index, spans) except -1:
        cdef int k
        cell.node, cell.length = index, 0
        for k in range(len(spans)):
            cell.start[k], cell.size[k] = spans[k][0], spans[k][1] - spans[k][0]
            cell.length += cell.size[k]
        return contains(self.c, cell)

    def uses(self, int index, spans):
        """The expected uses of one cell; of an empty one, as `add_empty_uses` counts them."""
        cdef Cell cell
        if not self.read_cell(&cell, index, spans):
            return 0.0
        return mass(&self.view, cell_value(&self.view, &cell), cell_index(&self.c.nodes[index], cell.start, cell.size))

    def edges(self, int index, spans):
        """For each edge of a cell: its term, its share of the cell's value, and its operands."""
        cdef Edges e
        cdef int k, j
        cdef Cell* cell
        found = []
        if not self.read_cell(&e.cell, index, spans):
            return found
        cdef double total = cell_value(&self.view, &e.cell)
        restart(self.c, &e)
        while total > -INFINITY and next_edge(&self.view, &e):
            if edge_value(&self.view, &e) > -INFINITY:
                operands = []
                for k in range(2):
                    cell = &e.operands[k]
                    if cell.node >= 0:
                        operands.append((cell.node, tuple([
                            (cell.start[j], cell.start[j] + cell.size[j])
                            for j in range(self.c.nodes[cell.node].dimension)])))
                found.append((e.term - self.terms, exp(edge_value(&self.view, &e) - total), operands))
        return found


cdef void* copy_of(void* source, size_t size) except NULL:
    return memcpy(checked(malloc(size)), source, size)

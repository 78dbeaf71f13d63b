# A chart's memory, and the sequence in it.

cdef enum:
    MARGIN = 80  # entries past a sequence's end in the arrays that run along it

ctypedef struct Owned:  # a chart, and the object that it belongs to
    Chart chart
    PyObject* owner

cdef long cancellations = 0


def cancel_all():
    """Make all native work that has begun raise KeyboardInterrupt."""
    global cancellations
    cancellations += 1


cdef class Layout:
    cdef Schedule schedule
    cdef Kernels kernels  # None until the chart is prepared
    cdef Numbers numbers
    cdef Owned owned
    cdef Chart* c
    cdef View view
    cdef Trace tracer
    cdef Term* terms
    cdef Part* parts
    cdef List blocks, scratch, residues, progress, taken
    cdef List scores
    cdef list score_arrays  # where the nodes' uses are counted
    cdef bint interpreted  # whether there are scores that a grammar's own loops do not know
    cdef long cancellations, width
    cdef double uniform  # the factor that all residues have, or NaN
    cdef long buffer_cells, buffers
    cdef int extent
    cdef public long threads  # the most that will fill it, if it is COMPACT
    cdef readonly size_t capacity
    cdef readonly long longest
    cdef public bint poison  # for tests: start from cells that are all NaN

    def __cinit__(self, Schedule schedule):
        cdef long index, parts = 0
        self.schedule, self.c = schedule, &self.owned.chart
        self.owned.owner, self.view.c = <PyObject*>self, self.c
        cdef Chart* c = self.c
        c.shared, self.threads = c, 1
        c.node_count, c.stage_count, c.root = schedule.node_count, schedule.stage_count, schedule.root
        c.code_count, c.max_span = schedule.code_count, schedule.max_span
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
        release(&self.scores)
        release(&self.tracer.choices)
        release(&self.tracer.regrets)
        release(&self.tracer.stack)
        release(&self.tracer.options)

    def prepare(self, codes, Kernels kernels, Numbers numbers, double scale, restriction,
                bint outside, int extent):
        """Bound, arrange and load. False if there is no parse; None for want of cells or numbers."""
        if not self.bound(len(codes), codes, extent):
            return False
        if kernels is None or numbers is None or numbers.longest < self.longest:
            return None
        if self.arrange(kernels.semiring, kernels.lanes, kernels.pad, outside, self.capacity) > self.capacity:
            return None
        if self.poison:
            memset(self.c.cells, 0xFF, self.capacity)
        self.load(codes, numbers, kernels.semiring, scale, restriction)
        self.kernels, self.view.refill = kernels, kernels.refill
        return True

    def use(self, Kernels kernels not None):
        """Fill a prepared chart with or without a grammar's own loops."""
        self.require(False)
        if kernels.library is not self.kernels.library:
            raise ValueError("the chart was prepared for another library")
        self.kernels = kernels

    cpdef bint bound(self, long n, codes, int extent) except -1:
        """Find what can match in n residues, which may be unknown. False if the root cannot."""
        cdef Chart* c = self.c
        cdef long index, s, room = self.schedule.term_count + 2 * c.node_count
        cdef int* scratch = <int*>resize(&self.scratch, room + c.code_count, sizeof(int))
        cdef int* code = ints_below(codes, n, c.code_count)
        cdef char* present = NULL if codes is None else <char*>(scratch + room)
        cdef Node* node
        cdef bint idle
        if n < 0:
            raise ValueError("a length cannot be negative")
        c.n, self.cancellations, self.kernels, self.numbers = n, cancellations, None, None
        self.extent = extent
        if present != NULL:
            memset(present, 0, c.code_count)
            for index in range(n):
                present[code[index]] = True
        for index in range(c.node_count):
            bound_node(&c.nodes[index], self.schedule.least[index], n)
        prune(c, self.schedule, self.terms, present, scratch)
        bound_stages(c)
        self.longest = n if extent == LOCAL else c.nodes[c.root].high
        for s in range(c.stage_count):
            idle = extent == (GLOBAL if c.stages[s].striped else LOCAL)
            if idle:
                c.stages[s].low, c.stages[s].high = 1, -1
            for index in range(c.stages[s].begin, c.stages[s].end):
                node = &c.nodes[index]
                node.wide = self.schedule.nodes[index].wide and node.live and not idle
                node.stored = node.live and node.kind != CLOSING and (not idle or extent == GLOBAL and node.exported)
        node = &c.nodes[c.root]
        return extent == LOCAL or node.live and (self.schedule.windowed or holds(node, n))

    cpdef double arrange(self, int semiring, long lanes, long pad, bint outside, double ceiling) except -1:
        """Give the tables their places, and return the bytes needed; past `ceiling`, roughly."""
        cdef Chart* c = self.c
        cdef long size = 4 if semiring in (BEST, BOUND) else 8, index, s
        cdef double cells, total = ALIGNMENT, rough = 0, blocks = 0
        cdef Node* node
        c.pad, self.kernels = pad, None
        c.tiled = not self.schedule.recycled and tiles_pay(c.n, size)
        for index in range(c.node_count):
            node = &c.nodes[index]
            if node.stored and node.dimension > 1:
                blocks += block_count(node) * node.dimension
                if block_count(node) > EXACT_BLOCKS:
                    rough += arrange_blocks(c, node, lanes, 0, True) * size * (1 + outside)
        if rough + 8 * blocks > ceiling:
            return rough + 8 * blocks
        cdef long* block = <long*>resize(&self.blocks, <long>blocks, sizeof(long))
        memset(block, 0, <long>blocks * sizeof(long))
        self.taken.count = 0
        if c.transient or c.n >= LONG_SEQUENCE:
            total = self.arrange_compactly(size, outside, total)
            if total > 1e17:
                return total * size
        for s in range(c.stage_count):
            for index in range(c.stages[s].begin, c.stages[s].end):
                node = &c.nodes[index]
                if not node.stored or node.transient or is_triangle(c, node):
                    continue
                node.blocks = block
                if node.dimension > 1:
                    block += <long>block_count(node) * node.dimension
                    cells = arrange_blocks(c, node, lanes, 0, False)
                else:
                    cells = arrange_rows(c, node, size)
                if total + cells > 1e17:
                    return (total + cells) * size
                self.settle(index, round_up(<long>cells, ALIGNMENT) + ALIGNMENT, s if self.schedule.recycled else -1, <long>total)
                total = max(total, node.end)
        c.mirror = <long>total + 3 * ALIGNMENT if outside else 0
        total += c.mirror
        for index in range(c.node_count):
            node = &c.nodes[index]
            node.far = node.wide and c.tiled and (
                node.high == c.nodes[node.terms.a].high == c.nodes[node.terms.b].high == c.n)
            if node.far:
                node.panels = <long>total
                total += (1.0 + outside) * (c.n // TILE + 1) * panel_stride(c)
        return (total + ALIGNMENT) * size + 8 * blocks

    cdef double arrange_compactly(self, long size, bint outside, double total) noexcept:
        cdef Chart* c = self.c
        c.transient = choose_transient(c, self.schedule.opens, self.extent == COMPACT and c.n >= LONG_SEQUENCE)
        if c.transient:
            c.strip = OUTSIDE_STRIP if outside else strip_size(c.n, self.threads)
            self.buffers = greater(1, lesser(self.threads, c.n // c.strip // 2))
            total = arrange_transient(c, size, self.buffers, total)
            self.buffer_cells, c.buffer = c.buffer, 0
        return arrange_triangles(c, size, total)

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
        self.c.cells, self.capacity, self.kernels = NULL, 0, None
        if size:
            self.c.cells = checked(map_memory(size))
            self.capacity = size

    cpdef load(self, codes, Numbers numbers, int semiring, double scale, restriction):
        """Take the sequence. Each residue gets the factor exp(scale), and those of `restriction`."""
        cdef Chart* c = self.c
        cdef long count = c.code_count, p, k
        factors, tags = restriction
        if codes is None or numbers is None or numbers.schedule is not self.schedule or numbers.longest < self.longest:
            raise ValueError("a chart needs codes, and numbers for its own schedule and length")
        if numbers.cell_bytes != (4 if semiring in (BEST, BOUND) else 8):
            raise TypeError("the numbers are those of another semiring")
        if c.n + MARGIN > self.width:
            self.widen(round_up(c.n + c.n // 4 + MARGIN, 16))
        if self.view.scored:
            self.clear_scores()
        c.code[-1] = count - 1
        memcpy(c.code, ints_below(codes, c.n, count), c.n * sizeof(int))
        k = 0
        for p in range(c.n):
            k |= c.code[p]
        c.four_codes = k < 4 <= count
        for p in range(c.n, c.n + MARGIN - 1):
            c.code[p] = count - 1
        for p in range(-1, c.n + MARGIN - 1):
            c.opening[p] = c.code[p] * count
        for p in range(c.n + MARGIN - 2 if self.schedule.outer else 0):
            c.outer_opening[p] = (c.opening[p - 1] + c.code[p]) * count * count
            c.outer_closing[p] = c.opening[p + 1] + c.code[p]
        c.tag = NULL if tags is None else <int*>memcpy(c.code + 4 * self.width, ints(tags, c.n), c.n * sizeof(int))
        if factors is not None or self.uniform != scale or self.view.semiring != semiring:
            self.set_factors(semiring, scale, doubles(factors, 3 * c.n))
        self.numbers, self.view.semiring, self.view.cuts = numbers, semiring, NULL
        c.weights, c.empty, c.emissions = numbers.own[WEIGHTS], numbers.own[EMPTY], numbers.own[EMISSIONS]
        c.interval = numbers.interval
        for k in range(3):
            self.view.logs[k] = numbers.logs[k]

    cdef int require(self, bint outside) except -1:
        if self.kernels is None or outside and (self.c.mirror == 0 or self.kernels.fill_outside == NULL):
            raise ValueError("the chart has not been prepared for this")
        return 0

    cdef int require_whole(self, bint outside) except -1:
        if self.c.transient:
            raise ValueError("the chart is compact, and has only some of its cells")
        return self.require(outside)

    cdef Node* table(self, long index) except NULL:
        if not 0 <= index < self.c.node_count:
            raise IndexError(f"the plan has no table {index}")
        return &self.c.nodes[index]

    cdef void clear_scores(self) noexcept:
        cdef long index
        for index in range(self.c.node_count if self.view.scored else 0):
            self.c.nodes[index].score, self.c.nodes[index].placed = NULL, False
        for index in range(self.schedule.term_count if self.view.scored else 0):
            self.terms[index].factors = NULL
        self.view.scored, self.interpreted, self.score_arrays = False, False, None

    cdef int widen(self, long width) except -1:
        cdef Chart* c = self.c
        self.width = 0
        cdef double* reals = <double*>resize(&self.residues, 9 * width, sizeof(double))
        cdef int* whole = <int*>(reals + 6 * width) + 1
        cdef int k
        for k in range(3):
            self.view.factors[k] = reals + k * width
        c.unpaired_factor, c.opening_factor, c.closing_factor = reals + 3 * width, reals + 4 * width, reals + 5 * width
        c.code, c.opening, c.outer_opening = whole, whole + width, whole + 2 * width
        c.outer_closing, self.tracer.partner = whole + 3 * width, whole + 5 * width
        self.width, self.uniform = width, NAN
        return 0

    cdef void set_factors(self, int semiring, double scale, double* given) noexcept:
        cdef Chart* c = self.c
        cdef double* logs
        cdef void* own
        cdef double linear = exp(scale)
        cdef long k, p, end = self.width if given == NULL else c.n + MARGIN
        self.uniform, c.uniform = scale if given == NULL else NAN, given == NULL
        for k in range(3):
            logs = self.view.factors[k]
            own = c.unpaired_factor if k == UNPAIRED else c.opening_factor if k == OPENING else c.closing_factor
            for p in range(end):
                logs[p] = scale
            for p in range(c.n if given != NULL else 0):
                logs[p] += given[k * c.n + p]
            if semiring == BEST:
                for p in range(end):
                    (<float*>own)[p] = <float>logs[p]
            elif semiring == BOUND:
                for p in range(end):
                    (<float*>own)[p] = <float>(1.000001 * exp(logs[p]) + 1e-37)
            elif semiring == LOG:
                memcpy(own, logs, end * sizeof(double))
            else:
                for p in range(end):
                    (<double*>own)[p] = linear if logs[p] == scale else exp(logs[p])


cdef void* copy_of(void* source, size_t size) except NULL:
    return memcpy(checked(malloc(size)), source, size)

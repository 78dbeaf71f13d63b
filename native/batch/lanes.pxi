# A chart with one sequence in each lane: its layout, and the groups of sequences that go through it.

cdef extern from "machine.h" nogil:
    ctypedef struct fenv_t:
        pass
    const int FE_UNDERFLOW, FE_OVERFLOW
    void enter_mode(fenv_t*, bint upward)
    int fesetenv(fenv_t*)
    int fetestexcept(int)
    int feclearexcept(int)

cdef extern from * nogil:
    """
    #include <sys/mman.h>
    static void *map_cells(size_t bytes) {
        void *memory = mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (memory == MAP_FAILED) return 0;
    #ifdef MADV_HUGEPAGE
        madvise(memory, bytes, MADV_HUGEPAGE);
    #endif
        return memory;
    }
    /* Outside values carry this factor, so that one flushed to zero loses no posterior mass. */
    #define OUTSIDE_UNIT 0x1p64
    """
    void* map_cells(size_t)
    int munmap(void*, size_t)
    const double OUTSIDE_UNIT

cdef enum:
    MOST_LANES = 16

cdef enum:  # arrays by position and lane, which run from position -1 to n
    NOTHING, CODE, ROW, OUTER_ROW, OUTER_COLUMN, ARRAYS


cdef class LaneChart:
    """For one thread at a time."""

    cdef LanePlan plan
    cdef Lanes c
    cdef LaneTable* tables
    cdef LaneTable whole  # the shape of `c.paired`
    cdef List rows, residues
    cdef char* cells
    cdef long used, first_outside, shortest, width
    cdef int task
    cdef Tracer tracer
    cdef Decoder decoder
    cdef Item* group[MOST_LANES]
    cdef readonly size_t capacity
    cdef public bint poison  # for tests: start from cells that are all NaN

    def __cinit__(self, LanePlan plan):
        self.plan, self.c.term_count = plan, plan.term_count
        self.tables = <LaneTable*>checked(calloc(plan.table_count, sizeof(LaneTable)))
        self.c.inside = <void***>checked(calloc(2 * plan.table_count, sizeof(void**)))
        self.c.outside = self.c.inside + plan.table_count
        self.tracer.c, self.tracer.shapes, self.tracer.terms = &self.c, plan.shapes, plan.terms

    def __dealloc__(self):
        if self.capacity:
            munmap(self.cells, self.capacity)
        free(self.tables)
        free(self.c.inside)
        release(&self.rows)
        release(&self.residues)
        release(&self.tracer.stack)
        release_decoder(&self.decoder)

    def allocate(self, size_t size):
        """Replace the memory for cells with `size` bytes, which may be 0."""
        if self.capacity:
            munmap(self.cells, self.capacity)
        self.cells, self.capacity = NULL, 0
        if size:
            self.cells = <char*>checked(map_cells(size))
            self.capacity = size

    def need(self, int task, long shortest, long longest):
        """The bytes for any group of sequences of such lengths."""
        self.task = task
        return self.arrange(shortest, longest, False) * self.plan.cell_bytes

    def run(self, Batch batch, const long[:, ::1] groups, LaneNumbers numbers, int task, double gamma):
        """Do `task` for each row of `groups`, which has an item or -1 for each lane.

        A sequence whose sums leave their range, or for which there is no room, is left not done.
        """
        cdef long g, lane, index, shortest, longest = 0, tables = self.plan.table_count
        cdef fenv_t caller
        self.task, self.decoder.task, self.decoder.gamma = task, task, gamma
        self.width = self.plan.cell_bytes // (4 if numbers.best else 8)
        for g in range(groups.shape[0]):
            for lane in range(groups.shape[1]):
                if groups[g, lane] != -1:
                    longest = greater(longest, batch.item(groups[g, lane]).length)
        if (not groups.shape[1] == self.width <= MOST_LANES or numbers.best != (task in (STRUCTURE, PARSE))
                or longest > numbers.longest or numbers.weights.shape[1] != self.plan.term_count
                or numbers.entries.shape[0] != tables or numbers.codes.shape[0] != len(batch.seen)):
            raise ValueError("the batch, the numbers and the chart do not fit together")
        resize(&self.rows, (2 * tables + 1) * (longest + 3), sizeof(void*))
        self.take(numbers, longest)
        self.c.n = -1
        with nogil:
            enter_mode(&caller, False)
            for g in range(groups.shape[0]):
                shortest, longest = numbers.longest + 1, 0
                for lane in range(self.width):
                    index = groups[g, lane]
                    self.group[lane] = &batch.items[index] if index >= 0 and batch.items[index].length > 0 else NULL
                    if self.group[lane] != NULL:
                        shortest = lesser(shortest, self.group[lane].length)
                        longest = greater(longest, self.group[lane].length)
                if longest == 0 or not self.lay_out(shortest, longest):
                    continue
                self.load(batch, numbers)
                if numbers.best:
                    self.find_best(batch, numbers)
                else:
                    self.find_sums(batch, numbers)
            fesetenv(&caller)

    # ---- Layout ----

    cdef long arrange(self, long shortest, long n, bint place) noexcept nogil:
        """Bound the tables, and count their cells. With `place`, give each row its address."""
        cdef long index, count = self.plan.table_count, depth
        cdef Shape* shape
        self.used = 2 * (n + LANES_PAD)  # a row of zeros, and the spare one
        for index in range(count):
            shape = &self.plan.shapes[index]
            bound_table(&self.tables[index], shape, shortest, n)
            # Outside reads every row again, and traceback all but those of pairs.
            depth = n
            if self.task == TOTAL or self.task in (STRUCTURE, PARSE) and shape.kind == CLOSING:
                depth = shape.depth
            self.c.inside[index] = self.arrange_rows(&self.tables[index], index, n, place,
                                                     depth + (LANES_BAND if shape.banded else 1))
        if self.task in (MEA, CENTROID):
            self.first_outside = self.used
            self.whole = self.tables[0]
            self.whole.low, self.whole.high, self.whole.first, self.whole.first_end = 2, n, 0, 0
            self.whole.last = self.whole.last_end = n
            self.c.paired = self.arrange_rows(&self.whole, 2 * count, n, place, n + 1)
            for index in range(count):
                shape = &self.plan.shapes[index]
                if shape.wanted:
                    self.c.outside[index] = self.arrange_rows(&self.tables[index], count + index, n, place,
                                                              shape.depth + 1)
        return self.used

    cdef void** arrange_rows(self, LaneTable* t, long number, long n, bint place, long kept) noexcept nogil:
        """Only `kept` rows have memory, which longer ones take over in turn."""
        cdef long width = 1 + lesser(lesser(t.last - t.first, t.last_end - t.first_end), t.last_end - t.low - t.first)
        cdef long size = self.plan.cell_bytes, line = greater(1, 64 // size), begin = self.used, l, slot = 0
        # An odd number of cache lines spreads the rows over the cache.
        cdef long stride = ((width + LANES_PAD + line - 1) // line | 1) * line
        if t.low <= t.high:
            self.used += lesser(kept, t.high - t.low + 1) * stride
        if not place:
            return NULL
        cdef void** rows = <void**>self.rows.items + number * (n + 3) + 2
        rows[-2] = t
        for l in range(-1, n + 1):
            rows[l] = self.cells if number < self.plan.table_count else <char*>self.c.spare
            if t.low <= l <= t.high:
                rows[l] = self.cells + (begin + slot * stride - first_start(rows, l)) * size
                slot = slot + 1 if slot + 1 < kept else 0
        return rows

    cdef bint lay_out(self, long shortest, long n) noexcept nogil:
        cdef long index, l
        cdef void** rows
        if shortest == self.shortest and n == self.c.n and not self.poison:
            return True
        self.c.n = -1
        if self.arrange(shortest, n, False) * self.plan.cell_bytes > self.capacity:
            return False
        self.shortest, self.c.n = shortest, n
        self.c.spare = self.cells + (n + LANES_PAD) * self.plan.cell_bytes
        self.arrange(shortest, n, True)
        if self.poison:
            memset(self.cells, 0xFF, self.used * self.plan.cell_bytes)
        for index in range(self.plan.table_count):
            if self.plan.shapes[index].banded:
                self.pad(self.c.inside[self.plan.terms[self.plan.shapes[index].first_term].a])
                self.pad(self.c.inside[self.plan.terms[self.plan.shapes[index].first_term].b])
        return True

    cdef void pad(self, void** rows) noexcept nogil:
        cdef long l
        for l in range((<LaneTable*>rows[-2]).low, (<LaneTable*>rows[-2]).high + 1):
            self.set_cells(rows[l], self.c.n - l + 1, self.c.n - l + 1 + LANES_PAD, self.zero())

    cdef inline double zero(self) noexcept nogil:
        return -INFINITY if self.task in (STRUCTURE, PARSE) else 0

    cdef void set_cells(self, void* row, long first, long stop, double value) noexcept nogil:
        cdef long k, size = self.plan.cell_bytes
        cdef char* cells = <char*>row + first * size
        cdef float rounded[2]
        if self.task in (STRUCTURE, PARSE):
            rounded[0] = rounded[1] = <float>value
            memcpy(&value, rounded, 8)
        for k in range((stop - first) * size // 8):
            memcpy(cells + 8 * k, &value, 8)

    # ---- Sequences and numbers ----

    cdef inline int* array(self, int which) noexcept nogil:
        return <int*>self.residues.items + which * (self.residues.count // ARRAYS) + self.width

    cdef int take(self, LaneNumbers numbers, long longest) except -1:
        cdef long index, count = numbers.code_count
        cdef LaneTable* t
        cdef Shape* shape
        resize(&self.residues, ARRAYS * (longest + 2) * self.width, sizeof(int))
        memset(self.residues.items, 0, self.residues.count * sizeof(int))
        for index in range(self.plan.table_count):
            t, shape = &self.tables[index], &self.plan.shapes[index]
            t.entry = numbers.entries[index]
            t.by_length = count * count if shape.given == BY_LENGTH else 0
            t.left, t.right = self.array(ROW), self.array(CODE)
            if shape.given == OUTER:
                t.left, t.right = self.array(OUTER_ROW), self.array(OUTER_COLUMN)
            elif shape.given in (LEFT, RIGHT):
                t.left += -self.width if shape.given == LEFT else self.width
            elif shape.kind == SINGLE:
                t.left = self.array(NOTHING)
        self.c.intervals = &numbers.intervals[0]
        if numbers.best:
            self.c.weights, self.c.emissions = &numbers.rounded_weights[0, 0], &numbers.rounded_scaled[0]
        else:
            self.c.weights, self.c.emissions = &numbers.weights[0, 0], &numbers.scaled[0]
        self.tracer.weights, self.tracer.emissions = &numbers.weights[0, 0], &numbers.emissions[0]
        self.tracer.scale, self.tracer.width = numbers.scale, self.width
        return 0

    cdef void load(self, Batch batch, LaneNumbers numbers) noexcept nogil:
        cdef long width = self.width, n = self.c.n, lane, length, p
        cdef int count = numbers.code_count
        cdef int* code = self.array(CODE)
        cdef int* opening = self.array(ROW)
        cdef int* outer_opening = self.array(OUTER_ROW)
        cdef int* outer_closing = self.array(OUTER_COLUMN)
        cdef const int* renumbered = &numbers.codes[0]
        cdef int* given = NULL
        for lane in range(width):
            length = 0
            if self.group[lane] != NULL:
                given, length = batch.codes_of(self.group[lane]), self.group[lane].length
            for p in range(-1, n + 1):
                code[p * width + lane] = renumbered[given[p]] if 0 <= p < length else count - 1
                opening[p * width + lane] = code[p * width + lane] * count
        for p in range(n * width if self.plan.outer else 0):
            outer_opening[p] = (opening[p - width] + code[p]) * count * count
            outer_closing[p] = opening[p + width] + code[p]

    # ---- Filling and reading ----

    cdef void fill(self, LaneNumbers numbers) noexcept nogil:
        cdef long index
        cdef void** rows
        self.set_cells(self.cells, 0, self.c.n + LANES_PAD, self.zero())
        for index in range(self.plan.table_count):
            rows = self.c.inside[index]
            if holds(rows, 0):
                self.set_cells(rows[0], first_start(rows, 0), stop_start(rows, 0), numbers.empty[index])
        (self.plan.fill_best if numbers.best else self.plan.fill_inside)(&self.c)

    cdef inline bint has_root(self, long lane) noexcept nogil:
        cdef void** root = self.c.inside[self.plan.root]
        cdef long n = self.group[lane].length
        return holds(root, n) and first_start(root, n) <= 0 < stop_start(root, n)

    cdef void find_best(self, Batch batch, LaneNumbers numbers) noexcept nogil:
        cdef long lane
        cdef Item* item
        self.fill(numbers)
        for lane in range(self.width):
            item, self.tracer.lane = self.group[lane], lane
            if item == NULL:
                continue
            item.log_prob, item.choices.count = -INFINITY, 0
            if self.has_root(lane) and value_of(&self.tracer, self.plan.root, 0, item.length) != -INFINITY:
                item.log_prob = trace(&self.tracer, self.plan.root, item.length, batch.text + item.start,
                                      &item.choices if self.task == PARSE else NULL)
                item.parsed = not isnan(item.log_prob)

    cdef void read_totals(self, double* totals) noexcept nogil:
        cdef long lane
        for lane in range(self.width):
            totals[lane] = 0
            if self.group[lane] != NULL and self.has_root(lane):
                totals[lane] = (<double*>self.c.inside[self.plan.root][self.group[lane].length])[lane]

    cdef void sum_lanes(self, LaneNumbers numbers, double* totals) noexcept nogil:
        """Fill the inside values. A total is NaN if its lane has lost range.

        The CPU's flags do not name a lane. A fill that rounds upwards bounds what each has lost.
        """
        cdef double upper[MOST_LANES]
        cdef long lane
        cdef fenv_t nearest
        if fetestexcept(FE_UNDERFLOW | FE_OVERFLOW):  # Clearing takes far longer than looking.
            feclearexcept(FE_UNDERFLOW | FE_OVERFLOW)
        self.fill(numbers)
        cdef int flags = fetestexcept(FE_UNDERFLOW | FE_OVERFLOW)
        self.read_totals(totals)
        if flags:
            enter_mode(&nearest, True)
            self.fill(numbers)
            fesetenv(&nearest)
            self.read_totals(upper)
            self.fill(numbers)
        for lane in range(self.width):
            if not isfinite(totals[lane]) or flags and not upper[lane] <= totals[lane] * (1 + 1e-12):
                totals[lane] = NAN

    cdef void find_sums(self, Batch batch, LaneNumbers numbers) noexcept nogil:
        cdef double totals[MOST_LANES]
        cdef long lane
        cdef Item* item
        self.sum_lanes(numbers, totals)
        if self.task != TOTAL:
            self.decode_lanes(batch, totals)
        for lane in range(self.width):
            item = self.group[lane]
            if item != NULL:
                item.log_prob = log(totals[lane]) - item.length * numbers.scale

    cdef void decode_lanes(self, Batch batch, double* totals) noexcept nogil:
        """Fill the outside values, and decode each lane. The total of one that overflows becomes NaN."""
        cdef long size = self.plan.cell_bytes, n = self.c.n, lane
        cdef Pairs pairs = Pairs(<double**>self.c.paired, 0, self.width, n, 1 / OUTSIDE_UNIT)
        cdef Item* item
        memset(self.c.spare, 0, (n + LANES_PAD) * size)
        memset(self.cells + self.first_outside * size, 0, (self.used - self.first_outside) * size)
        for lane in range(self.width if self.plan.shapes[self.plan.root].wanted else 0):
            if totals[lane] > 0:
                (<double*>self.c.outside[self.plan.root][self.group[lane].length])[lane] = OUTSIDE_UNIT / totals[lane]
        self.plan.fill_outside(&self.c)
        for lane in range(self.width):
            item, pairs.offset = self.group[lane], lane
            if totals[lane] > 0:
                item.parsed = decode(&self.decoder, &pairs, item.length, batch.text + item.start)
                if not item.parsed:
                    totals[lane] = NAN


cdef void bound_table(LaneTable* t, Shape* shape, long shortest, long longest) noexcept nogil:
    """The cells that a sequence of any of these lengths needs, from the table's zone."""
    t.first = t.first_end = 0
    t.last = t.last_end = longest
    if not shape.every_start:
        shortest, longest = greater(shortest, -shape.zone[3][0]), lesser(longest, shape.zone[0][3])
        t.first = greater(-shape.zone[1][0], shortest - shape.zone[1][3])
        t.last = lesser(shape.zone[0][1], longest + shape.zone[3][1])
        t.first_end = greater(-shape.zone[2][0], shortest - shape.zone[2][3])
        t.last_end = lesser(shape.zone[0][2], longest + shape.zone[3][2])
    t.low, t.high = greater(shape.low, t.first_end - t.last), lesser(shape.high, t.last_end - t.first)
    if shortest > longest or t.first > t.last or t.first_end > t.last_end or t.low > t.high:
        t.low, t.high = longest + 2, -2

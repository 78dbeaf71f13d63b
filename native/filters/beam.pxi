# The inside or best-parse recurrence on only those cells that the automaton finds plausible.
#
# A cell's *merit* is its value times the automaton's estimate of its outside value. Stages are
# filled in order, each from short cells to long ones. A finished cell is passed up to the
# productions that use it, and a term is dropped if its merit is far below the best in its stage.

# Until a stage has cells of its own, the best that it expects is this share of its operands' best.
cdef double EXPECTED = 1.0 / 16
cdef enum:
    MOST_CELLS = 1 << 20

cdef struct Cell:
    double value, outside
    int table, points, waiting, sibling  # the next cell of its length, and the next finished one
    int children[2]
    int pairs[2][2]

cdef struct Entry:  # a finished cell, among those that have one point in common
    int cell, next

cdef struct Probe:  # the states in which a component starts and ends
    int entry, exit
    double weight

cdef struct Fill:
    const Table* tables
    const Production* all
    const Probe* probes      # [table, component]
    const int* ports         # [production, side]: the index by which the side's cells are found
    const double* weights
    const double* emissions
    const double* outside    # [table, length]
    const int* interval
    long longest, max_span, states
    Region r
    bint best, full
    double width, top
    long work, most_work
    # The stage, and the cell being passed up within it, if any.
    long first_table, stage_size, first_cell, driver, driver_length, shortest_waiting, longest_waiting
    Cell* cells
    int* points
    Entry* entries
    int* slots               # a hash table of the stage's cells
    long cell_count, cell_room, point_count, point_room, entry_count, entry_room, slot_count
    int* waiting             # [length, table of the stage]
    int* finished            # [table]
    int* heads               # [port, position]
    double* tops             # [table]
    double* chances          # [position]
    int* places              # [free component, position]
    int place_counts[MAX_DIMENSION]
    int variables[VARIABLES]
    int children[2]


cdef bint enlarge(void** array, long* room, long needed, size_t size) noexcept nogil:
    if needed <= room[0]:
        return True
    cdef void* larger = realloc(array[0], 2 * needed * size)
    if larger != NULL:
        array[0], room[0] = larger, 2 * needed
    return larger != NULL


cdef inline int* slot_of(Fill* f, long table, const int* points, long count) noexcept nogil:
    """The cell's slot, which is free if it holds a cell of an earlier stage."""
    cdef uint64_t key = table
    cdef long k
    cdef const int* other
    for k in range(count):
        key = (key + points[k]) * 0x9E3779B97F4A7C15ULL
    key >>= 32
    while True:
        key &= f.slot_count - 1
        if f.slots[key] < f.first_cell:
            return &f.slots[key]
        if f.cells[f.slots[key]].table == table:
            other = f.points + f.cells[f.slots[key]].points
            for k in range(count):
                if other[k] != points[k]:
                    break
            else:
                return &f.slots[key]
        key += 1


cdef bint make_room(Fill* f) noexcept nogil:
    cdef long c
    if f.cell_count >= MOST_CELLS or not (
            enlarge(<void**>&f.cells, &f.cell_room, f.cell_count + 1, sizeof(Cell))
            and enlarge(<void**>&f.points, &f.point_room, f.point_count + MAX_POINTS, sizeof(int))):
        return False
    if 3 * (f.cell_count - f.first_cell) >= f.slot_count:
        free(f.slots)
        f.slot_count = max(1024, 4 * f.slot_count)
        f.slots = <int*>calloc(f.slot_count, sizeof(int))
        if f.slots == NULL:
            return False
        for c in range(f.first_cell, f.cell_count):
            slot_of(f, f.cells[c].table, f.points + f.cells[c].points,
                    2 * f.tables[f.cells[c].table].dimension)[0] = c
    return True


cdef inline bint going(Fill* f) noexcept nogil:
    f.full |= f.work > f.most_work
    return not f.full


cdef inline double around(const Fill* f, const Probe* probe, long start, long end) noexcept nogil:
    return (probe.weight * f.r.forward[start * f.states + probe.entry]
            * f.r.backward[end * f.states + probe.exit])


cdef inline void add_term(Fill* f, const Production* p, double value) noexcept nogil:
    """Add the production's term, with all its variables set, to its cell."""
    cdef const Table* table = &f.tables[p.table]
    cdef const int* v = f.variables
    cdef int points[MAX_POINTS]
    cdef long c, i, j = f.r.first_start, length = 0
    cdef double outside = 1
    f.work += 1
    for c in range(table.dimension):
        i = points[2 * c] = v[p.points[2 * c].variable] + p.points[2 * c].offset
        if i < j:
            return
        j = points[2 * c + 1] = v[p.points[2 * c + 1].variable] + p.points[2 * c + 1].offset
        if j > f.r.last_end or not table.lows[c] <= j - i <= table.highs[c]:
            return
        length += j - i
        outside *= around(f, &f.probes[p.table * MAX_DIMENSION + c], i, j)
    if not p.low <= length <= p.high or length > table.high:
        return
    if length == f.driver_length and p.table <= f.driver:
        return  # a step of a silent cycle, which the cycle's closure has summed
    outside *= f.outside[p.table * (f.longest + 1) + length]
    value *= f.weights[p.slot + length * p.stride]
    for c in range(p.leaf_count):
        i, j = site_of(f, p, c, 0), site_of(f, p, c, 1)
        if j < i or j - i >= (f.max_span if p.leaves[c].marked else f.longest):
            return
        value *= f.emissions[entry_of(&p.leaves[c], f.r.code, f.interval, i, j)] * f.r.factor[i]
        if p.leaves[c].paired:
            value *= f.r.factor[j]
    if value * outside > f.width * f.top:
        store(f, p, points, length, value, outside)


cdef inline long site_of(const Fill* f, const Production* p, long leaf, long side) noexcept nogil:
    return f.variables[p.sites[leaf][side].variable] + p.sites[leaf][side].offset


cdef void store(Fill* f, const Production* p, const int* points, long length, double value,
                double outside) noexcept nogil:
    cdef const Table* table = &f.tables[p.table]
    cdef long c
    if f.full or not make_room(f):
        f.full = True
        return
    cdef int* slot = slot_of(f, p.table, points, 2 * table.dimension)
    cdef int* waiting
    cdef Cell* cell
    if slot[0] < f.first_cell:
        slot[0] = f.cell_count
        cell = &f.cells[f.cell_count]
        waiting = &f.waiting[length * f.stage_size + p.table - f.first_table]
        cell.value, cell.outside, cell.table = 0, outside, p.table
        cell.points, cell.waiting, waiting[0] = f.point_count, waiting[0], f.cell_count
        for c in range(2 * table.dimension):
            f.points[f.point_count + c] = points[c]
        f.cell_count += 1
        f.point_count += 2 * table.dimension
        f.shortest_waiting = min(f.shortest_waiting, length)
        f.longest_waiting = max(f.longest_waiting, length)
    cell = &f.cells[slot[0]]
    if not f.best:
        cell.value += value
    elif value > cell.value:
        cell.value = value
        cell.children[0] = f.children[0] if p.operand_count > 0 else 0
        cell.children[1] = f.children[1] if p.operand_count > 1 else 0
        memset(cell.pairs, 0, sizeof(cell.pairs))
        for c in range(p.leaf_count):
            if p.leaves[c].marked:
                cell.pairs[c][0], cell.pairs[c][1] = site_of(f, p, c, 0), site_of(f, p, c, 1)
    f.top = max(f.top, cell.value * outside)


cdef void find_places(Fill* f, const Production* p) noexcept nogil:
    """List the plausible starts of each component that holds no operand."""
    cdef long k, c, i, j, size, stop
    cdef double most
    for k in range(p.free_count):
        c, most = p.free[k], 0
        size = p.points[2 * c + 1].offset
        stop, f.place_counts[k] = f.r.last_end - size + 1, 0
        for i in range(f.r.first_start, stop):
            f.chances[i] = around(f, &f.probes[p.table * MAX_DIMENSION + c], i, i + size)
            for j in range(i, i + size):
                f.chances[i] *= f.r.scale[j]
            most = max(most, f.chances[i])
        for i in range(f.r.first_start, stop):
            if f.chances[i] > most * f.width * EXPECTED:
                f.places[k * (f.r.n + 1) + f.place_counts[k]] = i
                f.place_counts[k] += 1


cdef void place_free(Fill* f, const Production* p, long k, double value) noexcept nogil:
    cdef long at
    for at in range(f.place_counts[k]):
        f.variables[FREE + k] = f.places[k * (f.r.n + 1) + at]
        if k + 1 == p.free_count:
            add_term(f, p, value)
        elif going(f):
            place_free(f, p, k + 1, value)


cdef inline void complete(Fill* f, const Production* p, double value) noexcept nogil:
    """Add the terms that have the operands' variables as they are, if the operands meet."""
    cdef long k
    for k in range(p.link_count):
        if f.variables[p.links[k].end] + p.links[k].gap != f.variables[p.links[k].start]:
            return
    if p.free_count:
        place_free(f, p, 0, value)
    else:
        add_term(f, p, value)


cdef inline void bind(Fill* f, long side, long index) noexcept nogil:
    cdef const Cell* cell = &f.cells[index]
    cdef long k
    f.children[side] = index
    for k in range(f.tables[cell.table].dimension):
        memcpy(&f.variables[side * MAX_POINTS + 2 * k], &f.points[cell.points + 2 * k], 8)


cdef inline const Link* joint(const Production* p) noexcept nogil:
    """A link between the two operands, if there is one."""
    cdef long k
    for k in range(p.link_count):
        if p.links[k].end // MAX_POINTS != p.links[k].start // MAX_POINTS:
            return &p.links[k]
    return NULL


cdef void pass_up(Fill* f, long index, long side, long cell) noexcept nogil:
    """Use a cell as one operand of a production, with each finished cell of the other."""
    cdef const Production* p = &f.all[index]
    cdef double value = f.cells[cell].value
    bind(f, side, cell)
    if p.operand_count == 1:
        complete(f, p, value)
        return
    cdef const Link* link = joint(p)
    cdef long at = 0
    if link != NULL:
        at = (f.variables[link.end] + link.gap if link.end // MAX_POINTS == side
              else f.variables[link.start] - link.gap)
    at = f.heads[f.ports[2 * index + 1 - side] * (f.r.n + 1) + at] if 0 <= at <= f.r.n else 0
    while at and going(f):
        f.work += 1
        bind(f, 1 - side, f.entries[at].cell)
        complete(f, p, value * f.cells[f.entries[at].cell].value)
        at = f.entries[at].next


cdef inline bint comes_first(const Fill* f, const Production* p) noexcept nogil:
    return ((p.operand_count < 1 or p.operands[0] < f.first_table)
            and (p.operand_count < 2 or p.operands[1] < f.first_table))


cdef inline double expected_merit(const Fill* f, const Production* p) noexcept nogil:
    """That of the operands' best cells. One that falls short of the automaton lowers it."""
    if p.operand_count < 2:
        return f.tops[p.operands[0]] if p.operand_count else 0
    cdef double a = f.tops[p.operands[0]], b = f.tops[p.operands[1]]
    return max(a, b) * min(a, b, 1)


cdef class Beam:
    """`stages` lists where each ends. `probes[table]` has (entry, exit, weight) by component."""

    cdef Productions plan
    cdef Automaton automaton
    cdef const double[:, ::1] outside
    cdef Probe* probes
    cdef int[::1] stages, ports, port_points, port_stops, uses, use_stops
    cdef long largest_stage

    def __cinit__(self, Productions plan not None, stages, Automaton automaton not None, probes,
                  const double[:, ::1] outside not None):
        cdef long t, c, k, side, states = automaton.graph.states
        cdef const Production* p
        cdef const Link* link
        self.plan, self.automaton, self.outside = plan, automaton, outside
        if (outside.shape[0], outside.shape[1]) != (plan.table_count, plan.longest + 1):
            raise ValueError("there must be an outside value for each table and length")
        self.stages = np.array([0, *stages], np.int32)
        for k in range(1, self.stages.shape[0]):
            within(self.stages[k], self.stages[k - 1] + 1, plan.table_count + 1)
            self.largest_stage = max(self.largest_stage, self.stages[k] - self.stages[k - 1])
        self.probes = <Probe*>zeroed(plan.table_count * MAX_DIMENSION, sizeof(Probe))
        for t in range(plan.table_count):
            for c, (entry, exit, weight) in zip(range(MAX_DIMENSION), probes[t]):
                self.probes[t * MAX_DIMENSION + c] = Probe(
                    within(entry, 0, states), within(exit, 0, states), weight)
        stage_of = np.searchsorted(self.stages, np.arange(plan.table_count), "right").tolist()
        wanted, uses = {}, []
        for k in range(plan.count):
            p = &plan.all[k]
            link = joint(p)
            for side in range(p.operand_count):
                if stage_of[p.operands[side]] >= stage_of[p.table]:
                    within(stage_of[p.operands[side]], 0, stage_of[p.table] + 1)
                    uses.append((p.operands[side], 2 * k + side))
                if p.operand_count == 2:
                    c = -1 if link == NULL else (
                        link.end if link.end // MAX_POINTS == side else link.start) % MAX_POINTS
                    wanted[2 * k + side] = p.operands[side], c
        ports = sorted(set(wanted.values()))
        numbers = {port: number for number, port in enumerate(ports)}
        self.ports = np.array([numbers.get(wanted.get(k), 0) for k in range(2 * plan.count + 1)], "i")
        self.port_points, self.port_stops = grouped(ports, plan.table_count)
        self.uses, self.use_stops = grouped(sorted(uses), plan.table_count)

    def __dealloc__(self):
        free(self.probes)

    def fill(self, const int[::1] codes not None, const double[::1] factors not None,
             const double[::1] weights not None, starts, ends, double width, bint best,
             long most_work):
        """The root's cells as (start, end, log value), the pairs of the `best` one, and the work.

        `starts` and `ends` are inclusive bounds. Terms are kept down to `width` times the best.
        None if the work or the cells are too many, or a value is out of range.
        """
        cdef Productions plan = self.plan
        cdef Fill f
        cdef fenv_t caller
        cdef long n = within(codes.shape[0], 1, factors.shape[0] + 1), row = n + 1
        memset(&f, 0, sizeof(f))
        within(plan.slot_count, 0, weights.shape[0] + 1)
        check_codes(codes, plan.code_count)
        f.r.n, f.r.last_end = n, within(ends[1], 0, row)
        f.r.first_start, f.r.last_start, f.r.first_end = within(starts[0], 0, row), starts[1], ends[0]
        f.tables, f.all, f.probes = plan.tables, plan.all, self.probes
        f.ports, f.weights, f.emissions = &self.ports[0], &weights[0], &plan.emissions[0]
        f.outside, f.interval = &self.outside[0, 0], &plan.interval[0]
        f.longest, f.max_span = plan.longest, min(plan.max_span, plan.longest)
        f.states = self.automaton.graph.states
        f.best, f.width, f.cell_count, f.entry_count = best, width, 1, 1  # 0 ends a list
        f.most_work = most_work
        cdef int* numbers = NULL
        cdef double* reals = <double*>zeroed(row * (2 * f.states + 3) + plan.table_count, 8)
        try:
            numbers = <int*>zeroed(n + 2 + plan.table_count + (plan.longest + 1) * self.largest_stage
                                   + row * (MAX_DIMENSION + self.port_points.shape[0]), sizeof(int))
            f.r.forward, f.r.backward = reals, reals + row * f.states
            f.r.factor = f.r.backward + row * f.states
            f.r.scale, f.chances, f.tops = f.r.factor + row, f.r.factor + 2 * row, f.r.factor + 3 * row
            f.r.code, f.finished = numbers + 1, numbers + n + 2
            f.waiting = f.finished + plan.table_count
            f.places = f.waiting + (plan.longest + 1) * self.largest_stage
            f.heads = f.places + row * MAX_DIMENSION
            f.r.code[-1] = f.r.code[n] = plan.code_count - 1
            memcpy(f.r.code, &codes[0], n * sizeof(int))
            memcpy(f.r.factor, &factors[0], n * sizeof(double))
            with nogil:
                enter_mode(&caller, False)
                if forward_backward(&self.automaton.graph, &f.r):
                    self.fill_stages(&f)
                fesetenv(&caller)
            return None if f.full else self.results(&f)
        finally:
            free(reals)
            free(numbers)
            free(f.cells)
            free(f.points)
            free(f.entries)
            free(f.slots)

    cdef void fill_stages(self, Fill* f) noexcept nogil:
        cdef long stage, stop, t, length, cell
        cdef int* waiting
        for stage in range(self.stages.shape[0] - 1):
            f.first_table, stop = self.stages[stage], self.stages[stage + 1]
            f.stage_size, f.first_cell = stop - f.first_table, f.cell_count
            f.driver = f.driver_length = f.longest_waiting = -1
            f.shortest_waiting = f.longest
            self.start_stage(f)
            length = f.shortest_waiting
            while length <= f.longest_waiting:
                for t in range(f.first_table, stop):
                    waiting = &f.waiting[length * f.stage_size + t - f.first_table]
                    cell, waiting[0], f.driver, f.driver_length = waiting[0], 0, t, length
                    while cell and going(f):
                        self.finish(f, t, cell)
                        cell = f.cells[cell].waiting
                length += 1
            if f.full or not isfinite(f.top):
                f.full = True
                return

    cdef void start_stage(self, Fill* f) noexcept nogil:
        """Add the terms whose operands all lie in earlier stages."""
        cdef long k, cell, first = 0, stop = 0
        cdef const Production* p
        for k in range(f.first_table, f.first_table + f.stage_size):
            if f.tables[k].stop:
                first, stop = first if stop else f.tables[k].first, f.tables[k].stop
        f.top = 0
        for k in range(first, stop):
            if comes_first(f, &f.all[k]):
                f.top = max(f.top, EXPECTED * expected_merit(f, &f.all[k]))
        f.top = f.top or EXPECTED
        for k in range(first, stop):
            p = &f.all[k]
            if comes_first(f, p):
                find_places(f, p)
                if not p.operand_count:
                    complete(f, p, 1)
                cell = f.finished[p.operands[0]] if p.operand_count else 0
                while cell and going(f):
                    pass_up(f, k, 0, cell)
                    cell = f.cells[cell].sibling

    cdef void finish(self, Fill* f, long t, long cell) noexcept nogil:
        cdef double merit = f.cells[cell].value * f.cells[cell].outside
        cdef long k, at
        cdef int* head
        if not merit > f.width * f.top:
            return
        f.tops[t] = max(f.tops[t], merit)
        for k in range(self.use_stops[t], self.use_stops[t + 1]):
            find_places(f, &f.all[self.uses[k] // 2])
            pass_up(f, self.uses[k] // 2, self.uses[k] % 2, cell)
        f.cells[cell].sibling, f.finished[t] = f.finished[t], cell
        for k in range(self.port_stops[t], self.port_stops[t + 1]):
            if not enlarge(<void**>&f.entries, &f.entry_room, f.entry_count + 1, sizeof(Entry)):
                f.full = True
                return
            at = f.points[f.cells[cell].points + self.port_points[k]] if self.port_points[k] >= 0 else 0
            head = &f.heads[k * (f.r.n + 1) + at]
            f.entries[f.entry_count], head[0] = Entry(cell, head[0]), f.entry_count
            f.entry_count += 1

    cdef results(self, Fill* f):
        cdef long i, j, k, cell = f.finished[self.plan.root], top = 0
        cdef double* before = f.chances
        before[f.r.first_start] = 0
        for i in range(f.r.first_start, f.r.last_end if cell else 0):
            before[i + 1] = before[i] + log(f.r.scale[i])
        found, pairs = [], []
        while cell:
            i, j = f.points[f.cells[cell].points], f.points[f.cells[cell].points + 1]
            if i <= f.r.last_start and j >= f.r.first_end:
                found.append((i, j, log(f.cells[cell].value) - before[j] + before[i]))
                top = cell if not top or f.cells[cell].value > f.cells[top].value else top
            cell = f.cells[cell].sibling
        below = [top] if f.best and top else []
        while below:
            cell = below.pop()
            for k in range(2):
                if f.cells[cell].children[k]:
                    below.append(f.cells[cell].children[k])
                if f.cells[cell].pairs[k][1]:
                    pairs.append((f.cells[cell].pairs[k][0], f.cells[cell].pairs[k][1]))
        return np.array(found, np.float64).reshape(-1, 3), sorted(pairs), f.work


cdef tuple grouped(list entries, long count):
    """The values of sorted (key, value) pairs, and where those of each key begin."""
    keys = np.array([key for key, _ in entries], np.int32)
    values = np.array([value for _, value in entries] + [0], np.int32)
    return values, np.searchsorted(keys, np.arange(count + 1)).astype(np.int32)

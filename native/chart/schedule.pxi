# A plan, its numbers and its kernels, in the form that native code reads.

cdef inline bint varies(Node* node) noexcept nogil:
    """Whether a table of one component has several lengths, by its zone."""
    return node.zone[1 * 4 + 2] > -node.zone[2 * 4 + 1]


cdef class Schedule:
    """A plan as arrays. `leaves` has (given, emission, marked, watched) for each leaf's table.

    `recycled` tables take over the cells of those that are no longer needed, so that only the
    root can be read afterwards.
    """

    cdef Node* nodes
    cdef Term* terms
    cdef Piece* pieces
    cdef Stage* stages
    cdef long* zones
    cdef long* least  # each node's least total length
    cdef int* opens  # the cycle that a node is an open table of, or helps to solve; or -1
    cdef int* users  # the terms that use each node, from first_user[node]
    cdef int* first_user
    cdef int* last_stage  # the last stage that reads each node
    cdef int node_count, term_count, stage_count, part_count, root
    cdef long code_count, max_span
    cdef bint recycled, windowed, outer, by_length

    def __cinit__(self, plan, dict leaves, long code_count, long max_span, bint recycled):
        cdef list steps = plan.steps
        self.node_count, self.term_count = len(plan.tables), len(steps)
        self.stage_count, self.root = len(plan.stages), plan.root
        self.code_count, self.max_span, self.recycled = code_count, max_span, recycled
        self.windowed = plan.windowed
        self.nodes = <Node*>checked(calloc(self.node_count + 1, sizeof(Node)))
        self.terms = <Term*>checked(calloc(self.term_count + 1, sizeof(Term)))
        self.stages = <Stage*>checked(calloc(self.stage_count + 1, sizeof(Stage)))
        self.least = <long*>checked(calloc(self.node_count + 1, sizeof(long)))
        self.opens = <int*>checked(calloc(self.node_count + 1, sizeof(int)))
        self.last_stage = <int*>checked(calloc(self.node_count + 1, sizeof(int)))
        self.first_user = <int*>checked(calloc(self.node_count + 2, sizeof(int)))
        self.users = <int*>checked(calloc(2 * self.term_count + 1, sizeof(int)))
        self.read_terms(steps)
        self.read_nodes(plan.tables, leaves)
        self.read_stages(plan.stages, plan.striped())
        self.find_pairing()
        self.find_summed()

    def __dealloc__(self):
        free(self.nodes)
        free(self.terms)
        free(self.pieces)
        free(self.stages)
        free(self.zones)
        free(self.least)
        free(self.opens)
        free(self.users)
        free(self.first_user)
        free(self.last_stage)

    cdef read_terms(self, list steps):
        cdef long index, count = 0
        cdef Term* term
        for step in steps:
            for pieces in step.term.pattern:
                count += len(pieces)
        cdef Piece* piece = <Piece*>checked(calloc(count + 1, sizeof(Piece)))
        self.pieces = piece
        for index in range(self.term_count):
            term, step = &self.terms[index], steps[index]
            term.form, term.node, term.slot, term.stride = step.form, step.term.node, step.slot, step.stride
            operands = step.term.operands + (-1, -1)
            term.a, term.b, term.pieces = operands[0], operands[1], piece
            term.sliding = step.sliding
            term.low, term.high = step.term.total
            for target, pieces in enumerate(step.term.pattern):
                for operand, component in pieces:
                    piece.operand, piece.component, piece.target = operand, component, target
                    piece += 1
            term.piece_count = piece - term.pieces
        for index in range(2 * self.term_count):
            if self.operand(index) >= 0:
                self.first_user[self.operand(index) + 2] += 1
        for index in range(self.node_count):
            self.first_user[index + 2] += self.first_user[index + 1]
        for index in range(2 * self.term_count):
            if self.operand(index) >= 0:
                self.users[self.first_user[self.operand(index) + 1]] = index // 2
                self.first_user[self.operand(index) + 1] += 1

    cdef inline int operand(self, long index) noexcept:
        return self.terms[index // 2].b if index % 2 else self.terms[index // 2].a

    cdef read_nodes(self, tuple tables, dict leaves):
        cdef long index, count = 0
        cdef Node* node
        cdef Term* terms = self.terms
        for table in tables:
            count += len(table.zone) * len(table.zone)
        cdef long* zone = <long*>checked(calloc(count + 1, sizeof(long)))
        self.zones = zone
        memset(self.opens, -1, self.node_count * sizeof(int))
        for index in range(self.node_count):
            node, table = &self.nodes[index], tables[index]
            node.kind, node.dimension = table.node.kind, table.node.dimension
            node.source, node.cycle = table.source, table.cycle
            node.wide, node.nullable = table.wide, table.nullable
            node.terms, node.term_count, node.zone = terms, len(table.steps), zone
            for count in range(node.term_count):
                if terms.sliding >= 0:
                    node.growing |= 1 << terms.sliding
                terms += 1
            for bounds in table.zone:
                for bound in bounds:
                    zone[0] = bound
                    zone += 1
            if node.kind != SUM:
                node.given, node.emission, node.marked, node.watched = leaves[index]
                self.outer |= node.given == OUTER
                self.by_length |= node.given == BY_LENGTH
            if node.cycle >= 0:
                self.opens[node.source] = node.cycle
            self.least[index] = table.total[0]
            self.part_count += node.dimension
        # The tables that solve a large cycle carry outside values to the open ones.
        for index in range(self.node_count):
            node = &self.nodes[index]
            if node.cycle < 0 and node.term_count and node.terms.a >= 0 and self.opens[node.terms.a] >= 0:
                self.opens[index] = self.opens[node.terms.a]

    cdef read_stages(self, tuple stages, list striped):
        cdef long s, index, k
        cdef Stage* stage
        cdef Node* node
        for s in range(self.stage_count):
            stage = &self.stages[s]
            stage.begin, stage.end = stages[s].start, stages[s].stop
            stage.striped = striped[s] and not self.recycled
            for index in range(stage.begin, stage.end):
                node = &self.nodes[index]
                stage.cyclic |= node.cycle >= 0
                stage.wide |= node.wide
                node.striped = stage.striped
                self.last_stage[index] = s
                for k in range(2 * (node.terms - self.terms), 2 * (node.terms - self.terms + node.term_count)):
                    if self.operand(k) >= 0:
                        self.last_stage[self.operand(k)] = s
                        self.nodes[self.operand(k)].banded |= node.wide or node.dimension > 1
                        self.nodes[self.operand(k)].exported |= not stage.striped
        for s in range(self.stage_count):
            for index in range(self.stages[s].begin, self.stages[s].end):
                self.nodes[index].exported &= self.stages[s].striped

    cdef void find_summed(self) noexcept:
        cdef long index
        cdef Term* term
        for index in range(self.term_count):
            term = &self.terms[index]
            term.summed = term.form == SPLIT and varies(&self.nodes[term.a]) and varies(&self.nodes[term.b])

    cdef long slots(self, long longest) noexcept:
        """How many weights the terms can read, in spans up to `longest`."""
        cdef long index, count = 1
        for index in range(self.term_count):
            count = greater(count, self.terms[index].slot + longest * self.terms[index].stride + 1)
        return count

    cdef long entries(self, long intervals) noexcept:
        """How many emissions the leaves can read."""
        cdef long index, count = 0, size
        cdef Node* leaf
        for index in range(self.node_count):
            leaf = &self.nodes[index]
            if leaf.kind == SUM or leaf.given == EXACT:
                continue
            size = self.code_count * (1 if leaf.kind == SINGLE and leaf.given == PLAIN else self.code_count)
            size *= size if leaf.given == OUTER else intervals if leaf.given == BY_LENGTH else 1
            count = greater(count, leaf.emission + size)
        return count

    cdef find_pairing(self):
        """Tables that can hold a marked pair, and both operands of one that is wide."""
        cdef long index, k
        cdef Node* node
        found = [index for index in range(self.node_count) if self.nodes[index].marked]
        while found:
            index = found.pop()
            if not self.nodes[index].pairing:
                self.nodes[index].pairing = True
                for k in range(self.first_user[index], self.first_user[index + 1]):
                    found.append(self.terms[self.users[k]].node)
        found = [index for index in range(self.node_count) if self.nodes[index].pairing]
        while found:
            node = &self.nodes[found.pop()]
            for k in (node.terms.a, node.terms.b) if node.wide else ():
                if not self.nodes[k].pairing:
                    self.nodes[k].pairing = True
                    found.append(k)


cdef class Numbers:
    """Weights, empty yields and emissions: as the kernels want them, and as float64 logarithms.

    Weights and intervals are for spans up to `longest`.
    """

    cdef Schedule schedule
    cdef object arrays
    cdef void* own[3]
    cdef double* logs[3]
    cdef int* interval
    cdef long cell_bytes, entries
    cdef readonly long longest
    cdef readonly object weights

    def __cinit__(self, Schedule schedule not None, tuple own, tuple logs, interval, long longest, weights):
        cdef int k
        cdef long lengths = len(interval), intervals = max(interval) + 1
        cdef long[3] sizes = [schedule.slots(longest), schedule.node_count, schedule.entries(intervals)]
        self.schedule, self.arrays = schedule, (own, logs, interval)
        self.longest, self.weights, self.cell_bytes = longest, weights, own[0].itemsize
        self.entries = sizes[EMISSIONS]
        for k in range(3):
            self.own[k] = items_of(own[k], b"f" if self.cell_bytes == 4 else b"d", self.cell_bytes, sizes[k], 0)
            self.logs[k] = doubles(logs[k], sizes[k])
        self.interval = ints_below(interval, longest + 1 if schedule.by_length else lengths, intervals)


cdef class Kernels:
    """The library's kernels for a semiring, and perhaps a grammar's `own` module to go with them."""

    cdef object library
    cdef Kernel fill, clear_outside, fill_outside
    cdef Refill refill
    cdef void* own_inside
    cdef void* own_outside
    cdef readonly object own
    cdef readonly int semiring
    cdef readonly long lanes, pad

    def __cinit__(self, library, int semiring, own=None):
        self.library, self.semiring, self.own = library, semiring, own
        if library.contract != CONTRACT or own is not None and own.contract != CONTRACT:
            raise ValueError("the module was built for another contract")
        self.fill = <Kernel><size_t>library.fill_address
        self.refill = <Refill><size_t>library.refill_address
        self.clear_outside = <Kernel><size_t>library.clear_address
        self.fill_outside = <Kernel><size_t>library.outside_address
        self.lanes, self.pad = library.lanes, library.pad
        if own is not None:
            self.own_inside = <void*><size_t>own.inside_address
            self.own_outside = <void*><size_t>own.outside_address

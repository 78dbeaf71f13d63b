# A plan as `infer/scan/productions.py` gives it.

cdef enum:
    MAX_POINTS = 2 * MAX_DIMENSION
    MAX_PIECES = MAX_POINTS + 4
    # A use of a production has these variables: the starts and ends of its first operand's
    # components, those of its second's, and the start of each component that has only residues.
    FREE = 2 * MAX_POINTS
    VARIABLES = FREE + MAX_DIMENSION

cdef struct Leaf:
    bint paired, marked
    # Its value is entry `offset` + the sum of each stride times a code, or an interval.
    long offset, first, second, left, right, interval

cdef struct Point:
    short variable, offset

cdef struct Link:  # variable `end` + `gap` == variable `start`
    short end, gap, start

cdef struct Piece:  # operands are 0 and 1, and leaves 2 and 3
    short operand, part, component

cdef struct Production:
    int table, operand_count, leaf_count, link_count, free_count, piece_count, residues
    int operands[2]
    long slot, stride, low, high
    Leaf leaves[2]
    Point sites[2][2]
    Point points[MAX_POINTS]
    Link links[MAX_POINTS]
    short free[MAX_DIMENSION]
    Piece pieces[MAX_PIECES]

cdef struct Table:
    int dimension, first, stop, low, high
    int lows[MAX_DIMENSION]
    int highs[MAX_DIMENSION]


cdef class Productions:
    """Tables, each after those that it needs over the same span, and their productions."""

    cdef Table* tables
    cdef Production* all
    cdef long table_count, count, root, longest, slot_count, code_count, letters, max_span
    cdef const double[::1] emissions
    cdef const int[::1] interval

    def __cinit__(self, lengths, productions, long root, const double[::1] emissions,
                  const int[::1] interval, long letters, long code_count, long max_span):
        cdef long t, c
        cdef Table* table
        self.table_count, self.count = len(lengths), len(productions)
        self.root = within(root, 0, self.table_count)
        self.longest = within(interval.shape[0] - 1, 1, 1 << 24)
        self.emissions, self.interval, self.max_span = emissions, np.array(interval), max_span
        self.code_count = within(code_count, 2, 1 << 24)
        self.letters = within(letters, 1, code_count)
        check_codes(self.interval, 1 << 24)
        self.tables = <Table*>zeroed(self.table_count, sizeof(Table))
        self.all = <Production*>zeroed(self.count, sizeof(Production))
        for t in range(self.table_count):
            table = &self.tables[t]
            table.dimension = within(len(lengths[t]), 1, MAX_DIMENSION + 1)
            for c in range(table.dimension):
                table.lows[c] = within(min(lengths[t][c][0], self.longest + 1), 0, 1 << 25)
                table.highs[c] = within(min(lengths[t][c][1], self.longest), 0, 1 << 25)
                table.low += table.lows[c]
                table.high = min(table.high + table.highs[c], self.longest)
        intervals = max(self.interval)
        for t in range(self.count):
            self.read(t, productions[t], intervals)

    def __dealloc__(self):
        free(self.tables)
        free(self.all)

    cdef void read(self, long index, given, long intervals) except *:
        cdef Production* p = &self.all[index]
        cdef Leaf* leaf
        cdef long k, last_code = self.code_count - 1
        p.table = within(given.table, self.all[index - 1].table if index else 0, self.table_count)
        if not self.tables[p.table].stop:
            self.tables[p.table].first = index
        self.tables[p.table].stop = index + 1
        p.slot, p.stride = within(given.slot, 0, 1 << 31), within(given.stride, 0, 1 << 31)
        self.slot_count = max(self.slot_count, p.slot + p.stride * self.longest + 1)
        p.low, p.high = given.total
        p.operand_count = within(len(given.operands), 0, 3)
        p.leaf_count = within(len(given.leaves), 0, 3)
        for k in range(p.operand_count):
            p.operands[k] = within(given.operands[k], 0, self.table_count)
        for k in range(p.leaf_count):
            leaf, source = &p.leaves[k], given.leaves[k]
            leaf.paired, leaf.marked = source.paired, source.marked
            leaf.first, leaf.second, leaf.left, leaf.right, leaf.interval = [
                within(stride, 0, 1 << 31) for stride in source.strides]
            leaf.offset = within(source.offset, 0, self.emissions.shape[0] - leaf.interval
                * intervals - last_code * (leaf.first + leaf.second + leaf.left + leaf.right))
            p.residues += 1 + leaf.paired
        expected = [(k, c) for k in range(p.operand_count)
                    for c in range(self.tables[p.operands[k]].dimension)]
        expected += [(2 + k, c) for k in range(p.leaf_count) for c in range(1 + p.leaves[k].paired)]
        if (sorted([piece for pieces in given.pattern for piece in pieces]) != expected
                or len(given.pattern) != self.tables[p.table].dimension):
            raise ValueError("a pattern must fill its table, and use each piece once")
        for k, pieces in enumerate(given.pattern):
            place(p, k, pieces)


cdef void place(Production* p, short component, pieces) except *:
    """Say where a component's ends and residues lie, in terms of the variables."""
    cdef short operand, part, start
    cdef Point here = Point(FREE + p.free_count, 0)
    cdef bint anchored = False
    for before, (operand, part) in enumerate(pieces):
        if operand < 2:
            here = Point(operand * MAX_POINTS + 2 * part, -before)
            break
    else:
        p.free[p.free_count] = component
        p.free_count += 1
    p.points[2 * component] = here
    for operand, part in pieces:
        p.pieces[p.piece_count] = Piece(operand, part, component)
        p.piece_count += 1
        if operand >= 2:
            p.sites[operand - 2][1] = here
            if part == 0:
                p.sites[operand - 2][0] = here
            here.offset += 1
            continue
        start = operand * MAX_POINTS + 2 * part
        if anchored:
            p.links[p.link_count] = Link(here.variable, here.offset, start)
            p.link_count += 1
        anchored, here = True, Point(start + 1, 0)
    p.points[2 * component + 1] = here


cdef inline long entry_of(const Leaf* leaf, const int* code, const int* interval, long i,
                          long j) noexcept nogil:
    """Where the leaf's value for residues i and j is. `code` has one more at either end."""
    return (leaf.offset + code[i] * leaf.first + code[j] * leaf.second + code[i - 1] * leaf.left
            + code[j + 1] * leaf.right + (interval[j - i + 1] * leaf.interval if leaf.interval else 0))

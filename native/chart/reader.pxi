# Reading a filled chart.

cdef class Reader(Scored):
    """A chart, for one thread at a time: `prepare` it, `fill` it, and read it."""

    def growth(self):
        """How fast the scaled values grow for each residue, in the longest rows still in range."""
        cdef Chart* c = self.c
        cdef long l = c.n, index, i
        cdef Node* node
        cdef double most, value
        self.require(False)
        while l > 0:
            most = 0
            for index in range(c.node_count):
                node = &c.nodes[index]
                if node.dimension == 1 and holds(node, l) and not node.transient:
                    for i in range(row_begin(node, l), row_end(node, l)):
                        value = (<double*>c.cells)[node.origin + l * node.stride + i]
                        if not value <= most:
                            most = INFINITY if isnan(value) else value
            if 1e-280 < most < 1e280:
                return log(most) / l
            l -= 1 + l // 8
        return 0.0

    def above(self, long first, long last, floors):
        """(start, length, log value) as float64 bytes, of the root's cells that reach their floor."""
        cdef Chart* c = self.c
        cdef Node* root = &c.nodes[c.root]
        cdef double* floor = doubles(floors, root.high + 1)
        cdef double* hit
        cdef double least, value
        cdef long l, i, base
        cdef bint failed = False
        cdef List* hits = &self.tracer.options
        self.require_whole(False)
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

    def suspects(self, long first, long last, floors):
        """The least range of starts outside which a chart of bounds is below the floors."""
        cdef Node* root = &self.c.nodes[self.c.root]
        cdef double* floor = doubles(floors, root.high + 1)
        cdef float* cells
        cdef float least
        cdef long l, i, begin = last, end = first
        self.require_whole(False)
        with nogil:
            for l in range(root.low, root.high + 1):
                least, cells = <float>(0.999999 * exp(floor[l]) - 1e-37), <float*>self.c.cells + root.origin + l * root.stride
                for i in range(greater(first, row_begin(root, l)), lesser(last, row_end(root, l))):
                    if not cells[i] < least:
                        begin, end = lesser(begin, i), greater(end, i + 1)
        return begin, end

    def add_spans(self, int index, spans):
        """Add a table's expected uses over each span that is not empty to an (n + 1)^2 array."""
        cdef Node* node = self.table(index)
        cdef double* out = output_doubles(spans, (self.c.n + 1) * (self.c.n + 1))
        cdef long l, i, cell
        self.require_whole(True)
        for l in range(greater(node.low, 1), node.high + 1):
            for i in range(row_begin(node, l), row_end(node, l)):
                cell = node.origin + l * node.stride + i
                out[i * (self.c.n + 2) + l] += mass(&self.view, stored(&self.view, cell), cell)

    def add_empty_uses(self, empty_uses):
        """Add how often each table is empty, as the root or the operand of a cell that is not."""
        cdef double* out = output_doubles(empty_uses, self.c.node_count)
        cdef long sizes[MAX_DIMENSION]
        cdef long index, cell, begin, end
        cdef Block block
        cdef Node* node
        self.require_whole(True)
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
        self.require_whole(False)
        if len(spans) != self.table(index).dimension:
            raise ValueError("a cell has one span for each component")
        cell.node, cell.length = index, 0
        for k in range(len(spans)):
            cell.start[k], cell.size[k] = spans[k][0], spans[k][1] - spans[k][0]
            cell.length += cell.size[k]
        return contains(self.c, cell)

    def uses(self, int index, spans):
        """The expected uses of one cell; of an empty one, as `add_empty_uses` counts them."""
        cdef Cell cell
        self.require_whole(True)
        return self.cell_uses(&cell) if self.read_cell(&cell, index, spans) else 0.0

    def likely_cells(self, int index, double least):
        """The spans of a table's cells that are not empty, and are used at least so often."""
        cdef Node* node = self.table(index)
        cdef long points[2 * MAX_DIMENSION + 2]  # 0, and then the two ends of each span
        cdef long last[2 * MAX_DIMENSION + 2]
        cdef int width = 2 * node.dimension + 2, at = 0, k
        cdef Cell cell
        self.require_whole(True)
        found = []
        cell.node, points[0], last[0] = index, 0, 0
        while at >= 0:
            if points[at] > last[at]:
                PyErr_CheckSignals()
                at -= 1
            elif at < width - 2:
                at += 1
                points[at], last[at] = points[at - 1], self.c.n
                for k in range(at):
                    points[at] = greater(points[at], points[k] - node.zone[at * width + k])
                    last[at] = lesser(last[at], points[k] + node.zone[k * width + at])
                continue
            else:
                cell.length = 0
                for k in range(node.dimension):
                    cell.start[k], cell.size[k] = points[2 * k + 1], points[2 * k + 2] - points[2 * k + 1]
                    cell.length += cell.size[k]
                if cell.length and contains(self.c, &cell) and self.cell_uses(&cell) >= least:
                    found.append(tuple([(points[2 * k + 1], points[2 * k + 2]) for k in range(node.dimension)]))
            if at >= 0:
                points[at] += 1
        return found

    cdef double cell_uses(self, Cell* cell) noexcept:
        return mass(&self.view, cell_value(&self.view, cell), cell_index(&self.c.nodes[cell.node], cell.start, cell.size))

    def edges(self, int index, spans, bint silent=False):
        """For each edge of a cell: its term, its share of the cell's value, and its operands.

        With `silent`, the terms are left out whose two operands both have to yield something.
        """
        cdef Edges e
        cdef int k, j
        cdef Cell* cell
        found = []
        if not self.read_cell(&e.cell, index, spans):
            return found
        cdef double total = cell_value(&self.view, &e.cell)
        restart(self.c, &e)
        while total > -INFINITY and next_edge(&self.view, &e):
            if silent and e.term.b >= 0 and not (self.c.nodes[e.term.a].nullable or self.c.nodes[e.term.b].nullable):
                e.term, e.begun = e.term + 1, False
            elif edge_value(&self.view, &e) > -INFINITY:
                operands = []
                for k in range(2):
                    cell = &e.operands[k]
                    if cell.node >= 0:
                        operands.append((cell.node, tuple([
                            (cell.start[j], cell.start[j] + cell.size[j])
                            for j in range(self.c.nodes[cell.node].dimension)])))
                found.append((e.term - self.terms, exp(edge_value(&self.view, &e) - total), operands))
        return found

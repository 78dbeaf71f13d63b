# Saving memory in a long sequence. A table whose spans can be anywhere is a triangle, so two share
# a square. Those that are read only a few starts away are transient: see kernels/strips.pyx.j2.

cdef enum:
    LONG_SEQUENCE = 1024  # below this, tables are small and whole ones are quicker
    MANY_ROWS = 64
    OUTSIDE_STRIP = 128  # the order of outside's sums depends on it, so the threads must not


cdef inline bint is_large(Node* node) noexcept nogil:
    return node.stored and node.striped and node.high - node.low >= MANY_ROWS


cdef bint choose_transient(Chart* c, int* opens, bint allowed) noexcept nogil:
    """Mark the transient tables, if they are so many that it pays to fill them twice."""
    cdef long s, index, k, large = 0, transient = 0
    cdef Node* node
    cdef Term* term
    for index in range(c.node_count):
        c.nodes[index].halo = 0
    for index in range(c.node_count if allowed else 0):
        for k in range(c.nodes[index].term_count if c.nodes[index].live else 0):
            term = &c.nodes[index].terms[k]
            if term.live and term.form in (SPLIT, WRAP):
                node = &c.nodes[term.b]
                node.halo = greater(node.halo, 1 if term.form == WRAP else c.nodes[term.a].high)
    for s in range(c.stage_count):
        for index in range(c.stages[s].begin, c.stages[s].end):
            node = &c.nodes[index]
            node.transient = allowed and is_large(node) and node.halo <= MAX_HALO and not (
                node.wide or node.banded or node.exported or index == c.root or node.cycle >= 0
                or opens[index] >= 0)
            large += is_large(node)
            transient += node.transient
    allowed = 2 * transient > large
    for s in range(c.stage_count):
        c.stages[s].transient = False
        for index in range(c.stages[s].begin, c.stages[s].end):
            c.nodes[index].transient &= allowed
            c.stages[s].transient |= c.nodes[index].transient
    return allowed


cdef double arrange_transient(Chart* c, long size, long threads, double total) noexcept nogil:
    """Place the borders and each thread's strip from cell `total` on, and return the new total."""
    cdef long index, line = 64 // size
    cdef double first = total
    cdef Node* node
    c.border_width = c.border_rows = 0
    for index in range(c.node_count):
        node = &c.nodes[index]
        if node.transient:
            node.stride = (round_up(c.strip + node.halo + c.pad, line) // line | 1) * line
            node.home = <long>total - node.low * node.stride
            total += round_up((node.high - node.low + 1) * node.stride, ALIGNMENT)
            node.border = c.border_width
            c.border_width += node.halo
            c.border_rows = greater(c.border_rows, node.high + 1)
    c.buffer = <long>(total - first)
    total += (threads - 1) * (total - first)
    c.borders = <long>total
    return total + ALIGNMENT * ceil((c.n // c.strip + 1.0) * c.border_rows * c.border_width / ALIGNMENT)


cdef inline bint is_triangle(Chart* c, Node* node) noexcept nogil:
    return (c.n >= LONG_SEQUENCE and node.stored and node.striped and not node.transient
            and 2 * (node.high - node.low) > c.n)


cdef double arrange_triangles(Chart* c, long size, double total) noexcept nogil:
    """Place them in squares from cell `total` on, and return the new total.

    Row l of a square's first table is followed by row n - l of its second. The second's rows are
    not aligned, so the operands of wide products go first.
    """
    cdef long index, count = 0, placed = 0, line = 64 // size
    cdef long stride = (round_up(c.n + 2 + 4 * c.pad, line) // line | 1) * line
    cdef double square = ALIGNMENT * ceil(((c.n + 1.0) * stride + 2 * c.pad) / ALIGNMENT)
    cdef bint banded
    cdef Node* node
    for index in range(c.node_count):
        count += is_triangle(c, &c.nodes[index])
    cdef long squares = (count + 1) // 2
    if total + squares * square > 1e17:
        return total + squares * square
    for banded in (True, False):
        for index in range(c.node_count):
            node = &c.nodes[index]
            if not is_triangle(c, node) or node.banded != banded:
                continue
            node.origin = <long>(total + placed % squares * square) + round_up(c.pad, ALIGNMENT)
            node.stride = stride
            if placed >= squares:
                node.origin += c.n * stride + 1 + 2 * c.pad
                node.stride = 1 - stride
            placed += 1
    return total + squares * square + (round_up(c.pad, ALIGNMENT) if count else 0)

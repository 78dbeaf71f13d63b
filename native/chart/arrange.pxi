# Bounds and addresses of the tables for one sequence. Sizes are doubles, which cannot overflow.

cdef enum:
    ALIGNMENT = 16  # cells
    EXACT_BLOCKS = 1 << 18  # a tuple with more sets of lengths is first sized from a sample


cdef inline long round_up(long count, long unit) noexcept nogil:
    return (count + unit - 1) // unit * unit


cdef void bound_node(Node* node, long least, long n) noexcept nogil:
    """Read the node's bounds for n residues off its zone."""
    cdef long width = 2 * node.dimension + 2, end = width - 1, k, p, q
    cdef long* zone = node.zone
    cdef Part* part
    node.live = -zone[end * width] <= n <= zone[end]
    node.low = node.high = 0
    for k in range(node.dimension):
        part, p, q = &node.parts[k], 1 + 2 * k, 2 + 2 * k
        part.first = greater(-zone[p * width], n - zone[p * width + end])
        part.last = lesser(zone[p], n + zone[end * width + p])
        part.first_end = greater(-zone[q * width], n - zone[q * width + end])
        part.last_end = lesser(zone[q], n + zone[end * width + q])
        part.low = greater(-zone[q * width + p], part.first_end - part.last)
        part.high = lesser(zone[p * width + q], part.last_end - part.first)
        node.live &= part.low <= part.high
        node.low += part.low
        node.high += part.high
    node.low = greater(node.low, least)
    node.high = lesser(node.high, lesser(zone[width + end - 1], part.last_end - node.parts.first))
    node.live &= node.low <= node.high


cdef void prune(Chart* c, Schedule schedule, Term* terms, char* present, int* scratch) noexcept:
    """Leave live only what can match, given the lengths and which codes are `present`."""
    cdef int* missing = scratch
    cdef int* found = scratch + schedule.term_count
    cdef int* queue = found + c.node_count
    cdef int index, k, count = 0, done = 0
    cdef Node* node
    cdef Term* term
    for index in range(c.node_count):
        node = &c.nodes[index]
        found[index] = node.live and (node.nullable or node.kind != SUM) and not (
            node.given == EXACT and present != NULL and not present[node.emission])
        if found[index]:
            queue[count] = index
            count += 1
    for index in range(schedule.term_count):
        term = &terms[index]
        missing[index] = (term.a >= 0) + (term.b >= 0)
        term.live = missing[index] == 0
    while done < count:
        for k in range(schedule.first_user[queue[done]], schedule.first_user[queue[done] + 1]):
            index = schedule.users[k]
            missing[index] -= 1
            term = &terms[index]
            term.live = missing[index] == 0
            if term.live and not found[term.node] and c.nodes[term.node].live:
                found[term.node] = True
                queue[count] = term.node
                count += 1
        done += 1
    for index in range(c.node_count):
        if not found[index]:
            c.nodes[index].live, c.nodes[index].low, c.nodes[index].high = False, 1, 0


cdef bint tiles_pay(long n, long cell_bytes) noexcept nogil:
    """They do once tables outgrow the second-level cache."""
    return n >= (650 if cell_bytes == 4 else 500)


cdef long strip_size(long n, long threads) noexcept nogil:
    """Wide enough that few vectors lie on an edge, while every thread has a few."""
    cdef long strip = 256
    while threads > 1 and strip > 64 and 8 * threads * strip > n >= 256:
        strip //= 2
    return strip


cdef void bound_stages(Chart* c) noexcept nogil:
    cdef long s, index
    cdef Stage* stage
    for s in range(c.stage_count):
        stage = &c.stages[s]
        stage.low, stage.high = c.n + 1, -1
        for index in range(stage.begin, stage.end):
            if c.nodes[index].live and c.nodes[index].kind != CLOSING:
                stage.low = lesser(stage.low, c.nodes[index].low)
                stage.high = greater(stage.high, c.nodes[index].high)


cdef double arrange_rows(Chart* c, Node* node, long size) noexcept nogil:
    """Set the stride and origin of a table of one component, as if it began at cell 0."""
    cdef Part* part = node.parts
    cdef long width = 1 + lesser(lesser(part.last - part.first, part.last_end - part.first_end),
                                 part.last_end - node.low - part.first)
    cdef long line = 64 // size
    # A row may begin one start before the last; an odd number of lines spreads rows over the cache.
    node.stride = (round_up(width + c.pad + 1, line) // line | 1) * line
    node.origin = round_up(c.pad, ALIGNMENT) - node.low * node.stride - row_begin(node, node.low)
    return (node.high - node.low + 1.0) * node.stride + round_up(c.pad, ALIGNMENT)


cdef double block_count(Node* node) noexcept nogil:
    cdef double count = 1
    cdef int k
    for k in range(node.dimension):
        count *= node.parts[k].high - node.parts[k].low + 1
    return count


cdef double arrange_blocks(Chart* c, Node* node, long lanes, long base, bint sample) noexcept nogil:
    """Fill in `node.blocks` from cell `base` on, and return the cells used; or just estimate them."""
    cdef long size[MAX_DIMENSION]
    cdef long step[MAX_DIMENSION]
    cdef long* block
    cdef Block b
    cdef int k, last = node.dimension - 1
    cdef long total, width, begin, start
    cdef double cells = 0, rows, share = 1
    cdef long samples = <long>pow(EXACT_BLOCKS / 4.0, 1.0 / node.dimension)
    for k in range(node.dimension):
        step[k] = 1 + (node.parts[k].high - node.parts[k].low) // samples if sample else 1
        size[k] = node.parts[k].low + step[k] // 2
        share *= step[k]
    while True:
        total = 0
        for k in range(node.dimension):
            total += size[k]
        if holds(node, total) and bound_block(node, size, &b):
            width, begin, start = c.n + 1, b.first[0], 0
            for k in range(node.dimension):
                width = lesser(width, b.last[k] - b.first[k] + 1)
                if k > 0:
                    start += size[k - 1] + b.gap_low[k]
                    begin = greater(begin, b.first[k] - start)
            rows = round_up(width + lanes + GAP_ROWS, lanes)
            block = NULL if sample else block_of(node, size)
            start = 0
            for k in range(last, 0, -1):
                if block != NULL:
                    block[k] = <long>rows
                    start += b.gap_low[k] * block[k]
                rows *= b.gap_high[k] - b.gap_low[k] + 1
            if block != NULL:
                block[0] = base + <long>cells - start - begin
            cells += rows
        k = last
        while k >= 0 and size[k] + step[k] > node.parts[k].high:
            size[k] = node.parts[k].low + step[k] // 2
            k -= 1
        if k < 0:
            return cells * share
        size[k] += step[k]


ctypedef struct Stretch:  # cells that are taken until a stage has been filled
    long begin, end, stage


cdef long reuse(List* taken, long cells, long stage, long until) noexcept nogil:
    """The first free run of `cells` at `stage`, or -1. `taken` is in order of address."""
    cdef Stretch* stretches = <Stretch*>taken.items
    cdef long k, kept = 0, begin = ALIGNMENT
    for k in range(taken.count):
        if stretches[k].stage >= stage:
            stretches[kept] = stretches[k]
            kept += 1
    taken.count = kept
    if append(taken, 1, sizeof(Stretch)) == NULL:
        return -1
    stretches, k = <Stretch*>taken.items, 0
    while k < kept and stretches[k].begin - begin < cells:
        begin = stretches[k].end
        k += 1
    while kept > k:
        stretches[kept] = stretches[kept - 1]
        kept -= 1
    stretches[k].begin, stretches[k].end, stretches[k].stage = begin, begin + cells, until
    return begin

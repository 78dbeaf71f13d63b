# Finding cells, emissions and the divisions of a tuple. Only the library includes this.

ctypedef struct Division:  # a way to share each component's length among its pieces
    int count
    int target[MAX_PIECES]
    long size[MAX_PIECES]
    long low[MAX_PIECES]
    long high[MAX_PIECES]
    long later_low[MAX_PIECES]
    long later_high[MAX_PIECES]
    long left[MAX_PIECES]

ctypedef struct Block:  # the starts and gaps of a tuple with given lengths; gap k ends at component k
    long first[MAX_DIMENSION]
    long last[MAX_DIMENSION]
    long gap_low[MAX_DIMENSION]
    long gap_high[MAX_DIMENSION]


cdef inline long panel_stride(Chart* c) noexcept nogil:
    return (c.n // TILE + 1) * TILE * TILE + 16


cdef inline long cell_index(Node* node, long* start, long* size) noexcept nogil:
    if node.dimension == 1:
        return node.origin + size[0] * node.stride + start[0]
    cdef long* block = block_of(node, size)
    cdef long index = block[0] + start[0]
    cdef int k
    for k in range(1, node.dimension):
        index += (start[k] - start[k - 1] - size[k - 1]) * block[k]
    return index


cdef inline long* block_of(Node* node, long* size) noexcept nogil:
    cdef long index = 0
    cdef int k
    for k in range(node.dimension):
        index = index * (node.parts[k].high - node.parts[k].low + 1) + size[k] - node.parts[k].low
    return node.blocks + index * node.dimension


cdef inline long single_entry(Chart* c, Node* leaf, long p) noexcept nogil:
    cdef long entry = leaf.emission + c.code[p]
    if leaf.given == LEFT:
        return entry + c.opening[p - 1]
    return entry + c.opening[p + 1] if leaf.given == RIGHT else entry


cdef inline long pair_table(Chart* c, Node* leaf, long span) noexcept nogil:
    if leaf.given == BY_LENGTH:
        return leaf.emission + c.interval[span] * c.code_count * c.code_count
    return leaf.emission


cdef inline long pair_entry(Chart* c, Node* leaf, long p, long q) noexcept nogil:
    if leaf.given == OUTER:
        return leaf.emission + c.outer_opening[p] + c.outer_closing[q]
    return pair_table(c, leaf, q - p + 1) + c.opening[p] + c.code[q]


cdef bint divide_term(Chart* c, Term* term, long* lengths, Division* d) noexcept nogil:
    """Set `d` to the first way to share `lengths` among the term's pieces, if there is one."""
    cdef int k
    cdef Piece* piece
    cdef Part* part
    d.count = term.piece_count
    for k in range(d.count):
        piece = &term.pieces[k]
        part = &c.nodes[term.b if piece.operand else term.a].parts[piece.component]
        d.target[k], d.low[k], d.high[k] = piece.target, part.low, part.high
    return first_division(d, lengths, c.nodes[term.node].dimension)


cdef bint first_division(Division* d, long* lengths, int dimension) noexcept nogil:
    cdef int k = d.count - 1, target
    cdef long low, high
    for target in range(dimension - 1, -1, -1):
        low = high = 0
        while k >= 0 and d.target[k] == target:
            d.later_low[k], d.later_high[k], d.left[k] = low, high, lengths[target]
            low += d.low[k]
            high += d.high[k]
            k -= 1
        if not low <= lengths[target] <= high:
            return False
    restart_division(d, 0)
    return True


cdef inline void restart_division(Division* d, int first) noexcept nogil:
    cdef int k
    for k in range(first, d.count):
        if k > 0 and d.target[k] == d.target[k - 1]:
            d.left[k] = d.left[k - 1] - d.size[k - 1]
        d.size[k] = greater(d.low[k], d.left[k] - d.later_high[k])


cdef inline bint next_division(Division* d) noexcept nogil:
    cdef int k
    for k in range(d.count - 2, -1, -1):
        if d.size[k] < lesser(d.high[k], d.left[k] - d.later_low[k]):
            d.size[k] += 1
            restart_division(d, k + 1)
            return True
    return False


cdef long furthest(Node* node, long* size, int a, int b) noexcept nogil:
    """The most that the start of component b can exceed that of component a."""
    cdef long width = 2 * node.dimension + 2
    cdef long* of_start = node.zone + (1 + 2 * a) * width + 1 + 2 * b
    cdef long* of_end = of_start + width
    return lesser(lesser(of_start[0], of_start[1] - size[b]),
                  lesser(of_end[0], of_end[1] - size[b]) + size[a])


cdef bint bound_block(Node* node, long* size, Block* b) noexcept nogil:
    """Fill in `b` for the given lengths. False if the node has no cell with them."""
    cdef int k
    cdef long near[MAX_DIMENSION]
    cdef long far[MAX_DIMENSION]
    for k in range(node.dimension):
        b.first[k] = greater(node.parts[k].first, node.parts[k].first_end - size[k])
        b.last[k] = lesser(node.parts[k].last, node.parts[k].last_end - size[k])
        if k > 0:
            near[k], far[k] = -furthest(node, size, k, k - 1), furthest(node, size, k - 1, k)
            b.first[k] = greater(b.first[k], b.first[k - 1] + near[k])
            b.last[k] = lesser(b.last[k], b.last[k - 1] + far[k])
    for k in range(node.dimension - 1, 0, -1):
        b.first[k - 1] = greater(b.first[k - 1], b.first[k] - far[k])
        b.last[k - 1] = lesser(b.last[k - 1], b.last[k] - near[k])
        b.gap_low[k] = greater(near[k], b.first[k] - b.last[k - 1]) - size[k - 1]
        b.gap_high[k] = lesser(far[k], b.last[k] - b.first[k - 1]) - size[k - 1]
        if b.gap_low[k] > b.gap_high[k] or b.first[k] > b.last[k]:
            return False
    return b.first[0] <= b.last[0]

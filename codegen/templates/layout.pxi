# The chart: a plan's tables laid out for one sequence. Kernels fill it and the runtime reads it.
#
# A table holds one row for each shape (the lengths of its components and the gaps between them),
# and a row holds one cell for each start. Vectors run along rows. After each row come `pad` cells
# that kernels keep finite, so that a row's last vector needs no mask.

cdef enum:
    MAX_DIMENSION = 12
    MAX_PIECES = 2 * MAX_DIMENSION
    GAP_ROWS = 4  # rows of a tuple that are summed together, all as far as the longest
    TILE = 16  # the side of a square of a blocked product

cdef enum:  # a node's kind
    SUM, SINGLE, PAIR, CLOSING

cdef enum:  # a term's form
    UNIT, SPLIT, WRAP, GENERAL

cdef enum:  # what selects an emission table's row; an EXACT terminal has no table
    PLAIN, LEFT, RIGHT, OUTER, BY_LENGTH, EXACT

cdef enum:  # what a kernel reports
    UNDERFLOWED = 1
    OVERFLOWED = 2
    STOPPED = 4
    NO_MEMORY = 8

ctypedef struct Part:  # inclusive bounds on one component, for this sequence
    long low, high
    long first, last
    long first_end, last_end

ctypedef struct Piece:  # a component of an operand, and the component that it goes into
    int operand, component, target

ctypedef struct Term:
    int form, node, a, b  # a missing operand is -1
    bint live
    int piece_count
    int sliding  # the component of a pair that a string is attached to, and so their first piece; or -1
    Piece* pieces
    long slot, stride
    long low, high

ctypedef struct Node:
    long low, high  # the total length, for this sequence
    long origin, stride  # one component: the cell for (l, i) is origin + l * stride + i
    Term* terms
    Part* parts
    int term_count, kind, dimension, source, cycle
    bint live, wide, nullable
    int growing  # a bit for each component that has a sliding term
    bint stored
    bint pairing  # whether the pairs' probabilities depend on its outside values
    bint wanted  # whether its outside values are worked out
    bint banded  # read several rows at a time, by a wide product or a tuple
    bint exported  # from a striped stage to one that is not
    bint far  # whether a wide product is long enough for tiles
    long* zone
    long* blocks  # tuples: for each set of lengths, an origin and a stride for each gap
    long begin, end  # all its cells
    long panels  # where a wide product packs its operands
    int given
    bint marked, watched
    long emission

ctypedef struct Stage:
    int begin, end
    bint striped, cyclic, wide
    long low, high

ctypedef struct Chart:
    Node* nodes
    Stage* stages
    int node_count, stage_count, root
    long n, pad, strip, max_span
    bint tiled, specialised, upward
    void* cells
    long mirror  # from an inside value to its outside value
    void* weights
    void* empty
    void* emissions
    int* interval
    long code_count
    bint four_codes  # whether the sequence has only the first four
    int* code  # these and the factors run from -1 to n + pad
    int* opening  # a pair's entry is opening[p] + code[q]
    int* outer_opening  # or, given its neighbours, outer_opening[p] + outer_closing[q]
    int* outer_closing
    int* tag  # NULL, or a pair needs tag[p] == tag[q]
    bint uniform  # whether all residues have the same factor
    void* unpaired_factor
    void* opening_factor
    void* closing_factor
    long next_strip, status
    long* progress
    int (*interrupted)(Chart*) noexcept nogil
    double* pairs  # NULL, or the posterior of (p, q) is added at p * pair_stride + q
    long pair_stride
    double* counts  # NULL, or expected counts, laid out as the weights and emissions are
    double* emission_counts
    double* emitted

ctypedef void (*Kernel)(Chart*, bint lead) noexcept nogil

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


cdef inline long lesser(long a, long b) noexcept nogil:
    return a if a < b else b


cdef inline long greater(long a, long b) noexcept nogil:
    return a if a > b else b


cdef inline bint holds(Node* node, long length) noexcept nogil:
    return node.low <= length <= node.high


cdef inline bint applies(Term* term, long length) noexcept nogil:
    return term.live and term.low <= length <= term.high


cdef inline long row_begin(Node* node, long length) noexcept nogil:
    return greater(node.parts.first, node.parts.first_end - length)


cdef inline long row_end(Node* node, long length) noexcept nogil:
    return lesser(node.parts.last, node.parts.last_end - length) + 1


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

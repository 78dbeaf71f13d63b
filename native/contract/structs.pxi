# The chart: a plan's tables laid out for one sequence. Kernels fill it and the runtime reads it.
#
# A table holds one row for each shape (the lengths of its components and the gaps between them),
# and a row holds one cell for each start. Vectors run along rows. After each row come `pad` cells
# that kernels keep finite, so that a row's last vector needs no mask.

include "constants.pxi"

cdef enum:
    MAX_PIECES = 2 * MAX_DIMENSION
    GAP_ROWS = 4  # rows of a tuple that are summed together, all as far as the longest
    MAX_HALO = 32  # starts that a transient table may be read to the right
    TILE = 16  # the side of a square of a blocked product

ctypedef struct Part:  # inclusive bounds on one component, for this sequence
    long low, high
    long first, last
    long first_end, last_end

ctypedef struct Piece:  # a component of an operand, and the component that it goes into
    int operand, component, target

ctypedef struct Score:  # a factor on each cell of a table, at length * score_stride + start
    long rows  # longer cells have none; a pair's length is the stretch that it closes
    void* own  # as the semiring has them
    double* logs
    double* uses  # NULL, or where a leaf's expected uses are added

ctypedef struct Term:
    int form, node, a, b  # a missing operand is -1
    bint live
    bint summed  # a split whose operands both have several lengths
    int piece_count
    int sliding  # the component of a pair that a string is attached to, and so their first piece; or -1
    Piece* pieces
    void* factors  # NULL, or a unit term's factor in each cell, laid out as a `Score`'s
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
    bint striped
    bint transient  # kept for one strip at a time, as kernels/strips.pyx.j2 explains
    long halo, border, home  # if so: its halo's width and place in a border, and its first origin
    long* zone
    long* blocks  # tuples: for each set of lengths, an origin and a stride for each gap
    long begin, end  # all its cells
    long panels  # where a wide product packs its operands
    int given
    bint marked, watched
    Score* score  # or NULL
    bint placed  # whether scores make its empty cells differ, so that they are summed as others are
    long emission

ctypedef struct Stage:
    int begin, end
    bint striped, cyclic, wide, transient
    long low, high

ctypedef struct Chart:
    Node* nodes
    Stage* stages
    int node_count, stage_count, root
    long n, pad, strip, max_span
    bint tiled, upward
    void* own_inside  # NULL, or a grammar's own loops for one stage: an `OwnStage`
    void* own_outside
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
    long score_stride
    bint transient  # whether any table is
    long buffer  # how far this thread's transient tables lie from the first thread's
    long resident, resident_length  # the strip that they hold, and how much of it
    long borders, border_width, border_rows
    Chart* shared  # each thread has a copy of the chart, but all use these two of the first
    long next_strip, status
    long* progress
    int (*interrupted)(Chart*) noexcept nogil
    double* pairs  # NULL, or the posterior of (p, q) is added at p * pair_stride + q
    long pair_stride
    double* counts  # NULL, or expected counts, laid out as the weights and emissions are
    double* emission_counts
    double* emitted

ctypedef void (*Kernel)(Chart*, bint lead) noexcept nogil
ctypedef void (*Refill)(Chart*, long start, long length) noexcept nogil


cdef inline long lesser(long a, long b) noexcept nogil:
    return a if a < b else b


cdef inline long greater(long a, long b) noexcept nogil:
    return a if a > b else b


cdef inline bint holds(Node* node, long length) noexcept nogil:
    return node.low <= length <= node.high


cdef inline bint applies(Term* term, long length) noexcept nogil:
    return term.live and term.low <= length <= term.high


cdef inline bint is_scored(Node* node, long length) noexcept nogil:
    return node.score != NULL and length < node.score.rows


cdef inline long row_begin(Node* node, long length) noexcept nogil:
    return greater(node.parts.first, node.parts.first_end - length)


cdef inline long row_end(Node* node, long length) noexcept nogil:
    return lesser(node.parts.last, node.parts.last_end - length) + 1

# A plan, its numbers and its batch kernel, in the form that a chart of lanes reads.

cdef extern from "lane_layout.h" nogil:
    enum:
        LANES_BAND, LANES_PAD
    ctypedef struct LaneTable:
        long low, high, first, last, first_end, last_end, entry, by_length
        const int* left
        const int* right
    ctypedef struct Lanes:
        long n, term_count
        void*** inside
        void*** outside
        void** paired
        void* spare
        const void* weights
        const void* emissions
        const int* intervals
    ctypedef void (*LaneKernel)(Lanes*) noexcept nogil
    bint holds(void*, long)
    long first_start(void*, long)
    long stop_start(void*, long)
    long first_split(void*, void*, long)
    long stop_split(void*, void*, long)

ctypedef struct Shape:  # see `infer.engine.lanes.Shape`
    int kind, given, cycle, first_term, stop_term
    bint marked, every_start, banded, wanted
    long low, high, depth
    long zone[4][4]

ctypedef struct Term:
    int form, a, b  # a missing operand is -1


cdef class LanePlan:
    """`module` is the batch kernel that was generated from the same plan."""

    cdef object module
    cdef LaneKernel fill_best, fill_inside, fill_outside
    cdef Shape* shapes
    cdef Term* terms
    cdef long table_count, term_count, root
    cdef bint outer
    cdef readonly long cell_bytes

    def __cinit__(self, module, list shapes, list terms, long root):
        cdef long index
        cdef Shape* s
        self.module, self.cell_bytes, self.root = module, module.cell_bytes, root
        self.fill_best = <LaneKernel><size_t>module.addresses[0]
        self.fill_inside = <LaneKernel><size_t>module.addresses[1]
        self.fill_outside = <LaneKernel><size_t>module.addresses[2]
        self.table_count, self.term_count = len(shapes), len(terms)
        self.shapes = <Shape*>checked(calloc(len(shapes), sizeof(Shape)))
        self.terms = <Term*>checked(calloc(len(terms), sizeof(Term)))
        for index, shape in enumerate(shapes):
            s = &self.shapes[index]
            s.kind, s.given, s.cycle, s.marked = shape.kind, shape.given, shape.cycle, shape.marked
            s.first_term, s.stop_term = shape.terms.start, shape.terms.stop
            s.every_start, s.banded, s.wanted = shape.every_start, shape.banded, shape.wanted
            s.low, s.high, s.depth = shape.low, shape.high, shape.depth
            if not s.every_start:
                s.zone = shape.zone
            self.outer |= s.given == OUTER
        for index, term in enumerate(terms):
            self.terms[index].form, self.terms[index].a, self.terms[index].b = term

    def __dealloc__(self):
        free(self.shapes)
        free(self.terms)


cdef class LaneNumbers:
    """Weights by length and term, empty yields by table, and emissions over a few codes.

    They are logarithms for the `best` parse. `codes` renumbers a batch's codes, and its last is
    that of no residue. Each residue's emission has been given the factor exp(`scale`) in `scaled`.
    """

    cdef const double[:, ::1] weights
    cdef const double[::1] empty, emissions, scaled
    cdef const float[:, ::1] rounded_weights
    cdef const float[::1] rounded_scaled
    cdef const long[::1] entries
    cdef const int[::1] intervals, codes
    cdef long code_count
    cdef double scale
    cdef bint best
    cdef readonly long longest

    def __cinit__(self, LanePlan plan, bint best, weights, empty, emissions, scaled, entries, intervals,
                  codes, double scale):
        cdef long index, size, rows = max(intervals) + 1
        cdef Shape* shape
        self.best, self.weights, self.empty, self.emissions = best, weights, empty, emissions
        self.entries, self.intervals, self.codes, self.scale = entries, intervals, codes, scale
        self.longest, self.code_count = len(weights) - 1, codes[len(codes) - 1] + 1
        if best:
            self.rounded_weights, self.rounded_scaled = weights.astype("float32"), scaled
        else:
            self.scaled = scaled
        fits = (self.weights.shape[1] == plan.term_count and len(intervals) == len(weights)
                and len(empty) == len(entries) == plan.table_count and len(scaled) == len(emissions)
                and min(intervals) >= 0 <= codes.min() and codes.max() < self.code_count)
        for index in range(plan.table_count if fits else 0):
            shape = &plan.shapes[index]
            size = 4 if shape.given == OUTER else 1 if shape.kind == SINGLE and shape.given == PLAIN else 2
            size = <object>self.code_count ** <object>size * (rows if shape.given == BY_LENGTH else 1)
            fits &= shape.kind == SUM or 0 <= entries[index] <= len(emissions) - size < 1 << 31
        if not fits:
            raise ValueError("the numbers do not fit the plan")

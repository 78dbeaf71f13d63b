# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Prefix probabilities, one word at a time. infer/prefix/rules.py explains the rules.

inside[h, j, A] is the weight of A yielding words h to j. forward[h, A] is the weight of all that
surrounds an A that starts at word h: the words before it on the left, and anything on the right.

    inside[h, j]  = unit closure of    A += w * inside[h, k, B] * inside[k, j, C]
    forward[j]    = corner closure of  C += w * forward[h, A] * inside[h, j, B]
    prefix[j + 1] = sum over A of forward[j, A] * weight of A -> word j

for each rule A -> B C of weight w. A word's weights are divided by its probability given the words
before it, which keeps the values near 1.
"""

from libc.math cimport INFINITY, exp, fabs, log, log1p
from libc.stdlib cimport free, malloc, realloc

cdef extern from "<fenv.h>" nogil:
    int FE_UNDERFLOW, FE_OVERFLOW
    int feclearexcept(int)
    int fetestexcept(int)

# Functions that take a `Semiring` are compiled once for plain weights and once for logarithms.
ctypedef struct Plain:
    char unused
ctypedef struct Logs:
    char unused
ctypedef fused Semiring:
    Plain
    Logs

ctypedef struct Link:
    int target, source
    double weight

ctypedef struct Entry:
    int start, node
    double value


cdef inline double zero(Semiring* s) noexcept nogil:
    return 0.0 if Semiring is Plain else -INFINITY

cdef inline double times(Semiring* s, double a, double b) noexcept nogil:
    return a * b if Semiring is Plain else a + b

cdef inline double plus(Semiring* s, double a, double b) noexcept nogil:
    if Semiring is Plain:
        return a + b
    elif a == -INFINITY or b == -INFINITY:
        return max(a, b)
    else:
        return max(a, b) + log1p(exp(-fabs(a - b)))


cdef void* checked(void* memory) except NULL:
    if memory == NULL:
        raise MemoryError
    return memory


cdef class Links:
    """A list of (target, source, weight) over `size` nodes, checked and copied."""

    cdef Link* links
    cdef long count, size

    def __cinit__(
        self,
        long size,
        const int[::1] targets not None,
        const int[::1] sources not None,
        const double[::1] weights not None,
    ):
        cdef long at
        self.count, self.size = len(weights), size
        if not len(targets) == len(sources) == self.count:
            raise ValueError("the arrays differ in length")
        self.links = <Link*>checked(malloc((self.count + 1) * sizeof(Link)))
        for at in range(self.count):
            if not (0 <= targets[at] < size and 0 <= sources[at] < size):
                raise ValueError("a node is out of range")
            self.links[at] = Link(targets[at], sources[at], weights[at])

    def __dealloc__(self):
        free(self.links)


cdef class Rules:
    """`binary` has (A, C, w) for each A -> B C, and those of B start at `first[B]`."""

    cdef Links binary, units, corners
    cdef long* first
    cdef long size
    cdef bint logs

    def __cinit__(
        self,
        const int[::1] first not None,
        Links binary not None,
        Links units not None,
        Links corners not None,
        bint logs,
    ):
        cdef long at
        self.binary, self.units, self.corners, self.logs = binary, units, corners, logs
        self.size = len(first) - 1
        if not 0 < self.size == binary.size == units.size == corners.size:
            raise ValueError("the numbers of nodes differ")
        self.first = <long*>checked(malloc(len(first) * sizeof(long)))
        for at in range(len(first)):
            if not (first[at - 1] if at else 0) <= first[at] <= binary.count:
                raise ValueError("a rule is out of range")
            self.first[at] = first[at]

    def __dealloc__(self):
        free(self.first)


cdef class Chart:
    """The state after some of at most `longest` words. Node 0 is the start symbol.

    If `lost`, a plain value went out of range, and the results are not to be trusted.
    """

    cdef Rules rules
    cdef double* forward  # [start, node]
    cdef double* inside  # [start, node], for the spans that end at the last word
    cdef char* filled  # which rows of `inside` hold anything
    cdef Entry* entries  # the inside values that can be a left child, by the end of their span
    cdef long* ends  # where the entries for each end begin
    cdef long words, longest, capacity
    cdef bint busy
    cdef readonly bint lost

    def __cinit__(self, Rules rules not None, long longest):
        if not 0 <= longest < 1 << 28:
            raise ValueError("the length is out of range")
        self.rules, self.longest = rules, longest
        self.forward = <double*>checked(malloc((longest + 1) * rules.size * sizeof(double)))
        self.inside = <double*>checked(malloc((longest + 1) * rules.size * sizeof(double)))
        self.filled = <char*>checked(malloc(longest + 1))
        self.ends = <long*>checked(malloc((longest + 2) * sizeof(long)))
        self.ends[0] = self.ends[1] = 0

    def __dealloc__(self):
        free(self.forward)
        free(self.inside)
        free(self.filled)
        free(self.entries)
        free(self.ends)

    @property
    def entry_bytes(self):
        return self.ends[self.words + 1] * sizeof(Entry)

    def read(self, Links word not None):
        """The log probability of the next word, given those before. It has (A, _, w) for A -> word."""
        cdef double result
        cdef long room = self.ends[self.words + 1] + (self.words + 1) * self.rules.size
        if self.words == self.longest or word.size != self.rules.size or self.busy:
            raise ValueError("the word does not fit the chart")
        if room > self.capacity:
            self.entries = <Entry*>checked(realloc(self.entries, 2 * room * sizeof(Entry)))
            self.capacity = 2 * room
        self.busy = True
        with nogil:
            if self.rules.logs:
                result = read_word(<Logs*>NULL, self, word)
            else:
                feclearexcept(FE_UNDERFLOW | FE_OVERFLOW)
                result = log(read_word(<Plain*>NULL, self, word))
                self.lost |= fetestexcept(FE_UNDERFLOW | FE_OVERFLOW) != 0
        self.busy = False
        return result

    def end(self):
        """The log probability that the sequence ends here, given one or more words."""
        if not self.words or not self.filled[0]:
            return -INFINITY
        return self.inside[0] if self.rules.logs else log(self.inside[0])


cdef double read_word(Semiring* s, Chart chart, Links word) noexcept nogil:
    cdef long j = chart.words, size = chart.rules.size, at, k
    cdef double* forward = chart.forward + j * size
    cdef double* row = chart.inside + j * size
    cdef double total = zero(s), scaled
    cdef Link link
    predict(s, chart, forward)
    for at in range(word.count):
        link = word.links[at]
        total = plus(s, total, times(s, forward[link.target], link.weight))
    for k in range(j + 1):
        chart.filled[k] = False
    if total == zero(s):
        return total
    clear(s, row, size)
    chart.filled[j] = True
    for at in range(word.count):
        link = word.links[at]
        scaled = link.weight / total if Semiring is Plain else link.weight - total
        row[link.target] = plus(s, row[link.target], scaled)
    chart.words += 1
    chart.ends[j + 2] = chart.ends[j + 1]
    for k in range(j, -1, -1):
        if chart.filled[k] and finish(s, chart, k):
            complete(s, chart, k)
    return total


cdef void predict(Semiring* s, Chart chart, double* forward) noexcept nogil:
    """Fill `forward`, the row of the next word."""
    cdef long size = chart.rules.size, at, r
    cdef long* first = chart.rules.first
    cdef Link* binary = chart.rules.binary.links
    cdef double* above
    cdef Entry entry
    cdef double value
    clear(s, forward, size)
    if chart.words == 0:
        forward[0] = 1.0 if Semiring is Plain else 0.0
    for at in range(chart.ends[chart.words], chart.ends[chart.words + 1]):
        entry = chart.entries[at]
        above = chart.forward + entry.start * size
        for r in range(first[entry.node], first[entry.node + 1]):
            value = times(s, times(s, above[binary[r].target], entry.value), binary[r].weight)
            forward[binary[r].source] = plus(s, forward[binary[r].source], value)
    close(s, chart.rules.corners.links, chart.rules.corners.count, forward)


cdef bint finish(Semiring* s, Chart chart, long start) noexcept nogil:
    """Close the span from `start` to the last word. False if nothing can stand there."""
    cdef long size = chart.rules.size, node, count = chart.ends[chart.words + 1]
    cdef long* first = chart.rules.first
    cdef double* row = chart.inside + start * size
    cdef double* forward = chart.forward + start * size
    cdef bint found = False
    close(s, chart.rules.units.links, chart.rules.units.count, row)
    for node in range(size):
        if row[node] == zero(s):
            continue
        if forward[node] == zero(s):
            row[node] = zero(s)
            continue
        found = True
        if first[node] < first[node + 1]:
            chart.entries[count] = Entry(start, node, row[node])
            count += 1
    chart.ends[chart.words + 1] = count
    return found


cdef void complete(Semiring* s, Chart chart, long split) noexcept nogil:
    """Join the span from `split` to the last word to each span that ends at `split`."""
    cdef long size = chart.rules.size, at, r
    cdef long* first = chart.rules.first
    cdef Link* binary = chart.rules.binary.links
    cdef double* right = chart.inside + split * size
    cdef double* row
    cdef Entry entry
    cdef double value
    for at in range(chart.ends[split], chart.ends[split + 1]):
        entry = chart.entries[at]
        row = chart.inside + entry.start * size
        if not chart.filled[entry.start]:
            clear(s, row, size)
            chart.filled[entry.start] = True
        for r in range(first[entry.node], first[entry.node + 1]):
            value = times(s, times(s, right[binary[r].source], entry.value), binary[r].weight)
            row[binary[r].target] = plus(s, row[binary[r].target], value)


cdef inline void close(Semiring* s, Link* links, long count, double* row) noexcept nogil:
    cdef long at
    cdef double value
    for at in range(count):
        value = times(s, row[links[at].source], links[at].weight)
        row[links[at].target] = plus(s, row[links[at].target], value)


cdef inline void clear(Semiring* s, double* row, long size) noexcept nogil:
    cdef long node
    for node in range(size):
        row[node] = zero(s)

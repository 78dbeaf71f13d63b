# Sequences one after another, each on the vectors of a whole chart. This serves any grammar.

cdef extern from "Python.h":
    object PyMemoryView_FromMemory(char*, Py_ssize_t, int)
    const int PyBUF_WRITE


cdef view_of(List* stock, long size, str format):
    """The items as an array for a chart's methods. It must not outlive them."""
    return PyMemoryView_FromMemory(stock.items, stock.count * size, PyBUF_WRITE).cast(format)


cdef class Alone:
    """Does `task` for one thread."""

    cdef Batch batch
    cdef object codes
    cdef long max_span
    cdef Decoder decoder
    cdef List matrix, rows

    def __cinit__(self, Batch batch, int task, double gamma, long max_span):
        self.batch, self.max_span = batch, max_span
        self.decoder.task, self.decoder.gamma = task, gamma
        self.codes = view_of(&batch.codes, sizeof(int), "i")

    def __dealloc__(self):
        release_decoder(&self.decoder)
        release(&self.matrix)
        release(&self.rows)

    def run(self, const long[::1] indices, chart, kernels, numbers, double scale):
        """Returns how many it got through before `chart` lacked room, or `numbers` a length.

        One whose sums leave their range is left not done.
        """
        cdef long place, task = self.decoder.task
        cdef Item* item
        for place in range(indices.shape[0]):
            PyErr_CheckSignals()
            item = self.batch.item(indices[place])
            if item.length < 0:
                continue
            codes = self.codes[item.start:item.start + item.length]
            ready = chart.prepare(codes, kernels, numbers, scale, (None, None), task in (MEA, CENTROID), COMPACT)
            if ready is None:
                return place
            if not ready:
                item.log_prob = -INFINITY
            elif task in (STRUCTURE, PARSE):
                self.keep(item, chart.fill_best(1))
            elif not chart.fill(1, False):
                item.log_prob = <double>chart.total() - item.length * scale
                if task != TOTAL and item.log_prob > -INFINITY:
                    self.fold(item, chart)
        return indices.shape[0]

    cdef int keep(self, Item* item, derivation) except -1:
        cdef char* text = self.batch.text + item.start
        cdef long p, q
        cdef bytes choices
        if derivation is None:
            item.log_prob = -INFINITY
            return 0
        memset(text, c".", item.length)
        for p, q in <list?>derivation[1]:
            if not 0 <= p < q < item.length:
                raise ValueError("a pair is out of range")
            text[p], text[q] = c"(", c")"
        if self.decoder.task == PARSE:
            choices = derivation[2]
            memcpy(resize(&item.choices, len(choices) // sizeof(int), sizeof(int)), <char*>choices,
                   len(choices) // sizeof(int) * sizeof(int))
        item.log_prob, item.parsed = derivation[0], True
        return 0

    cdef int fold(self, Item* item, chart) except -1:
        cdef long n = item.length, span = lesser(n, self.max_span), l
        cdef long stride = n if span == n else span - 1
        cdef double* matrix = <double*>resize(&self.matrix, n * span + 1, sizeof(double))
        cdef Pairs pairs = Pairs(<double**>resize(&self.rows, span + 1, sizeof(double*)), 0, stride + 1, span, 1)
        memset(matrix, 0, n * span * sizeof(double))
        for l in range(1, span + 1):
            pairs.rows[l] = matrix + l - 1
        chart.clear_outside(True, True)
        view = view_of(&self.matrix, sizeof(double), "d")
        if not chart.fill_outside(view, stride, None, None, None) & OVERFLOWED:
            with nogil:
                item.parsed = decode(&self.decoder, &pairs, n, self.batch.text + item.start)
        if not item.parsed:
            item.log_prob = NAN
        return 0

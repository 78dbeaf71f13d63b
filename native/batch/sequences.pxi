# A batch: its sequences as codes, and what has been found for each.

cdef enum:
    NOT_A_CODE = 255

ctypedef struct Item:
    long start, length  # among all residues; the length is -1 if it cannot be encoded
    double log_prob  # NaN until it is done
    bint parsed
    List choices


cdef class Batch:
    """`byte_codes` encodes ASCII text, where it gives no 255. `encode` takes all else, or raises.

    Threads may work on it at once, each on other items.
    """

    cdef Item* items
    cdef List codes
    cdef char* text  # the structures, laid out as the codes are
    cdef bytearray seen
    cdef readonly long count

    def __cinit__(self, list sequences, const unsigned char[::1] byte_codes, encode, long code_count):
        cdef long index, residues = 0
        cdef Item* item
        if byte_codes.shape[0] != 256:
            raise ValueError("there must be a code for each byte")
        self.items = <Item*>checked(calloc(len(sequences) + 1, sizeof(Item)))
        self.count, self.seen = len(sequences), bytearray(greater(code_count, 256))
        sequences = sequences[:self.count]  # `encode` cannot change this copy
        for sequence in sequences:
            residues += len(<str>sequence) if type(sequence) is str else 0
        resize(&self.codes, residues, sizeof(int))  # so that they seldom move
        self.codes.count = 0
        for index, sequence in enumerate(sequences):
            item = &self.items[index]
            item.start, item.log_prob = self.codes.count, NAN
            text = sequence if type(sequence) is str else getattr(sequence, "sequence", sequence)
            if type(text) is not str or not self.add_text(item, text, &byte_codes[0]):
                self.codes.count, item.length = item.start, -1
                try:
                    self.add_codes(item, encode(sequence), code_count)
                except Exception:
                    pass  # it is raised again when the sequence is tried alone
        if any(self.seen[code_count:]):
            raise ValueError("a code is out of range")
        del self.seen[code_count:]
        self.text = <char*>checked(malloc(self.codes.count + 1))

    def __dealloc__(self):
        cdef long index
        for index in range(self.count):
            release(&self.items[index].choices)
        free(self.items)
        free(self.text)
        release(&self.codes)

    cdef bint add_text(self, Item* item, str text, const unsigned char* byte_codes) except -1:
        if not PyUnicode_IS_ASCII(text):
            return False
        cdef long n = len(text), p
        cdef unsigned char* letters = <unsigned char*>PyUnicode_DATA(text)
        cdef int* codes = <int*>checked(append(&self.codes, n, sizeof(int)))
        cdef char* seen = self.seen
        cdef int code
        for p in range(n):
            codes[p] = code = byte_codes[letters[p]]
            if code == NOT_A_CODE:
                return False
            seen[code] = True
        item.length = n
        return True

    cdef int add_codes(self, Item* item, const int[::1] given, long code_count) except -1:
        cdef long p
        cdef int* codes = <int*>checked(append(&self.codes, given.shape[0], sizeof(int)))
        for p in range(given.shape[0]):
            if not 0 <= given[p] < code_count:
                raise ValueError("a code is out of range")
            codes[p], self.seen[given[p]] = given[p], True
        item.length = given.shape[0]
        return 0

    cdef inline int* codes_of(self, Item* item) noexcept nogil:
        return <int*>self.codes.items + item.start

    cdef Item* item(self, long index) except NULL:
        if not 0 <= index < self.count:
            raise IndexError(index)
        return &self.items[index]

    @property
    def present(self):
        """A byte for each code, which is 1 if it may occur."""
        return bytes(self.seen)

    def read_largest(self, long[::1] codes):
        """The largest code of each sequence."""
        cdef long index, p, largest
        cdef Item* item
        for index in range(codes.shape[0]):
            item, largest = self.item(index), 0
            for p in range(item.length):
                largest = greater(largest, self.codes_of(item)[p])
            codes[index] = largest

    def read_lengths(self, long[::1] lengths):
        cdef long index
        for index in range(lengths.shape[0]):
            lengths[index] = self.item(index).length

    def read_log_probs(self, double[::1] log_probs):
        """NaN for a sequence that is not done."""
        cdef long index
        for index in range(log_probs.shape[0]):
            log_probs[index] = self.item(index).log_prob

    def codes_at(self, long index):
        """The bytes of a sequence's codes."""
        cdef Item* item = self.item(index)
        return (<char*>self.codes_of(item))[:greater(0, item.length) * sizeof(int)]

    def structures(self):
        """Dot-bracket text for each sequence, or None if no parse has been found."""
        cdef long index
        return [
            PyUnicode_DecodeASCII(self.text + self.items[index].start, self.items[index].length, NULL)
            if self.items[index].parsed else None
            for index in range(self.count)
        ]

    def pairs(self, long index):
        """The pairs of a sequence that has a parse, in order."""
        cdef Item* item = self.item(index)
        cdef long p, place
        cdef list found = [], unclosed = []
        for p in range(item.length if item.parsed else 0):
            if self.text[item.start + p] == c"(":
                unclosed.append(len(found))
                found.append(p)
            elif self.text[item.start + p] == c")":
                place = unclosed.pop()
                found[place] = found[place], p
        return found

    def choices(self, long index):
        """For each cell of a best parse, parents first: its term, its start and its length."""
        cdef List* choices = &self.item(index).choices
        return choices.items[:choices.count * sizeof(int)] if choices.count else b""

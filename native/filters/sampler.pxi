# The inside and outside recurrences with the residues summed out, so that a cell is only a length.

cdef struct Use:
    int production, table, length
    int children[2]
    int starts[MAX_DIMENSION]
    int sizes[MAX_DIMENSION]

cdef struct Site:
    const Leaf* leaf
    int partner


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """From 0 to below 1, by SplitMix64."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return ((z ^ (z >> 31)) >> 11) / 9007199254740992.0


cdef long choose(const double* weights, long count, uint64_t* state, double* log_q) noexcept nogil:
    """An index in proportion to its weight, or -1 if all are 0. Adds its log share to `log_q`."""
    cdef double total = 0, left
    cdef long k, chosen = -1
    for k in range(count):
        total += weights[k]
    left = total * uniform(state)
    for k in range(count):
        if weights[k] > 0:
            chosen = k
            left -= weights[k]
            if left < 0:
                break
    if chosen >= 0:
        log_q[0] += log(weights[chosen] / total)
    return chosen


def random_codes(const double[::1] frequencies, long count, uint64_t seed):
    """Independent letters, the same on every machine."""
    found = np.zeros(count, np.int32)
    cdef int[::1] codes = found
    cdef long p, k
    cdef double u, below
    for p in range(count):
        u, below = uniform(&seed), 0
        for k in range(frequencies.shape[0] - 1):
            below += frequencies[k]
            codes[p] += u >= below
    return found


cdef class Sampler:
    """Parses by length, where a production weighs its slot of `weights` times its `masses`.

    `inside[table, length]` is the weight of all that the table yields at that total length.
    """

    cdef Productions plan
    cdef const double[::1] weights, masses
    cdef double[:, ::1] z
    cdef readonly object inside

    def __cinit__(self, Productions plan not None, const double[::1] weights not None,
                  const double[::1] masses not None):
        within(plan.slot_count, 0, weights.shape[0] + 1)
        within(plan.count, 0, masses.shape[0] + 1)
        self.plan, self.weights, self.masses = plan, weights, masses
        self.z = self.inside = np.zeros((plan.table_count, plan.longest + 1))
        cdef long t, k, length
        cdef double total
        with nogil:
            for length in range(plan.longest + 1):
                for t in range(plan.table_count):
                    if plan.tables[t].low <= length <= plan.tables[t].high:
                        total = 0
                        for k in range(plan.tables[t].first, plan.tables[t].stop):
                            total += self.divide(k, length, NULL, NULL, 0)
                        self.z[t, length] = total

    cdef inline double part(self, long operand, long share, long table, long length) noexcept nogil:
        """A silent cycle is summed by its closure, so its own steps must not go round again."""
        return 0 if share == length and operand >= table else self.z[operand, share]

    cdef double divide(self, long index, long length, double* shares, double* outside,
                       double above) noexcept nogil:
        """The production's weight at this length, over all ways to divide it.

        Sets the weight of each of the first operand's `shares`, and passes the `outside` value
        `above` down to the operands, where those arrays are given.
        """
        cdef const Production* p = &self.plan.all[index]
        cdef long rest = length - p.residues, row = self.plan.longest + 1, x
        cdef long a = p.operands[0], b = p.operands[1], low = rest, high = rest
        if rest < 0 or not p.low <= length <= p.high:
            return 0
        cdef double weight = self.weights[p.slot + length * p.stride] * self.masses[index]
        cdef double total = 0, first, second = 1
        if p.operand_count == 0:
            return weight if rest == 0 else 0
        if p.operand_count == 2:
            low = max(self.plan.tables[a].low, rest - self.plan.tables[b].high)
            high = min(self.plan.tables[a].high, rest - self.plan.tables[b].low)
        for x in range(low, high + 1):
            first = self.part(a, x, p.table, length)
            if p.operand_count == 2:
                second = self.part(b, rest - x, p.table, length)
            total += first * second
            if shares != NULL:
                shares[x] = first * second
            if outside != NULL and first * second > 0:
                outside[a * row + x] += above * weight * second
                if p.operand_count == 2:
                    outside[b * row + rest - x] += above * weight * first
        return weight * total

    def expect(self, const double[::1] root):
        """The outside value of each table and length, and the expected uses of each production.

        `root` is the outside value of the root at each length.
        """
        cdef Productions plan = self.plan
        found = np.zeros((plan.table_count, plan.longest + 1)), np.zeros(plan.count)
        found[0][plan.root] = root
        cdef double[:, ::1] outside = found[0]
        cdef double[::1] counts = found[1]
        cdef long t, k, length
        cdef double above
        with nogil:
            for length in range(plan.longest, -1, -1):
                for t in range(plan.table_count - 1, -1, -1):
                    above = outside[t, length]
                    if above > 0 and self.z[t, length] > 0:
                        for k in range(plan.tables[t].first, plan.tables[t].stop):
                            counts[k] += above * self.divide(k, length, NULL, &outside[0, 0], above)
        return found

    def draw(self, const double[::1] lengths not None, uint64_t seed):
        """A sequence, or None if the draw broke a limit on a component or on a pair's span.

        `lengths` weighs each length. Returns the codes, the log of the parse's weight, and the
        log of the probability of this draw.
        """
        cdef Productions plan = self.plan
        within(lengths.shape[0], 1, plan.longest + 2)
        cdef const Production* p
        cdef double log_q = 0, log_weight = 0
        cdef long k, count, n = choose(&lengths[0], lengths.shape[0], &seed, &log_q)
        if n < 0:
            return None
        codes = np.full(n + 2, plan.code_count - 1, np.int32)
        cdef int[::1] code = codes
        cdef Use* uses = NULL
        cdef Site* sites = NULL
        cdef double* scratch = <double*>zeroed(
            max(n + 1, plan.count, plan.letters * plan.letters), sizeof(double))
        try:
            sites = <Site*>zeroed(n, sizeof(Site))
            count = self.grow(&uses, n, scratch, &seed, &log_q)
            if not count or not self.lay_out(uses, count, sites):
                return None
            if not self.spell(sites, n, &code[1], scratch, &seed, &log_q):
                return None
            for k in range(count):
                p = &plan.all[uses[k].production]
                log_weight += log(self.weights[p.slot + uses[k].length * p.stride])
            for k in range(n):
                if sites[k].leaf != NULL:
                    log_weight += log(plan.emissions[
                        entry_of(sites[k].leaf, &code[1], &plan.interval[0], k, sites[k].partner)])
            return codes[1 : n + 1], log_weight, log_q
        finally:
            free(uses)
            free(sites)
            free(scratch)

    cdef long grow(self, Use** tree, long n, double* scratch, uint64_t* seed,
                   double* log_q) except -1:
        """Choose the productions, parents first, and return how many there are."""
        cdef long count = 1, room = 0, at = 0, k, share, rest
        cdef Use* use
        cdef const Table* table
        cdef const Production* p
        while at < count:
            if count + 2 > room:
                room = 2 * room + 256
                use = <Use*>realloc(tree[0], room * sizeof(Use))
                if use == NULL:
                    raise MemoryError()
                tree[0] = use
                use.table, use.length = self.plan.root, n
            use = &tree[0][at]
            table = &self.plan.tables[use.table]
            for k in range(table.first, table.stop):
                scratch[k - table.first] = self.divide(k, use.length, NULL, NULL, 0)
            k = choose(scratch, table.stop - table.first, seed, log_q)
            if k < 0:
                return 0
            use.production = table.first + k
            p = &self.plan.all[use.production]
            share = rest = use.length - p.residues
            if p.operand_count == 2:
                memset(scratch, 0, (rest + 1) * sizeof(double))
                self.divide(use.production, use.length, scratch, NULL, 0)
                share = choose(scratch, rest + 1, seed, log_q)
                if share < 0:
                    return 0
            for k in range(p.operand_count):
                use.children[k] = count
                tree[0][count].table = p.operands[k]
                tree[0][count].length = rest - share if k else share
                count += 1
            at += 1
        return count

    cdef bint lay_out(self, Use* uses, long count, Site* sites) noexcept:
        """Find the size and start of every component, and the leaf that starts at each residue."""
        cdef long at, k, c
        cdef int ends[MAX_DIMENSION]
        cdef int opened[2]
        cdef Use* use
        cdef const Production* p
        cdef const Table* table
        cdef Piece piece
        for at in range(count - 1, -1, -1):
            use = &uses[at]
            p, table = &self.plan.all[use.production], &self.plan.tables[use.table]
            memset(use.sizes, 0, sizeof(use.sizes))
            for k in range(p.piece_count):
                piece = p.pieces[k]
                use.sizes[piece.component] += (
                    uses[use.children[piece.operand]].sizes[piece.part] if piece.operand < 2 else 1)
            for c in range(table.dimension):
                if not table.lows[c] <= use.sizes[c] <= table.highs[c]:
                    return False
        if self.plan.tables[self.plan.root].dimension != 1:
            return False
        uses[0].starts[0] = 0
        for at in range(count):
            use = &uses[at]
            p = &self.plan.all[use.production]
            memcpy(ends, use.starts, sizeof(ends))
            opened[0] = opened[1] = -1
            for k in range(p.piece_count):
                piece = p.pieces[k]
                c = ends[piece.component]
                if piece.operand < 2:
                    uses[use.children[piece.operand]].starts[piece.part] = c
                    ends[piece.component] += uses[use.children[piece.operand]].sizes[piece.part]
                    continue
                if opened[piece.operand - 2] < 0:
                    opened[piece.operand - 2] = c
                elif not 0 < c - opened[piece.operand - 2] < (
                        self.plan.max_span if p.leaves[piece.operand - 2].marked else 1 << 30):
                    return False
                sites[opened[piece.operand - 2]] = Site(&p.leaves[piece.operand - 2], c)
                ends[piece.component] += 1
        return True

    cdef bint spell(self, const Site* sites, long n, int* code, double* scratch, uint64_t* seed,
                    double* log_q) noexcept:
        """Draw letters from left to right. A neighbour that is still to come is any letter."""
        cdef long i, j, k, count, letters = self.plan.letters
        for i in range(n):
            if sites[i].leaf == NULL:
                continue
            j = sites[i].partner
            count = letters if i == j else letters * letters
            for k in range(count):
                code[i], code[j] = k // letters, k % letters
                scratch[k] = self.plan.emissions[
                    entry_of(sites[i].leaf, code, &self.plan.interval[0], i, j)]
            k = choose(scratch, count, seed, log_q)
            if k < 0:
                return False
            code[i], code[j] = k // letters, k % letters
        return True

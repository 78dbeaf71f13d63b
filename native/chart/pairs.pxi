# Pair probabilities, where that of (p, q) is at p * stride + q for 0 < q - p < span.

def finish_pairs(pairs, long stride, long span, unpaired):
    """Work out `unpaired`, which comes as ones."""
    cdef double* matrix = pair_matrix(pairs, len(unpaired), stride, span)
    cdef double* left = output_doubles(unpaired, 0)
    cdef long n = len(unpaired), p, q, side
    cdef double even, odd
    with nogil:
        end_turn()
        for p in range(n):
            even, odd, q, side = 0, 0, p + 1, lesser(n, p + span)
            while q + 1 < side:
                even += take_pair(matrix + p * stride + q, left + q)
                odd += take_pair(matrix + p * stride + q + 1, left + q + 1)
                q += 2
            if q < side:
                even += take_pair(matrix + p * stride + q, left + q)
            left[p] = max(0.0, left[p] - even - odd)
        await_turn()


def make_symmetric(pairs):
    """Copy the upper triangle of a square matrix to the lower."""
    cdef double* matrix = output_doubles(pairs, len(pairs) ** 2)
    cdef long n = len(pairs), p, q, top
    for top in range(0, n, 32):
        for q in range(top + 1, n):
            for p in range(top, lesser(top + 32, q)):
                matrix[q * n + p] = matrix[p * n + q]


cdef inline double take_pair(double* pair, double* unpaired) noexcept nogil:
    cdef double value = pair[0]
    if value > 1:
        pair[0] = value = 1
    unpaired[0] -= value
    return value


def likely_pairs(pairs, long stride, long span, double worth, costs):
    """(p, q, gain) in order, wherever gain = worth * probability - costs[p] - costs[q] > 0."""
    cdef double* matrix = pair_matrix(pairs, len(costs), stride, span)
    cdef double* cost = doubles(costs, 0)
    cdef long n = len(costs), p, q
    cdef double gain
    found = []
    for p in range(n):
        for q in range(p + 1, lesser(n, p + span)):
            gain = worth * matrix[p * stride + q] - cost[p] - cost[q]
            if gain > 0 and matrix[p * stride + q] > 0:
                found.append((p, q, gain))
    return found


def best_nested(list candidates, long n):
    """The nested pairs of most gain, from (p, q, gain) in order."""
    cdef long count = len(candidates), k
    cdef Candidate* pairs = <Candidate*>checked(malloc((count + 1) * sizeof(Candidate) + n * sizeof(int)))
    cdef int* partner = <int*>(pairs + count + 1)
    cdef List scratch = List(NULL, 0, 0)
    cdef bint chosen
    try:
        for k in range(count):
            pairs[k].p, pairs[k].q, pairs[k].worth = candidates[k]
            if not (pairs[k - 1].p if k else 0) <= pairs[k].p < pairs[k].q < n:
                raise ValueError("the pairs must be in order, and within the sequence")
        with nogil:
            chosen = choose_nested(pairs, count, n, &scratch, partner)
        if not chosen:
            raise MemoryError
        return [(k, partner[k]) for k in range(n) if partner[k] >= 0]
    finally:
        release(&scratch)
        free(pairs)

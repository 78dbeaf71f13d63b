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


ctypedef struct Candidate:
    long p, q, next  # the next one with the same q
    double worth  # its gain, and then also that of the best structure within it


def best_nested(list candidates, long n):
    """The nested pairs of most gain, from (p, q, gain) in order.

    Few pairs gain anything, so one sweep for each opening position replaces the cubic table.
    """
    cdef long count = len(candidates), k, first, p, q
    cdef Candidate* pairs = <Candidate*>checked(malloc((count + 1) * sizeof(Candidate) + (n + 2) * 24))
    cdef double* best = <double*>(pairs + count + 1)
    cdef long* ending = <long*>(best + n + 2)
    cdef long* chosen = ending + n + 2
    try:
        for k in range(count):
            pairs[k].p, pairs[k].q, pairs[k].worth = candidates[k]
            if not (pairs[k - 1].p if k else 0) <= pairs[k].p < pairs[k].q < n:
                raise ValueError("the pairs must be in order, and within the sequence")
        memset(ending, -1, n * sizeof(long))
        with nogil:
            while count > 0:
                first, p = count - 1, pairs[count - 1].p
                while first > 0 and pairs[first - 1].p == p:
                    first -= 1
                sweep(pairs, ending, p + 1, pairs[count - 1].q, best, chosen)
                for k in range(first, count):
                    pairs[k].worth += best[pairs[k].q]
                    pairs[k].next, ending[pairs[k].q] = ending[pairs[k].q], k
                count = first
        found, stretches = [], [(0, n)]
        while stretches:
            p, q = stretches.pop()
            sweep(pairs, ending, p, q, best, chosen)
            while q > p:
                k = chosen[q]
                if k >= 0:
                    found.append((pairs[k].p, pairs[k].q))
                    stretches.append((pairs[k].p + 1, pairs[k].q))
                q = q - 1 if k < 0 else pairs[k].p
        return sorted(found)
    finally:
        free(pairs)


cdef void sweep(Candidate* pairs, long* ending, long begin, long end, double* best, long* chosen) noexcept nogil:
    """best[q] = the most gain from `begin` until q, and chosen[q] the pair that ends it, or -1"""
    cdef long q, k
    best[begin] = 0
    for q in range(begin, end):
        best[q + 1], chosen[q + 1], k = best[q], -1, ending[q]
        while k >= 0:
            if pairs[k].p >= begin and best[pairs[k].p] + pairs[k].worth > best[q + 1]:
                best[q + 1], chosen[q + 1] = best[pairs[k].p] + pairs[k].worth, k
            k = pairs[k].next

# The nested pairs of most gain. Few pairs gain anything, so one sweep for each opening position
# replaces the cubic table.

cdef extern from *:
    """
    /* Gains that differ by less are equal, so that the order of a sum decides nothing. */
    #define NO_GAIN 1e-10
    """
    const double NO_GAIN

ctypedef struct Candidate:
    long p, q, next  # the next one with the same q
    double worth  # its gain, and then also that of the best structure within it


cdef bint choose_nested(Candidate* pairs, long count, long n, List* scratch, int* partner) noexcept nogil:
    """Set partner[p] = q for the best of `pairs`, which are in order, and else -1.

    False for want of memory.
    """
    cdef long k, first, p, q, waiting = 1
    scratch.count = 0
    cdef double* best = <double*>append(scratch, 4 * (n + 2), 8)
    if best == NULL:
        return False
    cdef long* ending = <long*>(best + n + 2)
    cdef long* chosen = ending + n + 2
    cdef long* stretches = chosen + n + 2
    memset(ending, -1, n * sizeof(long))
    memset(partner, -1, n * sizeof(int))
    while count > 0:
        first, p = count - 1, pairs[count - 1].p
        while first > 0 and pairs[first - 1].p == p:
            first -= 1
        sweep(pairs, ending, p + 1, pairs[count - 1].q, best, chosen)
        for k in range(first, count):
            pairs[k].worth += best[pairs[k].q]
            pairs[k].next, ending[pairs[k].q] = ending[pairs[k].q], k
        count = first
    stretches[0] = -1
    while waiting > 0:
        waiting -= 1
        k = stretches[waiting]
        p, q = (0, n) if k < 0 else (pairs[k].p + 1, pairs[k].q)
        sweep(pairs, ending, p, q, best, chosen)
        while q > p:
            k = chosen[q]
            if k >= 0:
                partner[pairs[k].p], stretches[waiting] = pairs[k].q, k
                waiting += 1
            q = q - 1 if k < 0 else pairs[k].p
    return True


cdef void sweep(Candidate* pairs, long* ending, long begin, long end, double* best, long* chosen) noexcept nogil:
    """best[q] = the most gain from `begin` until q, and chosen[q] the pair that ends it, or -1"""
    cdef long q, k
    best[begin] = 0
    for q in range(begin, end):
        best[q + 1], chosen[q + 1], k = best[q], -1, ending[q]
        while k >= 0:
            if pairs[k].p >= begin and best[pairs[k].p] + pairs[k].worth > best[q + 1] + NO_GAIN:
                best[q + 1], chosen[q + 1] = best[pairs[k].p] + pairs[k].worth, k
            k = pairs[k].next

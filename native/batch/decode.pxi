# From pair probabilities to the MEA or centroid structure, as `Posterior.decode` finds it.

ctypedef struct Pairs:  # the pair of p and p + l - 1 has the probability unit * rows[l][offset + p * step]
    double** rows
    long offset, step, span
    double unit

ctypedef struct Decoder:
    int task
    double gamma
    List unpaired, candidates, scratch, partner


cdef void release_decoder(Decoder* d) noexcept nogil:
    release(&d.unpaired)
    release(&d.candidates)
    release(&d.scratch)
    release(&d.partner)


cdef bint decode(Decoder* d, Pairs* pairs, long n, char* text) noexcept nogil:
    """Write the structure. False if values are not finite, or for want of memory."""
    cdef long l, p, q, step = pairs.step
    cdef double value, gain, total = 0, unit = pairs.unit, worth = 2 * d.gamma if d.task == MEA else 1
    cdef double* row
    cdef Candidate* candidate
    d.unpaired.count = d.candidates.count = d.partner.count = 0
    cdef double* cost = <double*>append(&d.unpaired, n + 1, sizeof(double))
    cdef int* partner = <int*>append(&d.partner, n + 1, sizeof(int))
    if cost == NULL or partner == NULL:
        return False
    memset(cost, 0, n * sizeof(double))
    for l in range(2, lesser(n, pairs.span) + 1):
        row = pairs.rows[l] + pairs.offset
        for p in range(n - l + 1):
            value = row[p * step]
            cost[p] += value
            cost[p + l - 1] += value
    for p in range(n):
        total += cost[p]
        # Rounding must not let a centroid have two pairs of one residue, each of probability 1/2.
        cost[p] = max(0.0, 1 - unit * cost[p]) if d.task == MEA else 0.25 + 1e-12
    if not isfinite(total):
        return False
    for p in range(n):
        for l in range(2, lesser(n - p, pairs.span) + 1):
            value = unit * pairs.rows[l][pairs.offset + p * step]
            gain = worth * value - cost[p] - cost[p + l - 1]
            if gain > 0 and value > 0:
                candidate = <Candidate*>append(&d.candidates, 1, sizeof(Candidate))
                if candidate == NULL:
                    return False
                candidate.p, candidate.q, candidate.worth = p, p + l - 1, gain if d.task == MEA else 1
    if not choose_nested(<Candidate*>d.candidates.items, d.candidates.count, n, &d.scratch, partner):
        return False
    for p in range(n):
        q = partner[p]
        text[p] = c"." if q < 0 else c"(" if q > p else c")"
        if q > p:
            partner[q] = p
    return True

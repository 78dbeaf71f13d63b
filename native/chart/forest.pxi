# Inside and outside under a known structure. Only cells that cut none of its pairs can have a
# value, and they are so few that they are found from the root down and kept in a hash table.

ctypedef struct Entry:
    long key  # where its node, starts and sizes are among the keys
    uint64_t hash
    double inside, outside

ctypedef struct Frame:
    Edges edges
    long entry
    bint waiting  # for an operand of the current edge

ctypedef struct Forest:
    View* v
    int* opens
    List entries
    List keys
    List frames
    List finished  # entries, operands first
    long* buckets
    long bucket_count
    bint failed


cdef inline double log_add(double a, double b) noexcept nogil:
    if a < b:
        a, b = b, a
    return a if b == -INFINITY else a + log1p(exp(b - a))


cdef inline Entry* entry_at(Forest* f, long index) noexcept nogil:
    return <Entry*>f.entries.items + index


cdef inline uint64_t hash_of(Chart* c, Cell* cell) noexcept nogil:
    cdef uint64_t bits = cell.node
    cdef int k
    for k in range(c.nodes[cell.node].dimension):
        bits = (bits * 1000003 + cell.start[k]) * 1000003 + cell.size[k]
    return scramble(bits)


cdef long find(Forest* f, Cell* cell) noexcept nogil:
    """The cell's entry, or -1."""
    cdef uint64_t bits = hash_of(f.v.c, cell)
    cdef long bucket = bits & (f.bucket_count - 1), k
    cdef int* key
    while f.buckets[bucket] >= 0:
        if entry_at(f, f.buckets[bucket]).hash == bits:
            key = <int*>f.keys.items + entry_at(f, f.buckets[bucket]).key
            for k in range(f.v.c.nodes[cell.node].dimension):
                if key[0] != cell.node or key[1 + 2 * k] != cell.start[k] or key[2 + 2 * k] != cell.size[k]:
                    break
            else:
                return f.buckets[bucket]
        bucket = (bucket + 1) & (f.bucket_count - 1)
    return -1


cdef void file_entry(Forest* f, long index) noexcept nogil:
    cdef long bucket = entry_at(f, index).hash & (f.bucket_count - 1)
    while f.buckets[bucket] >= 0:
        bucket = (bucket + 1) & (f.bucket_count - 1)
    f.buckets[bucket] = index


cdef void set_buckets(Forest* f, long count) noexcept nogil:
    cdef long* buckets = <long*>realloc(f.buckets, count * sizeof(long))
    cdef long index
    if buckets == NULL:
        f.failed = True
        return
    f.buckets, f.bucket_count = buckets, count
    memset(buckets, -1, count * sizeof(long))
    for index in range(f.entries.count):
        file_entry(f, index)


cdef void enter(Forest* f, Cell* wanted) noexcept nogil:
    """Give a cell an entry, and a frame in which to sum its edges."""
    cdef Chart* c = f.v.c
    cdef Cell cell
    copy_cell(c, &cell, wanted)
    cdef int k, dimension = c.nodes[cell.node].dimension
    if 2 * f.entries.count >= f.bucket_count:
        set_buckets(f, 4 * f.bucket_count)
    cdef int* key = <int*>append(&f.keys, 1 + 2 * dimension, sizeof(int))
    cdef Entry* entry = <Entry*>append(&f.entries, 1, sizeof(Entry))
    cdef Frame* frame = <Frame*>append(&f.frames, 1, sizeof(Frame))
    if f.failed or key == NULL or entry == NULL or frame == NULL:
        f.failed = True
        return
    key[0] = cell.node
    for k in range(dimension):
        key[1 + 2 * k], key[2 + 2 * k] = cell.start[k], cell.size[k]
    entry.key, entry.hash = key - <int*>f.keys.items, hash_of(c, &cell)
    entry.inside = entry.outside = -INFINITY
    frame.entry, frame.waiting = f.entries.count - 1, False
    file_entry(f, frame.entry)
    copy_cell(c, &frame.edges.cell, &cell)
    begin_edges(c, &frame.edges, cell.node)


cdef inline double known(Forest* f, Cell* cell) noexcept nogil:
    """The cell's inside value, or NaN if it has yet to be found."""
    cdef uint64_t cut = 0
    cdef long k
    if cell.node < 0:
        return 0
    if f.v.c.nodes[cell.node].kind != SUM:
        return leaf_value(f.v, cell)
    if cell.length == 0:
        return f.v.logs[EMPTY][cell.node]
    for k in range(f.v.c.nodes[cell.node].dimension):
        cut ^= f.v.cuts[cell.start[k]] ^ f.v.cuts[cell.start[k] + cell.size[k]]
    if cut:
        return -INFINITY
    k = find(f, cell)
    return NAN if k < 0 else entry_at(f, k).inside


cdef inline bint in_closure(Forest* f, Edges* e, int k) noexcept nogil:
    """Whether operand k makes this edge a step of a silent cycle, which the closure has summed."""
    return (f.opens[e.cell.node] >= 0 and e.operands[k].node >= 0
            and e.operands[k].length == e.cell.length
            and f.v.c.nodes[e.operands[k].node].cycle == f.opens[e.cell.node])


cdef double forest_inside(Forest* f, Cell* cell) noexcept nogil:
    cdef Frame* frame
    cdef Edges* e
    cdef long* done
    cdef double a, b
    cdef long ticks = 0
    if isnan(known(f, cell)):
        enter(f, cell)
    while f.frames.count > 0 and not f.failed:
        ticks += 1
        if ticks % (1 << 20) == 0 and f.v.c.interrupted(f.v.c):
            f.failed = True
        frame = <Frame*>f.frames.items + f.frames.count - 1
        e = &frame.edges
        if not frame.waiting and not next_edge(f.v, e):
            done = <long*>append(&f.finished, 1, sizeof(long))
            f.failed |= done == NULL
            if done != NULL:
                done[0] = frame.entry
            f.frames.count -= 1
            continue
        frame.waiting = False
        if in_closure(f, e, 0) or in_closure(f, e, 1):
            continue
        a = known(f, &e.operands[0])
        b = known(f, &e.operands[1]) if a != -INFINITY else a
        if isnan(a + b) and b != -INFINITY:
            frame.waiting = True
            enter(f, &e.operands[0 if isnan(a) else 1])
        elif b != -INFINITY:
            entry_at(f, frame.entry).inside = log_add(entry_at(f, frame.entry).inside,
                                                      edge_weight(f.v, e) + a + b)
    return -INFINITY if f.failed else known(f, cell)


cdef void forest_outside(Forest* f, Cell* root, double scale, double* empty_uses) noexcept nogil:
    """Add the expected counts, times exp(scale) times the root's inside value.

    `empty_uses` has an entry for each table, and one more that is set if there are several parses.
    """
    cdef Chart* c = f.v.c
    cdef Edges e
    cdef double value[2]
    cdef double outside
    cdef long position, k, ways
    cdef int* key
    credit(f, root, scale, known(f, root), empty_uses)
    for position in range(f.finished.count - 1, -1, -1):
        k = (<long*>f.finished.items)[position]
        outside, key = entry_at(f, k).outside, <int*>f.keys.items + entry_at(f, k).key
        if outside == -INFINITY:
            continue
        e.cell.node, e.cell.length = key[0], 0
        for k in range(c.nodes[key[0]].dimension):
            e.cell.start[k], e.cell.size[k] = key[1 + 2 * k], key[2 + 2 * k]
            e.cell.length += e.cell.size[k]
        begin_edges(c, &e, e.cell.node)
        ways = 0
        while next_edge(f.v, &e) and not f.failed:
            for k in range(2):
                value[k] = forest_inside(f, &e.operands[k]) if in_closure(f, &e, k) else known(f, &e.operands[k])
            if isnan(value[0] + value[1]):
                continue
            if value[0] + value[1] > -INFINITY:
                ways += 1
                if ways > 1 or in_closure(f, &e, 0) or in_closure(f, &e, 1):
                    empty_uses[c.node_count] = 1
            c.counts[e.term.slot + e.cell.length * e.term.stride] += exp(
                outside + edge_weight(f.v, &e) + value[0] + value[1])
            for k in range(2):
                if e.operands[k].node >= 0 and not in_closure(f, &e, k):
                    credit(f, &e.operands[k], outside + edge_weight(f.v, &e) + value[1 - k], value[k], empty_uses)


cdef inline void credit(Forest* f, Cell* cell, double outside, double inside, double* empty_uses) noexcept nogil:
    cdef long index
    # An open table's own sum may be zero while its cycle's steps still count.
    if outside == -INFINITY or inside == -INFINITY and f.opens[cell.node] < 0:
        return
    if f.v.c.nodes[cell.node].kind != SUM:
        index = leaf_entry(f.v.c, cell)
        if index >= 0:
            f.v.c.emission_counts[index] += exp(outside + inside)
    elif cell.length == 0:
        empty_uses[cell.node] += exp(outside + inside)
    else:
        index = find(f, cell)
        entry_at(f, index).outside = log_add(entry_at(f, index).outside, outside)

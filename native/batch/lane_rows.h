/* Operations on whole rows. lanes.h includes this once for each kind of cell. */

#define WIDTH ((int)(CELL_BYTES / sizeof(real)))
#define UNROLLED _Pragma("GCC unroll 16")

LANES_INLINE cell named(zero)(void) { return (real)ZERO - (cell){0}; }

LANES_INLINE cell **named(table)(const Lanes *c, long index) { return (cell **)c->inside[index]; }

LANES_INLINE cell named(weight)(const Lanes *c, long term, long l) {
    return ((const real *)c->weights)[l * c->term_count + term] - (cell){0};
}

LANES_INLINE int named(applies)(cell weight) { return weight[0] != (real)ZERO; }

LANES_INLINE void named(clear)(cell **X, long l) {
    if (holds(X, l))
        for (long i = first_start(X, l), stop = stop_start(X, l); i < stop; i++) X[l][i] = named(zero)();
}

/* X[l][i] = the emission of residue i, or of the pair at i and i + l - 1 */
static __attribute__((noinline, unused)) void named(emit)(const Lanes *c, cell **X, long l) {
    if (!holds(X, l)) return;
    const LaneTable *t = table_of(X);
    const real *entries = (const real *)c->emissions + t->entry;
    const int *left = t->left, *right = t->right + (l - 1) * WIDTH;
    cell *row = X[l];
    long stop = c->n - l + 1;
    if (t->by_length) entries += c->intervals[l] * t->by_length;
    for (long i = 0; i < stop; i++, left += WIDTH, right += WIDTH) {
        cell found;
        /* One sum of 64 bits finds the entries of two lanes. */
        UNROLLED for (int lane = 0; lane < WIDTH; lane += 2) {
            union { uint64_t both; uint32_t each[2]; } a = {0}, b = {0};
            __builtin_memcpy(&a, left + lane, WIDTH > 1 ? 8 : 4);
            __builtin_memcpy(&b, right + lane, WIDTH > 1 ? 8 : 4);
            a.both += b.both;
            found[lane] = entries[a.each[0]];
            if (WIDTH > 1) found[lane + 1] = entries[a.each[1]];
        }
        row[i] = found;
    }
}

/* The sum over k of X[k][i] * Y[l - k][i + k], where a row has one start. In a long one, four sums
 * take turns, as in `dot_column` of kernels/vectors.pyx.j2. */
static __attribute__((noinline, unused)) cell named(column)(cell **X, cell **Y, long l, long i, long k, long stop) {
    cell total[4] = {named(zero)(), named(zero)(), named(zero)(), named(zero)()};
    for (long turns = stop - k > 8 ? (stop - k) / 4 : 0; turns > 0; turns--)
        UNROLLED for (int r = 0; r < 4; r++, k++) total[r] = named(add_product)(total[r], X[k][i], Y[l - k][i + k]);
    for (; k < stop; k++) total[0] = named(add_product)(total[0], X[k][i], Y[l - k][i + k]);
    return ADD(ADD(total[0], total[1]), ADD(total[2], total[3]));
}

/* P[l + b][i] = the sum of X[k][i] * Y[l + b - k][i + k] where both are shorter than l, for each b
 * of a band. Start i + r meets position i + t with X[t - r] and Y[l + b + r - t], so a tile of R
 * starts and B lengths shares its loads. So many t are done at a time as stay in the cache. */
static __attribute__((noinline, unused)) void named(band)(const Lanes *c, cell **P, cell **X, cell **Y, long l) {
    enum { R = TILE_STARTS, B = 4, STEPS = 64, LAST = R + LANES_BAND - 2 };
    long x_low = table_of(X)->low, x_high = table_of(X)->high < l ? table_of(X)->high : l - 1;
    long y_low = table_of(Y)->low, y_high = table_of(Y)->high < l ? table_of(Y)->high : l - 1;
    long begin = x_low > l - y_high ? x_low : l - y_high;
    long end = (x_high < l + LANES_BAND - 1 - y_low ? x_high : l + LANES_BAND - 1 - y_low) + R;
    long steps = end > begin ? end - begin : 0, rounds = steps / STEPS + 1, n = c->n;
    cell *out[LANES_BAND], *xs[STEPS + R], *ys[STEPS + LAST];
    for (long b = 0; b < LANES_BAND; b++) out[b] = holds(P, l + b) ? P[l + b] : c->spare;
    for (long round = 0; round < rounds; round++) {
        long from = begin + steps * round / rounds, count = begin + steps * (round + 1) / rounds - from;
        for (long s = 0, k = from - (R - 1); s < count + R - 1; s++, k++) xs[s] = X[x_low <= k && k <= x_high ? k : -1];
        for (long s = 0, k = l + LAST - from; s < count + LAST; s++, k--) ys[s] = Y[y_low <= k && k <= y_high ? k : -1];
        for (long i = 0; i <= n - l; i += R)
            for (long half = 0; half < LANES_BAND && i + half <= n - l; half += B) {
                cell total[R][B], x[R], y;
                UNROLLED for (int b = 0; b < B; b++) UNROLLED for (int r = 0; r < R; r++)
                    total[r][b] = round ? out[half + b][i + r] : named(zero)();
                long first = l + half - y_high - from;
                for (long s = first > 0 ? first : 0; s < count; s++) {
                    UNROLLED for (int r = 0; r < R; r++) x[r] = (xs[s + R - 1 - r] + i)[r];
                    UNROLLED for (int d = 0; d < R + B - 1; d++) {
                        y = (ys + LAST - half + s)[-d][i + from + s];
                        UNROLLED for (int r = 0; r < R; r++)
                            if (0 <= d - r && d - r < B) total[r][d - r] = named(add_product)(total[r][d - r], x[r], y);
                    }
                }
                UNROLLED for (int b = 0; b < B; b++) UNROLLED for (int r = 0; r < R; r++) out[half + b][i + r] = total[r][b];
            }
    }
}

/* P[l][i] = the sum over k of X[k][i] * Y[l - k][i + k], for tables that have every start. It must
 * be called for each l in turn. Splits are added in the order of kernels/bands.pyx.j2, so that a
 * sum has the same bits in a batch as alone. */
static __attribute__((noinline, unused)) void named(multiply)(const Lanes *c, cell **P, cell **X, cell **Y, long l) {
    enum { R = 4, FIRST_BAND = 16 };
    long band = l < FIRST_BAND ? 0 : l - l % LANES_BAND;
    if (l == band && l + LANES_BAND > table_of(P)->low && l <= table_of(P)->high) named(band)(c, P, X, Y, l);
    if (!holds(P, l)) return;
    long first = first_split(X, Y, l), last = stop_split(X, Y, l) - 1;
    long far = first > band ? first : band, near = l - band < last ? l - band : last;
    for (long i = 0; i <= c->n - l; i += R) {
        cell total[R], *out = P[l] + i;
        UNROLLED for (int r = 0; r < R; r++) total[r] = band ? out[r] : named(zero)();
#define ADD_SPLIT { \
            const cell *x = X[k] + i, *y = Y[l - k] + i + k; \
            UNROLLED for (int r = 0; r < R; r++) total[r] = named(add_product)(total[r], x[r], y[r]); \
        }
        if (band) {
            for (long k = last; k >= far; k--) ADD_SPLIT
            for (long k = near; k >= first; k--) ADD_SPLIT
        } else {
            for (long k = first; k <= last; k++) ADD_SPLIT
        }
#undef ADD_SPLIT
        UNROLLED for (int r = 0; r < R; r++) out[r] = total[r];
    }
}

#undef WIDTH
#undef UNROLLED
#undef cell
#undef real
#undef named
#undef ZERO
#undef ADD
#undef TILE_STARTS

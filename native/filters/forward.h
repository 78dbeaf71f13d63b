/* The forward algorithm of an automaton, with another segment of the sequence in each lane. */
#define SCFGC_BOUND
#include "simd.h"

/* The same on every CPU, so that each cuts a sequence in the same places. */
enum { SEGMENTS = 32, GROUP = SEGMENTS / LANES, ROW_PADDING = 16 };
#define EACH_VECTOR _Pragma("GCC unroll 8") for (int g = 0; g < GROUP; g++)

typedef struct { int from, to; double weight; } Edge;

/* Edges are sorted by the state that they enter, and silent ones come from an earlier state. */
typedef struct {
    int states, classes, start, end, emitting_count, silent_count;
    Edge *emitting, *silent;
    int *emitting_stops, *silent_stops;
    float *rows;      /* [emitting edge, class] */
    double *columns;  /* [class, emitting edge] */
} Graph;

/* How many classes the lanes may hold in one step. The fewer, the faster their entries are found. */
enum Variety { UP_TO_4, UP_TO_8, MANY };

SCFGC_INLINE vec row_entries(const float *row, const int *classes, enum Variety variety) {
#if defined(NATIVE_MAX) && defined(__AVX512F__)
    if (variety != MANY) return _mm512_permutexvar_ps(_mm512_loadu_si512(classes), v_load(row));
#elif defined(NATIVE_MAX) && defined(__AVX2__) && defined(__FMA__)
    __m256i at = _mm256_loadu_si256((const __m256i *)classes);
    if (variety == UP_TO_4) return _mm256_permutevar_ps(_mm256_broadcast_ps((const __m128 *)row), at);
    if (variety == UP_TO_8) return _mm256_permutevar8x32_ps(v_load(row), at);
#endif
    static const int zeros[16];
    return v_gather(row, classes, zeros);
}

/* A strong match would overflow. Its odds stop here, far above any threshold. */
SCFGC_INLINE vec capped(vec value) {
#if defined(NATIVE_MAX) && defined(__AVX512F__)
    return _mm512_min_ps(value, v_splat(0x1p100f));
#elif defined(NATIVE_MAX) && defined(__AVX2__) && defined(__FMA__)
    return _mm256_min_ps(value, v_splat(0x1p100f));
#else
    return v_select(value < v_splat(0x1p100f), value, v_splat(0x1p100f));
#endif
}

SCFGC_INLINE void advance(const Graph *graph, const float *old, float *new, const int *given,
                          const float *factors, const float *starts, enum Variety variety) {
    int classes[SEGMENTS] __attribute__((aligned(64)));
    memcpy(classes, given, sizeof classes);
    const Graph a = *graph;
    long e = 0, s = 0;
    for (long state = 0; state < a.states; state++) {
        vec sum[GROUP];
        EACH_VECTOR sum[g] = v_splat(0);
        for (long stop = a.emitting_stops[state]; e < stop; e++) {
            const float *from = old + a.emitting[e].from * (long)SEGMENTS;
            EACH_VECTOR sum[g] = v_add_product(sum[g], v_load(from + g * LANES),
                row_entries(a.rows + e * a.classes, classes + g * LANES, variety));
        }
        EACH_VECTOR sum[g] = capped(sum[g] * v_load(factors + g * LANES));
        if (state == a.start) EACH_VECTOR sum[g] += v_load(starts + g * LANES);
        for (long stop = a.silent_stops[state]; s < stop; s++) {
            const float *from = new + a.silent[s].from * (long)SEGMENTS;
            vec weight = v_splat((float)a.silent[s].weight);
            EACH_VECTOR sum[g] = v_add_product(sum[g], v_load(from + g * LANES), weight);
        }
        EACH_VECTOR v_store(new + state * SEGMENTS + g * LANES, sum[g]);
    }
}

/* odds[j] = the sum over the stretches that end before residue j, for j from `first` to `last`.
 * Each segment starts `reach` residues early. `memory` is zero, and has room for two values of
 * each state in each segment. The last class is any letter, which has no factor. */
static void forward_odds(const Graph *a, const int *codes, const double *factors, long first,
                         long last, long reach, float *memory, float *odds) {
    long length = (last - first + SEGMENTS - 1) / SEGMENTS, any = a->classes - 1;
    float *old = memory, *new = memory + a->states * (long)SEGMENTS;
    for (long step = -reach; step < length; step++) {
        int classes[SEGMENTS], bits = 0;
        float factor[SEGMENTS], starts[SEGMENTS];
        for (long lane = 0; lane < SEGMENTS; lane++) {
            long end = first + lane * length + step;
            int inside = end > 0 && end < last;
            bits |= classes[lane] = !inside ? 0 : codes[end - 1] < any ? codes[end - 1] : any;
            factor[lane] = inside && classes[lane] < any ? factors[end - 1] : 1;
            starts[lane] = end >= 0;
        }
        if (bits < 4) advance(a, old, new, classes, factor, starts, UP_TO_4);
        else if (bits < 8) advance(a, old, new, classes, factor, starts, UP_TO_8);
        else advance(a, old, new, classes, factor, starts, MANY);
        for (long lane = 0; lane < SEGMENTS && step >= 0; lane++)
            if (lane * length + step < last - first)
                odds[lane * length + step] = new[a->end * (long)SEGMENTS + lane];
        float *spare = old;
        old = new, new = spare;
    }
}

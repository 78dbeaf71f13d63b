/* Hand-written parsers for g6-weighted.scfg and knot.scfg of tests/cases: the yardsticks
 * that generated code is timed against. Residues are 0..3 (ACGU), spans are half-open,
 * and every parser returns a natural-log probability.
 *
 *   *_plain    the textbook loops
 *   *_vector   the same loops with a vectorised reduction over split points
 *   ceiling_*  split points per second when nothing is loaded from memory
 */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#ifdef __aarch64__
#include <arm_neon.h>
#else
#include <immintrin.h>
#endif

#define IMPOSSIBLE (-1e30f)
#define MAX(a, b) ((a) > (b) ? (a) : (b))

static const double BASE[4] = {0.38, 0.17, 0.21, 0.24};
static const double PAIR[4][4] = {
    {0.001, 0.001, 0.001, 0.15},
    {0.001, 0.001, 0.27, 0.001},
    {0.001, 0.28, 0.001, 0.07},
    {0.16, 0.001, 0.06, 0.001},
};

/* One buffer, kept between calls, so that timings exclude page faults. */
static void *workspace(size_t bytes) {
    static void *buffer;
    static size_t capacity;
    if (bytes > capacity) {
        free(buffer);
        buffer = malloc(capacity = bytes);
    }
    return buffer;
}

static void log_emissions(float base[4], float pair[4][4]) {
    for (int a = 0; a < 4; a++) {
        base[a] = log(BASE[a]);
        for (int b = 0; b < 4; b++) pair[a][b] = log(PAIR[a][b]);
    }
}

/* G6. S is stored transposed, so both operands of L S are contiguous in the split point. */
static const double S_LS = 0.84, S_L = 0.16, L_PAIR = 0.13, L_BASE = 0.87, F_PAIR = 0.74, F_LS = 0.26;

#define G6_BEST(name, REDUCTION)                                                              \
    double name(const uint8_t *x, int n) {                                                    \
        size_t w = n + 1;                                                                     \
        float *L = workspace(3 * w * w * sizeof *L), *S = L + w * w, *F = S + w * w;          \
        float base[4], pair[4][4];                                                            \
        log_emissions(base, pair);                                                            \
        const float s_ls = log(S_LS), s_l = log(S_L), l_pair = log(L_PAIR),                   \
                    l_base = log(L_BASE), f_pair = log(F_PAIR), f_ls = log(F_LS);             \
        for (int i = n - 1; i >= 0; i--)                                                      \
            for (int j = i + 1; j <= n; j++) {                                                \
                const float *left = L + i * w, *right = S + j * w;                            \
                float ls = IMPOSSIBLE;                                                        \
                REDUCTION for (int k = i + 1; k < j; k++) {                                   \
                    float split = left[k] + right[k];                                         \
                    ls = MAX(split, ls);                                                      \
                }                                                                             \
                float stem = j - i < 4 ? IMPOSSIBLE                                           \
                                       : pair[x[i]][x[j - 1]] + F[(i + 1) * w + j - 1];       \
                float l = j - i == 1 ? l_base + base[x[i]] : l_pair + stem;                   \
                L[i * w + j] = l;                                                             \
                F[i * w + j] = MAX(f_pair + stem, f_ls + ls);                                 \
                S[j * w + i] = MAX(s_ls + ls, s_l + l);                                       \
            }                                                                                 \
        return S[n * w];                                                                      \
    }

/* One fixed scale per residue: enough for ordinary RNA, not for every input. */
#define G6_INSIDE(name, REDUCTION)                                                            \
    double name(const uint8_t *x, int n) {                                                    \
        const double scale = 3.95;                                                            \
        size_t w = n + 1;                                                                     \
        double *L = workspace(3 * w * w * sizeof *L), *S = L + w * w, *F = S + w * w;         \
        for (int i = n - 1; i >= 0; i--)                                                      \
            for (int j = i + 1; j <= n; j++) {                                                \
                const double *left = L + i * w, *right = S + j * w;                           \
                double ls = 0;                                                                \
                REDUCTION for (int k = i + 1; k < j; k++) ls += left[k] * right[k];           \
                double stem = j - i < 4 ? 0                                                   \
                    : scale * scale * PAIR[x[i]][x[j - 1]] * F[(i + 1) * w + j - 1];          \
                double l = j - i == 1 ? scale * L_BASE * BASE[x[i]] : L_PAIR * stem;          \
                L[i * w + j] = l;                                                             \
                F[i * w + j] = F_PAIR * stem + F_LS * ls;                                     \
                S[j * w + i] = S_LS * ls + S_L * l;                                           \
            }                                                                                 \
        return log(S[n * w]) - n * log(scale);                                                \
    }

G6_BEST(g6_best_plain, )
G6_BEST(g6_best_vector, _Pragma("omp simd reduction(max:ls)"))
G6_INSIDE(g6_inside_plain, )
G6_INSIDE(g6_inside_vector, _Pragma("omp simd reduction(+:ls)"))

/* The pseudoknot grammar, in the loop order of Kato, Seki and Kasami's Algorithm 1. */
double knot_best_plain(const uint8_t *x, int n) {
    size_t w = n + 1;
    float *a = workspace((w * w * w * w + 2 * w * w) * sizeof *a), *s = a + w * w * w * w, *h = s + w * w;
    float base[4], pair[4][4];
    log_emissions(base, pair);
    const float across = log(0.2), within = log(0.05), unpaired = log(0.14), branch = log(0.01), end = log(0.1);
#define A(i, j, k, l) a[(((i) * w + (j)) * w + (k)) * w + (l)]
#define H(i, j) h[(i) * w + (j)]
#define TRY(value) do { float v = (value); best = MAX(v, best); } while (0)
    for (int i = n; i >= 0; i--) {
        for (int j = i + 2; j <= n; j++) H(i, j) = pair[x[i]][x[j - 1]] + s[(i + 1) * w + j - 1];
        for (int j = i; j <= n; j++)
            for (int k = n; k >= j; k--)
                for (int l = k; l <= n; l++) {
                    float best = i == j && k == l ? end : IMPOSSIBLE;
                    if (j > i && l > k) TRY(across + pair[x[i]][x[l - 1]] + A(i + 1, j, k, l - 1));
                    if (j > i + 1) TRY(within + pair[x[i]][x[j - 1]] + A(i + 1, j - 1, k, l));
                    if (l > k + 1) TRY(within + pair[x[k]][x[l - 1]] + A(i, j, k + 1, l - 1));
                    if (j > i) TRY(unpaired + base[x[i]] + A(i + 1, j, k, l));
                    if (j > i) TRY(unpaired + base[x[j - 1]] + A(i, j - 1, k, l));
                    if (l > k) TRY(unpaired + base[x[k]] + A(i, j, k + 1, l));
                    if (l > k) TRY(unpaired + base[x[l - 1]] + A(i, j, k, l - 1));
                    for (int m = i + 2; m <= j; m++) TRY(branch + H(i, m) + A(m, j, k, l));
                    for (int m = i; m <= j - 2; m++) TRY(branch + A(i, m, k, l) + H(m, j));
                    for (int m = k + 2; m <= l; m++) TRY(branch + H(k, m) + A(i, j, m, l));
                    for (int m = k; m <= l - 2; m++) TRY(branch + A(i, j, k, m) + H(m, l));
                    A(i, j, k, l) = best;
                }
        for (int j = i; j <= n; j++) {
            float best = IMPOSSIBLE;
            for (int m = i; m <= j; m++) TRY(A(i, m, m, j));
            s[i * w + j] = best;
        }
    }
    return s[n];
}

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define VECTOR_MAX _mm512_max_ps
#elif defined(__AVX__)
#define VECTOR_BYTES 32
#define VECTOR_MAX _mm256_max_ps
#elif defined(__aarch64__)
#define VECTOR_BYTES 16
#define VECTOR_MAX vmaxq_f32
#else
#define VECTOR_BYTES 16
#define VECTOR_MAX _mm_max_ps
#endif
#ifdef __aarch64__
#define UNKNOWN(vector) __asm__ volatile("" : "+w"(vector))
#else
#define UNKNOWN(vector) __asm__ volatile("" : "+v"(vector))
#endif
#define CHAINS 10
#define MAXIMA 5
#define EACH(count) _Pragma("GCC unroll 10") for (int u = 0; u < count; u++)

/* Each returns the number of updates made. The chains are enough that none waits for a result, and
 * few enough to stay in registers with no copies. UNKNOWN keeps the compiler from simplifying them. */
#define CEILING(name, type, UPDATE)                                                           \
    double name(long rounds) {                                                                \
        enum { LANES = VECTOR_BYTES / sizeof(type) };                                         \
        typedef type vector __attribute__((vector_size(VECTOR_BYTES)));                       \
        vector sum[CHAINS], most[MAXIMA], one = (vector){0} + 1;                              \
        UNKNOWN(one);                                                                         \
        EACH(CHAINS) { sum[u] = most[u % MAXIMA] = one; UNKNOWN(sum[u]); }                    \
        for (long r = 0; r < rounds; r++) EACH(CHAINS) { UPDATE; }                            \
        EACH(CHAINS) { UNKNOWN(sum[u]); UNKNOWN(most[u % MAXIMA]); }                          \
        return (double)rounds * CHAINS * LANES;                                               \
    }
#define BEST(value) sum[u] = (value); most[u % MAXIMA] = VECTOR_MAX(most[u % MAXIMA], sum[u])

/* Cores differ in which units take a max, so the add goes to the adders, the multipliers or both. */
CEILING(ceiling_best, float, BEST(sum[u] + one))
CEILING(ceiling_best_fused, float, BEST(sum[u] * one + one))
CEILING(ceiling_best_mixed, float, BEST(u % 2 ? sum[u] + one : sum[u] * one + one))
CEILING(ceiling_inside, double, sum[u] = sum[u] * one + one)

/* Vectors over a semiring, for AVX-512, AVX2, SSE2, NEON, or one value at a time.
 *
 * Define one of these first:
 *   SCFGC_BEST    (max, +) on float logarithms
 *   SCFGC_INSIDE  (+, *) on scaled doubles
 *   SCFGC_LOG     (+, *) on double logarithms: slow, but never out of range
 *   SCFGC_BOUND   (+, *) on floats
 * SCFGC_SCALAR turns vectors off. SCFGC_VECTOR_BYTES sets their size and uses no intrinsics,
 * which lets any CPU test the loops at any width.
 */
#ifndef SCFGC_SIMD_H
#define SCFGC_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#define SCFGC_INLINE static inline __attribute__((always_inline, unused))

#if defined(SCFGC_INSIDE) || defined(SCFGC_BOUND)
#define SCFGC_LINEAR
#endif
#if defined(SCFGC_BEST) || defined(SCFGC_BOUND)
#define SCFGC_FLOAT
#define BY_TYPE(for_float, for_double) for_float
typedef float real;
typedef int32_t real_bits;
#else
#define BY_TYPE(for_float, for_double) for_double
typedef double real;
typedef int64_t real_bits;
#endif

/* Only max and the fused multiply-add need intrinsics: GCC leaves a per-lane ?: scalar. */
#if defined(SCFGC_SCALAR)
#define SCFGC_VECTOR_BYTES sizeof(real)
#elif defined(SCFGC_VECTOR_BYTES)
#elif defined(__AVX512F__)
#include <immintrin.h>
#define SCFGC_VECTOR_BYTES 64
#define NATIVE_MAX _mm512_max_ps
#define NATIVE_FMA(sum, a, b) BY_TYPE(_mm512_fmadd_ps, _mm512_fmadd_pd)(a, b, sum)
#define NATIVE_SQUARES 1
#elif defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>
#define SCFGC_VECTOR_BYTES 32
#define NATIVE_MAX _mm256_max_ps
#define NATIVE_FMA(sum, a, b) BY_TYPE(_mm256_fmadd_ps, _mm256_fmadd_pd)(a, b, sum)
#define NATIVE_SQUARES BY_TYPE(1, 0)
#elif defined(__SSE2__)
#include <emmintrin.h>
#define SCFGC_VECTOR_BYTES 16
#define NATIVE_MAX _mm_max_ps
#elif defined(__aarch64__)
#include <arm_neon.h>
#define SCFGC_VECTOR_BYTES 16
#define NATIVE_MAX vmaxq_f32
#define NATIVE_FMA BY_TYPE(vfmaq_f32, vfmaq_f64)
#else
#define SCFGC_VECTOR_BYTES sizeof(real)
#endif

enum { LANES = SCFGC_VECTOR_BYTES / sizeof(real) };
/* The cells past a row's end that a vector reads, in the shortest of 8 rows that go together. */
enum { PAD = (2 * LANES + 6) / LANES * LANES };
/* Whether a product and a sum are rounded as one. Two builds agree to the bit only if this does. */
#ifdef NATIVE_FMA
enum { FUSED = 1 };
#else
enum { FUSED = 0 };
#endif
/* The rows of a matrix product that fit in registers, at two vectors each. */
#if defined(__AVX512F__) || defined(__aarch64__)
enum { TILE_ROWS = 8 };
#else
enum { TILE_ROWS = 4 };
#endif
typedef real vec __attribute__((vector_size(SCFGC_VECTOR_BYTES)));
typedef real_bits vec_bits __attribute__((vector_size(SCFGC_VECTOR_BYTES)));
#ifdef NATIVE_MAX
typedef real loose_vec __attribute__((vector_size(SCFGC_VECTOR_BYTES), aligned(sizeof(real))));
#else
/* GCC cuts a vector that the CPU lacks into parts, and would take one vector's second part never to
 * overlap another's first. Rows that are read one start apart do. */
typedef real loose_vec __attribute__((vector_size(SCFGC_VECTOR_BYTES), aligned(sizeof(real)), may_alias));
#endif

SCFGC_INLINE vec v_load(const real *from) { return *(const loose_vec *)from; }
SCFGC_INLINE void v_store(real *to, vec value) { *(loose_vec *)to = value; }
SCFGC_INLINE vec v_splat(real value) { return value - (vec){0}; }

/* A value that is used several times. GCC would rather load it again for each use. */
SCFGC_INLINE vec v_keep(vec value) {
#if defined(NATIVE_MAX) && defined(__SSE2__)
    __asm__("" : "+v"(value));
#endif
    return value;
}

SCFGC_INLINE vec v_select(vec_bits mask, vec yes, vec no) {
    return (vec)((mask & (vec_bits)yes) | (~mask & (vec_bits)no));
}

SCFGC_INLINE vec v_gather(const real *table, const int *first, const int *second) {
    vec found = {0};
    _Pragma("GCC unroll 16") for (int lane = 0; lane < LANES; lane++)
        found[lane] = table[first[lane] + second[lane]];
    return found;
}

/* The same from four rows of four entries, where two registers can hold them. */
typedef struct { vec low, high; } square;

#if NATIVE_SQUARES
enum { SQUARES = 1 };
SCFGC_INLINE square v_square(const real *table, long stride) {
    const real *a = table, *b = a + stride, *c = b + stride, *d = c + stride;
#define FOUR(row) row[0], row[1], row[2], row[3]
#if defined(__AVX512F__) && defined(SCFGC_FLOAT)
    return (square){{FOUR(a), FOUR(b), FOUR(c), FOUR(d)}};
#else
    return (square){{FOUR(a), FOUR(b)}, {FOUR(c), FOUR(d)}};
#endif
}

SCFGC_INLINE vec v_look_up(square table, const int *rows, const int *columns) {
    typedef int codes __attribute__((vector_size(4 * LANES), aligned(4)));
    codes at = 4 * *(const codes *)rows + *(const codes *)columns;
#ifndef __AVX512F__
    return _mm256_blendv_ps(_mm256_permutevar8x32_ps(table.low, (__m256i)at),
                            _mm256_permutevar8x32_ps(table.high, (__m256i)at), (vec)(at << 28));
#elif defined(SCFGC_FLOAT)
    return _mm512_permutexvar_ps((__m512i)at, table.low);
#else
    return _mm512_permutex2var_pd(table.low, _mm512_cvtepi32_epi64((__m256i)at), table.high);
#endif
}
#else
enum { SQUARES = 0 };
#define v_square(table, stride) ((square){{0}})
#define v_look_up(table, rows, columns) (table).low
#endif

#ifdef SCFGC_LINEAR
#define ZERO ((real)0)
#define ONE ((real)1)
#define times(a, b) ((a) * (b))
#else
#define ZERO (-(real)INFINITY)
#define ONE ((real)0)
#define times(a, b) ((a) + (b))
#endif

/* `inner` from lane `first` until lane `stop`, and `outer` elsewhere. */
SCFGC_INLINE vec v_between(vec inner, vec outer, long first, long stop) {
    static const real_bits lanes[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    vec_bits lane;
    memcpy(&lane, lanes, sizeof lane);
    return v_select((lane >= (real_bits)first) & (lane < (real_bits)stop), inner, outer);
}

/* Loads that give zero outside such lanes, and stores that leave those alone. */
#if defined(NATIVE_MAX) && defined(__AVX512F__)
SCFGC_INLINE unsigned lane_mask(long first, long stop) {
    return (stop < LANES ? (1u << (stop > 0 ? stop : 0)) - 1 : ~0u) & ~0u << (first > 0 ? first : 0);
}
SCFGC_INLINE vec v_load_between(const real *from, long first, long stop) {
    return BY_TYPE(_mm512_mask_loadu_ps, _mm512_mask_loadu_pd)(v_splat(ZERO), lane_mask(first, stop), from);
}
SCFGC_INLINE void v_store_between(real *to, vec value, long first, long stop) {
    BY_TYPE(_mm512_mask_storeu_ps, _mm512_mask_storeu_pd)(to, lane_mask(first, stop), value);
}
#else
SCFGC_INLINE vec v_load_between(const real *from, long first, long stop) {
    return v_between(v_load(from), v_splat(ZERO), first, stop);
}
SCFGC_INLINE void v_store_between(real *to, vec value, long first, long stop) {
    if (first <= 0 && stop >= LANES) return v_store(to, value);
    real lanes[LANES];
    v_store(lanes, value);
    for (long lane = first > 0 ? first : 0; lane < stop && lane < LANES; lane++) to[lane] = lanes[lane];
}
#endif

/* A load of 64 bytes that spans two cache lines costs more than a shuffle, so two are pieced
 * together. `v_load_on` is the vector up to 3 lanes on from another that is loaded too.
 * `v_load_astride` is `v_load_between` for an address that is likely 4 lanes before a line. */
#if defined(NATIVE_MAX) && defined(__AVX512F__) && defined(SCFGC_FLOAT)
#define v_load_on(from, by) (by ? (vec)_mm512_alignr_epi32( \
    (__m512i)_mm512_castps128_ps512(_mm_loadu_ps(from + LANES)), (__m512i)v_load(from), by) : v_load(from))
#define v_load_astride v_load_between
#elif defined(NATIVE_MAX) && defined(__AVX512F__)
#define FOUR_LANES(from) _mm512_castpd256_pd512(_mm256_loadu_pd(from))
#define v_load_on(from, by) (by ? (vec)_mm512_alignr_epi64( \
    (__m512i)FOUR_LANES(from + LANES), (__m512i)v_load(from), by) : v_load(from))
SCFGC_INLINE vec v_load_astride(const real *from, long first, long stop) {
    return _mm512_mask_insertf64x4(v_splat(ZERO), lane_mask(first, stop), FOUR_LANES(from),
                                   _mm256_loadu_pd(from + 4), 1);
}
#else
#define v_load_on(from, by) v_load(from + by)
#define v_load_astride v_load_between
#endif

SCFGC_INLINE vec v_times(vec a, vec b) { return times(a, b); }

#if defined(SCFGC_BEST)

#ifdef NATIVE_MAX
SCFGC_INLINE vec v_plus(vec a, vec b) { return NATIVE_MAX(a, b); }
#else
SCFGC_INLINE vec v_plus(vec a, vec b) { return v_select(a > b, a, b); }
#endif

#elif defined(SCFGC_LINEAR)

SCFGC_INLINE vec v_plus(vec a, vec b) { return a + b; }
SCFGC_INLINE real plus(real a, real b) { return a + b; }

/* Outside values carry a factor of 2^64, so that one flushed to zero loses no posterior mass. */
SCFGC_INLINE double probability(real mass) { return mass * 0x1p-64; }

#else

/* log(1 + exp(x)) for -40 < x <= 0, to about 1e-16. */
static __attribute__((noinline, unused)) vec v_softplus(vec x) {
    const double rounder = 0x1.8p52;
    vec shifted = x * M_LOG2E + rounder, power = shifted - rounder;
    vec rest = x - power * 0x1.62e42feep-1 - power * 0x1.a39ef35793c76p-33, e = v_splat(1);
    _Pragma("GCC unroll 16") for (int k = 13; k > 0; k--) e = 1 + e * rest * (1.0 / k);
    e = (vec)((vec_bits)e + ((vec_bits)shifted - (vec_bits)v_splat(rounder)) * (1LL << 52));
    /* log(1 + e) = 2 atanh(s), about 1 where e is small and about 2 where it is not. */
    vec_bits large = e > v_splat(M_SQRT2 - 1);
    vec s = v_select(large, e - 1, e) / v_select(large, e + 3, e + 2), square = s * s, sum = {0};
    _Pragma("GCC unroll 16") for (int k = 21; k > 0; k -= 2) sum = sum * square + 2.0 / k;
    return s * sum + v_select(large, v_splat(M_LN2), (vec){0});
}

SCFGC_INLINE vec v_plus(vec a, vec b) {
    vec_bits first = a > b;
    vec high = v_select(first, a, b), low = v_select(first, b, a);
    vec_bits near = low > high - 40;
    real_bits any = 0;
    _Pragma("GCC unroll 16") for (int lane = 0; lane < LANES; lane++) any |= near[lane];
    if (!any) return high;
    return v_select(near, high + v_softplus(v_select(near, low - high, (vec){0})), high);
}

SCFGC_INLINE real plus(real a, real b) { return v_plus(v_splat(a), v_splat(b))[0]; }
SCFGC_INLINE double probability(real mass) { return exp(mass); }

#endif

/* a * 1 + b is exactly a + b. From Zen 3 on, it leaves the adders free for the max. */
#define ADD_BY_MULTIPLIER(sum, a, b) v_plus(sum, NATIVE_FMA(b, a, v_keep(v_splat(1))))

/* sum + a * b, in the semiring. */
#if defined(SCFGC_LINEAR) && defined(NATIVE_FMA)
SCFGC_INLINE vec v_add_product(vec sum, vec a, vec b) { return NATIVE_FMA(sum, a, b); }
#elif defined(SCFGC_BEST) && defined(NATIVE_FMA) && defined(__AVX512F__)
#define v_add_product ADD_BY_MULTIPLIER
#else
SCFGC_INLINE vec v_add_product(vec sum, vec a, vec b) { return v_plus(sum, times(a, b)); }
#endif

/* The same in a tile, which has a register to spare even with AVX2. */
#if defined(SCFGC_BEST) && defined(NATIVE_FMA) && defined(__znver3__)
#define v_add_tile_product ADD_BY_MULTIPLIER
#else
#define v_add_tile_product v_add_product
#endif

#ifndef SCFGC_FLOAT
SCFGC_INLINE double v_probability(vec masses) {
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += probability(masses[lane]);
    return sum;
}
#endif

SCFGC_INLINE void prefetch(const real *address) { __builtin_prefetch(address, 0, 2); }

#endif

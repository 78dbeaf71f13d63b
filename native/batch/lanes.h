/* What a grammar's batch kernel calls. It is compiled with the kernel, so the two have one width.
 *
 *   logs  a cell for best parse: float logarithms, under (max, +)
 *   sums  a cell for inside and outside: scaled doubles, under (+, *)
 *
 * SCFGC_SCALAR and SCFGC_VECTOR_BYTES are as in simd.h.
 */
#ifndef SCFGC_LANES_H
#define SCFGC_LANES_H

#include <math.h>
#include <stdint.h>
#include "lane_layout.h"

#define LANES_INLINE static inline __attribute__((always_inline, unused))

/* Two instructions are written in assembly, as immintrin.h would take longer to compile than a
 * small grammar does. */
#if defined(SCFGC_SCALAR)
#define CELL_BYTES 8
#elif defined(SCFGC_VECTOR_BYTES)
#define CELL_BYTES SCFGC_VECTOR_BYTES
#elif defined(__AVX512F__)
#define CELL_BYTES 64
#define LANES_AVX
#elif defined(__AVX2__) && defined(__FMA__)
#define CELL_BYTES 32
#define LANES_AVX
#elif defined(__SSE2__)
#define CELL_BYTES 16
#define LANES_SSE
#elif defined(__aarch64__)
#include <arm_neon.h>
#define CELL_BYTES 16
#define LANES_NEON
#else
#define CELL_BYTES 8
#endif

/* What simd.h says of its floats, when it is built alike. */
enum { LANES = CELL_BYTES > 8 ? CELL_BYTES / sizeof(float) : 1 };
#if defined(LANES_AVX) || defined(LANES_NEON)
enum { FUSED = 1 };
#else
enum { FUSED = 0 };
#endif

typedef float logs __attribute__((vector_size(CELL_BYTES)));
typedef double sums __attribute__((vector_size(CELL_BYTES)));

LANES_INLINE logs best(logs a, logs b) {
#if defined(LANES_AVX)
    __asm__("vmaxps %2, %1, %0" : "=v"(a) : "v"(a), "v"(b));
    return a;
#elif defined(LANES_SSE)
    __asm__("maxps %1, %0" : "+x"(a) : "x"(b));
    return a;
#elif defined(LANES_NEON)
    return vmaxq_f32(a, b);
#else
    typedef int32_t bits __attribute__((vector_size(CELL_BYTES)));
    bits first = a > b;
    return (logs)((first & (bits)a) | (~first & (bits)b));
#endif
}

/* total + a * b, in each semiring. */
LANES_INLINE logs logs_add_product(logs total, logs a, logs b) { return best(total, a + b); }

LANES_INLINE sums sums_add_product(sums total, sums a, sums b) {
#if defined(LANES_AVX)
    __asm__("vfmadd231pd %2, %1, %0" : "+v"(total) : "v"(a), "v"(b));
    return total;
#elif defined(LANES_NEON)
    return vfmaq_f64(total, a, b);
#else
    return total + a * b;
#endif
}

/* TILE_STARTS is as many as leave a tile's totals and operands in 16 registers. */
#define cell logs
#define real float
#define named(function) logs_##function
#define ZERO (-INFINITY)
#define ADD best
#define TILE_STARTS 2
#include "lane_rows.h"

#define cell sums
#define real double
#define named(function) sums_##function
#define ZERO 0.0
#define ADD(a, b) ((a) + (b))
#define TILE_STARTS 3
#include "lane_rows.h"

#endif

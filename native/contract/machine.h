/* What kernels need of the machine besides vectors: floating-point modes, atomics and a clock. */
#ifndef SCFGC_MACHINE_H
#define SCFGC_MACHINE_H

#include <fenv.h>
#include <sched.h>
#include <time.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

/* Save the caller's mode and clear the flags. Results that underflow become zero, or with
 * `upward` the least positive number, so that every sum is then an upper bound. */
static inline void enter_mode(fenv_t *caller, int upward) {
    feholdexcept(caller);
    fesetround(upward ? FE_UPWARD : FE_TONEAREST);
#ifdef __SSE2__
    _MM_SET_FLUSH_ZERO_MODE(upward ? _MM_FLUSH_ZERO_OFF : _MM_FLUSH_ZERO_ON);
    _mm_setcsr(_mm_getcsr() & ~0x40u); /* subnormal inputs count */
#endif
}

#define atomic_read(where) __atomic_load_n(where, __ATOMIC_ACQUIRE)
#define atomic_write(where, value) __atomic_store_n(where, value, __ATOMIC_RELEASE)
#define atomic_take(counter) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED)
#define atomic_flag(where, bits) __atomic_fetch_or(where, bits, __ATOMIC_RELEASE)

static inline long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000L + now.tv_nsec / 1000000;
}

#endif

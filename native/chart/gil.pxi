# Taking turns at the GIL. A thread that sleeps for it takes longer to wake than a short sequence
# takes to parse. So one that comes back from a kernel first spins, for a bounded time, while the
# last to come back has not yet left for another. The flag is only a hint, and guards nothing.

cdef extern from * nogil:
    """
    #include <time.h>
    enum { PATIENCE_NS = 50000 };
    static int turn_taken;

    static long nanoseconds(void) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec * 1000000000L + now.tv_nsec;
    }

    static void end_turn(void) { __atomic_store_n(&turn_taken, 0, __ATOMIC_RELAXED); }

    static void await_turn(void) {
        long deadline = 0;
        while (__atomic_load_n(&turn_taken, __ATOMIC_RELAXED)
               || __atomic_exchange_n(&turn_taken, 1, __ATOMIC_RELAXED)) {
            if (!deadline) deadline = nanoseconds() + PATIENCE_NS;
            else if (nanoseconds() > deadline) return;
        }
    }
    """
    void end_turn()
    void await_turn()

/* What the engine needs from the compiler and the operating system: bit scans, a clock, shared words. */
#ifndef TBM_PLATFORM_H
#define TBM_PLATFORM_H

#include <stdint.h>
#include <time.h>

/* A checked build gives every array its own allocation, so that AddressSanitizer sees its ends. */
#ifndef TBM_CHECKED
#define TBM_CHECKED 0
#endif

static inline int tbm_lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int tbm_highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
static inline int tbm_has_bit(const uint64_t *set, int i) { return (int)(set[i >> 6] >> (i & 63)) & 1; }
static inline void tbm_set_bit(uint64_t *set, int i) { set[i >> 6] |= (uint64_t)1 << (i & 63); }
static inline void tbm_clear_bit(uint64_t *set, int i) { set[i >> 6] &= ~((uint64_t)1 << (i & 63)); }

static inline double tbm_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline void tbm_nap(void) {
    struct timespec pause = {0, 20000};
    nanosleep(&pause, NULL);
}

/* For flags and figures that one thread writes while others read them without a lock. */
static inline int tbm_peek(const int *flag) { return __atomic_load_n(flag, __ATOMIC_ACQUIRE); }
static inline void tbm_post(int *flag, int value) { __atomic_store_n(flag, value, __ATOMIC_RELEASE); }

static inline double tbm_peek_double(double *figure) {
    double value;
    __atomic_load(figure, &value, __ATOMIC_ACQUIRE);
    return value;
}

static inline void tbm_post_double(double *figure, double value) { __atomic_store(figure, &value, __ATOMIC_RELEASE); }

#endif

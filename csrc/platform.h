/* All that the engine needs from the compiler and the operating system: bit scans, vectors, shared words, a clock.
 *
 * GCC and Clang get their built-ins. Any other C11 compiler, or TBM_PLAIN_C, gets standard C with the same results. */
#ifndef TBM_PLATFORM_H
#define TBM_PLATFORM_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* A checked build gives every array its own allocation, so that AddressSanitizer sees its ends. */
#ifndef TBM_CHECKED
#define TBM_CHECKED 0
#endif

/* Only a checked build tests the claim. Elsewhere the compiler drops it, and whatever was worked out for it. */
static inline void tbm_invariant(int holds, const char *claim) {
    if (TBM_CHECKED && !holds) {
        fprintf(stderr, "tbm: broken invariant: %s\n", claim);
        abort();
    }
}

/* Without a processor's own instruction, this is also what the built-in comes to. */
static inline int tbm_bits_in(uint64_t word) {
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    return (int)((((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu) * 0x0101010101010101u) >> 56);
}

#if defined(__GNUC__) && !defined(TBM_PLAIN_C)

#define TBM_INLINE static inline __attribute__((always_inline))
#define TBM_VECTOR(name, width) typedef double name __attribute__((vector_size((width) * sizeof(double))))
#define TBM_PORTABLE_WIDTH 2
#define TBM_UNROLLED _Pragma("GCC unroll 6")
#if defined(__clang__) /* it vectorises no maximum of doubles, and would warn */
#define TBM_MAXIMUM_OF_BEST
#else
#define TBM_MAXIMUM_OF_BEST _Pragma("omp simd reduction(max : best)")
#endif
#define tbm_popcount __builtin_popcountll
#if defined(__x86_64__)
#define TBM_X86 1
#define TBM_AVX2 __attribute__((target("avx2,bmi,popcnt")))
#define TBM_AVX512 __attribute__((target("avx512f,avx512vl,avx2,bmi,popcnt")))
#define tbm_supports(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature))
#endif

static inline int tbm_lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int tbm_highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }

/* For flags and figures that one thread writes while others read them without a lock. */
static inline int tbm_peek(int *flag) { return __atomic_load_n(flag, __ATOMIC_ACQUIRE); }
static inline void tbm_post(int *flag, int value) { __atomic_store_n(flag, value, __ATOMIC_RELEASE); }
static inline void tbm_post_double(double *figure, double value) { __atomic_store(figure, &value, __ATOMIC_RELEASE); }

static inline double tbm_peek_double(double *figure) {
    double value;
    __atomic_load(figure, &value, __ATOMIC_ACQUIRE);
    return value;
}

#else

#include <stdatomic.h>

#define TBM_INLINE static inline
#define TBM_VECTOR(name, width) typedef double name
#define TBM_PORTABLE_WIDTH 1
#define TBM_UNROLLED
#define TBM_MAXIMUM_OF_BEST
#define tbm_popcount tbm_bits_in

static inline int tbm_lowest_bit(uint64_t word) { return tbm_bits_in(~word & (word - 1)); }

static inline int tbm_highest_bit(uint64_t word) {
    for (int shift = 1; shift < 64; shift *= 2) word |= word >> shift;
    return tbm_bits_in(word) - 1;
}

static inline int tbm_peek(int *flag) { return atomic_load((_Atomic int *)flag); }
static inline void tbm_post(int *flag, int value) { atomic_store((_Atomic int *)flag, value); }
static inline double tbm_peek_double(double *figure) { return atomic_load((_Atomic double *)figure); }
static inline void tbm_post_double(double *figure, double value) { atomic_store((_Atomic double *)figure, value); }

#endif

static inline int tbm_has_bit(const uint64_t *set, int i) { return (int)(set[i >> 6] >> (i & 63)) & 1; }
static inline void tbm_set_bit(uint64_t *set, int i) { set[i >> 6] |= (uint64_t)1 << (i & 63); }
static inline void tbm_clear_bit(uint64_t *set, int i) { set[i >> 6] &= ~((uint64_t)1 << (i & 63)); }

/* glibc gives freed memory back to the system, for the next solve to fault in again page by page, until it has seen
 * a large block freed. Then it keeps up to twice that size (mallopt(3), M_MMAP_THRESHOLD). Elsewhere this is idle. */
static inline void tbm_keep_heap(void) {
    void *volatile block = malloc(8 << 20);
    free(block);
}

/* These two are POSIX. */
static inline double tbm_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline void tbm_nap(void) {
    struct timespec pause = {0, 20000};
    nanosleep(&pause, NULL);
}

#endif

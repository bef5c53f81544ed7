/* All that the engine needs from the compiler and the operating system: bit scans, vectors, shared words, a clock.
 *
 * GCC and Clang get their built-ins, and MSVC its intrinsics, which TBM_MICROSOFT_C lets MinGW try. Any other C11
 * compiler, or TBM_PLAIN_C, gets standard C. All give the same results. */
#ifndef TBM_PLATFORM_H
#define TBM_PLATFORM_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off) /* the default only since Visual Studio 2022 */
#define TBM_MICROSOFT_C
#endif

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

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(TBM_PLAIN_C)
#if defined(__GNUC__)
#define TBM_X86
#define TBM_TARGET(features) __attribute__((target(features)))
#elif defined(TBM_MICROSOFT_C) /* which lets any function use any intrinsic */
#define TBM_X86
#define TBM_TARGET(features)
#endif
#endif

#if defined(__GNUC__) && !defined(TBM_MICROSOFT_C) && !defined(TBM_PLAIN_C)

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

#define TBM_VECTOR(name, width) typedef double name
#define TBM_PORTABLE_WIDTH 1
#define TBM_UNROLLED
#define TBM_MAXIMUM_OF_BEST
#define tbm_popcount tbm_bits_in

#if defined(TBM_MICROSOFT_C) && !defined(TBM_PLAIN_C)

#include <intrin.h>

#ifdef _MSC_VER
#define TBM_INLINE static __forceinline
#else
#define TBM_INLINE static inline
#endif

static inline int tbm_lowest_bit(uint64_t word) {
    unsigned long place; /* as the intrinsic is declared */
    _BitScanForward64(&place, word);
    return (int)place;
}

static inline int tbm_highest_bit(uint64_t word) {
    unsigned long place; /* as the intrinsic is declared */
    _BitScanReverse64(&place, word);
    return (int)place;
}

/* Under /volatile:ms, which setup.py passes, these loads acquire and these stores release. */
static inline int tbm_peek(int *flag) { return *(volatile int *)flag; }
static inline void tbm_post(int *flag, int value) { *(volatile int *)flag = value; }
static inline double tbm_peek_double(double *figure) { return *(volatile double *)figure; }
static inline void tbm_post_double(double *figure, double value) { *(volatile double *)figure = value; }

#else

#include <stdatomic.h>

#define TBM_INLINE static inline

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
#endif

static inline int tbm_has_bit(const uint64_t *set, int i) { return (int)(set[i >> 6] >> (i & 63)) & 1; }
static inline void tbm_set_bit(uint64_t *set, int i) { set[i >> 6] |= (uint64_t)1 << (i & 63); }
static inline void tbm_clear_bit(uint64_t *set, int i) { set[i >> 6] &= ~((uint64_t)1 << (i & 63)); }

/* glibc gives freed memory back to the system, for the next solve to fault in again page by page, until it has seen
 * a large block freed. Then it keeps up to twice that size (mallopt(3), M_MMAP_THRESHOLD). Elsewhere this is idle. */
static inline void tbm_keep_heap(void) {
    void *volatile block = malloc(30 << 20);
    free(block);
}

/* The rest is in system.c, which keeps the macros of windows.h away from the engine's names. */

/* Seconds, on a clock that never goes back. */
double tbm_now(void);
/* As short a sleep as the system gives. */
void tbm_nap(void);
/* What the processor and the system can run: 1 for AVX2 with BMI and POPCNT, 2 for AVX-512 F and VL too, or 0. */
int tbm_highest_rank(void);

#endif

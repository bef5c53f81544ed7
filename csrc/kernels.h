/* Bitset and vector kernels, compiled once for each instruction set and chosen at run time. */
#ifndef TBM_KERNELS_H
#define TBM_KERNELS_H

#include <stdint.h>

/* Vectors are padded with zeros to a multiple of this many entries. */
#define TBM_LANES 8

typedef struct {
    double *entry;
    int lines;
    int width; /* a multiple of TBM_LANES */
} tbm_block;

typedef struct {
    const char *name;
    /* sum = the sum over k < count of times[k] * line number lines[k] */
    void (*combine)(const tbm_block *block, const int *lines, const double *times, int count, double *sum);
    /* The same sum, and then each of those lines += scale * times[k] * vector. */
    void (*eliminate)(const tbm_block *block, const int *lines, const double *times, int count, double *sum,
                      const double *vector, double scale);
    /* Zeroes the entries that are mere rounding, lists the others, and counts them. n and `index` are padded. */
    int (*support)(double *vector, int n, int *index);
    /* The first position of the largest of n scores, or -1 if all are 0. None is negative; n is padded. */
    int (*largest)(const float *score, int n);
    /* The largest weight[i] - price[i]. */
    double (*best_margin)(const double *weight, const double *price, int n);
    /* The sum of price[i] over the bits i of `set` & `mask`. */
    double (*price_bits)(const uint64_t *set, const uint64_t *mask, int words, const double *price);
    /* The number of bits in both sets. */
    int (*count_common)(const uint64_t *first, const uint64_t *second, int words);
} tbm_kernels;

/* The kernels that this processor can run, from the portable ones (rank 0) up; NULL past the last. */
const tbm_kernels *tbm_kernels_of_rank(int rank);

#endif

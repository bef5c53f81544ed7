/* Included by kernels.c once for each instruction set, with the macros that are undefined at the end.
 *
 * Each entry is summed in the same order and nothing is fused, so every instruction set gives the same
 * bits, and hence the same search and the same allocation. */

/* `span` is a constant wherever this is inlined, so the sums stay in registers while the lines go by. */
TARGET TBM_INLINE void KERNEL(strip)(
    const tbm_block *block, const int *lines, const double *times, int count, double *sum, const double *vector,
    double scale, int first, const int span, const int update) {
    LANE total[6], step[6];
    const size_t width = (size_t)block->width;
    double *const base = block->entry + first;
    TBM_UNROLLED for (int v = 0; v < span; v++) {
        total[v] = OP(set1)(0);
        if (update) step[v] = OP(mul)(OP(loadu)(vector + first + v * WIDTH), OP(set1)(scale));
    }
    for (int k = 0; k < count; k++) {
        double *line = base + lines[k] * width;
        const LANE factor = OP(set1)(times[k]);
        TBM_UNROLLED for (int v = 0; v < span; v++) {
            const LANE entry = OP(loadu)(line + v * WIDTH);
            total[v] = OP(add)(total[v], OP(mul)(factor, entry));
            if (update) OP(storeu)(line + v * WIDTH, OP(add)(entry, OP(mul)(factor, step[v])));
        }
    }
    TBM_UNROLLED for (int v = 0; v < span; v++) OP(storeu)(sum + first + v * WIDTH, total[v]);
}

TARGET TBM_INLINE void KERNEL(strips)(
    const tbm_block *block, const int *lines, const double *times, int count, double *sum, const double *vector,
    double scale, const int update) {
    int first = 0;
    for (; first + 6 * WIDTH <= block->width; first += 6 * WIDTH)
        KERNEL(strip)(block, lines, times, count, sum, vector, scale, first, 6, update);
    for (; first + 2 * WIDTH <= block->width; first += 2 * WIDTH)
        KERNEL(strip)(block, lines, times, count, sum, vector, scale, first, 2, update);
    if (first < block->width) KERNEL(strip)(block, lines, times, count, sum, vector, scale, first, 1, update);
}

TARGET static void KERNEL(combine)(const tbm_block *block, const int *lines, const double *times, int count,
                                   double *sum) {
    KERNEL(strips)(block, lines, times, count, sum, NULL, 0, 0);
}

TARGET static void KERNEL(eliminate)(const tbm_block *block, const int *lines, const double *times, int count,
                                     double *sum, const double *vector, double scale) {
    KERNEL(strips)(block, lines, times, count, sum, vector, scale, 1);
}

TARGET static int KERNEL(support)(double *vector, int n, int *index) {
    int count = 0;
#if WIDTH == 8
    __m256i places = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    for (int i = 0; i < n; i += 8) {
        const __m512d entries = _mm512_loadu_pd(vector + i);
        const __mmask8 kept = _mm512_cmp_pd_mask(_mm512_abs_pd(entries), _mm512_set1_pd(1e-13), _CMP_GT_OQ);
        _mm512_storeu_pd(vector + i, _mm512_maskz_mov_pd(kept, entries));
        _mm256_storeu_si256((__m256i *)(index + count), _mm256_maskz_compress_epi32(kept, places));
        count += POPCOUNT(kept);
        places = _mm256_add_epi32(places, _mm256_set1_epi32(8));
    }
#else
    for (int i = 0; i < n; i++) vector[i] = fabs(vector[i]) > 1e-13 ? vector[i] : 0;
    for (int i = 0; i < n; i++) index[count] = i, count += vector[i] != 0;
#endif
    return count;
}

/* Floats that are not negative sort as their bits do, and integer maxima vectorise. */
TARGET static int KERNEL(largest)(const float *score, int n) {
    enum { STRETCH = 128 };
    int32_t best = 0, bits;
    int from = -1;
    for (int first = 0; first < n; first += STRETCH) {
        const int end = first + STRETCH < n ? first + STRETCH : n;
        int32_t top = 0;
        for (int i = first; i < end; i++) {
            memcpy(&bits, score + i, sizeof bits);
            top = bits > top ? bits : top;
        }
        if (top > best) best = top, from = first;
    }
    if (from >= 0)
        while (memcmp(score + from, &best, sizeof best)) from++;
    return from;
}

TARGET static double KERNEL(best_margin)(const double *weight, const double *price, int n) {
    double best = -INFINITY;
    TBM_MAXIMUM_OF_BEST
    for (int i = 0; i < n; i++) best = weight[i] - price[i] > best ? weight[i] - price[i] : best;
    return best;
}

TARGET static double KERNEL(price_bits)(const uint64_t *set, const uint64_t *mask, int words, const double *price) {
    double total = 0;
    for (int w = 0; w < words; w++)
        for (uint64_t bits = set[w] & mask[w]; bits; bits &= bits - 1) total += price[64 * w + tbm_lowest_bit(bits)];
    return total;
}

TARGET static int KERNEL(count_common)(const uint64_t *first, const uint64_t *second, int words) {
    int count = 0;
    for (int w = 0; w < words; w++) count += POPCOUNT(first[w] & second[w]);
    return count;
}

static const tbm_kernels KERNEL(table) = {
    LABEL,           KERNEL(combine),     KERNEL(eliminate),  KERNEL(support),
    KERNEL(largest), KERNEL(best_margin), KERNEL(price_bits), KERNEL(count_common),
};

#undef KERNEL
#undef TARGET
#undef LABEL
#undef WIDTH
#undef LANE
#undef OP
#undef POPCOUNT

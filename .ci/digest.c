/* Prints a digest of all that each set of kernels, and the elementary functions, compute from fixed input.
 * Equal digests mean equal bits. */
#include <stdio.h>
#include <string.h>

#include "elementary.h"
#include "kernels.h"
#include "platform.h"

enum { MOST = 208 };
static uint64_t state, digest;

static uint64_t next(void) {
    state ^= state << 13, state ^= state >> 7, state ^= state << 17;
    return state;
}

/* Some are 0, and some are small enough to count as rounding. */
static void fill(double *figures, int count) {
    for (int i = 0; i < count; i++) {
        const double scale[] = {0, 1e-16, 1e-3, 1 / 3.0, 1e3};
        figures[i] = scale[next() % 5];
        figures[i] *= (double)(next() % 2001) - 1000;
    }
}

static void note(const void *data, size_t size) {
    for (size_t i = 0; i < size; i++) digest = (digest ^ ((const unsigned char *)data)[i]) * 0x100000001B3u;
}

static void try_width(const tbm_kernels *kernels, int width) {
    static double entries[MOST * MOST], times[MOST], sum[MOST], vector[MOST];
    int lines[MOST], index[MOST + TBM_LANES], found[3];
    float scores[MOST];
    uint64_t first[3], second[3];
    const tbm_block block = {entries, width, width};
    fill(entries, width * width), fill(times, MOST), fill(vector, MOST);
    for (int i = 0; i < width; i++) lines[i] = width - 1 - i, scores[i] = (float)(next() % 50) / 7;
    for (int i = 0; i < 3; i++) first[i] = next(), second[i] = next();
    kernels->combine(&block, lines, times, width - 1, sum);
    note(sum, width * sizeof *sum);
    kernels->eliminate(&block, lines, times, width / 2, sum, vector, -0.3);
    note(sum, width * sizeof *sum), note(entries, width * width * sizeof *entries);
    sum[0] = kernels->best_margin(times, vector, width - 3) + 0.0;
    sum[1] = kernels->price_bits(first, second, 3, times);
    found[0] = kernels->support(vector, width, index);
    found[1] = kernels->largest(scores, width);
    found[2] = kernels->count_common(first, second, 3);
    note(sum, 2 * sizeof *sum), note(found, sizeof found);
    note(vector, width * sizeof *vector), note(index, found[0] * sizeof *index);
}

static void try_scalars(void) {
    for (int i = 0; i < 100000; i++) {
        const uint64_t word = next() >> i % 60 << i % 4 | 16;
        const double figure = (double)(next() >> 11) / 9007199254740992.0;
        const double figures[] = {tbm_exp(-40 * figure), tbm_expm1(-figure), tbm_log(figure), tbm_decade(figure)};
        const int bits[] = {tbm_lowest_bit(word), tbm_highest_bit(word)};
        note(figures, sizeof figures), note(bits, sizeof bits);
    }
}

int main(void) {
    const tbm_kernels *kernels;
    for (int rank = 0; (kernels = tbm_kernels_of_rank(rank)); rank++) {
        state = digest = 88172645463325252u;
        for (int width = TBM_LANES; width <= MOST; width += TBM_LANES) try_width(kernels, width);
        try_scalars();
        printf("%016llx %s\n", (unsigned long long)digest, kernels->name);
    }
    return 0;
}

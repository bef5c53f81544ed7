/* Exponentials and logarithms that have the same bits on every platform.
 *
 * Each C library rounds its own in its own way, and one bit can steer the search to another of several optimal
 * allocations. These use only operations whose results IEEE 754 fixes. tbm_exp and tbm_log are within one unit in the
 * last place of the nearest double, and tbm_expm1 within four. */
#ifndef TBM_ELEMENTARY_H
#define TBM_ELEMENTARY_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "platform.h"

/* log 2 in two parts. The first has 36 bits, so its product with any exponent is exact. */
#define TBM_LN2_HEAD (47632711549.0 / 68719476736.0)
#define TBM_LN2_TAIL (1.6465949582897082e-12)

/* exp(r) - 1 by Taylor's series, for |r| <= log(2) / 2. The terms are paired so that few wait for others. */
static inline double tbm_exp_series(double r) {
    const double r2 = r * r, r4 = r2 * r2;
    const double low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const double middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const double high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800.0));
    return r + r2 * (low + r4 * (middle + r4 * high));
}

/* 2 ** k * exp(r), where k is the whole number nearest to power / log 2. */
static inline double tbm_exp(double power) {
    if (!(fabs(power) < 750)) return power < 0 ? 0 : power * INFINITY;
    const int k = (int)(power * 1.4426950408889634 + 2048.5) - 2048;
    const double rest = 1 + tbm_exp_series((power - k * TBM_LN2_HEAD) - k * TBM_LN2_TAIL);
    if (k < -1022 || k > 1023) return ldexp(rest, k);
    const uint64_t bits = (uint64_t)(k + 1023) << 52;
    double scale;
    memcpy(&scale, &bits, sizeof scale);
    return rest * scale;
}

static inline double tbm_expm1(double power) {
    return fabs(power) < 0.346 ? tbm_exp_series(power) : tbm_exp(power) - 1;
}

/* The figure is 2 ** k * (1 + f), with 1 + f between the roots of 1/2 and 2. With s = f / (2 + f),
 * log(1 + f) = 2 artanh(s) = 2 s + s * series, and 2 s = f - s * f. */
static inline double tbm_log(double figure) {
    const uint64_t root_of_half = 0x3FE6A09E667F3BCDu, half = 0x3FE0000000000000u;
    if (!(figure > 0 && figure < INFINITY)) return figure == 0 ? -INFINITY : figure > 0 ? figure : NAN;
    const int lift = figure < 1e-300 ? 60 : 0; /* out of the subnormal numbers */
    uint64_t bits;
    if (lift) figure = ldexp(figure, lift);
    memcpy(&bits, &figure, sizeof bits);
    const int exponent = (int)((bits - (root_of_half - half)) >> 52) - 1022, k = exponent - lift;
    bits -= (uint64_t)exponent << 52;
    memcpy(&figure, &bits, sizeof figure);
    const double f = figure - 1, s = f / (2 + f), z = s * s, z2 = z * z, z4 = z2 * z2;
    const double low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    const double middle = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    const double series = z * (low + z4 * (middle + z4 * (2.0 / 19 + z * (2.0 / 21))));
    return k * TBM_LN2_HEAD + (f - (s * (f - series) - k * TBM_LN2_TAIL));
}

/* For a base that is not negative. Its error grows with the logarithm of the result. */
static inline double tbm_pow(double base, double power) { return tbm_exp(power * tbm_log(base)); }

/* The power of ten at or below a figure, from 1e-300 to 1e300. It is the nearest double from 1e-22 to 1e22. */
static inline double tbm_decade(double figure) {
    double above = 1, below = 1;
    while (10 * above <= figure && above < 1e300) above *= 10;
    while (1 / below > figure && below < 1e300) below *= 10;
    return above / below;
}

#endif

#include "kernels.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "platform.h"

/* The portable forms of the vector intrinsics that the kernels use. */
TBM_VECTOR(lane, TBM_PORTABLE_WIDTH);

static inline lane lane_set1(double figure) { return figure - (lane){0}; }
static inline lane lane_add(lane first, lane second) { return first + second; }
static inline lane lane_mul(lane first, lane second) { return first * second; }
static inline void lane_storeu(double *place, lane figures) { memcpy(place, &figures, sizeof figures); }

static inline lane lane_loadu(const double *place) {
    lane figures;
    memcpy(&figures, place, sizeof figures);
    return figures;
}

#define KERNEL(name) portable_##name
#define TARGET
#define LABEL "portable"
#define WIDTH TBM_PORTABLE_WIDTH
#define LANE lane
#define OP(name) lane_##name
#define POPCOUNT tbm_popcount
#include "kernel_bodies.h"

#ifdef TBM_X86
#include <immintrin.h>

#define KERNEL(name) avx2_##name
#define TARGET TBM_TARGET("avx2,bmi,popcnt")
#define LABEL "avx2"
#define WIDTH 4
#define LANE __m256d
#define OP(name) _mm256_##name##_pd
#define POPCOUNT (int)_mm_popcnt_u64
#include "kernel_bodies.h"

#define KERNEL(name) avx512_##name
#define TARGET TBM_TARGET("avx512f,avx512vl,avx2,bmi,popcnt")
#define LABEL "avx512"
#define WIDTH 8
#define LANE __m512d
#define OP(name) _mm512_##name##_pd
#define POPCOUNT (int)_mm_popcnt_u64
#include "kernel_bodies.h"
#endif

static const tbm_kernels *const tables[] = {
    &portable_table,
#ifdef TBM_X86
    &avx2_table,
    &avx512_table,
#endif
};

const tbm_kernels *tbm_kernels_of_rank(int rank) { return rank <= tbm_highest_rank() ? tables[rank] : NULL; }

#define _POSIX_C_SOURCE 200809L

#include "kernels.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "platform.h"

#define KERNEL(name) portable_##name
#define TARGET
#define LABEL "portable"
#define WIDTH TBM_PORTABLE_WIDTH
#include "kernel_bodies.h"

#ifdef TBM_X86
#include <immintrin.h>

#define KERNEL(name) avx2_##name
#define TARGET TBM_AVX2
#define LABEL "avx2"
#define WIDTH 4
#include "kernel_bodies.h"

#define KERNEL(name) avx512_##name
#define TARGET TBM_AVX512
#define LABEL "avx512"
#define WIDTH 8
#include "kernel_bodies.h"
#endif

const tbm_kernels *tbm_kernels_of_rank(int rank) {
    if (rank == 0) return &portable_table;
#ifdef TBM_X86
    if (tbm_supports("avx2") && tbm_supports("bmi") && tbm_supports("popcnt")) {
        if (rank == 1) return &avx2_table;
        if (rank == 2 && tbm_supports("avx512f") && tbm_supports("avx512vl")) return &avx512_table;
    }
#endif
    return NULL;
}

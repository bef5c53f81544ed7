#include "kernels.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "platform.h"

#define KERNEL(name) portable_##name
#define TARGET
#define LABEL "portable"
#define WIDTH 2
#include "kernel_bodies.h"

#if defined(__x86_64__)
#include <immintrin.h>

#define KERNEL(name) avx2_##name
#define TARGET __attribute__((target("avx2,bmi,popcnt")))
#define LABEL "avx2"
#define WIDTH 4
#include "kernel_bodies.h"

#define KERNEL(name) avx512_##name
#define TARGET __attribute__((target("avx512f,avx512vl,avx2,bmi,popcnt")))
#define LABEL "avx512"
#define WIDTH 8
#include "kernel_bodies.h"
#endif

const tbm_kernels *tbm_kernels_of_rank(int rank) {
    if (rank == 0) return &portable_table;
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("popcnt")) {
        if (rank == 1) return &avx2_table;
        if (rank == 2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl")) return &avx512_table;
    }
#endif
    return NULL;
}

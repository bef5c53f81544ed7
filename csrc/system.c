/* The clock, the nap and the processor's features, on Windows and on POSIX systems. */
#if !defined(_WIN32) && !defined(__APPLE__)
#define _POSIX_C_SOURCE 200809
#endif

#include "platform.h"

enum { NAP_NANOSECONDS = 20000 };

#ifdef _WIN32

#include <windows.h>

#ifndef CREATE_WAITABLE_TIMER_HIGH_RESOLUTION
#define CREATE_WAITABLE_TIMER_HIGH_RESOLUTION 2
#endif

double tbm_now(void) {
    LARGE_INTEGER ticks, per_second;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart / (double)per_second.QuadPart;
}

/* Sleep lasts until the next tick, up to 16 ms away. Windows 10 has had finer timers since version 1803. */
void tbm_nap(void) {
    const HANDLE timer = CreateWaitableTimerExW(NULL, NULL, CREATE_WAITABLE_TIMER_HIGH_RESOLUTION, TIMER_ALL_ACCESS);
    LARGE_INTEGER due;
    due.QuadPart = -NAP_NANOSECONDS / 100; /* a negative time counts from now */
    if (timer && SetWaitableTimer(timer, &due, 0, NULL, NULL, FALSE))
        WaitForSingleObject(timer, INFINITE);
    else
        Sleep(1);
    if (timer) CloseHandle(timer);
}

#else

#include <time.h>

double tbm_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void tbm_nap(void) {
    struct timespec pause = {0, NAP_NANOSECONDS};
    nanosleep(&pause, NULL);
}

#endif

#if !defined(TBM_X86)

int tbm_highest_rank(void) { return 0; }

#elif defined(_WIN32)

#include <immintrin.h>
#include <intrin.h>

static int has_all(uint64_t bits, uint64_t wanted) { return (bits & wanted) == wanted; }

/* Wide registers are of use only if the system saves them for each thread, which register XCR0 tells. */
TBM_TARGET("xsave") int tbm_highest_rank(void) {
    enum { EAX, EBX, ECX, EDX };
    const uint64_t popcnt = 1 << 23, osxsave = 1 << 27, avx = 1 << 28;                   /* leaf 1, ECX */
    const uint64_t bmi = 1 << 3, avx2 = 1 << 5, avx512f = 1 << 16, avx512vl = 1u << 31; /* leaf 7, EBX */
    const uint64_t ymm_saved = 0x06, zmm_saved = 0xE6;
    int highest[4], basic[4], extended[4];
    __cpuidex(highest, 0, 0);
    __cpuidex(basic, 1, 0);
    if (highest[EAX] < 7 || !has_all((uint32_t)basic[ECX], popcnt | osxsave | avx)) return 0;
    __cpuidex(extended, 7, 0);
    const uint64_t saved = _xgetbv(0), features = (uint32_t)extended[EBX];
    if (!has_all(saved, ymm_saved) || !has_all(features, bmi | avx2)) return 0;
    return has_all(saved, zmm_saved) && has_all(features, avx512f | avx512vl) ? 2 : 1;
}

#else

int tbm_highest_rank(void) {
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("popcnt"))
        return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") ? 2 : 1;
}

#endif

// What the CPU can run, and its floating-point mode.
#include "kernels.h"

extern const Kernels bombe_generic;

#if defined(__x86_64__)
#include <xmmintrin.h>

extern const Kernels bombe_avx512, bombe_avx2;

const Kernels* bombe_kernels(int index) {
    __builtin_cpu_init();
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool avx512 =
        avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    const Kernels* const tables[] = {&bombe_avx512, &bombe_avx2, &bombe_generic};
    index += !avx512 + !avx2;
    return index < 3 ? tables[index] : nullptr;
}

uint64_t bombe_enter_float_mode() {
    const unsigned saved = _mm_getcsr();
    _mm_setcsr(0x9FC0);  // round to nearest, no traps, no subnormals in or out
    return saved;
}

void bombe_leave_float_mode(uint64_t saved) { _mm_setcsr(static_cast<unsigned>(saved)); }

#else

const Kernels* bombe_kernels(int index) { return index == 0 ? &bombe_generic : nullptr; }

uint64_t bombe_enter_float_mode() {
    uint64_t saved = 0;
#if defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr" : "=r"(saved));
    __asm__ volatile("msr fpcr, %0" : : "r"(uint64_t{1} << 24));
#endif
    return saved;
}

void bombe_leave_float_mode([[maybe_unused]] uint64_t saved) {
#if defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(saved));
#endif
}

#endif

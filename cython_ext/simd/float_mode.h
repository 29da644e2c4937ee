// Subnormal numbers are a hundred times slower, so the core runs with them flushed to zero.
#pragma once
#include <stdint.h>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

static inline void bombe_leave_float_mode([[maybe_unused]] uint64_t mode) {
#if defined(__x86_64__)
    _mm_setcsr(static_cast<unsigned>(mode));
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
#endif
}

// Rounds to nearest, with no traps and no subnormals in or out. Returns the mode before that.
static inline uint64_t bombe_enter_float_mode() {
    uint64_t saved = 0;
#if defined(__x86_64__)
    saved = _mm_getcsr();
    _mm_setcsr(0x9FC0);
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr" : "=r"(saved));
    __asm__ volatile("msr fpcr, %0" : : "r"(uint64_t{1} << 24));
#endif
    return saved;
}

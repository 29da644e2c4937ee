#if defined(__x86_64__)
#define BOMBE_WIDTH 16
#include "body.h"

extern constexpr Kernels bombe_avx512 = make_kernels("avx512");
#endif

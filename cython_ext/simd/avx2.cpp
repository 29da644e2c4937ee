#if defined(__x86_64__)
#define BOMBE_WIDTH 8
#include "body.h"

extern constexpr Kernels bombe_avx2 = make_kernels("avx2");
#endif

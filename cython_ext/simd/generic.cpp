#define BOMBE_WIDTH 4
#include "body.h"

extern constexpr Kernels bombe_generic = make_kernels("generic");

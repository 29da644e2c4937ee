// The one body of the primitives. Each instruction set's file compiles it for its own width.
//
// All of it has internal linkage and uses no library templates, so that the linker cannot put
// one instruction set's code in place of another's.
#pragma once
#include "kernels.h"

#if BOMBE_WIDTH > 4
#include <immintrin.h>
#endif

namespace {

// clang-format off: each file builds on those before it
#include "vector.h"
#include "paths.h"
#include "unvisited.h"
#include "nodes.h"
#include "decisions.h"
#include "demapping.h"
#include "coset_table.h"
#include "points.h"
#include "levels.h"
// clang-format on

template <int Q>
constexpr SymbolKernels make_symbol_kernels() {
    return {check<Q, Rounding::fast>,
            variable<Q>,
            variable_frozen<Q, Rounding::fast>,
            frozen<Q>,
            extend<Q>,
            decide<Q>,
            from_table<Q>,
            from_cosets<Q>,
            Q == 16 ? from_points : nullptr,
            from_priors<Q>,
            weigh_by_sums<Q>,
            check<Q, Rounding::portable>,
            variable_frozen<Q, Rounding::portable>,
            tally<Q>};
}

constexpr Kernels make_kernels(const char* name) {
    return {name,
            W,
            {make_symbol_kernels<2>(), make_symbol_kernels<4>(), make_symbol_kernels<8>(),
             make_symbol_kernels<16>(), make_symbol_kernels<32>(), make_symbol_kernels<64>(),
             make_symbol_kernels<128>(), make_symbol_kernels<256>()},
            merge,
            compose,
            pack,
            unpack,
            transform,
            parities,
            from_llrs,
            from_small_cosets,
            from_rows,
            interleave,
            take,
            unrotate,
            tabulate,
            tabulate_factors,
            tabulate_points,
            marginalise,
            sum_llrs,
            log_probabilities,
            pam_llrs};
}

}  // namespace

# The vector primitives, which simd/kernels.h documents, and the choice among instruction sets.

from libc.stdint cimport int32_t, uint64_t


cdef extern from "simd/float_mode.h" nogil:
    uint64_t enter_float_mode "bombe_enter_float_mode" ()
    void leave_float_mode "bombe_leave_float_mode" (uint64_t)


cdef extern from "simd/kernels.h" nogil:
    enum:
        MAX_WIDTH "BOMBE_MAX_WIDTH"
        UNROLL "BOMBE_UNROLL"
        BEST

    const float TOTAL, FLOOR

    struct Unvisited:
        float mass[MAX_WIDTH]
        int counted, checks

    struct Paths:
        int size, span, vectors, length, punctured, greedy, period
        float negligible
        const int32_t* blocks
        float* weights
        float* scratch
        Unvisited* unvisited
        bint coarse

    struct Circuit:
        const int32_t* num_values
        const float* values
        const float* steps
        int num_nodes, num_runs, num_inner_runs
        const int32_t* runs
        const int32_t* terms
        const int32_t* cosets
        int level_bits
        const int32_t* children

    struct Symbols:
        int dimension, paired
        float* received
        float* inverse_no
        const float* coordinates
        const int32_t* chosen

    struct Logits:
        const float* rows[MAX_WIDTH]
        int row_size

    struct Factors:
        Logits logits
        int axes
        const int32_t* entries
        const int32_t* starts
        const int32_t* num_values

    struct CosetTable:
        int bits, size
        float* weights

    enum ObservationKind:
        OF_SYMBOLS, OF_LOGITS, OF_FACTORS, OF_LLRS

    struct Observation:
        int blocks, points, label_bits, maxlog
        CosetTable table
        float* scratch
        ObservationKind kind
        Symbols symbols
        Logits logits
        Factors factors
        float* llrs

    struct Priors:
        int points, label_bits, fixed_bits
        const float* pmfs
        const int32_t* labels

    ctypedef void (*LevelKernel)(
        const Paths*, const Observation*, int, const int32_t*, float*
    ) noexcept nogil

    struct SymbolKernels:
        void (*check)(const Paths*, float*, const float*, int) noexcept nogil
        void (*variable)(
            const Paths*, float*, const float*, int, const int32_t*, const int32_t*
        ) noexcept nogil
        void (*variable_frozen)(const Paths*, float*, const float*, int) noexcept nogil
        void (*frozen)(const Paths*, const float*, int) noexcept nogil
        int (*extend)(const Paths*, const float*, int, int32_t*) noexcept nogil
        int (*decide)(const Paths*, const float*, int, int32_t*, int32_t*) noexcept nogil
        LevelKernel from_table, from_cosets, from_points
        void (*from_priors)(const Paths*, const Priors*, int, const int32_t*, float*) noexcept nogil
        void (*weigh_by_sums)(const Paths*, const float*) noexcept nogil
        void (*genie_check)(const Paths*, float*, const float*, int) noexcept nogil
        void (*genie_variable)(const Paths*, float*, const float*, int) noexcept nogil
        void (*tally)(const Paths*, const float*, float*) noexcept nogil

    struct Kernels:
        const char* name
        int width
        const SymbolKernels* symbol  # an array of 8
        void (*merge)(
            const Paths*, int32_t*, const int32_t*, int, int, const int32_t*
        ) noexcept nogil
        void (*compose)(const Paths*, int32_t*, const int32_t*) noexcept nogil
        void (*pack)(float*, const float*, int, int, int) noexcept nogil
        void (*unpack)(float*, const float*, int, int, int) noexcept nogil
        void (*transform)(const int32_t*, int, int, int32_t*) noexcept nogil
        void (*parities)(const int32_t*, const int32_t*, int, int, int32_t*) noexcept nogil
        LevelKernel from_llrs, from_small_cosets
        void (*from_rows)(
            const Paths*, const Observation*, const int32_t*, const float*, float*
        ) noexcept nogil
        void (*interleave)(const float**, int, float*) noexcept nogil
        void (*take)(const float*, const int32_t*, int, int, float*) noexcept nogil
        int (*unrotate)(const Observation*, const float*) noexcept nogil
        void (*tabulate)(const Observation*, const Circuit*) noexcept nogil
        void (*tabulate_factors)(const Observation*, const Circuit*) noexcept nogil
        void (*tabulate_points)(const Observation*, int) noexcept nogil
        void (*marginalise)(const float**, int, int, const float*, float*) noexcept nogil
        int (*sum_llrs)(
            const Observation*, const float**, int, const int32_t*, const float*
        ) noexcept nogil
        void (*log_probabilities)(const Observation*, float*) noexcept nogil
        void (*pam_llrs)(
            const float*, int, const float*, const float*, Py_ssize_t, float*
        ) noexcept nogil


# None is the selected instruction set.
cdef const Kernels* kernels_named(str name) except NULL

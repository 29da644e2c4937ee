from libc.stdint cimport int32_t, uint8_t

from ._kernels cimport Kernels, Paths, SymbolKernels
from ._scratch cimport Scratch

cpdef enum:  # what lies below a node
    FROZEN = 0
    MIXED = 1
    UNFROZEN = 2


cdef struct Walk:
    const Kernels* kernels
    const SymbolKernels* steps
    const Paths* paths
    Py_ssize_t width
    Py_ssize_t lanes  # in all vectors
    Py_ssize_t pmf_floats  # for one position in all lanes
    const uint8_t* kinds  # the root is node 1, and node i has the children 2 i and 2 i + 1
    const uint8_t* frozen_bits  # for each position
    const int32_t* checks_before  # the frozen bits before each position, and before the end
    int32_t* symbols
    int positions  # in one vector
    const Walk* unpacked  # if they are several, the walk that goes on within a vector


cdef class Tree:
    cdef Walk _walk
    cdef Scratch _scratch
    cdef const uint8_t[:, ::1] _kinds, _frozen_bits
    cdef int32_t* _checks_before  # [level, position]
    cdef float* _pmfs
    cdef int32_t* _parents

    @staticmethod
    cdef Tree of(plan, const Kernels* kernels, const Paths* paths, Py_ssize_t points)
    cdef float* pmfs(self) noexcept nogil
    cdef int checks_from(self, int level) noexcept nogil
    cdef const int32_t* decode(self, int level, int32_t* symbols) noexcept nogil
    cdef void decode_packed(self, int level, int32_t* symbols, int period) noexcept nogil
    cdef void descend(self, int level) noexcept nogil
    cdef void decode_shared(self, int level, const float* shared, int32_t* symbols) noexcept nogil
    cdef const Walk* _enter(self, int level, int32_t* symbols) noexcept nogil

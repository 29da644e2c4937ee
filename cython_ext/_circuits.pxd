from libc.stdint cimport int32_t

from ._kernels cimport Circuit, Kernels, Observation, Paths
from ._scratch cimport Scratch

cdef enum:
    LEVEL_BITS = 4
    COSETS = 16


# It points into the arrays of the _lattice.Circuit, which the caller must keep.
cdef Circuit checked_circuit(circuit) except *


cdef class Branches:
    cdef const Kernels* _kernels
    cdef Circuit _trunk
    cdef Circuit _circuits[COSETS]
    cdef Observation _observation
    cdef object _arrays  # keeps the circuits' alive
    cdef Scratch _scratch
    cdef float* _nodes
    cdef int32_t* _chosen  # [coset][capacity]: where the samples that need it start
    cdef float* _rows  # their tables, coset by coset
    cdef Py_ssize_t _capacity

    cdef reserve(self, Py_ssize_t samples)
    cdef void observe(self, const Observation* observation) noexcept nogil
    cdef void condition(
        self, const Paths* paths, int level, const int32_t* labels, float* pmfs
    ) noexcept nogil
    cdef void _sort(self, const Paths* paths, const int32_t* labels, int* counts) noexcept nogil

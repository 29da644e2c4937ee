from libc.stdint cimport int32_t

from ._kernels cimport Circuit, Kernels, Observation, ObservationKind, Paths
from ._scratch cimport Scratch


cdef class Source:
    cdef const Kernels* kernels(self) noexcept nogil
    cdef int points(self) noexcept nogil
    # Raises ValueError unless its labels have this many levels of so many bits.
    cdef check_levels(self, int levels, int level_bits)
    # A level's PMFs, given each path's lower levels.
    cdef void condition(
        self, const Paths* paths, int level, int level_bits, const int32_t* labels, float* pmfs
    ) noexcept nogil


cdef class ChannelSource(Source):
    cdef const Kernels* _kernels
    cdef Observation _observation
    cdef Circuit _circuit
    cdef Scratch _scratch
    cdef object _arrays  # keeps the circuit's alive
    cdef Py_ssize_t _scratch_floats, _rows, _work
    cdef int _level_bits
    cdef bint _has_nan

    cdef Py_ssize_t rows(self) noexcept nogil
    cdef Py_ssize_t table_size(self) noexcept nogil
    # Roughly the operations for each point that a second look at the same rows would repeat.
    cdef Py_ssize_t work(self) noexcept nogil
    cdef bint is_maxlog(self) noexcept nogil
    # Whether any row that was observed since the last load held a NaN. Only LLRs are checked.
    cdef bint has_nan(self) noexcept nogil
    # Makes room to observe so many blocks at once, and returns their samples with the padding.
    cdef Py_ssize_t reserve(self, Py_ssize_t blocks) except -1
    cdef void observe(self, const Py_ssize_t* rows, int blocks) noexcept nogil
    cdef _set_up(self, ObservationKind kind, int points, int label_bits, bint maxlog, str simd)
    cdef _connect(self, circuit)

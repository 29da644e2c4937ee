from libc.stdint cimport int32_t

cdef enum:
    MAX_ARRAYS = 16


cdef class Scratch:
    cdef void* _arrays[MAX_ARRAYS]
    cdef int _num_arrays

    cdef float* floats(self, Py_ssize_t count) except NULL
    cdef int32_t* integers(self, Py_ssize_t count) except NULL
    cdef float* zeros(self, Py_ssize_t count) except NULL


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t step) noexcept nogil:
    return (count + step - 1) // step * step

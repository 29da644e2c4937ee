# Scratch memory for the vector primitives.

cdef enum:
    MAX_ARRAYS = 16


cdef class Scratch:
    """Owns arrays of 32-bit words, each on a 64-byte boundary, and frees them when it dies."""

    cdef void* arrays[MAX_ARRAYS]
    cdef int num_arrays

    def __dealloc__(self):
        cdef int i
        for i in range(self.num_arrays):
            free(self.arrays[i])

    cdef float* floats(self, Py_ssize_t count) except NULL:
        cdef void* memory = NULL
        if self.num_arrays == MAX_ARRAYS or posix_memalign(&memory, 64, 4 * max(count, 1)) != 0:
            raise MemoryError(f"the decoder found no room for {4 * count:,} bytes")
        self.arrays[self.num_arrays] = memory
        self.num_arrays += 1
        return <float*> memory

    cdef int32_t* integers(self, Py_ssize_t count) except NULL:
        return <int32_t*> self.floats(count)

    cdef float* zeros(self, Py_ssize_t count) except NULL:
        return <float*> memset(self.floats(count), 0, 4 * count)


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t step) noexcept nogil:
    return (count + step - 1) // step * step

# Scratch memory for the vector primitives.

cdef class Scratch:
    """Owns arrays of 32-bit words, each on a 64-byte boundary, and frees them when it dies."""

    cdef list addresses

    def __cinit__(self):
        self.addresses = []

    def __dealloc__(self):
        for address in self.addresses or ():
            free(<void*> <size_t> address)

    cdef float* floats(self, Py_ssize_t count) except NULL:
        cdef void* memory = NULL
        if posix_memalign(&memory, 64, 4 * max(count, 1)) != 0:
            raise MemoryError(f"the decoder found no room for {4 * count:,} bytes")
        self.addresses.append(<size_t> memory)
        return <float*> memory

    cdef int32_t* integers(self, Py_ssize_t count) except NULL:
        return <int32_t*> self.floats(count)

    cdef float* zeros(self, Py_ssize_t count) except NULL:
        return <float*> memset(self.floats(count), 0, 4 * count)


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t step) noexcept nogil:
    return (count + step - 1) // step * step

"""Scratch memory for the vector primitives."""

from libc.stdlib cimport free
from libc.string cimport memset
from posix.stdlib cimport posix_memalign


cdef class Scratch:
    """Owns arrays of 32-bit words, each on a 64-byte boundary, and frees them when it dies."""

    def __dealloc__(self):
        cdef int i
        for i in range(self._num_arrays):
            free(self._arrays[i])

    cdef float* floats(self, Py_ssize_t count) except NULL:
        cdef void* memory = NULL
        if self._num_arrays == MAX_ARRAYS or posix_memalign(&memory, 64, 4 * max(count, 1)) != 0:
            raise MemoryError(f"the decoder found no room for {4 * count:,} bytes")
        self._arrays[self._num_arrays] = memory
        self._num_arrays += 1
        return <float*> memory

    cdef int32_t* integers(self, Py_ssize_t count) except NULL:
        return <int32_t*> self.floats(count)

    cdef float* zeros(self, Py_ssize_t count) except NULL:
        return <float*> memset(self.floats(count), 0, 4 * count)

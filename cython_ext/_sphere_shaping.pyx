"""Enumerative sphere shaping in bounded precision.

Amplitude j is 2 j + 1, and has the weight j (j + 1) / 2, which is its energy less 1, over 8. The
sequences within a budget of weight are numbered in lexicographic order, and a block of bits is
such a number. Counts of sequences are rounded down to 48 bits, which leaves a few sequences unused
and keeps the map exactly invertible. Smaller counts are exact.
"""

from libc.stdint cimport uint8_t, uint64_t

import numpy as np

from ._checks cimport require

cdef enum:
    MANTISSA_BITS = 48  # a count is its exponent, followed by its mantissa
    MOST_AMPLITUDES = 128  # a sum of so many mantissas fits in a word
    LONGEST = 4096  # so that an exponent fits in the other 16 bits

MAX_LENGTH = LONGEST


cdef inline Py_ssize_t weight(Py_ssize_t amplitude) noexcept nogil:
    return amplitude * (amplitude + 1) // 2


cdef inline int exponent(uint64_t count) noexcept nogil:
    return count >> MANTISSA_BITS


cdef inline uint64_t mantissa(uint64_t count) noexcept nogil:
    return count & ((<uint64_t> 1 << MANTISSA_BITS) - 1)


cdef inline uint64_t branch(const uint64_t* counts, Py_ssize_t amplitude) noexcept nogil:
    """The sequences that start with this amplitude, in the unit of the count of amplitude 0.

    `counts` points to that count, which rounding must not let another exceed.
    """
    cdef uint64_t count = min(counts[-weight(amplitude)], counts[0])
    return mantissa(count) >> min(exponent(counts[0]) - exponent(count), 63)


cdef class SphereShaper:
    """Counts the sequences up to a length and a budget. Threads may share it."""

    cdef uint64_t[:, ::1] counts  # [length, budget]
    cdef Py_ssize_t num_amplitudes

    def __init__(self, Py_ssize_t num_amplitudes, Py_ssize_t max_length, Py_ssize_t max_budget):
        cdef Py_ssize_t length, budget, amplitude
        cdef const uint64_t* shorter
        cdef uint64_t total, unit
        require(0 < num_amplitudes <= MOST_AMPLITUDES, "1 to 128 amplitudes")
        require(0 < max_length <= LONGEST and max_budget >= 0, "a length and a budget in range")
        self.num_amplitudes = num_amplitudes
        self.counts = np.ones((max_length + 1, max_budget + 1), np.uint64)
        with nogil:
            for length in range(1, max_length + 1):
                for budget in range(max_budget + 1):
                    shorter = &self.counts[length - 1, budget]
                    total, unit = 0, exponent(shorter[0])
                    for amplitude in range(num_amplitudes):
                        if weight(amplitude) > budget:
                            break
                        total += branch(shorter, amplitude)
                    while total >> MANTISSA_BITS:
                        total, unit = total >> 1, unit + 1
                    self.counts[length, budget] = unit << MANTISSA_BITS | total

    def capacity(self, Py_ssize_t length, Py_ssize_t budget):
        """The most bits that the sequences of this length and budget carry."""
        require(0 <= length < self.counts.shape[0], "a length that it has counted")
        require(0 <= budget < self.counts.shape[1], "a budget that it has counted")
        cdef uint64_t count = self.counts[length, budget]
        return exponent(count) + int(mantissa(count)).bit_length() - 1

    cdef int check(self, const uint8_t[:, :] bits, const uint8_t[:, :] values, budget) except -1:
        require(bits.shape[0] == values.shape[0], "as many rows of bits as of amplitudes")
        return require(bits.shape[1] <= self.capacity(values.shape[1], budget), "bits that fit")

    def shape(self, const uint8_t[:, :] bits, Py_ssize_t budget, uint8_t[:, :] amplitudes):
        """Each row of bits, the highest first, is the number of its row of amplitudes."""
        cdef Py_ssize_t length = amplitudes.shape[1], k = bits.shape[1], row, i, read, left, value
        cdef const uint64_t* counts
        cdef uint64_t rest  # of the number, without the bits that are not read yet
        self.check(bits, amplitudes, budget)
        with nogil:
            for row in range(bits.shape[0]):
                rest, read, left = 0, 0, budget
                for i in range(length):
                    counts = &self.counts[length - 1 - i, left]
                    while k - read > exponent(counts[0]):
                        rest, read = 2 * rest + (bits[row, read] & 1), read + 1
                    value = 0
                    while rest >= branch(counts, value):
                        rest, value = rest - branch(counts, value), value + 1
                    amplitudes[row, i] = value
                    left -= weight(value)

    def deshape(self, const uint8_t[:, :] amplitudes, Py_ssize_t budget, uint8_t[:, :] bits):
        """The inverse of `shape`. Amplitudes that it never gives still yield some bits."""
        cdef Py_ssize_t length = amplitudes.shape[1], k = bits.shape[1]
        cdef Py_ssize_t row, i, written, left, value
        cdef uint8_t values[LONGEST]
        cdef const uint64_t* counts
        cdef uint64_t number  # without the bits that are written already
        self.check(bits, amplitudes, budget)
        with nogil:
            for row in range(bits.shape[0]):
                number, written, left = 0, 0, budget
                for i in range(length):
                    values[i] = min(amplitudes[row, i], self.num_amplitudes - 1)
                    while weight(values[i]) > left:
                        values[i] -= 1
                    left -= weight(values[i])
                for i in reversed(range(length)):
                    left += weight(values[i])
                    counts = &self.counts[length - 1 - i, left]
                    while written < min(exponent(counts[0]), k):
                        bits[row, k - 1 - written] = number & 1
                        number, written = number >> 1, written + 1
                    for value in range(values[i]):
                        number += branch(counts, value)
                for i in reversed(range(k - written)):
                    bits[row, i] = number & 1
                    number >>= 1

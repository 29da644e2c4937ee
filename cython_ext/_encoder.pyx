"""The encoders and their mappers.

An encoder is bit-sliced: a word holds one bit of each of 32 blocks, so one XOR serves them all.
"""

from cython cimport floating
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from ._checks cimport require, require_indices
from ._scratch cimport Scratch


cdef void add_slice(uint32_t* words, const uint8_t* bits, Py_ssize_t count, int row) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        words[i] |= <uint32_t> bits[i] << row


cdef void add_words(uint32_t* words, const uint32_t* added, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        words[i] ^= added[i]


cdef void solve(uint32_t* x, const uint32_t* unfrozen, int count, int label_bits) noexcept nogil:
    # Completes x from its unfrozen positions. Encoding twice would do that only for frozen sets
    # that are domination-contiguous, which those from Monte Carlo are not.
    cdef Py_ssize_t i, half = count // 2 * label_bits
    if count == 1:
        for i in range(label_bits):
            x[i] &= unfrozen[i]
        return
    solve(x + half, unfrozen + half, count // 2, label_bits)
    add_words(x, x + half, half)
    solve(x, unfrozen, count // 2, label_bits)
    add_words(x, x + half, half)


cdef void polar_transform(uint32_t* u, int count, int label_bits) noexcept nogil:
    cdef Py_ssize_t half = count // 2 * label_bits
    if count > 1:
        polar_transform(u, count // 2, label_bits)
        polar_transform(u + half, count // 2, label_bits)
        add_words(u, u + half, half)


cdef void divide(
    uint32_t* message, Py_ssize_t k, const int32_t[::1] taps, int degree, int rows
) noexcept nogil:
    # Long division in place, which leaves the remainder after the first k words.
    cdef Py_ssize_t i, tap, row
    cdef uint32_t quotient
    cdef uint64_t divisor = 0, remainder
    if 2 * rows > taps.shape[0]:
        for i in range(k):
            quotient = message[i]
            for tap in range(taps.shape[0]):
                message[i + taps[tap]] ^= quotient
        return
    # A few rows are quicker one by one, in a register.
    for tap in range(taps.shape[0]):
        divisor |= 1ULL << (taps[tap] - 1)
    for row in range(rows):
        remainder = 0
        for i in range(k):
            remainder = remainder >> 1 ^ divisor & -((remainder ^ message[i] >> row) & 1)
        for i in range(degree):
            message[k + i] |= <uint32_t> (remainder >> i & 1) << row


ctypedef fused bit_t:
    uint8_t
    float
    double


def encode(
    const uint8_t[:, ::1] payload,
    const int32_t[::1] info_pos,
    const int32_t[::1] taps,
    int length,
    int label_bits,
    bint systematic,
    bit_t[:, ::1] codeword,
    int punctured_bits=0,
):
    """Appends the CRC and encodes. `taps` are the polynomial's terms, counted from the highest.

    `info_pos` are in the code of `length` points, of which a label's first `punctured_bits` are
    sent from the last points, and the others from the first.
    """
    cdef Py_ssize_t k = payload.shape[1], n = codeword.shape[1], size = length * label_bits
    cdef Py_ssize_t num_unfrozen = info_pos.shape[0], first = 0, i
    cdef int row, rows
    cdef bit_t* out
    require(length > 0 and length & (length - 1) == 0 and n <= size, "a polar code that holds n")
    require(len(payload) == len(codeword) and k <= num_unfrozen, "room for each payload")
    require_indices(info_pos.base, size, "info_pos")
    require(num_unfrozen - k <= 64 and 0 not in taps.base, "a CRC of up to 64 bits")
    require_indices(taps.base, num_unfrozen - k + 1, "taps")
    cdef Scratch scratch = Scratch()
    cdef uint32_t* x = <uint32_t*> scratch.zeros(size)
    cdef uint32_t* unfrozen = <uint32_t*> scratch.zeros(size)
    cdef uint32_t* message = <uint32_t*> scratch.zeros(num_unfrozen)
    with nogil:
        for i in range(num_unfrozen):
            unfrozen[info_pos[i]] = 0xFFFFFFFFU
        while first < payload.shape[0]:
            rows = min(32, payload.shape[0] - first)
            memset(message, 0, 4 * num_unfrozen)
            memset(x, 0, 4 * size)
            for row in range(rows):
                add_slice(message, &payload[first + row, 0], k, row)
            for i in range(k):
                x[info_pos[i]] = message[i]
            divide(message, k, taps, num_unfrozen - k, rows)
            for i in range(k, num_unfrozen):
                x[info_pos[i]] = message[i]
            if systematic:
                solve(x, unfrozen, length, label_bits)
            else:
                polar_transform(x, length, label_bits)
            for i in range(n if punctured_bits else 0):
                if i % label_bits < punctured_bits:
                    x[i] = x[size - n + i]
            for row in range(rows):
                out = &codeword[first + row, 0]
                for i in range(n):
                    out[i] = <bit_t> <int32_t> (x[i] >> row & 1)
            first += rows


def map_labels(const uint8_t[:, ::1] bits, const floating[:, ::1] points, floating[:, ::1] out):
    """out[i] is the point whose number has the bits[i], first bit most significant."""
    cdef Py_ssize_t i, j, label
    require(bits.shape[1] <= 30 and len(points) == 1 << bits.shape[1], "a point for each label")
    require(len(out) == len(bits) and out.shape[1] == points.shape[1], "room for each point")
    with nogil:
        for i in range(bits.shape[0]):
            label = 0
            for j in range(bits.shape[1]):
                label = 2 * label + (bits[i, j] & 1)
            for j in range(points.shape[1]):
                out[i, j] = points[label, j]


def encode_onto_qam(
    const uint8_t[:, ::1] payload,
    const int32_t[:, ::1] steps,
    Py_ssize_t size,
    const int32_t[:, ::1] label_pos,
    const floating[::1] amplitudes,
    floating[:, ::1] out,
):
    """Any binary linear encoder as a list of XORs, and Gray QAM behind it.

    Of `size` bits, the first are the payload and the others 0. A step adds bit [1] to bit [0].

    Coordinate i then gets the amplitude whose label is at label_pos[:, i], highest bit first.
    """
    cdef Py_ssize_t count = out.shape[1], bits = label_pos.shape[0], first = 0, i, bit
    cdef int row, rows
    require(len(payload) == len(out) and payload.shape[1] <= size, "room for each payload")
    require(bits <= 16 and len(amplitudes) == 1 << bits, "an amplitude for each label")
    require(steps.shape[1] == 2 and label_pos.shape[1] == count, "pairs, and a label a coordinate")
    require_indices(steps.base, size, "steps")
    require_indices(label_pos.base, size, "label_pos")
    cdef Scratch scratch = Scratch()
    cdef uint32_t* x = <uint32_t*> scratch.integers(size)
    cdef uint32_t* sent = <uint32_t*> scratch.integers(bits * count)
    cdef uint32_t* labels = <uint32_t*> scratch.integers(count)
    with nogil:
        while first < payload.shape[0]:
            rows = min(32, payload.shape[0] - first)
            memset(x, 0, 4 * size)
            for row in range(rows):
                add_slice(x, &payload[first + row, 0], payload.shape[1], row)
            for i in range(steps.shape[0]):
                x[steps[i, 0]] ^= x[steps[i, 1]]
            for bit in range(bits):
                for i in range(count):
                    sent[bit * count + i] = x[label_pos[bit, i]]
            for row in range(rows):
                memset(labels, 0, 4 * count)
                for bit in range(bits):
                    for i in range(count):
                        labels[i] = 2 * labels[i] + (sent[bit * count + i] >> row & 1)
                for i in range(count):
                    out[first + row, i] = amplitudes[labels[i]]
            first += rows

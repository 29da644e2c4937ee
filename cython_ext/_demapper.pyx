"""Soft outputs that leave the core: log-probabilities of lattice points, and LLRs of Gray PAM."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from ._checks cimport require
from ._kernels cimport (
    MAX_WIDTH, OF_SYMBOLS, Kernels, Observation, Symbols, enter_float_mode, kernels_named,
    leave_float_mode,
)
from ._scratch cimport Scratch, round_up


def log_probabilities(
    const float[::1] coordinates,
    int label_bits,
    const float[:, ::1] y,
    const float[:, ::1] inverse_no,
    float[:, ::1] out,
):
    """out[point, label], from y and log2(e) / no as [point, axis]."""
    cdef const Kernels* kernels = kernels_named(None)
    cdef Py_ssize_t point, axis, width = kernels.width, d = y.shape[1]
    cdef Scratch scratch = Scratch()
    cdef Observation observation
    cdef uint64_t mode
    require(1 <= label_bits <= 16 and out.shape[1] == 1 << label_bits, "an output for each label")
    require(len(coordinates) == (d << label_bits) + MAX_WIDTH, "padded coordinates")
    require(
        len(y) == len(inverse_no) == len(out) and inverse_no.shape[1] == d,
        "variances and an output for each point",
    )
    memset(&observation, 0, sizeof(observation))
    observation.blocks, observation.points, observation.label_bits = 1, 1, label_bits
    observation.kind = OF_SYMBOLS
    observation.symbols = Symbols(
        d, False, scratch.zeros(d * width), scratch.zeros(d * width), &coordinates[0]
    )
    observation.scratch = scratch.floats((1 << label_bits) + width)
    with nogil:
        mode = enter_float_mode()
        for point in range(y.shape[0]):
            for axis in range(d):
                observation.symbols.received[axis * width] = y[point, axis]
                observation.symbols.inverse_no[axis * width] = inverse_no[point, axis]
            kernels.log_probabilities(&observation, &out[point, 0])
        leave_float_mode(mode)


def pam_llrs(
    const float[::1] amplitudes,
    const float[:, ::1] y,
    const float[:, :] inverse_no,
    float[:, :, ::1] out,
    str simd=None,
):
    """out[row, bit, coordinate], from real coordinates and log2(e) / no for each pair of them."""
    cdef const Kernels* kernels = kernels_named(simd)
    cdef Py_ssize_t row, i, count = y.shape[1], padded = round_up(count, kernels.width)
    cdef int bits = out.shape[1]
    require(1 <= bits <= 16 and len(amplitudes) == 1 << bits, "an amplitude for each label")
    require(
        len(y) == len(inverse_no) == len(out) and count == 2 * inverse_no.shape[1] == out.shape[2],
        "a variance for each pair of coordinates, and LLRs for each coordinate",
    )
    cdef Scratch scratch = Scratch()
    cdef float* received = scratch.zeros(padded)
    cdef float* scales = scratch.zeros(padded)
    cdef float* llrs = scratch.floats(bits * padded)
    cdef uint64_t mode
    with nogil:
        mode = enter_float_mode()
        for row in range(y.shape[0]):
            memcpy(received, &y[row, 0], 4 * count)
            if row == 0 or inverse_no.strides[0]:
                for i in range(count):
                    scales[i] = inverse_no[row, i >> 1]
            kernels.pam_llrs(&amplitudes[0], bits, received, scales, padded, llrs)
            for i in range(bits):
                memcpy(&out[row, i, 0], llrs + i * padded, 4 * count)
        leave_float_mode(mode)


def marginalise(
    const float[:, ::1] grids, const float[::1] priors, float[:, :] across_out, float[:, :] down_out
):
    """The log-likelihoods of each coordinate of a symbol, from those of a grid [across, down].

    `priors` has the probabilities of the first coordinate's values, and then of the second's.
    """
    cdef const Kernels* kernels = kernels_named(None)
    cdef Py_ssize_t width = kernels.width, count = grids.shape[0], first = 0, lane, i
    cdef int across = across_out.shape[1], down = down_out.shape[1]
    cdef const float* rows[MAX_WIDTH]
    require(
        count == len(across_out) == len(down_out) and grids.shape[1] == across * down
        and len(priors) == across + down,
        "whole grids, and priors and outputs for both of their sides",
    )
    cdef Scratch scratch = Scratch()
    cdef float* sums = scratch.floats((across + 1) * (down + 1) * width)
    cdef uint64_t mode
    with nogil:
        mode = enter_float_mode()
        while first < count:
            for lane in range(width):
                rows[lane] = &grids[min(first + lane, count - 1), 0]
            kernels.marginalise(rows, across, down, &priors[0], sums)
            for lane in range(min(width, count - first)):
                for i in range(across):
                    across_out[first + lane, i] = sums[i * width + lane]
                for i in range(down):
                    down_out[first + lane, i] = sums[(across + i) * width + lane]
            first += width
        leave_float_mode(mode)

"""The design's Monte Carlo: successive cancellation with every earlier bit known."""

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy, memset

from ._checks cimport require, require_indices
from ._kernels cimport (
    MAX_WIDTH, Kernels, Paths, SymbolKernels, enter_float_mode, kernels_named, leave_float_mode,
)
from ._scratch cimport Scratch
from ._sources cimport ChannelSource

cpdef enum:
    LANES = 16  # trials at once on every instruction set, so that all add up the same numbers


def sample_pmfs(
    ChannelSource source not None, const int32_t[:, ::1] labels, float[:, :, :, ::1] out
):
    """out[level, group, symbol, trial]: the PMFs of the source's samples, given the lower levels.

    `labels` are those sent, [row, point], with a row for each lane of the source's vectors. Each
    PMF is translated so that the sent symbol is 0.
    """
    cdef Py_ssize_t width = source.kernels().width, points = source.points()
    cdef Py_ssize_t alphabet = out.shape[2], level, sample, symbol, sent
    cdef int level_bits = (<object> alphabet).bit_length() - 1, label_bits = len(out) * level_bits
    source.check_levels(len(out), level_bits)
    require(source.rows() == len(labels) == width, "a row for each lane")
    require_indices(labels.base, 1 << label_bits, "labels")
    require(
        labels.shape[1] == points and level_bits <= 8 and alphabet == 1 << level_bits
        and out.shape[3] == LANES and out.shape[1] * LANES == points * width,
        "a label and a PMF for each sample",
    )
    cdef Py_ssize_t rows[MAX_WIDTH]
    cdef Scratch scratch = Scratch()
    cdef int32_t* blocks = scratch.integers(width)
    cdef Paths paths = Paths(1, 1, 1, points, 0, 0, 0, 0, blocks, NULL, NULL, NULL, 0)
    cdef float* pmfs = scratch.floats(points * alphabet * width)
    cdef int32_t* known = scratch.integers(points * width)
    cdef const float* pmf
    cdef uint64_t mode
    source.reserve(width)
    with nogil:
        mode = enter_float_mode()
        for sample in range(width):
            rows[sample] = blocks[sample] = sample
        source.observe(rows, width)
        memset(known, 0, 4 * points * width)
        for level in range(out.shape[0]):
            source.condition(&paths, level, level_bits, known, pmfs)
            for sample in range(points * width):
                sent = labels[sample % width, sample // width]
                known[sample] = sent >> (label_bits - (level + 1) * level_bits)
                sent = known[sample] & (alphabet - 1)
                pmf = pmfs + sample // width * alphabet * width + sample % width
                for symbol in range(alphabet):
                    out[level, sample // LANES, symbol, sample % LANES] = (
                        pmf[(symbol ^ sent) * width]
                    )
        leave_float_mode(mode)


cdef struct Genie:
    const SymbolKernels* steps
    Paths paths
    Py_ssize_t pmf_floats, sum_floats  # for one position


cdef void genie_node(const Genie* genie, int count, float* pmfs, float* sums) noexcept nogil:
    if count == 1:
        genie.steps.tally(&genie.paths, pmfs, sums)
        return
    cdef int half = count // 2
    cdef float* below = pmfs + count * genie.pmf_floats
    genie.steps.genie_check(&genie.paths, below, pmfs, half)
    genie_node(genie, half, below, sums)
    genie.steps.genie_variable(&genie.paths, below, pmfs, half)
    genie_node(genie, half, below, sums + half * genie.sum_floats)


def genie_trials(
    const float[:, :, ::1] pool, const int32_t[:, ::1] picks, double[:, :, ::1] totals
):
    """Adds each bit's entropy and error probability in each trial to totals[position, bit].

    `pool` is one level of sample_pmfs, with each group's lanes twice. Each row of `picks` names a
    group for each position, as LANES times its number plus the lane that the first trial takes.
    """
    cdef const Kernels* kernels = kernels_named(None)
    cdef Py_ssize_t length = picks.shape[1], alphabet = pool.shape[1], width = kernels.width
    cdef Py_ssize_t step = 2 * totals.shape[1] * LANES, row, vector, i, j
    cdef Scratch scratch = Scratch()
    require(
        1 <= totals.shape[1] <= 8 and alphabet == 1 << totals.shape[1] and totals.shape[2] == 2
        and len(totals) == length > 0 and length & (length - 1) == 0
        and pool.shape[2] == 2 * LANES,
        "a pool and totals for a whole polar tree",
    )
    require_indices(picks.base, len(pool) * LANES, "picks")
    cdef Paths paths = Paths(1, 1, LANES // width, length, 0, 0, 0, 0, NULL, NULL, NULL, NULL, 0)
    cdef Genie genie = Genie(&kernels.symbol[totals.shape[1] - 1], paths, alphabet * LANES, step)
    cdef float* pmfs = scratch.floats((2 * length - 1) * genie.pmf_floats)
    cdef float* sums = scratch.zeros(length * step)
    cdef float* out
    cdef const float* pmf
    cdef double* total = &totals[0, 0, 0]
    cdef uint64_t mode
    with nogil:
        mode = enter_float_mode()
        for row in range(picks.shape[0]):
            out = pmfs
            for vector in range(paths.vectors):
                for i in range(length):
                    pmf = &pool[picks[row, i] // LANES, 0, picks[row, i] % LANES + vector * width]
                    for j in range(alphabet):
                        memcpy(out, pmf + j * 2 * LANES, 4 * width)
                        out += width
            genie_node(&genie, length, pmfs, sums)
        for i in range(length * step):
            total[i // LANES] += sums[i]
        leave_float_mode(mode)

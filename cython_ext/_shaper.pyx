"""The shaping encoder: a list decoder that has observed nothing but the prior."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t

from ._checks cimport require
from ._kernels cimport Kernels, Paths, Priors, enter_float_mode, kernels_named, leave_float_mode
from ._path_lists cimport PathLists
from ._scratch cimport Scratch
from ._sources cimport Source


@cython.final
cdef class PriorSource(Source):
    """The prior of the last `free_bits` of each label, moved by the labels that it was given."""

    cdef const Kernels* table
    cdef Priors priors
    cdef const float[::1] pmfs
    cdef Scratch scratch
    cdef int32_t* labels

    def __init__(self, const float[::1] pmfs, int points, int label_bits, int free_bits, str simd):
        require(points >= 1 and 1 <= free_bits <= label_bits <= 16, "labels of 1 to 16 bits")
        self.table, self.pmfs, self.scratch = kernels_named(simd), pmfs, Scratch()
        self.labels = self.scratch.integers(points * self.table.width)
        self.priors = Priors(points, label_bits, label_bits - free_bits, &pmfs[0], self.labels)

    cdef const Kernels* kernels(self) noexcept nogil:
        return self.table

    cdef int points(self) noexcept nogil:
        return self.priors.points

    cdef check_levels(self, int levels, int level_bits):
        sizes = [1 << (self.priors.fixed_bits + (i + 1) * level_bits) for i in range(levels)]
        require(len(self.pmfs) == sum(sizes), "a prior for each prefix of each level")

    cdef void condition(
        self, const Paths* paths, int level, int level_bits, const int32_t* labels, float* pmfs
    ) noexcept nogil:
        self.table.symbol[level_bits - 1].from_priors(paths, &self.priors, level, labels, pmfs)

    cdef void read_labels(self, int block, int blocks, const uint8_t* bits) noexcept nogil:
        cdef Py_ssize_t width = self.table.width, lanes = width // blocks, point, i
        cdef Py_ssize_t label_bits = self.priors.label_bits
        cdef int32_t* out = self.labels + block * lanes
        cdef int32_t label
        for point in range(self.priors.points):
            label = 0
            for i in range(label_bits):
                label = 2 * label + (bits[point * label_bits + i] & 1)
            for i in range(lanes):
                out[point * width + i] = label

    cdef void add_word(self, const int32_t* word, uint8_t* bits) noexcept nogil:
        cdef Py_ssize_t width = self.table.width, label_bits = self.priors.label_bits, point, i
        cdef Py_ssize_t free_bits = label_bits - self.priors.fixed_bits
        for point in range(self.priors.points):
            for i in range(free_bits):
                bits[(point + 1) * label_bits - 1 - i] ^= word[point * width] >> i & 1


cdef class Shaper:
    """Adds to each codeword the word of the shaping bits that leaves it the least energy.

    `plan` is that of the shaping bits alone, on the last levels of the label. `priors` has, for
    each of those levels, a PMF for each prefix. It owns its scratch, so each thread needs its own.
    """

    cdef PriorSource source
    cdef PathLists lists
    cdef Py_ssize_t n

    def __init__(self, plan, priors, int points, int label_bits, int list_size, str simd=None):
        require(not plan.punctured_levels, "shaping bits on shortened levels")
        free_bits = len(plan.kinds) * plan.level_bits
        self.source = PriorSource(priors, points, label_bits, free_bits, simd)
        self.lists, self.n = PathLists(plan, self.source, list_size), points * label_bits

    def shape(self, uint8_t[:, ::1] codewords not None):
        """In place. The codewords come with their shaping bits 0."""
        cdef Py_ssize_t block, first = 0, last = codewords.shape[0] - 1
        cdef int blocks = self.lists.blocks()
        cdef const int32_t* word
        cdef uint64_t mode
        require(codewords.shape[1] == self.n, "whole codewords")
        with nogil:
            mode = enter_float_mode()
            while first <= last:
                for block in range(blocks):
                    self.source.read_labels(block, blocks, &codewords[min(first + block, last), 0])
                self.lists.decode()
                for block in range(min(blocks, last + 1 - first)):
                    word = self.lists.labels_of(self.lists.winner(block))
                    self.source.add_word(word, &codewords[first + block, 0])
                first += blocks
            leave_float_mode(mode)

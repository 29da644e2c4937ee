"""List decoding of one level: a walk of its polar tree."""

from libc.string cimport memcpy, memset

from ._checks cimport require
from ._kernels cimport Unvisited


cdef class Tree:
    """The trees of a _codes.DecoderPlan's levels, and the stack on which `paths` walk them."""

    @staticmethod
    cdef Tree of(plan, const Kernels* kernels, const Paths* paths, Py_ssize_t points):
        cdef Tree self = Tree()
        cdef Walk* walk = &self._walk
        cdef Py_ssize_t length = paths.length, levels = len(plan.kinds), level, i, bit
        cdef int count = 0, level_bits = plan.level_bits, punctured_levels = plan.punctured_levels
        require(
            1 <= level_bits <= 8 and points <= length and length & (length - 1) == 0
            and plan.kinds.shape == (levels, 2 * length)
            and plan.frozen_bits.shape == (levels, length),
            "a plan with a whole tree for each level",
        )
        self._kinds, self._frozen_bits, self._scratch = plan.kinds, plan.frozen_bits, Scratch()
        walk.kernels, walk.steps, walk.paths = kernels, &kernels.symbol[level_bits - 1], paths
        walk.width, walk.lanes = kernels.width, paths.vectors * kernels.width
        walk.pmf_floats, walk.positions = walk.lanes << level_bits, 1
        self._pmfs = self._scratch.floats((2 * length - 1) * walk.pmf_floats)
        self._parents = self._scratch.integers(plan.length.bit_length() * walk.lanes)
        # Every word passes the frozen bits of a shortened position, so those do not count.
        self._checks_before = self._scratch.integers(levels * length + 1)
        self._checks_before[0] = 0
        for level in range(levels):
            for i in range(length):
                for bit in range(level_bits if i < points or level < punctured_levels else 0):
                    count += self._frozen_bits[level, i] >> bit & 1
                self._checks_before[level * length + i + 1] = count
        return self

    cdef float* pmfs(self) noexcept nogil:
        # The root's, which a source fills in before a level is decoded.
        return self._pmfs

    cdef int checks_from(self, int level) noexcept nogil:
        # The frozen bits of this level and all later ones.
        cdef Py_ssize_t length = self._walk.paths.length, end = self._kinds.shape[0] * length
        return self._checks_before[end] - self._checks_before[level * length]

    cdef const Walk* _enter(self, int level, int32_t* symbols) noexcept nogil:
        cdef Walk* walk = &self._walk
        walk.kinds, walk.frozen_bits = &self._kinds[level, 0], &self._frozen_bits[level, 0]
        walk.checks_before, walk.symbols = self._checks_before + level * walk.paths.length, symbols
        return walk

    cdef const int32_t* decode(self, int level, int32_t* symbols) noexcept nogil:
        # Writes each path's codeword. Returns the paths' parents, or NULL if none has forked.
        cdef const Walk* walk = self._enter(level, symbols)
        cdef bint forked = decode_node(walk, 1, 0, walk.paths.length, self._pmfs, self._parents)
        return self._parents if forked else NULL

    cdef void decode_packed(self, int level, int32_t* symbols, int period) noexcept nogil:
        # The same for greedy SC whose lanes repeat after `period`. Those get other positions.
        cdef Walk walk = self._enter(level, symbols)[0]
        cdef Paths paths = walk.paths[0]
        paths.period, walk.paths = period, &paths
        walk.positions, walk.unpacked = walk.width // period, &self._walk
        cdef int count = paths.length // walk.positions
        walk.kernels.pack(self._pmfs, self._pmfs, count, walk.pmf_floats // walk.lanes, period)
        decode_node(&walk, 1, 0, count, self._pmfs, self._parents)
        walk.kernels.unpack(<float*> symbols, <float*> symbols, count, 1, period)

    cdef void descend(self, int level) noexcept nogil:
        # Stacks the PMFs from the root down to the first position that is not frozen. Until there
        # a block has one path, so one lane a block serves a list of any size.
        cdef const Walk* walk = self._enter(level, NULL)
        cdef int node = 1, count = walk.paths.length
        cdef float* pmfs = self._pmfs
        cdef float* below
        while count > 1 and walk.kinds[node] != FROZEN:
            below, count = pmfs + count * walk.pmf_floats, count // 2
            if walk.kinds[2 * node] == FROZEN:
                walk.steps.variable_frozen(walk.paths, below, pmfs, count)
                node = 2 * node + 1
            else:
                walk.steps.check(walk.paths, below, pmfs, count)
                node = 2 * node
            pmfs = below

    cdef void decode_shared(self, int level, const float* shared, int32_t* symbols) noexcept nogil:
        # As `decode`, from the PMFs of a tree that has descended with block i in lane i.
        cdef const Walk* walk = self._enter(level, symbols)
        decode_shared_node(walk, 1, 0, walk.paths.length, shared, self._pmfs, self._parents)


cdef inline void copy_symbols(
    const Walk* walk, int32_t* symbols, const int32_t* source, int count
) noexcept nogil:
    # A NULL source is all zeros.
    cdef Py_ssize_t vector, at, size = 4 * count * walk.width
    for vector in range(walk.paths.vectors):
        at = vector * walk.paths.length * walk.width
        if source == NULL:
            memset(symbols + at, 0, size)
        else:
            memcpy(symbols + at, source + at, size)


cdef inline void count_checks(const Walk* walk, int first, int count) noexcept nogil:
    cdef Unvisited* unvisited = walk.paths.unvisited
    if unvisited != NULL:
        first, count = first * walk.positions, count * walk.positions
        unvisited.checks = walk.checks_before[first + count] - walk.checks_before[first]
        unvisited.checks &= unvisited.counted


cdef bint decode_node(
    const Walk* walk, int node, int first, int count, float* pmfs, int32_t* parents
) noexcept nogil:
    # Leaves the node's codeword in the symbols. If the paths have forked, it writes their parents
    # and returns True. A fork moves no data: a PMF is fetched from the parent's lane when it is
    # next read. The memory after `pmfs` and `parents` is a stack for the nodes below.
    cdef const Paths* paths = walk.paths
    cdef const SymbolKernels* steps = walk.steps
    cdef int32_t* left = walk.symbols + first * walk.width
    if walk.kinds[node] == FROZEN:
        count_checks(walk, first, count)
        steps.frozen(paths, pmfs, count)
        copy_symbols(walk, left, NULL, count)
        return False
    if walk.kinds[node] == UNFROZEN and steps.extend(paths, pmfs, count, left):
        return False
    if count == 1 and walk.positions > 1:
        decode_vector(walk, node, first, pmfs, parents)
        return False
    if count == 1:
        return steps.decide(paths, pmfs, walk.frozen_bits[first], left, parents)

    cdef int half = count // 2
    cdef float* below = pmfs + count * walk.pmf_floats
    cdef bint forked
    if walk.kinds[2 * node] == FROZEN:
        count_checks(walk, first, half)
        steps.variable_frozen(paths, below, pmfs, half)
        forked = decode_node(walk, 2 * node + 1, first + half, half, below, parents)
        copy_symbols(walk, left, left + half * walk.width, half)
        return forked

    steps.check(paths, below, pmfs, half)
    forked = decode_node(walk, 2 * node, first, half, below, parents)
    steps.variable(paths, below, pmfs, half, left, parents if forked else NULL)
    return finish_node(walk, node, first, half, below, parents, forked)


cdef void decode_vector(
    const Walk* walk, int node, int first, float* pmfs, int32_t* parents
) noexcept nogil:
    # Decodes the positions that share one vector. Their symbols pass through unused places.
    cdef int period = walk.paths.period, start = first * walk.positions
    cdef float* symbols = <float*> walk.symbols
    walk.kernels.unpack(pmfs, pmfs, 1, walk.pmf_floats // walk.lanes, period)
    decode_node(walk.unpacked, node, start, walk.positions, pmfs, parents)
    walk.kernels.pack(symbols + first * walk.width, symbols + start * walk.width, 1, 1, period)


cdef inline bint finish_node(
    const Walk* walk, int node, int first, int half, float* below, int32_t* parents, bint forked
) noexcept nogil:
    # Decodes the right child, whose PMFs are ready, and joins the two codewords.
    cdef int32_t* left = walk.symbols + first * walk.width
    cdef int32_t* later = parents + walk.lanes if forked else parents
    cdef bint forked_later = decode_node(walk, 2 * node + 1, first + half, half, below, later)
    walk.kernels.merge(
        walk.paths, left, left + half * walk.width, half, 0, later if forked_later else NULL
    )
    if forked and forked_later:
        walk.kernels.compose(walk.paths, parents, later)
    return forked or forked_later


cdef bint decode_shared_node(
    const Walk* walk, int node, int first, int count, const float* shared, float* pmfs,
    int32_t* parents,
) noexcept nogil:
    # As decode_node, for a node whose PMFs `descend` has left in `shared`.
    cdef Py_ssize_t width = walk.width, alphabet = walk.pmf_floats // walk.lanes, vector, s, lane
    cdef int32_t* left = walk.symbols + first * width
    if walk.kinds[node] == FROZEN:
        copy_symbols(walk, left, NULL, count)
        return False
    if count == 1:
        for vector in range(walk.paths.vectors):
            for s in range(alphabet):
                for lane in range(width):
                    pmfs[(vector * alphabet + s) * width + lane] = (
                        shared[s * width + walk.paths.blocks[lane]]
                    )
        return decode_node(walk, node, first, 1, pmfs, parents)

    cdef int half = count // 2
    cdef const float* below = shared + count * alphabet * width
    cdef bint forked
    if walk.kinds[2 * node] == FROZEN:
        forked = decode_shared_node(walk, 2 * node + 1, first + half, half, below, pmfs, parents)
        copy_symbols(walk, left, left + half * width, half)
        return forked

    forked = decode_shared_node(walk, 2 * node, first, half, below, pmfs, parents)
    walk.steps.variable(walk.paths, pmfs, shared, half, left, walk.paths.blocks)
    return finish_node(walk, node, first, half, pmfs, parents, forked)

"""The list decoder: which list a block gets, and which work the blocks of a tile share."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memset

from ._checks cimport require
from ._kernels cimport MAX_WIDTH, enter_float_mode, leave_float_mode
from ._path_lists cimport BOUNDED, ESTIMATED, UNTRACKED, PathLists, lanes_for
from ._scratch cimport Scratch
from ._sources cimport ChannelSource
from ._tree cimport FROZEN

cdef enum:
    MAX_TILE_PATHS = 2048  # beyond this, what the blocks share is too little to matter
    MAX_TABLE_BYTES = 640 * 1024  # each list reads all the lines of its tile's table
    MIN_TAIL_VECTORS = 3  # SC takes one vector for a tile, so it must stand in for several
    TAIL_CHECKS_PER_PATH = 4  # with more frozen bits than this, SC's word is seldom accepted


cdef struct Sink:  # the outputs of ListDecoder.decode, and the rows that are left
    float* bits
    uint8_t* passed
    double* shares
    int32_t* words
    Py_ssize_t num_bits, num_shares, num_words
    Py_ssize_t* left
    Py_ssize_t num_left


@cython.final
cdef class Attempt:
    """Decodes tiles of blocks with one list size. `single` has one lane for each block of a tile.

    It does two parts of a list's work. The first is the way down to the first fork. The second is
    the tail: the last levels, if they have few frozen bits. There SC goes on from the best path
    alone. A path's weight never grows, so if SC's word ends heavier than the second path was, and
    than all that SC dropped, no other path could have displaced or beaten it. If it also passes
    the CRC, it is the list's word. Otherwise the list goes on from where it stopped.
    """

    cdef ChannelSource source
    cdef PathLists lists, single
    cdef double max_odds  # or 0 in the last attempt
    cdef double negligible
    cdef int tile, vectors, first_level, tail_level, levels

    def __init__(self, plan, ChannelSource source, int list_size, max_odds, PathLists single):
        cdef Py_ssize_t width = source.kernels().width, span = lanes_for(list_size, width)
        cdef int levels = len(plan.kinds)
        self.source, self.single, self.max_odds = source, single, max_odds or 0
        self.tile, self.vectors = width, max(span // width, 1)
        while self.tile > 1 and self.tile * span > MAX_TILE_PATHS:
            self.tile //= 2
        if source.table_size() > 2 << plan.level_bits:  # or else it is small beside the PMFs
            table_bytes = 4 * source.table_size() * source.points()
            while self.tile * table_bytes > MAX_TABLE_BYTES and self.tile > max(width // span, 1):
                self.tile //= 2
        self.first_level, self.tail_level, self.levels = 0, levels, levels
        while self.first_level < levels - 1 and plan.kinds[self.first_level, 1] == FROZEN:
            self.first_level += 1
        # Max-log weights can grow from one level to the next, so they allow no tail.
        if max_odds is None and not source.is_maxlog():
            for level in reversed(range(self.first_level + 1, levels)):
                if single.checks_from(level) <= TAIL_CHECKS_PER_PATH * list_size:
                    self.tail_level = level
        groups = self.tile * min(span, width) // width if self.tail_level < levels else 1
        self.lists = single if list_size == 1 else PathLists(plan, source, list_size, groups)
        if max_odds and list_size > 1:  # what it drops early still counts against its word
            self.negligible = min(max_odds * 2 ** plan.crc_length / 16, 2.0 ** -8) / list_size

    cdef void decode(self, const Py_ssize_t* rows, int count, Sink* sink) noexcept nogil:
        # The rows of one tile, with the last one repeated.
        cdef int blocks = self.lists.blocks(), group, groups = (count + blocks - 1) // blocks
        cdef int observed = 1
        cdef bint tracks = sink.shares != NULL or self.max_odds > 0
        while observed < count:
            observed *= 2
        self.source.observe(rows, observed)
        if self.lists is self.single:
            self.single.set_mode(ESTIMATED if tracks else UNTRACKED, self.max_odds > 0, 0)
            self.single.decode()
            self.report(self.single, rows, count, 0, sink)
            return

        self.single.set_mode(UNTRACKED, False, 0)
        self.lists.set_mode(ESTIMATED if tracks else UNTRACKED, False, self.negligible)
        self.single.descend(self.first_level)
        if self.tail_level < self.levels and not tracks:
            if groups * self.vectors >= MIN_TAIL_VECTORS:
                self.decode_with_tail(rows, count, groups, observed, sink)
                return
        for group in range(groups):
            self.lists.use_group(0, group * blocks)
            self.lists.decode_shared_level(self.first_level, self.single)
            self.finish(self.first_level + 1, rows, group * blocks, count, 0, sink)

    cdef void finish(
        self, int level, const Py_ssize_t* rows, int first, int count, unsigned int done, Sink* sink
    ) noexcept nogil:
        # Takes the group in use, which begins at block `first`, from this level to its end.
        self.lists.decode_levels(level, self.levels)
        self.lists.check_words()
        count = min(count - first, self.lists.blocks())
        self.report(self.lists, rows + first, count, done >> first, sink)

    cdef void decode_with_tail(
        self, const Py_ssize_t* rows, int count, int groups, int observed, Sink* sink
    ) noexcept nogil:
        cdef int blocks = self.lists.blocks(), group, lane, block
        cdef unsigned int accepted = 0, whole = (1U << blocks) - 1
        for group in range(groups):
            self.lists.use_group(group, group * blocks)
            self.lists.decode_shared_level(self.first_level, self.single)
            self.lists.decode_levels(self.first_level + 1, self.tail_level)

        for lane in range(self.single.blocks()):
            block = min(lane & (observed - 1), count - 1)
            self.lists.use_group(block // blocks, 0)
            self.single.take_best_path(lane, self.lists, block % blocks)
        self.single.set_mode(BOUNDED, True, 0)
        self.single.decode_levels(self.tail_level, self.levels)
        self.single.check_words()
        for lane in range(self.single.blocks()):
            if lane >= count or (self.single.passes(lane) and self.single.outweighs_rivals(lane)):
                accepted |= 1U << lane
        self.report(self.single, rows, count, ~accepted, sink)

        for group in range(groups):
            if accepted >> (group * blocks) & whole != whole:
                self.lists.use_group(group, group * blocks)
                self.finish(self.tail_level, rows, group * blocks, count, accepted, sink)

    cdef void report(
        self, PathLists lists, const Py_ssize_t* rows, int count, unsigned int skipped, Sink* sink
    ) noexcept nogil:
        # Writes the outputs of each block that is not among the bits of `skipped`, or leaves it.
        cdef Py_ssize_t block, row, lane
        lists.find_outputs()
        for block in range(count):
            if skipped >> block & 1:
                continue
            row, lane = rows[block], lists.winner(block)
            sink.passed[row] = lists.passes(lane)
            if self.max_odds and not lists.odds_against(block, lane) < self.max_odds:
                sink.left[sink.num_left] = row
                sink.num_left += 1
                continue
            lists.write_bits(lane, sink.bits + row * sink.num_bits, sink.num_bits)
            if sink.shares != NULL:
                lists.write_shares(block, sink.shares + row * sink.num_shares, sink.num_shares)
            if sink.words != NULL:
                lists.write_words(block, sink.words + row * sink.num_words)


cdef class ListDecoder:
    """Decodes what its source has loaded. It owns its scratch, so each thread needs its own.

    `attempts` are pairs of a list size and the odds of being wrong below which that list's word is
    accepted. Each takes the blocks that those before it left, and the last one's odds are None.
    """

    cdef readonly ChannelSource source
    cdef list attempts
    cdef Py_ssize_t longest_list, max_bits

    def __init__(self, plan, ChannelSource source not None, attempts):
        require(len(attempts) and attempts[len(attempts) - 1][1] is None, "a last attempt")
        single = PathLists(plan, source, 1)
        self.source, self.max_bits = source, 32 * len(plan.outputs)
        self.attempts = [Attempt(plan, source, size, odds, single) for size, odds in attempts]
        self.longest_list = max([size for size, _ in attempts])
        source.reserve(max([(<Attempt> attempt).tile for attempt in self.attempts]))

    def decode(
        self, float[:, ::1] bits not None, uint8_t[::1] passed not None,
        double[:, ::1] shares=None, int32_t[:, :, ::1] words=None,
    ):
        """Fills in each row's bits, and whether they pass the CRC. Returns False if an LLR is NaN.

        shares[row] gets the probability that the word is on no path, and then that of each path.
        words[row, path] gets the labels of each path whose share is above 0.
        """
        cdef Scratch scratch = Scratch()
        cdef Py_ssize_t tile[MAX_WIDTH]
        cdef Py_ssize_t i, first, count, rows = self.source.rows()
        cdef Attempt attempt
        cdef uint64_t mode
        cdef Sink sink
        memset(&sink, 0, sizeof(sink))
        require(len(bits) == len(passed) == rows, "outputs for each row that is loaded")
        require(bits.shape[1] <= self.max_bits, "no more bits than the plan has outputs")
        sink.bits, sink.num_bits, sink.passed = &bits[0, 0], bits.shape[1], &passed[0]
        if shares is not None:
            require(len(shares) == rows and shares.shape[1] > self.longest_list, "a share a path")
            sink.shares, sink.num_shares = &shares[0, 0], shares.shape[1]
        if words is not None:
            require(
                len(words) == rows and words.shape[1] >= self.longest_list
                and words.shape[2] == self.source.points(),
                "a word a path",
            )
            sink.words, sink.num_words = &words[0, 0, 0], words.shape[1] * words.shape[2]
        sink.left, sink.num_left = <Py_ssize_t*> scratch.integers(2 * rows), rows
        for i in range(sink.num_left):
            sink.left[i] = i
        for attempt in self.attempts:
            with nogil:
                mode = enter_float_mode()
                first, count, sink.num_left = 0, sink.num_left, 0
                while first < count:
                    for i in range(MAX_WIDTH):
                        tile[i] = sink.left[min(first + i, count - 1)]
                    attempt.decode(tile, min(attempt.tile, count - first), &sink)
                    first += attempt.tile
                leave_float_mode(mode)
        return not self.source.has_nan()

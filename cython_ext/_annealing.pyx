"""Simulated annealing of the point that each label is sent as.

The cost is the sum, over listed pairs of labels, of the pair's strength times the closeness of its
two points. All arithmetic is on integers, so every processor takes the same steps.
"""

from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

from ._checks cimport require, require_indices

import numpy as np

cdef enum:
    AXES = 8  # points have zeros beyond their dimension, so a distance is one vector product
    MAX_COORDINATE = 4096
    STALE = -1

cdef struct Point:
    int16_t x[AXES]

cdef struct Search:
    Point* points  # of each label
    const int32_t* starts
    const int32_t* neighbours
    const int32_t* strengths
    const int32_t* closeness
    int32_t farthest, shift
    int64_t* costs  # of each label's pairs, or STALE
    uint64_t random


cdef inline uint64_t draw(Search* search) noexcept nogil:
    # 32 bits: the upper half of Knuth's linear congruential generator.
    search.random = search.random * 6364136223846793005ULL + 1442695040888963407ULL
    return search.random >> 32


cdef inline int64_t exponential(Search* search, int64_t median) noexcept nogil:
    # Uniform within steps of `median`, each of which is half as likely as the one before.
    cdef uint64_t bits = draw(search)
    cdef int64_t value = median * <int64_t> (bits & 255) >> 8
    while bits & 256:
        value, bits = value + median, bits >> 1
    return value


cdef inline int64_t cost_of(const Search* search, int label, int64_t limit) noexcept nogil:
    # That of a label's pairs. It stops above `limit`, which is soon if the strongest come first.
    cdef Point point = search.points[label]
    cdef const Point* other
    cdef int64_t cost = 0
    cdef int32_t pair, distance
    cdef int16_t gap
    cdef int axis
    for pair in range(search.starts[label], search.starts[label + 1]):
        other, distance = search.points + search.neighbours[pair], 0
        for axis in range(AXES):
            gap = point.x[axis] - other.x[axis]
            distance += gap * gap
        distance = min(distance >> search.shift, search.farthest)
        cost += <int64_t> search.strengths[pair] * search.closeness[distance]
        if cost > limit:
            break
    return cost


cdef inline int64_t known_cost(Search* search, int label) noexcept nogil:
    if search.costs[label] == STALE:
        search.costs[label] = cost_of(search, label, 1LL << 62)
    return search.costs[label]


cdef inline void forget_costs(Search* search, int label) noexcept nogil:
    cdef int32_t pair
    search.costs[label] = STALE
    for pair in range(search.starts[label], search.starts[label + 1]):
        search.costs[search.neighbours[pair]] = STALE


cdef inline bint try_swap(Search* search, int a, int b, int64_t temperature) noexcept nogil:
    cdef int64_t room = known_cost(search, a) + known_cost(search, b)
    room += exponential(search, temperature)
    search.points[a], search.points[b] = search.points[b], search.points[a]
    room -= cost_of(search, a, room)
    if room < 0 or room < cost_of(search, b, room):
        search.points[a], search.points[b] = search.points[b], search.points[a]
        return False
    forget_costs(search, a)
    forget_costs(search, b)
    return True


def anneal(
    const int16_t[:, ::1] points,
    const int32_t[::1] closeness,
    int shift,
    const int32_t[::1] starts,
    const int32_t[::1] neighbours,
    const int32_t[::1] strengths,
    const int32_t[::1] counts,
    const int32_t[::1] energies,
    int64_t slack,
    int window,
    const int64_t[::1] temperatures,
    int64_t swaps,
    uint64_t seed,
):
    """The number of each label's point, after so many trial `swaps` at each temperature.

    Two points have the closeness[d² >> shift], or the last one. Label l pairs with
    neighbours[starts[l]:starts[l + 1]], and each pair is listed from both ends. The search starts
    from the identity. The sum of each label's count times its point's energy stays within `slack`
    of what it was, and only labels whose ranks by energy were within `window` swap.
    """
    cdef Py_ssize_t size = len(points), stage
    require(points.shape[1] == AXES and len(closeness) > 0 and 0 <= shift < 31, "padded points")
    require(size == len(counts) == len(energies) == len(starts) - 1, "entries for each label")
    require(len(neighbours) == len(strengths) > 0 and 0 < window <= size, "pairs and a window")
    require_indices(np.abs(points, dtype=int), MAX_COORDINATE + 1, "points")
    require_indices(np.asarray(starts), len(neighbours) + 1, "starts")
    require_indices(np.asarray(neighbours), size, "neighbours")
    cdef int32_t[::1] paired = np.unique(neighbours)
    cdef int32_t[::1] by_energy = np.argsort(energies, kind="stable").astype(np.int32)
    cdef int32_t[::1] ranks = np.argsort(by_energy).astype(np.int32)
    cdef int32_t[::1] labelling = np.arange(size, dtype=np.int32)
    cdef int16_t[:, ::1] placed = np.array(points)
    cdef int64_t[::1] costs = np.full(size, STALE, np.int64)
    cdef Search search = Search(
        <Point*> &placed[0, 0], &starts[0], &neighbours[0], &strengths[0], &closeness[0],
        len(closeness) - 1, shift, &costs[0], seed,
    )
    cdef int64_t excess = 0, change, lowest, highest
    cdef int a, b
    with nogil:
        for stage in range(temperatures.shape[0]):
            for _ in range(swaps):
                a = paired[draw(&search) * paired.shape[0] >> 32]
                lowest, highest = max(ranks[a] - window, 0), min(ranks[a] + window, size - 1)
                b = by_energy[lowest + (draw(&search) * (highest + 1 - lowest) >> 32)]
                change = <int64_t> energies[labelling[b]] - energies[labelling[a]]
                change *= <int64_t> counts[a] - counts[b]
                if a == b or not -slack <= excess + change <= slack:
                    continue
                if try_swap(&search, a, b, temperatures[stage]):
                    labelling[a], labelling[b] = labelling[b], labelling[a]
                    excess += change
    return np.asarray(labelling)

"""Signal-space diversity (Boutros and Viterbo, 1998): a rotation, and a coordinate interleaver.

Both are part of a code, so they use only arithmetic and random numbers that are alike everywhere.
"""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ._named import Basis
from ._voronoi_cell import ordered_product


@functools.cache
def default_rotation(d: int) -> Basis:
    """An orthogonal matrix after which any two points of Z^d differ in every coordinate."""
    if d & (d - 1) == 0:
        matrix = _cosine_transform(d, 4 * d)  # DCT-IV
    elif d != 7:
        matrix = _cosine_transform(d, 4 * d + 2)  # DCT-VIII, which needs 2d + 1 to be a prime
    else:
        first, second = np.eye(d), _cosine_transform(d, 4 * d)
        first[1:, 1:] = _cosine_transform(d - 1, 4 * d - 2)[::-1]
        matrix = ordered_product(first, second)
    return tuple(map(tuple, matrix.tolist()))


def _cosine_transform(d: int, steps: int) -> NDArray[np.float64]:
    """The orthogonal matrix of ``cos(pi * (2i + 1) * (2j + 1) / steps)``."""
    odd = range(1, 2 * d, 2)
    cosines = [[_cos_pi(Fraction(i * j, steps)) for j in odd] for i in odd]
    return np.array(cosines) * math.sqrt(8 / steps) if d > 1 else np.ones((1, 1))


def _cos_pi(x: Fraction) -> float:
    """``cos(pi * x)`` from its series, since platforms round ``math.cos`` differently."""
    square = (Fraction(math.pi) * ((x + 1) % 2 - 1)) ** 2
    return float(sum((-square) ** i / math.factorial(2 * i) for i in range(18)))


@functools.lru_cache(maxsize=32)
def coordinate_places(num_points: int, d: int) -> NDArray[np.int32]:
    """The real coordinate of a block that carries each ``[point * d + axis]``.

    The block is cut into d parts, and each point has one coordinate in each. Within a part the
    order is pseudo-random, since any fixed step would meet the same subcarrier on some grid.
    """
    rng, places = np.random.RandomState([num_points, d]), np.empty((num_points, d), np.int32)
    previous = -1
    for part in range(d):
        points = rng.permutation(num_points)
        if points[0] == previous:  # a symbol can straddle two parts
            points = points[::-1]
        places[points, (points + part) % d] = part * num_points + np.arange(num_points)
        previous = points[-1]
    return places.ravel()

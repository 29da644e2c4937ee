"""A Gaussian prior on the points, which a demapper takes as less noise and a smaller y."""

import math

import numpy as np

from ._constellation import VoronoiConstellation


def with_prior(
    coordinates: np.ndarray, inverse_no: np.ndarray, constellation: VoronoiConstellation
) -> tuple[np.ndarray, np.ndarray]:
    """The y' and s' for which s'|y' - x|² is s|y - x|² + tilt·|x|², up to a constant.

    ``inverse_no`` is s = log2(e) / no, for each of the ``coordinates`` or each pair of them. Axes
    that are broadcast stay so.
    """
    if not (tilt := constellation._tilt * math.log2(math.e)):
        return coordinates, inverse_no
    distinct = inverse_no[tuple(slice(None if step else 1) for step in inverse_no.strides)]
    combined = distinct + distinct.dtype.type(tilt)
    shrinkage = distinct / combined
    if 1 < shrinkage.shape[-1] < coordinates.shape[-1]:
        shrinkage = shrinkage.repeat(2, axis=-1)
    return coordinates * shrinkage, np.broadcast_to(combined, inverse_no.shape)

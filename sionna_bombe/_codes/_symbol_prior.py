"""How often each value of the alphabet is sent at each place of a block."""

import numpy as np
from numpy.typing import NDArray

from .._lattice import VoronoiConstellation
from ._decoder_plan import mother_positions
from ._design import polar_length

NEVER = -60.0  # finite, so that a detector's prior can be subtracted again


def symbol_prior(
    constellation: VoronoiConstellation, n: int, unfrozen: np.ndarray, punctured_bits: int
) -> NDArray[np.float64]:
    """Log-probabilities ``[num_symbols, M]``, under the constellation's prior."""
    alphabet, points = constellation._alphabet, constellation.points
    free_bits = _free_bits(n, constellation.num_bits_per_point, unfrozen, punctured_bits)
    patterns = free_bits.reshape(-1, 1 + constellation.dimension % 2)
    distinct, which = np.unique(patterns, axis=0, return_inverse=True)
    scores = -constellation._tilt * constellation._energies
    tables = []
    for free in distinct:
        allowed = np.where(np.arange(len(points)) & ~free[:, None], -np.inf, scores)
        weights = np.exp(allowed - allowed.max(axis=1, keepdims=True))
        tables.append(alphabet.probabilities(weights / weights.sum(axis=1, keepdims=True)))
    with np.errstate(divide="ignore"):
        logarithms = np.maximum(np.log(tables), NEVER)
    return logarithms[which.ravel()].reshape(-1, len(alphabet.symbols))


def _free_bits(
    n: int, label_bits: int, unfrozen: np.ndarray, punctured_bits: int
) -> NDArray[np.int64]:
    """For each point, a mask of the label's bits that are not 0 in every codeword."""
    masks = np.zeros(polar_length(n // label_bits), dtype=np.int64)
    point, bit = np.divmod(mother_positions(unfrozen, n, label_bits, punctured_bits), label_bits)
    np.bitwise_or.at(masks, point, 1 << (label_bits - 1 - bit))
    for stage in range(len(masks).bit_length() - 1):
        halves = masks.reshape(-1, 2, 1 << stage)
        halves[:, 0] |= halves[:, 1]
    points, shortened = n // label_bits, (1 << label_bits - punctured_bits) - 1
    return masks[:points] & shortened | masks[-points:] & ~shortened

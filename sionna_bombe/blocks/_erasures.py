"""Finds the blocks about which so little is known that a CRC says nothing.

A decoder breaks ties towards zero, and the word of zeros passes every CRC.
"""

import numpy as np
from numpy.typing import NDArray

from ._arrays import distinct

# An input that favours no value over another by more than this, in nats, counts as erased.
_LEAST_CONTRAST = 0.05
# About the largest difference between two symbols of mean energy 1.
_DIAMETER = 4.0


def too_erased(k: int, logits: np.ndarray) -> NDArray[np.bool_]:
    """Whether what is not erased holds fewer than ``k / 2`` bits, so that very many words tie.

    ``logits`` are LLRs ``[blocks, any]``, or log-likelihoods ``[blocks, symbols, values]``.
    """
    if logits.ndim == 2:
        bits = np.count_nonzero(np.abs(logits) > _LEAST_CONTRAST, axis=1)
    else:
        ties = np.count_nonzero(logits >= logits.max(2, keepdims=True) - _LEAST_CONTRAST, axis=2)
        bits = np.log2(logits.shape[2] / ties).sum(axis=1)
    return bits < k / 2


def too_noisy(least: float, y: np.ndarray, inverse_no: np.ndarray) -> NDArray[np.bool_]:
    """Whether fewer than ``least`` of a block's symbols are not erased.

    ``y`` has the real coordinates ``[blocks, ...]``, and ``inverse_no`` an entry for each pair.
    """
    if _DIAMETER**2 / 2 * distinct(inverse_no).min() > _LEAST_CONTRAST:
        return np.zeros(len(y), bool)
    distance = 2 * np.hypot(y[..., ::2], y[..., 1::2]) + _DIAMETER / 2
    heard = _DIAMETER * distance * inverse_no > _LEAST_CONTRAST
    return np.count_nonzero(heard.reshape(len(y), -1), axis=1) < least

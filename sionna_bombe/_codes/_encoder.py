"""From payloads to codewords: the CRC, the polar transform and the shaping bits."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._lattice import VoronoiConstellation
from .._runtime import ScratchPool
from ._crc import Crc
from ._decoder_plan import make_plan, mother_positions
from ._design import polar_length


class PolarEncoder:
    """Writes the codewords of payloads ``[rows, k]``, which are bytes of 0 and 1."""

    def __init__(
        self,
        n: int,
        info_pos: np.ndarray,
        crc: Crc,
        label_bits: int,
        systematic: bool = True,
        punctured_bits: int = 0,
    ) -> None:
        taps = [i for i in range(1, crc.length + 1) if crc.polynomial >> (crc.length - i) & 1]
        self._info_pos = mother_positions(info_pos, n, label_bits, punctured_bits).astype(np.int32)
        self._taps, self._punctured_bits = np.array(taps, dtype=np.int32), punctured_bits
        self._layout = (polar_length(n // label_bits), label_bits, systematic)

    def __call__(self, payload: NDArray[np.uint8], codewords: np.ndarray) -> None:
        _core.encode(
            payload, self._info_pos, self._taps, *self._layout, codewords, self._punctured_bits
        )


class ShapingEncoder(PolarEncoder):
    """Scrambles the payload, puts it and its CRC into u, and searches for the shaping bits."""

    def __init__(
        self,
        n: int,
        info_pos: np.ndarray,
        crc: Crc,
        constellation: VoronoiConstellation,
        level_bits: int,
        shaping_pos: np.ndarray,
        list_size: int,
        simd: str | None = None,
        punctured_bits: int = 0,
    ) -> None:
        label_bits = constellation.num_bits_per_point
        super().__init__(n, info_pos, crc, label_bits, False, punctured_bits)
        self._scrambling = scrambling(len(info_pos) - crc.length)
        # The levels below the first shaping bit are settled by the payload.
        point, bit = np.divmod(shaping_pos, label_bits)
        fixed_bits = bit.min(initial=label_bits - 1) // level_bits * level_bits
        points, free_bits = n // label_bits, int(label_bits - fixed_bits)
        free_pos = point * free_bits + bit - fixed_bits
        layout = {"label_bits": free_bits, "level_bits": level_bits}
        plan = make_plan(points * free_bits, free_pos, [], Crc(1), systematic=True, **layout)
        priors = _level_priors(constellation, level_bits, free_bits // level_bits)
        shaper = functools.partial(_core.Shaper, plan, priors, points, label_bits, list_size)
        self._shapers, self._simd = ScratchPool(shaper), simd

    def __call__(self, payload: NDArray[np.uint8], codewords: np.ndarray) -> None:
        bits = codewords if codewords.dtype == np.uint8 else np.empty(codewords.shape, np.uint8)
        super().__call__(payload ^ self._scrambling, bits)
        with self._shapers.borrow(self._simd) as shaper:
            shaper.shape(bits)
        codewords[...] = bits


def scrambling(k: int) -> NDArray[np.uint8]:
    """What a shaped code adds to its payload, so that a regular one is as loud as a random one.

    It is the sequence s[i] = s[i - 31] + s[i - 28], from the 31 last bits of 0x9E3779B9.
    """
    bits = np.empty(k + 59, np.uint8)
    bits[:31] = 0x9E3779B9 >> np.arange(30, -1, -1, dtype=np.int64) & 1
    for i in range(31, k + 31, 28):
        bits[i : i + 28] = bits[i - 31 : i - 3] ^ bits[i - 28 : i]
    return bits[:k]


def _level_priors(
    constellation: VoronoiConstellation, level_bits: int, levels: int
) -> NDArray[np.float32]:
    """For each of the last ``levels``, the PMF of its symbol after each prefix."""
    weights, tables = constellation._probabilities, []
    for _ in range(levels):
        rows = weights.reshape(-1, 2**level_bits)
        weights = np.array([math.fsum(row) for row in rows.tolist()])
        tables.append(rows / weights[:, None] * _core.PMF_TOTAL + _core.PMF_FLOOR)
    return np.concatenate(tables[::-1]).astype(np.float32).ravel()

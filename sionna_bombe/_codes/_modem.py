"""The mapper and the list decoder on checked arrays, which the blocks and the trials share."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._lattice import VoronoiConstellation
from .._lattice import tables as lattice_tables
from .._runtime import ScratchPool
from ._decoder_plan import DecoderPlan


class Modulator:
    """Writes the real coordinates ``x`` of ``codewords``, which are bytes of 0 and 1."""

    def __init__(self, constellation: VoronoiConstellation, dtype: Any = np.float32) -> None:
        self._label_bits = constellation.num_bits_per_point
        self._points = constellation.points.astype(dtype, order="C")

    def __call__(self, codewords: np.ndarray, x: np.ndarray) -> None:
        labels = codewords.reshape(-1, self._label_bits)
        _core.map_labels(labels, self._points, x.reshape(len(labels), -1))


def symbol_source(
    constellation: VoronoiConstellation, level_bits: int, points: int, maxlog: bool = False
) -> Callable[[], Any]:
    """What makes a decoder's source of likelihoods from received symbols."""
    circuit = lattice_tables(constellation, level_bits)
    return functools.partial(_core.SymbolSource, circuit, points, maxlog)


def hybrid_attempts(list_size: int) -> list[tuple[int, float]]:
    """The shorter lists to try first, each with the odds of error below which it is accepted.

    Few words come near that limit, so about two blocks in a million are accepted wrongly.
    """
    sizes = [1, *(size for size in (2, 8, 32, 128) if 4 * size <= list_size)]
    return [(size, 2.0**-13) for size in sizes if size < list_size]


class ChunkDecoder:
    """Decodes a chunk of blocks, with a core decoder that no other thread is using."""

    def __init__(
        self, plan: DecoderPlan, new_source: Callable[[], Any], list_size: int, use_hybrid_sc: bool
    ) -> None:
        attempts = [*(hybrid_attempts(list_size) if use_hybrid_sc else []), (list_size, None)]
        self._decoders = ScratchPool(lambda _: _core.ListDecoder(plan, new_source(), attempts))

    def __call__(
        self,
        inputs: tuple[np.ndarray, ...],
        bits: np.ndarray,
        passed: np.ndarray | None = None,
        shares: np.ndarray | None = None,
        words: np.ndarray | None = None,
    ) -> bool:
        """``shares``, ``words`` and the result are those of ``_core.ListDecoder.decode``."""
        single = bits if bits.dtype == np.float32 else np.empty(bits.shape, np.float32)
        passed = np.empty(len(bits), bool) if passed is None else passed
        with self._decoders.borrow() as decoder:
            decoder.source.load(*inputs)
            valid = decoder.decode(single, passed.view(np.uint8), shares, words)
            decoder.source.load(*(None for _ in inputs))
        if single is not bits:
            bits[...] = single
        return valid

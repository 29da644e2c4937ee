"""A short simulation among a few codes, whose error rates hang on the luck of some codewords.

All meet the same noise, which no sweep draws. They are encoded on the generic instruction set, so
only a decoder's rare near tie can tell two machines apart.
"""

import math
from typing import Any

import numpy as np

from .._lattice import with_prior
from .._runtime import run_tasks
from ._design import draw_symbols
from ._design_channel import DesignChannel
from ._encoder import scrambling
from ._modem import ChunkDecoder, Modulator, symbol_source
from ._noise import noise_variance

_ERRORS, _BATCH_SYMBOLS, _NOISE_SYMBOLS = 300, 2**16, 2**21
_WORK = 2**27  # blocks times list size times symbols, for each code


def affordable_blocks(num_symbols: int, list_size: int, target_bler: float) -> int:
    """Those for one code, or 0 if they would tell little about the target's error rate."""
    blocks = min(math.ceil(_ERRORS / max(target_bler, 1e-3)), _WORK // (list_size * num_symbols))
    return blocks if blocks * min(2.5 * max(target_bler, 1e-4), 0.5) >= _ERRORS else 0


class Trial:
    """Counts the errors in so many ``blocks``, at an SNR where ``first`` has a few hundred."""

    def __init__(self, first: Any, list_size: int, fading: DesignChannel, blocks: int) -> None:
        self._list_size, self._rows = list_size, min(_BATCH_SYMBOLS // first.num_symbols, blocks)
        self._batches = -(-blocks // self._rows)
        symbols = min(self._batches * self._rows * first.num_symbols, _NOISE_SYMBOLS)
        rng, silence = np.random.RandomState(8), np.zeros((1, 2 * symbols))
        self._noise, self._inverse_no = draw_symbols(rng, silence, 1, fading, 1)
        probe, step = -(-self._batches // 16), 2 / math.sqrt(first.num_symbols)
        self._ebno_db = first.design_ebno_db - 6 * step
        while self.lost(first, probe) * self._batches > 1.4 * _ERRORS * probe:
            self._ebno_db += step

    def lost(self, code: Any, batches: int | None = None) -> int:
        constellation, rows = code.constellation, self._rows
        payload = np.random.RandomState(7).randint(2, size=(rows, code.k), dtype=np.uint8)
        codewords = np.empty((rows, code.n), np.uint8)
        x, size = np.empty((rows, 2 * code.num_symbols), np.float32), rows * code.num_symbols
        code._encoder("generic")(payload, codewords)
        Modulator(constellation)(codewords, x)
        message = payload if code.systematic else payload ^ scrambling(code.k)
        points = code.n // constellation.num_bits_per_point
        source = symbol_source(constellation, code.level_bits, points)
        decode = ChunkDecoder(code._decoder_plan(), source, self._list_size, use_hybrid_sc=False)
        no = np.float32(noise_variance(self._ebno_db, code.k, code.num_symbols))
        counts = [0] * (batches or self._batches)

        def task(number: int) -> None:
            # A long trial passes over its noise again, which then meets other symbols.
            start = number * size % (self._inverse_no.size - size + 1)
            y = x + np.sqrt(no) * self._noise[0, 2 * start : 2 * (start + size)].reshape(x.shape)
            inverse_no = self._inverse_no[0, start : start + size].reshape(rows, -1) / no
            bits = np.empty(payload.shape, np.float32)
            decode(with_prior(y, inverse_no, constellation), bits)
            counts[number] = int((bits != message).any(axis=1).sum())

        run_tasks(task, len(counts))
        return sum(counts)

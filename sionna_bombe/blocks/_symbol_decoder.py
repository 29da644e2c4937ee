"""The list decoder behind a detector, which gives a likelihood for each value of each symbol."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._codes import BombeCode, DecoderPlan
from .._input import check_flag
from .._lattice import Tables, VoronoiConstellation, factor_tables
from . import _arrays
from ._block import Outputs, Shape
from ._receiver import Multistage
from ._soft_output import SoftOutput


class PointRows:
    """Lays a block's symbol logits out as a row for each point, in which a label adds up entries.

    With an even dimension the row is the point's symbols. With an odd one it has a place for each
    pair of neighbouring axes and for the two outer axes, and a point leaves the unused ones 0. The
    symbol that two points share is marginalised into their outer axes.
    """

    def __init__(self, constellation: VoronoiConstellation) -> None:
        self._alphabet = alphabet = constellation._alphabet
        self._odd, size = alphabet.dimension % 2, len(alphabet.symbols)
        if not self._odd:
            self.entries = alphabet.within[::2] + size * np.arange(alphabet.dimension // 2)[:, None]
            return
        self._pairs = size * len(alphabet.within)
        pairs = alphabet.within + size * np.arange(len(alphabet.within))[:, None]
        first = self._pairs + len(alphabet.between) + alphabet.first
        self.entries = np.stack([first, *pairs, self._pairs + alphabet.last])
        counts = np.concatenate([np.bincount(alphabet.last), np.bincount(alphabet.first)])
        self._priors = (counts / len(alphabet.last)).astype(np.float32)

    def __call__(self, logits: NDArray[np.float32]) -> NDArray[np.float32]:
        """``[blocks, points, row]``, from ``[blocks, num_symbols, M]``."""
        (blocks, num_symbols, size), d = logits.shape, self._alphabet.dimension
        if not self._odd:
            return logits.reshape(blocks, 2 * num_symbols // d, -1)
        patterns, between = logits.reshape(-1, d, size), self._alphabet.between
        grids = patterns[:, d // 2].take(between.ravel(), axis=1)
        rows = np.zeros((len(patterns), 2, self._pairs + len(self._priors)), np.float32)
        lasts, firsts = np.split(rows[..., self._pairs :], [len(between)], axis=-1)
        _core.marginalise(grids, self._priors, lasts[:, 0], firsts[:, 1])
        for axis in range(d - 1):
            place = (axis + axis % 2 * d) // 2
            rows[:, axis % 2, axis * size : (axis + 1) * size] = patterns[:, place]
        return rows.reshape(blocks, 2 * num_symbols // d, -1)


@functools.lru_cache(maxsize=16)
def _layout(constellation: VoronoiConstellation, level_bits: int) -> tuple[PointRows, Tables]:
    rows = PointRows(constellation)
    return rows, factor_tables(rows.entries.astype(np.int32), level_bits)


class BombeSymbolDecoder(Multistage):
    """List decoding behind a detector or a neural receiver, from the likelihoods of symbols.

    It never holds ``r**d`` values a point. The parameters are those of :class:`BombeDecoder`, and:

    Parameters
    ----------
    soft_out
        Also gives extrinsic log-probabilities of the symbols, which a detector takes as its prior.
        They are normalised and finite, and -60 where a value cannot occur.

    Input: ``[..., num_symbols, M]``, the log-likelihood of each value in ``constellation.symbols``,
    normalised or not. Subtract any prior that the detector was given. Output: ``[..., k]`` bits,
    and as asked the boolean CRC status ``[...]``, the confidence ``[...]`` and the soft output
    ``[..., num_symbols, M]``.

    >>> code = BombeCode(k=176, n=256)
    >>> y, no = np.zeros((3, 64), complex), 0.1
    >>> logits = -abs(y[..., None] - code.constellation.symbols) ** 2 / no
    >>> [x.shape for x in BombeSymbolDecoder(code, soft_out=True)(logits)]
    [(3, 176), (3, 64, 64)]
    """

    _inputs = (("logits", "real"),)
    _input_rank = 2

    def __init__(
        self,
        code: BombeCode,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        return_confidence: bool = False,
        soft_out: bool = False,
    ) -> None:
        self.soft_out = check_flag("soft_out", soft_out)
        options = (list_size, demapping_method, use_hybrid_sc, return_crc_status, precision)
        super().__init__(code, *options, return_confidence=return_confidence)

    def _connect(self, plan: DecoderPlan, points: int, maxlog: bool) -> None:
        code, symbols = self.code, self.code.constellation.symbols
        self._to_rows, tables = _layout(code.constellation, code.level_bits)
        self._points, self._row_shape = points, (code.num_symbols, len(symbols))
        # A point's prior exp(-tilt |x|^2) is a product over its symbols.
        tilt = code.constellation._tilt
        self._tilt = (-tilt * np.abs(symbols) ** 2).astype(np.float32) if tilt else None
        self._soft_output = SoftOutput(code) if self.soft_out else None
        source = functools.partial(_core.FactorSource, tables, points, maxlog)
        self._prepare(plan, source, code.num_symbols * len(symbols) // 2, points * tables.cost)

    def __call__(self, logits: ArrayLike) -> Any:
        return self._map(self._work, self._chunk, _arrays.as_array("logits", logits, "real"))

    def _work(self, logits: np.ndarray, *outputs: np.ndarray) -> None:
        logits = _arrays.logarithms("logits", logits, plus_infinity=False)
        rows = self._to_rows(logits if self._tilt is None else logits + self._tilt)
        if self._soft_output is None:
            self._decide((rows,), outputs)
            return
        words = np.empty((len(logits), self.list_size, self._points), np.int32)
        shares = self._decide((rows,), outputs, words)
        outputs[-1][...] = self._soft_output(logits, shares, words)

    def _llr_shapes(self) -> list[Shape]:
        num_symbols, bits = self._row_shape[0], self._row_shape[1].bit_length() - 1
        return [*super()._llr_shapes(), (num_symbols, bits), (num_symbols * bits,)]

    def _outputs(self, shape: Shape) -> Outputs:
        batch = self._batch_of("logits", shape, self._row_shape)
        soft = [((*batch, *self._row_shape), "real")] if self.soft_out else []
        return [*self._decisions(batch), *soft]

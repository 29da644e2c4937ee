"""The multistage list decoder of Bombe codes, from log-probabilities or from received symbols."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._codes import BombeCode, DecoderPlan, scrambling, symbol_source
from .._input import check_flag, check_type
from .._lattice import tables as lattice_tables
from . import _arrays, _erasures
from ._block import Outputs, Shape, batch_shape
from ._decoder_options import DEMAPPING_METHOD, LIST_SIZE, USE_HYBRID_SC
from ._list_decoding import ListDecoding
from ._transmitter import BombeEncoder, LatticeMapper


class Multistage(ListDecoding):
    """What the Bombe decoders share. They differ in their source of likelihoods."""

    decoder_options = (LIST_SIZE, DEMAPPING_METHOD, USE_HYBRID_SC)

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
    ) -> None:
        super().__init__(list_size, use_hybrid_sc, return_crc_status, precision)
        self.demapping_method = DEMAPPING_METHOD.check(demapping_method)
        self.code = check_type("code", code, BombeCode)
        self.return_confidence = check_flag("return_confidence", return_confidence)
        self._scrambling = (
            None if code.systematic else scrambling(code.k).astype(self._dtype("bits"))
        )
        points = code.n // code.constellation.num_bits_per_point
        self._connect(code._decoder_plan(), points, maxlog=self.demapping_method == "maxlog")

    def _connect(self, plan: DecoderPlan, points: int, maxlog: bool) -> None:
        raise NotImplementedError

    def _decisions(self, batch: Shape) -> Outputs:
        confidence = [(batch, "real")] if self.return_confidence else []
        return [*super()._decisions(batch), *confidence]

    def _decide(
        self,
        inputs: tuple[np.ndarray, ...],
        outputs: Sequence[np.ndarray],
        words: np.ndarray | None = None,
    ) -> Any:
        """Fills in the outputs of ``_decisions``. Returns the paths' shares, if needed."""
        bits, wanted = outputs[0], self.return_confidence or words is not None
        shares = np.empty((len(bits), 1 + self.list_size)) if wanted else None
        self._decode(inputs, bits, outputs[1] if self.return_crc_status else None, shares, words)
        if self._scrambling is not None:
            np.abs(np.subtract(bits, self._scrambling, out=bits), out=bits)
        if shares is not None and self.return_confidence:
            outputs[1 + self.return_crc_status][...] = shares[:, 1:].max(axis=1)
        return shares

    def _llr_shapes(self) -> list[Shape]:
        """The ways in which Sionna's demappers and detectors lay out a block's bit LLRs."""
        code, label_bits = self.code, self.code.constellation.num_bits_per_point
        by_symbol = (code.num_symbols, code.num_bits_per_symbol)
        return [(code.n,), by_symbol, (code.n // label_bits, label_bits)]

    def _batch_of(
        self, name: str, shape: Shape, core: Shape, error: type[Exception] = ValueError
    ) -> Shape:
        """``batch_shape``, with an error of its own for bit LLRs."""
        try:
            return batch_shape(name, shape, core)
        except ValueError:
            if all(tuple(shape[-len(llrs) :]) != llrs for llrs in self._llr_shapes()):
                raise
        raise error(
            f"{name} has the shape {list(shape)} of bit LLRs, which {type(self).__name__} does not "
            "take: a Bombe label is no Gray label, and they would lose several dB; use "
            "BombeReceiver on y and no, or BombeSymbolDecoder on a detector's symbol logits"
        )


class BombeDecoder(Multistage):
    """Multistage CRC-aided list decoding of :class:`LatticeDemapper`'s log-probabilities.

    Each path's PMFs are conditioned on its own lower levels, the list carries across the levels,
    and the CRC chooses at the end.

    Parameters
    ----------
    list_size
        The number of paths, from 1 to 1,024.
    demapping_method
        How points are marginalised into a level's PMF: "app" sums them, "maxlog" takes the largest.
    use_hybrid_sc
        Tries SC and shorter lists first, and keeps a word that is all but certain to be right.
    return_crc_status
        Also gives whether each word passes the CRC.
    return_confidence
        Also gives the probability that each word is right, which is 0 if it fails the CRC.

    Input: ``[..., lattice points, r**d]``. Output: ``[..., k]`` bits, and as asked the boolean CRC
    status ``[...]`` and the confidence ``[...]``.
    """

    _inputs = (("logits", "real"),)
    _input_rank = 2

    def _connect(self, plan: DecoderPlan, points: int, maxlog: bool) -> None:
        label_bits = self.code.constellation.num_bits_per_point
        self._row_shape, entries = (points, 2**label_bits), points << label_bits
        source = functools.partial(_core.LogitSource, points, label_bits, maxlog)
        self._prepare(plan, source, row_entries=entries // 4 + 1, demapping_work=entries)

    def __call__(self, logits: ArrayLike) -> Any:
        return self._map(self._work, self._chunk, _arrays.as_array("logits", logits, "real"))

    def _work(self, logits: np.ndarray, *outputs: np.ndarray) -> None:
        self._decide((_arrays.logarithms("logits", logits, plus_infinity=False),), outputs)

    def _unknown(self, bits: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
        constellation, (logits,) = self.code.constellation, inputs
        if constellation._tilt:  # the demapper's prior tells nothing about this block
            logits = logits + constellation._tilt * (constellation.points**2).sum(axis=1)
        return super()._unknown(bits, logits)

    def _outputs(self, shape: Shape) -> Outputs:
        return self._decisions(self._batch_of("logits", shape, self._row_shape))


class BombeReceiver(Multistage):
    """Demapper and decoder in one, which never holds a batch's log-probabilities.

    The parameters are those of :class:`BombeDecoder`.

    Input: ``y``, ``[..., num_symbols]`` complex, and the noise variance ``no`` of a complex
    symbol, which broadcasts to it. Output: ``[..., k]`` bits, and as asked the boolean CRC
    status ``[...]`` and the confidence ``[...]``.

    >>> BombeReceiver(BombeCode(k=176, n=256))(np.zeros((3, 64), complex), 0.1).shape
    (3, 176)
    """

    _inputs = (("y", "complex"), ("no", "real"))

    def _connect(self, plan: DecoderPlan, points: int, maxlog: bool) -> None:
        tables = lattice_tables(self.code.constellation, self.code.level_bits)
        source = symbol_source(self.code.constellation, self.code.level_bits, points, maxlog)
        self._prepare(plan, source, 2 * self.code.num_symbols, points * tables.cost)

    def __call__(self, y: ArrayLike, no: ArrayLike | None = None) -> Any:
        self._refuse_llrs(y)
        y = _arrays.as_array("y", y, "complex")
        return self._map(self._work, self._chunk, y, _arrays.noise_for(y, no))

    def _work(self, y: np.ndarray, no: np.ndarray, *outputs: np.ndarray) -> None:
        self._decide(_arrays.observation(y, no, self.code.constellation), outputs)

    def _unknown(self, bits: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
        (y, no), (words, payload) = inputs, self._word_of_zeros
        unknown, zeros = _erasures.too_noisy(self.code.coderate, y, no), (bits == payload).all(1)
        if zeros.any():
            y, no = y[zeros].astype(complex), no[zeros]
            unknown[zeros] |= np.all([_erasures.silent(x, y, no) for x in words], axis=0)
        return unknown

    @functools.cached_property
    def _word_of_zeros(self) -> tuple[list[np.ndarray], np.ndarray]:
        """Its symbols and those that are sent for its payload, and that payload.

        A shaped code scrambles the payload, and its encoder may choose other shaping bits.
        """
        constellation = self.code.constellation
        x = np.resize(constellation.points[0], (1, 2 * self.code.num_symbols)).view(complex)
        outputs = [np.empty(shape, self._dtype(kind)) for shape, kind in self._outputs(x.shape)]
        self._work(x, np.zeros(x.shape), *outputs)
        sent = LatticeMapper(constellation)(BombeEncoder(self.code)(outputs[0]))
        return [x, sent], outputs[0]

    def _outputs(self, shape: Shape) -> Outputs:
        return self._decisions(self._batch_of("y", shape, (self.code.num_symbols,)))

    def _gather_inputs(self, args: Sequence[Any], kwargs: dict[str, Any]) -> list[Any]:
        inputs = super()._gather_inputs(args, kwargs)
        if len(inputs) == 1:
            self._refuse_llrs(inputs[0])
        return inputs

    def _refuse_llrs(self, y: Any) -> None:
        """In a binary decoder's place, this block gets real numbers and no ``no``."""
        if hasattr(y, "shape") and "complex" not in str(y.dtype):
            with contextlib.suppress(ValueError):
                self._batch_of("y", tuple(y.shape), (self.code.num_symbols,), TypeError)

"""The two ends of the BICM baseline."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._codes import BICMCode, PolarEncoder, make_plan
from .._lattice import bit_interleaver
from . import _arrays
from ._binary import llr_sources, withhold_status
from ._block import Block, Outputs, Shape, batch_shape
from ._list_decoding import ListDecoding
from ._transmitter import encoder_chunk


class BICMTransmitter(Block):
    """Input: ``[..., k]`` payload bits. Output: ``[..., n / num_bits_per_symbol]`` QAM symbols."""

    _inputs = (("bits", "bits"),)

    def __init__(self, code: BICMCode, precision: str | None = None) -> None:
        super().__init__(precision)
        self.code, bits = code, code.num_bits_per_symbol // 2
        self._encode = PolarEncoder(code.n, code.info_pos, code._crc, label_bits=1)
        self._interleaver = bit_interleaver(code.n, bits).astype(np.intp)
        self._amplitudes = code.amplitudes.astype(self._dtype("real"))[:, None]

    def __call__(self, bits: ArrayLike) -> np.ndarray:
        bits = _arrays.as_array("bits", bits, "bits")
        return self._map(self._work, encoder_chunk(self.code.n), bits)

    def _work(self, bits: np.ndarray, x: np.ndarray) -> None:
        codeword = np.empty((len(bits), self.code.n), np.uint8)
        self._encode(_arrays.bits("bits", bits), codeword)
        labels = codeword.take(self._interleaver, axis=1).reshape(2 * x.size, -1)
        _core.map_labels(labels, self._amplitudes, x.view(self._amplitudes.dtype).reshape(-1, 1))

    def _outputs(self, shape: Shape) -> Outputs:
        symbols = self.code.n // self.code.num_bits_per_symbol
        return [((*batch_shape("bits", shape, [self.code.k]), symbols), "complex")]


class BICMReceiver(ListDecoding):
    """Exact LLRs, then CRC-aided list decoding. Input: ``y`` and ``no``. Output: ``[..., k]``."""

    _inputs = (("y", "complex"), ("no", "real"))

    def __init__(
        self,
        code: BICMCode,
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        precision: str | None = None,
        *,
        return_crc_status: bool = False,
    ) -> None:
        super().__init__(list_size, use_hybrid_sc, return_crc_status, precision)
        self.code, self._bits = code, code.num_bits_per_symbol // 2
        self._amplitudes = code.amplitudes.astype(np.float32)
        plan = make_plan(code.n, code.info_pos, code.info_pos[: code.k], code._crc, systematic=True)
        positions, shortened = bit_interleaver(code.n, self._bits).T, np.arange(code.n, plan.length)
        sources = llr_sources(plan.length, positions.ravel(), shortened)
        self._prepare(plan, sources, code.n, code.n << self._bits)

    def __call__(self, y: ArrayLike, no: ArrayLike) -> Any:
        y = _arrays.as_array("y", y, "complex")
        return self._map(self._work, self._chunk, y, _arrays.noise_for(y, no))

    def _work(self, y: np.ndarray, no: np.ndarray, *outputs: np.ndarray) -> None:
        llrs = np.empty((len(y), self._bits, 2 * y.shape[1]), np.float32)
        _core.pam_llrs(self._amplitudes, _arrays.coordinates(y), _arrays.inverse_no(no), llrs)
        llrs = llrs.reshape(len(y), -1)
        self._decode((llrs,), *outputs)
        if self.return_crc_status:
            withhold_status(self.code.k, llrs, *outputs)

    def _outputs(self, shape: Shape) -> Outputs:
        symbols = self.code.n // self.code.num_bits_per_symbol
        return self._decisions(batch_shape("y", shape, [symbols]))

"""The two ends of the BICM baseline."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._bicm import BICMCode, gray_amplitudes, interleaver
from . import _inputs
from ._binary import llr_sources
from ._block import Block, Outputs, Shape, batch_shape
from ._decoding import ListDecoding
from ._plan import make_plan
from ._transmitter import SystematicEncoder


class BICMTransmitter(Block):
    """Input: ``[..., k]`` payload bits. Output: ``[..., n / num_bits_per_symbol]`` QAM symbols."""

    _inputs = (("bits", "bits"),)

    def __init__(self, code: BICMCode, precision: str | None = None) -> None:
        super().__init__(precision)
        self.code, bits = code, code.num_bits_per_symbol // 2
        self._encode = SystematicEncoder(code.n, code.info_pos, code._crc, label_bits=1)
        self._interleaver = interleaver(code.n, bits).astype(np.intp)
        self._amplitudes = gray_amplitudes(bits).astype(self._dtype("real"))[:, None]

    def __call__(self, bits: ArrayLike) -> np.ndarray:
        return self._map(self._work, self._encode.chunk, _inputs.as_array("bits", bits, "bits"))

    def _work(self, bits: np.ndarray, x: np.ndarray) -> None:
        codeword = np.empty((len(bits), self.code.n), np.uint8)
        self._encode(bits, codeword)
        labels = codeword.take(self._interleaver, axis=1).reshape(2 * x.size, -1)
        _core.map_labels(labels, self._amplitudes, x.view(self._amplitudes.dtype).reshape(-1, 1))

    def _outputs(self, shape: Shape) -> Outputs:
        symbols = self.code.n // self.code.num_bits_per_symbol
        return [((*batch_shape("bits", shape, [self.code.k]), symbols), "complex")]

    def _config(self) -> dict[str, Any]:
        return {"code": self.code._to_dict(), "precision": self.precision}

    @classmethod
    def _from_config(cls, config: dict[str, Any]) -> Block:
        return cls(BICMCode._from_dict(config["code"]), config["precision"])


class BICMReceiver(ListDecoding):
    """Exact LLRs, then CRC-aided list decoding. Input: ``y`` and ``no``. Output: ``[..., k]``."""

    _inputs = (("y", "complex"), ("no", "real"))

    def __init__(
        self,
        code: BICMCode,
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        precision: str | None = None,
    ) -> None:
        super().__init__(list_size, use_hybrid_sc, False, precision)
        self.code, self._bits = code, code.num_bits_per_symbol // 2
        self._amplitudes = gray_amplitudes(self._bits).astype(np.float32)
        plan = make_plan(code.n, code.info_pos, code.info_pos[: code.k], code._crc, systematic=True)
        positions, shortened = interleaver(code.n, self._bits).T, np.arange(code.n, plan.length)
        sources = llr_sources(plan.length, positions.ravel(), shortened)
        self._prepare(plan, sources, code.n, code.n << self._bits)

    def __call__(self, y: ArrayLike, no: ArrayLike) -> np.ndarray:
        y = _inputs.as_array("y", y, "complex")
        return self._map(self._work, self._chunk, y, _inputs.noise_for(y, no))

    def _work(self, y: np.ndarray, no: np.ndarray, bits: np.ndarray) -> None:
        llrs = np.empty((len(y), self._bits, 2 * y.shape[1]), np.float32)
        _core.pam_llrs(self._amplitudes, _inputs.coordinates(y), _inputs.sharpness(no), llrs)
        self._decode((llrs.reshape(len(y), -1),), bits)

    def _outputs(self, shape: Shape) -> Outputs:
        symbols = self.code.n // self.code.num_bits_per_symbol
        return self._decisions(batch_shape("y", shape, [symbols]))

    def _config(self) -> dict[str, Any]:
        names = ("list_size", "use_hybrid_sc", "precision")
        return {"code": self.code._to_dict(), **{name: getattr(self, name) for name in names}}

    @classmethod
    def _from_config(cls, config: dict[str, Any]) -> Block:
        return cls(**{**config, "code": BICMCode._from_dict(config["code"])})

"""The BICM baseline's code: one systematic polar code, an interleaver and Gray QAM."""

import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input import brief, whole_number
from .._lattice import bit_interleaver, read_only
from . import _design, _energy
from ._choice import Request
from ._crc import Crc, stored_crc
from ._design_channel import DesignChannel, resolve_design_channel
from ._encoder import PolarEncoder
from ._sizes import MAX_LENGTH, check_design_ebno_db, check_payload

_MAX_BITS_PER_SYMBOL = 32


@functools.cache
def gray_amplitudes(bits: int) -> NDArray[np.float64]:
    """One axis of the QAM of 3GPP TS 38.211, section 5.1, in the order of its labels."""
    labels, amplitudes = np.arange(2**bits), np.zeros(2**bits)
    for depth in range(bits):
        amplitudes = (1 - 2 * (labels >> depth & 1)) * (2**depth - amplitudes)
    return read_only(amplitudes / np.sqrt(2 * (4**bits - 1) / 3))


@dataclass(frozen=True)
class _BitChannel:
    """Each position sees the bit of the amplitude that the interleaver gives it."""

    n: int
    bits: int
    fading: DesignChannel
    level_bits = 1

    @property
    def _label_pos(self) -> NDArray[np.int64]:
        """Where each position of the codeword stands among the bits that are mapped."""
        return np.argsort(bit_interleaver(self.n, self.bits).ravel())

    @property
    def classes(self) -> NDArray[np.int64] | None:
        classes = self.fading.classes(span=1)
        return None if classes is None else classes[:, self._label_pos // (2 * self.bits)]

    @property
    def pool_samples(self) -> int:
        return _design.POOL_SAMPLES // (4 if self.bits > 10 else 1)

    @property
    def pool_numbers(self) -> NDArray[np.int64]:
        return self._label_pos[None] % self.bits

    def draw(self, rng: np.random.RandomState, no: float, samples: int) -> NDArray[np.float32]:
        rows, count = _design.GENERIC_WIDTH, samples // _design.GENERIC_WIDTH
        amplitudes = gray_amplitudes(self.bits)
        labels = rng.randint(len(amplitudes), size=(rows, count), dtype=np.int32)
        y, inverse_no = _design.draw_symbols(rng, amplitudes[labels], no, self.fading, span=1)
        llrs = np.empty((rows, self.bits, count), np.float32)
        _core.pam_llrs(amplitudes.astype(np.float32), y, inverse_no, llrs, "generic")
        pools = np.empty((self.bits, samples // _design.LANES, 2, _design.LANES), np.float32)
        for bit in range(self.bits):
            positions = np.arange(count, dtype=np.int32)
            source = _core.LlrSource(positions, np.zeros(count, np.float32), "generic")
            source.load(llrs[:, bit].copy())
            _core.sample_pmfs(source, labels >> (self.bits - 1 - bit) & 1, pools[bit : bit + 1])
        return pools


@functools.lru_cache(maxsize=64)
def _info_pos(
    k: int, num_unfrozen: int, n: int, bits: int, ebno_db: float | None, fading: DesignChannel
) -> NDArray[np.int64]:
    design = _design.rank(_BitChannel(n, bits, fading), k, num_unfrozen, n // (2 * bits), ebno_db)
    return read_only(design.info_pos)


def bicm_settings(request: Request, num_bits_per_symbol: int) -> dict[str, Any]:
    """The CRC and the design point, by the rules of ``BombeCode.best``."""
    k, num_symbols, bits = request.k, request.num_symbols, num_bits_per_symbol
    BICMCode.__new__(BICMCode)._set_sizes(k, num_symbols * bits, bits, request.crc)
    fading = resolve_design_channel(request.design_channel, k, num_symbols, bits)
    channel = _BitChannel(num_symbols * bits, bits // 2, fading)
    sizes = (k, request.num_bits, num_symbols)
    ebno_db = _design.operating_point(channel, *sizes, bler=request.design_bler)
    return {"crc": request.crc, "design_ebno_db": ebno_db}


class BICMCode:
    """Designed as a Bombe code is, for its own interleaver. Other lengths are shortened."""

    def __init__(
        self,
        k: int,
        n: int,
        num_bits_per_symbol: int = 4,
        crc: Crc | str | int | None = "auto",
        design_ebno_db: float | None = None,
        design_channel: str | ArrayLike = "awgn",
    ) -> None:
        self._set_sizes(k, n, num_bits_per_symbol, crc)
        bits = self.num_bits_per_symbol
        self.info_pos = _info_pos(
            self.k,
            self.k + self._crc.length,
            self.n,
            bits // 2,
            check_design_ebno_db(design_ebno_db),
            resolve_design_channel(design_channel, self.k, self.n // bits, bits),
        )

    def _set_sizes(self, k: object, n: object, bits: object, crc: Crc | str | int | None) -> None:
        self.num_bits_per_symbol = step = whole_number("num_bits_per_symbol", bits)
        if step % 2 or not 2 <= step <= _MAX_BITS_PER_SYMBOL:
            raise ValueError(
                f"num_bits_per_symbol={brief(step)} is no square QAM; "
                f"use an even number from 2 to {_MAX_BITS_PER_SYMBOL}"
            )
        self.n = n = whole_number("n", n)
        if n > MAX_LENGTH:
            raise ValueError(f"n={brief(n)} is too long; use {MAX_LENGTH // step * step} or less")
        if n < step or n % step:
            below = max(n // step, 0) * step
            nearest = " or ".join(str(valid) for valid in (below, below + step) if valid)
            raise ValueError(f"n={n} does not fill whole symbols of {step} bits; use {nearest}")
        self.k, self._crc = check_payload(k, n, crc)

    @functools.cached_property
    def _scale(self) -> float:
        """What gives mean energy 1 to a code of so low a rate that it sends only some labels."""
        bits, encoder = (
            self.num_bits_per_symbol // 2,
            PolarEncoder(self.n, self.info_pos, self._crc, 1),
        )
        codewords = _energy.random_codewords(encoder, self.k, self.n)
        labels = _energy.labels_of(codewords[:, bit_interleaver(self.n, bits).ravel()], bits)
        return _energy.corrected(1.0, 2 * _energy.linear_energy(labels, gray_amplitudes(bits) ** 2))

    @property
    def amplitudes(self) -> NDArray[np.float64]:
        """One axis of the QAM, at the size at which this code sends mean energy 1."""
        return self._scale * gray_amplitudes(self.num_bits_per_symbol // 2)

    @property
    def fingerprint(self) -> str:
        """As a Bombe code's."""
        identity = self._to_dict() | ({} if self._scale == 1 else {"scale": self._scale})
        return "x" + hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BICMCode) and self._to_dict() == other._to_dict()

    def __hash__(self) -> int:
        return hash((self.n, self.info_pos.tobytes()))

    def _to_dict(self) -> dict[str, Any]:
        return {
            "k": self.k,
            "n": self.n,
            "num_bits_per_symbol": self.num_bits_per_symbol,
            "crc": self._crc.name,
            "info_pos": self.info_pos.tolist(),
        }

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any]) -> "BICMCode":
        code = cls.__new__(cls)
        crc = stored_crc(stored["crc"])
        code._set_sizes(stored["k"], stored["n"], stored["num_bits_per_symbol"], crc)
        code.info_pos = read_only(np.intersect1d(stored["info_pos"], np.arange(code.n)).astype(int))
        if len(code.info_pos) != code.k + code._crc.length:
            raise ValueError("info_pos does not hold one position for each payload and CRC bit")
        return code

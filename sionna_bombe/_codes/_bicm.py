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
from ._crc import Crc, stored_crc
from ._design_channel import DesignChannel, resolve_design_channel
from ._encoder import PolarEncoder
from ._request import Request
from ._sizes import MAX_LENGTH, check_design_ebno_db, check_payload

_MAX_BITS_PER_SYMBOL = 32
Points = tuple[tuple[float, float], ...] | None
"""A user's constellation, as the real and imaginary part of each label's point; None is QAM."""


@functools.cache
def gray_amplitudes(bits: int) -> NDArray[np.float64]:
    """One axis of the QAM of 3GPP TS 38.211, section 5.1, in the order of its labels."""
    labels, amplitudes = np.arange(2**bits), np.zeros(2**bits)
    for depth in range(bits):
        amplitudes = (1 - 2 * (labels >> depth & 1)) * (2**depth - amplitudes)
    return read_only(amplitudes / np.sqrt(2 * (4**bits - 1) / 3))


def _alphabet(num_bits_per_symbol: int, points: Points) -> NDArray[np.float64]:
    """``[label, coordinate]``: what a group of bits chooses from, an axis of QAM or the points."""
    return (
        gray_amplitudes(num_bits_per_symbol // 2)[:, None] if points is None else np.array(points)
    )


def _point_llrs(points: np.ndarray, y: np.ndarray, inverse_no: np.ndarray) -> np.ndarray:
    """The exact LLRs ``[bit, symbol]`` of one row. Single precision hides how a platform rounds."""
    distances = (y[0::2] - points[:, :1]) ** 2 + (y[1::2] - points[:, 1:]) ** 2
    weights = np.exp2(np.maximum((distances.min(axis=0) - distances) * inverse_no, -120))
    bits = range(len(points).bit_length() - 1)
    sums = np.array([weights.reshape(2**bit, 2, -1, len(y) // 2).sum(axis=(0, 2)) for bit in bits])
    return np.log(sums[:, 1] / sums[:, 0]).astype(np.float32)


@dataclass(frozen=True)
class _BitChannel:
    """Each position sees the bit of the amplitude, or point, that the interleaver gives it."""

    n: int
    num_bits_per_symbol: int
    fading: DesignChannel
    points: Points
    shares_pool: bool = False
    level_bits, punctured_levels = 1, 0

    @property
    def bits(self) -> int:
        return self.num_bits_per_symbol // (1 if self.points else 2)

    @property
    def _label_pos(self) -> NDArray[np.int64]:
        """Where each position of the codeword stands among the bits that are mapped."""
        return np.argsort(bit_interleaver(self.n, self.bits).ravel())

    @property
    def classes(self) -> NDArray[np.int64] | None:
        classes = self.fading.classes(span=1)
        return None if classes is None else classes[:, self._label_pos // self.num_bits_per_symbol]

    @property
    def pool_samples(self) -> int:
        return _design.POOL_SAMPLES // (4 if self.bits > (6 if self.points else 10) else 1)

    @property
    def pool_numbers(self) -> NDArray[np.int64]:
        return self._label_pos[None] % self.bits

    def draw(self, rng: np.random.RandomState, no: float, samples: int) -> NDArray[np.float32]:
        rows, count = _design.GENERIC_WIDTH, samples // _design.GENERIC_WIDTH
        alphabet = _alphabet(self.num_bits_per_symbol, self.points)
        labels = rng.randint(len(alphabet), size=(rows, count), dtype=np.int32)
        if mirrored := self.shares_pool and no > _design.MOSTLY_NOISE:
            labels[1::2] = labels[::2]
        x = alphabet[labels].reshape(rows, -1)
        y, inverse_no = _design.draw_symbols(rng, x, no, self.fading, span=1, mirrored=mirrored)
        if self.points:
            llrs = np.stack(
                [_point_llrs(alphabet, *row) for row in zip(y, inverse_no, strict=True)]
            )
        else:
            llrs = np.empty((rows, self.bits, count), np.float32)
            _core.pam_llrs(alphabet.ravel().astype(np.float32), y, inverse_no, llrs, "generic")
        pools = np.empty((self.bits, samples // _design.LANES, 2, _design.LANES), np.float32)
        for bit in range(self.bits):
            positions = np.arange(count, dtype=np.int32)
            source = _core.LlrSource(positions, np.zeros(count, np.float32), "generic")
            source.load(llrs[:, bit].copy())
            _core.sample_pmfs(source, labels >> (self.bits - 1 - bit) & 1, pools[bit : bit + 1])
        return pools


@functools.lru_cache(maxsize=64)
def _info_pos(
    k: int, num_unfrozen: int, ebno_db: float | None, channel: _BitChannel
) -> NDArray[np.int64]:
    num_symbols = channel.n // channel.num_bits_per_symbol
    return read_only(_design.rank(channel, k, num_unfrozen, num_symbols, ebno_db).info_pos)


def bicm_settings(
    request: Request, num_bits_per_symbol: int, points: Points = None
) -> dict[str, Any]:
    """The CRC and the design point, by the rules of ``BombeCode.best``."""
    k, num_symbols, bits = request.k, request.num_symbols, num_bits_per_symbol
    BICMCode.__new__(BICMCode)._set_sizes(k, num_symbols * bits, bits, request.crc, points)
    fading = resolve_design_channel(request.design_channel, k, num_symbols, bits)
    channel = _BitChannel(num_symbols * bits, bits, fading, points, request.shares_pool)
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
        points: Points = None,
    ) -> None:
        self._set_sizes(k, n, num_bits_per_symbol, crc, points)
        k, n, bits = self.k, self.n, self.num_bits_per_symbol
        ebno_db = check_design_ebno_db(design_ebno_db)
        fading = resolve_design_channel(design_channel, k, n // bits, bits)
        channel = _BitChannel(n, bits, fading, points)
        self.info_pos = _info_pos(k, k + self._crc.length, ebno_db, channel)

    def _set_sizes(
        self, k: object, n: object, bits: object, crc: Crc | str | int | None, points: Points
    ) -> None:
        self.points = points
        self.num_bits_per_symbol = step = whole_number("num_bits_per_symbol", bits)
        if points is None and (step % 2 or not 2 <= step <= _MAX_BITS_PER_SYMBOL):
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
        encoder, order = PolarEncoder(self.n, self.info_pos, self._crc, 1), self.interleaver
        codewords = _energy.random_codewords(encoder, self.k, self.n)
        labels = _energy.labels_of(codewords[:, order.ravel()], order.shape[1])
        energies = 2 * np.mean(_alphabet(self.num_bits_per_symbol, self.points) ** 2, axis=1)
        return _energy.corrected(1.0, _energy.linear_energy(labels, energies))

    @property
    def interleaver(self) -> NDArray[np.int32]:
        """The position in the codeword of each ``[label that is sent, its bit]``."""
        return bit_interleaver(self.n, self.num_bits_per_symbol // (1 if self.points else 2))

    @property
    def alphabet(self) -> NDArray[np.float64]:
        """``[label, coordinate]``, at the size at which this code sends mean energy 1."""
        return self._scale * _alphabet(self.num_bits_per_symbol, self.points)

    @property
    def amplitudes(self) -> NDArray[np.float64]:
        """The alphabet of a code on QAM, which is one axis."""
        return self.alphabet[:, 0]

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
            **({"points": self.points} if self.points else {}),
        }

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any]) -> "BICMCode":
        code = cls.__new__(cls)
        crc = stored_crc(stored["crc"])
        points = tuple((real, imag) for real, imag in stored.get("points", ())) or None
        code._set_sizes(stored["k"], stored["n"], stored["num_bits_per_symbol"], crc, points)
        code.info_pos = read_only(np.intersect1d(stored["info_pos"], np.arange(code.n)).astype(int))
        if len(code.info_pos) != code.k + code._crc.length:
            raise ValueError("info_pos does not hold one position for each payload and CRC bit")
        return code

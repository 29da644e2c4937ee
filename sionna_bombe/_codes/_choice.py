"""The rules that give a code's settings from its payload, its channel uses and its decoder's list.

They give the CRC, the shaping, the design point and the constellations that are worth comparing.
benchmarks/error_rates/choice_rules.py sets each against its neighbours, from 16 to 8,192 symbols.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from .._input import probability, whole
from .._lattice import MAX_POINTS, VoronoiConstellation, lattice_name, resolve_basis
from . import _design, _energy, _shaping
from ._crc import Crc, resolve_crc
from ._design_channel import DesignChannel, name_of, resolve_design_channel, resolve_diversity
from ._encoder import ShapingEncoder
from ._noise import noise_variance
from ._sizes import MAX_LENGTH, default_level_bits

# Bits a symbol that a constellation should have beyond the payload and CRC. With fewer it limits
# the capacity, and more only cost time. Fading needs a bit more.
_LEAST_SPARE, _GOOD_SPARE, _MOST_SPARE = 0.8, 1.4, 3.6
_LONG_SPARE = 0.4  # more than that, for a long code's stronger shaping at a high rate
# No circuit sums a rotated constellation, so more points than these are slow to demap.
_QUICK_ROTATED_POINTS = 4096
TINY_K = 32
_LEAST_E8_RATE = 0.45  # in bits a symbol; below it, its first level would be all but frozen
_FULL_EFFORT_SYMBOLS = 512  # a longer code's steep waterfall takes fewer trials to place
_LONG_SYMBOLS = 1024  # beyond these, the quick design is as good as the full one
_LOW_RATE = 0.25  # in bits a symbol; below it, the design's samples are mostly noise


def suitable_crc(k: int, list_size: int, target_bler: float, more: float = 0) -> str | None:
    """The CRC that loses the fewest blocks: each bit halves the wrong picks, and costs rate."""
    length = 2.6 + 0.85 * math.log2(list_size) + 0.4 * math.log2(max(k / 176, 1))
    length += 1.5 * math.log10(1e-3 / target_bler) + more
    return f"CRC{min(round(length), 32)}" if list_size > 1 and length > 0.5 else None


@dataclass(frozen=True, eq=False)  # samples of a channel have no hash
class Request:
    """What the user knows."""

    k: int
    num_symbols: int
    list_size: int
    target_bler: float
    crc: Crc
    design_channel: Any
    diversity: bool = False
    chooses_crc: bool = True
    first_rules: bool = False  # those of release 0.1

    @classmethod
    def checked(
        cls,
        k: int,
        num_symbols: int,
        list_size: int,
        target_bler: float,
        channel: Any,
        crc: Any = "best",
        diversity: bool | None = None,
        first_rules: bool = False,
    ) -> "Request":
        k, list_size = whole("k", k, 1, MAX_LENGTH), whole("list_size", list_size, 1, 1024)
        num_symbols = whole("num_symbols", num_symbols, 1, MAX_LENGTH // 2)
        target_bler = probability("target_bler", target_bler)
        if chooses_crc := isinstance(crc, str) and crc.strip().lower() == "best":
            more: float = name_of(channel) == "any" and min(num_symbols // 256, 2)
            if name_of(channel) == "awgn" and k < TINY_K and not first_rules:
                more = 0.7 * math.log2(k / TINY_K)  # each bit costs so small a payload much rate
            crc = suitable_crc(k, list_size, target_bler, more)
        choices = (resolve_crc(crc, k), channel, resolve_diversity(diversity, channel), chooses_crc)
        return cls(k, num_symbols, list_size, target_bler, *choices, first_rules)

    @property
    def num_bits(self) -> int:
        return self.k + self.crc.length

    @property
    def rate(self) -> float:
        """The bits of payload and CRC for each symbol."""
        return self.num_bits / self.num_symbols

    @property
    def is_long(self) -> bool:
        return self.num_symbols > _LONG_SYMBOLS and not self.first_rules

    @property
    def share(self) -> float:
        """Of the design's trials, those that the rules' estimates take."""
        return 1 if self.first_rules else min(_FULL_EFFORT_SYMBOLS / self.num_symbols, 1)

    @property
    def shares_pool(self) -> bool:
        """Whether those estimates need more samples than a lane has to itself."""
        return not self.first_rules and (self.share < 1 or self.k < _LOW_RATE * self.num_symbols)

    @property
    def design_bler(self) -> float:
        """SC's error rate at the best design point.

        A long code does best near the SNR at which it runs. A short one's list is nearly maximum
        likelihood, and gains from the greater distance of a design for a higher SNR. At a low rate
        a code is as short as its payload.
        """
        length = min(self.num_symbols, math.inf if self.first_rules else 2 * self.num_bits)
        return min(max(self.target_bler * max(4 * (length / 64) ** 1.7, 1), 1e-4), 0.2)

    @property
    def fades(self) -> bool:
        return name_of(self.design_channel) != "awgn"

    @property
    def is_for_any_channel(self) -> bool:
        return name_of(self.design_channel) == "any"

    def spare(self, r: int) -> float:
        return 2 * math.log2(r) - self.rate


@dataclass(frozen=True)
class Candidate:
    """A constellation with its prior, for a request."""

    request: Request
    prior: VoronoiConstellation

    def __str__(self) -> str:
        shaped = f", shaping {self.prior.shaping:g}" if self.prior.shaping else ""
        return f"{self.prior.lattice}, r={self.prior.r}{shaped}"

    @property
    def n(self) -> int:
        return self.request.num_symbols * self.prior.num_bits_per_symbol

    @property
    def level_bits(self) -> int:
        """The default, unless its 4**level_bits multiplications a step are too slow."""
        default, bits = default_level_bits(self.prior.basis), self.prior.num_bits_per_point
        return default if default <= 4 else max(b for b in range(1, 5) if bits % b == 0)

    @functools.cached_property
    def fading(self) -> DesignChannel:
        request, bits = self.request, self.prior.num_bits_per_symbol
        return resolve_design_channel(request.design_channel, request.k, request.num_symbols, bits)

    @functools.cached_property
    def _channel(self) -> tuple[_design.LatticeChannel, Any]:
        """What the design sees, and the shaping positions."""
        request, prior, reserved = self.request, self.prior, _design.NO_POSITIONS
        if prior.shaping is not None:
            reserved = _shaping.shaping_positions(
                prior._unrotated, self.level_bits, self.n, request.is_long
            )
        sizes = self.level_bits, self.n // prior.num_bits_per_point
        return _design.LatticeChannel(prior, *sizes, self.fading, 0, request.shares_pool), reserved

    def rough_ebno_db(self) -> float:
        """The design point, to about 0.1 dB."""
        request, (channel, reserved) = self.request, self._channel
        sizes = (request.k, request.num_bits, request.num_symbols)
        return _design.operating_point(
            channel, *sizes, reserved, request.design_bler, request.share
        )

    def punctured_levels(self, ebno_db: float) -> int:
        request, (channel, reserved) = self.request, self._channel
        if request.first_rules:
            return 0
        no = noise_variance(ebno_db, request.k, request.num_symbols)
        return _design.levels_to_puncture(channel, no, request.num_bits, reserved, request.share)

    def needs(self) -> tuple[float, float]:
        """The design point, and the same for the energy that is really sent."""
        request, (channel, reserved) = self.request, self._channel
        rough = self.rough_ebno_db()
        channel = replace(channel, punctured_levels=self.punctured_levels(rough))
        punctured_bits = channel.punctured_levels * self.level_bits
        excesses, step = [], 0.15 + request.fades / 4
        for ebno_db in (rough - step, rough + step):
            no = noise_variance(ebno_db, request.k, request.num_symbols)
            errors = _design.estimate(channel, no, seed=6, share=request.share)[1]
            bler, info_pos = _design.sc_bler(errors, request.num_bits, reserved)
            excesses.append(math.log(max(bler, 1e-30) / request.design_bler))
        before, after = excesses
        shift = min(max((before + after) / max(before - after, 1e-9), -3), 3)
        ebno_db = round(rough + step * shift, 2)
        if self.prior.shaping is None:
            energy = _energy.unshaped_energy(
                self.prior, self.n, info_pos, request.crc, punctured_bits
            )
            return ebno_db, ebno_db + 10 * math.log10(energy)
        search = (self.level_bits, reserved, _shaping.LIST_SIZE, "generic", punctured_bits)
        encoder = ShapingEncoder(self.n, info_pos, request.crc, self.prior, *search)
        energy = _energy.sampled_energy(encoder, self.prior, self.n, request.k, 2**15)[0]
        return ebno_db, ebno_db + 10 * math.log10(energy / self.prior._prior_energy)

    def arguments(self, design_ebno_db: float) -> dict[str, Any]:
        """Those of ``BombeCode``."""
        request, prior = self.request, self.prior
        # In a long block a longer search gains a few hundredths of a dB.
        search = request.list_size * (2 if request.num_symbols > 128 else 1)
        return {
            "k": request.k,
            "n": self.n,
            "lattice": prior.basis,
            "r": prior.r,
            "crc": request.crc,
            "design_ebno_db": min(max(design_ebno_db, -30), 130),
            "level_bits": self.level_bits,
            "design_channel": request.design_channel,
            "diversity": request.diversity,
            "punctured_levels": self.punctured_levels(design_ebno_db),
            "shaping": prior.shaping,
            "shaping_list_size": min(max(search, 4), 32),
        }


def _orders(request: Request, lattice: Any) -> list[int]:
    """Each r at which the lattice fills the symbols and holds the payload, ascending."""
    d = len(resolve_basis(lattice))
    if 2 * request.num_symbols % d:
        return []
    exponents = range(1, (MAX_POINTS.bit_length() - 1) // d + 1)
    longest = MAX_LENGTH // (2 * request.num_symbols)
    return [2**e for e in exponents if e <= longest and request.spare(2**e) >= 0]


def _unshaped(request: Request, lattice: Any, r: int) -> Candidate:
    return Candidate(request, VoronoiConstellation(lattice, r, diversity=request.diversity))


def _candidate(request: Request, lattice: Any, r: int) -> Candidate:
    plain = _unshaped(request, lattice, r)
    shaping = _shaping.suitable_shaping(plain.prior, plain.n, request.num_bits, plain.fading)
    return Candidate(request, plain.prior._shaped(shaping))


def _lattices(request: Request, lattice: str | ArrayLike | None) -> list[Any]:
    """Those worth trying, the quickest first. Raises ValueError if none has room."""
    if lattice is not None:
        tried = [lattice]
    elif any(request.spare(r) >= _LEAST_SPARE for r in _orders(request, "D4")):
        tried = ["Z", "D4", "E8"] if request.spare(2) > 1.3 else ["D4", "E8"]
    else:
        tried = ["Z", "A2", "D3", "D4"]
    if usable := [each for each in tried if _orders(request, each)]:
        return usable
    k, num_symbols, basis = request.k, request.num_symbols, resolve_basis(tried[0])
    if num_symbols % (step := math.lcm(len(basis), 2) // 2):
        raise ValueError(
            f"num_symbols={num_symbols} does not fill whole {lattice_name(basis)} points; "
            f"use {num_symbols + -num_symbols % step}, or lattice=None"
        )
    bits = min(2 * ((MAX_POINTS.bit_length() - 1) // len(basis)), MAX_LENGTH // num_symbols & -2)
    other = "" if lattice is None else ", lattice=None"
    raise ValueError(
        f"k={k} and {request.crc.length} CRC bits do not fit in num_symbols={num_symbols}, which "
        f"hold at most {bits * num_symbols:,} bits; use a smaller k{other}, or "
        + ("more symbols" if bits * num_symbols < MAX_LENGTH // 2 else "several codewords")
    )


def qpsk_for_few_bits(request: Request) -> Candidate | None:
    """QPSK, where the payload is so small that a list does better on it than on a lattice."""
    most = 3 * TINY_K if request.rate <= _LEAST_E8_RATE else TINY_K
    is_suitable = request.k <= most and request.spare(2) >= 0.6 and not request.fades
    return _unshaped(request, "Z", 2) if is_suitable else None


def _at_low_rate(request: Request) -> Candidate | None:
    """An unshaped code with r=2, if that is the best on AWGN.

    With r=4 the first level would be all but frozen, and a short code would send more energy than
    its prior has.
    """
    highest = min(1.7 - 0.06 * math.log2(request.num_symbols), 1.4)
    if qpsk := qpsk_for_few_bits(request):
        return qpsk
    if 2 in _orders(request, "E8") and _LEAST_E8_RATE < request.rate <= highest:
        return _unshaped(request, "E8", 2)
    if 2 in _orders(request, "D4") and request.rate <= highest - 0.25:
        return _unshaped(request, "D4", 2)
    return None


def _for_one_channel(request: Request) -> Candidate:
    is_mended = not (request.fades or request.first_rules)
    if is_mended and (candidate := _at_low_rate(request)):
        return candidate
    usable = _lattices(request, None)
    # At the lowest rates QPSK is as good, and at the highest only QAM has the room.
    lattice = "D4" if "D4" in usable and "A2" not in usable and request.spare(2) < 1.6 else "Z"
    orders = _orders(request, lattice)
    # At r=2's rates shaping gains nothing, and so needs no room.
    more = {2: -0.25, 8: _LONG_SPARE * (is_mended and request.is_long)}
    good = _GOOD_SPARE + request.fades / 2
    enough = (r for r in orders if request.spare(r) >= good + more.get(r, 0))
    return _candidate(request, lattice, next(enough, orders[-1]))


def _for_any_channel(request: Request, lattice: str | ArrayLike | None = None) -> Candidate:
    """The constellation for "any". A comparison on one channel would not tell it better."""
    usable = _lattices(request, lattice)
    if lattice is None:
        # More dimensions have more diversity. E8 is quick only with r=2.
        preferred = ["E8"] * (0.4 < request.rate <= 1.15) + ["D4", "D3", "A2", "Z"]
        roomy = (
            each
            for each in preferred
            if any(request.spare(r) >= _LEAST_SPARE for r in _orders(request, each))
        )
        lattice = next(roomy, usable[0])
    orders, d = _orders(request, lattice), len(resolve_basis(lattice))
    # The next r must be worth its time.
    wanted = {r: 0.6 if (2 * r) ** d > _QUICK_ROTATED_POINTS else 1.2 for r in orders}
    enough = (r for r in orders if request.spare(r) >= wanted[r])
    r = next(enough, orders[-1])
    # At r=2 shaping gains nothing, and loses where the channel is estimated at so low an SNR.
    return (_candidate if r > 2 else _unshaped)(request, lattice, r)


def by_rule(request: Request) -> dict[str, Any]:
    """The arguments of a good code on a quick lattice, with no comparison."""
    candidate = (_for_any_channel if request.is_for_any_channel else _for_one_channel)(request)
    return candidate.arguments(candidate.rough_ebno_db())


def candidates(request: Request, lattice: str | ArrayLike | None) -> list[Candidate]:
    """What a search compares, the quickest to decode first. The default code's is among them."""
    if request.is_for_any_channel:
        return [_for_any_channel(request, lattice)]
    found = []
    for each in _lattices(request, lattice):
        orders, most = _orders(request, each), _MOST_SPARE + request.fades
        most += _LONG_SPARE * (request.is_long and request.spare(8) < 2)
        fitting = [r for r in orders if _LEAST_SPARE <= request.spare(r) <= most]
        for r in fitting or [min(orders, key=lambda r: abs(request.spare(r) - _GOOD_SPARE))]:
            plain, shaped = _unshaped(request, each, r), _candidate(request, each, r)
            is_default = (plain.prior.lattice, r) == ("D4", 4)
            in_doubt = request.fades or (shaped.prior.shaping or 0) < 1 or is_default
            found += [plain, shaped] if in_doubt else [shaped]
    quick = [each for each in found if 2**each.prior.num_bits_per_point <= _QUICK_ROTATED_POINTS]
    return list(dict.fromkeys(quick if request.diversity and quick else found))

"""Error-rate curves, and the Eb/N0 at which they reach a target."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..._input import probability
from ._crossing import crossing, enclosing
from ._estimate import Draws, Estimate, Rate, Z, proportion
from ._limit import limit_ebno_db


@dataclass(frozen=True)
class Point:
    """The counts at one Eb/N0, and the error rates with their intervals.

    Blocks that share a channel draw count as one trial, as if they always failed together.

    Attributes
    ----------
    ebno_db : float
        Eb/N0 in dB.
    blocks, block_errors, bit_errors : int
        The blocks that were sent, those that were decoded wrongly, and their wrong payload bits.
    undetected_errors : int or None
        The wrong blocks that the receiver accepted; None unless a sweep counted them. If only some
        runs did, the count and `undetected_rate` cover the blocks of those runs.
    """

    ebno_db: float
    blocks: int
    block_errors: int
    bit_errors: int
    _k: int = field(repr=False)
    _squares: int = field(repr=False, compare=False)  # sum of each block's bit errors, squared
    _draw: int = field(default=1, repr=False, compare=False)  # the blocks that share a channel draw
    undetected_errors: int | None = field(default=None, repr=False)
    # The blocks and block errors among which undetected errors were counted.
    _checked_blocks: int = field(default=0, repr=False, compare=False)
    _checked_errors: int = field(default=0, repr=False, compare=False)
    # Of a paired curve: each group of draws with its blocks, block errors and bit errors.
    _groups: tuple[tuple[Draws, int, int, int], ...] = field(default=(), repr=False, compare=False)

    @property
    def bler(self) -> Estimate:
        """The block error rate, with its 95% interval."""
        spread = proportion(self.block_errors / self._draw, self._trials)
        return Rate(self.block_errors / self.blocks, spread.low, spread.high)

    @property
    def undetected_rate(self) -> Estimate | None:
        """The share of blocks that were wrong but accepted, with its 95% interval, or None."""
        if self.undetected_errors is None:
            return None
        spread = proportion(self.undetected_errors / self._draw, self._checked_blocks / self._draw)
        return Rate(self.undetected_errors / self._checked_blocks, spread.low, spread.high)

    @property
    def _trials(self) -> float:
        return self.blocks / self._draw

    @property
    def ber(self) -> Estimate:
        """The bit error rate, with a 95% interval that allows for errors in bursts."""
        if not self.bit_errors:
            return self.bler
        rate = self.bit_errors / (self.blocks * self._k)
        # Bit errors come in bursts, so they count as fewer independent events.
        events = self.bit_errors**2 / self._squares
        events = min(max(events, 1.0), self.block_errors)
        spread = proportion(events / self._draw, self._trials)
        low, high = spread.low / spread.value, spread.high / spread.value
        # Where nearly every block fails, the sizes of the bursts are the uncertain part.
        high = max(high, math.exp(Z * math.sqrt(self._log_variance("ber"))))
        return Rate(rate, rate * low, min(rate * high, 1.0))

    def _log_variance(self, metric: str) -> float:
        """The variance of the natural logarithm of the measured rate."""
        share = 1 / self.block_errors
        if metric == "ber":
            share = max(share, self._squares / self.bit_errors**2)
        return (share - 1 / self.blocks) * self._draw + 1 / self._trials**2


@dataclass(frozen=True)
class Curve:
    """One link's measured points.

    Attributes
    ----------
    scheme : str
        The link's name.
    n, k, num_symbols : int
        A block's codeword bits, payload bits and complex channel uses. ``n`` and ``num_symbols``
        are 0 for a link that does not state them.
    settings : dict of str to str
        All that tells it from other curves of the same scheme and sizes.
    points : tuple of Point
        In ascending Eb/N0.
    receiver_seconds : float or None
        The receiver's processor time for a block, if it comes from ``sweep(..., cost=True)``.
    """

    scheme: str
    n: int
    k: int
    num_symbols: int
    settings: dict[str, str]
    points: tuple[Point, ...] = field(repr=False)
    receiver_seconds: float | None = field(default=None, repr=False, compare=False)

    def __hash__(self) -> int:
        return hash(
            (self.scheme, self.n, self.k, self.num_symbols, frozenset(self.settings.items()))
        )

    def required_ebno_db(self, bler: float | None = None, *, ber: float | None = None) -> Estimate:
        """The Eb/N0 at which the curve falls to ``bler`` (by default 1e-2), or to ``ber``.

        The logarithm of the error rate is interpolated between the points on either side of the
        target; other points within a factor of two of it join the fit. Nothing is extrapolated:
        without errors on both sides the value is NaN, and the interval holds the known bounds.
        The interval of a paired curve comes from resampling whole channel draws.
        """
        if ber is not None and bler is not None:
            raise ValueError(f"bler={bler!r} and ber={ber!r} are two targets; give one of them")
        metric, target = ("bler", 1e-2 if bler is None else bler) if ber is None else ("ber", ber)
        return crossing(self.points, metric, probability(metric, target))

    def undetected_rate(self, bler: float = 1e-2) -> Estimate | None:
        """The share of blocks that are wrong but accepted, where the curve falls to ``bler``.

        It is ``bler`` times the undetected share of the block errors at the two points that
        enclose it. None if there are no such points, or they did not count undetected errors.
        """
        points = enclosing(self.points, probability("bler", bler))
        if not (errors := sum(point._checked_errors for point in points)):
            return None
        # Shared draws tie the block errors together, but not their passing a check.
        share = proportion(sum(point.undetected_errors or 0 for point in points), errors)
        return Rate(bler * share.value, bler * share.low, bler * share.high)

    def limit_ebno_db(self, bler: float = 1e-2, kind: str = "normal") -> float:
        """`limit_ebno_db` for this payload and length; NaN if the channel is not AWGN.

        With several ``transmissions`` it is the limit for the channel uses of them all. Like the
        curve's own Eb/N0, it counts the energy of one.
        """
        if not self._has_limit:
            return math.nan
        return limit_ebno_db(self.k, self._all_symbols, bler, kind) - self._combining_db

    @property
    def transmissions(self) -> int:
        """How often a block was sent before it was decoded, each time in ``num_symbols`` uses."""
        return stated_count(self.settings, "transmissions")

    @property
    def _all_symbols(self) -> int:
        return self.num_symbols * self.transmissions

    @property
    def _combining_db(self) -> float:
        """The energy of all transmissions over that of one."""
        return 10 * math.log10(self.transmissions)

    @property
    def channel(self) -> str:
        """The channel's name."""
        return self.settings.get("channel", "awgn")

    @property
    def _has_limit(self) -> bool:
        return self.num_symbols > 0 and self.channel == "awgn"


def stated_count(settings: Mapping[str, str], key: str) -> int:
    """A setting that is a count from 1, and is left out where it is 1."""
    text = settings.get(key, "")
    return max(int(text), 1) if re.fullmatch("[0-9]{1,11}", text) else 1

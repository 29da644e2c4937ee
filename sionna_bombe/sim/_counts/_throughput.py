"""The bits that a link with retransmissions delivers for each channel use."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from ._curve import Curve
from ._limit import esno_offset_db

# A curve is continued beyond an end only if its BLER there is this close to 0 or to 1.
_SETTLED = 0.1


def by_link(curves: Iterable[Curve]) -> list[list[Curve]]:
    """The curves that differ only in their transmissions, in ascending order of those."""
    found = defaultdict(list)
    for curve in curves:
        rest = tuple(item for item in curve.settings.items() if item[0] != "transmissions")
        found[curve.scheme, curve.n, curve.k, curve.num_symbols, rest].append(curve)
    return [sorted(rounds, key=lambda curve: curve.transmissions) for rounds in found.values()]


def lack(rounds: Sequence[Curve]) -> str:
    """What keeps the curves of one link from giving its throughput, if anything."""
    if not rounds[0].num_symbols:
        return "its link did not state num_symbols"
    for number, curve in enumerate(rounds, 1):
        if curve.transmissions != number:
            return f"it has no curve with transmissions={number}"
    return ""


def throughput(rounds: Sequence[Curve], esno_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """The payload times the share of blocks that arrive, over the mean uses that a block takes."""
    k, uses = rounds[0].k, rounds[0].num_symbols
    *earlier, last = (_bler(curve, esno_db - esno_offset_db(k, uses)) for curve in rounds)
    return k / uses * (1 - last) / (1 + sum(earlier))


def _bler(curve: Curve, ebno_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Interpolates Q⁻¹(BLER), which is close to a straight line in dB over a whole waterfall."""
    x, errors, blocks = np.array([(p.ebno_db, p.block_errors, p.blocks) for p in curve.points]).T
    rates = np.clip(errors, 0.5, blocks - 0.5) / blocks
    level = ndtri(rates)
    slope = min((level[-1] - level[0]) / (x[-1] - x[0]), 0) if len(x) > 1 else 0.0
    beyond = ebno_db - np.clip(ebno_db, x[0], x[-1])
    unknown = (beyond < -1e-3) & (rates[0] < 1 - _SETTLED) | (beyond > 1e-3) & (
        rates[-1] > _SETTLED
    )
    return np.where(unknown, np.nan, ndtr(np.interp(ebno_db, x, level) + slope * beyond))

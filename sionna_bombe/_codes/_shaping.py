"""The design of a shaped code, after Honda and Yamamoto: its prior and its shaping bits.

The positions that the prior alone all but settles carry no payload. The encoder sets them so that
the block has the least energy, and the decoder decodes them like any other and drops them.
"""

import functools
import math
import numbers

import numpy as np
from numpy.typing import NDArray

from .._input import brief, known_name, warn, whole_number
from .._lattice import MAX_SHAPING, VoronoiConstellation
from . import _design
from ._crc import Crc
from ._design_channel import DesignChannel
from ._noise import noise_variance

LIST_SIZE, MAX_SHAPING_LIST_SIZE = 8, 1024
# Shaping bits for each bit of entropy that the prior lacks. A short code polarises only in part.
EXCESS = 1.1
_NO_SIGNAL = 1e12  # a noise variance
_LOST_TO_SILENCE = 0.05


def check_shaping(shaping: object) -> float | str | None:
    """``shaping`` as a float, "auto" or None."""
    number = f"a number above 0 and up to {MAX_SHAPING:g}, or None"
    if shaping is None:
        return None
    if isinstance(shaping, str):
        return known_name("shaping", shaping, ["auto"], number)
    if isinstance(shaping, bool) or not isinstance(shaping, numbers.Real):
        raise TypeError(f"shaping={brief(shaping)} is no number; use 'auto', {number}")
    if not 0 < float(shaping) <= MAX_SHAPING:
        raise ValueError(f"shaping={brief(shaping)} is out of range; use 'auto', {number}")
    return float(shaping)


def check_list_size(size: object) -> int:
    size = whole_number("shaping_list_size", size)
    if not 1 <= size <= MAX_SHAPING_LIST_SIZE:
        raise ValueError(
            f"shaping_list_size={brief(size)} is out of range; use 1 to {MAX_SHAPING_LIST_SIZE}"
        )
    return size


def num_shaping_bits(prior: VoronoiConstellation, n: int) -> int:
    """How many of the ``n`` positions it takes to send points with these probabilities."""
    return round(EXCESS * n * (1 - prior._entropy / prior.num_bits_per_point))


def suitable_shaping(
    constellation: VoronoiConstellation, n: int, num_bits: int, channel: DesignChannel
) -> float | None:
    """The exponent that "auto" stands for, with ``num_bits`` of payload and CRC.

    The gain is flat in the exponent, so a rule serves. Its numbers are fitted to the SNR that SC
    decoding needs, from 0.25 to 4.75 bits a symbol. Shaping pays more at a higher rate and in a
    longer block, and more in a square than in a rounder cell. It must leave spare entropy, and
    more under fading, where the strong symbols carry what the weak ones cannot.
    """
    num_symbols = n // constellation.num_bits_per_symbol
    rate = num_bits / num_symbols
    wanted = min(
        0.9 * (rate - 0.4 - channel.fading_loss / 2),
        0.4 + 0.2 * math.log2(num_symbols),
        channel.most_shaping,
    )
    wanted *= 1.2 if constellation.lattice[0] in "ZA" else 1
    spare = max(constellation.num_bits_per_symbol - rate - 2 * channel.fading_loss, 0)
    affordable = num_symbols * min(0.23 * spare**2, spare / 2)
    for tenths in range(round(10 * wanted), 3, -1):
        if (needed := num_shaping_bits(constellation._shaped(tenths / 10), n)) <= affordable:
            return tenths / 10 if needed else None
    return None


def check_room(prior: VoronoiConstellation, n: int, k: int, crc: Crc) -> None:
    """Refuses a payload that the shaped points cannot carry."""
    room = n - k - crc.length
    if (needed := num_shaping_bits(prior, n)) <= room:
        return
    weaker = float(f"{prior.shaping:.2g}")
    while num_shaping_bits(prior._shaped(weaker), n) > room:
        weaker = float(f"{0.9 * weaker:.2g}")
    fewer = f"k={n - needed - crc.length} or less, " if needed + crc.length < n else ""
    raise ValueError(
        f"shaping={prior.shaping:g} takes {needed} of the n={n} bits, which leaves too little "
        f"entropy for k={k} and {crc.length} CRC bits; use shaping={weaker:g} or less, "
        f"{fewer}or a larger r and n"
    )


@functools.lru_cache(maxsize=64)
def shaping_positions(
    prior: VoronoiConstellation, level_bits: int, n: int, quick: bool = False
) -> NDArray[np.int64]:
    """The positions of least entropy under the prior alone, ascending."""
    points = n // prior.num_bits_per_point
    silence = _design.LatticeChannel(prior, level_bits, points, DesignChannel(), shares_pool=quick)
    share = (_design.QUICK_SHARE if quick else 1) / 4
    entropies = _design.estimate(silence, _NO_SIGNAL, seed=4, share=share)[0]
    return np.sort(_design.best_first(entropies, points)[: num_shaping_bits(prior, n)])


def warn_of_silent_word(
    constellation: VoronoiConstellation, k: int, n: int, ebno_db: float, fading: DesignChannel
) -> None:
    """Warns if the decoder would often prefer the word of zeros, which is almost silent.

    The decoder takes the points for independent draws from the prior, and so favours that word by
    more than a weak signal can speak against it.
    """
    num_symbols = n // constellation.num_bits_per_symbol
    snr = fading.mean_gain / noise_variance(ebno_db, k, num_symbols)
    quiet = 2 * constellation._energies[0] / constellation.dimension
    evidence, bias = snr * (1 + quiet), constellation._tilt * (1 - quiet)  # nats a symbol
    lost = math.erfc((evidence - bias) * math.sqrt(num_symbols / evidence) / 2) / 2
    if lost > _LOST_TO_SILENCE and bias > evidence / 4:
        warn(
            f"shaping={constellation.shaping:g} is too strong for k={k} bits in {num_symbols} "
            f"symbols: at Eb/N0 = {ebno_db:g} dB the decoder takes about {lost:.0%} of the blocks "
            "for the almost silent word of zeros; use shaping='auto' or None"
        )

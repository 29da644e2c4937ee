"""Checks of a code's sizes and design point, which name the nearest values that work."""

import numbers
from typing import Any

import numpy as np

from .._input import brief, whole, whole_number
from .._lattice import lattice_name, resolve_basis
from ._crc import Crc, resolve_crc

MAX_LENGTH = 65_536
MAX_LEVEL_BITS = 8
DESIGN_EBNO_DB_RANGE = (-30.0, 130.0)


def check_payload(k: object, n: int, crc: Crc | str | int | None) -> tuple[int, Crc]:
    """``k`` as an int and its CRC, if both fit in ``n`` bits."""
    k = whole_number("k", k)
    checksum = resolve_crc(crc, k)
    if k < 1:
        raise ValueError(f"k={brief(k)} leaves no payload; use k=1 or more")
    if k + checksum.length > n:
        # With crc="auto", a smaller k may also have a shorter CRC.
        fits = (less for less in range(n, 0, -1) if less + resolve_crc(crc, less).length <= n)
        largest = next(fits, None)
        advice = f"k={largest} or less" if largest else "a shorter CRC or crc=None"
        raise ValueError(
            f"k={brief(k)} and {checksum.length} CRC bits do not fit in n={n}; "
            f"use {advice}, or a larger n"
        )
    return k, checksum


def check_design_ebno_db(ebno_db: object) -> float | None:
    """``design_ebno_db`` as a float or None."""
    if ebno_db is None:
        return None
    low, high = DESIGN_EBNO_DB_RANGE
    advice = f"use a number from {low:g} to {high:g}, or None for the code's own operating point"
    if isinstance(ebno_db, bool) or not isinstance(ebno_db, numbers.Real):
        raise TypeError(f"design_ebno_db={brief(ebno_db)} is no number; {advice}")
    if ebno_db < low or not ebno_db <= high:
        raise ValueError(f"design_ebno_db={brief(ebno_db)} is out of range; {advice}")
    return float(ebno_db)


def check_length(n: object, name: str, dimension: int, bits_per_point: int) -> int:
    n = whole_number("n", n)
    step = bits_per_point * (2 if dimension % 2 else 1)
    longest = MAX_LENGTH // step * step
    if n > MAX_LENGTH:
        raise ValueError(
            f"n={brief(n)} is above the limit of {MAX_LENGTH:,}; use {longest} or less"
        )
    if n >= step and n % step == 0:
        return n
    below = max(n // step, 0) * step
    nearest = " or ".join(str(valid) for valid in (below, below + step) if 0 < valid <= longest)
    units = f"{'lattice' if name == 'custom' else name} points of {bits_per_point} bits"
    if dimension % 2:
        units += f" and whole complex symbols, which takes a multiple of {step}"
    raise ValueError(f"n={brief(n)} does not fill whole {units}; use {nearest}")


def default_level_bits(basis: Any) -> int:
    return 4 if lattice_name(resolve_basis(basis)) == "E8" else len(basis)


def check_punctured_levels(
    count: object, points: int, label_bits: int, level_bits: int, shaping_pos: np.ndarray
) -> int:
    """``punctured_levels`` as an int, which is 0 where no position is left out."""
    count = whole("punctured_levels", count, 0, label_bits // level_bits)
    if not points & (points - 1):
        return 0
    if count > (most := (shaping_pos % label_bits).min(initial=label_bits) // level_bits):
        raise ValueError(
            f"punctured_levels={count} includes a level with shaping bits, which must be "
            f"shortened; use {most} or less"
        )
    return count


def check_level_bits(level_bits: object, bits_per_point: int) -> int:
    level_bits = whole_number("level_bits", level_bits)
    valid = [bits for bits in range(1, MAX_LEVEL_BITS + 1) if bits_per_point % bits == 0]
    if level_bits not in valid:
        raise ValueError(
            f"level_bits={brief(level_bits)} does not split a label of {bits_per_point} bits into "
            f"equal levels of 1 to {MAX_LEVEL_BITS} bits; use one of {', '.join(map(str, valid))}"
        )
    return level_bits

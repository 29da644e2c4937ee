"""Checks that a number lies in its range."""

import math
from numbers import Real

from ._arguments import brief, whole_number


def whole(name: str, value: object, low: int, high: int) -> int:
    """``value`` as an int; 1e6 is as good as 1000000."""
    number = whole_number(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name}={brief(number)} is out of range; use {low} to {high:,}")
    return number


def probability(name: str, value: object) -> float:
    """``value`` as a float strictly between 0 and 1."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not 0 < number < 1:
        raise ValueError(
            f"{name}={value!r} is not an error rate; use a number between 0 and 1, such as 1e-2"
        )
    return number

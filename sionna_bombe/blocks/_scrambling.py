"""5G's scrambler, which tells one user's transport block from another's."""

import numpy as np
from numpy.typing import NDArray

_REGISTER, _WARM_UP = 31, 1600


def _shift_register(state: int, taps: tuple[int, ...], length: int) -> NDArray[np.uint8]:
    x = np.zeros(length, np.uint8)
    x[:_REGISTER] = state >> np.arange(_REGISTER) & 1
    known, stride = _REGISTER, 1
    while known < length:
        # Over GF(2) a polynomial's square has the same taps, twice as far apart.
        if known >= 2 * stride * _REGISTER:
            stride *= 2
        count = min((_REGISTER - max(taps)) * stride, length - known)
        for tap in taps:
            x[known : known + count] ^= x[known - (_REGISTER - tap) * stride :][:count]
        known += count
    return x


def gold_sequence(c_init: int, length: int) -> NDArray[np.uint8]:
    """The pseudo-random sequence of 3GPP TS 38.211, section 5.2.1."""
    total = _WARM_UP + length
    first, second = _shift_register(1, (0, 3), total), _shift_register(c_init, (0, 1, 2, 3), total)
    return (first ^ second)[_WARM_UP:]

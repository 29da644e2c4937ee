"""The instruction set that the compiled core runs on."""

import os

from . import _core
from ._arguments import known_name

_LEVELS = ("avx512", "avx2", "generic")


def simd_level() -> str:
    """The instruction set in use: "avx512", "avx2" or "generic".

    It is the best that the processor has, unless ``SIONNA_BOMBE_SIMD`` names a lower one.
    """
    return _core.selected_simd()


if _limit := os.environ.get("SIONNA_BOMBE_SIMD"):
    _allowed = _LEVELS[_LEVELS.index(known_name("SIONNA_BOMBE_SIMD", _limit, _LEVELS)) :]
    _core.select_simd(next(name for name in _core.available_simd() if name in _allowed))

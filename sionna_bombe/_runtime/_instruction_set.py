"""The instruction set that the compiled core runs on."""

import os

from .. import _core
from .._input import known_name

_LEVELS = ("avx512", "avx2", "generic")


def simd_level() -> str:
    """The instruction set in use: "avx512", "avx2" or "generic".

    It is the best that the processor has, unless ``SIONNA_BOMBE_SIMD`` names a lower one. That
    environment variable is read on import. The instruction sets round differently, so they can
    decide a near tie between two paths differently. A code's design is the same on all of them.
    """
    return _core.selected_simd()


def simd_levels() -> list[str]:
    """The instruction sets that this processor can run, best first."""
    return _core.available_simd()


def set_simd_level(level: str) -> None:
    """Runs the core on one of :func:`simd_levels`. Call it while no block is running."""
    _core.select_simd(known_name("level", level, simd_levels()))


if _limit := os.environ.get("SIONNA_BOMBE_SIMD"):
    _allowed = _LEVELS[_LEVELS.index(known_name("SIONNA_BOMBE_SIMD", _limit, _LEVELS)) :]
    set_simd_level(next(name for name in simd_levels() if name in _allowed))

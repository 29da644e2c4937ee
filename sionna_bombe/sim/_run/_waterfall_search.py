"""Finds a curve's waterfall, one point after another.

Each choice depends only on finished points, so a resumed sweep retraces its path exactly.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

from scipy.special import ndtri

from .._counts import MAX_EBNO_DB, CurveId

_TOP = 0.2  # a curve starts above this BLER
_VERY_TOP = 0.95  # or, where the whole waterfall is wanted, above this one
_AIM = 0.7  # the last point, which costs most, aims at this share of the target
_REACH_DB = 60  # how far from its start the search gives up
_FINEST_DB = 0.05

Counts = Mapping[float, tuple[int, int]]  # Eb/N0 -> (blocks, block errors)


def _start(curve: CurveId) -> float:
    """Half a decibel above Shannon's limit, where every real code still fails often."""
    if not curve.num_symbols:
        return 0.0
    rounds = curve.curve().transmissions
    efficiency = min(curve.k / curve.num_symbols / rounds, 100)
    limit = math.expm1(efficiency * math.log(2)) / efficiency / rounds
    return math.floor(20 * math.log10(limit)) / 2 + 0.5


def _snap(ebno_db: float) -> float:
    return round(round(ebno_db / _FINEST_DB) * _FINEST_DB, 3) + 0.0


def _depth(bler: float) -> float:
    """Q⁻¹(BLER), which is close to a straight line in dB where log BLER bends."""
    return -float(ndtri(min(bler, 0.97)))


def next_ebno_db(curve: CurveId, counts: Counts, target: float, whole: bool) -> float | None:
    """The next point to simulate, or None when the curve is complete."""
    start = _start(curve)
    if not counts:
        return start
    grid = sorted(counts)
    bler = {x: errors / blocks for x, (blocks, errors) in counts.items()}
    # The waterfall narrows as the block grows, and a step over it costs max_blocks.
    stride = 0.5 if curve.k <= 1024 else 0.25 if curve.k <= 8192 else 0.1

    if bler[grid[0]] <= max(_VERY_TOP if whole else _TOP, target):
        lower = grid[0] - max(stride, (start - grid[0]) / 2 // stride * stride)
        if lower >= start - _REACH_DB:
            return _snap(lower)
    above = [x for x in grid if bler[x] > target]
    if not above:
        return None
    for x, beyond in pairwise(grid):
        if x <= above[-1] and beyond - x > 1.5 * _FINEST_DB:
            # A point without errors ends no interpolation, so its neighbour is brought closer.
            widest = 1.1 if bler[beyond] or x < above[-1] else 0.4
            if _depth(bler[beyond] or 1 / counts[beyond][0]) - _depth(bler[x]) > widest:
                return _snap((x + beyond) / 2)
    if above[-1] < grid[-1]:
        return None
    higher = _step_up(grid, bler, target, stride)
    return higher if higher <= min(start + _REACH_DB, MAX_EBNO_DB) else None


def _step_up(grid: list[float], bler: Mapping[float, float], target: float, stride: float) -> float:
    last = grid[-1]
    depth = {x: _depth(bler[x]) for x in grid}
    anchor = next((x for x in reversed(grid) if depth[last] - depth[x] > 0.4), None)
    if anchor is None or bler[last] > 0.9:
        step = stride * 2 ** min(len(grid) // 8, 3) if bler[last] > 0.9 or len(grid) > 7 else stride
    else:
        slope = (depth[last] - depth[anchor]) / (last - anchor)
        steps = ((4, 0.1), (2, 0.2), (1, 0.45), (0.5, 1.1), (0.25, 3.5))
        step = next((step for step, steepest in steps if slope < steepest), 0.1)
        distance = (_depth(_AIM * target) - depth[last]) / slope
        if distance < 1.4 * step:
            return _snap(last + max(distance, _FINEST_DB))
    return _snap((math.floor(last / step + 0.4) + 1) * step)

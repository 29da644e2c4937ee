"""What each curve of one size needs at a target, Bombe's gain, and the gap to the limit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..._schemes import BOMBE, unfairness
from .._counts import LIMITS, Curve, Estimate
from . import _names


@dataclass(frozen=True)
class Entry:
    curve: Curve
    label: str
    needs: Estimate
    gain: Estimate | None
    opponent: str  # what tells the Bombe curve of that gain from any others
    gap: Estimate | None


class Comparison:
    """The curves of one group. Every table is a spelling of its title, cells and notes."""

    def __init__(
        self, group: Sequence[Curve], target: float, axis: str, limit: str, name_awgn: bool
    ) -> None:
        self._size = _names.size(group, name_awgn)
        self.group, self.target, self.axis, self.limit = group, target, axis, limit
        shift = _names.shift_db(group[0], axis)
        self.limit_db = group[0].limit_ebno_db(target, limit) + shift
        needs = {curve: _shifted(curve.required_ebno_db(target), shift) for curve in group}
        self.entries = []
        for curve, need in needs.items():
            opponent = _opponent(curve, needs)
            gain = None if opponent is None else need - needs[opponent]
            which = "" if opponent is None else _names.differences(opponent, group)
            gap = None if math.isnan(self.limit_db) else need - self.limit_db
            self.entries.append(Entry(curve, _names.label(curve, group), need, gain, which, gap))

    @property
    def title(self) -> str:
        quantity = f"{_names.AXES[self.axis]} in dB for BLER {self.target:g}"
        return f"{self._size}: {quantity}, with 95% intervals"

    def cells(self) -> list[list[str]]:
        """The headings, and a row for each curve."""
        rows = [["scheme", "needs", "Bombe's gain", "gap to limit", "settings"]]
        for entry in self.entries:
            gain = f"{entry.gain or ''}" + f" ({entry.opponent})" * bool(entry.opponent)
            n = f"n={entry.curve.n} " * bool(entry.curve.n and not _names.one_length(self.group))
            settings = f"{n}{_names.described(entry.curve)}".strip()
            rows.append([entry.label, str(entry.needs), gain, f"{entry.gap or ''}", settings])
        return rows

    def notes(self) -> list[str]:
        notes = []
        if not math.isnan(self.limit_db):
            notes.append(f"The limit ({LIMITS[self.limit]}) is {self.limit_db:.2f} dB.")
        known = [entry for entry in self.entries if not math.isnan(entry.needs.value)]
        for better, worse in pairwise(sorted(known, key=lambda entry: entry.needs.value)):
            if (worse.needs - better.needs).low <= 0:
                pair = " and ".join(e.label for e in known if e is better or e is worse)
                notes.append(f"{pair} are too close to rank without more errors.")
        if (draw := max((p._draw for c in self.group for p in c.points), default=1)) > 1:
            notes.append(
                f"The intervals count {draw} blocks that share a channel draw as one trial."
            )
        if len(known) < len(self.entries):
            notes.append("Bounds stand where no two points with errors enclose the target.")
        return notes


def filled_columns(rows: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """The rows, without the columns that hold nothing under their heading."""
    columns = [cells for cells in zip(*rows, strict=True) if any(cells[1:])]
    return list(zip(*columns, strict=True))


def _shifted(estimate: Estimate, by: float) -> Estimate:
    return Estimate(estimate.value + by, estimate.low + by, estimate.high + by)


def _opponent(baseline: Curve, needs: dict[Curve, Estimate]) -> Curve | None:
    """Of the Bombe curves that are fairest to a baseline, the one that needs least."""
    ranks = {
        curve: (rank, math.inf if math.isnan(need.value) else need.value)
        for curve, need in needs.items()
        if curve.scheme == BOMBE != baseline.scheme
        and (rank := unfairness(baseline.scheme, baseline.settings, curve.settings)) is not None
    }
    return min(ranks, key=ranks.__getitem__, default=None)

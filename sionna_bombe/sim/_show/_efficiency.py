"""Bits per channel use against the Es/N0 that each curve needs, with capacity and the limit."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._input import warn
from .._counts import LIMITS, Curve, esno_offset_db, limit_ebno_db
from . import _names, _style, _words

Length = tuple[str, int, int]  # a channel, the uses of one transmission, and the transmissions
Series = tuple[str, str]  # a scheme, and what tells this variant of it from the others


class Efficiency:
    """A line for each variant of a scheme, through its payloads at one length."""

    def __init__(
        self,
        groups: Sequence[_names.Group],
        target: float,
        limit: str,
        labels: Mapping[Curve, str],
    ) -> None:
        self._target, self._limit, self._labels = target, limit, labels
        self._lines: dict[Length, dict[Series, list[Curve]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._facts: dict[Curve, list[str]] = {}
        missing = []
        for group in sorted(groups, key=lambda group: (*_length(group.first), group.first.k)):
            paired = ["paired"] * ("paired" in group.first.settings)
            for curve in group:
                if curve.num_symbols and not math.isnan(curve.required_ebno_db(target).value):
                    series = curve.scheme, " ".join([group.differences(curve), *paired])
                    self._lines[_length(curve)][series].append(curve)
                    self._facts[curve] = group.facts(curve) + paired
                else:
                    missing.append(f"{group.label(curve)} ({_names.Group([curve]).size()})")
        needed = f"its channel uses, and points with errors on both sides of BLER {target:g}"
        if not self._lines:
            raise ValueError(f"no curve can be placed; each needs {needed}")
        if missing:
            more = f" and {len(missing) - 3} more" * (len(missing) > 3)
            warn(f"left out {', '.join(missing[:3])}{more}; a curve needs {needed}")

    def new_figure(self, in_pyplot: bool) -> Figure:
        """A panel for each length, since each has its own limit."""
        lengths = list(self._lines)
        names = [{key: self._name(line) for key, line in self._lines[n].items()} for n in lengths]
        styles = _style.panel_styles(
            [{self._name(line): _look(line) for line in self._lines[n].values()} for n in lengths]
        )

        def draw(i: int, row: Sequence[Axes]) -> None:
            self._draw(
                row[0], [lengths[i]], {key: styles[i][text] for key, text in names[i].items()}
            )

        return _style.panels(len(lengths), 1, draw, in_pyplot)

    def into(self, axes: Axes) -> None:
        if len({channel for channel, *_ in self._lines}) > 1:
            raise ValueError(
                "the curves are of several channels; choose one with select(channel=...)"
            )
        looks = {key: _look(line) for lines in self._lines.values() for key, line in lines.items()}
        self._draw(axes, list(self._lines), _style.styles(looks, axes.lines))
        _style.add_legend(axes)

    def _draw(self, axes: Axes, lengths: Sequence[Length], styles: Mapping) -> None:
        every, several = [], len(lengths) > 1
        for index, length in enumerate(lengths):
            for key, curves in self._lines[length].items():
                needs = [curve.required_ebno_db(self._target) for curve in curves]
                y = np.array([curve.k / curve._all_symbols for curve in curves])
                ebno_db = np.array([(need.value, need.low, need.high) for need in needs]).T
                x, low, high = ebno_db + 10 * np.log10(y * length[2])
                style = _style.at_size(styles[key], index, len(lengths))
                sure = np.isfinite(high - low)
                axes.hlines(y[sure], low[sure], high[sure], color=style["color"], linewidth=0.7)
                text = self._name(curves) + f", {_uses(length)}" * several
                axes.plot(x, y, label=_style.as_text(text), **style)
                every += curves
        if every[0].channel == "awgn":
            rates = [curve.k / curve._all_symbols for curve in every]
            self._draw_limits(
                axes,
                [uses * rounds for _, uses, rounds in lengths],
                0.85 * min(rates),
                1.1 * max(rates),
            )
        title = f"{_uses(lengths[0], 'channel uses')}, " * (not several) + _words.channel(
            every[0].channel
        )
        title += f", BLER {self._target:g}"
        _style.label_axes(axes, "$E_s/N_0$ (dB)", "bits per channel use", title)

    def _name(self, curves: Sequence[Curve]) -> str:
        """What all payloads of the line have in common."""
        if curves[0] in self._labels:
            return self._labels[curves[0]]
        return ", ".join(_common(self._facts[curve] for curve in curves))

    def _draw_limits(self, axes: Axes, lengths: Sequence[int], low: float, high: float) -> None:
        name = LIMITS[self._limit][0].upper() + LIMITS[self._limit][1:]
        for index, uses in enumerate(lengths):
            payloads = np.unique(np.ceil(np.geomspace(low * uses, high * uses, 16))).astype(int)
            x = [
                limit_ebno_db(k, uses, self._target, self._limit) + esno_offset_db(k, uses)
                for k in payloads
            ]
            style: Any = _style.LIMIT | {"linestyle": (0, (2 * index, 1)) if index else "-"}
            axes.plot(
                x, payloads / uses, label=name + f", {uses} uses" * (len(lengths) > 1), **style
            )
        rates = np.geomspace(low, min(high, 100), 50)
        capacity = 10 * np.log10(np.expm1(rates * math.log(2)))
        axes.plot(capacity, rates, label="Capacity", **_style.CAPACITY)


def _length(curve: Curve) -> Length:
    return curve.channel, curve.num_symbols, curve.transmissions


def _uses(length: Length, unit: str = "uses") -> str:
    return f"{length[2]} \N{MULTIPLICATION SIGN} " * (length[2] > 1) + f"{length[1]} {unit}"


def _common(names: Iterable[list[str]]) -> list[str]:
    first, *others = names
    return [fact for fact in first if all(fact in facts for facts in others)]


def _look(line: Sequence[Curve]) -> list[str]:
    return _common(map(_words.facts, line))

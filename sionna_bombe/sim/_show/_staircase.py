"""The throughput of links with retransmissions, against Es/N0."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._input import warn
from .._counts import Curve, by_link, esno_offset_db, lack, throughput
from . import _style, _words
from ._names import Group

Rounds = Sequence[Curve]  # the curves of one link after 1, 2, ... transmissions


class Staircase:
    """A line for each link, and a panel for each channel."""

    def __init__(self, groups: Sequence[Group], labels: Mapping[Curve, str]) -> None:
        homes = {curve: group for group in groups for curve in group}
        panels: dict[str, list[list[Curve]]] = defaultdict(list)
        missing = []
        for rounds in by_link(homes):
            first = rounds[0]
            if reason := lack(rounds):
                missing.append(f"{homes[first].label(first)} ({homes[first].size()}): {reason}")
            else:
                panels[first.channel].append(rounds)
        if not panels:
            raise ValueError(f"no link has a throughput; {missing[0]}")
        if missing:
            warn(f"left out {missing[0]}" + f", and {len(missing) - 1} more" * (len(missing) > 1))
        self._panels: list[dict[str, Rounds]] = []
        for links in panels.values():
            shared = set.intersection(*(set(_terms(rounds)) for rounds in links))
            self._panels.append({})
            for rounds in links:
                first, own = rounds[0], [term for term in _terms(rounds) if term not in shared]
                name = [labels[first]] if first in labels else homes[first].facts(first)
                self._panels[-1][", ".join(name + own)] = rounds

    def new_figure(self, in_pyplot: bool) -> Figure:
        styles = _style.panel_styles([_looks(panel) for panel in self._panels])

        def draw(index: int, row: Sequence[Axes]) -> None:
            _draw(row[0], self._panels[index], styles[index])

        return _style.panels(len(self._panels), 1, draw, in_pyplot)

    def into(self, axes: Axes) -> None:
        if len(self._panels) > 1:
            raise ValueError(
                "the curves are of several channels; choose one with select(channel=...)"
            )
        _draw(axes, self._panels[0], _style.styles(_looks(self._panels[0]), axes.lines))
        _style.add_legend(axes)


def _terms(rounds: Rounds) -> list[str]:
    """What a panel's title states if all its links share it, and its legend otherwise."""
    first, most = rounds[0], f"up to {len(rounds)} transmissions"
    terms = [
        f"k = {first.k}",
        f"{first.num_symbols} uses",
        most if rounds[1:] else "1 transmission",
    ]
    return terms + ["paired"] * ("paired" in first.settings)


def _looks(panel: Mapping[str, Rounds]) -> dict[str, list[str]]:
    return {text: _words.facts(rounds[0]) for text, rounds in panel.items()}


def _draw(axes: Axes, panel: Mapping[str, Rounds], styles: Mapping[str, dict]) -> None:
    curves = [curve for rounds in panel.values() for curve in rounds]
    measured = [p.ebno_db + esno_offset_db(c.k, c.num_symbols) for c in curves for p in c.points]
    x = np.linspace(min(measured), max(measured) + 1.5, 400)  # to show the last step
    for index, (text, rounds) in enumerate(panel.items()):
        y, marks = throughput(rounds, x), (7 * index % 40, 40)
        if np.isnan(y[x <= max(measured)]).any():
            warn(
                f"the throughput of {text} has gaps, where a curve ends with a BLER between 0.1 and"
                " 0.9; measure further points"
            )
        axes.plot(x, y, label=_style.as_text(text), markevery=marks, **styles[text])
    if curves[0].channel == "awgn":
        capacity = np.log1p(10 ** (x / 10)) / math.log(2)
        near = capacity < 1.15 * max(curve.k / curve.num_symbols for curve in curves)
        axes.plot(x[near], capacity[near], label="Capacity", **_style.CAPACITY)
    first, *others = map(_terms, panel.values())
    shared = [term for term in first if all(term in terms for terms in others)]
    title = ", ".join([*shared, _words.channel(curves[0].channel)])
    _style.label_axes(axes, "$E_s/N_0$ (dB)", "bits delivered per channel use", title)

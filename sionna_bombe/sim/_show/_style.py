"""What all figures share: panels, legends, and styles that survive grey print."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from ..._schemes import SCHEME_TABLE
from .._counts import Curve
from . import _names, _table

# Okabe and Ito's colours. Dashes and markers differ as well, and repeat at other periods.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#8C6D31")
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "osD^P<X>*"
LIMIT: dict[str, Any] = {"color": "0.7", "linewidth": 2.2, "linestyle": "-", "zorder": 1.5}
FONTS: Any = {
    **dict.fromkeys(("font.size", "axes.titlesize", "axes.labelsize"), 9),
    **dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 8),
}
_COLUMN, _PANEL, _LEGEND_ROW = 3.5, 2.85, 0.155  # inches
_FRAME = 0.6, 0.47, 2.78, 2.1  # left, bottom, width and height of the axes in a panel
_HANDLE, _LETTER = 0.6, 0.06  # inches in a legend
_MOST_PANELS = 60


def as_text(text: str) -> str:
    """What matplotlib draws as it stands. It would hide a label that begins with an underscore."""
    if matplotlib.rcParams["text.usetex"]:
        return _table.latex(text)
    return "\u200b" * text.startswith("_") + text.replace("$", r"\$")


def chosen_labels(
    labels: Any, curves: Sequence[Curve], groups: Iterable[Sequence[Curve]]
) -> dict[Curve, str]:
    """The user's labels: a list in the order of ``curves``, a function, or a mapping from schemes
    or from the table's names."""
    if labels is None or callable(labels):
        return {curve: str(labels(curve)) for curve in curves} if labels else {}
    if not isinstance(labels, Mapping):
        listed = [labels] if isinstance(labels, str) else list(labels)
        if len(listed) != len(curves):
            raise ValueError(f"labels has {len(listed)} entries for {len(curves)} curves")
        return dict(zip(curves, map(str, listed), strict=True))
    given = {str(name).lower(): str(text) for name, text in labels.items()}
    found, known = {}, set()
    for group in groups:
        for curve in group:
            name = _names.label(curve, group).lower()
            known |= {name, curve.scheme}
            if name in given:
                found[curve] = given[name]
            elif curve.scheme in given:
                found[curve] = f"{given[curve.scheme]} {_names.differences(curve, group)}".strip()
    if given and not found:
        raise ValueError(f"labels names no curve; use some of {sorted(known)}")
    return found


def _style(slot: int) -> dict[str, Any]:
    colour = _COLOURS[slot % len(_COLOURS)]
    return {
        "color": colour,
        "linestyle": _DASHES[slot % len(_DASHES)],
        "marker": _MARKERS[slot % len(_MARKERS)],
        "markerfacecolor": "white" if slot % 2 else colour,
        "markersize": 4,
        "markeredgewidth": 0.9,
        "linewidth": 1.1,
    }


def styles(schemes: Mapping[Any, str], drawn: Iterable[Line2D] = ()) -> dict[Any, dict[str, Any]]:
    """A style for each key. A scheme keeps its own from figure to figure, and its variants take
    those that neither a scheme nor a line already ``drawn`` has."""
    used = {str(line.get_color()) for line in drawn}
    taken = {slot for slot, colour in enumerate(_COLOURS) if colour in used}
    slots = {}
    for slot, scheme in enumerate(SCHEME_TABLE):
        keys = [key for key in schemes if schemes[key] == scheme]
        if keys and slot not in taken:
            slots[keys[0]] = slot
    taken |= set(slots.values())
    free = (slot for slot in count() if slot not in taken)
    return {key: _style(slots[key] if key in slots else next(free)) for key in schemes}


def panel_styles(panels: Sequence[Mapping[str, str]]) -> list[dict[str, dict[str, Any]]]:
    """For each panel's labels and their schemes, the labels' styles. Where the panels can share a
    legend they share its styles, and otherwise each starts from the schemes' own."""
    fullest = max(panels, key=len)
    shared = all(labels.keys() <= fullest.keys() for labels in panels)
    return [styles(fullest if shared else labels) for labels in panels]


def at_size(style: dict[str, Any], index: int, sizes: int) -> dict[str, Any]:
    """Where several sizes share the user's axes, the marker tells the size."""
    return style | {"marker": _MARKERS[index % len(_MARKERS)]} if sizes > 1 else style


def label_axes(axes: Axes, x: str, y: str, title: str) -> None:
    """Leaves what the user has written."""
    axes.set_xlabel(axes.get_xlabel() or x)
    axes.set_ylabel(axes.get_ylabel() or y)
    if not any(axes.get_title(side) for side in ("left", "center", "right")):  # type: ignore[arg-type]
        axes.set_title(as_text(title))


def _keys(row: Iterable[Axes]) -> dict[str, Any]:
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in reversed(list(row)))
    keys = {text: handle for found in pairs for handle, text in found}
    return dict(sorted(keys.items(), key=lambda item: -item[1].get_zorder()))


def add_legend(axes: Axes) -> None:
    """In the user's axes, with the user's own lines."""
    handles, texts = axes.get_legend_handles_labels()
    keys = dict(zip(texts, handles, strict=True))
    size = matplotlib.rcParams["legend.fontsize"]
    axes.legend(list(keys.values()), list(keys), fontsize="x-small" if size == "medium" else size)


def _legend(figure: Figure, keys: Mapping[str, Any], width: float) -> tuple[Legend, float]:
    """A legend of at most this width, and its height, in inches."""
    most = int((width - _HANDLE) / _LETTER)
    texts = [textwrap.fill(text, most, break_on_hyphens=False) for text in keys]
    columns = int(width / (_HANDLE + _LETTER * max(map(len, keys), default=0)))
    columns = max(1, min(len(keys), columns))
    options = {"handlelength": 3, "frameon": False, "labelspacing": 0.3, "columnspacing": 1.2}
    legend = figure.legend(
        list(keys.values()), texts, loc="upper center", borderaxespad=0, ncol=columns, **options
    )
    lines = [1 + text.count("\n") for text in texts]
    return legend, 0.1 + _LEGEND_ROW * max(map(sum, np.array_split(lines, columns)))


def panels(
    items: int, each: int, draw: Callable[[int, Sequence[Axes]], None], in_pyplot: bool
) -> Figure:
    """A figure with ``each`` axes side by side for every item, and each panel one column wide.

    Items share a legend if one of theirs holds all the others.
    """
    if items > _MOST_PANELS:
        raise ValueError(
            f"{items} sizes and channels are too many for one figure; select at most {_MOST_PANELS}"
        )
    columns = 1 if each > 1 else 2 if items == 4 else min(items, 3)
    rows, width = math.ceil(items / columns), _COLUMN * each * columns
    if in_pyplot:
        from matplotlib import pyplot

        # The first figure sets up Jupyter's backend, which leaving an rc_context would undo.
        figure = pyplot.figure(dpi=110, constrained_layout=False)
    else:
        figure = Figure(dpi=110, constrained_layout=False)
    with matplotlib.rc_context(FONTS):
        grid = [figure.add_subplot(rows, columns * each, 1 + i) for i in range(items * each)]
        for axes in grid:
            axes.grid(which="major", color="0.85", linewidth=0.5)
            axes.set_axisbelow(True)
            axes.tick_params(which="both", labelsize=FONTS["xtick.labelsize"])
        keys = []
        for index in range(items):
            draw(index, row := grid[index * each : (index + 1) * each])
            keys.append(_keys(row))
        fullest = max(keys, key=len)
        if all(own.keys() <= fullest.keys() for own in keys):
            legends = [_legend(figure, fullest, width)]
        else:
            legends = [_legend(figure, own, _COLUMN * each) for own in keys]
    _arrange(figure, legends, rows, columns * each, each)
    return figure


def _arrange(
    figure: Figure, legends: Sequence[tuple[Legend, float]], rows: int, across: int, each: int
) -> None:
    """Gives all panels one size, with a legend under each ``each`` of them, or one under all."""
    tallest, shared = max(height for _, height in legends), len(legends) == 1
    pitch = _PANEL + tallest * (not shared)
    width, height = across * _COLUMN, rows * pitch + tallest * shared
    figure.set_size_inches(width, height)

    def corner(panel: int) -> tuple[float, float]:
        row, column = divmod(panel, across)
        return column * _COLUMN, height - row * pitch - _PANEL

    for panel, axes in enumerate(figure.axes):
        left, bottom, wide, high = np.add([*corner(panel), 0, 0], _FRAME) / ([width, height] * 2)
        axes.set_position((left, bottom, wide, high))
    for index, (legend, _) in enumerate(legends):
        x, y = corner(index * each)
        x, y = (width / 2, tallest) if shared else (x + each * _COLUMN / 2, y)
        legend.set_bbox_to_anchor((x / width, y / height))

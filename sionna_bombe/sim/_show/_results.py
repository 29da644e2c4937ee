"""A set of curves: what a sweep returns and a results file holds."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input import brief, known_name, probability, warn
from .._counts import Curve, CurveId, Ledger, limit_kind
from .._file import ResultsFile
from . import _exports, _names, _table
from ._comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Results:
    """Curves, from `sweep` or `read_results`. Iterate, or index by position or by scheme."""

    def __init__(
        self, ledger: Ledger, order: Iterable[CurveId] | None = None, target_bler: float = 1e-2
    ) -> None:
        self._target_bler = target_bler  # of the table that Jupyter shows
        self._ledger = ledger if order is None else ledger.only(order := list(order))
        curves = self._ledger.curves()
        self._curves = curves if order is None else {key: curves[key] for key in order}

    def __len__(self) -> int:
        return len(self._curves)

    def __iter__(self) -> Iterator[Curve]:
        return iter(self._curves.values())

    def __getitem__(self, key: int | str) -> Curve:
        if not isinstance(key, str):
            return list(self)[key]
        found = self.select(scheme=key)
        if len(found) != 1:
            schemes = ", ".join(dict.fromkeys(curve.scheme for curve in self))
            advice = "narrow them with select()" if found else f"there are {schemes or 'none'}"
            raise KeyError(f"{len(found)} curves have scheme={key!r}; {advice}")
        return found[0]

    def __repr__(self) -> str:
        return f"<Results: {len(self)} curves>"

    def _repr_html_(self) -> str:
        return _table.as_html(self._comparisons(self._target_bler, "ebno", "normal"))

    def __getstate__(self) -> dict[str, Any]:
        rows, order = self._ledger.to_rows(), list(map(tuple, self._curves))
        return {"rows": rows, "order": order, "target": self._target_bler}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "rows" not in state:  # the first release stored its attributes
            state = {"rows": state["_ledger"].to_rows(), "order": state["_curves"]}
        order = [CurveId(*key) for key in state["order"]]
        Results.__init__(self, Ledger.from_rows(state["rows"]), order, state.get("target", 1e-2))

    def select(self, **wanted: object) -> Results:
        """The curves with these values of ``scheme``, ``n``, ``k``, ``channel`` or any setting.

        A list stands for any of its values: ``results.select(n=256, scheme=["bombe", "mlc"])``.
        """

        def matches(key: CurveId) -> bool:
            known = {"channel": "awgn"} | self._curves[key].settings | key._asdict()
            return all(
                str(known.get(name)).lower() in [str(value).lower() for value in _listed(values)]
                for name, values in wanted.items()
            )

        names = {"channel", *CurveId._fields, *(key for curve in self for key in curve.settings)}
        for name, values in wanted.items():
            if self and name not in names and None not in _listed(values):
                warn(f"no curve has a setting {name!r}; there are {', '.join(sorted(names))}")
        return Results(self._ledger, filter(matches, self._curves), self._target_bler)

    def table(
        self,
        target_bler: float = 1e-2,
        *,
        points: bool = False,
        axis: str = "ebno",
        limit: str = "normal",
    ) -> str:
        """Each curve's Eb/N0 at the target, Bombe's gain and the gap to the limit, as text.

        Curves stand together if they have the same channel, ``k`` and channel uses. With
        ``points``, every point's counts, BLER and BER come first. ``axis="esno"`` gives Es/N0, and
        ``limit`` is a ``kind`` of `limit_ebno_db`.
        """
        summary = _table.as_text(self._comparisons(target_bler, axis, limit))
        if not (points and self):
            return summary
        return f"{_table.points(self._groups(), _names.axis_name(axis))}\n\n{summary}"

    def save_table(
        self,
        path: str | os.PathLike[str],
        target_bler: float = 1e-2,
        *,
        axis: str = "ebno",
        limit: str = "normal",
    ) -> None:
        """Writes that table as .csv, .md or .tex."""
        self._refuse_if_empty("write")
        comparisons = self._comparisons(target_bler, axis, limit)
        _exports.write(path, _exports.spelled_table(path, comparisons))

    def records(self) -> list[dict[str, Any]]:
        """A dictionary for each point, all with the same keys, as ``pandas.DataFrame`` takes them.

        The keys are ``scheme``, ``n``, ``k``, ``num_symbols``, ``channel``, ``ebno_db``,
        ``esno_db``, ``bler``, ``bler_low``, ``bler_high``, the same for ``ber``, ``blocks``,
        ``block_errors``, ``bit_errors``, ``settings``, and each setting. A point with no errors has
        rates of 0, and their upper bounds.
        """
        return _exports.records(self)

    def save_rates(self, path: str | os.PathLike[str]) -> None:
        """Writes `records` as CSV."""
        self._refuse_if_empty("write")
        _exports.write(path, _exports.as_csv(self.records()))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        ax: Axes | Sequence[Axes] | None = None,
        metric: str = "both",
        axis: str = "ebno",
        labels: Any = None,
        *,
        limit: str = "normal",
    ) -> Figure:
        """Draws the error rates, with panels for each channel, ``k`` and number of channel uses.

        Args:
            path: Where to save the figure (.png, .pdf, .svg, ...). Without it or ``ax``, the figure
                belongs to pyplot.
            ax: Your own axes, for one metric (BLER by default), or a pair for BER and BLER. Their
                labels, title, ranges and fonts stay.
            metric: ``"bler"``, ``"ber"`` or ``"both"``.
            axis: ``"ebno"`` or ``"esno"``.
            labels: Names for the legend, which are drawn as plain text: a mapping from schemes or
                from the table's names, a list in the order of the curves, or a function of a curve.
            limit: A ``kind`` of `limit_ebno_db`.

        Returns:
            The figure.
        """
        from ._plot import Plot

        metric = known_name("metric", metric, ("both", "bler", "ber"))
        metrics = ["ber", "bler"] if metric == "both" else [metric]
        row = _own_axes(ax, len(metrics))
        groups, labels = self._to_draw(path, labels)
        limit, axis = limit_kind("limit", limit), _names.axis_name(axis)
        drawing = Plot(groups, metrics[-len(row) :], axis, limit, labels)
        if row:
            drawing.into(row)
        return _saved(row[0].figure.figure if row else drawing.new_figure(path is None), path)

    def plot_efficiency(
        self,
        path: str | os.PathLike[str] | None = None,
        ax: Axes | None = None,
        target_bler: float = 1e-2,
        labels: Any = None,
        *,
        limit: str = "normal",
    ) -> Figure:
        """Draws bits per channel use against the Es/N0 that each curve needs for ``target_bler``.

        Each channel and number of channel uses has a panel, which on AWGN shows capacity and the
        limit. The other arguments, and the result, are those of `plot`.
        """
        from ._efficiency import Efficiency

        row, target = _own_axes(ax, 1), probability("target_bler", target_bler)
        groups, labels = self._to_draw(path, labels)
        drawing = Efficiency(groups, target, limit_kind("limit", limit), labels)
        if row:
            drawing.into(row[0])
        return _saved(row[0].figure.figure if row else drawing.new_figure(path is None), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a compact results file, a row a point, from which a sweep can go on.

        Counts that the file already holds are kept.
        """
        ResultsFile(path).rewrite(self._ledger)

    def _groups(self) -> list[list[Curve]]:
        ordered = (self._curves[key] for key in sorted(self._curves, key=CurveId.sort_key))
        return _names.groups([curve for curve in ordered if curve.points])

    def _comparisons(self, target_bler: float, axis: str, limit: str) -> list[Comparison]:
        target, axis = probability("target_bler", target_bler), _names.axis_name(axis)
        limit, groups = limit_kind("limit", limit), self._groups()
        mixed = _names.several_channels(groups)
        return [Comparison(group, target, axis, limit, mixed) for group in groups]

    def _to_draw(self, path: Any, labels: Any) -> tuple[list[list[Curve]], dict[Curve, str]]:
        from ._style import chosen_labels

        if path is not None:
            check_plot_path(path)
        self._refuse_if_empty("plot")
        groups = sorted(self._groups(), key=lambda group: group[0].channel)
        return groups, chosen_labels(labels, list(self), groups)

    def _refuse_if_empty(self, verb: str) -> None:
        if not any(curve.points for curve in self):
            raise ValueError(f"there are no results to {verb}")


def _own_axes(ax: Any, most: int) -> list[Any]:
    from matplotlib.axes import Axes

    row = [] if ax is None else list(np.ravel(np.array(ax, object)))
    if len(row) > most or not all(isinstance(axes, Axes) for axes in row):
        raise TypeError(f"ax={brief(ax)} must be matplotlib axes, one for each metric")
    return row


def _saved(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    from ._figure_file import save

    if path is not None:
        save(figure, path)
    return figure


def _listed(values: object) -> Iterable[object]:
    return values if isinstance(values, list | tuple | set | range | np.ndarray) else [values]


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Refuses a path that `Results.plot` could not write. Call it before a long sweep."""
    from ._figure_file import check

    check(path)


def read_results(*paths: str | os.PathLike[str]) -> Results:
    """Reads and merges results files. A chunk that stands in several of them counts once."""
    if not paths:
        raise ValueError("read_results() needs the path of at least one results file")
    ledger = Ledger()
    for path in paths:
        file = ResultsFile(path)
        file.ledger = ledger
        file.load()
    return Results(ledger)

"""Progress on standard error: a bar on a terminal or in a notebook, and plain lines in a log."""

import functools
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

Step = TypeVar("Step")


@functools.cache
def _bars() -> Any:
    """One display for the process, since work with a bar may call other work that has one."""
    from rich import console, progress

    text = progress.TextColumn("{task.description}", markup=False)
    detail = progress.TextColumn("{task.fields[detail]}", markup=False)
    # Rich's own display for notebooks would need ipywidgets.
    stderr = console.Console(stderr=True, force_jupyter=False, no_color=True)
    columns = text, progress.BarColumn(20), progress.MofNCompleteColumn(), detail
    return progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False)


class Progress:
    """A bar under the lines that stay. A log gets the bar's text, at most every ``pause`` s."""

    def __init__(self, enabled: bool, pause: float = 0.0) -> None:
        self._enabled, self._pause, self._printed_at = enabled, pause, time.monotonic()
        self._in_notebook = "ipykernel" in sys.modules
        self._task: Any = None
        self._width = 0  # of the line that a notebook is to draw over

    def update(self, title: str, done: int, total: int, detail: str = "") -> None:
        if not self._enabled:
            return
        if not (self._in_notebook or _on_a_terminal()):
            if time.monotonic() >= self._printed_at + self._pause:
                self.print(f"{title}  {done}/{total} {detail}".rstrip())
            return
        bars = _bars()
        if self._task is None:
            self._task = bars.add_task(title, total=total, detail=detail)
        bars.update(self._task, description=title, completed=done, total=total, detail=detail)
        if not self._in_notebook:
            bars.start()
        elif time.monotonic() >= self._printed_at + min(self._pause, 1):
            with bars.console.capture() as drawn:
                bars.console.print(bars.make_tasks_table(bars.tasks[-1:]))
            self.print(drawn.get().rstrip(), end="\r")

    def print(self, line: str, end: str = "\n") -> None:
        if self._enabled:
            print(line.ljust(self._width), end=end, file=sys.stderr, flush=True)
            self._width, self._printed_at = len(line) * (end == "\r"), time.monotonic()

    def close(self) -> None:
        if self._width:
            print(file=sys.stderr)
        if self._task is not None:
            _bars().remove_task(self._task)
            if not _bars().tasks:
                _bars().stop()


def _on_a_terminal() -> bool:
    stream = getattr(sys.stderr, "rich_proxied_file", sys.stderr)
    return stream.isatty() and _bars().console.is_interactive


def progress_bar(steps: Sequence[Step], title: str, enabled: bool = True) -> Iterator[Step]:
    """Yields the steps, each of which takes seconds, and shows which one is under way."""
    with closing(Progress(enabled)) as progress:
        for done, step in enumerate(steps):
            progress.update(title, done, len(steps), str(step))
            yield step
        progress.update(title, len(steps), len(steps))

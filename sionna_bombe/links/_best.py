"""The line-up in which every scheme has its own best settings for a payload and channel uses."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .._codes import Request
from .._runtime import progress_bar
from ..sim import sweep
from ._channels import Channel
from ._lineup import SCHEMES, assemble, identity
from ._link import Link
from ._points import checked_points

_CHOSEN = ("r", "level_bits", "design_ebno_db", "shaping", "code", "ldpc_coderate")
# A trial has noise of its own, so that it flatters no later sweep.
_TRIAL_SEED, _TRIAL_ERRORS = 2_718_281, 150


def best_line_up(
    sizes: Iterable[tuple[int, int]],
    schemes: Iterable[str] = tuple(SCHEMES),
    *,
    target_bler: float = 1e-3,
    on_skip: Callable[[str], object] = warnings.warn,
    progress: bool = True,
    **options: Any,
) -> list[Link]:
    """As :func:`line_up`, at each ``(k, num_symbols)``, with each scheme at its best.

    Bombe and MLC get :meth:`~sionna_bombe.BombeCode.best`. A short simulation gives BICM and the 5G
    codes their QAM order, and BICM its CRC and design point. The LDPC codes get 50 iterations,
    unless ``num_iter`` is given, and 5G LDPC also runs under amplitude shaping.

    Parameters
    ----------
    sizes
        Pairs ``(k, num_symbols)``.
    schemes
        Names from ``SCHEMES``. The default is all of them.
    target_bler
        The block error rate to choose for.
    on_skip
        As for :func:`line_up`.
    progress
        Whether to show bars on standard error.
    **options
        Those of :func:`line_up`, but for ``r``, ``level_bits``, ``design_ebno_db``, ``shaping``,
        ``code`` and ``ldpc_coderate``. A ``crc`` other than "best" fixes that of Bombe, MLC and
        BICM. The choice is made for one transmission, and holds for any ``transmissions``.

    Examples
    --------
    >>> made = best_line_up([(30, 16)], ["mlc", "bicm"], backend="numpy", progress=False)
    >>> [(link.scheme, link.num_symbols) for link in made]
    [('mlc', 16), ('bicm', 16)]
    """
    for name in _CHOSEN:
        if name in options:
            raise TypeError(f"best_line_up chooses {name} itself; leave it out, or use line_up")

    chosen: dict[tuple, tuple[Contest, dict[str, Any]]] = {}

    def make(link_type: Any, k: int, size: int, arguments: dict[str, Any]) -> Link:
        later = {name: arguments.pop(name) for name in arguments.keys() & {"transmissions"}}
        if (key := (link_type, k, size, identity(arguments))) not in chosen:
            request = _request(k, size, target_bler, arguments)
            contest = Contest(link_type, request, arguments, progress)
            chosen[key] = contest, link_type._scheme_type.best(contest)
        contest, winner = chosen[key]
        return contest.link(winner | later)

    return assemble(make, sizes, schemes, on_skip, options, "num_symbols")


def _request(k: int, size: int, bler: float, options: dict[str, Any]) -> Request:
    target = options.get("design_channel")
    target = options.get("channel", "awgn") if target is None else target
    target = target.for_design if isinstance(target, Channel) else target
    crc = options.get("crc", "best")
    return Request.checked(k, size, options.get("list_size", 8), bler, target, crc)


@dataclass(frozen=True)
class Contest:
    """What a scheme has to find its best link with. A rival is that link's further arguments."""

    link_type: Any
    request: Request
    options: dict[str, Any]
    progress: bool

    def link(self, rival: dict[str, Any]) -> Link:
        return self.link_type(self.request.k, **rival, **self.options)

    def best_qam(self, more: Callable[[int], dict[str, Any]] = lambda bits: {}) -> dict[str, Any]:
        """Tries the three smallest QAMs that hold the payload, less any of a needless size."""
        request, rivals, errors = self.request, {}, []
        least = 2 * (request.k // (2 * request.num_symbols) + 1)
        larger = [bits for bits in (least + 2, least + 4) if request.spare(2 ** (bits // 2)) < 4.5]
        if (points := self.options.get("constellation")) is not None:
            least, larger = checked_points(points, 4)[1], []
        for bits in (least, *larger):
            try:
                rival = {"n": request.num_symbols * bits, "num_bits_per_symbol": bits, **more(bits)}
                self.link(rival)
                rivals[f"{2**bits}-QAM"] = rival
            except ValueError as error:
                errors.append(error)
        if not rivals:
            raise errors[0]
        return self.winner(rivals)

    def winner(self, rivals: dict[str, dict[str, Any]], least_bler: float = 1e-2) -> dict[str, Any]:
        """The rival that needs the least Eb/N0 for the target, or for ``least_bler`` if higher."""
        bler, names = max(self.request.target_bler, least_bler), list(rivals)

        def needs(name: str) -> float:
            link = self.link(rivals[name])
            # Where a block's fate hangs on its draw, rivals are told apart only on the same draws.
            rule: dict[str, Any] = {"paired": link.channel not in ("awgn", "rayleigh")}
            rule |= {"errors": _TRIAL_ERRORS, "seed": _TRIAL_SEED, "progress": False}
            (curve,) = sweep(link, target_bler=bler, **rule)
            ebno_db = curve.required_ebno_db(bler).value
            return ebno_db if math.isfinite(ebno_db) else math.inf

        if len(names) == 1:
            return rivals[names[0]]
        title = f"choosing for {self.link_type.scheme}"
        return rivals[min(progress_bar(names, title, self.progress), key=needs)]

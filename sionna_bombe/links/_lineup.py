"""The links of a fair comparison: each Bombe code beside the QAM baselines of its own size."""

import importlib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from types import MappingProxyType
from typing import Any

from .._input import known_name, whole_number
from .._schemes import BOMBE, SCHEME_TABLE
from ._channels import resolve_channel, resolve_design
from ._link import Link


def _link_type(place: str) -> Any:
    file, name = place.split(".")
    return getattr(importlib.import_module(f".{file}", __package__), name)


SCHEMES: Mapping[str, Any] = MappingProxyType(
    {name: _link_type(entry.link) for name, entry in SCHEME_TABLE.items()}
)
PAPERS_SCHEMES = tuple(name for name, entry in SCHEME_TABLE.items() if entry.in_paper)


def line_up(
    sizes: Iterable[tuple[int, int]],
    schemes: Iterable[str] = PAPERS_SCHEMES,
    *,
    on_skip: Callable[[str], object] = warnings.warn,
    in_symbols: bool = False,
    **options: Any,
) -> list[Link]:
    """The links of these ``schemes`` at each ``(k, n)`` of ``sizes``, ready for a sweep.

    Each option goes to every link that takes it, and a list gives every combination. ``r`` also
    sets the baselines' QAM, and a ready ``code`` sets their QAM, CRC and shaping. A baseline that
    cannot be made is left out, and ``on_skip`` is told why. With ``in_symbols``, the sizes are
    ``(k, num_symbols)``, and each link's n follows from its constellation.

    >>> made = line_up([(30, 64)], ["bombe", "bicm"], list_size=[2, 8], backend="numpy")
    >>> [(link.scheme, link.settings["list_size"]) for link in made]
    [('bombe', 2), ('bombe', 8), ('bicm', 2), ('bicm', 8)]
    """

    def make(link_type: Any, k: int, size: int, arguments: dict[str, Any]) -> Link:
        if in_symbols:
            bits = arguments.get("num_bits_per_symbol", _bits(arguments.get("r", 4)))
            size = whole_number("num_symbols", size) * bits
        return link_type(k, size, **arguments)

    return assemble(make, sizes, schemes, on_skip, options, "num_symbols" if in_symbols else "n")


def assemble(
    make: Callable[[Any, int, int, dict[str, Any]], Link],
    sizes: Iterable[tuple[int, int]],
    schemes: Iterable[str],
    on_skip: Callable[[str], object],
    options: dict[str, Any],
    size_name: str,
) -> list[Link]:
    """``make(link_type, k, size, arguments)`` for each scheme, size and combination of options."""
    named = [schemes] if isinstance(schemes, str) else schemes
    wanted, sizes = {known_name("schemes", name, SCHEMES) for name in named}, list(sizes)
    choices = _choices(options)
    made, problems = [], []
    for link_type, (k, n) in product([SCHEMES[name] for name in SCHEMES if name in wanted], sizes):
        for arguments in _combinations(link_type, choices):
            try:
                made.append(make(link_type, k, n, arguments))
            except (ValueError, ImportError) as error:
                if link_type.scheme == BOMBE:
                    raise
                problems.append((f"{link_type.scheme} at {size_name}={n}, k={k}", error))
    if problems and not made:
        raise problems[0][1]
    for what, reason in problems:
        on_skip(f"{what} is left out: {reason}")
    return made


def _choices(options: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of each option, with those that keep the baselines level with Bombe."""
    known = {name for link in SCHEMES.values() for name in inspect.signature(link).parameters}
    for name in options.keys() - (known - {"k", "n", "num_bits_per_symbol"}):
        raise TypeError(f"line_up got the option {name!r}, which is none of its links'")
    if (code := options.get("code")) is not None:
        options = options | {"r": code.constellation.r, "crc": code.crc, "shaping": code.shaping}
    choices = {name: _values(name, value) for name, value in options.items()}
    # A mistake here is no reason to leave a baseline out.
    for option in (option for link in SCHEMES.values() for option in link.decoder_options):
        for value in choices.get(option.name, ()):
            option.check(value)
    # Resolved once, so that all links design from the same samples.
    backend, precision = choices.get("backend", ["auto"]), choices.get("precision", [None])
    for name, resolve in ("channel", resolve_channel), ("design_channel", resolve_design):
        if name in choices:
            choices[name] = [resolve(value, backend[0], precision[0]) for value in choices[name]]
    if "r" in choices:
        choices["num_bits_per_symbol"] = list(map(_bits, choices["r"]))
    return choices


def _bits(r: Any) -> int:
    """Those of a complex symbol, in the QAM that stands beside a lattice of this order."""
    return 2 * (whole_number("r", r).bit_length() - 1)


def _values(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list):
        return [value]
    if not value:
        raise ValueError(f"{name}=[] leaves nothing to compare; give one value or more")
    is_matrix = isinstance(value[0], list | tuple) and isinstance(value[0][0], int | float)
    return [value] if is_matrix else value


def _combinations(link_type: Any, choices: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    names = [name for name in choices if name in inspect.signature(link_type).parameters]
    if link_type.scheme != BOMBE and "code" in names:
        names.remove("code")
    for values in product(*(choices[name] for name in names)):
        yield dict(zip(names, values, strict=True))

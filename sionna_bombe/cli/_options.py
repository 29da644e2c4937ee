"""The options that several commands share, and those that the decoders declare."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from typer import Option

from .. import links
from .._input import known_name
from . import _values

LATTICE = 'Z, A2, D4, E8, ..., or a basis, as "1 0; 0.5 0.866".'
SYMBOLS = "In place of --n: complex channel uses."
SHAPING = "auto, none, or the prior's exponent, such as 1.5."
AXIS = "ebno or esno, in tables and plots."
LIMIT = "normal, sphere-packing or rcu."
METRIC = "bler, ber or both, in the plot."
_DECODER_OPTIONS = {o.name: o for link in links.SCHEMES.values() for o in link.decoder_options}


class Panel(NamedTuple):
    """A section of ``--help``. Flags are spelled out, since typer's releases derive other ones."""

    title: str | None

    def option(self, flag: str, metavar: str | None, text: str, default: str = "") -> Any:
        shown = default or True
        return Option(
            flag, help=text, metavar=metavar, rich_help_panel=self.title, show_default=shown
        )

    def switch(self, flag: str, text: str) -> Any:
        return self.option(flag, None, text)


CODES = Panel("Codes (lists with commas give every combination)")
SWEEP, OUTPUT = Panel("Sweep"), Panel("Output")
option, switch = Panel(None).option, Panel(None).switch


def shown(axis: str, limit: str, metric: str) -> tuple[dict[str, Any], str]:
    """The checked keywords that tables and plots share, and the plot's metric."""
    keywords = {
        "axis": known_name("--axis", axis, ("ebno", "esno")),
        "limit": known_name("--limit", limit, ("normal", "sphere-packing", "rcu")),
    }
    return keywords, known_name("--metric", metric, ("bler", "ber", "both"))


def with_decoder_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command a flag for each option of each scheme's decoder, in its ``**decoding``."""
    signature = inspect.signature(command)
    *parameters, rest = signature.parameters.values()
    for name, declared in _DECODER_OPTIONS.items():
        is_switch = isinstance(declared.default, bool)
        metavar = None if is_switch else "N" if isinstance(declared.default, int) else "NAME"
        flag = CODES.option(declared.flag, metavar, declared.help)
        default = declared.default if is_switch else str(declared.default)
        command.__annotations__[name] = annotation = Annotated[type(default), flag]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    vars(command)["__signature__"] = signature.replace(parameters=parameters)
    return command


def decoder_values(decoding: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of those flags, each a list."""

    def read(name: str, text: Any) -> list[Any]:
        declared = _DECODER_OPTIONS[name]
        if isinstance(text, bool):
            return [text]
        reader = _values.integers if isinstance(declared.default, int) else _values.words
        return list(map(declared.check, reader(declared.flag, text)))

    return {name: read(name, text) for name, text in decoding.items()}

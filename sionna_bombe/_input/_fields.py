"""Typed access to the entries of a stored object. Every fault in them is a ValueError."""

from collections.abc import Collection, Mapping, Sequence
from sys import float_info
from typing import Any

from ._arguments import brief, known_name, whole_number


class Fields:
    """The entries of one JSON object, which must have exactly ``keys``, in any letter case.

    It may also have any of the keys ``optional``.
    """

    def __init__(
        self, stored: object, what: str, keys: Collection[str], optional: Collection[str] = ()
    ) -> None:
        if not isinstance(stored, Mapping):
            raise ValueError(f"the {what} is {brief(stored)}; it must be an object {{...}}")
        self._entries: dict[str, Any] = {}
        for spelling, value in stored.items():
            key = known_name(f"the {what}'s key", spelling, [*keys, *optional])
            if key in self._entries:
                raise ValueError(f"the {what} has the key {key!r} twice; keep one")
            self._entries[key] = value
        if missing := [key for key in keys if key not in self._entries]:
            raise ValueError(f"the {what} lacks {', '.join(map(repr, missing))}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def raw(self, key: str) -> Any:
        return self._entries[key]

    def text(self, key: str) -> str:
        value = self._entries[key]
        if not isinstance(value, str):
            raise ValueError(f"{key}={brief(value)} must be text in quotes")
        return value

    def number(self, key: str) -> float:
        return _number(key, self._entries[key])

    def integer(self, key: str) -> int:
        return whole_number(key, self.number(key))

    def numbers(self, key: str, length: int | None = None) -> list[float]:
        return _numbers(key, self._entries[key], length)

    def matrix(self, key: str) -> list[list[float]]:
        rows = _sequence(key, self._entries[key])
        return [_numbers(f"{key}[{i}]", row, len(rows)) for i, row in enumerate(rows)]


def _sequence(key: str, value: object) -> Sequence[object]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        raise ValueError(f"{key}={brief(value)} must be a list [...]")
    return value


def _numbers(key: str, value: object, length: int | None) -> list[float]:
    entries = _sequence(key, value)
    if length not in (None, len(entries)):
        raise ValueError(f"{key} has {len(entries)} entries, but the other values imply {length}")
    return [_number(f"{key}[{i}]", entry) for i, entry in enumerate(entries)]


def _number(key: str, value: object) -> float:
    if type(value) is not bool and isinstance(value, int | float) and abs(value) <= float_info.max:
        return float(value)
    raise ValueError(f"{key}={brief(value)} must be a finite number, without quotes")

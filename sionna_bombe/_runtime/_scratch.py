"""Core objects with scratch memory, each lent to one thread at a time."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from .. import _core

Scratch = TypeVar("Scratch")


class ScratchPool(Generic[Scratch]):
    """Keeps the idle objects that ``make(simd)`` has made, by instruction set."""

    def __init__(self, make: Callable[[str], Scratch]) -> None:
        self._make = make
        self._idle: dict[str, list[Scratch]] = {}

    @contextlib.contextmanager
    def borrow(self, simd: str | None = None) -> Iterator[Scratch]:
        """An object that no other thread is using. After an error it is not used again."""
        simd = simd or _core.selected_simd()
        idle = self._idle.setdefault(simd, [])
        try:
            scratch = idle.pop()
        except IndexError:
            scratch = None
        if scratch is None:  # made outside the handler, so that its errors stand alone
            scratch = self._make(simd)
        yield scratch
        idle.append(scratch)

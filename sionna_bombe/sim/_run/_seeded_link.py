"""Any link, as something that a sweep can name and run seeded chunks of."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..._input import warn, whole
from ..._runtime import single_threaded
from .._counts import MAX_COUNT, Chunk, CurveId, Stream, make_chunk, spell_settings
from .._file import read_name, read_settings
from ._own_link import OwnLink, OwnLinkOptions
from ._protocol import counts_errors


@dataclass(frozen=True)
class SeededLink:
    """A link with its identity. ``link`` has a `CountingLink`'s ``count_errors``.

    Chunks are whole multiples of ``step`` blocks, and a point ends on a multiple of ``together``.
    """

    link: Any
    curve: CurveId
    backend: str
    step: int = 1
    together: int = 1

    def chunk_end(self, first_block: int) -> int:
        """Where the chunk that holds this block ends.

        Chunks are at most an eighth of what came before, so that a point ends near its wanted
        errors. The boundaries depend on nothing but the length, and so neither do the counts.
        """
        length = (self.step * max(self.curve.n, self.curve.k) - 1).bit_length()
        least = 3 if self.step == 1 else 0
        smallest, largest = max(15 - length, least), max(22 - length, least)
        steps = first_block // self.step
        size = self.step << min(max(steps.bit_length() - 4, smallest), largest)
        return first_block - first_block % size + size

    def last_block(self, max_blocks: int) -> int:
        """Where a point with few errors ends. Part of an entry would favour its first users."""
        return -(-max_blocks // self.together) * self.together

    def run(self, stream: Stream, first_block: int, blocks: int) -> Chunk:
        words = *stream.curve, f"{stream.ebno_db:.3f}", stream.seed, stream.backend, first_block
        digest = hashlib.sha256(" ".join(map(str, words)).encode()).digest()
        with single_threaded():
            counts = self.link.count_errors(blocks, stream.ebno_db, int(digest[:8].hex(), 16) >> 1)
        block_errors, bit_errors, squares = map(int, counts)
        k = self.curve.k
        if not (
            0 <= block_errors <= min(blocks, bit_errors)
            and bit_errors <= min(block_errors * k, squares)
            and squares <= bit_errors * k
        ):
            raise ValueError(
                f"count_errors of {self.curve.scheme!r} returned {counts} for {blocks} blocks of"
                f" {k} bits; return block errors, bit errors, and the sum over blocks of their"
                " bit errors squared"
            )
        return make_chunk(first_block, blocks, block_errors, bit_errors, squares)


def _checked(what: str, value: str, read: Any) -> str:
    try:
        return read(value)
    except ValueError as error:
        raise ValueError(f"the link's {what} {value!r} {error}") from None


def _curve(name: str, n: int, k: int, num_symbols: int, settings: Mapping[str, Any]) -> CurveId:
    cell = _checked("settings", spell_settings(settings), read_settings)
    return CurveId(_checked("name", name, read_name), n, k, num_symbols, cell)


def _size(link: Any, name: str) -> int:
    return whole(f"link.{name}", getattr(link, name, 0), 0, MAX_COUNT)


def _counting_job(name: str | None, link: Any) -> SeededLink:
    name, settings = link.scheme if name is None else name, link.settings
    if name.lower() != link.scheme:
        settings = {**settings, "scheme": link.scheme}
    curve = _curve(name, _size(link, "n"), int(link.k), _size(link, "num_symbols"), settings)
    return SeededLink(link, curve, link.backend)


def _own_job(name: str | None, link: Any, options: OwnLinkOptions, stored: bool) -> SeededLink:
    if not callable(link):
        raise TypeError(f"{link!r} is not a link; pass a callable link(batch_size, ebno_db)")
    if name is None:
        if stored and not hasattr(link, "count_errors"):
            raise ValueError(
                "a link of your own needs a name in a results file; pass {'my-link': link}, and"
                " change the name or link.settings whenever you change the link"
            )
        default = getattr(link, "__name__", type(link).__name__)
        name = f"{re.sub('[^A-Za-z0-9_]', '', default).strip('_')[:60]}-link".lstrip("-")
    _checked("name", name, read_name)
    runner = OwnLink(link, name, options)
    n, k, num_symbols = (_stated(link, size) for size in ("n", "k", "num_symbols"))
    if num_symbols and k not in (0, runner.k):
        warn(
            f"the link {name!r} has k={k}, but a block here has {runner.k} bits; Es/N0 and the"
            f" limit are right only if num_symbols={num_symbols} counts such a block"
        )
    shared = {"blocks_per_draw": runner.blocks_per_draw} if runner.blocks_per_draw > 1 else {}
    curve = _curve(name, n, runner.k, num_symbols, {**shared, **_own_settings(link, stored)})
    return SeededLink(runner, curve, "own", runner.step, runner.together)


def _stated(link: Any, name: str) -> int:
    """A size, or 0 where the user's attribute of that name is something else."""
    try:
        return _size(link, name)
    except (TypeError, ValueError):
        return 0


def _own_settings(link: Any, stored: bool) -> Mapping[str, Any]:
    """In a file every setting tells curves apart; otherwise those that no cell can hold may go."""
    settings = getattr(link, "settings", None)
    if not isinstance(settings, Mapping):
        return {}

    def fits(key: str, value: Any) -> bool:
        try:
            return " " not in read_settings(spell_settings({key: value}))
        except ValueError:
            return False

    return {str(key): value for key, value in settings.items() if stored or fits(str(key), value)}


def make_jobs(links: Any, options: OwnLinkOptions, stored: bool) -> list[SeededLink]:
    """One job for each distinct curve of a link, an iterable of links or a mapping from names."""
    named: list[tuple[str | None, Any]]
    if isinstance(links, Mapping):
        named = [(str(name), link) for name, link in links.items()]
    elif isinstance(links, Iterable) and not callable(links) and not isinstance(links, str):
        named = [(None, link) for link in links]
    else:
        named = [(None, links)]
    if not named:
        raise ValueError("links is empty; pass at least one link")
    jobs: dict[CurveId, SeededLink] = {}
    for name, link in named:
        if counts_errors(link):
            job = _counting_job(name, link)
        else:
            job = _own_job(name, link, options, stored)
        if jobs.setdefault(job.curve, job) is not job and isinstance(job.link, OwnLink):
            raise ValueError(
                f"two links are both called {job.curve.scheme!r}; pass {{name: link}} with a"
                " different name for each"
            )
    return list(jobs.values())

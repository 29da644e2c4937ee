"""Any link, as something that a sweep can name and run seeded chunks of."""

from __future__ import annotations

import hashlib
import inspect
import random
import re
import sys
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._threads import single_threaded
from . import _cells
from ._checks import whole
from ._ledger import MAX_COUNT, Chunk, CurveId, Stream, make_chunk, spell_settings

_GLOBAL_GENERATORS = threading.Lock()


@dataclass(frozen=True)
class Job:
    """A link with its identity. ``link`` has the ``_count_errors`` of our own links."""

    link: Any
    curve: CurveId
    backend: str

    def chunk_end(self, first_block: int) -> int:
        """Where the chunk that holds this block ends.

        Chunks are at most an eighth of what came before, so that a point ends near its wanted
        errors. The boundaries depend on nothing but the length, and so neither do the counts.
        """
        length = (max(self.curve.n, self.curve.k) - 1).bit_length()
        smallest, largest = max(15 - length, 3), max(22 - length, 3)
        size = 1 << min(max(first_block.bit_length() - 4, smallest), largest)
        return first_block - first_block % size + size

    def run(self, stream: Stream, first_block: int, blocks: int) -> Chunk:
        words = *stream.curve, f"{stream.ebno_db:.3f}", stream.seed, stream.backend, first_block
        digest = hashlib.sha256(" ".join(map(str, words)).encode()).digest()
        with single_threaded():
            counts = self.link._count_errors(blocks, stream.ebno_db, int(digest[:8].hex(), 16) >> 1)
        return make_chunk(first_block, blocks, *map(int, counts))


class _OwnLink:
    """A user's ``link(batch_size, ebno_db) -> (b, b_hat)``, made reproducible."""

    def __init__(self, link: Any, batch_size: int) -> None:
        self.link, self.batch_size = link, batch_size
        try:
            self.takes_rng = "rng" in inspect.signature(link).parameters
        except (TypeError, ValueError):
            self.takes_rng = False
        self.k = self._wrong_bits([1], 0.0, 0)[0].shape[1]

    def _count_errors(self, blocks: int, ebno_db: float, seed: int) -> tuple[int, int, int]:
        sizes = [min(self.batch_size, blocks - done) for done in range(0, blocks, self.batch_size)]
        batches = self._wrong_bits(sizes, ebno_db, seed)
        wrong = np.concatenate([np.count_nonzero(batch, axis=1) for batch in batches])
        return int(np.count_nonzero(wrong)), int(wrong.sum()), int(wrong @ wrong)

    def _wrong_bits(self, sizes: list[int], ebno_db: float, seed: int) -> list[np.ndarray]:
        if self.takes_rng:
            rng = np.random.default_rng(seed)
            return [_compare(self.link(size, ebno_db, rng=rng), size) for size in sizes]
        with _GLOBAL_GENERATORS:
            _seed_global_generators(seed)
            return [_compare(self.link(size, ebno_db), size) for size in sizes]


def _seed_global_generators(seed: int) -> None:
    # tf.random.set_seed is left alone: it would restart a traced function's noise at each chunk.
    random.seed(seed)
    np.random.seed(divmod(seed, 2**32))  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed)
    sionna = sys.modules.get("sionna.phy") or sys.modules.get("sionna")
    if hasattr(config := getattr(sionna, "config", None), "seed"):
        config.seed = seed  # type: ignore[union-attr]


def _compare(outputs: Any, blocks: int) -> np.ndarray:
    """Which bits are wrong, as [blocks, k]."""
    if not isinstance(outputs, tuple | list) or len(outputs) != 2:
        raise TypeError(f"the link returned a {type(outputs).__name__}; return (b, b_hat)")
    b, b_hat = (np.asarray(x.detach().cpu() if hasattr(x, "detach") else x) for x in outputs)
    if b.shape != b_hat.shape or b.ndim < 2 or len(b) != blocks or not b.size:
        raise ValueError(
            f"the link returned shapes {b.shape} and {b_hat.shape} for batch_size={blocks};"
            " both must be [batch_size, ..., k]"
        )
    if not ((b_hat == 0) | (b_hat == 1)).all():
        raise ValueError("the link's b_hat holds values other than 0 and 1; return hard decisions")
    return (b != b_hat).reshape(blocks, -1)


def _checked(what: str, value: str, read: Any) -> str:
    try:
        return read(value)
    except ValueError as error:
        raise ValueError(f"the link's {what} {value!r} {error}") from None


def _job(name: str | None, link: Any, batch_size: int, stored: bool) -> Job:
    if hasattr(link, "_count_errors"):
        runner, settings, backend = link, link._settings(), link.backend
        name = link.scheme if name is None else name
        if name.lower() != link.scheme:
            settings = {**settings, "scheme": link.scheme}
    elif not callable(link):
        raise TypeError(f"{link!r} is not a link; pass a callable link(batch_size, ebno_db)")
    elif name is None and stored:
        raise ValueError(
            "a link of your own needs a name in a results file; pass {'my-link': link}, and"
            " change the name or link.settings whenever you change the link"
        )
    else:
        runner, backend = _OwnLink(link, batch_size), "own"
        settings = getattr(link, "settings", {})
        default = getattr(link, "__name__", type(link).__name__)
        name = (
            f"{re.sub('[^A-Za-z0-9_]', '', default).strip('_')[:60]}-link".lstrip("-")
            if name is None
            else name
        )
    n, num_symbols = (
        whole(f"link.{size}", getattr(link, size, 0), 0, MAX_COUNT) for size in ("n", "num_symbols")
    )
    cell = _checked("settings", spell_settings(settings), _cells.settings)
    scheme = _checked("name", name, _cells.name)
    return Job(runner, CurveId(scheme, n, int(runner.k), num_symbols, cell), backend)


def make_jobs(links: Any, batch_size: int, stored: bool) -> list[Job]:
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
    jobs: dict[CurveId, Job] = {}
    for name, link in named:
        job = _job(name, link, batch_size, stored)
        if jobs.setdefault(job.curve, job) is not job and isinstance(job.link, _OwnLink):
            raise ValueError(
                f"two links are both called {job.curve.scheme!r}; pass {{name: link}} with a"
                " different name for each"
            )
    return list(jobs.values())

"""The sweep: which chunk runs next, and when a point is finished."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._threads import get_num_threads
from ._checks import probability, whole
from ._job import Job, make_jobs
from ._ledger import MAX_COUNT, MAX_EBNO_DB, Chunk, Ledger, Stream
from ._progress import Progress
from ._results import Results
from ._search import next_ebno_db
from ._store import ResultsFile
from ._workers import Cluster, Threads, open_workers

MAX_POINTS = 10_000


def sweep(
    links: Any,
    ebno_db: ArrayLike | None = None,
    *,
    target_bler: float = 1e-2,
    errors: int = 100,
    max_blocks: int | None = None,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    batch_size: int = 1024,
    progress: bool = True,
) -> Results:
    """Measures the error-rate curves of links, in seeded chunks that can be resumed.

    The counts depend on the links, the seed and the stopping rule, and not on threads, clusters
    or interruptions.

    Args:
        links: A link, a list of links, or a mapping from names to links. A link is one of
            `sionna_bombe.links`, or any ``link(batch_size, ebno_db) -> (b, b_hat)``. If it takes
            ``rng``, it gets a seeded NumPy generator and runs on several threads; if not, the
            global generators of Sionna, NumPy, torch and Python are seeded for each chunk.
        ebno_db: The points in dB. By default each curve is followed from the top of its
            waterfall to just below ``target_bler``.
        target_bler: Where that search ends.
        errors: A point ends with this many block errors ...
        max_blocks: ... or this many blocks; by default ``10 * errors / target_bler``.
        seed: Runs with different seeds are independent, and add up in one file.
        out: A CSV file that receives each chunk. What it already holds is not simulated again.
        threads: How many chunks run at once here; by default `get_num_threads`.
        scheduler: A Dask scheduler's address or a ``distributed.Client``, to run them there.
        batch_size: The largest batch that a link of your own is asked for.
        progress: Whether to report on standard error.

    Returns:
        The links' curves, in the order given, with all that ``out`` holds for them.
    """
    plan = Plan.checked(ebno_db, target_bler, errors, max_blocks, seed, threads)
    file = None if out is None or os.fspath(out) == os.devnull else ResultsFile(out)
    if file:
        file.open_for_sweep()
    jobs = make_jobs(links, whole("batch_size", batch_size, 1, 2**31), stored=file is not None)
    run = _Run(plan, file, Progress(progress))
    try:
        with open_workers(plan.threads, scheduler, run.progress.note) as workers:
            run.simulate(jobs, workers)
    finally:
        run.progress.close()
    curves, ledger = [job.curve for job in jobs], Ledger()
    ledger.update(run.ledger, curves)
    return Results(ledger, curves)


@dataclass(frozen=True)
class Plan:
    """A sweep's numbers, checked."""

    grid: tuple[float, ...] | None
    target_bler: float
    errors: int
    max_blocks: int
    seed: int
    threads: int

    @classmethod
    def checked(
        cls,
        ebno_db: ArrayLike | None,
        target_bler: float,
        errors: int,
        max_blocks: float | None,
        seed: int,
        threads: int | None,
    ) -> Plan:
        target_bler = probability("target_bler", target_bler)
        errors = whole("errors", errors, 1, MAX_COUNT)
        if max_blocks is None:
            max_blocks = round(min(10 * errors / target_bler, MAX_COUNT))
        return cls(
            None if ebno_db is None else _grid(ebno_db),
            target_bler,
            errors,
            whole("max_blocks", max_blocks, 1, MAX_COUNT),
            whole("seed", seed, 0, MAX_COUNT),
            get_num_threads() if threads is None else whole("threads", threads, 1, 1024),
        )


def _grid(ebno_db: Any) -> tuple[float, ...]:
    size = len(ebno_db) if isinstance(ebno_db, range) else 0
    try:
        values = np.asarray(() if size > MAX_POINTS else ebno_db, np.float64).ravel()
    except (TypeError, ValueError):
        raise ValueError(f"ebno_db={ebno_db!r} must be a number or a list of numbers") from None
    if not 0 < len(values) <= MAX_POINTS:
        raise ValueError(f"ebno_db has {size or len(values):,} points; use 1 to {MAX_POINTS:,}")
    for value in values[~(np.abs(values) <= MAX_EBNO_DB)]:
        raise ValueError(f"ebno_db={value} is out of range; use -{MAX_EBNO_DB} to {MAX_EBNO_DB} dB")
    return tuple(sorted({round(float(value), 3) + 0.0 for value in values}))


@dataclass(eq=False)
class _Tally:
    """One point under way. Chunks are recorded in order, and those past its end are dropped."""

    job: Job
    stream: Stream
    blocks: int = 0
    errors: int = 0
    ordered: int = 0  # blocks that are recorded or have been sent out
    early: dict[int, Chunk] = field(default_factory=dict)


class _Run:
    def __init__(self, plan: Plan, file: ResultsFile | None, progress: Progress) -> None:
        self.plan, self.file, self.progress = plan, file, progress
        self.ledger = file.ledger if file else Ledger()

    def simulate(self, jobs: list[Job], workers: Threads | Cluster) -> None:
        """Keeps the workers busy. A path is a sequence of points that depend on each other."""
        grid = self.plan.grid
        if grid is None:
            paths = (self._search(job) for job in jobs)
        else:
            paths = (self._point(job, ebno_db) for ebno_db in grid for job in jobs)
        starts = ((tally, path) for path in paths for tally in islice(path, 1))
        active: dict[_Tally, Iterator[_Tally]] = {}
        running: dict[Future[Chunk], _Tally] = {}
        while True:
            slots = workers.slots()
            active.update(islice(starts, max(slots - len(active), 0)))
            if not active:
                return
            while len(running) < slots and (tally := self._neediest(active, running)):
                first = tally.ordered
                tally.ordered = min(tally.job.chunk_end(first), self.plan.max_blocks)
                future = workers.submit(tally.job, tally.stream, first, tally.ordered - first)
                running[future] = tally
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                tally = running.pop(future)
                if tally in active and self._record(tally, workers.result(future)):
                    path = active.pop(tally)
                    active.update((following, path) for following in islice(path, 1))

    def _point(self, job: Job, ebno_db: float) -> Iterator[_Tally]:
        """Yields the point if it needs work."""
        tally = self._tally(job, ebno_db)
        if not self._finished(tally):
            yield tally

    def _search(self, job: Job) -> Iterator[_Tally]:
        counts: dict[float, tuple[int, int]] = {}
        while (ebno_db := next_ebno_db(job.curve, counts, self.plan.target_bler)) is not None:
            yield from self._point(job, ebno_db)
            tally = self._tally(job, ebno_db)
            counts[ebno_db] = tally.blocks, tally.errors

    def _tally(self, job: Job, ebno_db: float) -> _Tally:
        tally = _Tally(job, Stream(job.curve, ebno_db, self.plan.seed, job.backend))
        self._catch_up(tally)
        return tally

    def _catch_up(self, tally: _Tally) -> None:
        known = self.ledger.streams[tally.stream]
        while chunk := known.get(tally.blocks):
            tally.blocks += chunk.blocks
            tally.errors += chunk.block_errors
        tally.ordered = max(tally.ordered, tally.blocks)

    def _finished(self, tally: _Tally) -> bool:
        return tally.errors >= self.plan.errors or tally.blocks >= self.plan.max_blocks

    def _neediest(
        self, active: dict[_Tally, Any], running: dict[Future[Chunk], _Tally]
    ) -> _Tally | None:
        """The point whose next chunk is most likely to be needed, if any is likely."""
        busy = set(running.values())
        best, lowest = None, 1.0
        for tally in active:
            if tally not in busy:
                # Another process can leave the point between two of our chunks.
                tally.ordered = tally.blocks
                return tally
            rate = (tally.errors + 1) / (tally.blocks + 1)
            covered = rate * (tally.ordered - tally.blocks) / (self.plan.errors - tally.errors)
            if covered < lowest and tally.ordered < self.plan.max_blocks:
                best, lowest = tally, covered
        return best

    def _record(self, tally: _Tally, chunk: Chunk) -> bool:
        """Stores what can be stored in order, and tells whether the point is finished."""
        tally.early[chunk.first_block] = chunk
        while not self._finished(tally) and tally.blocks in tally.early:
            chunk = tally.early.pop(tally.blocks)
            if self.file:
                self.file.append(tally.stream, chunk)
            else:
                self.ledger.add(tally.stream, [chunk])
            self._catch_up(tally)
        if self._finished(tally):
            self.progress.finish(tally.stream, tally.blocks, tally.errors)
            return True
        self.progress.update(tally.stream, tally.blocks, tally.errors, self.plan.errors)
        return False

"""The sweep, as a user calls it."""

import os
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from ..._input import check_flag, known_name, probability, whole
from ..._runtime import Progress, get_num_threads
from .._counts import MAX_COUNT
from .._file import ResultsFile
from .._show import Results
from ._own_link import OwnLinkOptions
from ._schedule import Schedule
from ._seeded_link import make_jobs
from ._stopping import StoppingRule, checked_grid
from ._workers import open_workers


def sweep(
    links: Any,
    ebno_db: ArrayLike | None = None,
    *,
    target_bler: float = 1e-2,
    errors: int = 100,
    max_blocks: float | None = None,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    batch_size: int | None = None,
    progress: bool = True,
    block: str | None = None,
    soft_estimates: bool = False,
    stop_at_target: bool = False,
    esno_db: ArrayLike | None = None,
) -> Results:
    """Measures the error-rate curves of links, in seeded chunks that can be resumed.

    The counts depend on the links, the seed and the stopping rule, and not on threads, clusters
    or interruptions.

    Args:
        links: A link, a list of links, or a mapping from names to links. A link is one of
            `sionna_bombe.links`, a `CountingLink`, or any
            ``link(batch_size, ebno_db) -> (b, b_hat)`` that Sionna's ``sim_ber`` runs. If it takes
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
        scheduler: A Dask scheduler's address or file, a cluster or a ``distributed.Client``, to
            run them there.
        batch_size: The batch of a link of your own that works on tensors, and the largest of one
            on arrays. By default batches grow to 1024, and a compiled link always gets 64.
        progress: Whether to report on standard error.
        block: For outputs ``[batch_size, ..., k]``, ``"codeword"`` counts the last axis as a
            block, as ``sim_ber`` does, and ``"entry"`` a whole batch entry. ``None`` is
            ``"entry"``, with a warning where the two differ.
        soft_estimates: Whether ``b_hat`` holds LLRs, of which the positive ones mean 1.
        stop_at_target: Whether each curve's grid ends after its first point below ``target_bler``.
        esno_db: The points as Es/N0 in dB, in place of ``ebno_db``.

    Returns:
        The links' curves, in the order given, with all that ``out`` holds for them.
    """
    if ebno_db is not None and esno_db is not None:
        raise ValueError("ebno_db and esno_db are two grids; give one of them")
    axis, points = ("ebno_db", ebno_db) if esno_db is None else ("esno_db", esno_db)
    target_bler = probability("target_bler", target_bler)
    errors = whole("errors", errors, 1, MAX_COUNT)
    if max_blocks is None:
        max_blocks = round(min(10 * errors / target_bler, MAX_COUNT))
    rule = StoppingRule(
        None if points is None else checked_grid(axis, points),
        esno_db is not None,
        check_flag("stop_at_target", stop_at_target),
        target_bler,
        errors,
        whole("max_blocks", max_blocks, 1, MAX_COUNT),
        whole("seed", seed, 0, MAX_COUNT),
    )
    threads = get_num_threads() if threads is None else whole("threads", threads, 1, 1024)
    own = OwnLinkOptions(
        None if batch_size is None else whole("batch_size", batch_size, 1, 2**31 - 1),
        None if block is None else known_name("block", block, ("codeword", "entry")),
        check_flag("soft_estimates", soft_estimates),
        first_ebno_db=rule.grid[0] if rule.grid else 0.0,
        remote=scheduler is not None,
    )
    file = None if out is None or os.fspath(out) == os.devnull else ResultsFile(out)
    if file:
        file.open_for_sweep()
    jobs = make_jobs(links, own, stored=file is not None)
    with closing(Progress(progress, pause=30)) as display:
        run = Schedule(rule, file, display)
        with open_workers(threads, scheduler, display.print) as workers:
            run.simulate(jobs, workers)
        if not run.simulated:
            display.print(
                f"the sweep is already finished in {out}; more errors or another seed would add"
                " to it"
            )
    return Results(run.ledger, [job.curve for job in jobs], target_bler)

"""Where chunks run: local threads, or a Dask cluster."""

import functools
import json
import os
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..._input import read_text
from .._counts import Chunk, CurveId, Stream
from . import _shipping
from ._seeded_link import SeededLink

_GONE = "the Dask scheduler went away; the sweep can be resumed"


class Threads:
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="sionna-bombe-sweep")

    def slots(self) -> int:
        """How many chunks should be under way."""
        return self._count

    def submit(
        self, job: SeededLink, stream: Stream, first_block: int, blocks: int
    ) -> Future[Chunk]:
        return self._pool.submit(job.run, stream, first_block, blocks)

    def result(self, future: Future[Chunk]) -> Chunk:
        return future.result()

    def close(self, wait: bool) -> None:
        self._pool.shutdown(wait=wait, cancel_futures=True)


class Cluster:
    """Each task carries its pickled link, so no worker holds anything that others need."""

    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self._client, self._note = client, note
        self._executor = client.get_executor(pure=False)
        self._pickles: dict[CurveId, bytes] = {}
        self._settings = _shipping.Settings.here()
        self._threads, self._counted_at = -1, -float("inf")

    def slots(self) -> int:
        if time.monotonic() > self._counted_at + 2:
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError) as error:
                raise ConnectionError(_GONE) from error
            if self._threads and not threads:
                self._note("waiting for a Dask worker")
            self._threads, self._counted_at = threads, time.monotonic()
        # Twice the threads hides the round trip; a few tasks wake an adaptive cluster.
        return 2 * max(self._threads, 1)

    def submit(
        self, job: SeededLink, stream: Stream, first_block: int, blocks: int
    ) -> Future[Chunk]:
        if job.curve not in self._pickles:
            self._pickles[job.curve] = _shipping.dumps(job, job.curve.scheme)
        chunk = stream, first_block, blocks
        task = functools.partial(run_chunk, self._pickles[job.curve], self._settings, *chunk)
        if self._client.status != "running":
            raise ConnectionError(_GONE)
        return self._executor.submit(task)

    def result(self, future: Future[Chunk]) -> Chunk:
        from distributed import KilledWorker

        if future.cancelled():
            raise ConnectionError(_GONE)
        if isinstance(future.exception(), KilledWorker):
            raise ConnectionError(
                "one Dask worker after another died on the same chunk, so look at their logs and"
                " memory limit; the sweep can be resumed"
            )
        return future.result()

    def close(self, wait: bool) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)


_unpickle = functools.lru_cache(maxsize=64)(pickle.loads)


def run_chunk(job: bytes, settings: _shipping.Settings, *chunk: Any) -> Chunk:
    """The settings come with each chunk, since a worker may serve several sweeps."""
    settings.apply()
    link = _unpickle(job)
    settings.apply()  # to what the link has just imported
    return link.run(*chunk)


def _address(given: str | os.PathLike[str]) -> str:
    """The address itself, or the one in a scheduler file. Dask would wait for a missing file."""
    path = Path(given).expanduser()
    if isinstance(given, str) and not (given.endswith(".json") or os.path.isfile(path)):
        return given
    stored = json.loads(read_text(path))
    if not (isinstance(stored, dict) and isinstance(stored.get("address"), str)):
        raise ValueError("the file holds no address")
    return stored["address"]


def _connect(given: str | os.PathLike[str]) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host
    except ImportError:
        raise ImportError(
            f"scheduler={given!r} needs Dask; install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        address = _address(given)
        get_address_host(address)  # Dask would hang at exit after a malformed one.
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {os.fspath(given)!r} ({error}); use the address that"
            " `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        ) from None


@contextmanager
def open_workers(
    threads: int, scheduler: Any, note: Callable[[str], None]
) -> Iterator[Threads | Cluster]:
    with ExitStack() as stack:
        if hasattr(scheduler, "get_client"):  # a cluster, which knows its security settings
            from distributed import Client

            scheduler = stack.enter_context(Client(scheduler, set_as_default=False))
        elif isinstance(scheduler, str | os.PathLike):
            scheduler = stack.enter_context(_connect(scheduler))
        elif scheduler is not None and not hasattr(scheduler, "get_executor"):
            raise TypeError(
                f"scheduler={scheduler!r} must be an address, a scheduler file, a cluster or a"
                " distributed.Client"
            )
        workers = Threads(threads) if scheduler is None else Cluster(scheduler, note)
        try:
            yield workers
        except BaseException:
            workers.close(wait=False)
            raise
        workers.close(wait=True)

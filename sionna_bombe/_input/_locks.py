"""Files that several processes read and write."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ._warnings import warn


@contextmanager
def locked(
    path: str | os.PathLike[str], mode: str, exclusive: bool = True, advice: str | None = ""
) -> Iterator[BinaryIO]:
    """The file, unbuffered and under ``flock``. It may be replaced while the lock is held.

    Where the file system has no locks, a writer is warned with ``advice``, unless that is None.
    """
    while True:
        with open(path, mode, buffering=0) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
            except OSError as error:  # Cluster file systems refuse with many numbers.
                if exclusive and advice is not None:
                    warn(
                        f"{path} cannot be locked ({error.strerror}), so two processes that write"
                        f" to it at once can lose or tear rows; give each its own file{advice}"
                    )
            # Whoever held the lock may have replaced the file.
            if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                yield file  # type: ignore[misc]
                return

"""All that a sweep knows of a link."""

from collections.abc import Mapping
from typing import Protocol


class CountingLink(Protocol):
    """A link that counts its own errors, as those of ``sionna_bombe.links`` do.

    ``scheme``, ``n``, ``k``, ``num_symbols`` and ``settings`` name its curve, so ``settings``
    holds all else that affects it. Links of different ``backend`` get independent noise.

    Two more methods are optional, and the links of this package have both.

    ``count_blocks(batch_size, ebno_db, seed, *, channel_seed=None, first_block=0,
    undetected=False)`` returns an array of each block's bit errors and, with ``undetected``, an
    array that says which blocks the receiver accepted (otherwise None). With a ``channel_seed``,
    the channel that block i meets depends on that seed and on ``first_block + i`` alone. A sweep
    calls it for ``undetected`` and ``paired``.

    ``receiver_seconds(ebno_db)`` returns the receiver's processor time for a block, for ``cost``.
    """

    scheme: str
    n: int
    k: int
    num_symbols: int
    settings: Mapping[str, str | int]
    backend: str

    def count_errors(self, batch_size: int, ebno_db: float, seed: int) -> tuple[int, int, int]:
        """Block errors, bit errors, and the sum over blocks of their bit errors squared.

        They depend on the arguments alone, and several threads may ask at once.
        """


def counts_errors(link: object) -> bool:
    """False for a subclass that changes what a call does, which ``count_errors`` would not see."""
    if not all(hasattr(link, name) for name in ("count_errors", "scheme", "settings", "backend")):
        return False
    kinds = type(link).__mro__
    depth = next((i for i, kind in enumerate(kinds) if "count_errors" in vars(kind)), 0)
    calls = ["__call__" in vars(kind) for kind in kinds]
    return not (any(calls[:depth]) and calls[depth])


def counts_blocks(link: object) -> bool:
    """False for a subclass that changes ``count_errors`` alone."""
    for names in map(vars, type(link).__mro__):
        if "count_blocks" in names or "count_errors" in names:
            return "count_blocks" in names
    return hasattr(link, "count_blocks")

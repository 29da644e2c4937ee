"""A stopwatch, and noisy blocks to time a receiver on."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from sionna_bombe import BombeCode, noise_variance
from sionna_bombe.blocks import BombeEncoder, LatticeMapper

Key = TypeVar("Key")
Job = tuple[int, Callable[[], object]]  # a number of blocks, and the call that handles them


def blocks_per_second(jobs: Mapping[Key, Job], rounds: int = 7) -> dict[Key, float]:
    """Each job's best round, in CPU time. They take turns, so a busy spell harms all alike."""
    best = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds):
        for key, (blocks, call) in jobs.items():
            start = time.process_time()
            call()
            best[key] = max(best[key], blocks / (time.process_time() - start))
    return best


def noisy_blocks(
    code: BombeCode, ebno_db: float, blocks: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """The payloads, the received symbols and the noise variance."""
    rng, no = np.random.default_rng(1), noise_variance(ebno_db, code.k, code.num_symbols)
    bits = rng.integers(0, 2, (blocks, code.k), dtype=np.uint8)
    x = LatticeMapper(code.constellation)(BombeEncoder(code)(bits))
    noise = rng.standard_normal((blocks, 2 * code.num_symbols), dtype=np.float32)
    return bits, x + (no / 2) ** 0.5 * noise.view(np.complex64), no

"""The hybrid receiver's speed on a rotated lattice, as a share of that on the unrotated one.

    python benchmarks/speed/diversity.py

Both codes carry 704 bits in 256 channel uses and are designed for the channel. Each is timed on one
thread, at the Eb/N0 at which it loses about one block in a hundred.
"""

import functools
import itertools

import numpy as np
from timing import Job, blocks_per_second

from sionna_bombe import BombeCode, noise_variance, set_num_threads, set_simd_level, simd_levels
from sionna_bombe.blocks import BombeEncoder, BombeReceiver, LatticeMapper

K, USES, BLOCKS = 704, 256, 1024
ORDERS = {"r=4": {"n": 4 * USES}, "r=8, shaped": {"n": 6 * USES, "r": 8, "shaping": "auto"}}


def job(code: BombeCode) -> Job:
    rng, receiver = np.random.default_rng(1), BombeReceiver(code, use_hybrid_sc=True)
    bits = rng.integers(0, 2, (BLOCKS, K), dtype=np.uint8)
    x = LatticeMapper(code.constellation)(BombeEncoder(code)(bits))
    noise = rng.standard_normal((BLOCKS, 2 * USES), dtype=np.float32).view(np.complex64)
    gains = 1 if code.design_channel == "awgn" else rng.standard_exponential(x.shape, np.float32)
    for step in itertools.count():
        no = noise_variance(code.design_ebno_db - 0.6 + step / 10, K, USES) / gains
        y = x + (no / 2) ** 0.5 * noise
        if (receiver(y, no) != bits).any(axis=1).mean() < 0.012:
            return BLOCKS, functools.partial(receiver, y, no)


if __name__ == "__main__":
    set_num_threads(1)
    print("| channel | code | instruction set | unrotated, µs | rotated, µs | share |")
    print("| --- | --- | --- | --- | --- | --- |")
    for channel, (name, order) in itertools.product(("awgn", "rayleigh"), ORDERS.items()):
        make = functools.partial(BombeCode, K, design_channel=channel, **order)
        jobs = {diversity: job(make(diversity=diversity)) for diversity in (False, True)}
        for level in simd_levels()[:-1] or simd_levels():
            set_simd_level(level)
            plain, rotated = blocks_per_second(jobs).values()
            figures = f"{1e6 / plain:.0f} | {1e6 / rotated:.0f} | {rotated / plain:.2f}"
            print(f"| {channel} | {name} | {level} | {figures} |")

"""What a second transmission and the watch for fading cost a receiver, at r=4 and list 8.

    python benchmarks/speed/combining.py

One and two transmissions are timed at the SNRs that give each the same block error rate.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import blocks_per_second

import sionna_bombe
from sionna_bombe import BombeCode
from sionna_bombe.blocks import BombeEncoder, BombeReceiver, LatticeMapper

BATCH = 512


def received(code: BombeCode, rv: list[int], bler: float) -> tuple[np.ndarray, float]:
    """Symbols at the noise variance that loses this share of the blocks, and that variance."""
    rng, receiver = np.random.default_rng(1), BombeReceiver(code, harq_mode=True)
    b = rng.integers(0, 2, (BATCH, code.k))
    x = LatticeMapper(code.constellation)(BombeEncoder(code)(b, rv=rv))
    noise, no = rng.normal(0, 0.5**0.5, (*x.shape, 2)) @ [1, 1j], 0.3
    for step in 2.0 ** -np.arange(8):
        y = np.complex64(x + no**0.5 * noise)
        too_many = (receiver(y, no, rv=rv) != b).any(axis=1).mean() > bler
        no, tried = no * 2 ** (-step if too_many else step), no
    return y, tried


def cost_of_the_watch(code: BombeCode, y: np.ndarray, no: float) -> float:
    """For the hybrid receiver, beside the same code in a file that calls it designed for fading."""
    with tempfile.TemporaryDirectory() as folder:
        code.save(path := Path(folder, "code.json"))
        path.write_text(path.read_text().replace('"awgn"', '"rayleigh"'))
        unwatched = BombeCode.load(path)
    variances, calls = np.full(y.shape, no, np.float32), range(min(64, 8 * BATCH // len(y)))
    jobs = {}
    for key, each in enumerate([code, unwatched]):
        receiver = BombeReceiver(each, use_hybrid_sc=True)
        jobs[key] = (1, lambda receiver=receiver: [receiver(y, variances) for _ in calls])
    rates = blocks_per_second(jobs, rounds=21)
    return rates[1] / rates[0] - 1


def main() -> None:
    sionna_bombe.set_num_threads(1)
    for code in BombeCode(176, 256), BombeCode(704, 1024):
        for bler in 0.1, 0.01:
            (y, no), twice = received(code, [0], bler), received(code, [0, 2], bler)
            for hybrid in False, True:
                receiver = BombeReceiver(code, use_hybrid_sc=hybrid, harq_mode=True)
                calls = {1: partial(receiver, y[:, 0], no), 2: partial(receiver, *twice, rv=[0, 2])}
                rates = blocks_per_second({key: (BATCH, call) for key, call in calls.items()})
                print(f"k={code.k} BLER {bler} {hybrid=}: two at {rates[2] / rates[1]:.2f} of one")
        for batch in 1, 32, BATCH:
            print(f"k={code.k} {batch=}: watch {cost_of_the_watch(code, y[:batch, 0], no):+.1%}")


if __name__ == "__main__":
    main()

"""How often noise alone passes the CRC, beside what the CRC and the list allow.

    python benchmarks/error_rates/false_alarms.py

The noise has one variance, and the receiver is told that one or another.
"""

import numpy as np

from sionna_bombe import BombeCode
from sionna_bombe.blocks import BombeReceiver

BLOCKS, LIST_SIZE = 10_000, 8
CODES = {
    "unshaped, CRC11": {"n": 256},
    "shaped, CRC11": {"n": 384, "r": 8, "shaping": "auto"},
    "shaped, CRC24C": {"n": 384, "r": 8, "shaping": "auto", "crc": "CRC24C"},
}
VARIANCES = [(0.01, 0.01), (0.12, 0.12), (1.0, 1.0), (0.01, 0.3), (0.3, 0.01)]  # true, and told


def main() -> None:
    noise = np.random.default_rng(1).normal(0, 0.5**0.5, (BLOCKS, 64, 2)) @ [1, 1j]
    print("code | allowed", *(f"{true} / {told}" for true, told in VARIANCES), sep=" | ")
    for name, options in CODES.items():
        code = BombeCode(176, **options)
        receiver = BombeReceiver(code, LIST_SIZE, return_crc_status=True)
        counts = [receiver(true**0.5 * noise, told)[1].sum() for true, told in VARIANCES]
        print(name, f"{BLOCKS * LIST_SIZE / 2**code.crc_length:.2g}", *counts, sep=" | ")


if __name__ == "__main__":
    main()

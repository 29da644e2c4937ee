"""The peak power of what the codes send: of single symbols, and of two OFDM waveforms.

python benchmarks/error_rates/peak_power.py
"""

import numpy as np

from sionna_bombe import BombeCode
from sionna_bombe.blocks import BombeEncoder, LatticeMapper

SUBCARRIERS, OVERSAMPLING, BLOCKS = 256, 4, 10_000
SHAPED = {"k": 896, "n": 1536, "r": 8, "shaping": "auto"}
CODES = {
    "D4, r = 4": {"k": 512, "n": 1024},
    'D4, r = 4, `"any"`': {"k": 512, "n": 1024, "design_channel": "any"},
    "D4, r = 8, shaped": SHAPED,
    'D4, r = 8, shaped, `"any"`': SHAPED | {"design_channel": "any"},
}


def waveform_db(subcarriers):
    """The peak-to-average power ratio that one OFDM symbol in a hundred exceeds."""
    samples = np.fft.ifft(subcarriers, OVERSAMPLING * SUBCARRIERS)
    power = np.abs(samples) ** 2
    return 10 * np.log10(np.quantile(power.max(axis=1), 0.99) / power.mean())


def row(name, x):
    power = np.abs(x) ** 2 / np.mean(np.abs(x) ** 2)
    symbols = 10 * np.log10([power.max(), np.quantile(power, 0.999)])
    figures = (*symbols, waveform_db(x), waveform_db(np.fft.fft(x)))
    return f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |"


def main():
    rng = np.random.default_rng(0)
    print("| | strongest symbol | one symbol in 1,000 | OFDM | DFT-spread OFDM |")
    print("| --- " * 5 + "|")
    for side in (4, 8):
        amplitudes = rng.integers(0, side, (BLOCKS, 2 * SUBCARRIERS)) - (side - 1) / 2
        print(row(f"{side**2}-QAM", amplitudes.view(complex)))
    for name, arguments in CODES.items():
        code = BombeCode(**arguments)
        codewords = BombeEncoder(code)(rng.integers(0, 2, (BLOCKS, code.k)))
        print(row(name, LatticeMapper(code.constellation)(codewords)))


if __name__ == "__main__":
    main()

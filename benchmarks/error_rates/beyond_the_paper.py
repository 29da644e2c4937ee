"""What each option of a code is worth at BLER 1e-2, and what it costs in decoding time.

    python benchmarks/error_rates/beyond_the_paper.py [RESULTS.csv]

The counts go to RESULTS.csv, and what that file already holds is not simulated again.
"""

import statistics
import sys

from code_choices import Choice, print_row

from sionna_bombe.sim import limit_ebno_db, sweep

BLER, ERRORS = 1e-2, 200

ROWS = [
    Choice(176, 64),
    Choice(176, 64, "MLC"),
    Choice(176, 64, "A2"),
    Choice(176, 64, level_bits=1),
    Choice(176, 64, level_bits=8),
    Choice(176, 64, method="maxlog"),
    Choice(176, 64, crc="CRC6"),
    Choice(176, 64, list_size=32),
    Choice(176, 64, list_size=128),
    Choice(176, 64, "E8"),
    Choice(176, 64, "E8", list_size=32),
    Choice(176, 64, "E8", list_size=128),
    Choice(187, 68, design_ebno_db=5.6),
    Choice(704, 256),
    Choice(704, 256, "E8"),
    Choice(704, 256, "E8", list_size=32),
    Choice(960, 256),
    Choice(960, 256, r=8),
    Choice(960, 256, "MLC", r=8),
    Choice(768, 128, r=16),
    Choice(768, 128, "MLC", r=16),
]
# Shortened codes of rate 11/16.
LENGTHS = [264, 272, 288, 360, 448, 528, 696, 896]


def measure(choice, out, errors=ERRORS):
    """The Eb/N0 that it needs, and the limit."""
    curve = sweep(choice.link(), target_bler=BLER, errors=errors, out=out, progress=False)[0]
    return curve.required_ebno_db(BLER), curve.limit_ebno_db(BLER)


def relative_time(choice, ebno_db):
    """Its decoding time over that of the default code of rate 11/16 in as many channel uses."""
    default = Choice(choice.uses * 11 // 4, choice.uses)
    usual_ebno_db = limit_ebno_db(default.k, default.uses, BLER) + 1.1
    return statistics.median(
        default.blocks_per_second(usual_ebno_db, 0.15) / choice.blocks_per_second(ebno_db, 0.15)
        for _ in range(5)
    )


def main(out=None):
    print_row("k", "uses", "code", "needs", "gap", "time")
    for choice in ROWS:
        needs, limit = measure(choice, out)
        cost = relative_time(choice, needs.value)
        figures = needs, f"{needs.value - limit:.2f}"
        print_row(choice.k, choice.uses, choice, *figures, f"{cost:.2g}")

    print()
    print_row("n", "k", "gap")
    for n in LENGTHS:
        errors = 4 * ERRORS if n < 300 else ERRORS  # the gap is widest just above a power of two
        needs, limit = measure(Choice(n * 11 // 16, n // 4), out, errors)
        print_row(n, n * 11 // 16, needs - limit)


if __name__ == "__main__":
    main(*sys.argv[1:])

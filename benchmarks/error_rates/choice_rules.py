"""Sets each choice of ``BombeCode.best`` against its neighbours, from 16 to 8,192 channel uses.

    python benchmarks/error_rates/choice_rules.py [RESULTS.csv]

A cell is the Eb/N0 that the neighbour needs beyond the chosen code, so a negative one is a loss of
the rule. The counts go to RESULTS.csv, and what that file already holds is not simulated again.
"""

import sys

from code_choices import print_row

from sionna_bombe import BombeCode
from sionna_bombe.links import BombeLink
from sionna_bombe.sim import sweep

BLER = 1e-2
SIZES = [(32, 16), (448, 128), (1536, 1024), (16400, 8192)]


def needs(code, out):
    """A longer code's waterfall is steeper, and so takes fewer errors to place."""
    errors = min(max(2**15 // code.num_symbols, 15), 1000)
    link = BombeLink(code.k, code.n, code=code, use_hybrid_sc=True, backend="numpy")
    curve = sweep(link, target_bler=BLER, errors=errors, out=out, progress=False)[0]
    return curve.required_ebno_db(BLER)


def neighbours(code):
    """The arguments that differ in each."""
    step, shaping = 2.4 / code.num_symbols**0.4, code.shaping or 0.5
    return {
        "CRC - 2": {"crc": f"CRC{code.crc_length - 2}" if code.crc_length > 2 else None},
        "CRC + 2": {"crc": f"CRC{code.crc_length + 2}"},
        "lower design point": {"design_ebno_db": round(code.design_ebno_db - step, 2)},
        "higher design point": {"design_ebno_db": round(code.design_ebno_db + step, 2)},
        "0.7 of the shaping": {"shaping": round(0.7 * shaping, 2)},
        "1.3 of the shaping": {"shaping": round(1.3 * shaping, 2)},
    }


def main(out=None):
    for number, (k, uses) in enumerate(SIZES):
        code = BombeCode.best(k, uses, 8, BLER, progress=False)
        names = "k", "n", "crc", "design_ebno_db", "level_bits", "shaping", "shaping_list_size"
        arguments = {name: getattr(code, name) for name in names}
        arguments |= {"lattice": code.constellation.lattice, "r": code.constellation.r}
        if not number:
            print_row("k / uses", "code", "needs", *neighbours(code))
        chosen = needs(code, out)
        others = (BombeCode(**arguments | change) for change in neighbours(code).values())
        name = "{lattice}, r={r}, shaping {shaping}, {crc}".format(**arguments)
        print_row(f"{k} / {uses}", name, chosen, *(needs(other, out) - chosen for other in others))


if __name__ == "__main__":
    main(*sys.argv[1:])

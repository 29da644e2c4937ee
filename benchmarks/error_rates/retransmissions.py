"""The Es/N0 for BLER 0.1 after one to four transmissions, against 5G LDPC's redundancy versions.

    python benchmarks/error_rates/retransmissions.py [RESULTS.csv] [FIGURE.png]

The counts go to RESULTS.csv, and what that file already holds is not simulated again.
"""

import functools
import math
import sys

from code_choices import print_row

from sionna_bombe import BombeCode
from sionna_bombe.links import BombeLink, LDPC5GLink
from sionna_bombe.sim import sweep

BLER = 0.1
# The constants of the annealing were fitted to these sizes, and not to the others.
FITTED = [(512, 256), (256, 80), (360, 80)]
SIZES = {
    "awgn": [(128, 64), (512, 256), (352, 128), (256, 80), (1024, 256), (360, 80), (2560, 1024)],
    "block-rayleigh": [(128, 64), (352, 128), (360, 80)],
}
DESIGNS = {
    "unshaped": {},
    "mild shaping": {"shaping": 0.7},
    "full shaping": {"shaping": "auto"},
    "more parity on top": {"shaping": "auto", "design_channel": "any", "diversity": False},
}


def rounds(channel, size):
    """The numbers of transmissions. The longest code is slow to simulate."""
    return (2, 3, 4) if channel != "awgn" else (1, 2) if size[1] > 256 else (1, 2, 3, 4)


@functools.cache
def code(k, uses, design):
    """On D4, with the least r that has room. Shaping needs more."""
    spare = 0.7 if design == "unshaped" else 1.2
    bits = 2 * math.ceil((k / uses + spare) / 2)
    return BombeCode(k, bits * uses, r=2 ** (bits // 2), crc="CRC11", **DESIGNS[design])


def needs(link, out):
    """Eb/N0 counts one transmission. On fading, all links meet the same draws."""
    paired = link.channel != "awgn"
    errors = 200 if paired else 100 if link.num_symbols < 256 else 50  # a steep curve takes few
    rule = {"target_bler": BLER, "errors": errors, "paired": paired}
    return sweep(link, out=out, progress=False, **rule)[0].required_ebno_db(BLER)


def ldpc_needs(k, uses, out, **options):
    """With the better of the two smallest QAMs that hold the payload, for this round alone."""
    least = 2 * (k // (2 * uses) + 1)
    links = [
        LDPC5GLink(k, bits * uses, num_bits_per_symbol=bits, num_iter=50, **options)
        for bits in (least, least + 2)
    ]
    return min(((needs(link, out), link) for link in links), key=lambda pair: pair[0].value)


def leads(channel, out):
    """Prints a table, and returns Bombe's lead for each size, design and number of rounds."""
    found, designs = {}, list(DESIGNS)[: None if channel == "awgn" else 2]
    print_row("k / uses", "transmissions", "LDPC's QAM", "its Es/N0", *designs)
    for k, uses in SIZES[channel]:
        for count in rounds(channel, (k, uses)):
            options = {"channel": channel, "transmissions": count}
            baseline, ldpc = ldpc_needs(k, uses, out, **options)
            for design in designs:
                made = code(k, uses, design)
                link = BombeLink(
                    k, made.n, code=made, use_hybrid_sc=True, backend="numpy", **options
                )
                found[k, uses, design, count] = baseline - needs(link, out)
            print_row(
                f"{k} / {uses}" + "*" * ((k, uses) in FITTED),
                *(count, 2**ldpc.num_bits_per_symbol, baseline - 10 * math.log10(uses / k)),
                *(found[k, uses, design, count] for design in designs),
            )
    print()
    return found


def draw(found, path):
    from matplotlib.figure import Figure

    panels = [("awgn", design) for design in DESIGNS] + [("block-rayleigh", "unshaped")]
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    row = figure.subplots(1, len(panels), sharex=True, sharey=True)
    for ax, (channel, design) in zip(row, panels, strict=True):
        for size in SIZES[channel]:
            values = [
                found[channel][(*size, design, count)].value for count in rounds(channel, size)
            ]
            style = {"color": f"C{SIZES['awgn'].index(size)}", "marker": "o", "markersize": 4}
            ax.plot(rounds(channel, size), values, label="{} / {}".format(*size), **style)
        ax.axhline(0, color="black", linewidth=1)
        ax.set_title(f"{'AWGN' if channel == 'awgn' else 'Fading'}, {design}", fontsize=10)
        ax.set(xlabel="Transmissions", xticks=[1, 2, 3, 4])
        ax.grid(alpha=0.3)
    row[0].set_ylabel("Lead over 5G LDPC at BLER 0.1 (dB)")
    figure.legend(*row[0].get_legend_handles_labels(), title="k / uses", loc="outside right center")
    figure.savefig(path, dpi=110)


def main(out=None, figure=None):
    found = {channel: leads(channel, out) for channel in SIZES}
    if figure:
        draw(found, figure)


if __name__ == "__main__":
    main(*sys.argv[1:])

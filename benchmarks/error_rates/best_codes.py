"""How near ``BombeCode.best`` comes to the limit at BLER 1e-3, what earns the gain, and its price.

    python benchmarks/error_rates/best_codes.py [RESULTS.csv] [TABLE ...]

The tables are gaps, parts, baselines, protection and prices; the default is all.
The counts go to RESULTS.csv, and what that file already holds is not simulated again.
"""

import functools
import sys
import time

import numpy as np
from code_choices import print_row

from sionna_bombe import BombeCode, noise_variance, set_num_threads
from sionna_bombe.blocks import BombeEncoder, BombeReceiver, LatticeMapper
from sionna_bombe.links import (
    BombeLink,
    LDPC5GLink,
    MLCLink,
    Polar5GLink,
    ShapedLDPC5GLink,
    best_line_up,
)
from sionna_bombe.sim import limit_ebno_db, sweep

BLER, ERRORS = 1e-3, 200
PAPER = [(112, 64), (176, 64), (240, 64), (448, 256), (704, 256), (960, 256)]
MIDDLE = [(176, 64), (704, 256)]
OTHERS = [(64, 32), (192, 128)]
ODD = [(200, 100), (330, 100), (400, 200)]
# For each list, the gap in dB at which a grid starts: just above the waterfall's foot.
FIRST_GAP = {8: 0.3, 32: 0.15, 1024: 0.05}
WRONG_BLOCKS = 50
# With the bits of each QAM that plain LDPC tries. On AWGN the least is its best.
BASELINES = [
    ((176, 64), "awgn", BLER, [4]),
    ((176, 64), "rayleigh", 1e-2, [4, 6]),
    ((704, 256), "awgn", BLER, [4]),
]


@functools.cache
def best(k, uses, list_size, lattice=None, crc="best"):
    return BombeCode.best(k, uses, list_size, BLER, lattice, crc=crc, progress=False)


def link(code, list_size, channel="awgn"):
    kind = MLCLink if code.constellation.lattice == "Z" else BombeLink
    options = {"list_size": list_size, "use_hybrid_sc": True, "channel": channel}
    return kind(code.k, code.n, code=code, backend="numpy", **options)


def needs_on_grid(link, out, first_gap):
    """The Eb/N0, from steps of 0.1 dB up to the first below the target."""
    limit = limit_ebno_db(link.k, link.num_symbols, BLER)
    grid = np.round(limit + first_gap + 0.1 * np.arange(40), 2)
    rule = {"target_bler": BLER, "errors": ERRORS, "stop_at_target": True}
    return sweep(link, grid, out=out, progress=False, **rule)[0].required_ebno_db(BLER)


def gap(link, out, first_gap):
    """To the normal approximation."""
    return needs_on_grid(link, out, first_gap) - limit_ebno_db(link.k, link.num_symbols, BLER)


def best_gap(out, k, uses, list_size, lattice=None):
    first_gap = FIRST_GAP[list_size] + 0.2 * (lattice == "Z")
    first_gap += 0.15 * (list_size == 1024 and uses == 256) + 0.2 * ((k, uses) in ODD)
    return gap(link(best(k, uses, list_size, lattice), list_size), out, first_gap)


def sizes(list_size):
    return PAPER + OTHERS * (list_size <= 32) + ODD * (list_size == 8)


def lattices(size, list_size):
    """None is Bombe's own choice, and Z is MLC."""
    with_mlc = size in {8: PAPER, 32: MIDDLE}.get(list_size, ())
    return (None, "Z") if with_mlc else (None,)


def name(code):
    shaping = "" if code.systematic else f", shaping {code.shaping:g}"
    return f"{code.constellation.lattice}, r={code.constellation.r}{shaping}, {code.crc}"


def gaps(out):
    print_row("k/uses", "limit", "RCU", "sphere-packing", "list", "code", "gap", "MLC", "its gap")
    for list_size in FIRST_GAP:
        for size in sizes(list_size):
            limit, *bounds = (
                limit_ebno_db(*size, BLER, kind) for kind in ("normal", "rcu", "sphere-packing")
            )
            row = [f"{limit:.2f}", *(f"{bound - limit:+.2f}" for bound in bounds), list_size]
            for lattice in lattices(size, list_size):
                choice = (*size, list_size, lattice)
                row += [name(best(*choice)), best_gap(out, *choice)]
            print_row("{}/{}".format(*size), *row)


def parts(out):
    """With list 8: the lattice and shaping, each with and without the other, and binary codes."""
    print_row("k/uses", "scheme", "gap")
    for size in MIDDLE:
        for lattice in None, "Z":
            code = best(*size, 8, lattice)
            print_row("{}/{}".format(*size), name(code), best_gap(out, *size, 8, lattice))
            # Without shaping, r=4 is the better order at this rate.
            arguments = (code.k, 4 * code.num_symbols, code.constellation.lattice, 4, code.crc)
            plain = BombeCode(*arguments, BombeCode(*arguments).design_ebno_db + 0.3)
            print_row("", name(plain), gap(link(plain, 8), out, 0.9 if lattice else 0.4))
        for other in best_line_up([size], ["bicm", "5g-polar"], use_hybrid_sc=True, progress=False):
            print_row("", qam_name(other), gap(other, out, 1.2))


def qam_name(link):
    return f"{link.scheme}, {2**link.num_bits_per_symbol}-QAM"


def baselines(out):
    """The LDPC codes with 50 iterations. They are slow to simulate, and so get fewer errors."""
    print_row("k/uses", "channel", "BLER", "Bombe", "needs", "scheme", "needs", "Bombe's gain")
    for (k, uses), channel, bler, orders in BASELINES:
        rule = {"target_bler": bler, "errors": 100 if bler < 1e-2 else 400, "progress": False}
        if channel == "awgn":
            code = best(k, uses, 8, None)
            ours = needs_on_grid(link(code, 8), out, FIRST_GAP[8])
        else:
            code = BombeCode.best(k, uses, design_channel="any", progress=False)
            ours = sweep(link(code, 8, channel), out=out, **rule)[0].required_ebno_db(bler)
        options = {"num_iter": 50, "channel": channel}
        others = [LDPC5GLink(k, m * uses, num_bits_per_symbol=m, **options) for m in orders]
        for other in ShapedLDPC5GLink(k, 4 * uses, **options), *others:
            needs = sweep(other, out=out, **rule)[0].required_ebno_db(bler)
            row = (name(code), ours, qam_name(other), needs, needs - ours)
            print_row(f"{k}/{uses}", channel, bler, *row)


def protection(out):
    """What a longer CRC costs, and how many wrong blocks pass it near BLER 1e-2."""
    size, rule = MIDDLE[0], {"undetected": True, "progress": False, "seed": 2}
    print_row("scheme", "gap", "BLER", "block errors", "undetected", "their rate")
    polar = Polar5GLink(size[0], 4 * size[1], use_hybrid_sc=True)
    rows = [(qam_name(polar), polar, 1.2)]
    for crc, first_gap in ("best", 0.3), ("CRC11", 0.6), ("CRC12", 0.6):
        code = best(*size, 8, None) if crc == "best" else best(*size, 8, None, crc)
        rows.append((name(code), link(code, 8), first_gap))
    for title, each, first_gap in rows:
        rough = sweep(each, target_bler=1e-2, errors=400, progress=False)[0].required_ebno_db(1e-2)
        errors = 400 if each is rows[1][1] else 5000
        (curve,) = sweep(each, [round(rough.value, 2)], errors=errors, out=out, **rule)
        point = max(curve.points, key=lambda point: point.block_errors)
        counts = (point.bler, point.block_errors, point.undetected_errors, point.undetected_rate)
        print_row(title, gap(each, out, first_gap), *counts)


def price(code, list_size, ebno_db):
    """Of what is really sent and decoded at this Eb/N0, on one thread."""
    encode, modulate = BombeEncoder(code), LatticeMapper(code.constellation)
    receive = BombeReceiver(code, list_size, use_hybrid_sc=True, return_crc_status=True)
    rng, no = np.random.default_rng(0), noise_variance(ebno_db, code.k, code.num_symbols)
    payload = rng.integers(0, 2, (2**19 // code.num_symbols, code.k), dtype=np.uint8)
    start = time.process_time()
    x = modulate(encode(payload))
    sending, receiving, rounds, passed = time.process_time() - start, 0.0, 0, []
    while len(passed) < WRONG_BLOCKS:
        noise = rng.standard_normal((len(x), 2 * code.num_symbols), np.float32).view(np.complex64)
        y, start = x + np.float32(np.sqrt(no / 2)) * noise, time.process_time()
        bits, status = receive(y, no)
        receiving, rounds = receiving + time.process_time() - start, rounds + 1
        passed += status[(bits != payload).any(axis=1)].tolist()
    power = np.abs(x.astype(complex)) ** 2
    regular = [np.arange(code.k) // period % 2 == bit for period in (1, 8, 9999) for bit in (0, 1)]
    regular_power = np.mean(np.abs(modulate(encode(np.array(regular)))) ** 2, axis=1)
    return (
        f"{power.mean():.3f}",
        f"{regular_power.min():.2f} to {regular_power.max():.2f}",
        f"{code.papr_db:.1f}",
        f"{10 * np.log10(np.quantile(power, 0.999)):.1f}",
        f"{np.mean(passed):.0%}",
        f"{1e6 * sending / len(x):.0f}",
        f"{1e6 * receiving / rounds / len(x):.0f}",
    )


def prices(out):
    heads = "energy", "regular", "peak dB", "99.9% dB", "wrong that pass", "send µs", "receive µs"
    print_row("k/uses", "list", "code", *heads)
    for list_size in FIRST_GAP:
        for size in MIDDLE:
            for lattice in (None, "Z") if list_size == 8 else (None,):
                ebno_db = (
                    limit_ebno_db(*size, BLER) + best_gap(out, *size, list_size, lattice).value
                )
                code = best(*size, list_size, lattice)
                cells = price(code, list_size, ebno_db)
                print_row("{}/{}".format(*size), list_size, name(code), *cells)
    for size in MIDDLE:
        code = BombeCode(size[0], 4 * size[1])
        ebno_db = limit_ebno_db(*size, BLER) + gap(link(code, 8), out, 0.8).value
        print_row("{}/{}".format(*size), 8, name(code), *price(code, 8, ebno_db))


def main(out=None, *tables):
    set_num_threads(1)
    for table in (gaps, parts, baselines, protection, prices):
        if table.__name__ in tables or not tables:
            table(out)
            print()


if __name__ == "__main__":
    main(*sys.argv[1:])

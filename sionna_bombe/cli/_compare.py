"""``sionna-bombe compare``: sweeps the line-up, and prints and plots its curves."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import sionna_bombe

from .. import links, sim
from .._input import known_name
from . import _channels, _values
from ._options import (
    AXIS,
    CODES,
    LATTICE,
    LIMIT,
    METRIC,
    OUTPUT,
    SHAPING,
    SWEEP,
    SYMBOLS,
    decoder_values,
    shown,
    with_decoder_options,
)
from ._output import check_outputs, print_table, say, spinner


def _make_links(
    *arguments: Any, threads: int | None, best: bool, **options: Any
) -> Iterator[links.Link]:
    """Runs when the sweep asks for the links, which is after it has checked its arguments."""
    if threads is not None:
        sionna_bombe.set_num_threads(threads)
    skipped: list[str] = []
    if best:
        made = links.best_line_up(*arguments, on_skip=skipped.append, **options)
    else:
        with spinner("Designing the codes"):
            made = links.line_up(*arguments, on_skip=skipped.append, **options)
    for line in skipped:
        say(line)
    yield from made


@with_decoder_options
def compare(
    n: Annotated[str | None, CODES.option("--n", "N", "Codeword bits.")] = None,
    k: Annotated[str | None, CODES.option("--k", "K", "Payload bits, without the CRC.")] = None,
    rate: Annotated[
        str | None, CODES.option("--rate", "K/N", "In place of --k, as 11/16 or 0.5.")
    ] = None,
    symbols: Annotated[str | None, CODES.option("--symbols", "N", SYMBOLS)] = None,
    best: Annotated[bool, CODES.switch("--best", "Every scheme at its own best settings.")] = False,
    schemes: Annotated[str, CODES.option("--schemes", "NAMES", "What to compare.")] = ",".join(
        links.SCHEMES
    ),
    lattice: Annotated[str | None, CODES.option("--lattice", "NAME", LATTICE, "D4")] = None,
    r: Annotated[
        str | None, CODES.option("--r", "ORDER", "2, 4, 8, 16 stand beside 4- to 256-QAM.", "4")
    ] = None,
    crc: Annotated[
        str | None,
        CODES.option("--crc", "CHECK", "CRC6, CRC11, ..., a polynomial or none.", "auto"),
    ] = None,
    level_bits: Annotated[
        str | None,
        CODES.option("--level-bits", "BITS", "Label bits in one level's symbol.", "by lattice"),
    ] = None,
    shaping: Annotated[str | None, CODES.option("--shaping", "NU", SHAPING, "none")] = None,
    design_ebno: Annotated[
        float | None,
        CODES.option("--design-ebno", "DB", "The Eb/N0 to design for.", "each code's own"),
    ] = None,
    design_channel: Annotated[
        str | None,
        CODES.option("--design-channel", "NAME", _channels.DESIGN_CHANNEL, "that of --channel"),
    ] = None,
    code: Annotated[Path | None, CODES.option("--code", "FILE", "A saved code, for Bombe.")] = None,
    channel: Annotated[str, SWEEP.option("--channel", "NAME", _channels.CHANNEL)] = "awgn",
    ebno: Annotated[
        str | None, SWEEP.option("--ebno", "DB", "As 4:7:0.5 or 5,5.5.", "find the waterfall")
    ] = None,
    esno: Annotated[
        str | None, SWEEP.option("--esno", "DB", "In place of --ebno, as Es/N0.")
    ] = None,
    stop_at_target: Annotated[
        bool, SWEEP.switch("--stop-at-target", "End the grid once it is below the target.")
    ] = False,
    target_bler: Annotated[
        float, SWEEP.option("--target-bler", "BLER", "Where to compare.")
    ] = 1e-2,
    errors: Annotated[int, SWEEP.option("--errors", "N", "Block errors that end a point.")] = 100,
    max_blocks: Annotated[
        float | None,
        SWEEP.option("--max-blocks", "N", "Blocks that end a point.", "10 x errors / target"),
    ] = None,
    seed: Annotated[int, SWEEP.option("--seed", "N", "Other seeds add to the same file.")] = 1,
    backend: Annotated[
        str, SWEEP.option("--backend", "NAME", "auto, numpy, tf or torch.")
    ] = "auto",
    threads: Annotated[
        int | None, SWEEP.option("--threads", "T", "Local threads.", "all cores")
    ] = None,
    scheduler: Annotated[
        str | None, SWEEP.option("--scheduler", "ADDRESS", "A Dask scheduler, or its file.")
    ] = None,
    out: Annotated[Path, OUTPUT.option("--out", "FILE", "Counts; resumed.")] = Path("results.csv"),
    plot: Annotated[Path, OUTPUT.option("--plot", "FILE", ".png, .pdf or .svg.")] = Path(
        "curves.png"
    ),
    axis: Annotated[str | None, OUTPUT.option("--axis", "NAME", AXIS, "that of the grid")] = None,
    limit: Annotated[str, OUTPUT.option("--limit", "KIND", LIMIT)] = "normal",
    metric: Annotated[str, OUTPUT.option("--metric", "NAME", METRIC)] = "both",
    **decoding: Any,
) -> None:
    """Measure the Eb/N0 that each scheme needs, and Bombe's gain."""
    if ebno is not None and esno is not None:
        raise ValueError("--ebno and --esno are two grids; give one of them")
    grid = None if ebno is None else _values.ebno_grid(ebno, sim.MAX_POINTS)
    esno_grid = None if esno is None else _values.ebno_grid(esno, sim.MAX_POINTS, "--esno")
    view, metric = shown(axis or ("ebno" if esno is None else "esno"), limit, metric)
    check_outputs({"--plot": plot}, [out])
    options: dict[str, Any] = decoder_values(decoding)
    settings = {"r": r, "crc": crc, "level_bits": level_bits, "shaping": shaping}
    if best:
        _values.refuse_beside("--best chooses", **settings, design_ebno=design_ebno, code=code)
        sizes = _values.symbol_sizes(n, k, rate, symbols)
        options |= {"target_bler": target_bler, "lattice": lattice and _values.lattices(lattice)}
    elif code is None:
        sizes = _values.symbol_sizes(n, k, rate, symbols) if symbols else _values.sizes(n, k, rate)
        options |= {
            "in_symbols": bool(symbols),
            "design_ebno_db": design_ebno,
            "shaping": shaping and _values.shapings(shaping),
            "r": _values.orders("4" if r is None else r),
            "crc": _values.words("--crc", "auto" if crc is None else crc),
            "lattice": _values.lattices("D4" if lattice is None else lattice),
            "level_bits": level_bits and _values.integers("--level-bits", level_bits),
        }
    else:
        saved = sionna_bombe.BombeCode.load(code)
        sizes = [(saved.k, saved.n)]
        options |= {"code": saved, "design_ebno_db": design_ebno}
        given = {"n": (n, saved.n), "k": (k, saved.k), "symbols": (symbols, saved.num_symbols)}
        others = {name: text for name, (text, own) in given.items() if text != str(own)}
        reason = f"--code {code} already fixes"
        _values.refuse_beside(reason, **others, rate=rate, lattice=lattice, **settings)
    lineup = _make_links(
        sizes,
        _values.names("--schemes", schemes, list(links.SCHEMES)),
        threads=threads,
        channel=_channels.channels(channel),
        design_channel=design_channel and _channels.design_channels(design_channel),
        best=best,
        backend=known_name("--backend", backend, ("auto", "numpy", "tf", "torch")),
        **options,
    )
    try:
        results = sim.sweep(
            lineup,
            grid,
            target_bler=target_bler,
            errors=errors,
            max_blocks=max_blocks,
            seed=seed,
            out=out,
            threads=threads,
            scheduler=scheduler,
            stop_at_target=stop_at_target,
            esno_db=esno_grid,
        )
    except KeyboardInterrupt:
        say(f"interrupted; the same command goes on from {out}")
        # A normal exit would wait for the chunks under way, which nobody will record.
        os._exit(130)
    print_table(results.table(target_bler, points=bool(grid or esno_grid), **view))
    # The results know a saved code by its fingerprint, which does not tell what it was made for.
    if code is not None and {curve.channel for curve in results} != {saved.design_channel}:
        made_for = saved.design_channel.replace("samples", "samples of a channel")
        print_table(f"Bombe is the code in {code}, which was designed for {made_for}.")
    results.plot(plot, metric=metric, **view)
    say(f"the counts are in {out} and the plot in {plot}")

"""The ``sionna-bombe`` command."""

import logging
import os
import platform
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from typer import Argument, Option

import sionna_bombe

from . import _options, sim
from ._arguments import known_name
from .blocks._list_size import check_list_size
from .sim._checks import whole
from .sim._ledger import SCHEMES
from .sim._lineup import Lineup
from .sim._sweep import MAX_POINTS, Plan

_PACKAGES = ("numpy", "scipy", "matplotlib", "sionna", "tensorflow", "keras", "torch", "dask")
_CODE, _SWEEP, _OUTPUT = "Codes (lists with commas give every combination)", "Sweep", "Output"
_LATTICE = 'Z, A2, D4, E8, ..., or a basis, as "1 0; 0.5 0.866".'

_app = typer.Typer(
    help="Compare Bombe codes with polar and LDPC codes on QAM.",
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(panel: str | None, metavar: str | None, text: str, default: str = "") -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=default or True)


def _say(message: object, *_: object) -> None:
    print("sionna-bombe:", " ".join(str(message).split()), file=sys.stderr, flush=True)


def _print_table(table: str) -> None:
    """A reader that has seen enough, as ``head`` does, must not cost the files still to write."""
    try:
        print(table, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _check_plot(path: Path | None, others: Sequence[Path]) -> None:
    from .sim._plot import check_path

    if path is not None:
        check_path(path)
        if path.resolve() in [other.resolve() for other in others]:
            raise ValueError(f"--plot {path} would overwrite the results; choose another name")


def _make_links(lineup: Lineup) -> Iterator[Any]:
    """Runs when the sweep asks for the links, which is after it has checked the results file."""
    skipped: list[str] = []
    with Console(stderr=True).status("Designing the codes"):
        links = lineup.links(skipped.append)
    for line in skipped:
        _say(line)
    yield from links


@_app.command()
def compare(
    n: Annotated[str | None, _option(_CODE, "N", "Codeword bits.")] = None,
    k: Annotated[str | None, _option(_CODE, "K", "Payload bits, without the CRC.")] = None,
    rate: Annotated[str | None, _option(_CODE, "K/N", "In place of --k, as 11/16 or 0.5.")] = None,
    schemes: Annotated[str, _option(_CODE, "NAMES", "What to compare.")] = ",".join(SCHEMES),
    lattice: Annotated[str | None, _option(_CODE, "NAME", _LATTICE, "D4")] = None,
    r: Annotated[
        str | None, _option(_CODE, "ORDER", "2, 4, 8, 16 stand beside 4- to 256-QAM.", "4")
    ] = None,
    crc: Annotated[
        str | None, _option(_CODE, "CHECK", "CRC6, CRC11, ..., a polynomial or none.", "auto")
    ] = None,
    level_bits: Annotated[
        str | None, _option(_CODE, "BITS", "Label bits in one level's symbol.", "by lattice")
    ] = None,
    list_size: Annotated[str, _option(_CODE, "L", "Paths of every list decoder.")] = "8",
    hybrid: Annotated[
        bool, Option("--hybrid", help="Try SC before the list: faster.", rich_help_panel=_CODE)
    ] = False,
    design_ebno: Annotated[
        float | None, _option(_CODE, "DB", "The Eb/N0 to design for.", "each code's own")
    ] = None,
    ldpc_iterations: Annotated[int, _option(_CODE, "N", "Of the 5G LDPC decoder.")] = 20,
    code: Annotated[Path | None, _option(_CODE, "FILE", "A saved code, for Bombe.")] = None,
    ebno: Annotated[
        str | None, _option(_SWEEP, "DB", "As 4:7:0.5 or 5,5.5.", "find the waterfall")
    ] = None,
    target_bler: Annotated[float, _option(_SWEEP, "BLER", "Where to compare.")] = 1e-2,
    errors: Annotated[int, _option(_SWEEP, "N", "Block errors that end a point.")] = 100,
    max_blocks: Annotated[
        float | None, _option(_SWEEP, "N", "Blocks that end a point.", "10 x errors / target")
    ] = None,
    seed: Annotated[int, _option(_SWEEP, "N", "Other seeds add to the same file.")] = 1,
    backend: Annotated[str, _option(_SWEEP, "NAME", "auto, numpy, tf or torch.")] = "auto",
    threads: Annotated[int | None, _option(_SWEEP, "T", "Local threads.", "all cores")] = None,
    scheduler: Annotated[str | None, _option(_SWEEP, "ADDRESS", "A Dask scheduler.")] = None,
    out: Annotated[Path, _option(_OUTPUT, "FILE", "Counts; resumed.")] = Path("results.csv"),
    plot: Annotated[Path, _option(_OUTPUT, "FILE", ".png, .pdf or .svg.")] = Path("curves.png"),
) -> None:
    """Measure the Eb/N0 that each scheme needs, and Bombe's gain."""
    grid = None if ebno is None else _options.ebno_grid(ebno, MAX_POINTS)
    plan = Plan.checked(grid, target_bler, errors, max_blocks, seed, threads)
    _check_plot(plot, [out])
    saved = None if code is None else sionna_bombe.BombeCode.load(code)
    if saved is None:
        sizes = _options.sizes(n, k, rate)
        orders = _options.orders("4" if r is None else r)
        crcs = _options.words("--crc", "auto" if crc is None else crc)
    else:
        fixed = {"n": n, "k": k, "rate": rate, "lattice": lattice, "r": r, "crc": crc}
        for name, value in (fixed | {"level-bits": level_bits}).items():
            if value is not None and value != str({"n": saved.n, "k": saved.k}.get(name)):
                raise ValueError(f"--code {code} already fixes what --{name} sets; leave one out")
        sizes, orders, crcs = [(saved.k, saved.n)], [saved.constellation.r], [saved._crc.name]
    lineup = Lineup(
        sizes=sizes,
        schemes=_options.names("--schemes", schemes, SCHEMES),
        lattices=_options.lattices("D4" if lattice is None else lattice),
        orders=orders,
        crcs=crcs,
        list_sizes=list(map(check_list_size, _options.integers("--list-size", list_size))),
        level_bits=[None] if level_bits is None else _options.integers("--level-bits", level_bits),
        hybrid=hybrid,
        design_ebno_db=design_ebno,
        ldpc_iterations=whole("--ldpc-iterations", ldpc_iterations, 1, 10_000),
        backend=known_name("--backend", backend, ("auto", "numpy", "tf", "torch")),
        code=saved,
    )
    if threads is not None:
        sionna_bombe.set_num_threads(threads)
    try:
        results = sim.sweep(
            _make_links(lineup),
            grid,
            target_bler=target_bler,
            errors=errors,
            max_blocks=plan.max_blocks,
            seed=seed,
            out=out,
            threads=threads,
            scheduler=scheduler,
        )
    except KeyboardInterrupt:
        _say(f"interrupted; the same command goes on from {out}")
        # A normal exit would wait for the chunks under way, which nobody will record.
        os._exit(130)
    _print_table(results.table(target_bler, points=grid is not None))
    results.plot(plot)
    _say(f"the counts are in {out} and the plot in {plot}")


@_app.command()
def report(
    files: Annotated[list[Path], Argument(help="Results files.", metavar="FILE...")],
    target_bler: Annotated[float, _option(None, "BLER", "Where to compare.")] = 1e-2,
    points: Annotated[bool, Option(help="List every point before the comparison.")] = True,
    plot: Annotated[Path | None, _option(None, "FILE", "Draw the curves here.")] = None,
    out: Annotated[Path | None, _option(None, "FILE", "Save the merged counts, compactly.")] = None,
) -> None:
    """Merge stored results, and print and plot them with confidence intervals."""
    if plot is not None:
        _check_plot(plot, files if out is None else [*files, out])
    results = sim.read_results(*files)
    if not results:
        raise ValueError(f"there are no results in {', '.join(map(str, files))}")
    _print_table(results.table(target_bler, points=points))
    if out is not None:
        results.save(out)
    if plot is not None:
        results.plot(plot)


@_app.command()
def design(
    n: Annotated[str, _option(None, "N", "Codeword bits.")],
    k: Annotated[str | None, _option(None, "K", "Payload bits, without the CRC.")] = None,
    rate: Annotated[str | None, _option(None, "K/N", "In place of --k, as 11/16 or 0.5.")] = None,
    lattice: Annotated[str, _option(None, "NAME", _LATTICE)] = "D4",
    r: Annotated[int, _option(None, "ORDER", "2, 4, 8, 16 stand beside 4- to 256-QAM.")] = 4,
    crc: Annotated[str, _option(None, "CHECK", "CRC6, CRC11, ..., a polynomial or none.")] = "auto",
    level_bits: Annotated[
        int | None, _option(None, "BITS", "Label bits in one level's symbol.", "by lattice")
    ] = None,
    design_ebno: Annotated[
        float | None, _option(None, "DB", "The Eb/N0 to design for.", "the operating point")
    ] = None,
    design_channel: Annotated[str, _option(None, "NAME", "awgn or rayleigh.")] = "awgn",
    out: Annotated[Path | None, _option(None, "FILE", "Save the code here, as JSON.")] = None,
) -> None:
    """Design one Bombe code, describe it and save it."""
    sizes, lattices = _options.sizes(n, k, rate), _options.lattices(lattice)
    if len(sizes) * len(lattices) > 1:
        raise ValueError("design makes one code; give each option one value")
    code = sionna_bombe.BombeCode(
        *sizes[0], lattices[0], r, crc, design_ebno, level_bits, design_channel=design_channel
    )
    if out is not None:
        code.save(out)
    _print_facts(
        {
            "code": f"n={code.n}, k={code.k}, {code.num_symbols} channel uses",
            "constellation": f"{code.constellation.lattice}, r={r}, {code.level_bits} bits a level",
            "CRC": code._crc.name,
            "designed at": f"{code.design_ebno_db:.2f} dB, {code.design_channel}",
            "level rates": " ".join(f"{share:.3f}" for share in code.level_rates),
            "fingerprint": code._fingerprint,
            "saved in": out or "no file; give --out",
        }
    )


@_app.command()
def info() -> None:
    """Print the versions, instruction set and threads that a bug report needs."""
    facts: dict[str, object] = {
        "sionna-bombe": sionna_bombe.__version__,
        "instruction set": sionna_bombe.simd_level(),
        "threads": sionna_bombe.get_num_threads(),
        "python": platform.python_version(),
        "platform": platform.platform(),
    }
    _print_facts(facts | {name: _version(name) for name in _PACKAGES})


def _version(package: str) -> str:
    for name in (package, f"{package}-no-rt", f"{package}-cpu"):
        for distribution in metadata.distributions(name=name):
            return distribution.version
    return "not installed"


def _print_facts(facts: dict[str, object]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {value}")


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Warnings take one line. Libraries do not log, as Dask does, what they then also raise."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    logging.disable(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _say  # type: ignore[assignment]
            yield
    finally:
        logging.disable(logging.NOTSET)


def main(args: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status. A mistake gets one line and status 2."""
    args = list(sys.argv[1:] if args is None else args) or ["--help"]
    try:
        with _plain_messages():
            command = typer.main.get_command(_app)
            return command.main(args, "sionna-bombe", standalone_mode=False) or 0
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, ImportError) as error:
        _say(error)
    except Exception as error:
        # Typer's usage errors: their class has moved between releases.
        if not hasattr(error, "format_message"):
            raise
        _say(f"{error.format_message().rstrip('.')}; see --help")
    return 2

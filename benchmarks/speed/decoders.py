"""The table of docs/results/performance.md: decoders and links at n=1024, k=704, BLER near 1e-3.

    python benchmarks/speed/decoders.py --sionna-2 PYTHON --aff3ct PROGRAM

Run it with Sionna 1.2 installed. With --against, it also gives the ratios to another checkout, to
judge a change by. All times are CPU times on one thread. It takes about four minutes.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from aff3ct import Aff3ct

import sionna_bombe

ONE_THREAD = dict.fromkeys(
    [
        *("SIONNA_BOMBE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
        *("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"),
    ],
    "1",
)
SIMD_NAMES = {"avx2": "AVX2", "avx512": "AVX-512", "generic": "generic"}


class Row(NamedTuple):
    title: str
    job: str
    options: dict[str, Any]
    yardstick: str | None = None  # the job of Sionna's that it is set against
    peer: str | None = None  # and the decoder of AFF3CT's

    @property
    def in_generic(self) -> bool:
        """The slowest instruction set gets only the decoders, to save time."""
        return self.job not in ("link", "transport_block") and not self.options.get("xla")


ROWS = [
    Row("`BombeReceiver`, list 8", "receiver", {}, "sionnas_polar", "SCL"),
    Row("the same in Keras under XLA", "receiver", {"xla": True}, "sionnas_polar"),
    Row("`BombeReceiver`, hybrid", "receiver", {"hybrid": True}, "sionnas_polar", "ASCL"),
    Row("`BombeReceiver`, list 1024", "receiver", {"list_size": 1024}),
    Row("`BombeReceiver`, hybrid, shaped with r=8", "shaped_receiver", {}),
    Row("`BombeTBEncoder`, 32,776 bits", "transport_block", {"receives": False}),
    Row("`BombeTBReceiver`, 32,776 bits", "transport_block", {"receives": True}),
    Row('`Polar5GDecoder`, "SCL"', "polar", {"dec_type": "SCL"}, "sionnas_polar", "SCL"),
    Row('`Polar5GDecoder`, "hybSCL"', "polar", {"dec_type": "hybSCL"}, "sionnas_polar", "ASCL"),
    Row("`LDPC5GDecoder`", "ldpc", {}, "sionnas_ldpc"),
    Row("the same in Keras under XLA", "ldpc", {"xla": True}, "sionnas_ldpc"),
    Row("`LDPC5GDecoder`, all 20 iterations", "ldpc", {"early_stop": False}, "sionnas_ldpc"),
    Row("`LDPC5GDecoder`, layered", "ldpc", {"cn_schedule": "layered"}),
    Row(
        "`LDPC5GDecoder`, layered offset min-sum on BPSK",
        "ldpc",
        {"link": "ldpc-bpsk", "cn_schedule": "layered", "cn_update": "offset-minsum"},
        peer="LDPC",
    ),
    *(
        Row(f"sweep of `{scheme}`", "link", {"scheme": scheme})
        for scheme in ("bombe", "mlc", "bicm", "5g-polar", "5g-ldpc")
    ),
]
# The batch for each of Sionna's decoders: the quickest of those that were tried.
YARDSTICKS = {
    "Sionna 1.2": {"sionnas_polar": 20, "sionnas_ldpc": 32},
    "Sionna 2": {"sionnas_polar": 128, "sionnas_ldpc": 64},
}


class Worker:
    """A process of decoder_jobs.py, on one checkout and instruction set."""

    def __init__(self, python: str, checkout: Path, simd: str) -> None:
        settings = {"PYTHONPATH": str(checkout.resolve()), "SIONNA_BOMBE_SIMD": simd}
        self.process = subprocess.Popen(
            [python, Path(__file__).with_name("decoder_jobs.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **ONE_THREAD, **settings, "TF_CPP_MIN_LOG_LEVEL": "3"},
            text=True,
        )

    def run(self, job: str, options: dict[str, Any]) -> tuple[float, float]:
        """Blocks a second, and the seconds that the job took."""
        print(json.dumps([job, options]), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            sys.exit(f"the job {job} {options} failed; its error is above")
        blocks, seconds = json.loads(answer)
        return blocks / seconds, seconds


Task = tuple[
    Any, Worker | Aff3ct, str, dict[str, Any]
]  # the key of its figure, and what to run where


def tasks(
    ours: dict[str, Worker],
    other: dict[str, Worker],
    sionnas: dict[str, Worker],
    aff3ct: Aff3ct | None,
):
    """Those that are compared with each other come one after the other."""
    for number, row in enumerate(ROWS):
        for simd, worker in ours.items():
            if simd == "generic" and len(ours) > 1 and not row.in_generic:
                continue
            yield (number, simd), worker, row.job, row.options
            if simd in other and not row.options.get("xla"):
                yield (number, simd, "other"), other[simd], row.job, row.options
        if aff3ct and row.peer:
            yield (row.peer, "AFF3CT"), aff3ct, row.peer, {}
    for name, worker in sionnas.items():
        for job, batch in YARDSTICKS[name].items():
            yield (job, name), worker, job, {"batch": batch}


def best_rates(tasks: list[Task], rounds: int, budget: float) -> dict[Any, float]:
    """Each task's best round. Its later rounds take about ``budget`` seconds, spread over all."""
    best: dict[Any, float] = defaultdict(float)
    spent = [0.0] * len(tasks)
    for turn in range(rounds + 1):
        for number, (key, worker, job, options) in enumerate(tasks):
            if spent[number] <= budget * turn / rounds:
                rate, seconds = worker.run(job, options)
                best[key] = max(best[key], rate)
                spent[number] += seconds if turn else 0  # the first also compiles
        print(f"round {turn} of {rounds}", file=sys.stderr)
    return best


def figure(value: float | None) -> str:
    """Three digits."""
    if value is None:
        return ""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{value:.2f}"


def table(rates: dict[Any, float], simds: list[str], compared: list[str], peers: list[str]):
    def cell(number: int, simd: str, yardstick: Any) -> str:
        return figure(rates[number, simd] / rates[yardstick]) if yardstick in rates else ""

    header = [
        "",
        *(f"blocks/s, {SIMD_NAMES[simd]}" for simd in simds),
        *(f"over the other checkout, {SIMD_NAMES[simd]}" for simd in compared),
        *(f"over {name}, {SIMD_NAMES[simds[0]]}" for name in peers),
    ]
    lines = [header, ["---"] * len(header)]
    for number, row in enumerate(ROWS):
        lines.append([row.title, *(figure(rates.get((number, simd))) for simd in simds)])
        lines[-1] += [cell(number, simd, (number, simd, "other")) for simd in compared]
        for name in peers:
            job = row.peer if name == "AFF3CT" else row.yardstick
            lines[-1].append(cell(number, simds[0], (job, name)))
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", type=Path, help="another checkout, with its core built")
    parser.add_argument("--sionna-2", metavar="PYTHON", help="a Python that has Sionna 2")
    parser.add_argument("--aff3ct", metavar="PROGRAM", help="the simulator of AFF3CT 3.0.2")
    parser.add_argument("--seconds", type=float, default=2, help="for each figure (default: 2)")
    args = parser.parse_args()
    if args.against and not any(args.against.glob("sionna_bombe/_core/*.so")):
        parser.error(f"{args.against} has no core; run `python setup.py build_ext -i` there")
    here = Path(sionna_bombe.__file__).parents[1]
    simds = [simd for simd in SIMD_NAMES if simd in sionna_bombe.simd_levels()]
    ours = {simd: Worker(sys.executable, here, simd) for simd in simds}
    compared = (simds[:-1] or simds) if args.against else []
    other = {simd: Worker(sys.executable, args.against, simd) for simd in compared}
    sionnas = {"Sionna 1.2": ours[simds[0]]}
    if args.sionna_2:
        sionnas["Sionna 2"] = Worker(args.sionna_2, here, simds[0])
    with contextlib.ExitStack() as stack:
        for worker in {*ours.values(), *other.values(), *sionnas.values()}:
            stack.enter_context(worker.process)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        aff3ct = Aff3ct(args.aff3ct, folder) if args.aff3ct else None
        rates = best_rates(list(tasks(ours, other, sionnas, aff3ct)), 16, args.seconds)
    print(table(rates, simds, compared, [*sionnas, *["AFF3CT"] * bool(aff3ct)]), end="\n\n")
    if aff3ct:
        speeds = (f"{figure(rates[job, 'AFF3CT'])} ({job})" for job in ("SCL", "ASCL", "LDPC"))
        print(f"AFF3CT decodes {', '.join(speeds)} blocks a second.")
    for name in sionnas:
        polar, ldpc = (figure(rates[job, name]) for job in YARDSTICKS[name])
        print(f"{name} decodes {polar} polar blocks a second, and {ldpc} LDPC blocks.")


if __name__ == "__main__":
    main()

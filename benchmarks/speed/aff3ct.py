"""Times the decoders of AFF3CT's simulator on the 5G codes of decoder_jobs.py, over BPSK."""

import re
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from decoder_jobs import EBNO_DB, K, N, sionna

CRC_LENGTH = 11
# Its times are those of the clock on the wall, so it must have a core to itself.
COMMON = f"-N {N} --sim-stats --sim-threads 1 --ter-freq 0 --mnt-max-fe 1000000 --chn-implem FAST"
POLAR = (
    f"-C POLAR -K {K + CRC_LENGTH} --crc-poly 0x621 --crc-size {CRC_LENGTH} --crc-implem FAST "
    "--dec-implem FAST --dec-simd INTRA -L 8 --enc-fb-gen-method FILE"
)
# Sixteen-bit LLRs have two fractional bits, so this offset is 0.5.
LDPC = (
    f"-C LDPC -K {K} --enc-type LDPC_H --dec-type BP_HORIZONTAL_LAYERED --dec-simd INTER "
    "--dec-implem OMS --dec-off 2 -i 20"
)


def polar_ranking() -> str:
    """All positions from the best on, with those of Sionna's code first."""
    frozen = np.asarray(sionna("fec.polar").Polar5GEncoder(K, N).frozen_pos)
    order = [*np.setdiff1d(np.arange(N), frozen), *frozen]
    return f"{N}\nawgn\n*\n{' '.join(map(str, order))}\n"


def base_graph() -> str:
    """The shifts of the rows that are sent, and then which columns are."""
    encoder = sionna("fec.ldpc").LDPC5GEncoder(K, N)
    z, columns = int(encoder.z), N // int(encoder.z) + 2
    shifts = np.full((columns - K // z, columns), -1)
    rows, variables = encoder.pcm[: len(shifts) * z : z].nonzero()
    shifts[rows, variables // z] = variables % z
    lines = [[columns, len(shifts), z], *shifts, [0, 0, *[1] * (columns - 2)]]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


class Aff3ct:
    """Runs as a Worker of decoders.py does. It keeps the codes' files in ``folder``."""

    def __init__(self, program: str, folder: Path) -> None:
        self._program, self._ranking, self._graph = program, folder / "5g.pc", folder / "5g.qc"
        self._ranking.write_text(polar_ranking())
        self._graph.write_text(base_graph())

    def run(self, job: str, options: dict[str, Any]) -> tuple[float, float]:
        """The blocks a second of the quicker of its two precisions, and the seconds taken."""
        start = time.perf_counter()
        rate = max(self._rate(job, bits) for bits in ((16,) if job == "LDPC" else (16, 32)))
        return rate, time.perf_counter() - start

    def _rate(self, decoder: str, bits: int) -> float:
        blocks, lanes = 1024 if decoder == "SCL" else 8192, 32 if decoder == "LDPC" else 1
        if decoder == "LDPC":
            code, ebno_db = [*LDPC.split(), "--dec-h-path", self._graph], EBNO_DB["ldpc-bpsk"]
        else:
            code = [*POLAR.split(), "--dec-type", decoder, "--enc-fb-awgn-path", self._ranking]
            ebno_db = EBNO_DB["polar-bpsk"]
        run = f"-m {ebno_db} -M {ebno_db} -p {bits} -n {blocks} -F {lanes} {COMMON}".split()
        report = subprocess.run(
            [self._program, *code, *run], capture_output=True, text=True, check=True
        ).stdout
        rows = re.sub(r"\x1b\[[0-9;]*m", "", report).replace("||", "|").splitlines()
        counts = next(row for row in rows if "|" in row and not row.startswith("#")).split("|")
        if int(counts[4]) > blocks / 100:
            raise RuntimeError(f"AFF3CT's {decoder} loses {int(counts[4])} of {blocks} blocks")
        microseconds = float(next(row for row in rows if "decode_siho" in row).split("|")[9])
        return 1e6 * lanes / microseconds

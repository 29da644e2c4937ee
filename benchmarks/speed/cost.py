"""The instructions and the memory that a block costs the Bombe receiver and the LDPC decoder.

    python benchmarks/speed/cost.py

Valgrind counts the instructions, so the result does not depend on the processor's speed or load.
It needs Sionna 1 or 2, Valgrind, glibc 2.33 and a processor with AVX2.
"""

import ctypes
import os
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sionna_bombe import noise_variance, set_num_threads

SIZES = [(176, 64), (704, 256)]
BLOCKS = 256
LAYERED = {"cn_update": "offset-minsum", "cn_schedule": "layered", "num_iter": 25}


def needed_ebno_db(link):
    from sionna_bombe.sim import sweep

    (curve,) = sweep(link, target_bler=1e-2, errors=50, max_blocks=5000, progress=False)
    return curve.required_ebno_db(1e-2).value


def bombe_cases(k, uses):
    """Each is a name, an Eb/N0, a block, its inputs, and for LDPC its edge updates."""
    from timing import noisy_blocks

    from sionna_bombe.blocks import BombeReceiver
    from sionna_bombe.links import BombeLink

    for name, n, options in [
        ("Bombe", 4 * uses, {}),
        ("Bombe for any channel", 4 * uses, {"design_channel": "any"}),
        ("shaped Bombe", 6 * uses, {"r": 8, "shaping": "auto"}),
    ]:
        link = BombeLink(k, n, use_hybrid_sc=True, backend="numpy", **options)
        ebno_db = needed_ebno_db(link)
        inputs = noisy_blocks(link.code, ebno_db, BLOCKS)[1:]
        for kind, hybrid in ("list 8", False), ("hybrid", True):
            block = BombeReceiver(link.code, 8, use_hybrid_sc=hybrid)
            yield f"{name}, {kind}", ebno_db, block, inputs, ""


def ldpc_cases(k, uses):
    from sionna.phy import channel, config, fec, mapping

    from sionna_bombe.blocks import LDPC5GDecoder
    from sionna_bombe.links import LDPC5GLink

    config.seed, encoder = 1, fec.ldpc.LDPC5GEncoder(k, 4 * uses, 4)
    x = mapping.Mapper("qam", 4)(encoder(mapping.BinarySource()([BLOCKS, k])))
    for name, options in ("sum-product", {"num_iter": 50}), ("layered offset min-sum", LAYERED):
        ebno_db = needed_ebno_db(LDPC5GLink(k, 4 * uses, **options))
        no = noise_variance(ebno_db, k, uses)
        llr = np.asarray(mapping.Demapper("app", "qam", 4)(channel.AWGN()(x, no), no))
        probe = LDPC5GDecoder(encoder, **options, return_status=True)
        going_on = [1 - probe(llr, num_iter=i)[1].mean() for i in range(1, options["num_iter"])]
        updates = f"{probe.num_edges * (1 + sum(going_on)):,.0f}"
        yield f"5G LDPC, {name}", ebno_db, LDPC5GDecoder(encoder, **options), (llr,), updates


class MallocInfo(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def allocated_bytes():
    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = MallocInfo
    counts = mallinfo2().counts
    return counts[4] + counts[7]  # in mappings of their own, and on the heap


def working_bytes(block, inputs):
    """What a block allocates in its first call and keeps. A copy has filled the shared caches."""
    pickle.loads(pickle.dumps(block))(*inputs)
    before = allocated_bytes()
    block(*inputs)
    return allocated_bytes() - before


def run_in_children(path):
    """Valgrind reports each child's total, so one that exits at once is the other's zero."""
    for block, inputs in pickle.loads(Path(path).read_bytes()):
        block(inputs[0][:1], *inputs[1:])
        for is_working in False, True:
            if not (child := os.fork()):
                if is_working:
                    block(*inputs)
                os._exit(0)
            os.waitpid(child, 0)


def instructions(jobs):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "jobs").write_bytes(pickle.dumps(jobs))
        tool = ["--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={folder}/%p"]
        command = ["valgrind", *tool, sys.executable, __file__, f"{folder}/jobs"]
        report = subprocess.run(command, check=True, stderr=subprocess.PIPE, text=True).stderr
    totals = [int(x.replace(",", "")) for x in re.findall(r"I +refs: +([\d,]+)", report)]
    return np.diff(np.reshape(totals[-2 * len(jobs) - 1 : -1], (-1, 2)))[:, 0] / BLOCKS


def main():
    rows, jobs = [], []
    for k, uses in SIZES:
        for name, ebno_db, block, inputs, updates in (*bombe_cases(k, uses), *ldpc_cases(k, uses)):
            memory = working_bytes(block, inputs)
            rows.append((k, f"{k}/{uses} | {name} | {ebno_db:.1f}", updates, memory))
            jobs.append((block, inputs))
    print("| k/uses | receiver | Eb/N0 | instructions | for each bit | edge updates | memory, kB |")
    for (k, head, updates, memory), count in zip(rows, instructions(jobs), strict=True):
        print(f"| {head} | {count:,.0f} | {count / k:.0f} | {updates} | {memory / 1000:.0f} |")


if __name__ == "__main__":
    set_num_threads(1)
    run_in_children(sys.argv[1]) if sys.argv[1:] else main()

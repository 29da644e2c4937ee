"""The jobs that decoders.py times. It runs this file for each checkout, Sionna and instruction set.

A line of input names a job, and the answer is its number of blocks and its CPU time.
"""

import functools
import importlib
import json
import sys
import time
from typing import Any

import numpy as np
from timing import Job, noisy_blocks

from sionna_bombe import BombeCode, blocks, links, noise_variance, sim

K, N, BATCH = 704, 1024, 1024
# Where each scheme's BLER is near 1e-3. The binary decoders are also timed alone, on BPSK.
EBNO_DB = {"bombe": 5.13, "mlc": 5.6, "bicm": 5.87, "5g-polar": 5.87, "5g-ldpc": 5.95}
EBNO_DB |= {"polar-bpsk": 3.0, "ldpc-bpsk": 2.9}


def sionna(name: str) -> Any:
    return importlib.import_module(f"sionna.phy.{name}")


def on_torch() -> bool:
    return importlib.import_module("sionna").__version__ >= "2"


def tensor(array: np.ndarray) -> Any:
    if on_torch():
        return importlib.import_module("torch").from_numpy(array)
    return importlib.import_module("tensorflow").constant(array)


def compiled(layer: Any) -> Any:
    return importlib.import_module("tensorflow").function(layer, jit_compile=True)


def decoding(decoder: Any, bits: np.ndarray, *inputs: Any) -> Job:
    """The job, once it is sure that it decodes."""
    wrong = (np.asarray(decoder(*inputs))[:, :K] != bits).any(axis=1).sum()
    if wrong > 1 + len(bits) / 100:
        raise RuntimeError(f"{wrong} of {len(bits)} blocks are wrong")
    return len(bits), lambda: np.asarray(decoder(*inputs))


@functools.cache
def bombe_code() -> BombeCode:
    return BombeCode(K, N)


@functools.cache
def received(name: str) -> tuple[Any, np.ndarray, np.ndarray]:
    """Sionna's encoder for a binary code of EBNO_DB, payloads, and their LLRs."""
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (BATCH, K)).astype(np.float32)
    noise = rng.standard_normal((BATCH, N), dtype=np.float32)
    if name.endswith("bpsk"):
        make = (
            sionna("fec.polar").Polar5GEncoder
            if name == "polar-bpsk"
            else sionna("fec.ldpc").LDPC5GEncoder
        )
        encoder = make(K, N)
        variance = noise_variance(EBNO_DB[name], K, N) / 2
        y = 2 * np.asarray(encoder(tensor(bits))) - 1 + variance**0.5 * noise
        return encoder, bits, 2 * y / variance
    encoder, mapping = sionna("fec.ldpc").LDPC5GEncoder(K, N, 4), sionna("mapping")
    no = noise_variance(EBNO_DB[name], K, N // 4)
    x = np.asarray(mapping.Mapper("qam", 4)(encoder(tensor(bits))))
    y = x + (no / 2) ** 0.5 * noise.view(np.complex64)[:, : N // 4]
    return encoder, bits, np.asarray(mapping.Demapper("app", "qam", 4)(tensor(y), no))


def receiver(list_size: int = 8, hybrid: bool = False, xla: bool = False) -> Job:
    code, count = bombe_code(), 4 * BATCH // list_size * (8 if hybrid else 1)
    bits, y, no = noisy_blocks(code, EBNO_DB["bombe"], count)
    if xla:
        layer = importlib.import_module("sionna_bombe.keras").BombeReceiver(code, list_size)
        return decoding(compiled(layer), bits, tensor(y), tensor(np.float32(no)))
    return decoding(blocks.BombeReceiver(code, list_size, use_hybrid_sc=hybrid), bits, y, no)


def shaped_receiver() -> Job:
    code = BombeCode(K, 3 * N // 2, r=8, crc="CRC6", shaping="auto")
    bits, y, no = noisy_blocks(code, 4.7, BATCH)
    return decoding(blocks.BombeReceiver(code, use_hybrid_sc=True), bits, y, no)


def transport_block(receives: bool) -> Job:
    """One at a time: 106 resource blocks at MCS 14, about 0.5 dB above their waterfall."""
    encoder, no, rng = blocks.BombeTBEncoder(32_776, 15_264), 10**-0.63, np.random.default_rng(1)
    bits = rng.integers(0, 2, (16, encoder.tb_size), dtype=np.uint8)
    if not receives:
        return len(bits), lambda: [encoder(b) for b in bits]
    noise = rng.standard_normal((16, 2 * encoder.num_symbols), dtype=np.float32)
    y, receiver = (
        encoder(bits) + (no / 2) ** 0.5 * noise.view(np.complex64),
        blocks.BombeTBReceiver(encoder),
    )
    return len(bits), lambda: [receiver(row, no) for row in y]


def polar(dec_type: str) -> Job:
    encoder, bits, llrs = received("polar-bpsk")
    return decoding(blocks.Polar5GDecoder(encoder, dec_type), bits, llrs)


def ldpc(xla: bool = False, link: str = "5g-ldpc", **options: Any) -> Job:
    encoder, bits, llrs = received(link)
    if xla:
        layer = importlib.import_module("sionna_bombe.keras").LDPC5GDecoder(encoder, **options)
        return decoding(compiled(layer), bits, tensor(llrs))
    return decoding(blocks.LDPC5GDecoder(encoder, **options), bits, llrs)


def link(scheme: str) -> Job:
    count = 4 * BATCH
    options: dict[str, Any] = {} if scheme == "5g-ldpc" else {"use_hybrid_sc": True}
    options |= {"code": bombe_code()} if scheme == "bombe" else {}
    made = links.SCHEMES[scheme](K, N, **options)
    limits = {"max_blocks": count, "errors": count, "progress": False}
    return count, lambda: sim.sweep(made, EBNO_DB[scheme], **limits)


def sionnas_polar(batch: int) -> Job:
    encoder, bits, llrs = received("polar-bpsk")
    quickest = {} if on_torch() else {"cpu_only": True}
    make = sionna("fec.polar").PolarSCLDecoder
    decoder = make(encoder.frozen_pos, N, 8, crc_degree="CRC11", **quickest)
    mother_llrs = llrs[:batch, np.argsort(np.asarray(encoder._ind_rate_matching))]
    return decoding(decoder, bits[:batch], tensor(np.ascontiguousarray(mother_llrs)))


def sionnas_ldpc(batch: int) -> Job:
    encoder, bits, llrs = received("5g-ldpc")
    decoder = sionna("fec.ldpc").LDPC5GDecoder(encoder)
    decoder = decoder if on_torch() else compiled(decoder)
    return decoding(decoder, bits[:batch], tensor(llrs[:batch]))


OURS = receiver, shaped_receiver, transport_block, polar, ldpc, link
JOBS = {job.__name__: job for job in (*OURS, sionnas_polar, sionnas_ldpc)}


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    made: dict[str, Job] = {}
    for line in sys.stdin:
        name, options = json.loads(line)
        if (key := f"{name} {options}") not in made:
            made[key] = JOBS[name](**options)
        count, call = made[key]
        start = time.process_time()
        call()
        print(json.dumps([count, time.process_time() - start]), file=answers, flush=True)


if __name__ == "__main__":
    main()

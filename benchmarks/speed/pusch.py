"""Time and memory of a whole PUSCH receiver for 106 resource blocks, beside Sionna's.

python benchmarks/speed/pusch.py [eager] [xla]

Each receiver runs in a process of its own, so that its peak memory is its own. Times are processor
time; set the frameworks to one thread. Memory is read from Linux's /proc.
"""

import re
import subprocess
import sys
import time
from pathlib import Path

BATCH, MCS = 8, 25  # the MCS has the slowest default code
# All receivers decode at the first, Bombe only just at the second, and none at the third.
SNR_DB = (20.0, 16.0, 14.0)


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def timed(function, *inputs):
    """The milliseconds for a slot in the quicker of two calls, and the result."""
    times = []
    for _ in range(2):
        start = time.process_time()
        result = function(*inputs)
        times.append(time.process_time() - start)
    return 1e3 * min(times) / BATCH, result


def measure(scheme, mode):
    import numpy as np
    from sionna.phy import channel, nr

    from sionna_bombe import nr as bombe
    from sionna_bombe import set_num_threads
    from sionna_bombe.blocks import BombeTBReceiver

    set_num_threads(1)
    pusch = nr.PUSCHConfig()
    pusch.carrier.subcarrier_spacing, pusch.carrier.n_size_grid = 30, 106
    pusch.dmrs.additional_position, pusch.tb.mcs_index = 1, MCS
    start = time.process_time()
    if scheme == "bombe":
        transmitter = bombe.BombePUSCHTransmitter(pusch)
        receiver = bombe.BombePUSCHReceiver(transmitter)
    else:
        transmitter = nr.PUSCHTransmitter(pusch)
        decoder = bombe.TBDecoder(transmitter) if scheme == "drop-in" else None
        receiver = nr.PUSCHReceiver(transmitter, tb_decoder=decoder)
    set_up = time.process_time() - start

    def receive(y, no):
        return receiver(y, no)

    if mode == "xla":
        receive = sys.modules["tensorflow"].function(receive, jit_compile=True)
    (x, b), cells = transmitter(BATCH), []
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = megabytes("VmRSS")
    received = [(channel.AWGN()(x, no), no) for no in (10 ** (-x / 10) for x in SNR_DB)]
    # The time of Sionna's own decoder does not depend on the SNR.
    for y, no in received[: 1 if scheme == "sionna" else None]:
        milliseconds, b_hat = timed(receive, y, np.float32(no))
        lost = (np.asarray(b_hat) != np.asarray(b)).any(axis=-1).sum()
        cells.append(f"{milliseconds:.0f} ({lost} lost)")
    memory = round(megabytes("VmHWM") - before)
    print_row(mode, scheme, *[*cells, "", ""][:3], memory, f"{set_up:.1f}")
    if scheme == "bombe":
        decoder = BombeTBReceiver(transmitter.tb_encoder)
        inputs = (map(np.asarray, receiver.detect(*pair)) for pair in received)
        print_row(
            mode, "its decoder alone", *(f"{timed(decoder, *x)[0]:.0f}" for x in inputs), "", ""
        )


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(*modes):
    times = (f"ms a slot at {snr_db:g} dB" for snr_db in SNR_DB)
    print_row("mode", "receiver", *times, f"MB for {BATCH} slots", "set-up, s")
    for mode in modes or ["eager"]:
        for scheme in ("sionna", "drop-in", "bombe"):
            subprocess.run([sys.executable, __file__, "--one", scheme, mode], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(*sys.argv[2:])
    else:
        main(*sys.argv[1:])

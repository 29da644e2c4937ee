"""5G LDPC and Bombe codes as the studies of whole slots run them.

A scheme encodes a pool of random payloads once, and every trial adds fresh noise to one of them.
"""

import functools
import time

import numpy as np
from sionna.phy import mapping, nr

from sionna_bombe import noise_variance
from sionna_bombe.blocks import BombeTBEncoder, BombeTBReceiver, LDPC5GDecoder

ITERATIONS = 100  # of sum-product; 200, or the layered schedule, gained nothing
POOL_SYMBOLS = 2**19
MCS = (5, 14, 25)


def pusch_config(resource_blocks, mcs):
    """One layer at 30 kHz, with two pilot symbols."""
    pusch = nr.PUSCHConfig()
    pusch.carrier.subcarrier_spacing, pusch.carrier.n_size_grid = 30, resource_blocks
    pusch.dmrs.additional_position, pusch.tb.mcs_index = 1, mcs
    return pusch


def slot_size(pusch):
    """Payload bits and data symbols."""
    return int(pusch.tb_size), int(pusch.num_coded_bits) // int(pusch.tb.num_bits_per_symbol)


def complex_noise(rng, shape):
    pairs = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return pairs.view(np.complex64)[..., 0]


class Scheme:
    """A link for ``sweep``. ``x`` is the pool, and ``decode`` gives ``truth`` if all goes well."""

    backend, n = "numpy", 0

    def __init__(self, k, num_symbols):
        self.k, self.num_symbols = k, num_symbols
        self.pool = min(POOL_SYMBOLS // num_symbols, 256)

    def payloads(self):
        return np.random.default_rng(0).integers(0, 2, (self.pool, self.k)).astype(np.float32)

    def detect(self, y, no):
        """The decoder's inputs."""
        return y, no

    def wrong_bits(self, rows, y, no):
        decided = self.decode(*self.detect(y, no)).reshape(len(y), -1)
        return np.count_nonzero(decided != self.truth[rows], axis=1)

    def noisy(self, count, ebno_db, rng):
        no = np.float32(noise_variance(ebno_db, self.k, self.num_symbols))
        rows = rng.integers(self.pool, size=count)
        return rows, self.x[rows] + no**0.5 * complex_noise(rng, (count, self.num_symbols)), no

    def count_errors(self, batch_size, ebno_db, seed):
        rng, step = np.random.default_rng(seed), max(2**17 // self.num_symbols, 1)
        counts = [min(step, batch_size - done) for done in range(0, batch_size, step)]
        wrong = np.concatenate([self.wrong_bits(*self.noisy(n, ebno_db, rng)) for n in counts])
        wrong = np.minimum(wrong, self.k)
        return int(np.count_nonzero(wrong)), int(wrong.sum()), int(wrong @ wrong)

    def snr_db(self, ebno_db):
        return ebno_db + 10 * np.log10(self.k / self.num_symbols)

    def milliseconds(self, ebno_db):
        """Processor time to decode a block. That of LDPC leaves out the demapper."""
        inputs = self.detect(*self.noisy(self.pool, ebno_db, np.random.default_rng(0))[1:])
        times = []
        for _ in range(3):
            start = time.process_time()
            self.decode(*inputs)
            times.append(time.process_time() - start)
        return 1e3 * min(times) / self.pool


class Bombe(Scheme):
    scheme = "bombe"

    def __init__(self, k, num_symbols, list_size=8, **options):
        super().__init__(k, num_symbols)
        start = time.process_time()
        self.encoder = BombeTBEncoder(k, num_symbols, **options)
        self.set_up_seconds = time.process_time() - start
        self.receiver, self.truth = BombeTBReceiver(self.encoder, list_size), self.payloads()
        self.x = self.encoder(self.truth)
        code, blocks = self.encoder.code.fingerprint, self.encoder.num_cbs
        self.settings = {"code": code, "code_blocks": blocks, "list_size": list_size}

    def decode(self, y, no):
        return self.receiver(y, no)[0]


class LDPCSlot(Scheme):
    """Sionna's encoder and QAM, exact demapping, and Sionna's decoder in the compiled core.

    With ``interleaved`` its symbols are spread over the slot, as Bombe's are and 5G's are not.
    ``extra_bits`` sends the same transport block on a larger QAM than that of the MCS.
    """

    scheme = "5g-ldpc"

    def __init__(self, pusch, interleaved=False, extra_bits=0):
        (k, num_symbols), bits = slot_size(pusch), int(pusch.tb.num_bits_per_symbol) + extra_bits
        rate = float(pusch.tb.target_coderate) * (bits - extra_bits) / bits
        encoder = nr.TBEncoder(k, num_symbols * bits, rate, bits, use_scrambler=False)
        super().__init__(k, num_symbols)
        self.settings = {"num_bits_per_symbol": bits, "num_iter": ITERATIONS}
        mapper = mapping.Mapper("qam", bits)
        self.x = np.concatenate([mapper(encoder(b[None])) for b in self.payloads()])
        # The real part of Gray QAM depends on the even bits alone, and the other on the odd ones.
        labels = np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1
        on_axis = ~labels[:, 1::2].any(axis=1)
        self.amplitudes = np.asarray(mapper.constellation.points).real[on_axis]
        self.labels = labels[on_axis, ::2].T.astype(np.float32)
        self.decode = LDPC5GDecoder(encoder.ldpc_encoder, num_iter=ITERATIONS)
        self.blocks = np.asarray(encoder.output_perm_inv).reshape(encoder.num_cbs, -1)
        shuffled = np.random.default_rng(0).permutation(num_symbols)
        self.places = shuffled if interleaved else slice(None)
        self.x[:, self.places] = self.x.copy()

    @functools.cached_property
    def truth(self):
        return self.decode(*self.detect(self.x, np.float32(1e-3))).reshape(self.pool, -1)

    def detect(self, y, no):
        y, no = y[:, self.places], no[:, self.places] if np.ndim(no) else no
        axes = np.stack([y.real, y.imag]).reshape(1, 2, -1)
        logits = -((axes - self.amplitudes[:, None, None]) ** 2) / np.ravel(no)
        weights = np.exp(np.maximum(logits - logits.max(axis=0), -60)).reshape(len(logits), -1)
        llr = np.log(self.labels @ weights) - np.log((1 - self.labels) @ weights)
        llr = llr.reshape(-1, y.size).T.reshape(len(y), -1)
        llr = np.pad(llr, [(0, 0), (0, self.blocks.size - llr.shape[1])])
        return (llr.take(self.blocks, axis=1),)

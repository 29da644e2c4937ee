"""Links whose error rates have a closed form."""

import time
import zlib

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri


class Waterfall:
    """Fails with probability Q(slope * (ebno_db - centre)), in bursts of 1 to 20 bits."""

    backend = "numpy"

    def __init__(self, scheme="bombe", centre=4.0, slope=1.5, k=176, n=256, delay=0.0, **settings):
        self.scheme, self.centre, self.slope, self.delay = scheme, centre, slope, delay
        self.k, self.n, self.num_symbols = k, n, n // 4
        self.settings = {"centre": centre, **settings}
        self.simulated = []

    def bler(self, ebno_db):
        return ndtr(-self.slope * (ebno_db - self.centre))

    def ber(self, ebno_db):
        return self.bler(ebno_db) * 10.5 / self.k

    def needs(self, bler):
        return self.centre - ndtri(bler) / self.slope

    def count_errors(self, batch_size, ebno_db, seed):
        self.simulated.append((ebno_db, batch_size))
        rng = np.random.default_rng(seed)
        bursts = rng.integers(1, 21, rng.binomial(batch_size, self.bler(ebno_db)))
        if self.delay:
            time.sleep(self.delay * rng.random())
        return len(bursts), bursts.sum(), bursts @ bursts


def uncoded_bpsk(batch_size, ebno_db, rng):
    b = rng.integers(0, 2, (batch_size, 16))
    noise = rng.normal(size=b.shape) / np.sqrt(2 * 10 ** (ebno_db / 10))
    return b, (2 * b - 1 + noise > 0).astype(int)


def counts(results):
    """All that was measured, in a form that compares."""
    return {(c.scheme, c.n, c.k, tuple(c.settings.items())): c.points for c in results}


class SlowFading(Waterfall):
    """The waterfall of `Waterfall`, with one Rayleigh gain for each block and a check of 3 bits.

    A block fails where its SNR is below a threshold that the noise makes normal about ``centre``.
    Two schemes share the gain and a part of the noise, as real ones do.
    """

    def __init__(self, scheme="bombe", centre=4.0, slope=1.5, shared_noise=0.5, **settings):
        super().__init__(scheme, centre, slope, channel="block-rayleigh", **settings)
        self.shared_noise = shared_noise

    def bler(self, ebno_db):
        z, weights = np.polynomial.hermite_e.hermegauss(60)
        outage = -np.expm1(-(10 ** ((self.centre + z / self.slope - ebno_db) / 10)))
        return outage @ weights / weights.sum()

    def needs(self, bler):
        return brentq(lambda ebno_db: self.bler(ebno_db) - bler, -20, 80)

    def count_blocks(
        self, batch_size, ebno_db, seed, *, channel_seed=None, first_block=0, undetected=False
    ):
        rng = np.random.default_rng([seed, zlib.crc32(self.scheme.encode())])
        stream = np.random.PCG64(seed if channel_seed is None else channel_seed)
        fade, noise = np.random.Generator(stream.advance(2 * first_block)).random((batch_size, 2)).T
        noise = ndtri(noise) * self.shared_noise**0.5
        noise += rng.normal(size=batch_size) * (1 - self.shared_noise) ** 0.5
        fails = ebno_db + 10 * np.log10(-np.log(fade)) < self.centre + noise / self.slope
        wrong = fails * rng.integers(1, 21, batch_size)
        return wrong, ~fails | (rng.random(batch_size) < 1 / 8) if undetected else None

    def count_errors(self, batch_size, ebno_db, seed):
        wrong, _ = self.count_blocks(batch_size, ebno_db, seed)
        return np.count_nonzero(wrong), wrong.sum(), wrong @ wrong

"""The sizes of shaped 5G LDPC, and a prediction of which of them serve a channel best.

A block is taken to decode if its parity bits outnumber what the demapper leaves unknown about the
codeword's bits, by a margin for the LDPC code. That uncertainty is nearly Gaussian over the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from .._codes import LDPCCode, gray_amplitudes
from ..blocks import _maxwell_boltzmann

MAX_SHAPED_BITS = 10  # on a larger QAM, the amplitudes leave too few bits for the parity
_MAX_LDPC_K = 8448
_BLER = 1e-2
_SNRS_DB = np.arange(-30, 50.1, 0.5)


class Layout(NamedTuple):
    """Each of ``codewords`` LDPC codewords carries ``payload`` bits in ``num_symbols`` symbols.

    Its encoder takes ``ldpc_k`` bits. The first 2 z are payload, and are never sent. Then come the
    labels of the amplitudes, and more payload. That payload and the parity bits are the signs.
    """

    codewords: int
    payload: int
    num_symbols: int
    bits: int
    ldpc_k: int

    @classmethod
    def of(cls, k: int, num_symbols: int, bits: int, coderate: float) -> "Layout":
        count = max(-(-round(coderate * num_symbols * bits) // _MAX_LDPC_K), 1)
        symbols = num_symbols // count
        return cls(count, -(-k // count), symbols, bits, round(coderate * symbols * bits))

    @property
    def n(self) -> int:
        return self.num_symbols * self.bits

    @property
    def label_bits(self) -> int:
        return self.n - 2 * self.num_symbols

    @property
    def shaped_bits(self) -> int:
        """Those of the payload that choose the amplitudes."""
        return self.payload - (self.ldpc_k - self.label_bits)

    @property
    def block_length(self) -> int:
        """The amplitudes that are shaped together, with a table of about 10 MB at most."""
        return 512 if self.bits < MAX_SHAPED_BITS else 256

    @property
    def base_graph(self) -> str:
        """That of 5G, unless only base graph 1 sends all labels, since it punctures fewer bits."""
        usual = LDPCCode.usual_base_graph(self.ldpc_k, self.n)
        fits = 2 * LDPCCode.lifting_size(self.ldpc_k, usual) + self.label_bits <= self.ldpc_k
        return usual if fits else "bg1"

    @property
    def z(self) -> int:
        return LDPCCode.lifting_size(self.ldpc_k, self.base_graph)

    @property
    def is_possible(self) -> bool:
        return (
            4 <= self.bits <= MAX_SHAPED_BITS
            and max(12, self.payload) <= self.ldpc_k <= 0.95 * self.n
            and 2 * self.z + self.label_bits <= self.ldpc_k
            and self.shaped_bits > 0
        )


class Prediction(NamedTuple):
    """The Es/N0 that a QAM needs. ``coderate`` is the LDPC code's, or 0 without shaping."""

    snr_db: float
    bits: int
    coderate: float


def predictions(k: int, num_symbols: int, gains: np.ndarray) -> list[Prediction]:
    """For each QAM, the unshaped code and the best shaped one of each base graph; the best first.

    ``gains`` are samples ``[blocks, any]`` of the channel's ``no / no_eff``.
    """
    least = 2 * math.ceil(k / 0.95 / (2 * num_symbols))
    channel, found = _histograms(gains), []
    for bits in range(least, min(least + 4, MAX_SHAPED_BITS) + 1, 2):
        n = num_symbols * bits
        plain, graph = Layout(1, k, num_symbols, bits, k), LDPCCode.usual_base_graph(k, n)
        repeats = n > k * (3 if graph == "bg1" else 5)  # which wastes a larger QAM
        if 12 <= k <= _MAX_LDPC_K and (bits == least or not repeats):
            found.append(Prediction(_needed_db(plain, graph, bits // 2 - 1, *channel), bits, 0))
        by_graph: dict[str, list[Prediction]] = {}
        for coderate in [percent / 100 for percent in range(56, 93, 2 if bits == 4 else 1)]:
            if (layout := Layout.of(k, num_symbols, bits, coderate)).is_possible:
                snr_db = _needed_db(layout, layout.base_graph, _entropy(layout), *channel)
                rates = by_graph.setdefault(layout.base_graph, [])
                rates.append(Prediction(snr_db, bits, coderate))
                if snr_db > min(rates).snr_db + 0.1 and layout.base_graph == "bg1" and k > 292:
                    break
        found += map(min, by_graph.values())
    return sorted(found) or [Prediction(math.inf, least, 0)]


def _histograms(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gains that occur, in steps of 0.5 dB, and their shares in each block."""
    steps = np.round(20 * np.log10(np.maximum(gains / max(gains.max(), 1e-30), 1e-10))).astype(int)
    cells = -steps + 201 * np.arange(len(gains))[:, None]
    shares = np.bincount(cells.ravel(), minlength=201 * len(gains)).reshape(-1, 201) / len(gains.T)
    (occurring,) = np.nonzero(shares.any(axis=0))
    return -occurring / 2, shares[:, occurring]


def _entropy(layout: Layout) -> float:
    """Of an amplitude. A sphere of finite length needs a little more than the bits it carries."""
    length = min(2 * layout.num_symbols, layout.block_length)
    return layout.shaped_bits / (2 * layout.num_symbols) + (math.log2(length) - 1.4) / (2 * length)


def _uncertainty(bits: int, entropy: float) -> tuple[np.ndarray, np.ndarray]:
    """At each of ``_SNRS_DB``, the mean and the variance of the sum of -log2 P(bit | y) over the
    bits of one axis, whose amplitude has a Maxwell-Boltzmann law of this entropy."""
    from scipy import optimize, special

    points, half = gray_amplitudes(bits), 2 ** (bits - 1)

    def excess(nu: float) -> float:
        return special.entr(_maxwell_boltzmann(points**2, nu)).sum() / math.log(2) - 1 - entropy

    prior = _maxwell_boltzmann(
        points**2, optimize.brentq(excess, 0, 1e7) if excess(0) > 1e-9 else 0
    )
    points = points * 10 ** (_SNRS_DB[:, None] / 20) / math.sqrt(prior @ points**2)
    noise, weights = special.roots_hermitenorm(24)
    y = points[:, :half, None, None] + noise[:, None]  # [SNR, positive point, noise, 1]
    posterior = prior * np.exp(np.maximum(-0.5 * (y - points[:, None, None]) ** 2, -200))
    labels = np.arange(2**bits)[:, None] >> np.arange(bits) & 1
    agreeing = posterior @ (labels == labels[:half, None]).astype(float)
    unknown = -np.log2(agreeing / posterior.sum(axis=-1, keepdims=True)).sum(axis=-1)
    mean, square = (x @ weights @ prior[:half] * 2 / weights.sum() for x in (unknown, unknown**2))
    return mean, np.maximum(square - mean**2, 1e-12)


def _needed_db(
    layout: Layout, base_graph: str, entropy: float, gains_db: np.ndarray, shares: np.ndarray
) -> float:
    from scipy import optimize, special

    curves, parity = _uncertainty(layout.bits // 2, entropy), layout.n - layout.ldpc_k
    z = LDPCCode.lifting_size(layout.ldpc_k, base_graph)
    # These constants and the 1.1 below were fitted to the differences between the choices for one
    # size, in simulations of 24, 48, 128, 160 and 512 symbols with 50 iterations.
    margin = (
        0.05 * math.sqrt(layout.ldpc_k * parity)  # the gap of a long code to its capacity
        + 0.062 * max(3 * z - parity, 0)  # a code that sends little more than its core rows
        + 0.59 * parity / z  # the short cycles of a small lifting
        + 0.11 * parity**2 / layout.n * (layout.ldpc_k > layout.payload)  # shaping at a low rate
    )

    def excess(snr_db: float) -> float:
        mean, variance = (
            2 * layout.num_symbols * (shares @ np.interp(snr_db + gains_db, _SNRS_DB, curve))
            for curve in curves
        )
        losses = special.ndtr((mean + margin - parity) / (1.1 * np.sqrt(variance)))
        return layout.codewords * losses.mean() - _BLER

    if not excess(90) < 0 < excess(-30):
        return math.inf if excess(-30) > 0 else -30
    return round(optimize.brentq(excess, -30, 90, xtol=1e-5), 3)

"""The sphere-packing and RCU bounds for codewords of equal energy on the AWGN channel.

In n real dimensions with noise of variance 1, a codeword has length A = sqrt(n·SNR). The received
word has the part A + Z along it, Z normal, and the part R across it, R chi-distributed. Both bounds
depend only on the angle between the two words, whose cotangent is (A + Z) / R, and on the share
Ω(θ) of the sphere that lies within an angle θ.

- Sphere packing (Shannon, 1959): no code beats P[angle > θ], where Ω(θ) = 1/M.
- RCU (Polyanskiy, Poor and Verdú, 2010): some code achieves E[min(1, (M - 1)·Ω(angle))]. That is
  the mean of P[angle > θ], where Ω(θ) = U / (M - 1) and U is uniform on (0, 1).
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss
from numpy.typing import NDArray
from scipy.special import betaincinv, betaln, gammaincc, ndtr

Array = NDArray[np.float64]
_STEP = 0.1  # of the sums over Z and R, whose standard deviations are near 1


@functools.lru_cache(256)
def bound(kind: str, k: int, num_symbols: int, smallest: float) -> Callable[[float], float]:
    """The bound's BLER as a function of Es/N0, accurate for rates down to ``smallest``."""
    n, depth = 2 * num_symbols, -math.log(smallest)
    log_share, weights = np.array([-k * math.log(2)]), np.ones(1)
    if kind == "rcu":
        s, weights = _exponential_nodes(depth + 12)  # s = -log U
        log_share = log_share - math.log1p(-(0.5**k)) - s
    cotangents, reach = _cotangents(n, log_share), math.sqrt(2 * depth) + 6
    return lambda snr: float(weights @ _beyond(cotangents, n, math.sqrt(n * snr), reach))


def _exponential_nodes(end: float) -> tuple[Array, Array]:
    """A quadrature of the density exp(-s), in panels that are narrow near 0."""
    edges = np.concatenate([[0, 0.01, 0.1, 0.5], np.arange(2, end + 2, 2)])
    x, weights = leggauss(4)
    half = np.diff(edges)[:, None] / 2
    s = edges[:-1, None] + half * (1 + x)
    return s.ravel(), (half * weights * np.exp(-s)).ravel()


def _cotangents(n: int, log_share: Array) -> Array:
    """Inverts Ω(θ) = I_x(a, 1/2) / 2, where x = sin²θ and a = (n - 1) / 2."""
    a, share = (n - 1) / 2, np.exp(np.maximum(log_share, -40))
    log_x = np.log(betaincinv(a, 0.5, 2 * np.minimum(share, 1 - share)))
    # Where Ω could underflow, I_x = x^a / (a·B(a, 1/2)) · E[(1 - x·exp(-T/a))^(-1/2)] for an
    # exponential T, and the mean hardly changes with x.
    tiny, (t, weights) = log_share < -40, laggauss(20)
    for _ in range(12):
        mean = (-np.expm1(log_x[tiny, None] - t / a)) ** -0.5 @ weights
        log_x[tiny] = (log_share[tiny] + math.log(2 * a) + betaln(a, 0.5) - np.log(mean)) / a
    return np.sign(0.5 - share) * np.sqrt(np.expm1(np.minimum(-log_x, 700)))


def _beyond(cotangents: Array, n: int, amplitude: float, reach: float) -> Array:
    """P[A + Z < R·cot θ], summed over whichever of Z and R the probability follows smoothly."""
    found, steep = np.empty(len(cotangents)), cotangents > 1
    z = np.arange(-reach, reach, _STEP)
    across = np.maximum(amplitude + z, 0) / cotangents[steep, None]
    found[steep] = gammaincc((n - 1) / 2, across**2 / 2) @ _normalised(-(z**2) / 2)

    centre = math.sqrt(n - 1)
    offset = np.arange(max(-centre, -reach) + _STEP / 2, reach, _STEP)
    density = _normalised((n - 2) * np.log1p(offset / centre) - offset * (centre + offset / 2))
    found[~steep] = ndtr(cotangents[~steep, None] * (centre + offset) - amplitude) @ density
    return found


def _normalised(log_density: Array) -> Array:
    density = np.exp(log_density - log_density.max())
    return density / density.sum()

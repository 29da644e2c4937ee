"""What a decoder's input says of the received signal, for the checks on silence and on fading."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# A curvature below this is the rounding of flat logits.
_LEAST_INVERSE_NO = 1e-4
# Logits are Gaussian if the fit leaves less than this share of their spread.
_MISFIT = 1e-6


class Observation(NamedTuple):
    """Real coordinates ``y`` and the ``1 / no`` of each, ``[blocks, versions, coordinates]``.

    A block that is not ``exact`` was fitted to logits of another form than the Gaussian.
    """

    y: np.ndarray
    inverse_no: np.ndarray
    exact: np.ndarray


def observe_symbols(y: np.ndarray, inverse_no: np.ndarray) -> Observation:
    """From complex symbols, and log2(e) / no as the core takes it."""
    reals = np.array(y, np.complex128, order="C").view(np.float64)
    return Observation(reals, (inverse_no * np.log(2)).repeat(2, axis=-1), np.ones(len(y), bool))


class GaussianFit:
    """Finds the y and no for which the logits of the ``values`` are ``-|y - x|**2 / no``.

    Those are linear in ``y / no`` and ``1 / no``, so least squares on a few inner values give both.
    """

    def __init__(self, values: NDArray[np.float64]) -> None:
        self._values = values

    @functools.cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The values that serve, their terms, and the inverse. None for a constant modulus."""
        by_energy = np.argsort((self._values**2).sum(axis=1), kind="stable")
        for doubling in range(16):
            inner = by_energy[: 6 * self._values.shape[1] << doubling]
            terms = np.hstack([2 * self._values[inner], -(self._values[inner] ** 2)])
            terms -= terms.mean(axis=0)
            if np.linalg.matrix_rank(terms, tol=1e-6) == terms.shape[1]:
                return inner, terms.T, np.linalg.pinv(terms).T
        return None

    def __call__(self, logits: np.ndarray, prior: np.ndarray | None = None) -> Observation | None:
        """``logits`` is ``[blocks, versions, places, values]``, and includes ``prior``."""
        if self._terms is None:
            return None
        inner, terms, inverse = self._terms
        scores = logits[..., inner].astype(np.float64, order="C").reshape(-1, len(inner))
        if prior is not None:
            scores -= prior[inner]
        if not (finite := np.isfinite(scores)).all():
            least = scores.min(axis=1, keepdims=True, where=finite, initial=0)
            scores = np.where(finite, scores, least - 1)
        scores -= scores.mean(axis=1, keepdims=True)
        fitted = scores @ inverse
        spread, misfit = (
            np.einsum("bi,bi->b", *[x.reshape(len(logits), -1)] * 2)
            for x in (scores, scores - fitted @ terms)
        )
        slope, curvature = (x.reshape(*logits.shape[:2], -1) for x in np.hsplit(fitted, 2))
        inverse_no = np.where(curvature < _LEAST_INVERSE_NO, 0, curvature)
        y = slope / np.where(inverse_no, inverse_no, np.inf)
        return Observation(y, inverse_no, misfit <= _MISFIT * spread)

    def gains(self, logits: np.ndarray, prior: np.ndarray | None = None) -> np.ndarray | None:
        """The ``1 / no`` of the blocks whose logits are Gaussian, summed over the versions."""
        observation = self(logits, prior)
        return observation and observation.inverse_no[observation.exact].sum(axis=1)

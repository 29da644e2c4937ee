"""The mean energy that a code sends, and the scale that brings it to 1.

It is not the constellation's. A label bit that is frozen at some point, or tied to another by a
short payload, leaves that point only a subspace of the labels, whose energy is found exactly. What
a shaping encoder sends is measured on seeded payloads.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._lattice import VoronoiConstellation
from .._runtime import run_tasks
from ._crc import Crc
from ._encoder import PolarEncoder, ShapingEncoder

# A code whose energy is off by no more than this keeps its scale, and so its fingerprint.
_TOLERANCE = 0.01
# So many random codewords span the labels of a point, except once in 2**48.
_SPANNING = 64
_SYMBOLS, _TASK_SYMBOLS, _MOST_SYMBOLS = 2**17, 2**13, 2**25
_STANDARD_ERROR = 0.002

Positions = NDArray[np.int64]


def random_codewords(
    encoder: PolarEncoder, k: int, n: int, rows: int = _SPANNING, seed: int = 0
) -> NDArray[np.uint8]:
    """Those of seeded payloads, ``[rows, n]``."""
    codewords = np.empty((rows, n), np.uint8)
    encoder(np.random.RandomState([5, seed]).randint(2, size=(rows, k), dtype=np.uint8), codewords)
    return codewords


def labels_of(bits: np.ndarray, label_bits: int) -> NDArray[np.int32]:
    """The numbers ``[rows, points]`` of the labels in ``[rows, points * label_bits]`` bits."""
    weights = 1 << np.arange(label_bits, dtype=np.int32)[::-1]
    return bits.reshape(len(bits), -1, label_bits) @ weights


def label_spans(labels: NDArray[np.int32], label_bits: int) -> Iterator[tuple[np.ndarray, int]]:
    """Each set of labels that a point sends equally often, and the number of such points.

    ``labels`` are those of a linear encoder's ``random_codewords``.
    """
    bases = np.zeros((label_bits, labels.shape[1]), labels.dtype)
    rows = np.concatenate([bases, labels])
    for bit in range(len(bases)):  # Gauss-Jordan elimination, at all points at once
        has_bit = rows >> bit & 1
        pivots = (rows * has_bit)[len(bases) :].max(axis=0)
        rows ^= has_bit * pivots
        rows[bit] = pivots
    bases, counts = np.unique(rows[: len(bases)].T, axis=0, return_counts=True)
    for basis, count in zip(bases, counts.tolist(), strict=True):
        span = np.zeros(1, labels.dtype)
        for vector in basis[basis > 0]:
            span = np.concatenate([span, span ^ vector])
        yield span, count


def linear_energy(labels: NDArray[np.int32], energies: NDArray[np.float64]) -> float:
    """The exact mean of ``energies[label]`` over all points and codewords."""
    spans = label_spans(labels, len(energies).bit_length() - 1)
    totals = [count * math.fsum(energies[span].tolist()) / len(span) for span, count in spans]
    return math.fsum(totals) / labels.shape[1]


def corrected(scale: float, energy: float) -> float:
    """``scale``, unless it leaves too far from 1 the ``energy`` that is sent at a scale of 1."""
    return scale if abs(energy * scale * scale - 1) <= _TOLERANCE else round(energy**-0.5, 5)


def unshaped_energy(
    plain: VoronoiConstellation, n: int, info_pos: Positions, crc: Crc, punctured_bits: int = 0
) -> float:
    """That of a complex symbol."""
    encoder = PolarEncoder(n, info_pos, crc, plain.num_bits_per_point, True, punctured_bits)
    codewords = random_codewords(encoder, len(info_pos) - crc.length, n)
    labels = labels_of(codewords, plain.num_bits_per_point)
    return linear_energy(labels, plain._energies) * 2 / plain.dimension


def scaled(
    plain: VoronoiConstellation, n: int, info_pos: Positions, crc: Crc, punctured_bits: int
) -> VoronoiConstellation:
    """The constellation on which an unshaped code sends mean energy 1."""
    return plain._shaped(
        None, corrected(1.0, unshaped_energy(plain, n, info_pos, crc, punctured_bits))
    )


def sampled_energy(
    encoder: ShapingEncoder, prior: VoronoiConstellation, n: int, k: int, symbols: int
) -> tuple[float, float]:
    """The mean over about so many complex ``symbols``, and its relative standard error."""
    per_block, energies = n // prior.num_bits_per_symbol, prior._energies
    rows = max(_TASK_SYMBOLS // per_block, 1)
    tasks = -(-symbols // (rows * per_block))
    totals, blocks = [0.0] * tasks, np.empty((tasks, rows))

    def task(number: int) -> None:
        labels = labels_of(random_codewords(encoder, k, n, rows, number), prior.num_bits_per_point)
        counts = np.bincount(labels.ravel(), minlength=len(energies))
        totals[number] = math.fsum((counts * energies).tolist())
        blocks[number] = energies[labels].sum(axis=1)

    run_tasks(task, tasks)
    error = round(float(blocks.std() / blocks.mean() / math.sqrt(blocks.size)), 4)
    return math.fsum(totals) / (blocks.size * per_block), error


def shaped_scale(
    prior: VoronoiConstellation,
    n: int,
    info_pos: Positions,
    crc: Crc,
    level_bits: int,
    shaping_pos: Positions,
    list_size: int,
    punctured_bits: int,
    stored: float | None = None,
) -> float:
    """The scale at which a shaped code sends mean energy 1. A ``stored`` one stays if it does."""
    positions = (tuple(info_pos.tolist()), tuple(shaping_pos.tolist()))
    first, closer = _shaped_energies(
        prior._unrotated, n, crc, level_bits, list_size, punctured_bits, *positions
    )
    return corrected(round(first**-0.5, 5) if stored is None else stored, closer)


@functools.lru_cache(maxsize=64)
def _shaped_energies(
    prior: VoronoiConstellation,
    n: int,
    crc: Crc,
    level_bits: int,
    list_size: int,
    punctured_bits: int,
    info_pos: tuple[int, ...],
    shaping_pos: tuple[int, ...],
) -> tuple[float, float]:
    """A first measurement, and a closer one if the blocks differ much, as at a very low rate."""
    # Only the generic instruction set breaks ties alike everywhere.
    search = (level_bits, np.array(shaping_pos, np.int64), list_size, "generic", punctured_bits)
    encoder = ShapingEncoder(n, np.array(info_pos), crc, prior, *search)
    measure = functools.partial(sampled_energy, encoder, prior, n, len(info_pos) - crc.length)
    first, error = measure(_SYMBOLS)
    if error <= 1.5 * _STANDARD_ERROR:
        return first, first
    return first, measure(min(round(_SYMBOLS * (error / _STANDARD_ERROR) ** 2), _MOST_SYMBOLS))[0]

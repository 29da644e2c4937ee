"""Redundancy versions: the same codeword, sent under other labellings of the constellation."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._lattice import read_only

NUM_VERSIONS = 4
_SAMPLED_POINTS = 2**17


@functools.lru_cache(maxsize=16)
def relabellings(code: Any) -> NDArray[np.int32]:
    """``[4, labels]``: version v sends the label l as the point ``relabellings[v, l]``.

    Version 0 is the identity. The others shuffle labels that are sent about equally often, or,
    in a shaped code, points of nearly equal energy.
    """
    constellation = code.constellation
    labels = np.arange(len(constellation.points), dtype=np.int32)
    order = np.argsort(constellation._energies, kind="stable").astype(np.int32)
    unfrozen = np.bitwise_or.reduce(_sent_labels(code))
    order = order[order & ~unfrozen == 0]
    rows = np.tile(labels, (NUM_VERSIONS, 1))
    for version in range(1, NUM_VERSIONS):
        rng = np.random.RandomState(version)
        for group in np.array_split(order, 1 if code.systematic else -(-len(order) // 32)):
            rows[version, group] = rng.permutation(group)
    return read_only(rows)


def _sent_labels(code: Any) -> NDArray[np.int64]:
    """The labels of many random codewords."""
    label_bits = code.constellation.num_bits_per_point
    rows = -(-_SAMPLED_POINTS * label_bits // code.n)
    payload = np.random.RandomState(9).randint(2, size=(rows, code.k), dtype=np.uint8)
    codewords = np.empty((rows, code.n), np.uint8)
    code._encoder("generic")(payload, codewords)
    return codewords.reshape(-1, label_bits) @ (1 << np.arange(label_bits)[::-1])

"""A link's blocks on NumPy, from seeds alone, as sweeps count them."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._runtime import single_threaded
from ._backends import Stage, random_bits
from ._channel import Channel, complex_normal
from ._scheme import Scheme

Slice = tuple[np.ndarray, np.ndarray, Any]  # the payloads, x_hat and no_eff
# The symbols that one seed of a paired channel serves.
_PAIRED_SYMBOLS = 2**13


def generator(*seeds: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seeds[0] if len(seeds) == 1 else seeds))


class Sender(NamedTuple):
    """Sends random payloads over a channel, in slices that stay in the cache."""

    scheme: Scheme
    transmit: Stage
    channel: Channel
    no: float
    precision: str

    def unpaired(self, blocks: int, seed: int) -> Iterator[Slice]:
        rng, step = generator(seed), max(1, self.scheme.slice_bits // self.scheme.n)
        in_turn = self.scheme.draw_bits and self.channel.name == "awgn"
        for start in range(0, blocks, step):
            rows = min(step, blocks - start)
            if in_turn and self.scheme.transmissions == 1:
                yield self._drawn_in_turn(rows, rng)
            else:
                b = random_bits(rng, rows, self.scheme.k)
                yield b, *self.channel.on_arrays(self.transmit(b), self.no, rng)

    def _drawn_in_turn(self, rows: int, rng: np.random.Generator) -> Slice:
        scheme, step = self.scheme, max(1, self.scheme.draw_bits // self.scheme.n)
        dtype, b, noise = np.complex64 if self.precision == "single" else np.complex128, [], []
        for start in range(0, rows, step):
            b.append(random_bits(rng, min(step, rows - start), scheme.k))
            noise.append(complex_normal(rng, (len(b[-1]), scheme.num_symbols), self.no, dtype))
        payloads, y = np.concatenate(b), np.concatenate(noise)
        y += self.transmit(payloads)
        return payloads, y, self.no

    def paired(self, blocks: int, seed: int, channel_seed: int, first: int) -> Iterator[Slice]:
        """The channel always runs on whole groups of blocks, each from a seed of its own.

        A group's size depends on the channel and its uses alone, and so do the draws of a block.
        """
        rng, draw = generator(seed), self.channel.blocks_per_draw
        group = min(max(_PAIRED_SYMBOLS >> (self.scheme.num_symbols - 1).bit_length(), 8), 256)
        group += -group % draw
        step = group * max(1, self.scheme.slice_bits // self.scheme.n // group)
        for start in range(first - first % group, first + blocks, step):
            wanted = slice(max(first - start, 0), min(first + blocks - start, step))
            b = random_bits(rng, wanted.stop - wanted.start, self.scheme.k)
            x = self.transmit(b).astype(np.complex64, copy=False)
            # The filling repeats blocks, since a silent stream would not interfere.
            x = np.pad(x, [(wanted.start, -wanted.stop % group), (0, 0)], "wrap")
            x_hat, no_eff = np.empty_like(x), np.empty_like(x.real)
            for row in range(0, len(x), group):
                rows, own = slice(row, row + group), generator(channel_seed, (start + row) // group)
                x_hat[rows], no_eff[rows] = self.channel.on_arrays(x[rows], self.no, own)
            yield b, x_hat[wanted], no_eff[wanted]


def count(slices: Iterator[Slice], receive: Stage, with_status: bool) -> tuple[np.ndarray, Any]:
    """Each block's wrong bits, and with a status whether the receiver accepted it."""
    counts, accepted = [np.zeros(0, np.int64)], [np.zeros(0, bool)]
    for b, y, no in slices:
        b_hat = receive(y, no)
        if with_status:
            b_hat, status = b_hat
            accepted.append(status)
        wrong = b_hat != b
        (rows,) = wrong.any(axis=1).nonzero()
        counts.append(np.zeros(len(b), np.int64))
        counts[-1][rows] = wrong[rows].sum(axis=1)
    return np.concatenate(counts), np.concatenate(accepted) if with_status else None


def seconds(slices: Iterator[Slice], receive: Stage, on_this_thread: bool) -> float:
    """The processor time to receive them. The faster of two calls counts, as a first one builds."""
    clock, total = time.thread_time if on_this_thread else time.process_time, 0.0
    with single_threaded():
        for _, y, no in slices:
            times = []
            for _ in range(2):
                before = clock()
                receive(y, no)
                times.append(clock() - before)
            total += min(times)
    return total

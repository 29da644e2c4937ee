"""What identifies a curve and a chunk, and the book that counts each chunk once."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

from ..._schemes import scheme_rank
from ._curve import Curve, stated_count
from ._point import Point

# Spreadsheets round larger numbers when they save.
MAX_COUNT = 10**11 - 1
MAX_EBNO_DB = 200
NOT_COUNTED = -1


class CurveId(NamedTuple):
    """All that affects a curve, in the spelling of the results file."""

    scheme: str
    n: int
    k: int
    num_symbols: int
    settings: str

    def sort_key(self) -> tuple:
        natural = re.sub(r"\d+", lambda digits: digits[0].zfill(12), self.settings)
        return self.n, self.k, -self.num_symbols, scheme_rank(self.scheme), natural, self.settings

    @property
    def is_paired(self) -> bool:
        return "paired=1" in self.settings.split()

    def curve(self, points: Iterable[Point] = ()) -> Curve:
        return Curve(*self[:4], split_settings(self.settings), tuple(points))


class Stream(NamedTuple):
    """One endless, reproducible sequence of blocks."""

    curve: CurveId
    ebno_db: float
    seed: int
    backend: str


class Chunk(NamedTuple):
    """The counts of consecutive blocks of a stream."""

    first_block: int = 0
    blocks: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    burst: int = 0  # the bit errors in a wrong bit's block, averaged over wrong bits
    undetected_errors: int = NOT_COUNTED

    @property
    def end(self) -> int:
        return self.first_block + self.blocks


def make_chunk(
    first: int, blocks: int, block_errors: int, bit_errors: int, squares: int, undetected: int
) -> Chunk:
    burst = round(squares / bit_errors) if bit_errors else 0
    return Chunk(first, blocks, block_errors, bit_errors, burst, undetected)


def _totals(chunks: Iterable[Chunk]) -> tuple[int, int, int, int]:
    blocks = block_errors = bit_errors = squares = 0
    for _, size, wrong_blocks, wrong_bits, burst, _ in chunks:
        blocks += size
        block_errors += wrong_blocks
        bit_errors += wrong_bits
        squares += wrong_bits * burst
    return blocks, block_errors, bit_errors, squares


def spell_settings(settings: Mapping[str, object]) -> str:
    """One cell, whatever the order and letter case of the settings."""
    words = {}
    for key, value in settings.items():
        key, text = key.lower(), str(value).lower()
        words[key] = text.upper() if key in ("lattice", "crc") else text
    return " ".join(f"{key}={words[key]}" for key in sorted(words))


def split_settings(cell: str) -> dict[str, str]:
    return {key: value for key, _, value in (word.partition("=") for word in cell.split())}


class Ledger:
    """The chunks of many streams. What it reports does not depend on the order of entry.

    ``streams`` holds each chunk by its first block. ``checked`` holds again those that counted
    undetected errors, since a longer row without that count may hide them in ``streams``.
    """

    def __init__(self) -> None:
        self.streams: dict[Stream, dict[int, Chunk]] = defaultdict(dict)
        self.checked: dict[Stream, dict[int, Chunk]] = defaultdict(dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(Ledger()) | state)

    def known(self, stream: Stream, checked: bool) -> dict[int, Chunk]:
        return (self.checked if checked else self.streams)[stream]

    def add(self, stream: Stream, chunks: Iterable[Chunk]) -> None:
        known = self.streams[stream]
        for chunk in chunks:
            if chunk[5] != NOT_COUNTED:
                checked = self.checked[stream]
                checked[chunk[0]] = max(chunk, checked.get(chunk[0], chunk))
            other = known.setdefault(chunk[0], chunk)
            if other is chunk:
                continue
            known[chunk[0]] = max(chunk, other)
            if chunk[1] == other[1] and chunk[2] != other[2]:
                warnings.warn(
                    f"two rows give different counts for the same blocks of {stream.curve.scheme}"
                    f" at {stream.ebno_db:g} dB, seed {stream.seed}; the one with more errors"
                    " counts. Give independent runs different seeds",
                    stacklevel=2,
                )

    def chunks(self, stream: Stream) -> list[Chunk]:
        return [*self.streams[stream].values(), *self.checked.get(stream, {}).values()]

    def only(self, curves: Iterable[CurveId]) -> Ledger:
        wanted, part = set(curves), Ledger()
        for stream in self.streams:
            if stream.curve in wanted:
                part.add(stream, self.chunks(stream))
        return part

    def to_rows(self) -> list[tuple]:
        """Plain tuples, which a pickle can hold without naming a class."""
        return [(tuple(s.curve), s[1:], list(map(tuple, self.chunks(s)))) for s in self.streams]

    @classmethod
    def from_rows(cls, rows: Iterable[tuple]) -> Ledger:
        ledger = cls()
        for curve, where, chunks in rows:
            ledger.add(Stream(CurveId(*curve), *where), (Chunk(*chunk) for chunk in chunks))
        return ledger

    def runs(self) -> Iterator[tuple[Stream, Chunk]]:
        """The fewest chunks that say the same. Paired ones stay apart, to be resampled."""
        for stream in sorted(self.streams, key=lambda s: (s.curve.sort_key(), s[1:])):
            joined = list if stream.curve.is_paired else _joined
            checked = joined(_distinct(self.checked.get(stream, {})))
            covered = _joined(checked)
            others = (
                chunk
                for chunk in _distinct(self.streams[stream])
                if chunk.undetected_errors == NOT_COUNTED
                and not any(
                    c.first_block <= chunk.first_block and chunk.end <= c.end for c in covered
                )
            )
            yield from ((stream, chunk) for chunk in sorted(checked + joined(others)))

    def curves(self) -> dict[CurveId, Curve]:
        """The curves in their standard order, with seeds and backends added up."""
        streams: dict[CurveId, dict[float, list[Stream]]] = defaultdict(lambda: defaultdict(list))
        for stream, chunks in self.streams.items():
            points = streams[stream.curve]
            if chunks:
                points[stream.ebno_db].append(stream)
        return {
            key: key.curve(self._point(streams[key][x]) for x in sorted(streams[key]))
            for key in sorted(streams, key=CurveId.sort_key)
        }

    def _point(self, streams: list[Stream]) -> Point:
        key, ebno_db, *_ = streams[0]
        chunks = {stream: list(_distinct(self.streams[stream])) for stream in streams}
        checked = [chunk for s in streams for chunk in _distinct(self.checked.get(s, {}))]
        blocks, block_errors, bit_errors, squares = _totals(chain(*chunks.values()))
        draw = stated_count(split_settings(key.settings), "blocks_per_draw")
        undetected = sum(chunk.undetected_errors for chunk in checked) if checked else None
        paired = sorted(streams) if key.is_paired else []
        groups = tuple(((s.seed, chunk[0]), *chunk[1:4]) for s in paired for chunk in chunks[s])
        counts = blocks, block_errors, bit_errors, key.k, squares, draw
        return Point(ebno_db, *counts, undetected, *_totals(checked)[:2], groups)


def _distinct(chunks: Mapping[int, Chunk]) -> Iterator[Chunk]:
    end = 0
    for chunk in sorted(chunks.values()):
        if chunk[0] >= end:
            end = chunk[0] + chunk[1]
            yield chunk


def _joined(chunks: Iterable[Chunk]) -> list[Chunk]:
    """Each unbroken run of chunks as one. All of them counted undetected errors, or none did."""
    runs: list[list[Chunk]] = []
    for chunk in chunks:
        if not runs or runs[-1][-1].end != chunk.first_block:
            runs.append([])
        runs[-1].append(chunk)
    undetected = (max(sum(chunk.undetected_errors for chunk in run), NOT_COUNTED) for run in runs)
    return [
        make_chunk(run[0].first_block, *_totals(run), count)
        for run, count in zip(runs, undetected, strict=True)
    ]

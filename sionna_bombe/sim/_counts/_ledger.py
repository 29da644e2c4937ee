"""What identifies a curve and a chunk, and the book that counts each chunk once."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ..._schemes import scheme_rank
from ._curve import Curve, Point

# Spreadsheets round larger numbers when they save.
MAX_COUNT = 10**11 - 1
MAX_EBNO_DB = 200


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

    @property
    def end(self) -> int:
        return self.first_block + self.blocks


def make_chunk(first: int, blocks: int, block_errors: int, bit_errors: int, squares: int) -> Chunk:
    burst = round(squares / bit_errors) if bit_errors else 0
    return Chunk(first, blocks, block_errors, bit_errors, burst)


def _totals(chunks: Iterable[Chunk]) -> tuple[int, int, int, int]:
    blocks = block_errors = bit_errors = squares = 0
    for _, size, wrong_blocks, wrong_bits, burst in chunks:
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
    """The chunks of many streams. What it reports does not depend on the order of entry."""

    def __init__(self) -> None:
        self.streams: dict[Stream, dict[int, Chunk]] = defaultdict(dict)

    def add(self, stream: Stream, chunks: Iterable[Chunk]) -> None:
        known = self.streams[stream]
        for chunk in chunks:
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

    def only(self, curves: Iterable[CurveId]) -> Ledger:
        wanted, part = set(curves), Ledger()
        part.streams.update({s: dict(x) for s, x in self.streams.items() if s.curve in wanted})
        return part

    def to_rows(self) -> list[tuple]:
        """Plain tuples, which a pickle can hold without naming a class."""
        return [
            (tuple(stream.curve), stream[1:], list(map(tuple, chunks.values())))
            for stream, chunks in self.streams.items()
        ]

    @classmethod
    def from_rows(cls, rows: Iterable[tuple]) -> Ledger:
        ledger = cls()
        for curve, where, chunks in rows:
            ledger.add(Stream(CurveId(*curve), *where), (Chunk(*chunk) for chunk in chunks))
        return ledger

    def _distinct(self, stream: Stream) -> Iterator[Chunk]:
        end = 0
        for chunk in sorted(self.streams[stream].values()):
            if chunk[0] >= end:
                end = chunk[0] + chunk[1]
                yield chunk

    def runs(self) -> Iterator[tuple[Stream, Chunk]]:
        """Each unbroken run of chunks as a single chunk."""
        for stream in sorted(self.streams, key=lambda s: (s.curve.sort_key(), s[1:])):
            runs: list[list[Chunk]] = []
            for chunk in self._distinct(stream):
                if not runs or runs[-1][-1].end != chunk.first_block:
                    runs.append([])
                runs[-1].append(chunk)
            for run in runs:
                yield stream, make_chunk(run[0].first_block, *_totals(run))

    def curves(self) -> dict[CurveId, Curve]:
        """The curves in their standard order, with seeds and backends added up."""
        chunks: dict[CurveId, dict[float, list[Chunk]]] = defaultdict(lambda: defaultdict(list))
        for stream in self.streams:
            chunks[stream.curve][stream.ebno_db].extend(self._distinct(stream))
        return {key: _curve(key, chunks[key]) for key in sorted(chunks, key=CurveId.sort_key)}


def _curve(key: CurveId, chunks: Mapping[float, list[Chunk]]) -> Curve:
    points, settings = [], split_settings(key.settings)
    stated = settings.get("blocks_per_draw", "")
    draw = max(int(stated), 1) if re.fullmatch("[0-9]{1,11}", stated) else 1
    for ebno_db in sorted(chunks):
        blocks, block_errors, bit_errors, squares = _totals(chunks[ebno_db])
        if blocks:
            points.append(Point(ebno_db, blocks, block_errors, bit_errors, key.k, squares, draw))
    return key.curve(points)

"""What all list decoders share: their options, their outputs, and the core's decoders."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._codes import DecoderPlan
from .._input import check_flag
from .._runtime import ScratchPool
from ._block import CHUNK_ENTRIES, Block, Outputs, Shape
from ._decoder_options import LIST_SIZE, USE_HYBRID_SC, DecoderOption
from ._erasures import too_erased

_MAX_SCRATCH_BYTES = 2**31
# Roughly multiplications. A chunk takes some milliseconds: long beside Python, short for Ctrl-C.
_CHUNK_WORK = 2**28 + 2**26
_LANES = 16


def hybrid_attempts(list_size: int) -> list[tuple[int, float]]:
    """The shorter lists to try first, each with the odds of error below which it is accepted.

    Few words come near that limit, so about two blocks in a million are accepted wrongly.
    """
    sizes = [1, *(size for size in (2, 8, 32, 128) if 4 * size <= list_size)]
    return [(size, 2.0**-13) for size in sizes if size < list_size]


class ListDecoding(Block):
    """A block that ends in the core's list decoder."""

    decoder_options: ClassVar[tuple[DecoderOption, ...]] = (LIST_SIZE, USE_HYBRID_SC)
    return_confidence = False

    def __init__(
        self, list_size: int, use_hybrid_sc: bool, return_crc_status: bool, precision: str | None
    ) -> None:
        super().__init__(precision)
        self.list_size = LIST_SIZE.check(list_size)
        self.use_hybrid_sc = USE_HYBRID_SC.check(use_hybrid_sc)
        self.return_crc_status = check_flag("return_crc_status", return_crc_status)

    def _prepare(
        self,
        plan: DecoderPlan,
        new_source: Callable[[], Any],
        row_entries: int,
        demapping_work: int = 0,
    ) -> None:
        """``row_entries`` and ``demapping_work`` are for one block; they size the chunks."""
        first = hybrid_attempts(self.list_size) if self.use_hybrid_sc else []
        self._plan, attempts = plan, [*first, (self.list_size, None)]
        self._decoders = ScratchPool(lambda _: _core.ListDecoder(plan, new_source(), attempts))
        alphabet, levels = 2**plan.level_bits, len(plan.kinds)
        scratch = 4 * max(self.list_size, _LANES) * plan.length * (2 * alphabet + 3)
        if scratch > _MAX_SCRATCH_BYTES:
            raise ValueError(
                f"list_size={self.list_size} takes {scratch / 1e9:.1f} GB a thread with this code; "
                f"use {self.list_size * _MAX_SCRATCH_BYTES // scratch} or less"
            )
        steps = levels * plan.length * plan.length.bit_length()
        work = self.list_size * (steps * alphabet * (alphabet + 16) // 4 + demapping_work // 4)
        rows = _CHUNK_WORK * (_LANES if first else 1) // work
        # Where they are cheap enough, rows to fill a vector, also with the few that SC leaves.
        fitting = CHUNK_ENTRIES // 2 // row_entries
        wanted = min(4 * fitting, 32 * _LANES) if first else _LANES
        rows = min(rows, max(fitting, min(wanted, 16 * CHUNK_ENTRIES // row_entries)))
        self._chunk = 1 << (max(rows, 1).bit_length() - 1)

    def _map(self, work: Callable[..., None], chunk: int, *arrays: np.ndarray) -> Any:
        """A block about which next to nothing is known fails its CRC, and has no confidence."""
        count = len(arrays)
        verdicts = slice(count + 1, count + 1 + self.return_crc_status + self.return_confidence)

        def checked(*rows: np.ndarray) -> None:
            work(*rows)
            if rows[verdicts]:
                unknown = self._unknown(rows[count], *rows[:count])
                for verdict in rows[verdicts]:
                    verdict[unknown] = 0

        return super()._map(checked, chunk, *arrays)

    def _unknown(self, bits: np.ndarray, *inputs: np.ndarray) -> np.ndarray:
        """The blocks of a chunk whose ``bits`` rest on nothing."""
        return too_erased(self._plan.num_outputs, *inputs)

    def _decisions(self, batch: Shape) -> Outputs:
        status = [(batch, "bool")] if self.return_crc_status else []
        return [((*batch, self._plan.num_outputs), "bits"), *status]

    def _decode(
        self,
        inputs: tuple[np.ndarray, ...],
        bits: np.ndarray,
        passed: np.ndarray | None = None,
        shares: np.ndarray | None = None,
        words: np.ndarray | None = None,
    ) -> bool:
        """Decodes one chunk, with a decoder that no other thread is using.

        ``shares``, ``words`` and the result are those of ``_core.ListDecoder.decode``.
        """
        single = bits if bits.dtype == np.float32 else np.empty(bits.shape, np.float32)
        passed = np.empty(len(bits), bool) if passed is None else passed
        with self._decoders.borrow() as decoder:
            decoder.source.load(*inputs)
            valid = decoder.decode(single, passed.view(np.uint8), shares, words)
            decoder.source.load(*(None for _ in inputs))
        if single is not bits:
            bits[...] = single
        return valid

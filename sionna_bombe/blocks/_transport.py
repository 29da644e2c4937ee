"""The transport block's encoder."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._codes import BombeCode, PolarEncoder, resolve_crc
from .._input import check_flag, whole
from .._lattice import code_block_interleaver
from .._runtime import get_num_threads, single_threaded
from . import _arrays
from ._block import CHUNK_ENTRIES, Block, Outputs, Shape, batch_shape
from ._scrambling import gold_sequence
from ._segmentation import choose_code
from ._transmitter import BombeEncoder, LatticeMapper

_MAX_TB_SIZE, _MAX_SYMBOLS = 2**24, 2**22
_LONGEST_WITH_CRC16 = 3824  # 3GPP TS 38.212, section 6.2.1


class TransportBlock(Block):
    """A block whose rows are whole transport blocks, and whose work is that of other blocks."""

    def _map_slots(self, work: Callable[..., None], row_entries: int, *arrays: np.ndarray) -> Any:
        """Threads split the slots where there are enough, and else each slot's code blocks."""
        chunk = max(CHUNK_ENTRIES // row_entries, 1)

        def alone(*chunks: np.ndarray) -> None:
            with single_threaded():
                work(*chunks)

        rows = math.prod(arrays[0].shape[: -self._input_rank])
        return self._map(alone if rows >= chunk * get_num_threads() else work, chunk, *arrays)


def _identities(name: str, value: Any, high: int) -> list[int]:
    values = list(value) if np.ndim(value) else [value]
    if not values:
        raise ValueError(f"{name} is empty; give a number, or one for each user")
    return [whole(name, x, 0, high) for x in values]


class BombeTBEncoder(TransportBlock):
    """A transport block of any size, as the symbols of as many Bombe codewords as it takes.

    It appends the transport block's CRC, scrambles the bits, cuts them into equal code blocks,
    encodes and maps those, and spreads each over the whole slot. The few symbols that equal blocks
    leave over repeat others.

    Parameters
    ----------
    tb_size, num_symbols
        Payload bits, and the complex symbols that carry them, on all layers together.
    num_layers
        Symbol t will go to layer ``t % num_layers``. Every code block gets its share of each.
    n_rnti, n_id
        They seed the scrambler, as in 5G, and the interleaver. A list has one for each user.
    code
        None chooses and designs a good code. Otherwise the ``BombeCode`` of every code block, or
        a function ``code(k, num_symbols)`` that gives it, such as ``BombeCode.best``.
    max_cb_symbols
        The most symbols in a code block. None is 8,192, or 4,096 above 6 bits a symbol.
    design_channel
        "awgn", "rayleigh", or samples of ``no / no_eff``, ``[slots, ..., num_symbols]``.
    tb_crc
        "auto" is 5G's choice: CRC16 up to 3,824 bits, then CRC24A. Any other as for ``BombeCode``.
    return_indices
        Also gives each symbol's index in ``code.constellation.symbols``.

    Input: ``[..., tb_size]`` bits, or ``[..., num_tx, tb_size]`` for several users. Output:
    ``[..., num_symbols]`` or ``[..., num_tx, num_symbols]`` complex symbols of mean energy 1.

    >>> BombeTBEncoder(tb_size=200, num_symbols=100, n_rnti=[1, 2])(np.zeros((3, 2, 200))).shape
    (3, 2, 100)
    """

    _inputs = (("bits", "bits"),)

    code: BombeCode
    """The code of every code block."""
    num_cbs: int
    """Code blocks in a transport block."""
    num_tx: int
    """Users."""
    coderate: float
    """``k / n``, where ``k`` is ``tb_size`` and ``n`` is ``num_symbols * num_bits_per_symbol``."""

    def __init__(
        self,
        tb_size: int,
        num_symbols: int,
        num_layers: int = 1,
        n_rnti: int | list[int] = 1,
        n_id: int | list[int] = 1,
        precision: str | None = None,
        *,
        code: Any = None,
        max_cb_symbols: int | None = None,
        design_channel: Any = "awgn",
        tb_crc: str | int | None = "auto",
        return_indices: bool = False,
    ) -> None:
        super().__init__(precision)
        self.return_indices = check_flag("return_indices", return_indices)
        self.tb_size = whole("tb_size", tb_size, 1, _MAX_TB_SIZE)
        self.num_symbols = whole("num_symbols", num_symbols, 1, _MAX_SYMBOLS)
        self.num_layers = whole("num_layers", num_layers, 1, 8)
        rntis, ids = _identities("n_rnti", n_rnti, 65_535), _identities("n_id", n_id, 1023)
        self.num_tx = max(len(rntis), len(ids))
        if {len(rntis), len(ids)} - {1, self.num_tx}:
            raise ValueError(
                f"n_rnti names {len(rntis)} users and n_id {len(ids)}; use lists of equal length"
            )
        self.n_rnti, self.n_id = (x * (self.num_tx // len(x)) for x in (rntis, ids))
        self._users = [self.num_tx] * (self.num_tx > 1)
        self._input_rank = 1 + len(self._users)  # type: ignore[misc]

        if isinstance(tb_crc, str) and tb_crc.lower() == "auto":
            tb_crc = "CRC16" if self.tb_size <= _LONGEST_WITH_CRC16 else "CRC24A"
        crc = resolve_crc(tb_crc, self.tb_size)
        self.tb_crc, self._checked_size = crc.name, self.tb_size + crc.length
        # A code of one point with no frozen bit appends the CRC, and does nothing else.
        size = self._checked_size
        self._append_crc = PolarEncoder(size, np.arange(size), crc, label_bits=size)

        self.code = choose_code(size, self.num_symbols, code, max_cb_symbols, design_channel)
        self.num_cbs = -(-size // self.code.k)
        self.num_bits_per_symbol = self.code.num_bits_per_symbol
        self.k, self.n = self.tb_size, self.num_symbols * self.num_bits_per_symbol
        self.coderate = self.k / self.n
        self._encoder = BombeEncoder(self.code, "single")
        self._mapper = LatticeMapper(
            self.code.constellation, self.precision, return_indices=self.return_indices
        )
        self._lay_out()

    def _lay_out(self) -> None:
        count, length = self.num_cbs, self.code.num_symbols
        seeds = [rnti * 2**15 + n_id for rnti, n_id in zip(self.n_rnti, self.n_id, strict=True)]
        self._scrambler = np.stack([gold_sequence(seed, count * self.code.k) for seed in seeds])
        # With the users' symbols in one row: the places of their code blocks, then of repeats.
        places = np.stack(
            [
                code_block_interleaver(seed, self.num_symbols, self.num_layers, count, length)
                + user * self.num_symbols
                for user, seed in enumerate(seeds)
            ]
        )
        coded = count * length
        self._places = places[:, :coded].ravel()
        self._sources = np.empty(places.size, np.intp)
        self._sources[self._places] = np.arange(self._places.size)
        # Each round repeats a symbol at most once, and takes the code blocks in turn.
        in_turn = np.arange(self._places.size).reshape(-1, count, length).swapaxes(1, 2)
        self._repeats: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = []
        for start in range(coded, self.num_symbols, coded):
            spare = places[:, start : start + coded]
            repeated = in_turn.reshape(self.num_tx, -1)[:, : spare.shape[1]]
            self._sources[spare] = repeated
            self._repeats.append((spare.ravel(), repeated.ravel()))

    def __call__(self, bits: ArrayLike) -> Any:
        bits = _arrays.as_array("bits", bits, "bits")
        return self._map_slots(self._work, self.num_tx * self.num_symbols, bits)

    def _with_crc(self, payload: np.ndarray) -> NDArray[np.uint8]:
        """``[rows, tb_size]`` bits, and their CRC after them."""
        checked = np.empty((len(payload), self._checked_size), np.uint8)
        self._append_crc(_arrays.bits("bits", payload), checked)
        return checked

    def _work(self, bits: np.ndarray, *outputs: np.ndarray) -> None:
        rows, size = len(bits), self._checked_size
        message = np.tile(self._scrambler, (rows, 1))
        message[:, :size] ^= self._with_crc(bits.reshape(-1, self.tb_size))
        mapped = self._mapper(self._encoder(message.reshape(-1, self.code.k)))
        for output, x in zip(outputs, mapped if self.return_indices else [mapped], strict=True):
            output[...] = x.reshape(rows, -1).take(self._sources, axis=1).reshape(output.shape)

    def _outputs(self, shape: Shape) -> Outputs:
        batch = batch_shape("bits", shape, [*self._users, self.tb_size])
        kinds = ["complex", "index"] if self.return_indices else ["complex"]
        return [((*batch, *self._users, self.num_symbols), kind) for kind in kinds]

    def _config(self) -> dict[str, Any]:
        """It holds the code that was chosen, and not what chose it."""
        names = [x for x in self._parameters if x not in ("max_cb_symbols", "design_channel")]
        return {name: getattr(self, name) for name in names} | {"code": self.code._to_dict()}

    _to_dict = _config

    def __setstate__(self, config: Mapping[str, Any]) -> None:
        BombeTBEncoder.__init__(self, **{**config, "code": BombeCode._from_dict(config["code"])})

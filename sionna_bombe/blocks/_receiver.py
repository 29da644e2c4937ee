"""The multistage list decoder of Bombe codes, from log-probabilities or from received symbols."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, _trellis
from .._arguments import known_name
from .._code import BombeCode
from . import _inputs
from ._block import Block, Outputs, Shape, batch_shape, check_type
from ._decoding import ListDecoding
from ._plan import Plan, make_plan


class _Multistage(ListDecoding):
    def __init__(
        self,
        code: BombeCode,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
        return_crc_status: bool = False,
        precision: str | None = None,
    ) -> None:
        super().__init__(list_size, use_hybrid_sc, return_crc_status, precision)
        self.code = check_type("code", code, BombeCode)
        self.demapping_method = known_name("demapping_method", demapping_method, ("app", "maxlog"))
        label_bits = code.constellation.num_bits_per_point
        plan = make_plan(
            code.n,
            code.info_pos,
            code.info_pos[: code.k],
            code._crc,
            systematic=True,
            label_bits=label_bits,
            level_bits=code.level_bits,
        )
        self._connect(plan, code.n // label_bits, maxlog=self.demapping_method == "maxlog")

    def _connect(self, plan: Plan, points: int, maxlog: bool) -> None:
        raise NotImplementedError

    def _config(self) -> dict[str, Any]:
        names = ("list_size", "demapping_method", "use_hybrid_sc", "return_crc_status", "precision")
        return {"code": self.code._to_dict(), **{name: getattr(self, name) for name in names}}

    @classmethod
    def _from_config(cls, config: dict[str, Any]) -> Block:
        return cls(**{**config, "code": BombeCode._from_dict(config["code"])})


class BombeDecoder(_Multistage):
    """Multistage CRC-aided list decoding of :class:`LatticeDemapper`'s log-probabilities.

    Each path's PMFs are conditioned on its own lower levels, the list carries across the levels,
    and the CRC chooses at the end.

    Parameters
    ----------
    list_size
        The number of paths, from 1 to 1,024.
    demapping_method
        How points are marginalised into a level's PMF: "app" sums them, "maxlog" takes the largest.
    use_hybrid_sc
        Tries plain SC first, and keeps its word if that passes the CRC and was in little doubt.
    return_crc_status
        Also gives whether each word passes the CRC.

    Input: ``[..., lattice points, r**d]``. Output: ``[..., k]`` bits, and if asked a boolean
    ``[...]``.
    """

    _inputs = (("logits", "real"),)
    _input_rank = 2

    def _connect(self, plan: Plan, points: int, maxlog: bool) -> None:
        label_bits = self.code.constellation.num_bits_per_point
        self._row_shape, entries = (points, 2**label_bits), points << label_bits
        source = functools.partial(_core.LogitSource, points, label_bits, maxlog)
        self._prepare(plan, source, row_entries=entries // 4 + 1, demapping_work=entries)

    def __call__(self, logits: ArrayLike) -> Any:
        return self._map(self._work, self._chunk, _inputs.as_array("logits", logits, "real"))

    def _work(self, logits: np.ndarray, *outputs: np.ndarray) -> None:
        self._decode((_inputs.logarithms("logits", logits, plus_infinity=False),), *outputs)

    def _outputs(self, shape: Shape) -> Outputs:
        return self._decisions(batch_shape("logits", shape, self._row_shape))


class BombeReceiver(_Multistage):
    """Demapper and decoder in one, which never holds a batch's log-probabilities.

    The parameters are those of :class:`BombeDecoder`.

    Input: ``y``, ``[..., num_symbols]`` complex, and the noise variance ``no`` of a complex
    symbol, which broadcasts to it. Output: ``[..., k]`` bits, and if asked a boolean ``[...]``.

    >>> BombeReceiver(BombeCode(k=176, n=256))(np.zeros((3, 64), complex), 0.1).shape
    (3, 176)
    """

    _inputs = (("y", "complex"), ("no", "real"))

    def _connect(self, plan: Plan, points: int, maxlog: bool) -> None:
        tables = _trellis.tables(self.code.constellation, self.code.level_bits)
        source = functools.partial(_core.SymbolSource, tables, points, maxlog)
        self._prepare(plan, source, 2 * self.code.num_symbols, points * tables.cost)

    def __call__(self, y: ArrayLike, no: ArrayLike) -> Any:
        y = _inputs.as_array("y", y, "complex")
        return self._map(self._work, self._chunk, y, _inputs.noise_for(y, no))

    def _work(self, y: np.ndarray, no: np.ndarray, *outputs: np.ndarray) -> None:
        self._decode((_inputs.coordinates(y), _inputs.sharpness(no)), *outputs)

    def _outputs(self, shape: Shape) -> Outputs:
        return self._decisions(batch_shape("y", shape, [self.code.num_symbols]))

"""The transport block's receivers, from symbols or from their log-likelihoods."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax

from .._codes import NEVER
from .._input import check_flag, check_type
from . import _arrays
from ._block import Outputs, Shape, batch_shape
from ._decoder_options import DEMAPPING_METHOD, LIST_SIZE, USE_HYBRID_SC
from ._receiver import BombeReceiver
from ._symbol_decoder import BombeSymbolDecoder
from ._transport import BombeTBEncoder, TransportBlock


class _TBDecoding(TransportBlock):
    decoder_options = (LIST_SIZE, DEMAPPING_METHOD, replace(USE_HYBRID_SC, default=True))
    _cb_decoder: Callable[..., Any]

    def __init__(
        self,
        encoder: Any,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = True,
        precision: str | None = None,
    ) -> None:
        super().__init__(precision)
        self.list_size = LIST_SIZE.check(list_size)
        self.demapping_method = DEMAPPING_METHOD.check(demapping_method)
        self.use_hybrid_sc = USE_HYBRID_SC.check(use_hybrid_sc)
        self.encoder = check_type("encoder", getattr(encoder, "_block", encoder), BombeTBEncoder)
        self.tb_size, self.num_symbols = self.encoder.tb_size, self.encoder.num_symbols
        self._input_rank = type(self)._input_rank + len(self.encoder._users)  # type: ignore[misc]
        code = self.encoder.code
        options = list_size, demapping_method, use_hybrid_sc and code.crc_length > 0
        self._decoder = self._cb_decoder(code, *options, return_crc_status=True, precision="single")

    def __setstate__(self, config: Mapping[str, Any]) -> None:
        encoder = BombeTBEncoder._from_config(config["encoder"])
        type(self).__init__(self, **{**config, "encoder": encoder})

    def _decisions(self, name: str, shape: Shape, *per_symbol: int) -> Outputs:
        users = self.encoder._users
        batch = batch_shape(name, shape, [*users, self.num_symbols, *per_symbol])
        return [((*batch, *users, self.tb_size), "bits"), ((*batch, *users), "bool")]

    def _decode(self, inputs: list[np.ndarray], bits: np.ndarray, passed: np.ndarray) -> Any:
        """``inputs`` hold each slot's code blocks in a row. Returns any further outputs."""
        encoder = self.encoder
        blocks = (x.reshape(-1, encoder.code.num_symbols, *x.shape[2:]) for x in inputs)
        decided, blocks_passed, *further = self._decoder(*blocks)
        message = decided.astype(np.uint8).reshape(len(bits), encoder.num_tx, -1)
        message = (message ^ encoder._scrambler).reshape(passed.size, -1)
        payload, checks = np.split(message[:, : encoder._checked_size], [self.tb_size], axis=1)
        bits[...] = payload.reshape(bits.shape)
        if checks.size:
            agreed = encoder._with_crc(payload)[:, self.tb_size :] == checks
        else:
            agreed = blocks_passed
        passed[...] = agreed.reshape(*passed.shape, -1).all(axis=-1)
        return further


class BombeTBReceiver(_TBDecoding):
    """Decodes the transport blocks of a :class:`BombeTBEncoder`, which may be a layer.

    The options are those of :class:`BombeReceiver`, but SC is tried first by default. The status
    is that of the transport block's own CRC. Only with ``tb_crc=None`` is it the code blocks'.

    Input: ``y``, ``[..., num_symbols]`` complex, and the noise variance ``no``, which broadcasts to
    it. Output: ``[..., tb_size]`` bits and the boolean status ``[...]``. With several users,
    ``...`` ends in ``num_tx``.

    >>> encoder = BombeTBEncoder(tb_size=200, num_symbols=100)
    >>> b_hat, crc_ok = BombeTBReceiver(encoder)(encoder(np.ones((3, 200))), 0.01)
    >>> b_hat.shape, crc_ok
    ((3, 200), array([ True,  True,  True]))
    """

    _inputs = (("y", "complex"), ("no", "real"))
    _cb_decoder = BombeReceiver

    def __call__(self, y: ArrayLike, no: ArrayLike) -> Any:
        y = _arrays.as_array("y", y, "complex")
        entries = self.encoder.num_tx * self.num_symbols
        return self._map_slots(self._work, entries, y, _arrays.noise_for(y, no))

    def _work(self, y: np.ndarray, no: np.ndarray, *outputs: np.ndarray) -> None:
        y, no = y.reshape(len(y), -1), no.reshape(len(y), -1)
        no = no if no.dtype in (np.float32, np.float64) else no.astype(np.float64)
        mean, variance = (x.take(self.encoder._places, axis=1) for x in (y, no))
        for places, repeated in self.encoder._repeats:
            copies = np.stack([mean[:, repeated], y[:, places]])
            copies = _arrays.coordinates(copies, np.float64).view(np.complex128)
            weights = _arrays.inverse_variances(np.stack([variance[:, repeated], no[:, places]]))
            total = np.maximum(weights.sum(axis=0), 1e-30)
            mean[:, repeated] = (weights * copies).sum(axis=0) / total
            variance[:, repeated] = 1 / total
        self._decode([mean, variance], *outputs)

    def _outputs(self, shape: Shape) -> Outputs:
        return self._decisions("y", shape)


class BombeTBSymbolDecoder(_TBDecoding):
    """:class:`BombeTBReceiver` behind a detector: it takes :class:`BombeSymbolDecoder`'s input.

    Input: ``[..., num_symbols, M]`` or ``[..., num_tx, num_symbols, M]``, the log-likelihoods of
    ``encoder.code.constellation.symbols``. Output: the bits, a boolean for each transport block,
    and with ``soft_out`` extrinsic log-probabilities that are shaped as the input.
    """

    _inputs = (("logits", "real"),)
    _input_rank = 2

    def __init__(
        self,
        encoder: Any,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = True,
        precision: str | None = None,
        *,
        soft_out: bool = False,
    ) -> None:
        self.soft_out = check_flag("soft_out", soft_out)
        self._cb_decoder = functools.partial(BombeSymbolDecoder, soft_out=self.soft_out)
        super().__init__(encoder, list_size, demapping_method, use_hybrid_sc, precision)
        self._alphabet = len(self.encoder.code.constellation.symbols)

    def __call__(self, logits: ArrayLike) -> Any:
        entries = self.encoder.num_tx * self.num_symbols * self._alphabet // 16
        return self._map_slots(self._work, entries + 1, _arrays.as_array("logits", logits, "real"))

    def _work(self, logits: np.ndarray, *outputs: np.ndarray) -> None:
        logits = _arrays.logarithms("logits", logits, plus_infinity=False)
        logits = logits.reshape(len(logits), -1, self._alphabet)
        joined = logits.take(self.encoder._places, axis=1)
        for places, repeated in self.encoder._repeats:
            joined[:, repeated] += logits[:, places]
        further = self._decode([joined], *outputs[:2])
        if self.soft_out:
            sources = self.encoder._sources
            soft = further[0].reshape(joined.shape).take(sources, axis=1)
            # To each copy of a repeated symbol, the other copies are extrinsic too.
            copies = np.flatnonzero(np.bincount(sources)[sources] > 1)
            own = log_softmax(logits[:, copies].clip(-1e30), axis=-1).clip(NEVER)
            total = np.zeros_like(joined)
            np.add.at(total.swapaxes(0, 1), sources[copies], own.swapaxes(0, 1))
            others = total[:, sources[copies]] - own
            possible = np.where(soft[:, copies] > NEVER, 0, NEVER)
            soft[:, copies] = log_softmax(soft[:, copies] + others + possible, axis=-1).clip(NEVER)
            outputs[2][...] = soft.reshape(outputs[2].shape)

    def _outputs(self, shape: Shape) -> Outputs:
        decisions = self._decisions("logits", shape, self._alphabet)
        soft = ((*decisions[1][0], self.num_symbols, self._alphabet), "real")
        return [*decisions, soft] if self.soft_out else decisions

"""Drop-in replacements for Sionna's polar list decoders, as Keras layers."""

from typing import Any

import tensorflow as tf

from .. import _sionna
from ..blocks import _polar
from . import _xla
from ._layer import BlockLayer, saveable


class _DropIn(BlockLayer):
    """Adds the habits of Sionna 0.19: ``output_dtype``, and a CRC status of that dtype."""

    _output_dtype: str | None = None

    def _wrap(self, *arguments: Any, precision: Any, **kwargs: Any) -> None:
        dtype = kwargs.pop("output_dtype", None)
        if isinstance(precision, tf.DType):  # output_dtype stands in this place in Sionna 0.19.
            dtype, precision = precision, None
        if dtype is not None and dtype not in (tf.float16, tf.float32, tf.float64):
            raise ValueError(f"output_dtype={dtype} is no float; use tf.float16, 32 or 64")
        hints = {name: kwargs.pop(name) for name in _polar.HINTS if name in kwargs}
        block_type: Any = self._block_type
        BlockLayer.__init__(self, block_type(*arguments, precision=precision, **hints), **kwargs)
        self._output_dtype = None if dtype is None else tf.as_dtype(dtype).name

    @property
    def output_dtype(self) -> tf.DType:
        """The dtype of the decoded bits."""
        return tf.as_dtype(self._output_dtype or self.rdtype)

    def _decode(self, llr_ch: tf.Tensor) -> Any:
        return super().call(llr_ch)

    def call(self, inputs: Any) -> Any:
        outputs = self._decode(inputs)
        if not isinstance(outputs, tuple):
            return tf.cast(outputs, self.output_dtype)
        status_dtype = self.output_dtype if _sionna.generation() == 0 else tf.bool
        return tf.cast(outputs[0], self.output_dtype), tf.cast(outputs[1], status_dtype)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "output_dtype": self._output_dtype}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        options = dict(config)
        dtype = options.pop("output_dtype")
        layer = super().from_config(options)
        layer._output_dtype = dtype
        return layer


@saveable
class PolarSCLDecoder(_DropIn):
    """Sionna's ``PolarSCLDecoder`` on the compiled core; see :mod:`sionna_bombe.blocks`.

    Input: ``[..., n]`` LLRs. Output: ``[..., k]`` unfrozen bits, and with
    ``return_crc_status`` the CRC status ``[...]``.
    """

    _block_type = _polar.PolarSCLDecoder

    def __init__(
        self,
        frozen_pos: Any,
        n: int,
        list_size: int = 8,
        crc_degree: str | None = None,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        cpu_only: bool = False,
        use_scatter: bool = False,
        ind_iil_inv: Any = None,
        return_crc_status: bool = False,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        self._wrap(
            *(frozen_pos, n, list_size, crc_degree, use_hybrid_sc),
            *(use_fast_scl, cpu_only, use_scatter, ind_iil_inv, return_crc_status),
            precision=precision,
            **kwargs,
        )


@saveable
class Polar5GDecoder(_DropIn):
    """Sionna's ``Polar5GDecoder`` on the compiled core; see :mod:`sionna_bombe.blocks`.

    Input: ``[..., n]`` LLRs. Output: ``[..., k]`` payload bits, and with
    ``return_crc_status`` the CRC status ``[...]``.
    """

    _block_type = _polar.Polar5GDecoder
    _block: _polar.Polar5GDecoder

    def __init__(
        self,
        enc_polar: Any,
        dec_type: str = "SC",
        list_size: int = 8,
        num_iter: int = 20,
        return_crc_status: bool = False,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        arguments = (enc_polar, dec_type, list_size, num_iter, return_crc_status)
        self._wrap(*arguments, precision=precision, **kwargs)

    @property
    def polar_dec(self) -> Any:
        """The decoder of the mother code."""
        decoder = self._block.polar_dec
        return decoder if self._block.dec_type == "BP" else PolarSCLDecoder._around(decoder)

    def _decode(self, llr_ch: tf.Tensor) -> Any:
        decoder = self._block._belief_propagation
        if decoder is None:
            return super()._decode(llr_ch)
        llr_ch = tf.stop_gradient(tf.cast(llr_ch, self.rdtype))
        if tf.executing_eagerly():
            return decoder(llr_ch)
        if _xla.is_compiling():
            raise ValueError(
                "dec_type='BP' is Sionna's own decoder, which XLA cannot compile; "
                "use jit_compile=False, or dec_type='SCL'"
            )
        # Sionna's loop needs AutoGraph, which our layers turn off and tf.function turns on again.
        return tf.function(lambda llr: decoder(llr))(llr_ch)

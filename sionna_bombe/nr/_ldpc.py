"""Sionna's transport-block decoder around this package's LDPC decoder."""

from typing import Any

from .._input import known_name, whole
from ..blocks import LDPC5GDecoder
from ._framework import layers, phy, placement

# Sionna's TBDecoder sets these itself, or has no use for their outputs.
_FIXED = ("encoder", "num_iter", "hard_out", "return_infobits", "return_state", "harq_mode")
_OPTIONS = [name for name in LDPC5GDecoder._parameters if name not in _FIXED]


class TBDecoder(phy.nr.TBDecoder):
    """Sionna's ``TBDecoder`` for 5G LDPC, with this package's faster ``LDPC5GDecoder`` inside.

    ``PUSCHReceiver(transmitter, tb_decoder=TBDecoder(transmitter))`` is Sionna's receiver with
    that decoder.

    Input: ``[..., num_coded_bits]`` LLRs. Output: ``[..., tb_size]`` bits, and the boolean status
    ``[...]`` of the transport block's CRC.

    Parameters
    ----------
    encoder
        Sionna's ``TBEncoder``, or the ``PUSCHTransmitter`` that holds one.
    num_bp_iter, cn_update, vn_update, precision, device
        As for Sionna's.
    **options
        Further arguments of ``LDPC5GDecoder``, such as ``cn_schedule="layered"``.
    """

    def __init__(
        self,
        encoder: Any,
        num_bp_iter: int = 20,
        cn_update: Any = "boxplus-phi",
        vn_update: Any = "sum",
        precision: str | None = None,
        device: str | None = None,
        **options: Any,
    ) -> None:
        inner = encoder._tb_encoder if isinstance(encoder, phy.nr.PUSCHTransmitter) else encoder
        if not isinstance(inner, phy.nr.TBEncoder):
            raise TypeError(
                f"encoder is a {type(encoder).__name__}, which makes no 5G LDPC transport block; "
                "use Sionna's TBEncoder or PUSCHTransmitter"
            )
        options = {known_name("option", name, _OPTIONS): value for name, value in options.items()}
        super().__init__(inner, precision=precision, **({"device": device} if device else {}))
        iterations = whole("num_bp_iter", num_bp_iter, 0, 10**9)
        self._decoder = layers.LDPC5GDecoder(
            inner.ldpc_encoder,
            cn_update,
            vn_update,
            num_iter=iterations,
            **options,
            **placement(self),
        )

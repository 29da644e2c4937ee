"""Sionna's 5G LDPC code on QAM."""

import functools
from dataclasses import dataclass
from typing import Any

from .._codes import LDPCCode
from ..blocks import _NUM_ITER, LDPC5GDecoder, _LDPC5GTransmitter
from ._backends import SionnaBackend, Stage
from ._channels import ChannelLike, Setup
from ._link import Link
from ._scheme import Scheme
from ._sionna_codes import SionnaCodeScheme, checked_sizes, sionna_backend


@functools.cache
def _code(k: int, n: int, num_bits_per_symbol: int) -> LDPCCode:
    encoder = sionna_backend().make("fec.ldpc", "LDPC5GEncoder", k, n, num_bits_per_symbol)
    return LDPCCode.of(encoder)


@dataclass(frozen=True)
class LDPC5GScheme(SionnaCodeScheme):
    name = "5g-ldpc"
    decoder_options = (_NUM_ITER,)

    num_iter: int

    @property
    def code(self) -> LDPCCode:
        return _code(self.k, self.n, self.num_bits_per_symbol)

    def decoder(self, precision: str, with_status: bool) -> Any:
        if with_status:
            raise ValueError("the LDPC decoder gives no verdict on a block; leave out undetected")
        return LDPC5GDecoder(self.code, precision=precision, **self.decoding)

    def transmitter(self, precision: str) -> Stage:
        return _LDPC5GTransmitter(self.code, self.num_bits_per_symbol, precision)

    def sionnas_codec(self, backend: SionnaBackend) -> tuple[Stage, Stage]:
        sizes = self.k, self.n, self.num_bits_per_symbol
        encoder = backend.make("fec.ldpc", "LDPC5GEncoder", *sizes)
        return encoder, backend.make("fec.ldpc", "LDPC5GDecoder", encoder, **self.decoding)


class LDPC5GLink(Link, runs=LDPC5GScheme):
    """Sionna's 5G LDPC code, with its bit interleaver, on Gray QAM.

    All of it runs in the compiled core, and the decoder is :class:`LDPC5GDecoder`: flooding
    sum-product with at most ``num_iter`` iterations. With ``use_sionna_decoder=True`` the encoder,
    mapper, demapper and decoder are all Sionna's own, which is far slower on a CPU.
    """

    def __init__(
        self,
        k: int,
        n: int,
        *,
        num_bits_per_symbol: int = 4,
        use_sionna_decoder: bool = False,
        channel: ChannelLike = "awgn",
        precision: str | None = None,
        backend: str = "auto",
        num_iter: int = 20,
        interleaver: bool = False,
    ) -> None:
        setup = Setup.checked(channel, precision, backend)
        decoding = LDPC5GScheme.checked(num_iter=num_iter)
        decoding |= Scheme.sending(interleaver, 1)
        sizes = checked_sizes(self.scheme, k, n, num_bits_per_symbol, setup.backend)
        super().__init__(LDPC5GScheme(*sizes, bool(use_sionna_decoder), **decoding), setup)

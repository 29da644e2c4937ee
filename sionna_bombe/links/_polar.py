"""Sionna's 5G polar code on QAM."""

import functools
from dataclasses import dataclass
from typing import Any

from ..blocks import Polar5GDecoder, PolarSCLDecoder, _Polar5GTransmitter
from ._backends import SionnaBackend, Stage
from ._channels import ChannelLike, Setup
from ._link import Link
from ._scheme import Scheme, Settings
from ._sionna_codes import SionnaCodeScheme, checked_sizes, sionna_backend


@functools.cache
def _encoder(k: int, n: int) -> Any:
    return sionna_backend().make("fec.polar", "Polar5GEncoder", k, n)


@dataclass(frozen=True)
class Polar5GScheme(SionnaCodeScheme):
    name = "5g-polar"
    decoder_options = PolarSCLDecoder.decoder_options
    xla_takes_sionnas_decoder = False

    list_size: int
    use_hybrid_sc: bool

    @property
    def _type_and_list(self) -> tuple[str, int]:
        return "hybSCL" if self.use_hybrid_sc else "SCL", self.list_size

    def settings(self) -> Settings:
        return {"crc": _encoder(self.k, self.n).enc_crc.crc_degree, **super().settings()}

    def decoder(self, precision: str, with_status: bool) -> Any:
        options: dict[str, Any] = {"return_crc_status": with_status, "precision": precision}
        return Polar5GDecoder(_encoder(self.k, self.n), *self._type_and_list, **options)

    def transmitter(self, precision: str) -> Stage:
        code = self.decoder(precision, False)._code
        return _Polar5GTransmitter(code, self.num_bits_per_symbol, precision)

    def sionnas_codec(self, backend: SionnaBackend) -> tuple[Stage, Stage]:
        encoder = backend.make("fec.polar", "Polar5GEncoder", self.k, self.n)
        return encoder, backend.make("fec.polar", "Polar5GDecoder", encoder, *self._type_and_list)


class Polar5GLink(Link, runs=Polar5GScheme):
    """Sionna's 5G uplink polar code, with its channel interleaver, on Gray QAM.

    All of it runs in the compiled core, and the decoder is :class:`Polar5GDecoder`. With
    ``use_sionna_decoder=True`` the encoder, mapper, demapper and decoder are all Sionna's own,
    which is far slower.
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
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        interleaver: bool = False,
        transmissions: int = 1,
    ) -> None:
        setup = Setup.checked(channel, precision, backend)
        decoding = Polar5GScheme.checked(list_size=list_size, use_hybrid_sc=use_hybrid_sc)
        decoding |= Scheme.sending(interleaver, transmissions)
        sizes = checked_sizes(self.scheme, k, n, num_bits_per_symbol, setup.backend)
        if use_sionna_decoder and use_hybrid_sc and setup.backend == "torch":
            raise ValueError("Sionna 2 has no hybrid decoder; use use_sionna_decoder=False")
        super().__init__(Polar5GScheme(*sizes, bool(use_sionna_decoder), **decoding), setup)

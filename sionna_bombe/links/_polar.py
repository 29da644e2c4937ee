"""Sionna's 5G polar code on QAM."""

import functools
from dataclasses import dataclass
from typing import Any

from .._input import known_name
from ..blocks import Polar5GDecoder, PolarSCLDecoder, _Polar5GTransmitter
from ._backends import SionnaBackend, Stage
from ._channels import ChannelLike, Setup
from ._link import Link
from ._points import checked_points
from ._scheme import Scheme, Settings
from ._sionna_codes import SionnaCodeScheme, checked_sizes, sionna_backend


@functools.cache
def _encoder(k: int, n: int, channel_type: str) -> Any:
    return sionna_backend().make("fec.polar", "Polar5GEncoder", k, n, channel_type)


@dataclass(frozen=True)
class Polar5GScheme(SionnaCodeScheme):
    name = "5g-polar"
    decoder_options = PolarSCLDecoder.decoder_options
    xla_takes_sionnas_decoder = False

    list_size: int
    use_hybrid_sc: bool
    channel_type: str = "uplink"

    @property
    def _code(self) -> tuple[int, int, str]:
        return self.k, self.n, self.channel_type

    @property
    def _type_and_list(self) -> tuple[str, int]:
        return "hybSCL" if self.use_hybrid_sc else "SCL", self.list_size

    def settings(self) -> Settings:
        downlink = {} if self.channel_type == "uplink" else {"channel_type": self.channel_type}
        return {"crc": _encoder(*self._code).enc_crc.crc_degree, **downlink, **super().settings()}

    def decoder(self, precision: str, with_status: bool) -> Any:
        options: dict[str, Any] = {"return_crc_status": with_status, "precision": precision}
        return Polar5GDecoder(_encoder(*self._code), *self._type_and_list, **options)

    def transmitter(self, precision: str) -> Stage:
        code = self.decoder(precision, False)._code
        return _Polar5GTransmitter(code, self.num_bits_per_symbol, precision, self.points)

    def sionnas_codec(self, backend: SionnaBackend) -> tuple[Stage, Stage]:
        encoder = backend.make("fec.polar", "Polar5GEncoder", *self._code)
        return encoder, backend.make("fec.polar", "Polar5GDecoder", encoder, *self._type_and_list)


class Polar5GLink(Link, runs=Polar5GScheme):
    """Sionna's 5G polar code on Gray QAM, with CRC-aided list decoding.

    It needs Sionna, which gives the code's structure. The encoder, the exact demapper and the
    decoder run in the compiled core.

    Parameters
    ----------
    k, n
        The payload bits without the CRC, and the bits of one transmission.
    num_bits_per_symbol
        Those of the square QAM: 2, 4, ... or 16.
    use_sionna_decoder
        Whether the encoder, mapper, demapper and decoder are all Sionna's own, which is far slower.
        Such a link refuses the options that Sionna's blocks lack.
    list_size, use_hybrid_sc
        As for :class:`~sionna_bombe.blocks.PolarSCLDecoder`.
    channel_type
        "uplink" has CRC11, or CRC6 up to k = 19, and a channel interleaver. "downlink" has CRC24C
        and an input interleaver, and takes up to k = 140 and n = 576.
    constellation, interleaver
        As for :class:`LDPC5GLink`.
    channel, precision, backend, transmissions
        As for :class:`Link`. Each transmission repeats the symbols.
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
        channel_type: str = "uplink",
        constellation: Any = None,
        interleaver: bool = False,
        transmissions: int = 1,
    ) -> None:
        setup = Setup.checked(channel, precision, backend)
        options = Polar5GScheme.checked(list_size=list_size, use_hybrid_sc=use_hybrid_sc)
        options |= Scheme.sending(interleaver, transmissions)
        options["channel_type"] = known_name("channel_type", channel_type, ("uplink", "downlink"))
        points, bits = checked_points(constellation, num_bits_per_symbol)
        sizes = checked_sizes(self.scheme, k, n, bits, setup.backend, square=points is None)
        if use_sionna_decoder and use_hybrid_sc and setup.backend == "torch":
            raise ValueError("Sionna 2 has no hybrid decoder; use use_sionna_decoder=False")
        scheme = Polar5GScheme(*sizes, bool(use_sionna_decoder), points=points, **options)
        super().__init__(scheme, setup)

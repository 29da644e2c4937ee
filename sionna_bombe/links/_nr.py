"""The 5G NR baselines, made of Sionna's encoders, QAM mapper and demapper."""

import threading
from typing import Any

import numpy as np

from .. import _sionna
from .._arguments import whole_number
from ..blocks._block import Block
from ..blocks._polar import Polar5GDecoder
from ._backends import Backend, SionnaBackend, Stage, resolve_backend
from ._link import Chain, Link


def _count(name: str, value: Any) -> int:
    count = whole_number(name, value)
    if count < 1:
        raise ValueError(f"{name}={count} is not positive; use 1 or more")
    return count


class _NRLink(Link):
    """A binary code of Sionna's on Gray QAM, with exact demapping."""

    _slice_bits = 2**16
    _compile_decoder = True

    def __init__(
        self, k: int, n: int, num_bits_per_symbol: int, precision: str | None, backend: str
    ) -> None:
        k, n = _count("k", k), _count("n", n)
        bits = _count("num_bits_per_symbol", num_bits_per_symbol)
        if bits % 2 or bits > 16:
            raise ValueError(f"num_bits_per_symbol={bits} is no square QAM; use 2, 4, ... or 16")
        if n % bits:
            raise ValueError(
                f"n={n} does not fill whole symbols of {bits} bits; use {n + -n % bits}"
            )
        if resolve_backend(backend) == "numpy":
            if _sionna.framework() is None:
                raise ImportError(f"{self.scheme} needs Sionna: {_sionna.INSTALL['tf']}")
            raise ValueError(f"{self.scheme} needs Sionna, not backend='numpy'; use 'auto'")
        super().__init__(k, n, bits, Block(precision).precision, backend)

    def _encoder(self, backend: SionnaBackend) -> Any:
        raise NotImplementedError

    def _decoder(self, backend: SionnaBackend, encoder: Any) -> Stage:
        """One of Sionna's decoders, or a block of ours."""
        raise NotImplementedError

    def _start(self) -> None:
        self._live = {"lock": threading.Lock()}
        self._build()

    def _chain(self, backend: Backend) -> Chain:
        assert isinstance(backend, SionnaBackend)
        try:
            encoder = self._encoder(backend)
        except (AssertionError, IndexError, ValueError) as error:
            raise ValueError(
                f"{self.scheme} cannot do k={self.k}, n={self.n}; Sionna says: {error}"
            ) from error
        mapper = backend.make("mapping", "Mapper", "qam", self.num_bits_per_symbol)
        demapper = _sionna.positional(
            backend.make("mapping", "Demapper", "app", "qam", self.num_bits_per_symbol)
        )
        decoder = self._decoder(backend, encoder)
        layer = backend.layer(decoder) if isinstance(decoder, Block) else decoder
        self._live.update(demapper=demapper, decoder=decoder)
        return Chain(lambda b: mapper(encoder(b)), lambda y, no: layer(demapper(y, no)))

    def _array_chain(self) -> Chain:
        with self._live["lock"]:
            if "array_chain" not in self._live:
                self._live["array_chain"] = self._compile()
        return self._live["array_chain"]

    def _compile(self) -> Chain:
        backend, rows = self._live["backend"], self._slice_rows
        real = np.float32 if self.precision == "single" else np.float64
        transmit = backend.on_arrays(self._live["chain"].transmit, rows)
        demap = backend.on_arrays(self._live["demapper"], rows)
        decode = self._live["decoder"]
        if not isinstance(decode, Block):
            decode = backend.on_arrays(decode, rows, self._compile_decoder)

        def receive(y: np.ndarray, no: float | np.ndarray) -> np.ndarray:
            llr = demap(y, np.asarray(no, real))
            if self._compile_decoder:
                return decode(llr)
            with self._live["lock"]:  # Sionna's list decoders keep their paths in attributes.
                return decode(llr)

        chain = Chain(lambda b: transmit(b.astype(real)), receive)
        # Sionna's blocks build themselves in their first call, which one thread must make alone.
        x = chain.transmit(np.zeros((1, self.k)))
        decode(demap(x, np.asarray(1.0, real)))
        return chain


class Polar5GLink(_NRLink):
    """Sionna's 5G uplink polar code, with its channel interleaver, on Gray QAM.

    The CRC-aided list decoder is this package's :class:`Polar5GDecoder`;
    ``use_sionna_decoder=True`` takes Sionna's own, far slower one.
    """

    scheme = "5g-polar"

    def __init__(
        self,
        k: int,
        n: int,
        *,
        num_bits_per_symbol: int = 4,
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        use_sionna_decoder: bool = False,
        precision: str | None = None,
        backend: str = "auto",
    ) -> None:
        self._list_size = _count("list_size", list_size)
        self._dec_type = "hybSCL" if use_hybrid_sc else "SCL"
        self._use_sionna_decoder = bool(use_sionna_decoder)
        self._compile_decoder = not use_sionna_decoder
        super().__init__(k, n, num_bits_per_symbol, precision, backend)

    def _encoder(self, backend: SionnaBackend) -> Any:
        encoder = backend.make("fec.polar", "Polar5GEncoder", self.k, self.n)
        self._crc_name = encoder.enc_crc.crc_degree
        return encoder

    def _decoder(self, backend: SionnaBackend, encoder: Any) -> Stage:
        arguments = (encoder, self._dec_type, self._list_size)
        if not self._use_sionna_decoder:
            return Polar5GDecoder(*arguments, precision=self.precision)
        if self._dec_type == "hybSCL" and self.backend == "torch":
            raise ValueError("Sionna 2 has no hybrid decoder; use use_sionna_decoder=False")
        return backend.make("fec.polar", "Polar5GDecoder", *arguments)

    def _settings(self) -> dict[str, str | int]:
        return {
            "crc": self._crc_name,
            "list_size": self._list_size,
            **({"hybrid": 1} if self._dec_type == "hybSCL" else {}),
            **({"decoder": "sionna"} if self._use_sionna_decoder else {}),
        }


class LDPC5GLink(_NRLink):
    """Sionna's 5G LDPC code, with its bit interleaver, on Gray QAM.

    The decoder is Sionna's flooding belief propagation with ``num_iter`` iterations.
    """

    scheme = "5g-ldpc"

    def __init__(
        self,
        k: int,
        n: int,
        *,
        num_bits_per_symbol: int = 4,
        num_iter: int = 20,
        precision: str | None = None,
        backend: str = "auto",
    ) -> None:
        self._num_iter = _count("num_iter", num_iter)
        super().__init__(k, n, num_bits_per_symbol, precision, backend)

    def _encoder(self, backend: SionnaBackend) -> Any:
        return backend.make("fec.ldpc", "LDPC5GEncoder", self.k, self.n, self.num_bits_per_symbol)

    def _decoder(self, backend: SionnaBackend, encoder: Any) -> Stage:
        return backend.make("fec.ldpc", "LDPC5GDecoder", encoder, num_iter=self._num_iter)

    def _settings(self) -> dict[str, str | int]:
        return {"num_iter": self._num_iter}

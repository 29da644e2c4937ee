"""The links that run on the compiled core alone, and so need no Sionna."""

from typing import Any

from .._bicm import BICMCode
from .._code import BombeCode
from ..blocks import BombeEncoder, BombeReceiver, LatticeMapper
from ..blocks._bicm import BICMReceiver, BICMTransmitter
from ..blocks._block import Block
from ._backends import Backend, NumpyBackend, resolve_backend
from ._link import Chain, Link


class _NativeLink(Link):
    """A link of NumPy blocks. Sweeps call them directly, so all backends count alike."""

    def __init__(self, code: Any, transmitter: list[Block], receiver: Block, backend: str) -> None:
        self._transmitter, self._receiver = transmitter, receiver
        super().__init__(code.k, code.n, code.num_bits_per_symbol, receiver.precision, backend)

    def _chain(self, backend: Backend) -> Chain:
        stages = [backend.layer(block) for block in self._transmitter]

        def transmit(x: Any) -> Any:
            for stage in stages:
                x = stage(x)
            return x

        return Chain(transmit, backend.layer(self._receiver))

    def _array_chain(self) -> Chain:
        return self._chain(NumpyBackend(self.precision))


def _list_settings(code: Any, list_size: int, use_hybrid_sc: bool) -> dict[str, str | int]:
    return {
        "crc": code._crc.name,
        "list_size": int(list_size),
        **({"hybrid": 1} if use_hybrid_sc else {}),
        "fingerprint": code._fingerprint,
    }


class BombeLink(_NativeLink):
    """A Bombe code on its lattice constellation, with multistage list decoding.

    ``lattice``, ``r``, ``crc``, ``design_ebno_db`` and ``level_bits`` go to :class:`BombeCode`;
    a ready ``code`` of this ``k`` and ``n`` takes their place. ``list_size``,
    ``demapping_method`` and ``use_hybrid_sc`` go to :class:`BombeReceiver`.

    >>> b, b_hat = BombeLink(176, 256, backend="numpy")(10, 5.5)
    >>> b_hat.shape
    (10, 176)
    """

    scheme = "bombe"

    def __init__(
        self,
        k: int,
        n: int,
        *,
        lattice: Any = "D4",
        r: int = 4,
        crc: str | int | None = "auto",
        design_ebno_db: float | None = None,
        level_bits: int | None = None,
        code: BombeCode | None = None,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
        precision: str | None = None,
        backend: str = "auto",
    ) -> None:
        resolve_backend(backend)
        if code is None:
            code = BombeCode(k, n, lattice, r, crc, design_ebno_db, level_bits)
        receiver = BombeReceiver(
            code, list_size, demapping_method, use_hybrid_sc, precision=precision
        )
        if (code.k, code.n) != (k, n):
            raise ValueError(
                f"k={k} and n={n} are not those of code; use k={code.k} and n={code.n}"
            )
        self.code = code
        self._decoding = _list_settings(code, list_size, use_hybrid_sc)
        if demapping_method != "app":
            self._decoding["demapping"] = demapping_method
        transmitter: list[Block] = [
            BombeEncoder(code, precision=precision),
            LatticeMapper(code.constellation, precision=precision),
        ]
        super().__init__(code, transmitter, receiver, backend)

    def _settings(self) -> dict[str, str | int]:
        code = self.code
        return {
            "lattice": code.constellation.lattice,
            "r": code.constellation.r,
            "level_bits": code.level_bits,
            **self._decoding,
        }


class MLCLink(BombeLink):
    """Multilevel polar coding on set-partitioned QAM with ``r**2`` points.

    It is :class:`BombeLink` on the lattice Z: the list is carried across the levels.
    """

    scheme = "mlc"

    def __init__(
        self,
        k: int,
        n: int,
        *,
        r: int = 4,
        crc: str | int | None = "auto",
        design_ebno_db: float | None = None,
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        precision: str | None = None,
        backend: str = "auto",
    ) -> None:
        super().__init__(
            k,
            n,
            lattice="Z",
            r=r,
            crc=crc,
            design_ebno_db=design_ebno_db,
            list_size=list_size,
            use_hybrid_sc=use_hybrid_sc,
            precision=precision,
            backend=backend,
        )


class BICMLink(_NativeLink):
    """One systematic polar code, an interleaver and Gray QAM, with CRC-aided list decoding.

    The frozen set comes from the same Monte Carlo as a Bombe code's, run on this channel.
    """

    scheme = "bicm"

    def __init__(
        self,
        k: int,
        n: int,
        *,
        num_bits_per_symbol: int = 4,
        crc: str | int | None = "auto",
        design_ebno_db: float | None = None,
        list_size: int = 8,
        use_hybrid_sc: bool = False,
        precision: str | None = None,
        backend: str = "auto",
    ) -> None:
        resolve_backend(backend)
        code = BICMCode(k, n, num_bits_per_symbol, crc, design_ebno_db)
        receiver = BICMReceiver(code, list_size, use_hybrid_sc, precision=precision)
        self._decoding = _list_settings(code, list_size, use_hybrid_sc)
        super().__init__(code, [BICMTransmitter(code, precision=precision)], receiver, backend)

    def _settings(self) -> dict[str, str | int]:
        return dict(self._decoding)

"""The multilevel codes: Bombe on a lattice, and MLC on QAM."""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from .._codes import BombeCode
from .._input import check_type
from ..blocks import BombeEncoder, BombeReceiver, LatticeMapper
from ._backends import Stage
from ._channels import ChannelLike, Setup
from ._link import Link
from ._scheme import Scheme, Settings


@dataclass(frozen=True)
class BombeScheme(Scheme):
    name = "bombe"
    decoder_options = BombeReceiver.decoder_options
    only_lattice: ClassVar[str | None] = None

    code: BombeCode
    list_size: int
    demapping_method: str
    use_hybrid_sc: bool

    @classmethod
    def best(cls, contest: Any) -> dict[str, Any]:
        asked, lattice = contest.request, contest.options.pop("lattice", cls.only_lattice)
        wishes = asked.list_size, asked.target_bler, lattice, asked.design_channel
        code = BombeCode.best(asked.k, asked.num_symbols, *wishes, progress=contest.progress)
        return {"n": code.n, "code": code}

    def settings(self) -> Settings:
        code, constellation = self.code, self.code.constellation
        shape: Settings = {"lattice": constellation.lattice, "r": constellation.r}
        shaped = {} if code.shaping is None else {"shaping": f"{code.shaping:g}"}
        identity = {"crc": code.crc, "fingerprint": code.fingerprint}
        return {**shape, "level_bits": code.level_bits, **shaped, **identity, **super().settings()}

    def transmitter(self, precision: str) -> Stage:
        encode = BombeEncoder(self.code, precision)
        to_symbols = LatticeMapper(self.code.constellation, precision)
        return lambda b: to_symbols(encode(b))

    def receiver(self, precision: str, with_status: bool) -> Stage:
        options = {"return_crc_status": with_status, "precision": precision, **self.decoding}
        return BombeReceiver(self.code, **options)


class MLCScheme(BombeScheme):
    name, only_lattice = "mlc", "Z"


class BombeLink(Link, runs=BombeScheme):
    """A Bombe code on its lattice constellation, with multistage list decoding.

    ``lattice``, ``r``, ``crc``, ``design_ebno_db``, ``design_channel``, ``level_bits`` and
    ``shaping`` go to :class:`BombeCode`; a ready ``code`` of this ``k`` and ``n`` takes their
    place. The decoder's options go to :class:`BombeReceiver`. :class:`Link` has the rest.

    >>> b, b_hat = BombeLink(176, 256, backend="numpy")(10, 5.5)
    >>> b_hat.shape
    (10, 176)
    """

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
        shaping: float | str | None = None,
        code: BombeCode | None = None,
        channel: ChannelLike = "awgn",
        design_channel: ChannelLike | ArrayLike | None = None,
        precision: str | None = None,
        backend: str = "auto",
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
    ) -> None:
        setup = Setup.checked(channel, precision, backend, design_channel if code is None else None)
        decoding = BombeScheme.checked(
            list_size=list_size, demapping_method=demapping_method, use_hybrid_sc=use_hybrid_sc
        )
        if code is None:
            arguments = (k, n, lattice, r, crc, design_ebno_db, level_bits)
            code = BombeCode(*arguments, design_channel=setup.design, shaping=shaping)
        self.code = check_type("code", code, BombeCode)
        if (code.k, code.n) != (k, n):
            raise ValueError(
                f"k={k} and n={n} are not those of code; use k={code.k} and n={code.n}"
            )
        kind: Any = self._scheme_type
        super().__init__(kind(code.k, code.n, code.num_bits_per_symbol, code, **decoding), setup)


class MLCLink(BombeLink, runs=MLCScheme):
    """Multilevel polar coding on set-partitioned QAM with ``r**2`` points.

    It is :class:`BombeLink` on the lattice Z: the list is carried across the levels.
    """

    def __init__(
        self,
        k: int,
        n: int,
        *,
        r: int = 4,
        crc: str | int | None = "auto",
        design_ebno_db: float | None = None,
        shaping: float | str | None = None,
        code: BombeCode | None = None,
        channel: ChannelLike = "awgn",
        design_channel: ChannelLike | ArrayLike | None = None,
        precision: str | None = None,
        backend: str = "auto",
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
    ) -> None:
        if code is not None and check_type("code", code, BombeCode).constellation.lattice != "Z":
            raise ValueError(
                f"code is on the lattice {code.constellation.lattice}, which is no QAM; "
                "use BombeLink, or a code with lattice='Z'"
            )
        super().__init__(
            k, n, lattice="Z", r=r, crc=crc, design_ebno_db=design_ebno_db, shaping=shaping,
            code=code, channel=channel, design_channel=design_channel, precision=precision,
            backend=backend, list_size=list_size, demapping_method=demapping_method,
            use_hybrid_sc=use_hybrid_sc,
        )  # fmt: skip

"""The Bombe code: a constellation, a CRC and the frozen set that was designed for them."""

import functools
import hashlib
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._lattice import VoronoiConstellation, read_only
from . import _choice, _code_fields, _code_file, _search, _shaping, _symbol_prior
from ._construction import construct
from ._crc import Crc
from ._decoder_plan import DecoderPlan, make_plan
from ._encoder import PolarEncoder, ShapingEncoder
from ._request import Request
from ._torch_operand import TorchOperand


class BombeCode:
    """A multilevel polar code on a lattice constellation, designed when it is made.

    The design ranks all bits of all levels by a seeded Monte Carlo estimate of their reliability,
    which also sets the level rates. The same arguments give the same code on any number of threads,
    on any processor and in every later release. Codes are immutable and hashable, and equal if they
    encode and decode alike. Every code sends a mean energy of 1, to within 1%, on its own
    ``constellation``.

    Parameters
    ----------
    k
        Payload bits. The CRC comes on top.
    n
        Codeword bits, up to 65,536: any number that fills whole lattice points and whole complex
        symbols. Where the number of points is no power of two, the code is shortened.
    lattice, r
        As for :class:`VoronoiConstellation`. ``lattice="Z"`` is multilevel polar coding on QAM.
    crc
        "auto" (CRC6 up to k = 19, CRC11 above), "CRC1" to "CRC32", "CRC24A", "CRC24B",
        "CRC24C", a whole generator polynomial of degree up to 64 (0xE21 is CRC11), or None. The
        names of 6, 11, 16 and 24 bits are 5G's, with CRC24 for CRC24C. The others are primitive
        polynomials.
    design_ebno_db
        The Eb/N0 to design for. None finds the code's own operating point.
    level_bits
        How many label bits make one level's symbol: a divisor of the bits per point, from 1 to 8.
        None is the lattice's dimension, except 4 for E8.
    design_channel
        "awgn"; "any", for one code that is good on AWGN and on fading alike; "rayleigh", on which
        each complex symbol fades on its own; or samples of your own link's ``no / no_eff``,
        ``[blocks, num_symbols]``, in the order of the codeword's symbols. The design is for the
        worst 5% of these blocks, so give a thousand or more.
    diversity
        Rotates the constellation and interleaves the real coordinates of a block, as
        :class:`VoronoiConstellation` describes. None is true for ``design_channel="any"`` alone.
    shaping
        A number nu up to 100: points are sent with probabilities near ``exp(-nu * |x|**2)``, where
        x is a point of the unshaped constellation. "auto" chooses nu from the rate, and does not
        shape where that would lose. A shaped code is not systematic. See also :meth:`best`.
    shaping_list_size
        The list with which a shaped code's encoder searches for the word of least energy.
    punctured_levels
        Where the number of points is no power of two, so many of the first levels are punctured
        and the others shortened. Puncturing suits a level of low rate. :meth:`best` chooses it.

    >>> code = BombeCode(k=176, n=256)
    >>> code.num_symbols, code.crc_length, len(code.frozen_pos)
    (64, 11, 69)
    """

    k: int
    """Payload bits."""
    n: int
    """Codeword bits."""
    constellation: VoronoiConstellation
    """The points that this code sends, with its scale, prior and rotation."""
    level_bits: int
    """The label bits in one level's symbol."""
    punctured_levels: int
    """How many of the first levels are punctured. It is 0 if the length is a power of two."""
    design_ebno_db: float
    """The Eb/N0 of the design: the one given, or else the one found."""
    design_channel: str
    """One of "awgn", "any", "rayleigh" and "samples". The samples themselves are not kept."""
    info_pos: NDArray[np.int64]
    """The positions of the payload and then the CRC, ascending: in the codeword if the code is
    ``systematic``, and else in u."""
    shaping_pos: NDArray[np.int64]
    """The positions of u, ascending, that the encoder chooses for the least energy."""
    shaping_list_size: int
    """The list of a shaped code's encoder."""
    reliability: NDArray[np.float64]
    """The estimated capacity in bits of each of the n positions, at ``design_ebno_db``."""
    _crc: Crc

    def __init__(
        self,
        k: int,
        n: int,
        lattice: str | ArrayLike = "D4",
        r: int = 4,
        crc: str | int | None = "auto",
        design_ebno_db: float | None = None,
        level_bits: int | None = None,
        *,
        design_channel: str | ArrayLike = "awgn",
        diversity: bool | None = None,
        shaping: float | str | None = None,
        shaping_list_size: int = _shaping.LIST_SIZE,
        punctured_levels: int = 0,
    ) -> None:
        arguments = (k, n, lattice, r, crc, design_ebno_db, level_bits, design_channel, diversity)
        vars(self).update(construct(*arguments, shaping, shaping_list_size, punctured_levels))

    @classmethod
    def best(
        cls,
        k: int,
        num_symbols: int,
        list_size: int = 8,
        target_bler: float = 1e-3,
        lattice: str | ArrayLike | None = None,
        design_channel: str | ArrayLike = "awgn",
        *,
        crc: str | int | None = "best",
        diversity: bool | None = None,
        progress: bool = True,
    ) -> "BombeCode":
        """The code for ``k`` bits in ``num_symbols`` channel uses that needs the least SNR.

        It chooses the lattice (unless one is given), r, the shaping, the CRC and the design point,
        and so ``n``, for a decoder with this list at this block error rate. ``progress`` shows a
        bar on standard error. The same arguments give the same code, but a later release may
        choose better, so :meth:`save` a code that you publish. The CRC of ``crc="best"`` is short:
        it picks well from the list, but lets many wrong blocks pass. Any other ``crc`` is kept, and
        it, ``design_channel`` and ``diversity`` are as for the constructor.

        >>> BombeCode.best(40, 16, target_bler=0.1, lattice="D4", progress=False).num_symbols
        16
        """
        request = Request.checked(
            k, num_symbols, list_size, target_bler, design_channel, crc, diversity
        )
        return _search.search(request, lattice, cls, progress)

    @property
    def coderate(self) -> float:
        """``k / n``."""
        return self.k / self.n

    @property
    def num_bits_per_symbol(self) -> int:
        """Codeword bits per complex symbol."""
        return self.constellation.num_bits_per_symbol

    @property
    def num_symbols(self) -> int:
        """Complex symbols, or channel uses, per codeword."""
        return self.n // self.num_bits_per_symbol

    @property
    def crc(self) -> str:
        """The CRC's name, or its polynomial in hexadecimal, as the ``crc`` argument takes it."""
        return self._crc.name

    @property
    def crc_length(self) -> int:
        """The number of CRC bits."""
        return self._crc.length

    @property
    def shaping(self) -> float | None:
        """The prior's exponent: the one given or chosen, or None for an unshaped code."""
        return self.constellation.shaping

    @property
    def diversity(self) -> bool:
        """Whether the constellation is rotated, and the real coordinates are interleaved."""
        return self.constellation.diversity

    @property
    def systematic(self) -> bool:
        """Whether the payload stands unchanged in the codeword, as in every unshaped code."""
        return self.shaping is None

    @property
    def papr_db(self) -> float:
        """The energy of the constellation's strongest complex symbol over the mean, in dB."""
        return self.constellation.papr_db

    @functools.cached_property
    def frozen_pos(self) -> NDArray[np.int64]:
        """The frozen positions of u, ascending, in the codeword's own layout."""
        return read_only(np.delete(np.arange(self.n, dtype=np.int64), self._unfrozen_pos))

    @functools.cached_property
    def level_rates(self) -> NDArray[np.float64]:
        """Each level's share of payload and CRC bits, in the order of decoding."""
        bits_per_point = self.constellation.num_bits_per_point
        num_levels = bits_per_point // self.level_bits
        levels = self.info_pos % bits_per_point // self.level_bits
        return read_only(np.bincount(levels, minlength=num_levels) / (self.n // num_levels))

    @functools.cached_property
    def symbol_prior(self) -> NDArray[np.float64]:
        """The log-probability ``[num_symbols, M]`` of each of ``constellation.symbols`` at each
        place of a block, as a detector's prior. It is -60 where a value cannot occur. It can be
        added to a tensor of either framework. A code with diversity has none."""
        prior = _symbol_prior.symbol_prior(
            self.constellation, self.n, self._unfrozen_pos, self._punctured_bits
        )
        return read_only(prior).view(TorchOperand)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the code as JSON. An existing file is replaced whole or not at all."""
        _code_file.write(path, self._to_dict())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "BombeCode":
        """Reads a saved code, and designs nothing. A faulty file raises ValueError.

        The code is scaled to send mean energy 1, with a warning if a stored scale would not.
        """
        try:
            return cls._from_dict(_code_file.read(path), may_be_edited=True)
        except ValueError as error:
            raise ValueError(f"cannot load the code in {os.fspath(path)}: {error}") from None

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: a BombeCode is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name}: a BombeCode is immutable")

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, BombeCode) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    def __getstate__(self) -> dict[str, Any]:
        return self._to_dict()

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        vars(self).update(vars(self._from_dict(stored)))

    def __repr__(self) -> str:
        fading = (
            "" if self.design_channel == "awgn" else f", design_channel={self.design_channel!r}"
        )
        if self.diversity != (self.design_channel == "any"):
            fading += f", diversity={self.diversity}"
        if self.punctured_levels:
            fading += f", punctured_levels={self.punctured_levels}"
        shaped = f", shaping={self.shaping!r}, shaping_list_size={self.shaping_list_size}"
        return (
            f"BombeCode(k={self.k}, n={self.n}, {self.constellation._arguments()}, "
            f"crc={self._crc.name!r}, design_ebno_db={self.design_ebno_db:g}, "
            f"level_bits={self.level_bits}{fading}{'' if self.systematic else shaped})"
            + (f"  # {self.crc_length} CRC bits" if self.crc.startswith("0x") else "")
        )

    @property
    def fingerprint(self) -> str:
        """A short digest of all that affects a curve. Results files hold it, so it never changes.

        It begins with a letter that no spreadsheet takes for part of a number.
        """
        return "x" + self._digest[:12]

    @functools.cached_property
    def _digest(self) -> str:
        constellation = self.constellation
        identity: list[list[Any]] = [
            [self.k, self.n, self._crc.polynomial, self.level_bits, constellation.r],
            [entry.hex() for entry in constellation.basis.ravel().tolist()],
            [entry.hex() for entry in constellation.displacement.tolist()],
            self.info_pos.tolist(),
        ]
        if self.shaping is not None:
            prior = [self.shaping.hex(), constellation._scale.hex(), self.shaping_list_size]
            identity += [prior, self.shaping_pos.tolist()]
        elif constellation._scale != 1:
            identity += [["scale", constellation._scale.hex()]]
        if constellation._rotation is not None:
            identity += [[entry.hex() for row in constellation._rotation for entry in row]]
        if self.punctured_levels:
            identity += [["punctured_levels", self.punctured_levels]]
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()

    @property
    def _punctured_bits(self) -> int:
        return self.punctured_levels * self.level_bits

    @property
    def _unfrozen_pos(self) -> NDArray[np.int64]:
        return np.concatenate([self.info_pos, self.shaping_pos])

    @property
    def _tolerated_fading_loss(self) -> float:
        """The ``fading_loss`` within its codewords beyond which this code needs another design."""
        if self.design_channel != "awgn":
            return math.inf
        if self.level_bits == self.constellation.num_bits_per_point:  # no level rates to misfit
            return 1.2
        return 0.5 if self.diversity and self.constellation.dimension > 1 else 0.2

    def _encoder(self, simd: str | None = None) -> PolarEncoder:
        if self.systematic:
            return PolarEncoder(
                self.n,
                self.info_pos,
                self._crc,
                self.constellation.num_bits_per_point,
                True,
                self._punctured_bits,
            )
        search = (self.shaping_pos, self.shaping_list_size, simd, self._punctured_bits)
        return ShapingEncoder(
            self.n, self.info_pos, self._crc, self.constellation, self.level_bits, *search
        )

    def _decoder_plan(self) -> DecoderPlan:
        return make_plan(
            self.n,
            self.info_pos,
            self.info_pos[: self.k],
            self._crc,
            systematic=self.systematic,
            label_bits=self.constellation.num_bits_per_point,
            level_bits=self.level_bits,
            shaping_pos=self.shaping_pos,
            punctured_levels=self.punctured_levels,
        )

    def _to_dict(self) -> dict[str, Any]:
        return _code_fields.to_fields(self)

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any], may_be_edited: bool = False) -> "BombeCode":
        """The stored code, with no design. Raises ValueError if it contradicts itself."""
        code = cls.__new__(cls)
        vars(code).update(_code_fields.from_fields(stored, may_be_edited))
        return code


def good_code(
    k: int,
    num_symbols: int,
    list_size: int = 8,
    design_channel: Any = "awgn",
    crc: Any = "best",
    *,
    diversity: bool | None = None,
    shaping_list_size: int | None = None,
    first_rules: bool = False,
) -> BombeCode:
    """Nearly the code of ``BombeCode.best``, in the time of one design, and never on E8 with r=4.

    ``first_rules`` are those of release 0.1, with which its stored BLER tables go on.
    """
    request = Request.checked(
        k, num_symbols, list_size, 1e-3, design_channel, crc, diversity, first_rules
    )
    arguments = _choice.by_rule(request)
    if shaping_list_size is not None:
        arguments["shaping_list_size"] = shaping_list_size
    code = BombeCode.__new__(BombeCode)
    vars(code).update(construct(**arguments, quick=request.is_long))
    return code

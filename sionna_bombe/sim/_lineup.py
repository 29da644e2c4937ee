"""The links of a fair comparison: each Bombe code beside the QAM baselines of its own size."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from .. import links
from .._code import BombeCode
from ._ledger import SCHEMES


@dataclass(frozen=True)
class Lineup:
    """Every combination of these values. ``code`` stands in for a Bombe design."""

    sizes: Sequence[tuple[int, int]]  # (k, n)
    schemes: Sequence[str] = SCHEMES
    lattices: Sequence[Any] = ("D4",)
    orders: Sequence[int] = (4,)
    crcs: Sequence[Any] = ("auto",)
    list_sizes: Sequence[int] = (8,)
    level_bits: Sequence[int | None] = (None,)
    hybrid: bool = False
    design_ebno_db: float | None = None
    ldpc_iterations: int = 20
    backend: str = "auto"
    code: BombeCode | None = None

    def links(self, skip: Callable[[str], None]) -> list[Any]:
        """Makes the links. A baseline that cannot be made is reported to ``skip``."""
        made, problems, seen = [], [], set()
        for scheme, link_class, options in self._recipes():
            if (recipe := (scheme, *options.items())) in seen:
                continue
            seen.add(recipe)
            try:
                made.append(link_class(**options, backend=self.backend))
            except (ValueError, ImportError) as error:
                if scheme == "bombe":
                    raise
                problems.append((f"{scheme} at n={options['n']}, k={options['k']}", error))
        if not made:
            raise problems[0][1]
        for what, reason in problems:
            skip(f"{what} is left out: {reason}")
        return made

    def _recipes(self) -> Iterator[tuple[str, Any, dict[str, Any]]]:
        schemes = sorted(set(self.schemes), key=SCHEMES.index)
        for scheme, (k, n), r, crc, list_size in product(
            schemes, self.sizes, self.orders, self.crcs, self.list_sizes
        ):
            size = {"k": k, "n": n}
            qam = {"num_bits_per_symbol": 2 * (r.bit_length() - 1)}
            decoder = {"list_size": list_size, "use_hybrid_sc": self.hybrid}
            design = {"crc": crc, "design_ebno_db": self.design_ebno_db}
            if scheme == "bombe" and self.code is not None:
                yield scheme, links.BombeLink, size | decoder | {"code": self.code}
            elif scheme == "bombe":
                for lattice, level_bits in product(self.lattices, self.level_bits):
                    shape = {"lattice": lattice, "r": r, "level_bits": level_bits}
                    yield scheme, links.BombeLink, size | decoder | design | shape
            elif scheme == "mlc":
                yield scheme, links.MLCLink, size | decoder | design | {"r": r}
            elif scheme == "bicm":
                yield scheme, links.BICMLink, size | decoder | design | qam
            elif scheme == "5g-polar":
                yield scheme, links.Polar5GLink, size | decoder | qam
            else:
                yield scheme, links.LDPC5GLink, size | qam | {"num_iter": self.ldpc_iterations}

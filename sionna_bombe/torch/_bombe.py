"""The Bombe blocks as torch modules. Their arguments are those of :mod:`sionna_bombe.blocks`."""

from .. import blocks
from .._code import BombeCode
from .._constellation import VoronoiConstellation
from ._module import BlockModule, Device


class BombeEncoder(BlockModule):
    """Appends the CRC and polar-encodes each bit of the lattice label.

    Input: ``[..., k]`` payload bits. Output: ``[..., n]`` codeword bits.
    """

    def __init__(
        self, code: BombeCode, precision: str | None = None, device: Device = None
    ) -> None:
        super().__init__(blocks.BombeEncoder(code, precision=precision), device)


class LatticeMapper(BlockModule):
    """Maps bits to lattice points, and pairs their coordinates into complex symbols.

    Input: ``[..., n]`` bits. Output: ``[..., num_symbols]`` complex symbols.
    """

    def __init__(
        self,
        constellation: VoronoiConstellation,
        precision: str | None = None,
        device: Device = None,
    ) -> None:
        super().__init__(blocks.LatticeMapper(constellation, precision=precision), device)


class LatticeDemapper(BlockModule):
    """Gives each lattice point's log-probability. Gradients flow to ``y`` and ``no``.

    Input: ``y``, ``[..., num_symbols]`` complex, and ``no``, which broadcasts to it.
    Output: ``[..., lattice points, r**d]``.
    """

    def __init__(
        self,
        constellation: VoronoiConstellation,
        precision: str | None = None,
        device: Device = None,
    ) -> None:
        super().__init__(blocks.LatticeDemapper(constellation, precision=precision), device)


class BombeDecoder(BlockModule):
    """Multistage CRC-aided list decoding of the demapper's log-probabilities.

    Input: ``[..., lattice points, r**d]``. Output: ``[..., k]`` bits, and with
    ``return_crc_status`` a boolean ``[...]``.
    """

    def __init__(
        self,
        code: BombeCode,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
        return_crc_status: bool = False,
        precision: str | None = None,
        device: Device = None,
    ) -> None:
        block = blocks.BombeDecoder(
            code, list_size, demapping_method, use_hybrid_sc, return_crc_status, precision=precision
        )
        super().__init__(block, device)


class BombeReceiver(BlockModule):
    """Demapper and decoder in one, which never holds a batch's log-probabilities.

    Input: ``y``, ``[..., num_symbols]`` complex, and ``no``, which broadcasts to it.
    Output: ``[..., k]`` bits, and with ``return_crc_status`` a boolean ``[...]``.
    """

    def __init__(
        self,
        code: BombeCode,
        list_size: int = 8,
        demapping_method: str = "app",
        use_hybrid_sc: bool = False,
        return_crc_status: bool = False,
        precision: str | None = None,
        device: Device = None,
    ) -> None:
        block = blocks.BombeReceiver(
            code, list_size, demapping_method, use_hybrid_sc, return_crc_status, precision=precision
        )
        super().__init__(block, device)

"""The blocks on NumPy arrays. ``sionna_bombe.keras`` and ``.torch`` have the same as layers."""

from ._demapper import LatticeDemapper
from ._polar import Polar5GDecoder, PolarSCLDecoder
from ._receiver import BombeDecoder, BombeReceiver
from ._transmitter import BombeEncoder, LatticeMapper

__all__ = [
    "BombeDecoder",
    "BombeEncoder",
    "BombeReceiver",
    "LatticeDemapper",
    "LatticeMapper",
    "Polar5GDecoder",
    "PolarSCLDecoder",
]

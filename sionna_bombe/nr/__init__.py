"""Bombe codes in Sionna's PUSCH and in its system level. Needs Sionna 1.0 or later.

The slot is that of 5G, and its data symbols are not: no 5G device receives this waveform.
"""

from .._runtime import publish as _publish
from ._abstraction import phy_abstraction
from ._awgn import BombeAWGNChannel
from ._bler_table import make_bler_table
from ._ldpc import TBDecoder
from ._receiver import BombePUSCHReceiver
from ._transmitter import BombePUSCHTransmitter

__all__ = [
    "BombeAWGNChannel",
    "BombePUSCHReceiver",
    "BombePUSCHTransmitter",
    "TBDecoder",
    "make_bler_table",
    "phy_abstraction",
]
_publish(globals())

"""Bombe codes, multilevel polar codes on dense lattices, for the Sionna link simulator.

The blocks are in ``sionna_bombe.blocks`` (NumPy), ``sionna_bombe.keras`` and
``sionna_bombe.torch``; whole links in ``sionna_bombe.links``; sweeps in ``sionna_bombe.sim``.
"""

import pkgutil

# A checkout hides the installed package from a Python that runs in its root, and has no compiled
# core unless the install is editable. This finds the installed one.
__path__ = pkgutil.extend_path(__path__, __name__)

from ._code import BombeCode
from ._constellation import VoronoiConstellation
from ._simd import simd_level
from ._threads import get_num_threads, set_num_threads

__version__ = "0.1.0"
__all__ = ["BombeCode", "VoronoiConstellation", "get_num_threads", "set_num_threads", "simd_level"]

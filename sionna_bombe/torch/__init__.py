"""The blocks as torch modules, for Sionna 2.

They are custom operators, so ``torch.compile(fullgraph=True)`` takes them. Modules with two
inputs take both ``module(y, no)`` and ``module([y, no])``. Outputs are on the first input's
device, unless the module was given a ``device``.
"""

from .._sionna import INSTALL as _INSTALL

try:
    import torch as _torch  # noqa: F401
except ImportError as _error:
    raise ImportError(f"sionna_bombe.torch needs torch: {_INSTALL['torch']}") from _error

from ._bombe import BombeDecoder, BombeEncoder, BombeReceiver, LatticeDemapper, LatticeMapper
from ._polar import Polar5GDecoder, PolarSCLDecoder

__all__ = [
    "BombeDecoder",
    "BombeEncoder",
    "BombeReceiver",
    "LatticeDemapper",
    "LatticeMapper",
    "Polar5GDecoder",
    "PolarSCLDecoder",
]

"""The blocks as Keras layers, for Sionna 0.19 and 1.x.

They run eagerly, under ``tf.function`` and under XLA. Layers with two inputs take both
``layer(y, no)`` and ``layer([y, no])``. Import this module before loading a saved model.
"""

from .._sionna import INSTALL as _INSTALL

try:
    import tensorflow as _tensorflow  # noqa: F401
except ImportError as _error:
    raise ImportError(f"sionna_bombe.keras needs TensorFlow: {_INSTALL['tf']}") from _error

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

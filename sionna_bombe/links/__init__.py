"""Whole links, each a scheme on a channel, and the line-up of a fair comparison.

``link(batch_size, ebno_db)`` returns ``(b, b_hat)``, so Sionna's ``sim_ber`` and
``PlotBER.simulate`` take each link as it is.

``SCHEMES`` maps each scheme's name to its class, and ``CHANNELS`` lists the channels' names.
"""

from .._runtime import publish as _publish
from ._best import best_line_up
from ._bicm import BICMLink
from ._channels import CHANNELS, channel_gains
from ._ldpc import LDPC5GLink
from ._lineup import SCHEMES, line_up
from ._link import Link
from ._multilevel import BombeLink, MLCLink
from ._polar import Polar5GLink
from ._shaped_ldpc import ShapedLDPC5GLink

__all__ = [
    "CHANNELS",
    "SCHEMES",
    "BICMLink",
    "BombeLink",
    "LDPC5GLink",
    "Link",
    "MLCLink",
    "Polar5GLink",
    "ShapedLDPC5GLink",
    "best_line_up",
    "channel_gains",
    "line_up",
]
_publish(globals())

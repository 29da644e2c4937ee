"""Whole links over AWGN: ``link(batch_size, ebno_db)`` returns ``(b, b_hat)``.

Sionna's ``sim_ber`` and ``PlotBER.simulate`` take each link as it is.
"""

from ._link import Link
from ._native import BICMLink, BombeLink, MLCLink
from ._nr import LDPC5GLink, Polar5GLink

__all__ = ["BICMLink", "BombeLink", "LDPC5GLink", "Link", "MLCLink", "Polar5GLink"]

"""The short cuts of the slot's studies give what Sionna's whole receiver does."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sionna.phy import mimo, nr, ofdm
from slot_fading import Draws
from slot_schemes import LDPCSlot, pusch_config


def test_the_equaliser_and_the_ldpc_receiver_of_the_studies_are_sionnas(monkeypatch):
    monkeypatch.setattr("slot_schemes.POOL_SYMBOLS", 288)
    pusch, no = pusch_config(1, 14), 0.05
    link, draws = LDPCSlot(pusch), Draws(1, 10, seed=1)
    transmitter = nr.PUSCHTransmitter(pusch)
    grid, streams = transmitter.resource_grid, mimo.StreamManagement(np.ones([1, 1]), 1)
    x = np.array(transmitter(1)[0])
    x[..., draws.data] = link.x[0]
    y = (draws.last_grids[0] * x + no**0.5 * draws.last_grids[1])[:1]

    estimates = nr.PUSCHLSChannelEstimator(grid, 1, 1, 2, interpolation_type="lin")(y, no)
    x_hat, no_eff = (x[0] for x in draws.equalise([0], link.x[:1], -10 * np.log10([no])))
    expected = ofdm.LMMSEEqualizer(grid, streams)(y, *estimates, no)
    assert_allclose(x_hat, np.ravel(expected[0]), atol=1e-4)
    assert_allclose(no_eff, np.ravel(expected[1]), rtol=1e-3)

    detector = ofdm.LinearDetector("lmmse", "bit", "app", grid, streams, "qam", 4)
    llr = np.ravel(detector(y, *estimates, no))[link.blocks]
    found = link.detect(x_hat[None], no_eff[None])[0][0]
    assert_allclose(found.clip(-20, 20), llr.clip(-20, 20), atol=0.01)
    assert_array_equal(link.truth[:, : link.k], link.payloads())

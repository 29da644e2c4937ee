"""Links that send each block several times."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sionna_bombe import blocks
from sionna_bombe.links import BICMLink, BombeLink, LDPC5GLink, Polar5GLink


def uncoded_qpsk(**options):
    plain = {"num_bits_per_symbol": 2, "crc": None, "design_ebno_db": 4.0, "backend": "numpy"}
    return BICMLink(16, 16, design_channel="awgn", **plain, **options)


def test_ebno_counts_one_transmission_so_that_repeating_three_times_triples_the_snr():
    link, p = uncoded_qpsk(transmissions=3), norm.sf(np.sqrt(2 * 3))
    assert link.count_errors(30_000, 0.0, seed=1)[1] / 480_000 == pytest.approx(p, rel=0.06)
    assert np.not_equal(*link(30_000, 0.0)).mean() == pytest.approx(p, rel=0.1)
    assert (link.n, link.num_symbols, link.settings["transmissions"]) == (16, 8, 3)


@pytest.mark.parametrize("channel", ["rayleigh", "block-rayleigh"])
@pytest.mark.parametrize("paired", [{}, {"channel_seed": 5}], ids=["unpaired", "paired"])
def test_two_transmissions_fade_independently_and_have_the_error_rate_of_two_branches(
    channel, paired
):
    link, p = uncoded_qpsk(channel=channel, transmissions=2), (1 - np.sqrt(1 / 2)) / 2
    counts, _ = link.count_blocks(20_000, 0.0, 1, **paired)
    assert counts.mean() / 16 == pytest.approx(p**2 * (3 - 2 * p), rel=0.04)


def test_a_repetition_fills_in_what_another_lost():
    def erasing(x, no, rng):
        erasing.calls += 1
        lost = np.arange(x.shape[1]) % 2 == erasing.calls % 2
        return np.where(lost, np.nan, x), np.where(lost, np.inf, no)[None]

    erasing.name, erasing.calls = "erasing", 0
    assert uncoded_qpsk(channel=erasing, transmissions=2).count_errors(20, 20.0, 1) == (0, 0, 0)


def test_bombe_sends_its_versions_in_5gs_order_and_beats_repetition():
    link = BombeLink(96, 128, backend="numpy", design_ebno_db=7.0, transmissions=5)
    b = np.random.default_rng(0).integers(0, 2, (3, 96))
    c = blocks.BombeEncoder(link.code)(b, rv=[0, 2, 3, 1, 0])
    expected = blocks.LatticeMapper(link.code.constellation)(c)
    assert_allclose(link._on_arrays.transmit(b), expected.reshape(3, -1))
    once, twice = (
        BombeLink(96, 128, code=link.code, backend="numpy", transmissions=count) for count in (1, 2)
    )
    assert twice.count_errors(300, 2.0, 1)[0] < 15 < 100 < once.count_errors(300, 5.01, 1)[0]


@pytest.mark.framework
@pytest.mark.parametrize(
    ("link_type", "ebno_db", "options"),
    [
        (BombeLink, 1.0, {"channel": "block-rayleigh"}),
        (Polar5GLink, 1.0, {"interleaver": True}),
        (LDPC5GLink, 0.0, {"interleaver": True, "channel": "notch"}),
    ],
)
def test_tensors_and_arrays_lose_as_many_blocks(link_type, ebno_db, options):
    from flavours import MODES, config, run

    config().seed = 1
    link = link_type(32, 64, transmissions=2, **options)
    mode = MODES[-1] if link_type is BombeLink else "eager"
    b, b_hat = run(mode, lambda x: link(1000, x), np.float32(ebno_db))
    bler = link.count_errors(1000, ebno_db, seed=1)[0] / 1000
    assert 0.05 < bler < 0.7 < link_type(32, 64, **options).count_errors(100, ebno_db, 1)[0] / 90
    assert (b != b_hat).any(axis=1).mean() == pytest.approx(bler, abs=0.08)


@pytest.mark.parametrize("link_type", [BombeLink, BICMLink])
def test_an_empty_batch_and_an_ebno_for_each_block_work_as_with_one_transmission(link_type):
    options = {"design_ebno_db": 4.0, "channel": "block-rayleigh", "backend": "numpy"}
    link = link_type(30, 64, transmissions=2, **options)
    assert link(0, 3.0)[1].shape == (0, 30)
    assert link.count_blocks(0, 3.0, 1, channel_seed=1, first_block=5)[0].shape == (0,)
    assert np.not_equal(*link(8, [-30, 60] * 4)).any(axis=1).tolist() == [True, False] * 4

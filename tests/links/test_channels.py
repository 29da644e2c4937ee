"""Links on fading channels and on the user's own, on NumPy."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import binomtest, kstest

from sionna_bombe import BombeCode, DesignMismatchWarning, sim
from sionna_bombe.links import BICMLink, BombeLink, MLCLink, channel_gains, line_up
from sionna_bombe.links._channels import resolve_channel


def small(channel, link_type=BombeLink, **options):
    return link_type(30, 64, channel=channel, design_ebno_db=6.0, backend="numpy", **options)


def named(function, name="mine", **more):
    vars(function).update(name=name, **more)
    return function


def outages(draw, **more):
    """Erases a fifth of its draws, and is otherwise perfect."""

    def channel(x, no, rng):
        lost = rng.random(len(x) // draw).repeat(draw)[:, None] < 0.2
        return np.where(lost, np.nan, x), np.where(lost, np.inf, no)

    return named(channel, "outages", **more)


def test_rayleigh_fading_gives_qpsk_its_closed_form_error_rate():
    x = np.full((500, 200), (1 + 1j) / np.sqrt(2), np.complex64)
    channel = resolve_channel("rayleigh", "numpy", None)
    x_hat, no_eff = channel.on_arrays(x, 0.25, np.random.default_rng(0))
    assert (x_hat.real < 0).mean() == pytest.approx((1 - np.sqrt(2 / 3)) / 2, rel=0.04)
    assert kstest(0.25 / no_eff.ravel(), "expon").pvalue > 0.001
    assert np.mean(abs(x_hat - x) ** 2 / no_eff) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("shape", [(0, 5), (1, 1), (3, 25), (70, 240), (2, 5000)])
def test_mimo_ofdm_returns_each_symbol_to_its_place_at_any_size(shape):
    rng = np.random.default_rng(0)
    x = np.exp(2j * np.pi * rng.random(shape))
    x_hat, no_eff = resolve_channel("mimo-ofdm", "numpy", None).on_arrays(x, 1e-6, rng)
    assert x_hat.shape == no_eff.shape == shape
    assert (abs(x_hat - x) < 0.3).all()


def test_mimo_ofdm_has_the_diversity_of_four_antennas_less_one_for_the_other_stream():
    """At high SNR, LMMSE is zero forcing, and the estimates' errors double the noise."""
    gains = channel_gains("mimo-ofdm", 32, 16, ebno_db=40, blocks=2000)
    assert kstest(2 * gains[::2, 0], "gamma", args=(3,)).pvalue > 0.001


@pytest.mark.parametrize("channel", ["block-rayleigh", "notch", "six-paths", "tdl-c"])
def test_a_multipath_channel_adds_the_noise_that_it_states(channel):
    x = np.full((400, 50), 1j, np.complex64)
    send = resolve_channel(channel, "numpy", None).on_arrays
    x_hat, no_eff = send(x, 0.25, np.random.default_rng(0))
    assert (x_hat.dtype, no_eff.dtype) == (np.complex64, np.float32)
    assert kstest((abs(x_hat - x) ** 2 / no_eff).ravel(), "expon").pvalue > 0.001


def test_the_notch_erases_one_run_of_a_14th_of_the_symbols_anywhere():
    gains = channel_gains("notch", 64, 64, ebno_db=5, blocks=4000)
    erased = gains < 1e-9
    assert_allclose(gains[~erased], 1, rtol=1e-6)
    assert set(erased.sum(axis=1)) == {4, 5}
    assert ((erased & ~np.roll(erased, 1, axis=1)).sum(axis=1) == 1).all()
    assert_allclose(erased.mean(axis=0), 1 / 14, atol=0.015)


@pytest.mark.parametrize(("channel", "paths"), [("block-rayleigh", 1), ("six-paths", 6)])
def test_equal_paths_give_a_symbol_rayleigh_fading_and_a_block_their_diversity(channel, paths):
    """By Parseval's theorem, a block's mean gain is the sum of its paths' powers."""
    gains = channel_gains(channel, 64, 48, ebno_db=5, blocks=2000)
    assert kstest(gains[:, 7], "expon").pvalue > 0.001
    assert kstest(paths * gains.mean(axis=1), "gamma", args=(paths,)).pvalue > 0.001


def test_a_users_channel_may_have_the_name_of_a_later_one_and_keeps_a_curve_of_its_own():
    own = small(named(lambda x, no, rng: (x, no), "tdl-c"), design_channel="awgn")
    assert own.count_errors(50, 0.0, seed=1) == (0, 0, 0)
    assert small("tdl-c", design_channel="awgn").settings == {**own.settings, "builtin": 1}


@pytest.mark.parametrize("link_type", [BombeLink, MLCLink, BICMLink])
def test_a_link_is_designed_for_its_own_channel_unless_told_otherwise(link_type):
    notch = np.where(np.arange(16) < 4, 0.01, 1.0)[None]
    channel = named(lambda x, no, rng: (x, no / notch))
    own, given, told = (small(channel, link_type, design_channel=d) for d in (None, notch, "awgn"))
    fingerprints = [link.settings["fingerprint"] for link in (own, given, told)]
    assert fingerprints[0] == fingerprints[1] != fingerprints[2]
    assert fingerprints[2] == small("awgn", link_type).settings["fingerprint"]
    assert ("design_channel" in own.settings, told.settings["design_channel"]) == (False, "awgn")


@pytest.mark.parametrize("channel", ["rayleigh", "notch", "block-rayleigh"])
def test_a_link_is_quiet_with_its_own_design_or_that_for_any_channel(channel):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for design in (None, "any"):
            small(channel, design_channel=design, transmissions=2).count_errors(300, 5.0, seed=1)


def test_a_link_warns_when_its_code_for_awgn_meets_fading():
    with pytest.warns(DesignMismatchWarning, match="any"):
        small("rayleigh", design_channel="awgn").count_errors(300, 5.0, seed=1)


def test_the_named_channels_have_the_designs_that_a_user_would_ask_for():
    for channel, design in [("rayleigh",) * 2, ("mimo-ofdm", channel_gains("mimo-ofdm", 30, 16))]:
        assert small(channel).code == BombeCode(30, 64, design_ebno_db=6.0, design_channel=design)


def test_a_link_on_mimo_ofdm_keeps_its_code_from_release_to_release():
    """Otherwise a stored sweep would not go on."""
    link = BombeLink(64, 128, channel="MIMO-OFDM", backend="numpy")
    assert link.settings["fingerprint"] == "x1fee7d688141"
    copy = pickle.loads(pickle.dumps(link))
    assert copy.count_errors(99, 3.0, seed=1) == link.count_errors(99, 3.0, seed=1)


def test_a_channel_that_uses_the_global_generator_counts_alike_on_any_number_of_threads():
    def legacy(x, no):
        noise = np.random.normal(size=(*x.shape, 2)) @ [1, 1j]  # noqa: NPY002
        return x + np.sqrt(no / 2) * noise, no

    link = small(named(legacy), design_channel="awgn")
    one, four = (sim.sweep(link, 4, errors=500, threads=t, progress=False)[0] for t in (1, 4))
    assert one.points == four.points
    awgn = small("awgn").count_errors(5000, 4.0, seed=1)[0] / 5000
    assert one.points[0].bler.value == pytest.approx(awgn, rel=0.2)


def test_the_intervals_of_blocks_that_fail_together_are_those_of_their_draws():
    link = small(outages(8, blocks_per_draw=8), design_channel="awgn")
    results = sim.sweep(link, 5, errors=400, progress=False)
    (point,) = results[0].points
    expected = binomtest(point.block_errors // 8, point.blocks // 8).proportion_ci()
    assert_allclose((point.bler.low, point.bler.high), expected)
    assert point.ber.high / point.ber.value >= point.bler.high / point.bler.value - 1e-9
    assert "8 blocks that share a channel draw" in results.table()


def test_a_channel_gets_whole_draws_whatever_the_batch():
    link = small(outages(3, blocks_per_draw=3), design_channel="awgn")
    assert [link(size, 5.0)[1].shape for size in (0, 1, 700)] == [(0, 30), (1, 30), (700, 30)]


def test_draws_that_are_shared_in_secret_or_cannot_be_seeded_get_a_warning():
    with pytest.warns(UserWarning, match="fade together.*blocks_per_draw"):
        small(
            named(lambda x, no, rng: (x, no / np.resize(rng.random(len(x)).repeat(2), (len(x), 1))))
        )
    hidden = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="cannot be seeded"):
        small(named(lambda x, no: (x, no / hidden.exponential(size=x.shape))))


def test_a_line_up_samples_its_channel_once():
    calls = []
    channel = named(lambda x, no, rng: (calls.append(x.shape) or x, no))
    small(channel)
    alone = list(calls)
    calls.clear()
    line_up([(30, 64)], ["bombe", "mlc"], channel=channel, design_ebno_db=6, backend="numpy")
    assert_array_equal(calls, alone)


@pytest.mark.parametrize(
    ("channel", "error", "words"),
    [
        ("mimo_ofdm", ValueError, "the nearest is 'mimo-ofdm'"),
        ("any", ValueError, "use design_channel='any'"),
        (None, ValueError, "your own channel"),
        (lambda x, no: (x, no), ValueError, "has no name"),
        (named(lambda x, no: (x, no), "my channel"), ValueError, "letters, digits"),
        (named(lambda x, no: (x, no), "AWGN"), ValueError, "is taken"),
        (named(lambda x, no: (x, no), blocks_per_draw=0), ValueError, "blocks_per_draw"),
        (type("Fading", (), {"name": "f"}), TypeError, r"use Fading\(\)"),
        (named(lambda x, no: x), TypeError, r"return \(x_hat, no_eff\)"),
        (named(lambda x, no: (x, x)), TypeError, r"no / abs\(h\)"),
        (named(lambda x, no: (x[:, 1:], no)), ValueError, "the shape of x"),
        (named(lambda x, no: (x, np.ones(16))), ValueError, r"\[blocks, 1\]"),
        (named(lambda x, no: (x, -no)), ValueError, "negative or NaN"),
        (named(lambda x, no: (x * np.nan, no)), ValueError, "not finite"),
    ],
)
def test_a_bad_channel_gets_an_error_that_names_the_cause(channel, error, words):
    with pytest.raises(error, match=words):
        small(channel)

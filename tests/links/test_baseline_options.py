"""The options that give each baseline its best, and the energy that every link sends."""

import pickle

import numpy as np
import pytest
from flavours import GENERATION, MODES, arrays, run, sionna, tensor
from numpy.testing import assert_allclose

from sionna_bombe import blocks, cli, sim
from sionna_bombe.links import LDPC5GLink, Polar5GLink, best_line_up, line_up

pytestmark = pytest.mark.framework

PSK8 = 3 * np.exp(2j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5]) / 8)


def ends(link, blocks_sent=20):
    """Payloads, their symbols, and the receiver."""
    b = np.random.default_rng(0).integers(0, 2, (blocks_sent, link.k)).astype(np.float32)
    return b, link._on_arrays.transmit(b), link._on_arrays.receive


def qam(c, bits=4):
    return arrays(sionna("mapping").Mapper("qam", bits)(c))[0]


@pytest.mark.parametrize(
    "options",
    [
        {"cn_update": "minsum", "minsum_scale": 0.75},
        {"cn_update": "offset-minsum", "minsum_offset": 0.25},
        {"cn_schedule": "layered"},
    ],
    ids=str,
)
def test_the_ldpc_link_decodes_as_the_drop_in_with_the_same_options(options):
    link = LDPC5GLink(60, 128, num_iter=3, **options)
    _, x, receive = ends(link, 200)
    y = np.complex64(x + np.random.default_rng(1).normal(0, 0.35, (*x.shape, 2)) @ [1, 1j])
    encoder = sionna("fec.ldpc").LDPC5GEncoder(60, 128, 4)
    llr = blocks._QAMDemapper(32, 4)(y, 0.25)
    assert (receive(y, 0.25) == blocks.LDPC5GDecoder(encoder, num_iter=3, **options)(llr)).all()
    assert (receive(y, 0.25) != blocks.LDPC5GDecoder(encoder, num_iter=3)(llr)).any()
    assert link.settings == {"num_iter": 3, **options}


def test_the_ldpc_links_crc_is_sionnas_and_gives_the_verdict():
    link = LDPC5GLink(54, 128, crc="CRC6", num_iter=2)
    b, x, _ = ends(link)
    with_crc = sionna("fec.crc").CRCEncoder("CRC6")(tensor(b))
    assert_allclose(x, qam(sionna("fec.ldpc").LDPC5GEncoder(60, 128, 4)(with_crc)), atol=1e-6)
    counts, accepted = link.count_blocks(8000, -3.0, 1, undetected=True)
    assert accepted[counts > 0].mean() == pytest.approx(1 / 64, rel=0.3)
    counts, accepted = link.count_blocks(50, 15.0, 1, undetected=True)
    assert accepted.all() and not counts.any()


def test_without_a_crc_the_parity_checks_give_the_verdict():
    counts, accepted = LDPC5GLink(100, 200).count_blocks(600, 3.5, 1, undetected=True)
    assert 100 < np.count_nonzero(counts) < 500
    assert accepted[counts == 0].mean() > 0.97 and accepted[counts > 0].mean() < 0.03


def test_repeating_the_whole_codeword_keeps_the_error_rate_at_each_ebno():
    """The lifting size is 7, so 320 bits are the payload's last 26 and all the parity."""
    once, twice = (LDPC5GLink(40, n, num_bits_per_symbol=2) for n in (320, 640))
    lost = [link.count_errors(1500, 1.0, seed=1)[0] for link in (once, twice)]
    assert lost[1] == pytest.approx(lost[0], rel=0.2)


def test_the_downlink_sends_sionnas_codewords():
    link = Polar5GLink(30, 108, num_bits_per_symbol=2, channel_type="downlink")
    b, x, receive = ends(link)
    encoder = sionna("fec.polar").Polar5GEncoder(30, 108, channel_type="downlink")
    assert_allclose(x, qam(encoder(tensor(b)), 2), atol=1e-6)
    assert (receive(x, 0.1) == b).all()
    assert (link.settings["crc"], link.settings["channel_type"]) == ("CRC24C", "downlink")


@pytest.mark.parametrize("link_type", [Polar5GLink, LDPC5GLink])
def test_a_users_points_are_sent_at_energy_1_by_their_labels(link_type):
    link = pickle.loads(pickle.dumps(link_type(30, 63, constellation=PSK8)))
    b, x, _ = ends(link)
    make = sionna("fec.polar" if link_type is Polar5GLink else "fec.ldpc")
    encoder = (
        make.Polar5GEncoder(30, 63) if link_type is Polar5GLink else make.LDPC5GEncoder(30, 63, 3)
    )
    labels = arrays(encoder(tensor(b)))[0].reshape(20, 21, 3).astype(int) @ [4, 2, 1]
    assert_allclose(x, PSK8[labels] / 3, atol=1e-6)
    sent, decoded = run(MODES[-1], lambda ebno_db: link(20, ebno_db), np.float32(15))
    assert (sent == decoded).all()


def test_sionnas_own_qam_as_a_constellation_counts_as_the_default_does():
    given = LDPC5GLink(30, 60, constellation=sionna("mapping").Constellation("qam", 6))
    usual = LDPC5GLink(30, 60, num_bits_per_symbol=6)
    assert given.count_errors(200, 7.0, seed=1)[0] == usual.count_errors(200, 7.0, seed=1)[0] > 0


@pytest.mark.parametrize(
    ("link_type", "k", "n", "options"),
    [
        (LDPC5GLink, 20, 1080, {"num_bits_per_symbol": 6}),  # 1.38 without its scale
        (LDPC5GLink, 40, 800, {"transmissions": 4}),
        (Polar5GLink, 12, 1080, {"num_bits_per_symbol": 6}),
        (Polar5GLink, 2, 576, {"num_bits_per_symbol": 8, "channel_type": "downlink"}),
    ],
)
def test_a_code_of_low_rate_sends_mean_energy_1(link_type, k, n, options):
    b, x, receive = ends(link_type(k, n, **options), 3000)
    assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.015)
    assert (receive(x[:20], 1e-3) == b[:20]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cn_update": "minsun"}, "the nearest is 'minsum'"),
        ({"minsum_scale": 0.5}, "minsum_scale"),
        ({"constellation": PSK8[:6]}, r"constellation has the shape \[6\]"),
        ({"constellation": PSK8 * np.nan}, "not finite"),
        ({"constellation": PSK8, "num_bits_per_symbol": 6}, "use 3"),
        ({"transmissions": 0}, "transmissions=0"),
        ({"use_sionna_decoder": True, "crc": "CRC6"}, "crc needs the compiled"),
        ({"use_sionna_decoder": True, "interleaver": True}, "interleaver needs the compiled"),
    ],
)
def test_an_option_that_cannot_be_served_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        LDPC5GLink(30, 60, **options)


@pytest.mark.skipif(GENERATION == 0, reason="Sionna 0.19 has other names for them")
def test_sionnas_own_decoder_gets_the_rule():
    link = LDPC5GLink(30, 64, cn_update="minsum", num_iter=2, use_sionna_decoder=True)
    y = np.complex64(np.random.default_rng(1).normal(size=(30, 16, 2)) @ [1, 1j])
    ours = ends(LDPC5GLink(30, 64, cn_update="minsum", num_iter=2))[2](y, 1.0)
    (sionnas,) = arrays(link._on_tensors[2].receive(tensor(y), tensor(np.float32(1))))
    assert (sionnas == ours).mean() > 0.99


def test_a_line_up_interleaves_5g_beside_diversity_and_gives_ldpc_only_its_own_crc():
    def settings(**options):
        return [link.settings for link in line_up([(30, 64)], "5g-ldpc", **options)]

    assert settings(crc="CRC6", design_channel="rayleigh") == [{"num_iter": 20}]
    assert settings(design_channel="any", diversity=False) == [{"num_iter": 20}]
    assert settings(ldpc_crc="CRC6") == [{"crc": "CRC6", "num_iter": 20}]
    assert settings(design_channel="any") == settings(diversity=True) == settings(interleaver=True)


def test_the_best_ldpc_has_50_iterations_unless_they_are_given(tmp_path):
    (link,) = best_line_up([(30, 16)], "5g-ldpc", target_bler=0.3, progress=False)
    assert link.settings["num_iter"] == 50
    files = ["--out", str(tmp_path / "results.csv"), "--plot", str(tmp_path / "curves.svg")]
    command = "compare --best --symbols 16 --k 30 --schemes 5g-ldpc --target-bler 0.3 --ebno 2"
    for more in ("", " --ldpc-iterations 20"):
        assert cli.main([*(command + more).split(), *files]) == 0
    assert [curve.settings["num_iter"] for curve in sim.read_results(files[1])] == ["20", "50"]

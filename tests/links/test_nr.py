"""The compiled 5G links against Sionna's blocks, and against the counts of the first release."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from flavours import FRAMEWORK, only_sionna_1, run, sionna
from numpy.testing import assert_allclose

from sionna_bombe import blocks, sim
from sionna_bombe.links import LDPC5GLink, Polar5GLink
from sionna_bombe.links._sionna_codes import sionna_backend

pytestmark = [pytest.mark.framework, pytest.mark.filterwarnings("ignore::UserWarning")]

STORED = Path(__file__).parents[1] / "data" / "75dfcfe" / "sweep-5g.csv"
SIZES = {
    "CRC6": (Polar5GLink, 12, 32, 2),
    "punctured": (Polar5GLink, 25, 100, 4),
    "shortened": (Polar5GLink, 50, 90, 6),
    "repeated": (Polar5GLink, 20, 70, 10),
    "base graph 2": (LDPC5GLink, 30, 120, 8),
    "part of the core": (LDPC5GLink, 100, 108, 2),
    "base graph 1": (LDPC5GLink, 310, 402, 6),
}


@pytest.mark.parametrize("case", SIZES)
def test_symbols_and_llrs_are_those_of_sionnas_blocks(case):
    link_type, k, n, bits = SIZES[case]
    scheme = link_type(k, n, num_bits_per_symbol=bits)._scheme
    ours = scheme.transmitter("single"), blocks._QAMDemapper(n // bits, bits)
    sionnas = scheme.sionnas_stages(sionna_backend())
    rng = np.random.default_rng(1)
    b = rng.integers(0, 2, (35, k)).astype(np.float32)
    x = ours[0](b)
    assert_allclose(x, run("eager", sionnas[0], b)[0], atol=1e-6)
    no = np.float32(rng.uniform(0.1, 1, x.shape))
    y = np.complex64(x + (no / 2) ** 0.5 * rng.normal(size=(*x.shape, 2)).view(complex)[..., 0])
    assert_allclose(ours[1](y, no), run("eager", sionnas[1], y, no)[0], atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize(
    ("link_type", "module", "options"),
    [(Polar5GLink, "fec.polar", {"list_size": 2}), (LDPC5GLink, "fec.ldpc", {"num_iter": 2})],
)
def test_a_link_of_sionnas_blocks_decides_alike_and_has_a_curve_of_its_own(
    link_type, module, options
):
    ours, sionnas = (link_type(12, 32, use_sionna_decoder=x, **options) for x in (False, True))
    name = link_type.__name__.replace("Link", "Decoder")
    assert type(sionnas._scheme.sionnas_stages(sionna_backend())[2]) is getattr(
        sionna(module), name
    )
    assert sionnas.settings == {**ours.settings, "decoder": "sionna"} != ours.settings
    counts = [link.count_errors(100, 3.0, seed=1)[0] for link in (ours, sionnas)]
    assert counts[0] > 10
    assert abs(counts[0] - counts[1]) <= (3 if FRAMEWORK == "torch" else 0)


def test_the_interleaver_permutes_the_symbols_and_the_receiver_undoes_it():
    sent = []

    def noting(x, no, rng):
        sent.append(x[:1].ravel())
        return x, no

    noting.name = "noting"
    for interleaver in (False, True):
        link = LDPC5GLink(60, 128, channel=noting, interleaver=interleaver)
        assert link.count_errors(5, 10.0, seed=1) == (0, 0, 0)
    assert link.settings["interleaver"] == 1
    assert (np.sort(sent[0]) == np.sort(sent[1])).all()
    assert (sent[0] != sent[1]).mean() > 0.7


@only_sionna_1
def test_a_batch_of_several_draws_has_the_releases_counts():
    assert Polar5GLink(30, 64, list_size=1).count_errors(2500, 5.0, seed=1) == (1126, 10673, 126451)


@only_sionna_1
def test_the_compiled_links_repeat_the_releases_counts_and_go_on_from_them(tmp_path):
    links = [Polar5GLink(30, 64, list_size=4, use_hybrid_sc=True), LDPC5GLink(30, 64, num_iter=3)]

    def block_errors(most, out=None):
        curves = sim.sweep(links, [4, 6], max_blocks=most, errors=10**6, seed=7, out=out)
        return [[(p.blocks, p.block_errors) for p in curve.points] for curve in curves]

    stored = [[(p.blocks, p.block_errors) for p in c.points] for c in sim.read_results(STORED)]
    assert block_errors(512) == stored
    assert block_errors(2048, shutil.copy(STORED, tmp_path)) == block_errors(2048)

"""The stored reproduction of the paper belongs to today's codes, and its page to its counts."""

import runpy
from pathlib import Path

import pytest

from sionna_bombe import sim
from sionna_bombe.links import BICMLink, BombeLink, MLCLink

ROOT = Path(__file__).parents[2]
STUDIES = ROOT / "benchmarks" / "error_rates"


@pytest.fixture(scope="module")
def stored():
    return sim.read_results(STUDIES / "paper.csv")


def test_the_page_holds_the_tables_of_the_stored_counts(stored):
    tables = runpy.run_path(str(STUDIES / "paper.py"))["tables"]
    page = (ROOT / "docs" / "results" / "paper.md").read_text(encoding="utf-8")
    assert [table in page for table in tables(stored)] == [True] * 3


def test_every_point_has_a_hundred_errors(stored):
    assert min(point.block_errors for curve in stored for point in curve.points) >= 100


@pytest.mark.parametrize("link_class", [BombeLink, MLCLink, BICMLink])
def test_a_fresh_point_of_the_same_curve_agrees_with_the_stored_one(stored, link_class):
    link = link_class(176, 256, use_hybrid_sc=True, backend="numpy")
    curve = stored.select(k=176)[link.scheme]
    point = next(point for point in curve.points if point.bler.value < 0.1)
    fresh = sim.sweep(link, point.ebno_db, errors=400, seed=2, progress=False)[0]
    assert fresh.settings == curve.settings
    assert fresh.points[0].bler.value == pytest.approx(point.bler.value, rel=0.3)


def test_every_curve_reaches_a_bler_of_1e_4(stored):
    assert max(min(point.bler.value for point in curve.points) for curve in stored) <= 1e-4

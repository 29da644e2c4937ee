import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
from mock_links import SlowFading, Waterfall, counts
from scipy.stats import binomtest

from sionna_bombe import sim

SAMPLE = Path(__file__).parents[1] / "data" / "results-format-2.csv"


def sweep(links, *grid, **options):
    return sim.sweep(links, *grid, progress=False, **options)


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def plain(results):
    return [(p.ebno_db, p.blocks, p.block_errors, p.bit_errors) for c in results for p in c.points]


def test_a_check_of_three_bits_passes_an_eighth_of_the_errors_and_changes_no_count():
    results = sweep(SlowFading(), [12, 16], errors=800, undetected=True)
    without = sweep(SlowFading(), [12, 16], errors=800)
    assert plain(results) == plain(without)
    point = results[0].points[0]
    assert point.undetected_errors == pytest.approx(point.block_errors / 8, rel=0.3)
    interval = binomtest(point.undetected_errors, point.blocks).proportion_ci()
    assert (point.undetected_rate.low, point.undetected_rate.high) == pytest.approx(interval)
    at_target = results[0].undetected_rate(0.1)
    assert at_target.low < 0.1 / 8 < at_target.high < 1.4 * at_target.low
    assert without[0].points[0].undetected_errors is without[0].undetected_rate(0.1) is None
    assert counts(pickle.loads(pickle.dumps(results))) == counts(results)


def test_tables_and_exports_show_the_rate_only_where_it_was_counted(tmp_path):
    results = sweep(SlowFading(), [12, 16], undetected=True)
    (curve,), table = results, results.table(0.1, points=True)
    assert (
        str(curve.undetected_rate(0.1)) in table and str(curve.points[1].undetected_rate) in table
    )
    assert results.records()[1]["undetected_rate_high"] == curve.points[1].undetected_rate.high
    for name in ("t.csv", "t.md", "t.tex"):
        results.save_table(tmp_path / name, 0.1)
        assert "undetected" in (tmp_path / name).read_text("utf-8")
    assert float(rows(tmp_path / "t.csv")[0]["undetected_rate"]) == curve.undetected_rate(0.1).value
    without = sweep(SlowFading(), [12, 16])
    assert "undetected" not in without.table(0.1, points=True) + str(without.records())


@pytest.mark.parametrize(
    ("block", "expected"), [("codeword", (600, 400, 100)), ("entry", (600, 600, 0))]
)
def test_a_link_of_ones_own_gives_its_status_as_a_third_output(block, expected):
    def link(batch_size, ebno_db):
        """Of three codewords the last two are wrong. The last is accepted in every other entry."""
        status = np.tile([[1, 0, 1], [1, 0, 0]], (batch_size // 2, 1))
        return np.zeros((batch_size, 3, 4)), np.zeros((batch_size, 3, 4)) + np.c_[[0, 1, 1]], status

    options = {"errors": 10**4, "max_blocks": 600, "block": block, "undetected": True}
    (point,) = sweep(link, 0, **options)[0].points
    assert (point.blocks, point.block_errors, point.undetected_errors) == expected


@pytest.mark.parametrize("third", [(), (0.3,), (np.ones(7),)])
def test_a_link_without_a_status_is_named(third):
    def link(batch_size, ebno_db):
        return np.zeros((batch_size, 4)), np.ones((batch_size, 4)), *third

    for silent in (link, Waterfall()):
        with pytest.warns(UserWarning, match="does not say which blocks it accepts"):
            assert sweep(silent, 0, undetected=True)[0].points[0].undetected_errors is None


def test_format_2_reads_as_the_sum_of_its_rows():
    points = {(c.scheme, p.ebno_db): p for c in sim.read_results(SAMPLE) for p in c.points}
    assert {row["format"] for row in rows(SAMPLE)} == {"1", "2"}
    for (scheme, ebno_db), point in points.items():
        own = [r for r in rows(SAMPLE) if (r["scheme"], float(r["ebno_db"])) == (scheme, ebno_db)]
        assert point.block_errors == sum(int(row["block_errors"]) for row in own)
        counted = [int(row["undetected_errors"]) for row in own if row["undetected_errors"]]
        assert point.undetected_errors == (sum(counted) if counted else None)


def test_format_2_keeps_its_chunks_and_seeds(tmp_path):
    path = tmp_path / "r.csv"
    sweep(SlowFading("mlc", 4.5), 12, errors=30, out=path)
    sweep(SlowFading(), [12, 16], errors=30, out=path, undetected=True, threads=1)
    sweep(SlowFading("bicm", 5), 12, errors=30, out=path, undetected=True, paired=True)
    assert path.read_text() == SAMPLE.read_text()


def test_only_a_file_with_that_count_is_of_format_2(tmp_path):
    sweep(SlowFading(), 12, paired=True, out=tmp_path / "a.csv")
    sim.read_results(SAMPLE).select(scheme="mlc").save(tmp_path / "b.csv")
    for row in rows(tmp_path / "a.csv") + rows(tmp_path / "b.csv"):
        assert row["format"] == "1" and "undetected_errors" not in row


@pytest.mark.parametrize("compact", [False, True])
def test_blocks_that_were_stored_without_the_count_are_simulated_again_but_count_once(
    tmp_path, compact
):
    path, fresh = tmp_path / "r.csv", sweep(SlowFading(), 16, undetected=True)
    stored = sweep(SlowFading(), 16, out=path)
    if compact:
        stored.save(path)
    part = sweep(SlowFading(), 16, out=path, undetected=True, errors=30)
    assert plain(part) == plain(stored)
    assert (
        part[0].points[0].undetected_rate
        == sweep(SlowFading(), 16, undetected=True, errors=30)[0].points[0].undetected_rate
    )
    if compact:
        part.save(path)
    assert counts(sweep(SlowFading(), 16, out=path, undetected=True)) == counts(fresh)
    sim.read_results(path).save(path)
    assert counts(sim.read_results(path)) == counts(fresh) and len(rows(path)) == 1


SAVED = {
    "a title and a column": lambda text: ("Résultats\n" + text.replace("\n", ',"a, b"\n')).encode(
        "cp1252"
    ),
    "semicolons in UTF-16": lambda text: (
        text.replace(",", ";").replace("\n", "\r\n").encode("utf-16")
    ),
    "quoted": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\r"')[:-1]).encode(
        "utf-8-sig"
    ),
    "in one cell": lambda text: text.replace("\n", ";;\n").encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_column_is_added_to_a_file_as_a_spreadsheet_saved_it(tmp_path, name):
    path = tmp_path / "r.csv"
    before = sweep(SlowFading("mlc"), 12, out=path)
    path.write_bytes(saved := SAVED[name](path.read_text()))
    added = sweep(SlowFading(), 12, out=path, undetected=True)
    assert counts(sim.read_results(path)) == counts(before) | counts(added)
    rest = iter(path.read_bytes())
    assert all(byte in rest for byte in saved)  # nothing was removed


def test_a_file_that_cannot_take_the_column_is_left_as_it_is(tmp_path):
    path = tmp_path / "r.csv"
    sweep(SlowFading("mlc"), 12, out=path)
    path.write_text(saved := "".join(f'"{line}"\n' for line in path.read_text().splitlines()))
    with pytest.raises(ValueError, match=r"cannot be added to .*r\.csv.*report --out"):
        sweep(SlowFading(), 12, out=path, undetected=True)
    assert path.read_text() == saved


@pytest.mark.parametrize(
    ("cell", "message"),
    [("999", "undetected_errors=999 cannot all be true"), ("", "undetected_errors=''")],
)
def test_an_impossible_or_missing_count_is_refused_with_its_line(tmp_path, cell, message):
    *lines, last = SAMPLE.read_text().splitlines()
    (tmp_path / "r.csv").write_text("\n".join([*lines, f"{last.rsplit(',', 2)[0]},{cell},2\n"]))
    with pytest.raises(ValueError, match=f"line {len(lines) + 1}: .*{message}"):
        sim.read_results(tmp_path / "r.csv")


def test_a_row_that_was_cut_anywhere_is_simulated_again(tmp_path):
    path = tmp_path / "r.csv"
    expected = counts(sweep(SlowFading(), 6, errors=20, out=path, undetected=True))
    whole = path.read_bytes()
    for size in [*range(100, 135), *range(len(whole) - 12, len(whole))]:
        path.write_bytes(whole[:size])
        assert counts(sweep(SlowFading(), 6, errors=20, out=path, undetected=True)) == expected

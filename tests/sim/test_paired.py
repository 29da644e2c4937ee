import pickle

import numpy as np
import pytest
from mock_links import SlowFading, Waterfall, counts

from sionna_bombe import sim

TARGET = 0.05


def sweep(links, *grid, **options):
    return sim.sweep(links, *grid, **{"progress": False, "target_bler": TARGET} | options)


def schemes():
    return [SlowFading(), SlowFading("mlc", 4.5, n=384, k=176)]


def gain(results):
    return results[1].required_ebno_db(TARGET) - results[0].required_ebno_db(TARGET)


def test_the_interval_of_a_gain_is_the_spread_of_repeated_runs_and_half_as_wide_as_unpaired():
    paired = [gain(sweep(schemes(), paired=True, seed=seed, threads=1)) for seed in range(30)]
    half = np.mean([(estimate.high - estimate.low) / 2 for estimate in paired])
    assert half == pytest.approx(1.96 * np.std([x.value - 0.5 for x in paired]), rel=0.3)
    assert sum(estimate.low < 0.5 < estimate.high for estimate in paired) >= 26
    unpaired = [gain(sweep(schemes(), seed=seed)) for seed in range(5)]
    assert half < 0.5 * np.mean([(estimate.high - estimate.low) / 2 for estimate in unpaired])


def test_points_on_the_same_draws_do_not_pass_for_independent_ones():
    """Nine points near the target say little more than one does."""
    link = SlowFading()
    grid = link.needs(TARGET) + np.linspace(-2.4, 2.4, 9)
    (curve,) = sweep(link, grid, paired=True, errors=400)
    need, decibels = curve.required_ebno_db(TARGET), 10 / np.log(10)
    one_point = 1.96 * decibels / np.sqrt(400)
    assert 0.65 * one_point < (need.high - need.low) / 2 < 1.2 * one_point


def test_identical_schemes_fail_on_the_same_draws_and_still_get_an_interval():
    links = [SlowFading(shared_noise=1), SlowFading("mlc", shared_noise=1, n=4096)]
    results = sweep(links, [14, 17, 20], paired=True)
    assert [p.block_errors for p in results[0].points] == [
        p.block_errors for p in results[1].points
    ]
    assert gain(results).value == 0 and 0.01 < gain(results).high < 0.2


def test_a_paired_sweep_resumes_also_from_a_compact_file_and_keeps_its_intervals(tmp_path):
    path, whole = tmp_path / "r.csv", sweep(schemes(), paired=True, threads=3)
    sweep(schemes(), paired=True, out=path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    sim.read_results(path).save(path)
    resumed = sweep(schemes(), paired=True, out=path)
    assert counts(resumed) == counts(whole)
    assert gain(resumed) == gain(whole) == gain(pickle.loads(pickle.dumps(resumed)))


def test_paired_and_unpaired_counts_stay_apart(tmp_path):
    links = [SlowFading(), SlowFading("mlc", 4.5)]
    tables = [sweep(links, paired=x, out=tmp_path / "r.csv").table(TARGET) for x in (False, True)]
    stored = sim.read_results(tmp_path / "r.csv")
    assert stored.table(TARGET) == "\n\n".join(tables)
    assert str(gain(stored.select(paired=True))) in tables[1] and "paired" not in tables[0]


def test_a_link_that_cannot_be_paired_gets_the_wide_interval_that_it_deserves():
    class Apart(SlowFading):
        def count_errors(self, batch_size, ebno_db, seed):
            return super().count_errors(batch_size, ebno_db, seed + 1)

    estimate = gain(sweep([SlowFading(), Apart("mlc", 4.5)], paired=True))
    assert estimate.high - estimate.low > 1.4


def test_links_of_ones_own_share_what_they_draw_first():
    def outage(threshold_db, noise_samples):
        def link(batch_size, ebno_db, rng):
            fade_db = 10 * np.log10(rng.exponential(size=batch_size))
            rng.normal(size=(batch_size, noise_samples))
            return np.zeros((batch_size, 1)), (ebno_db + fade_db < threshold_db)[:, None]

        return link

    links = {"one": outage(0, 3), "other": outage(1, 5)}
    first, second = sweep(links, [12, 13, 14], paired=True, batch_size=20)
    assert [p.block_errors for p in first.points[:2]] == [p.block_errors for p in second.points[1:]]


def test_chunks_hold_whole_draws():
    link = Waterfall(blocks_per_draw=12)
    sweep(link, 6, paired=True, max_blocks=2400)
    assert all(size % 12 == 0 for _, size in link.simulated)


def test_our_links_are_paired_across_schemes():
    from sionna_bombe.links import BombeLink, MLCLink

    options = {"channel": "block-rayleigh", "design_channel": "awgn", "backend": "numpy"}
    links = [kind(32, 64, list_size=2, **options) for kind in (BombeLink, MLCLink)]
    paired, unpaired = (gain(sweep(links, [12, 15, 18], paired=x)) for x in (True, False))
    assert paired.high - paired.low < 0.7 * (unpaired.high - unpaired.low)

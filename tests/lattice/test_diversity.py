"""The rotation and the coordinate interleaver."""

import hashlib
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dct

from sionna_bombe import VoronoiConstellation

LATTICES = [("Z", 8), ("Z2", 8), ("A2", 16), ("D3", 8), ("D4", 16), ("D5", 4), ("D6", 4)]
LATTICES += [("D7", 2), ("Z7", 2), ("E8", 2), ([[0.3, 1.7], [1.1, 0.4]], 4)]


@pytest.mark.parametrize(("lattice", "r"), LATTICES)
def test_the_rotation_keeps_all_distances_and_parts_the_points_on_every_axis(lattice, r):
    plain, rotated = (VoronoiConstellation(lattice, r, diversity=each) for each in (False, True))
    assert (plain.diversity, rotated.diversity, plain == rotated) == (False, True, False)
    products = [each.points @ each.points[:64].T for each in (plain, rotated)]
    assert_allclose(*products, atol=1e-12)
    assert np.diff(np.sort(rotated.points, axis=0), axis=0).min() > 1e-7
    assert rotated.min_distance == pytest.approx(plain.min_distance)
    assert pickle.loads(pickle.dumps(rotated)) == rotated


def test_e8_is_rotated_by_the_fourth_cosine_transform():
    expected = dct(VoronoiConstellation("E8", 2).points, type=4, norm="ortho")
    assert_allclose(VoronoiConstellation("E8", 2, diversity=True).points, expected, atol=1e-14)


def test_d4_has_a_lower_chernoff_bound_on_mild_fading_than_under_that_transform():
    def bound(points):
        return ((1 + 20 * (points[:, None] - points) ** 2) ** -2).prod(axis=-1).sum() - len(points)

    transformed = dct(VoronoiConstellation("D4", 4).points, type=4, norm="ortho")
    assert bound(VoronoiConstellation("D4", 4, diversity=True).points) < 0.95 * bound(transformed)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(d=st.integers(1, 8), num_points=st.integers(2, 70))
def test_a_point_has_one_coordinate_in_each_part_and_never_two_in_a_symbol(d, num_points):
    places = VoronoiConstellation(f"Z{d}", 2, diversity=True)._places(num_points)
    assert_array_equal(np.sort(places), np.arange(num_points * d))
    by_point = np.sort(places.reshape(num_points, d), axis=1)
    assert (by_point // num_points == np.arange(d)).all()
    assert np.diff(by_point // 2).all()


def test_the_rotations_and_the_interleaver_are_the_same_on_every_processor():
    digest = hashlib.sha256()
    for lattice in ("D4", *(f"Z{d}" for d in range(1, 9))):
        constellation = VoronoiConstellation(lattice, 2, diversity=True)
        digest.update(constellation.points.tobytes() + constellation._places(30).tobytes())
    assert digest.hexdigest()[:12] == "fc541f209ed2"


def test_the_peak_power_is_that_of_the_two_largest_coordinates_in_one_symbol():
    constellation = VoronoiConstellation("D4", 4, diversity=True)
    coordinates = constellation.points.ravel()
    peak = (coordinates[:, None] ** 2 + coordinates**2).max()
    assert constellation.papr_db == pytest.approx(10 * np.log10(peak))


def test_it_has_no_alphabet_and_takes_only_a_flag():
    with pytest.raises(ValueError, match="diversity=False"):
        _ = VoronoiConstellation(diversity=True).symbols
    with pytest.raises((TypeError, ValueError), match="diversity='yes'"):
        VoronoiConstellation(diversity="yes")

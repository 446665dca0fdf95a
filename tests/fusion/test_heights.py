"""Heights that some nodes do not know, and states without a position."""

import numpy as np
import pytest

from trackmean import InputError, Track, fuse, mean_track, ospa2, track_distance
from trackmean.reports.geodesy import Plane
from trackmean.reports.states import flatten

TIMES = np.arange(8.0)


def flying(name, y, height=None, variance=None):
    """In two dimensions without a `height`."""
    positions = np.c_[100 * TIMES, np.full(8, y)]
    if height is not None:
        positions = np.c_[positions, np.broadcast_to(np.array(height, float), 8)]
    size = positions.shape[1]
    return Track(name, TIMES, positions, variance and [variance * np.eye(size)] * 8)


def heights(result):
    return {round(t.positions[0, 1], -2): t.positions[:, 2].tolist() for t in result.tracks}


@pytest.mark.parametrize(
    "settings",
    [{"method": name} for name in ("greedy", "gibbs", "tc", "dbscan", "robust")]
    + [{"distance": "jeffreys"}],
    ids=str,
)
def test_flat_nodes_join_one_with_heights_and_add_none_of_their_own(settings):
    nodes = {
        "a": [flying(1, 0, variance=9), flying(2, 5000, variance=9)],
        "b": [flying(1, 1, np.nan, 9), flying(2, 5001, np.nan, 9)],
        "c": [flying(1, 2, 3000, 9)],
    }
    result = fuse(nodes, **settings)
    assert [len(track.sources) for track in result.tracks] in ([3, 2], [2, 3])
    assert heights(result)[0] == pytest.approx([3000] * 8)
    assert np.isnan(heights(result)[5000]).all()
    assert all(t.covariances is None or np.isfinite(t.covariances).all() for t in result.tracks)


def test_a_neighbours_height_does_not_reach_the_result():
    # The flat node is nearer to the lower aircraft at one scan.
    low = flying(2, 40, 2950)
    low.positions[3, 1] = 4
    nodes = {"adsb": [flying(1, 0, 3000), low], "psr": [flying(1, 3)], "ssr": [flying(1, 3)]}
    (track,) = (t for t in fuse(nodes).tracks if len(t.sources) == 3)
    assert track.positions[:, 2].tolist() == [3000] * 8


def test_a_height_is_unknown_only_while_no_source_knows_it():
    partly = flying(1, 0, [500, 500, None, None, 500, 500, 500, None])
    (track,) = fuse({"a": [partly], "b": [flying(1, 2)]}).tracks
    np.testing.assert_array_equal(track.positions[:, 2], partly.positions[:, 2])
    assert track.positions[:, 1].tolist() == [1] * 8


def test_scores_count_a_height_where_both_know_it():
    half = flying(1, 3, [1004] * 4 + [None] * 4)
    assert track_distance(half, flying(1, 0, 1000)) == pytest.approx((5 + 3) / 2)
    assert ospa2([flying(1, 3)], [flying(1, 0, 1000)]) == pytest.approx(3)
    gaussians = [flying(1, 3, np.nan, 9)], [flying(1, 0, 1000, 9)]
    assert ospa2(*gaussians, distance="jeffreys") == pytest.approx(1)


def test_the_mean_of_tracks_has_the_heights_that_any_knows():
    half = flying(1, 0, [1000] * 4 + [None] * 4)
    mean = mean_track([half, flying(2, 6)], order=2)
    np.testing.assert_allclose(mean.positions[:, 1:], np.c_[[3] * 8, half.positions[:, 2]])


@pytest.mark.parametrize("nowhere", [[None, 52], [4, np.nan], [181, 91], [181, 52], [4, 91]])
def test_a_state_without_a_position_is_left_out_with_a_warning(nowhere):
    ship = Track("ship", [2, 1, 0], [[4.0002, 52], nowhere, [4, 52]])
    result = fuse({"ais": [ship, Track("lost", [0], [nowhere])]}, frame="wgs84")
    (track,) = result.tracks
    assert track.positions[:, 0] == pytest.approx([4, 4.0001, 4.0002])
    assert "node 'ais': 2 state(s) without a usable position" in result.warnings[0]


def test_181_is_a_longitude_for_a_node_that_counts_to_360():
    ship = Track("ship", [0, 1, 2], [[180.9999, 0], [181, 0], [181.0001, 0]])
    assert fuse({"a": [ship]}, frame="wgs84").warnings == []


def test_a_box_must_be_whole():
    with pytest.raises(InputError, match=r"'positions'.*finite"):
        fuse({"a": [Track(1, [0], [[0, 0, None, 5]])]}, distance="iou")


def test_velocities_turn_with_the_map_and_keep_an_unknown_climb():
    plane = Plane(np.array([[0.0, 89.0]]))
    track = Track(1, [0], [[90, 89, None]], velocities=[[0, 10, None]])
    (east, north, up) = plane.flat_states(flatten([track])).velocities[0]
    # A quarter of the way round the pole, north is the map's west.
    assert (east, north) == pytest.approx((-10, 0), abs=0.05)
    assert np.isnan(up)
    back = plane.round_track(plane.flat_track(track))
    np.testing.assert_allclose(back.velocities, track.velocities, atol=1e-9)

import numpy as np
import pytest
from pyproj import Geod, Proj

from trackmean import InputError, Track, fuse, ospa2

EARTH = Geod(ellps="WGS84")


@pytest.mark.parametrize("method", ["greedy", "robust"])
@pytest.mark.parametrize("place", [(180, 70), (0, 90), (-60, -45)])
def test_a_scene_anywhere_on_earth_gives_the_flat_result(skewed, place, method):
    flat = {
        n: [Track(t.id, t.times, t.positions - [1000, 500]) for t in own]
        for n, own in skewed.items()
    }
    map_ = Proj(proj="aeqd", lon_0=place[0], lat_0=place[1], ellps="WGS84")

    def moved(tracks, inverse):
        return [
            Track(t.id, t.times, np.transpose(map_(*t.positions.T.tolist(), inverse=inverse)))
            for t in tracks
        ]

    on_earth = fuse({n: moved(own, True) for n, own in flat.items()}, frame="wgs84", method=method)
    assert ospa2(moved(on_earth.tracks, False), fuse(flat, method=method).tracks) < 0.1


def test_directions_stay_east_and_north_500_km_from_the_middle():
    times, spread, nodes, coverage = np.arange(30), np.diag([400.0, 1.0]), {}, {}
    for longitude in -13, 0, 13:
        way = np.transpose(
            EARTH.fwd([longitude] * 30, [70] * 30, [0] * 30, 5000 + 10.0 * times)[:2]
        )
        nodes[str(longitude)] = [Track(1, times, way, [spread] * 30)]
        coverage[str(longitude)] = {"center": [longitude, 70], "radius": 9000, "bearings": [355, 5]}
    result = fuse(nodes, coverage=coverage, frame="wgs84")
    assert len(result.tracks) == 3
    for track, (given,) in zip(result.tracks, nodes.values(), strict=True):
        np.testing.assert_allclose(track.positions, given.positions, atol=1e-8)
        np.testing.assert_allclose(track.velocities, [[0, 10]] * 30, atol=0.03)
        assert np.abs(track.covariances[:, 0, 1]).max() < 0.01


@pytest.mark.parametrize("position", [[0, 92], [500, 0], [0], [0, 0, 0, 0]])
def test_positions_that_are_not_on_earth(position):
    with pytest.raises(InputError, match=r"node 'a', track 't'.*\[longitude, latitude\]"):
        fuse({"a": [Track("t", [0], [position])]}, frame="wgs84")


def test_slow_tracks_of_an_irregular_node_are_interpolated_too():
    fast = [Track(i, np.arange(0.5, 400, 2), [1000 * i] * 200) for i in range(2)]
    slow = [Track(i, [0.5, 100.5, 200.5, 300.5], [1000 * i] * 4) for i in range(2, 4)]
    assert sorted(map(len, fuse({"a": fast + slow}).tracks)) == [300, 300, 398, 398]

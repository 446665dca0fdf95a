"""What holds for `robust` on any network, tried on seeded random ones."""

import numpy as np
import pytest

from trackmean import Track, fuse, ospa2

SCANS = 60


def objects(rng, count, centre=0.0):
    """Straight paths in lanes of their own, from a few scans long to the whole time."""
    for lane in range(count):
        first = rng.integers(0, SCANS - 5)
        times = np.arange(first, rng.integers(first + 5, SCANS + 1))
        start, velocity = [rng.uniform(-500, 500), 400 * lane], [rng.uniform(-12, 12), 0]
        yield Track(lane, times, centre + start + times[:, None] * np.array(velocity))


def seen(rng, tracks, noise):
    return [Track(t.id, t.times, rng.normal(t.positions, noise)) for t in tracks]


def share_shown(track, result):
    near = set()
    for fused in result.tracks:
        times, ours, theirs = np.intersect1d(track.times, fused.times, return_indices=True)
        apart = np.linalg.norm(track.positions[ours] - fused.positions[theirs], axis=1)
        near |= set(times[apart < 50])
    return len(near) / len(track)


@pytest.mark.parametrize("seed", range(40))
def test_silent_or_far_nodes_never_remove_what_two_others_agree_on(seed):
    rng = np.random.default_rng(seed)
    truth = list(objects(rng, rng.integers(1, 12), np.zeros(2)))
    nodes = {name: seen(rng, truth, rng.uniform(1, 12)) for name in "ab"}
    for name in "ab":
        nodes[name] += [t.renamed(f"own{t.id}") for t in objects(rng, 2, rng.normal(0, 3000, 2))]
    far = list(objects(rng, rng.integers(1, 12), np.array([40_000, -25_000])))
    weights, coverage = {}, {}
    for added in map(str, range(rng.integers(1, 7))):
        nodes[added] = seen(rng, far, 5) if rng.random() < 0.6 else []
        weights[added] = rng.choice([1, 1, 5])
        if rng.random() < 0.5:
            coverage[added] = {"center": [0, 0], "radius": 100_000}
        result = fuse(nodes, method="robust", weights=weights, coverage=coverage)
        assert min(share_shown(track, result) for track in truth) == 1


def odd_network(rng):
    width = rng.choice([1, 2, 2, 3, 5])
    paths = rng.normal(0, 300, (4, 1, width)) + rng.normal(0, 8, (4, 40, width)).cumsum(axis=1)
    paths *= rng.choice([0, 1, 1, 1])
    for node in range(rng.integers(1, 6)):
        tracks, axes = [], rng.choice([2, 3]) if width == 3 else width
        for i in range(rng.integers(0, 6)):
            first, path = rng.integers(0, 39), rng.integers(4)
            rows = np.arange(first, first + rng.choice([1, 2, 3, 40]), rng.choice([1, 1, 3]))
            rows = rows[rows < 40]
            places = rng.normal(paths[path, rows], rng.choice([0, 3, 60]))
            if width == 3:
                places[rng.random(len(rows)) < rng.choice([0, 0.5, 1]), 2] = np.nan
            spread = np.tile(rng.choice([1e-9, 9, 1e9]) * np.eye(width), (len(rows), 1, 1))
            places = places[:, :axes]
            extras = {
                "covariances": spread[:, :axes, :axes],
                "velocities": rng.normal(0, 8, places.shape),
                "identity": {rng.choice(["mmsi", "icao"]): str(rng.choice([path, 9]))},
                "attributes": {"class": str(rng.integers(2))},
            }
            given = {name: value for name, value in extras.items() if rng.random() < 0.3}
            tracks.append(Track(i, rows + rng.choice([0, 0, 0.4, 500]), places, **given))
        yield str(node), tracks


@pytest.mark.parametrize("seed", range(10))
def test_any_network_gives_sound_tracks_and_an_account_of_the_rest(seed):
    rng = np.random.default_rng(seed)
    for _ in range(25):
        nodes = dict(odd_network(rng))
        result = fuse(nodes, method="robust", penalty=[100, 0.1, "auto"][rng.integers(3)])
        assert np.isfinite(result.cost)
        assert set(result.left_out) == set(nodes)
        assert all(0 <= share <= 1 for share in result.left_out.values())
        shown = {pair for track in result.tracks for pair in track.identity.items()}
        stated = {pair for own in nodes.values() for t in own for pair in t.identity.items()}
        assert stated <= shown
        for track in result.tracks:
            assert track.sources
            assert (np.diff(track.times) > 0).all()
            assert np.isfinite(track.positions[:, :2]).all()
            assert (np.linalg.eigvalsh(track.covariances) > 0).all()


def changed(tracks, factor):
    def own(track):
        points = track.positions @ [1, 1j] * factor
        return Track(track.id, track.times, np.c_[points.real, points.imag])

    return [own(track) for track in tracks]


@pytest.mark.parametrize("factor", [np.exp(0.7j), 1 / 16, 1024])
def test_the_result_turns_and_scales_with_the_scene(skewed, factor):
    plain, other = (
        fuse(
            {n: changed(own, f) for n, own in skewed.items()}, method="robust", penalty=100 * abs(f)
        )
        for f in (1, factor)
    )
    assert ospa2(changed(other.tracks, 1 / factor), plain.tracks) < 0.1

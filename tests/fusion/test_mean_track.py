import numpy as np
import pytest

from tests.fusion import plain
from trackmean import InputError, Track, mean_track


def at_zero(*values):
    return [Track(i, [0], [value]) for i, value in enumerate(values)]


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ((0, 1, 50), {"order": 1}, 1),
        ((0, 1, 50), {"order": 2}, 17),
        ((0, 10), {"order": 1}, 5),
        ((0, 10), {"order": 1, "weights": [1, 1.1]}, 10),
        ((0, 10), {"order": 2, "weights": [1, 4]}, 8),
        ((0, 4, 5000), {"order": 2}, 2),
        ((0, 2, 4, 900, 5000, 9000, 9500), {"order": 1}, 2),
    ],
)
def test_states_worked_out_on_paper(values, options, expected):
    assert mean_track(at_zero(*values), **options).positions[0, 0] == pytest.approx(expected)


def test_a_scan_exists_where_most_tracks_have_it():
    times = [[0, 1, 2, 5, 6], [0, 1, 2, 5], [1, 2, 3, 5]]
    mean = mean_track([Track(i, own, own) for i, own in enumerate(times)])
    assert mean.times.tolist() == mean.positions[:, 0].tolist() == [0, 1, 2, 5]


@pytest.mark.parametrize("order", [1, 2])
def test_the_mean_of_identical_tracks_is_that_track(order):
    track = Track("a", [0.25, 2, 4, 40], np.random.default_rng(0).normal(0, 500, (4, 3)))
    mean = mean_track([track] * 3, order=order)
    np.testing.assert_array_equal(mean.times, track.times)
    np.testing.assert_allclose(mean.positions, track.positions, rtol=1e-12)


@pytest.mark.parametrize("order", [1, 2])
def test_against_every_existence_history(order):
    ratios = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        tracks = [plain.random_track(rng, scans=5) for _ in range(3 + seed % 2)]
        weights = rng.uniform(0.5, 1.5, len(tracks))
        mean = mean_track(tracks, weights=weights, order=order)
        cost = weights @ [plain.track_cost(mean, t, plain.CUTOFF, order) for t in tracks]
        ratios.append(cost / plain.best_mean(tracks, weights, order=order)[0])
    assert min(ratios) > 1 - 1e-9
    assert max(ratios) < 1.03
    assert np.mean(np.array(ratios) < 1 + 1e-6) >= 0.9


def test_no_tracks_have_no_mean():
    with pytest.raises(InputError, match="no state"):
        mean_track([])


def test_the_exact_search_is_never_worse_and_sometimes_better():
    savings = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        tracks = [plain.random_track(rng, scans=6, noise=60) for _ in range(4)]
        fast, exact = (
            sum(plain.track_cost(mean_track(tracks, search=s), t, plain.CUTOFF, 1) for t in tracks)
            for s in ("approximate", "exact")
        )
        savings.append(fast - exact)
    assert min(savings) > -1e-9
    assert max(savings) > 0.1

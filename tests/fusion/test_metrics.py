import numpy as np
import pytest

from tests.fusion import plain
from trackmean import InputError, Track, ospa2, track_distance

A = Track("a", [0, 1, 2], [[0, 0], [1, 0], [2, 0]])
B = Track("b", [1, 2, 3], [[1, 3], [2, 4], [3, 0]])
FAR = Track("far", [0], [[900, 900]])


@pytest.mark.parametrize(
    ("tracks", "truth", "options", "expected"),
    [
        ([], [], {}, 0),
        ([A], [], {}, 10),
        ([], [A, B], {"penalty": 7}, 7),
        ([A], [A], {}, 0),
        ([A], [B], {}, (10 + 3 + 4 + 10) / 4),
        ([A], [B], {"order": 2}, ((100 + 9 + 16 + 100) / 4) ** 0.5),
        ([A, FAR], [B], {"penalty": 6}, (27 / 4 + 6) / 2),
        ([A, A], [A], {}, 5),
        ([FAR], [A], {"penalty": 6}, 10),
    ],
)
def test_cases_worked_out_on_paper(tracks, truth, options, expected):
    assert ospa2(tracks, truth, cutoff=10, **options) == pytest.approx(expected, abs=1e-12)


def test_the_pairing_minimises_the_power_not_the_distance():
    first = [Track(1, [0], [[0, 0]]), Track(2, [0], [[5, 0]])]
    second = [Track(1, [0], [[0, 0]]), Track(2, [0], [[-3, 4]])]
    assert ospa2(first, second, order=1) == pytest.approx(80**0.5 / 2)
    assert ospa2(first, second, order=2) == pytest.approx(5)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(25))
def test_metric_axioms_and_agreement_with_the_plain_form(seed, order):
    rng = np.random.default_rng(seed)
    x, y, z = (plain.random_tracks(rng, 3, spacing=60, scans=6, dimension=3) for _ in range(3))
    options = {"cutoff": rng.uniform(100, 100 * 2 ** (1 / order)), "penalty": 100, "order": order}
    between = ospa2(x, y, **options)
    assert between**order == pytest.approx(plain.set_cost(x, y, **options))
    assert ospa2(x, x[::-1], **options) == 0
    assert between > 0 or not (x or y)
    assert between == pytest.approx(ospa2(y, x, **options))
    assert between <= ospa2(x, z, **options) + ospa2(z, y, **options) + 1e-9
    u, v, w = (plain.random_track(rng, scans=6) for _ in range(3))
    by_w = track_distance(u, w, order=order) + track_distance(w, v, order=order)
    assert track_distance(u, v, order=order) <= by_w + 1e-9


def test_times_are_compared_as_given_unless_a_step_is_named():
    whole = Track("a", [1, 2], [1, 2])
    halves = Track("b", [0.5, 1.5, 2.5], [0.5, 1.5, 2.5])
    assert track_distance(whole, halves) == 100
    assert track_distance(whole, halves, step=1) == 0
    assert track_distance(Track("a", [0.1 + 0.2], [1]), Track("b", [0.3], [1])) == 0


def test_a_cutoff_that_breaks_the_triangle_inequality_is_refused():
    with pytest.raises(InputError, match=r"cutoff.*from 10 to 20"):
        ospa2([A], [B], cutoff=21, penalty=10)

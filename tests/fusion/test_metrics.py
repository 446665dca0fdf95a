import numpy as np
import pytest

from tests.fusion import plain
from trackmean import (
    InputError,
    Track,
    cola,
    fuse,
    ospa2,
    score,
    score_over_time,
    track_distance,
    tt,
)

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


def points(*values):
    return [Track(i, [0], [value]) for i, value in enumerate(values)]


@pytest.mark.parametrize(
    ("measure", "options", "expected"),
    [
        (ospa2, {}, (1 + 3 + 10) / 3),
        (ospa2, {"order": 2.5}, ((1 + 3**2.5 + 10**2.5) / 3) ** 0.4),
        (ospa2, {"order": np.inf}, 10),
        (cola, {}, 0.1 + 0.3 + 1),
        (cola, {"order": 2}, (0.01 + 0.09 + 1) ** 0.5),
        (tt, {}, 1 + 3 + 5),
        (tt, {"order": 2}, (1 + 9 + 50) ** 0.5),
        (tt, {"penalty": 8}, 1 + 3 + 8),
    ],
)
def test_each_metric_with_a_track_left_over(measure, options, expected):
    assert measure(points(0, 20), points(1, 23, 70), 10, **options) == pytest.approx(expected)
    assert measure([], [], 10, **options) == 0


@pytest.mark.parametrize("order", [500, np.inf])
def test_high_orders_pair_by_the_largest_distance(order):
    first, second = points([0, 0], [5, 0]), points([0, 0], [-3, 4])
    assert ospa2(first, second, cutoff=1e6, order=order) == pytest.approx(5)


def test_at_order_infinity_two_tracks_are_as_far_as_their_worst_scan():
    assert track_distance(A.between(1, 2), B.between(1, 2), order=np.inf) == 4
    assert track_distance(A, B, order=np.inf) == 100


@pytest.mark.parametrize(
    ("window", "expected"),
    [(None, [10, 13 / 2, 17 / 3, 27 / 4]), (2, [10, 13 / 2, 7 / 2, 7]), (1, [10, 3, 4, 10])],
)
def test_expanding_and_sliding_windows(window, expected):
    times, values = score_over_time([A], [B], 10, window=window)
    assert times.tolist() == [0, 1, 2, 3]
    assert values == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, 1.5, 2, 12])
@pytest.mark.parametrize("metric", ["ospa2", "cola", "tt"])
def test_every_metric_as_an_objective_costs_what_it_scores(metric, order):
    rng = np.random.default_rng(3)
    nodes = {n: plain.random_tracks(rng, 4, scans=8, dimension=2, noise=9) for n in "abcde"}
    result = fuse(nodes, metric=metric, order=order, cutoff=105, max_gap=0)

    def cost(tracks):
        return sum(
            score(tracks, o, 105, 100, order, metric=metric) ** order for o in nodes.values()
        )

    assert result.cost == pytest.approx(cost(result.tracks))
    assert result.cost < min(map(cost, nodes.values()))

from dataclasses import astuple
from itertools import permutations
from math import fsum, nan

import numpy as np
import pytest

from trackmean import InputError, Track, siap, siap_over_time


def line(name, y, times=range(10)):
    return Track(name, times, [[10 * time, y] for time in times])


def equal_to(*measures):
    return pytest.approx(measures, nan_ok=True)


ONE = [line("t", 0)]
CASES = {
    "perfect": (ONE, ONE, (1, 1, 0, 0, 0, 0)),
    "no tracks": ([], ONE, (0, nan, nan, nan, 0, nan)),
    "no truth": (ONE, [], (nan, nan, 1, nan, 0, nan)),
    "nothing": ([], [line("t", 0, [])], (nan, nan, nan, nan, 0, nan)),
    "a single scan": ([line(1, 3, [5])], [line("t", 0, [5])], (1, 1, 0, 3, 0, nan)),
    "at the gate": ([line(1, 100)], ONE, (0, nan, 1, nan, 0, nan)),
    "a false track": ([line(1, 2), line(2, 500, range(5))], ONE, (1, 1, 1 / 3, 2, 0, 0)),
    "a nearer duplicate": ([line(1, 40), line(2, 1, range(3, 6))], ONE, (1, 1.3, 0, 31, 0, 0)),
    "a break": ([line(1, 2, range(4)), line(2, 2, range(6, 10))], ONE, (0.8, 1, 0, 2, 1, 1 / 6)),
    "an overlap": ([line(1, 2, range(7)), line(2, 2, range(5, 10))], ONE, (1, 1.2, 0, 2, 1, 1 / 9)),
    "back under its id": ([line(1, 2, [0, 1, 2, 7, 8, 9])], ONE, (0.6, 1, 0, 2, 0, 0)),
    "back after another id": (
        [line(1, 2, [0, 1, 2, 7, 8, 9]), line(2, 2, [4, 5])], ONE, (0.8, 1, 0, 2, 2, 2 / 5)
    ),
    "a duplicate beside a missed object": (
        [line(1, 1), line(2, 3)], [*ONE, line("u", 30)], (0.5, 2, 0, 2, 0, 0)
    ),
    "both nearer to one object": (
        [line(1, 0), line(2, 10)], [*ONE, line("u", 30)], (1, 1, 0, 10, 0, 0)
    ),
}  # fmt: skip


@pytest.mark.parametrize(("tracks", "truth", "expected"), CASES.values(), ids=CASES)
def test_cases_worked_out_on_paper(tracks, truth, expected):
    assert astuple(siap(tracks, truth)) == equal_to(*expected)


def test_a_swap_within_the_gate_counts_and_a_brush_does_not():
    truth, times = [line("t", 0), line("u", 40)], np.arange(10)

    def changes(heights):
        sides = np.array(heights), 40 - np.array(heights)
        return siap([Track(i, times, np.c_[10 * times, y]) for i, y in enumerate(sides)], truth)

    assert changes([1] * 5 + [39] * 5).id_changes == 2
    assert changes([1] * 5 + [25] + [1] * 4).id_changes == 0


@pytest.mark.parametrize("gate", [30, 60, 1e9])
def test_a_crowded_scan_is_paired_at_the_least_cost(gate):
    for seed in range(20):
        own, real = np.random.default_rng(seed).uniform(0, 100, (2, 5, 2))
        apart = np.linalg.norm(own[:, None] - real, axis=2)
        apart[apart > 4 * apart.min(axis=1, keepdims=True)] = np.inf
        best = min(
            (apart[range(5), order] for order in permutations(range(5))),
            key=lambda distances: fsum(np.minimum(distances, gate)),
        )
        errors = np.where(best < gate, best, apart.min(axis=1))
        found = siap(*([Track(0, [0], [p]) for p in side] for side in (own, real)), gate)
        assert found.completeness == (best < gate).mean()
        assert found.position_error == pytest.approx(errors[errors < gate].mean())


def test_times_off_the_truths_scans_need_a_step():
    tracks = [line(1, 3, np.arange(-0.7, 11, 2))]
    assert siap(tracks, ONE).completeness == 0
    assert astuple(siap(tracks, ONE, step=1)) == equal_to(1, 1, 0, 3, 0, 0)


def test_a_height_counts_where_both_know_it():
    truth = [Track("t", range(3), [[0, 0, 900]] * 3)]
    high = Track(1, range(3), [[3, 0, 904], [3, 0, None], [3, 0, 2000]])
    assert astuple(siap([high], truth)) == equal_to(2 / 3, 1, 1 / 3, 4, 0, 0)
    assert siap([Track(1, range(3), [[3, 0]] * 3)], truth).position_error == 3


def test_boxes_are_gated_by_overlap_and_their_centres_compared():
    truth = [Track("t", range(3), [[0, 0, 10, 10]] * 3)]
    tracks = [Track(1, range(3), [[0, 0, 20, 10], [2, 0, 10, 10], [9, 0, 10, 10]])]
    assert astuple(siap(tracks, truth, distance="iou")) == equal_to(2 / 3, 1, 1 / 3, 3.5, 0, 0)
    assert siap(tracks, truth, 0.4, distance="iou").completeness == 1 / 3
    assert siap(tracks, truth, 1, distance="iou").completeness == 1
    assert siap([], truth, distance="iou").completeness == 0


def test_over_time():
    tracks = [line(1, 2, range(4)), line(2, 4, range(6, 10))]
    times, expanding = siap_over_time(tracks, ONE)
    assert times.tolist() == list(range(10))
    assert expanding[-1] == siap(tracks, ONE)
    _, sliding = siap_over_time(tracks, ONE, window=2)
    assert [each.completeness for each in sliding] == [1, 1, 1, 1, 0.5, 0, 0.5, 1, 1, 1]
    assert [each.id_changes for each in sliding] == [0, 0, 0, 0, 0, 0, 1, 1, 0, 0]
    assert astuple(sliding[7]) == equal_to(1, 1, 0, 4, 1, 1)


def test_thousands_of_objects():
    rng, times = np.random.default_rng(0), np.arange(10)
    paths = 60.0 * np.indices((70, 70)).reshape(2, -1).T[:, None] + times[:, None]
    truth = [Track(i, times, path) for i, path in enumerate(paths)]
    noisy = [Track(i, times, path + rng.normal(0, 3, path.shape)) for i, path in enumerate(paths)]
    broken = [part for each in noisy for part in (each.between(0, 5), each.between(5, 9))]
    mean_error = pytest.approx(3 * np.sqrt(np.pi / 2), rel=0.01)
    assert astuple(siap(broken, truth)) == (1, 1.1, 0, mean_error, 4900, 1 / 9)


@pytest.mark.parametrize(
    ("tracks", "options", "cause"),
    [
        (ONE, {"gate": 0}, "'gate'"),
        (ONE, {"gate": nan}, "'gate'"),
        (ONE, {"gate": 50, "distance": "iou"}, "'gate'.* to 1"),
        (ONE, {"distance": "iou"}, "must be boxes"),
        (ONE, {"distance": "far"}, "'distance'"),
        ([Track(1, [0], [5])], {}, "dimension"),
        (["track"], {}, "list of Track"),
    ],
)
def test_bad_input_is_named(tracks, options, cause):
    with pytest.raises(InputError, match=cause):
        siap(tracks, ONE, **options)

import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tests.fusion import plain
from trackmean import Track, mean_track
from trackmean.estimation.alignment import align
from trackmean.fusion.core import lanes
from trackmean.fusion.core.gains import gains_of
from trackmean.fusion.core.matching import heaviest_matching
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import index_states
from trackmean.fusion.means.centre import find_centres
from trackmean.fusion.robust.smoothing import stiffened


@pytest.mark.parametrize("seed", range(60))
def test_sparse_matching_is_as_heavy_as_scipys(seed):
    rng = np.random.default_rng(seed)
    dense = rng.random(rng.integers(1, 14, 2)).round(seed % 3 + 1)
    dense[rng.random(dense.shape) < rng.random()] = 0
    rows, columns = (np.ascontiguousarray(axis) for axis in dense.nonzero())
    edges = np.searchsorted(rows, np.arange(len(dense) + 1))
    values = dense[rows, columns]
    chosen = heaviest_matching(edges[:-1], edges[1:], columns, values, dense.shape[1])
    chosen = chosen[chosen >= 0]
    assert len(set(columns[chosen])) == len(chosen)
    best = dense[linear_sum_assignment(dense, maximize=True)].sum()
    assert values[chosen].sum() == pytest.approx(best)


@pytest.mark.parametrize("dimension", [1, 2, 5])
@pytest.mark.parametrize("order", [1, 2])
def test_the_index_loses_no_gain(dimension, order):
    rng = np.random.default_rng(dimension)
    tracks = [
        plain.random_track(rng, 40, dimension, rng.uniform(-200, 200, dimension), name=str(i))
        for i in range(25)
    ]
    packed, nodes, times, _ = align([tracks], None, "euclidean")
    samples, space = (
        Samples(packed, nodes, np.ones((len(times), 1), bool)),
        Space(90.0, float(order)),
    )
    gains = gains_of(space, samples, index_states(packed, len(times), 90.0, dimension), packed)
    found = np.zeros((25, 25))
    found[np.arange(25).repeat(np.diff(gains.offsets)), gains.tracks] = gains.values
    expected = [[1 - plain.track_cost(a, b, 90, order) / 90**order for b in tracks] for a in tracks]
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_a_centre_is_as_good_as_a_general_optimisers(seed, order):
    rng = np.random.default_rng(seed)
    points, weights = rng.normal(0, 20, (5, 2)), rng.uniform(0.5, 1.5, 5)
    points[0] += 400 * (seed % 2)
    tracks = [Track(i, [0], [point]) for i, point in enumerate(points)]
    found = mean_track(tracks, weights=weights, order=order).positions[0]
    np.testing.assert_allclose(
        found, plain.best_centre(points, weights, plain.CUTOFF, order), atol=1e-3
    )


@pytest.mark.parametrize("order", [1.0, 1.5, 2.0, 3.0])
@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_centre_does_not_depend_on_the_scans_beside_it(width, order):
    rng = np.random.default_rng(width)
    source, weights = rng.normal(0, 45, (66, width)), rng.uniform(0.5, 1.5, 6)
    rows = np.where(rng.random((11, 6)) < 0.3, -1, np.arange(66).reshape(11, 6))
    rows[:, 3] = np.arange(3, 66, 6)
    together, alone = np.empty((2, 11, width))
    find_centres(Space(100.0, order), source, rows, np.arange(11), weights, 1e-3, together)
    for scan in range(11):
        find_centres(Space(100.0, order), source, rows, np.array([scan]), weights, 1e-3, alone)
    np.testing.assert_array_equal(together, alone)


def test_lanes_compile_to_what_they_are_in_numpy():
    def use(array):
        a, b = lanes.load(array, 0, 1), lanes.load(array, 1, 0)
        a += lanes.where((a < b) * (b > 0.5), lanes.root(a) / b, a**1.5 - 2.0)
        a *= lanes.greater(a, 0.7) + lanes.lesser(a, b) + (b <= lanes.everywhere(0.5))
        lanes.store(array, 2, 1, a)
        return lanes.in_lane(a, 2), lanes.anywhere(b > 0.8), lanes.anywhere(b > 1.0)

    given = np.random.default_rng(0).random((3, lanes.LANES + 2))
    compiled, plainly = given.copy(), given.copy()
    assert numba.njit(use)(compiled) == pytest.approx(use(plainly))
    np.testing.assert_allclose(compiled, plainly)
    assert (compiled != given).sum() == lanes.LANES


def test_smoothing_solves_its_normal_equations():
    rng = np.random.default_rng(0)
    states, weights = rng.normal(1e6, 30, (40, 3)), rng.uniform(0.1, 3, 40)
    bends = rng.choice([0, 0.3, 3000], 38)
    bending = np.diff(np.eye(40), 2, axis=0)
    couplings = np.append(rng.uniform(-0.04, 0, 39), 0)
    precision = np.diag(weights) + np.diag(couplings[:-1], 1) + np.diag(couplings[:-1], -1)
    system = precision + bending.T @ np.diag(bends) @ bending
    expected = 1e6 + np.linalg.solve(system, precision @ (states - 1e6))
    found = stiffened(states, weights, couplings, bends)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)

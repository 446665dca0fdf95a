import numpy as np
import pytest
from scipy.optimize import minimize

from trackmean import InputError, Track, fuse, mean_track, ospa2, track_distance
from trackmean.simulation import simulate


def jeffreys(first, second):
    def kl(m0, p0, m1, p1):
        inverse = np.linalg.inv(p1)
        logs = np.linalg.slogdet(p1)[1] - np.linalg.slogdet(p0)[1]
        return (np.trace(inverse @ p0) + (m1 - m0) @ inverse @ (m1 - m0) - len(m0) + logs) / 2

    return kl(*first, *second) + kl(*second, *first)


def gaussians(rng, count, size):
    factors = rng.normal(0, 1, (count, size, size))
    return [(rng.normal(0, 1, size), f @ f.T + np.eye(size)) for f in factors]


def track(name, gaussian):
    return Track(name, [0], [gaussian[0]], [gaussian[1]])


@pytest.mark.parametrize("size", [1, 2, 3, 6])
def test_the_divergence_is_the_sum_of_both_kullback_leiblers(size):
    a, b = gaussians(np.random.default_rng(size), 2, size)
    found = track_distance(track(1, a), track(2, b), cutoff=1e3, distance="jeffreys")
    assert found == pytest.approx(jeffreys(a, b))


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_centroid_matches_a_general_optimiser(size, order):
    rng = np.random.default_rng(size)
    members, weights = gaussians(rng, 4, size), rng.uniform(0.5, 2, 4)
    lower = np.tril_indices(size)

    def unpack(vector):
        factor = np.zeros((size, size))
        factor[lower] = vector[size:]
        return vector[:size], factor @ factor.T

    best = minimize(
        lambda v: weights @ [jeffreys(unpack(v), member) ** order for member in members],
        np.r_[np.zeros(size), np.eye(size)[lower]],
    )
    tracks = [track(i, member) for i, member in enumerate(members)]
    mean = mean_track(tracks, weights=weights, cutoff=1e3, order=order, distance="jeffreys")
    np.testing.assert_allclose(mean.positions[0], unpack(best.x)[0], atol=1e-4)
    np.testing.assert_allclose(mean.covariances[0], unpack(best.x)[1], atol=1e-4)


def test_a_gaussian_beyond_the_cutoff_does_not_pull():
    # For N(-1, 1) and N(1, 1), A = 1 and B = 2, so P = sqrt(2).
    tracks = [Track(i, [0], [x], [[[1]]]) for i, x in enumerate([-1, 1, 50])]
    mean = mean_track(tracks, distance="jeffreys")
    assert (mean.positions.item(), mean.covariances.item()) == pytest.approx((0, 2**0.5), abs=1e-8)


def test_a_singular_covariance_is_usable():
    flat = Track(1, [0, 1], [[0, 0], [1, 1]], [[[1, 1], [1, 1]], [[0, 0], [0, 0]]])
    (fused,) = fuse({"a": [flat], "b": [flat]}, distance="jeffreys").tracks
    np.testing.assert_allclose(fused.covariances, flat.covariances, atol=1e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_a_simulated_scene_fuses_with_covariances_and_a_true_cost(order):
    scene = simulate(1, objects=6, scans=40)
    result = fuse(scene.nodes, distance="jeffreys", order=order, max_gap=0)
    assert all(np.linalg.eigvalsh(t.covariances).min() > 0 for t in result.tracks)
    costs = [
        ospa2(result.tracks, own, 20 * 2**0.5, 20, order, distance="jeffreys") ** order
        for own in scene.nodes.values()
    ]
    assert result.cost == pytest.approx(sum(costs))
    errors = [ospa2(own, scene.truth) for own in scene.nodes.values()]
    assert ospa2(result.tracks, scene.truth) < np.mean(errors) * 0.7


def test_a_track_without_covariances_is_named():
    nodes = {"a": [Track("full", [0], [0], [[[1]]]), Track("bare", [0], [9])]}
    with pytest.raises(InputError, match="node 'a', track 'bare', field 'covariances'"):
        fuse(nodes, distance="jeffreys")


@pytest.mark.parametrize(
    ("matrix", "forgiven"),
    [
        ([[0.0, 0.6], [0.6, 44.1]], True),
        ([[4.1, 2.0], [2.0, 0.9]], True),
        ([[0, 0.6, 0], [0.6, 44.1, 0], [0, 0, 1]], True),
        ([[1, 2], [2, 1]], False),
        ([[1e4, 0], [0, -1]], False),
        ([[1, 0, 0], [0, 1, 2], [0, 2, 1]], False),
        ([[4, 1], [-1, 4]], False),
        ([[-1]], False),
    ],
)
def test_only_rounding_is_forgiven_in_a_covariance(matrix, forgiven):
    nodes = {"a": [Track("t", [0], [[0] * len(matrix)], [matrix])]}
    if forgiven:
        assert len(fuse(nodes, distance="jeffreys").tracks) == 1
    else:
        with pytest.raises(InputError, match="track 't', field 'covariances': is not"):
            fuse(nodes, distance="jeffreys")

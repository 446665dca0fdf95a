"""Plain NumPy twins of the kernels, and brute force for tiny cases."""

import itertools
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize

from trackmean import Track

CUTOFF = 100 * 2**0.5


def states_of(track):
    return dict(zip(track.times.tolist(), track.positions, strict=True))


def track_cost(first, second, cutoff, order):
    a, b = states_of(first), states_of(second)
    errors = [
        min(np.linalg.norm(a[t] - b[t]), cutoff) if t in a and t in b else cutoff
        for t in a.keys() | b.keys()
    ]
    return np.mean(np.power(errors, order))


def set_cost(first, second, cutoff=CUTOFF, penalty=100, order=1):
    total = penalty**order * abs(len(first) - len(second))
    if first and second:
        costs = np.array([[track_cost(a, b, cutoff, order) for b in second] for a in first])
        total += costs[linear_sum_assignment(costs)].sum()
    return total / max(len(first), len(second), 1)


def objective(tracks, nodes, weights=None, **settings):
    return sum(
        (weights or {}).get(node, 1) * set_cost(tracks, own, **settings)
        for node, own in nodes.items()
    )


def subsets(items):
    sizes = range(1, len(items) + 1)
    return [list(each) for size in sizes for each in itertools.combinations(items, size)]


def best_centre(points, weights, cutoff, order):
    """Tries every set of points as the ones within the cut-off."""

    def cost(centre):
        return weights @ np.minimum(np.linalg.norm(points - centre, axis=1), cutoff) ** order

    candidates = list(points)
    for inside in subsets(range(len(points))):
        near, near_weights = points[inside], weights[inside]
        centre = np.average(near, axis=0, weights=near_weights)
        if order != 2 and points.shape[1] > 1:
            centre = minimize(
                lambda x, p=near, w=near_weights: w @ np.linalg.norm(p - x, axis=1) ** order,
                centre,
                method="Nelder-Mead",
                options={"xatol": 1e-8, "fatol": 1e-12},
            ).x
        candidates.append(centre)
    return min(candidates, key=cost)


def mean_on(times, tracks, weights, cutoff, order):
    """The best track that exists at exactly these times."""
    members = [states_of(track) for track in tracks]
    shares = np.array(weights) / [len(member.keys() | set(times)) for member in members]
    positions = []
    for time in times:
        there = [i for i, member in enumerate(members) if time in member]
        points = np.array([members[i][time] for i in there])
        positions.append(best_centre(points, shares[there], cutoff, order))
    return Track("mean", times, positions)


def best_mean(tracks, weights, cutoff=CUTOFF, order=1):
    """The lowest cost over every existence history, and the track that has it."""
    times = sorted({time for track in tracks for time in track.times.tolist()})
    means = [mean_on(chosen, tracks, weights, cutoff, order) for chosen in subsets(times)]
    costs = [np.dot(weights, [track_cost(m, t, cutoff, order) for t in tracks]) for m in means]
    return min(costs), means[int(np.argmin(costs))]


def best_objective(nodes, order):
    """The lowest objective over every set of clusters that take at most one track per node."""
    own = list(nodes.values())
    options = [[None, *range(len(tracks))] for tracks in own]
    clusters = [c for c in itertools.product(*options) if any(i is not None for i in c)]

    @cache
    def mean_of(cluster, count):
        members = [(own[n], i) for n, i in enumerate(cluster) if i is not None]
        weights = [1 / max(count, len(tracks)) for tracks, _ in members]
        return best_mean([t[i] for t, i in members], weights, order=order)[1]

    # Weights that are all equal give the same mean, whatever they are.
    most = max(map(len, own))
    return min(
        objective([mean_of(c, min(len(chosen), most)) for c in chosen], nodes, order=order)
        for chosen in disjoint_sets(clusters)
    )


def disjoint_sets(clusters):
    yield []
    for place, first in enumerate(clusters):
        apart = [
            other
            for other in clusters[place + 1 :]
            if all(i is None or i != j for i, j in zip(first, other, strict=True))
        ]
        yield from ([first, *rest] for rest in disjoint_sets(apart))


def random_track(rng, scans=4, dimension=1, centre=0.0, noise=30.0, name="t"):
    exists = rng.random(scans) < 0.75
    exists[rng.integers(scans)] = True
    positions = centre + rng.normal(0, noise, (exists.sum(), dimension))
    return Track(name, np.flatnonzero(exists), positions)


def random_tracks(rng, objects=2, spacing=250.0, **options):
    return [
        random_track(rng, centre=spacing * i, name=str(i), **options)
        for i in range(objects)
        if rng.random() < 0.8
    ]

import itertools
from collections import Counter

import numpy as np
import pytest

from tests.fusion import plain
from tests.support.problems import problem_of
from trackmean import Track, fuse, mean_track, ospa2
from trackmean.fusion.gibbs.insertion import permutation_from, places_of, resample_place
from trackmean.fusion.gibbs.sampler import Sampler
from trackmean.fusion.gibbs.schedule import Schedule
from trackmean.fusion.gibbs.search import gibbs_search
from trackmean.fusion.gibbs.trajectory import sweep
from trackmean.fusion.means.cluster import cluster_of, place_states
from trackmean.simulation import simulate


def schedule(temperature, iterations=0, out_of_time=lambda: False):
    return Schedule(np.random.default_rng(0), iterations, temperature, out_of_time)


def assert_visits_follow(visits, energies):
    counts, odds = Counter(visits), {state: np.exp(-e) for state, e in energies.items()}
    assert counts.keys() <= odds.keys()
    target = np.array(list(odds.values())) / sum(odds.values())
    found = np.array([counts[state] for state in odds]) / len(visits)
    assert np.abs(found - target).sum() / 2 < 0.04
    assert np.abs(target - 1 / len(target)).sum() / 2 > 0.15, "too flat a target to tell"


def test_the_papers_worked_example():
    assert permutation_from([3, 1, 2, 4], [0, 1, 1, 2]) == [3, 2, 4, 1]


def test_repeated_insertion_is_a_bijection():
    reference = [4, 0, 3, 1, 2]
    every = [list(places) for places in itertools.product(*map(range, range(1, 6)))]
    permutations = [permutation_from(reference, places) for places in every]
    assert sorted(map(tuple, permutations)) == list(itertools.permutations(range(5)))
    assert [places_of(reference, permutation) for permutation in permutations] == every


def test_permutations_are_visited_as_their_energy_says():
    rng, order, visits = np.random.default_rng(0), [0, 1, 2, 3], []
    energies = {each: 3 * rng.random() for each in itertools.permutations(order)}
    for coordinate in [1, 2, 3] * 8000:
        order = resample_place(rng, [2, 0, 3, 1], order, coordinate, lambda o: energies[tuple(o)])
        visits.append(tuple(order))
    assert_visits_follow(visits, energies)


@pytest.mark.parametrize("search", ["approximate", "exact"])
def test_existence_histories_are_visited_as_their_cost_says(search):
    tracks = [Track(0, [0, 1, 2], [0, 5, 9]), Track(1, [1, 2], [60, -50]), Track(2, [0], [70])]
    problem = problem_of({t.id: [t] for t in tracks}, order=2, search=search)
    source, heat = problem.samples.tracks.states, 0.25
    cluster = cluster_of(problem.samples, np.arange(3), np.ones(3))
    place_states(problem.space, source, cluster, 1e-9)
    held, energies = cluster.states.copy(), {(False,) * 3: 3 / heat}
    for times in plain.subsets([0, 1, 2]):
        mean = Track("held", times, held[times])
        if search == "exact":
            mean = plain.mean_on(times, tracks, [1, 1, 1], plain.CUTOFF, 2)
        cost = sum(plain.track_cost(mean, t, plain.CUTOFF, 2) for t in tracks) / plain.CUTOFF**2
        energies[tuple(k in times for k in range(3))] = cost / heat
    visits = []
    for uniforms in np.random.default_rng(0).random((8000, 3)):
        sweep(
            problem.space, source, cluster, problem.fitting, heat, uniforms, 9.0, np.ones(3, bool)
        )
        visits.append(tuple(cluster.exists.tolist()))
    assert_visits_follow(visits, energies)


def tiny_sampler(temperature, cheap=True):
    nodes = {"a": [Track(0, [0], [0]), Track(1, [0], [120])], "b": [Track(2, [0], [30])]}
    start = np.zeros((0, 2), np.int64)
    return nodes, Sampler(
        problem_of(nodes, order=2), start, np.ones(2), schedule(temperature), cheap=cheap
    )


@pytest.mark.parametrize("cheap", [False, True])
def test_clusterings_are_visited_as_their_cost_says(cheap):
    _, sampler = tiny_sampler(0.15, cheap)
    place, energies, ways = [0, 120, 30], {}, Counter()
    for of_a, of_b in itertools.product(itertools.permutations([0, 1, -1]), range(3)):
        rows = [(track, 2 if slot == of_b else -1) for slot, track in enumerate(of_a)]
        for chosen in [[], *plain.subsets([row for row in rows if max(row) >= 0])]:
            cost = 0
            for node, count in enumerate([2, 1]):
                gains = [
                    1 - (place[row[node]] - np.mean([place[t] for t in row if t >= 0])) ** 2 / 2e4
                    for row in chosen
                    if row[node] >= 0
                ]
                own = min(len(chosen), count) - sum(gains) + abs(len(chosen) - count) / 2
                cost += own / max(len(chosen), count)
            ways[frozenset(chosen)] += 1
            energies[frozenset(chosen)] = cost / 0.15 - np.log(ways[frozenset(chosen)])
    visits = []
    for _ in range(5000):
        sampler.sample_existence()
        sampler.sample_assignments()
        visits.append(frozenset(sampler.existing()))
    assert_visits_follow(visits, energies)


def test_rearranging_gathers_alike_tracks_at_no_cost():
    _, sampler = tiny_sampler(0.1)
    cost, visits = sampler.cost, []
    for _ in range(3000):
        sampler.rearrange_block(1, [0, 1, 2])
        visits.append(next(row[0] for row in sampler.members if row[1] == 2))
    gains = {0: 1 - 30**2 / 2e4, 1: 1 - 90**2 / 2e4, -1: 0}
    assert_visits_follow(visits, {track: -gain / 0.5 for track, gain in gains.items()})
    assert sampler.cost == cost


@pytest.mark.parametrize("search", ["approximate", "exact"])
def test_the_best_mean_track_is_found(search):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        tracks = [plain.random_track(rng, scans=5, noise=15) for _ in range(5)]
        mean = mean_track(tracks, order=2, method="gibbs", search=search, temperature=0.2)
        cost = sum(plain.track_cost(mean, t, plain.CUTOFF, 2) for t in tracks)
        assert cost == pytest.approx(plain.best_mean(tracks, [1] * 5, order=2)[0])


@pytest.mark.parametrize("seed", range(6))
def test_the_best_clustering_is_found(seed):
    rng = np.random.default_rng(seed)
    nodes = {node: plain.random_tracks(rng, spacing=40, scans=2, noise=15) for node in "abc"}
    result = fuse(nodes, method="gibbs", order=2, max_gap=0, temperature=0.1)
    assert result.cost == pytest.approx(plain.best_objective(nodes, 2))


def test_it_is_repeatable_and_never_worse_than_greedy():
    nodes = simulate(2, objects=8, scans=50).nodes
    first, second = (fuse(nodes, method="gibbs", iterations=10, seed=5) for _ in range(2))
    assert ospa2(first.tracks, second.tracks) == 0
    assert first.cost == pytest.approx(plain.objective(first.tracks, nodes))
    assert first.cost <= fuse(nodes).cost


def test_a_spent_budget_ends_an_endless_run():
    nodes, _ = tiny_sampler(1)
    looks = itertools.count()
    gibbs_search(problem_of(nodes), schedule(0.1, 10**9, lambda: next(looks) > 100))
    assert next(looks) < 120
    assert fuse(nodes, method="gibbs", iterations=10**7, time_budget=1e-6).cost == fuse(nodes).cost

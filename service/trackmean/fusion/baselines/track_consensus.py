"""Track Consensus (Nguyen, Rezatofighi, Vo and Ranasinghe, 2021): pairwise, scan by scan."""

from collections import Counter, defaultdict
from itertools import permutations
from statistics import mode

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from trackmean.fusion.baselines.frames import Frame, rows_by_scan, solution_from
from trackmean.fusion.core.compiled import Floats, Ints
from trackmean.fusion.core.problem import Problem, Solution

HISTORY = 10
LEAST_STATES = 10


def _histories(frames: list[Frame], scan: int) -> Floats:
    """(tracks alive now, scans, width), NaN where absent."""
    recent = frames[max(scan + 1 - HISTORY, 0) : scan + 1]
    place = {label: i for i, label in enumerate(frames[scan].labels)}
    past = np.full((len(place) + 1, len(recent), frames[scan].states.shape[1]), np.nan)
    for k, frame in enumerate(recent):
        past[[place.get(label, -1) for label in frame.labels], k] = frame.states
    return past[:-1]


def _match(first: Floats, second: Floats, cutoff: float) -> list[tuple[int, int]]:
    either = ~np.isnan(first[:, None, :, 0]) | ~np.isnan(second[:, :, 0])
    errors = np.fmin(np.linalg.norm(first[:, None] - second, axis=3) / cutoff, 1.0)
    distances = (errors * either).sum(axis=2) / either.sum(axis=2)
    pairs = np.transpose(linear_sum_assignment(distances)).tolist()
    return [(i, j) for i, j in pairs if distances[i, j] < 1]


def _relabel(frames: list[Frame], nodes: list[int], age: Ints) -> list[Frame]:
    """Tracks of two nodes that are each other's most frequent match so far are one object.

    A state takes the oldest label of its component. A second one there takes the next oldest,
    if most nodes back it. Otherwise it is a duplicate, and goes.
    """
    matches: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
    favourite: dict[tuple[int, int], int] = {}
    named, node_count = [], len(set(nodes))
    for frame in frames:
        for one, other in (pair for own in frame.sources for pair in permutations(own, 2)):
            counts = matches[key := (one, nodes[other])]
            counts[other] += 1
            if counts[other] >= counts[favourite.get(key, other)]:
                favourite[key] = other
        edges = [(a, b) for (a, _), b in favourite.items() if favourite[b, nodes[a]] == a]
        rows, columns = np.array(edges, np.int64).reshape(-1, 2).T
        graph = coo_array((np.ones(len(edges)), (rows, columns)), shape=(len(age), len(age)))
        count, component = connected_components(graph, directed=False)
        oldest = np.full(count, len(age))
        np.minimum.at(oldest, component, age)
        chosen: dict[int, int] = {}
        for i in np.argsort([-len(own) for own in frame.sources], kind="stable").tolist():
            own = sorted(frame.sources[i])
            label = mode(oldest[component[own]].tolist())
            if label in chosen and 2 * len(own) > node_count:
                labels = age[oldest[component] == label].tolist()
                label = min(set(labels) - chosen.keys(), default=label)
            chosen.setdefault(label, i)
        kept = list(chosen.values())
        named.append(Frame(list(chosen), frame.states[kept], [frame.sources[i] for i in kept]))
    return named


def _consensus(
    first: list[Frame], second: list[Frame], share: float, cutoff: float, least: int
) -> list[Frame]:
    """`share` is the first side's weight. An unmatched track needs `least` recent states."""
    fused = []
    for scan, (a, b) in enumerate(zip(first, second, strict=True)):
        pasts = _histories(first, scan), _histories(second, scan)
        pairs, outputs = _match(*pasts, cutoff), []
        for i, j in pairs:
            state = share * a.states[i] + (1 - share) * b.states[j]
            outputs.append(([a.labels[i], b.labels[j]], state, a.sources[i] | b.sources[j]))
        for side, (frame, past) in enumerate(zip((a, b), pasts, strict=True)):
            long_enough = set(
                np.flatnonzero((~np.isnan(past[:, :, 0])).sum(axis=1) >= least).tolist()
            )
            for i in sorted(long_enough - {pair[side] for pair in pairs}):
                outputs.append(([frame.labels[i]], frame.states[i], frame.sources[i]))
        named = {}
        for own, state, sources in outputs:
            if unused := [name for name in sorted(own) if name not in named]:
                named[unused[0]] = state, sources
        states = np.reshape([state for state, _ in named.values()], (-1, a.states.shape[1]))
        fused.append(Frame(list(named), states, [sources for _, sources in named.values()]))
    return fused


def track_consensus(problem: Problem, cutoff: float) -> Solution:
    """As the first node would compute it, with every other as its neighbour."""
    tracks, weights = problem.samples.tracks, problem.objective.weights
    owners, age = tracks.owners, tracks.scans[tracks.offsets[:-1]].argsort(kind="stable").argsort()
    own, *others = (
        [
            Frame(
                age[owners[rows]].tolist(),
                tracks.states[rows],
                [frozenset([t]) for t in owners[rows].tolist()],
            )
            for rows in rows_by_scan(problem, np.flatnonzero(problem.samples.nodes[owners] == node))
        ]
        for node in range(len(weights))
    )
    results = [
        _consensus(own, other, weights[0] / (weights[0] + weight), cutoff, LEAST_STATES)
        for other, weight in zip(others, weights[1:], strict=True)
    ] or [own]
    while len(results) > 1:
        results = [*results[2:], _consensus(results[0], results[1], 0.5, cutoff, 1)]
    return solution_from(problem, _relabel(results[0], problem.samples.nodes.tolist(), age))

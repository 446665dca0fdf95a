"""The mean multi-object trajectory by greedy search: add, reassign, refit and delete."""

import numpy as np

from trackmean.fusion.core.assignment import assign
from trackmean.fusion.core.compiled import Floats, Ints
from trackmean.fusion.core.evaluation import solution_of
from trackmean.fusion.core.gains import gains_of, join_gains
from trackmean.fusion.core.problem import Problem, Solution
from trackmean.fusion.core.trajectories import concatenate, no_trajectories
from trackmean.fusion.greedy.moves import (
    IMPROVEMENT,
    better_of,
    net_gains,
    price_of_adding,
    propose,
    worth_adding,
    worth_keeping,
)
from trackmean.fusion.means.trajectory import mean_trajectories

_MOST_ROUNDS = 100
# How far the nodes' relative weights may drift before a mean is computed again.
_WEIGHT_DRIFT = 0.02


class GreedySearch:
    """Keeps every mean it has computed, with its gains; a state is a choice among them.

    Each move is judged by the objective under a fresh optimal matching, so the cost only falls
    and is always that of the chosen trajectories.
    """

    def __init__(self, problem: Problem) -> None:
        space, samples, objective = problem.space, problem.samples, problem.objective
        self.problem, self.space, self.samples, self.objective = problem, space, samples, objective
        self.index = problem.index
        self.means = no_trajectories(samples.tracks.states.shape[1])
        self.gains = gains_of(space, samples, self.index, self.means)
        self.current = assign(objective, self.gains, np.zeros(0, np.int64))
        self._seeds = np.argsort(-samples.tracks.lengths, kind="stable")
        self._tried = np.zeros(len(self._seeds), np.bool_)
        self._waiting, self._promise = self.current.members, np.zeros(0)
        self._known: dict[bytes, int] = {}
        self._weights = self.current.weights

    def run(self) -> Solution:
        for _ in range(_MOST_ROUNDS):
            # Not `or`: every move gets its turn in each round.
            if not (self._add() | self._refit() | self._delete()):
                break
        return self.solution()

    def solution(self) -> Solution:
        return solution_of(self.problem, self.means.take(self.current.chosen), self.current)

    def means_of(self, clusters: Ints) -> Ints:
        """Where the mean of each cluster is among `means`, computing those not yet known."""
        self._follow(self.current.weights)
        keys = [cluster.tobytes() for cluster in clusters]
        new = {key: row for row, key in enumerate(keys) if key not in self._known}
        if new:
            self._known.update({key: self.means.size + i for i, key in enumerate(new)})
            fresh = clusters[list(new.values())]
            means = mean_trajectories(
                self.space, self.samples, fresh, self._weights, self.problem.fitting
            )
            gains = gains_of(self.space, self.samples, self.index, means)
            self.means, self.gains = concatenate([self.means, means]), join_gains(self.gains, gains)
        return np.array([self._known[key] for key in keys], np.int64)

    def _follow(self, weights: Floats) -> None:
        drift = (weights / self._weights).tolist()
        if max(drift) > min(drift) * (1 + _WEIGHT_DRIFT):
            self._weights, self._known = weights, {}

    def accept(self, chosen: Ints) -> bool:
        """Move to this choice among `means` if it costs less."""
        trial = assign(self.objective, self.gains, chosen)
        better = trial.cost < self.current.cost * IMPROVEMENT
        if better:
            self.current = trial
        return better

    def _add(self) -> bool:
        new, promise = propose(
            self.space, self.samples, self.index, self.current, self._seeds, self._tried
        )
        clusters = np.concatenate((self._waiting, new))
        promise = np.concatenate((self._promise, promise))
        hopeful = promise >= price_of_adding(self.objective, self.current)
        self._waiting, self._promise = clusters[~hopeful], promise[~hopeful]
        self.means_of(clusters[hopeful])
        candidates = np.arange(self.means.size)
        expected = net_gains(self.gains, self.current, candidates)
        order = np.argsort(-expected, kind="stable")
        added = worth_adding(self.objective, self.gains, self.current, order, expected[order])
        return len(added) > 0 and self.accept(np.concatenate((self.current.chosen, added)))

    def _refit(self) -> bool:
        """Replace each trajectory by the mean of the tracks now matched with it, if better."""
        current = self.current
        matched = (current.members >= 0).any(axis=1)
        refitted = current.chosen.copy()
        refitted[matched] = self.means_of(current.members[matched])
        chosen = better_of(self.gains, current, refitted)
        return bool((chosen != current.chosen).any()) and self.accept(chosen)

    def _delete(self) -> bool:
        keep = worth_keeping(self.objective, self.gains, self.current)
        return not keep.all() and self.accept(self.current.chosen[keep])

"""What a slot's members cost: exactly, through their mean, or cheaply, pair by pair."""

from itertools import pairwise

import numpy as np

from trackmean.fusion.core.compiled import Floats
from trackmean.fusion.core.gains import gains_of
from trackmean.fusion.core.problem import Problem
from trackmean.fusion.means.trajectory import mean_trajectories

Members = tuple[int, ...]
"""One track, or -1, per node."""


class SlotCosts:
    def __init__(self, problem: Problem, weights: Floats) -> None:
        """Means are taken with fixed node `weights`, so that each depends on its members alone."""
        self._problem, self._weights = problem, weights
        self._known: dict[Members, Floats] = {}
        tracks = problem.samples.tracks
        gains = gains_of(problem.space, problem.samples, problem.index, tracks)
        edges = gains.offsets[:: len(weights)].tolist()
        others, values = gains.tracks.tolist(), gains.values.tolist()
        self.near = [
            dict(zip(others[first:end], values[first:end], strict=True))
            for first, end in pairwise(edges)
        ]
        """Per track: its gain with each track near it."""

    def exact(self, members: Members) -> Floats:
        """(2, nodes): whether each node could see the members' mean, and its member's gain."""
        if members not in self._known:
            problem, row = self._problem, np.array([members])
            mean = mean_trajectories(
                problem.space, problem.samples, row, self._weights, problem.fitting
            )
            gains = gains_of(problem.space, problem.samples, problem.index, mean)
            gain_of = dict(zip(gains.tracks.tolist(), gains.values.tolist(), strict=True))
            own = [gain_of.get(track, 0.0) for track in members]
            self._known[members] = np.array([gains.visible[0], own])
        return self._known[members]

    def affinity(self, track: int, members: Members, node: int) -> float:
        """The supplement's stand-in for a gain: the track's mean gain with the other members."""
        if track < 0:
            return 0.0
        near = self.near[track]
        gains = [
            near.get(other, 0.0) for n, other in enumerate(members) if n != node and other >= 0
        ]
        return sum(gains) / len(gains) if gains else 0.0

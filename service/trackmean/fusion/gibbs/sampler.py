"""The Markov chain over which trajectories exist and which tracks each one has.

There is a slot for every sample track. A state says which slots exist, and for each node which slot
holds each of its tracks. The sparse form of the objective prices any such state, so the paper's
constraint on assignments is not needed; a slot can only not exist without a member.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints
from trackmean.fusion.core.objective import total_cost
from trackmean.fusion.core.problem import Problem
from trackmean.fusion.gibbs.costs import Members, SlotCosts
from trackmean.fusion.gibbs.insertion import draw, resample_place
from trackmean.fusion.gibbs.schedule import Schedule

# An insertion shifts every later item, so in a long permutation nearly every move would be absurd.
_BLOCK = 4
# Pairwise gains only approximate, so the proposal is kept broader than the target.
_PROPOSAL_HEAT = 5.0


class Sampler:
    def __init__(
        self,
        problem: Problem,
        start: Ints,
        weights: Floats,
        schedule: Schedule,
        *,
        cheap: bool = True,
    ) -> None:
        """`start` holds the members of the trajectories that exist at first."""
        self.objective, self.schedule, self.cheap = problem.objective, schedule, cheap
        self.costs, self.rng = SlotCosts(problem, weights), schedule.rng
        self.heat, self.nodes = schedule.temperature * float(weights.mean()), len(weights)
        self.members: list[Members] = [
            tuple(track if n == node else -1 for n in range(self.nodes))
            for track, node in enumerate(problem.samples.nodes.tolist())
        ]
        self.exists = [False] * len(self.members)
        self._totals = np.zeros((2, self.nodes))
        for row in map(tuple, start[(start >= 0).any(axis=1)].tolist()):
            tracks = [track for track in row if track >= 0]
            for track in tracks:
                self.members[track] = (-1,) * self.nodes
            home = max(tracks, key=lambda track: self.costs.affinity(track, row, -1))
            self.members[home], self.exists[home] = row, True
            self._totals += self.costs.exact(row)
        self.cost = self._cost(self._totals)
        self.best_cost, self.best = self.cost, self.existing()
        self._neighbours = [list(near) for near in self.costs.near]

    def existing(self) -> list[Members]:
        return [row for row, exists in zip(self.members, self.exists, strict=True) if exists]

    def _cost(self, totals: Floats) -> float:
        return total_cost(self.objective, np.rint(totals[0]).astype(np.int64), totals[1])

    def _adopt(self, totals: Floats, cost: float) -> None:
        self._totals, self.cost = totals, cost
        if cost < self.best_cost * (1 - 1e-12):
            self.best_cost, self.best = cost, self.existing()

    def sample_existence(self) -> None:
        for slot, row in enumerate(self.members):
            if max(row) >= 0 and not self.schedule.out_of_time():
                totals = self._totals + self.costs.exact(row) * (-1 if self.exists[slot] else 1)
                cost = self._cost(totals)
                if draw(self.rng, [self.cost / self.heat, cost / self.heat]):
                    self.exists[slot] = not self.exists[slot]
                    self._adopt(totals, cost)

    def sample_assignments(self) -> None:
        """Around each existing slot, redraw every node's permutation of a few slots."""
        living = [slot for slot, exists in enumerate(self.exists) if exists]
        for slot in living:
            rivals = [other for other in self._neighbours[slot] if self.exists[other]]
            for node in range(self.nodes):
                if self.schedule.out_of_time():
                    return
                self._reassign(node, self._block(slot, [rivals]))

    def rearrange(self) -> None:
        """Gather alike tracks in the slots that do not exist. No cost changes, but one may then."""
        for slot, row in enumerate(self.members):
            if self.exists[slot] or max(row) < 0 or self.schedule.out_of_time():
                continue
            node = int(self.rng.integers(self.nodes))
            block = [other for other in self._block(slot, []) if not self.exists[other]]
            self.rearrange_block(node, block)

    def rearrange_block(self, node: int, block: Sequence[int]) -> None:
        """Draw from exp(the summed affinity within these slots / the proposal's temperature)."""
        tracks = [self.members[slot][node] for slot in block]
        energy, order = self._cheap_energy(node, block, tracks), list(range(len(block)))
        reference = self.rng.permutation(len(block)).tolist()
        for coordinate in range(1, len(block)):
            order = resample_place(self.rng, reference, order, coordinate, energy)
        for slot, row in self._rows(node, block, tracks, order).items():
            self.members[slot] = row

    def _block(self, slot: int, pools: list[list[int]]) -> list[int]:
        """The choice does not depend on the assignments, which keeps the chain exact."""
        pools = [*pools, *[self._neighbours[slot]] * (_BLOCK - 1 - len(pools))]
        picks, block = self.rng.random(_BLOCK).tolist(), {slot}
        block.update(pool[int(pick * len(pool))] for pool, pick in zip(pools, picks, strict=False))
        if len(block) < _BLOCK:
            block.add(int(picks[-1] * len(self.members)))
        return sorted(block)

    def _rows(
        self, node: int, block: Sequence[int], tracks: Sequence[int], order: Sequence[int]
    ) -> dict[int, Members]:
        """The slots that change when `block[i]` takes `tracks[order[i]]`."""
        return {
            slot: (*row[:node], tracks[item], *row[node + 1 :])
            for slot, item in zip(block, order, strict=True)
            if (row := self.members[slot])[node] != tracks[item]
        }

    def _price(self, rows: dict[int, Members]) -> tuple[Floats, float]:
        totals = self._totals
        for slot, row in rows.items():
            if self.exists[slot]:
                if max(row) < 0:
                    return totals, math.inf
                totals = totals + self.costs.exact(row) - self.costs.exact(self.members[slot])
        return totals, self.cost if totals is self._totals else self._cost(totals)

    def _cheap_energy(
        self, node: int, block: Sequence[int], tracks: Sequence[int]
    ) -> Callable[[list[int]], float]:
        living = any(self.exists[slot] for slot in block)
        scale = -1 / (_PROPOSAL_HEAT * self.schedule.temperature)
        table = [
            [scale * self.costs.affinity(track, self.members[slot], node) for track in tracks]
            if self.exists[slot] == living
            else [0.0] * len(tracks)
            for slot in block
        ]
        return lambda order: sum(row[item] for row, item in zip(table, order, strict=True))

    def _reassign(self, node: int, block: Sequence[int]) -> None:
        tracks = [self.members[slot][node] for slot in block]
        if max(tracks) < 0:
            return

        def exact(order: list[int]) -> float:
            return self._price(self._rows(node, block, tracks, order))[1] / self.heat

        energy = self._cheap_energy(node, block, tracks) if self.cheap else exact
        order, reference = list(range(len(block))), self.rng.permutation(len(block)).tolist()
        for coordinate in range(1, len(block)):
            drawn = resample_place(self.rng, reference, order, coordinate, energy)
            rows = self._rows(node, block, tracks, drawn)
            totals, cost = self._price(rows)
            if self.cheap:
                # Metropolis-Hastings makes up for the proposal not being the conditional.
                surplus = (cost - self.cost) / self.heat - (energy(drawn) - energy(order))
                if surplus > 0 and self.rng.random() >= math.exp(-surplus):
                    continue
            order = drawn
            for slot, row in rows.items():
                self.members[slot] = row
            self._adopt(totals, cost)

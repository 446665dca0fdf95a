"""How much of what the nodes agree on is missing from a fused picture."""

from trackmean.fusion.compiled import Floats, Ints, kernel, small
from trackmean.fusion.problem import Problem, Samples
from trackmean.fusion.space import Space, distance
from trackmean.fusion.state_index import StateIndex, first_cell, slot_of
from trackmean.fusion.trajectories import Trajectories

_SAMPLED = 200
_NEAR = 0.5
_LEAST_STATES = 20


@small
def _has_near(
    space: Space, index: StateIndex, owners: Ints, but: int, scan: int, states: Floats, row: int
) -> bool:
    cell = first_cell(index, scan, states, row)
    for corner in range(4):
        slot = slot_of(index, scan, cell, corner)
        for other in range(index.slots[slot], index.slots[slot + 1]):
            if but < 0 or owners[index.tracks[other]] != but:  # noqa: SIM102
                if distance(space, states, row, index.states, other) < _NEAR:
                    return True
    return False


@kernel
def _count(space: Space, samples: Samples, index: StateIndex, fused: StateIndex) -> tuple[int, int]:
    offsets, scans, states = samples.tracks
    supported, lost, track = 0, 0, 0
    for row in range(0, len(scans), len(scans) // _SAMPLED + 1):
        while offsets[track + 1] <= row:
            track += 1
        for side in range(2):
            but = -1 if side else samples.nodes[track]
            near = _has_near(
                space, fused if side else index, samples.nodes, but, scans[row], states, row
            )
            if side == 0 and not near:
                break
            supported += side == 0
            lost += side == 1 and not near
    return supported, lost


def discarded_share(problem: Problem, fused: Trajectories) -> float:
    """Of the states that a second node confirms, the share that no fused state is near."""
    supported, lost = _count(problem.space, problem.samples, problem.index, problem.index_of(fused))
    return lost / supported if supported >= _LEAST_STATES else 0.0

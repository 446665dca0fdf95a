"""How much of what the nodes agree on is missing from a fused result."""

from trackmean.fusion.core.compiled import kernel
from trackmean.fusion.core.problem import Problem, Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import StateIndex, find_near, room_for_near
from trackmean.fusion.core.trajectories import Trajectories

_SAMPLED = 200
_NEAR = 0.5
_LEAST_STATES = 20


@kernel
def _count(space: Space, samples: Samples, index: StateIndex, fused: StateIndex) -> tuple[int, int]:
    offsets, scans, states = samples.tracks
    near, near_fused = room_for_near(index), room_for_near(fused)
    supported, lost, track = 0, 0, 0
    for row in range(0, len(scans), len(scans) // _SAMPLED + 1):
        while offsets[track + 1] <= row:
            track += 1
        for i in range(find_near(space, index, scans[row], states, row, _NEAR, near)):
            if samples.nodes[index.tracks[near.places[i]]] != samples.nodes[track]:
                supported += 1
                lost += not find_near(space, fused, scans[row], states, row, _NEAR, near_fused)
                break
    return supported, lost


def discarded_share(problem: Problem, fused: Trajectories) -> float:
    """Of the states that a second node confirms, the share that no fused state is near."""
    space = problem.space._replace(order=1.0)
    supported, lost = _count(space, problem.samples, problem.index, problem.index_of(fused))
    return lost / supported if supported >= _LEAST_STATES else 0.0

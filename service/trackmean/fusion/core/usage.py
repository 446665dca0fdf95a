"""Which of the nodes' states are in a fused track."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Ints, kernel
from trackmean.fusion.core.problem import Samples, Solution
from trackmean.fusion.core.space import Space, is_beyond
from trackmean.fusion.core.state_index import StateIndex, find_near, room_for_near
from trackmean.fusion.core.trajectories import Trajectories


@kernel
def _used(space: Space, samples: Trajectories, fused: Trajectories, sources: Ints) -> Flags:
    used = np.zeros(len(samples.scans), np.bool_)
    for own, track in sources:
        row, last = fused.offsets[own], fused.offsets[own + 1] - 1
        for state in range(samples.offsets[track], samples.offsets[track + 1]):
            while row < last and fused.scans[row] < samples.scans[state]:
                row += 1
            if fused.scans[row] == samples.scans[state]:
                used[state] |= not is_beyond(space, fused.states, row, samples.states, state, 0.999)
    return used


def used_states(space: Space, samples: Samples, solution: Solution) -> Flags:
    """Those of a source that lie within the cut-off of its fused track."""
    return _used(space, samples.tracks, solution.tracks, np.ascontiguousarray(solution.sources))


@kernel
def out_of_sight(
    space: Space, samples: Trajectories, tracks: Ints, wanted: Flags, fused: StateIndex
) -> Flags:
    """For each of these tracks, whether most of its wanted states are far from every fused one."""
    lost, near = np.zeros(len(tracks), np.bool_), room_for_near(fused)
    for i, track in enumerate(tracks):
        first, end, balance, count = samples.offsets[track], samples.offsets[track + 1], 0, 0
        for row in range(first, end):
            count += wanted[row]
            if wanted[row] and count % 4 == 1:
                found = find_near(space, fused, samples.scans[row], samples.states, row, 0.3, near)
                balance += 1 if found else -1
        lost[i] = balance < 0
    return lost

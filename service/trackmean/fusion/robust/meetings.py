"""Where two trajectories might have been mixed up: cuts (trajectory, trajectory, scan) to try."""

import numpy as np

from trackmean.fusion.compiled import Ints, kernel
from trackmean.fusion.robust.draft import row_at
from trackmean.fusion.space import Space, distance
from trackmean.fusion.state_index import StateIndex, first_cell, slot_of
from trackmean.fusion.trajectories import Trajectories

_VELOCITY_SCANS = 8
_LONGEST_BLIND_GAP = 15
_LONGEST_OVERLAP = 5


@kernel
def close_passes(space: Space, near: float, fused: Trajectories, index: StateIndex) -> Ints:
    """Each scan at which two trajectories come closest, and the scan before. `index` is theirs."""
    offsets, scans, states = fused
    cuts, count = np.empty((2 * len(scans), 3), np.int64), 0
    for one in range(len(offsets) - 1):
        for row in range(offsets[one], offsets[one + 1]):
            cell = first_cell(index, scans[row], states, row)
            for corner in range(4):
                slot = slot_of(index, scans[row], cell, corner)
                for at in range(index.slots[slot], index.slots[slot + 1]):
                    other = index.tracks[at]
                    if other <= one or count == len(cuts):
                        continue
                    apart = distance(space, states, row, index.states, at)
                    closest = apart < near
                    for step in range(-3, 4):
                        a, b = (
                            row_at(fused, one, scans[row] + step),
                            row_at(fused, other, scans[row] + step),
                        )
                        if closest and a >= 0 and b >= 0:
                            closest = apart <= distance(space, states, a, states, b)
                    for back in range(2 * closest):
                        cuts[count, 0], cuts[count, 1], cuts[count, 2] = (
                            one,
                            other,
                            scans[row] - back,
                        )
                        count += 1
    return cuts[:count]


@kernel
def meeting_ends(space: Space, fused: Trajectories, by_start: Ints, starts_at: Ints) -> Ints:
    """Each trajectory with those that start near its course at about the time it ends.

    Those that start at scan k are `by_start[starts_at[k]:starts_at[k + 1]]`.
    """
    offsets, scans, states = fused
    ahead = np.empty((1, states.shape[1]))
    cuts, count = np.empty((4 * len(by_start), 3), np.int64), 0
    for head in range(len(by_start)):
        end = offsets[head + 1] - 1
        behind = max(end - _VELOCITY_SCANS, offsets[head])
        earliest = max(scans[end] - _LONGEST_OVERLAP, scans[offsets[head]] + 1)
        latest = min(scans[end] + 1 + _LONGEST_BLIND_GAP, len(starts_at) - 1)
        for tail in by_start[starts_at[earliest] : starts_at[latest]]:
            start = scans[offsets[tail]]
            ratio = (start - scans[end]) / max(end - behind, 1)
            for axis in range(states.shape[1]):
                ahead[0, axis] = states[end, axis] + ratio * (
                    states[end, axis] - states[behind, axis]
                )
            if count < len(cuts) and distance(space, ahead, 0, states, offsets[tail]) < 1.0:
                cuts[count, 0], cuts[count, 1], cuts[count, 2] = (
                    head,
                    tail,
                    (scans[end] + start) // 2,
                )
                count += 1
    return cuts[:count]


def changes_of_label(labels: Ints, scans: Ints, track_of: Ints) -> Ints:
    """Where a node's track passes from one trajectory to another."""
    rows = np.flatnonzero(labels >= 0)
    moves = np.flatnonzero((np.diff(labels[rows]) != 0) & (np.diff(track_of[rows]) == 0))
    before, after = rows[moves], rows[moves + 1]
    return np.stack((labels[before], labels[after], (scans[before] + scans[after]) // 2), axis=1)

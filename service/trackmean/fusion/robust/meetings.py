"""Where two trajectories might have been mixed up: cuts (trajectory, trajectory, scan) to try."""

import numpy as np

from trackmean.fusion.core.compiled import Ints, kernel, small, unsigned
from trackmean.fusion.core.space import Space, distance
from trackmean.fusion.core.state_index import StateIndex, find_near, room_for_near
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.robust.draft import row_at

_VELOCITY_SCANS = 8
_LONGEST_BLIND_GAP = 15
_LONGEST_OVERLAP = 5
_PASSING_SCANS = 3


@small
def _is_closest(space: Space, fused: Trajectories, one: int, other: int, scan: int) -> bool:
    states = fused.states
    apart = distance(space, states, row_at(fused, one, scan), states, row_at(fused, other, scan))
    for step in range(-_PASSING_SCANS, _PASSING_SCANS + 1):
        a, b = row_at(fused, one, scan + step), row_at(fused, other, scan + step)
        if a >= 0 and b >= 0 and distance(space, states, a, states, b) < apart:
            return False
    return True


@kernel
def close_passes(space: Space, gate: float, fused: Trajectories, index: StateIndex) -> Ints:
    """Each scan at which two trajectories come closest, and the scan before. `index` is theirs."""
    offsets, scans, states = fused
    cuts, count, near = np.empty((2 * len(scans), 3), np.int64), 0, room_for_near(index)
    for one in range(len(offsets) - 1):
        for row in range(offsets[one], offsets[one + 1]):
            scan = scans[row]
            for i in range(find_near(space, index, scan, states, row, gate, near)):
                other = index.tracks[near.places[i]]
                if (
                    other > one
                    and count < len(cuts)
                    and _is_closest(space, fused, one, other, scan)
                ):
                    for back in range(2):
                        cuts[count, 0], cuts[count, 1], cuts[count, 2] = one, other, scan - back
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


@kernel
def changes_of_label(labels: Ints, tracks: Trajectories) -> Ints:
    """Where a node's track passes from one trajectory to another."""
    offsets, scans, _ = tracks
    cuts, count = np.empty((len(labels), 3), np.int64), 0
    for track in range(len(offsets) - 1):
        label, scan = -1, 0
        for row in range(unsigned(offsets[track]), unsigned(offsets[track + 1])):
            if labels[row] < 0:
                continue
            if label >= 0 and labels[row] != label:
                cuts[count, 0], cuts[count, 1] = label, labels[row]
                cuts[count, 2] = (scan + scans[row]) // 2
                count += 1
            label, scan = labels[row], scans[row]
    return cuts[:count]

"""New trajectories from the states that none explains."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Ints, kernel
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.state_index import StateIndex, find_near, room_for_near

_LONGEST_BREAK = 5


@kernel
def free_runs(samples: Samples, free: Flags) -> tuple[Ints, Ints]:
    """The first row and the length of each stretch of one track's free states."""
    offsets, scans, _ = samples.tracks
    starts, lengths, count = np.empty(len(scans), np.int64), np.zeros(len(scans), np.int64), 0
    for track in range(len(offsets) - 1):
        for row in range(offsets[track], offsets[track + 1]):
            if not free[row]:
                continue
            if (
                row == offsets[track]
                or not free[row - 1]
                or scans[row] - scans[row - 1] > _LONGEST_BREAK
            ):
                starts[count] = row
                count += 1
            lengths[count - 1] += 1
    return starts[:count], lengths[:count]


@kernel
def seed_labels(
    space: Space,
    gate: float,
    samples: Samples,
    index: StateIndex,
    starts: Ints,
    lengths: Ints,
    labels: Ints,
    next_label: int,
) -> None:
    """Give each run that is still mostly free a new label, shared by each node's nearest state."""
    _, scans, states = samples.tracks
    node_count = samples.covered.shape[1]
    nearest, best = np.empty(node_count, np.int64), np.empty(node_count)
    near = room_for_near(index)
    for run in range(len(starts)):
        first, end = starts[run], starts[run] + lengths[run]
        free = 0
        for row in range(first, end):
            free += labels[row] < 0
        if 2 * free <= lengths[run]:
            continue
        for row in range(first, end):
            if labels[row] >= 0:
                continue
            best[:] = gate
            for i in range(find_near(space, index, scans[row], states, row, gate, near)):
                other, node = (
                    index.rows[near.places[i]],
                    samples.nodes[index.tracks[near.places[i]]],
                )
                if labels[other] < 0 and near.gains[i] > best[node]:
                    best[node], nearest[node] = near.gains[i], other
            for node in range(node_count):
                if best[node] > gate:
                    labels[nearest[node]] = next_label
        next_label += 1

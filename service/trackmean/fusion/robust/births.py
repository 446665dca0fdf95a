"""New trajectories from the states that none explains."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Ints, kernel
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.robust.likelihood import Observed, gain, unlike
from trackmean.fusion.robust.neighbours import Sweep, find_near, most_at_once, sweep_of
from trackmean.fusion.robust.parameters import Parameters


@kernel
def _runs(tracks: Trajectories, wanted: Flags, longest_hole: int) -> tuple[Ints, Ints]:
    """The first row and the length of each stretch of one track's wanted states."""
    offsets, scans, _ = tracks
    starts, lengths, count = np.empty(len(scans), np.int64), np.zeros(len(scans), np.int64), 0
    for track in range(len(offsets) - 1):
        for row in range(offsets[track], offsets[track + 1]):
            if not wanted[row]:
                continue
            goes_on = row > offsets[track] and wanted[row - 1]
            if not goes_on or scans[row] - scans[row - 1] > longest_hole + 1:
                starts[count] = row
                count += 1
            lengths[count - 1] += 1
    return starts[:count], lengths[:count]


@kernel
def _gather(
    given: Parameters,
    seen: Observed,
    sweep: Sweep,
    starts: Ints,
    lengths: Ints,
    labels: Ints,
    nodes: int,
) -> None:
    """Each run that is still mostly free shares its label with each node's nearest free state."""
    _, scans, states = seen.tracks
    nearest, best = np.empty(nodes, np.int64), np.zeros(nodes)
    near, next_label = np.empty(most_at_once(sweep), np.int64), labels.max() + 1
    for run in range(len(starts)):
        first, end, track = starts[run], starts[run] + lengths[run], seen.owners[starts[run]]
        named, free = seen.subjects[track] >= 0, 0
        for row in range(first, end):
            free += labels[row] < 0
        if not named and 2 * free <= lengths[run]:
            continue
        label, next_label = labels[first] if named else next_label, next_label + 1
        for row in range(first, end):
            if not named and labels[row] >= 0:
                continue
            labels[row], x, y = label, states[row, 0], states[row, 1]
            found = find_near(sweep, scans[row], x, y, seen.reaches[row], near)
            for other in near[:found]:
                node, theirs = seen.nodes[other], seen.classes[seen.owners[other]]
                if labels[other] >= 0 or node == seen.nodes[row]:
                    continue
                value = gain(given, seen, other, states, seen.variances, row)
                if unlike(theirs, seen.classes[track]):
                    value -= given.class_change
                if value > best[node]:
                    best[node], nearest[node] = value, other
            for other in near[:found]:
                if best[seen.nodes[other]] > 0.0:
                    labels[nearest[seen.nodes[other]]], best[seen.nodes[other]] = label, 0.0


def seed(
    given: Parameters, seen: Observed, labels: Ints, scans: int, nodes: int, named: bool
) -> None:
    """Label every state that has no trajectory, gathering them around the longest stretches.

    With `named`, they are first gathered around the tracks that state an identity.
    """
    free = (labels < 0) & ~seen.coasting
    wanted = ~seen.coasting if named else free
    starts, lengths = _runs(seen.tracks, wanted, given.longest_hole)
    if not len(starts):
        return
    order = np.lexsort((-lengths * seen.weights[starts], labels[starts] < 0))
    sweep = sweep_of(seen.tracks, seen.reaches, scans, np.flatnonzero(free))
    _gather(given, seen, sweep, starts[order], lengths[order], labels, nodes)
    free &= labels < 0
    if not free.any():
        return
    _, lengths = _runs(seen.tracks, free, given.longest_hole)
    labels[free] = (labels.max() + 1 + np.arange(len(lengths))).repeat(lengths)

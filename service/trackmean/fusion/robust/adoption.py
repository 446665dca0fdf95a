"""Anonymous trajectories that a named one fits wherever it has a state.

A transponder may speak so seldom that the radars' states, which agree with each other, would
never move over to it one by one.
"""

import numpy as np

from trackmean.fusion.core.compiled import Ints, kernel, small
from trackmean.fusion.robust.draft import Draft, row_at
from trackmean.fusion.robust.likelihood import Observed, gain
from trackmean.fusion.robust.neighbours import Sweep, find_near, most_at_once
from trackmean.fusion.robust.parameters import Parameters

_MOSTLY = 0.7


@small
def _fit(given: Parameters, seen: Observed, draft: Draft, named: int, other: int) -> float:
    """The summed gain of the named one's states with the other, or 0 if too few of them fit."""
    (offsets, scans, means), count, fitting, total = draft.tracks, 0, 0, 0.0
    for theirs in range(offsets[other], offsets[other + 1]):
        row = row_at(draft.tracks, named, scans[theirs])
        for node in range(draft.members.shape[1] if row >= 0 else 0):
            state = draft.members[row, node]
            if state >= 0:
                # A node that backs both at once has told them apart.
                value = -1.0
                if draft.members[theirs, node] < 0:
                    value = gain(given, seen, state, means, draft.variances, theirs)
                count, fitting, total = count + 1, fitting + (value > 0), total + value
        if count - fitting > 20 + fitting:
            break
    return total if fitting > _MOSTLY * count else 0.0


@kernel
def adopters_of(
    given: Parameters, seen: Observed, draft: Draft, sweep: Sweep, named: Ints, classes: Ints
) -> Ints:
    """For each trajectory, a state of the named one that it is part of, or -1."""
    (offsets, scans, means), near = draft.tracks, np.empty(most_at_once(sweep), np.int64)
    adopters, tried = np.full(len(named), -1, np.int64), np.full(len(named), -1, np.int64)
    best = np.zeros(len(named))
    for own in range(len(named)):
        for row in range(offsets[own], offsets[own + 1] if named[own, 0] >= 0 else 0):
            state = -1
            for node in range(draft.members.shape[1]):
                member = draft.members[row, node]
                state = member if member >= 0 and seen.subjects[seen.owners[member]] >= 0 else state
            x, y, reach = means[row, 0], means[row, 1], draft.reaches[row]
            for i in range(find_near(sweep, scans[row], x, y, reach, near) if state >= 0 else 0):
                other = draft.owners[near[i]]
                unlike = classes[own] != classes[other] and min(classes[own], classes[other]) >= 0
                if named[other, 0] < 0 and tried[other] != own and not unlike:
                    tried[other], value = own, _fit(given, seen, draft, own, other)
                    if value > best[other]:
                        adopters[other], best[other] = state, value
    return adopters

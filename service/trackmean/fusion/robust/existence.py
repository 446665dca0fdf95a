"""When each trajectory exists: a vote at every scan among the nodes that can see it."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel, leaf, unsigned
from trackmean.fusion.core.problem import Samples
from trackmean.fusion.core.space import Space, is_beyond
from trackmean.fusion.robust.draft import Draft
from trackmean.fusion.robust.tuning import Tuning


@kernel
def coasting_states(samples: Samples, variances: Floats, growth: float) -> Flags:
    """The states before a track's end or break through which its variance only grew."""
    offsets, scans, _ = samples.tracks
    coasting = np.zeros(len(scans), np.bool_)
    for track in range(len(offsets) - 1):
        ending = False
        for row in range(offsets[track + 1] - 1, offsets[track], -1):
            following = scans[row] + 1
            if row + 1 == offsets[track + 1] or scans[row + 1] > following:
                # A track that runs to the end of its node's reports has not ended.
                ending = (
                    following < len(samples.covered)
                    and samples.covered[following, samples.nodes[track]]
                )
            ending = ending and variances[row] > growth * variances[row - 1]
            coasting[row] = ending
    return coasting


@kernel
def support_of(
    members: Ints, coasting: Flags, spare: Flags, weights: Floats
) -> tuple[Flags, Floats]:
    """Who backs each row by more than coasting, and the weight of those that it cannot spare."""
    backing, support = np.zeros(members.shape, np.bool_), np.empty(len(members))
    for row in range(len(members)):
        total = 0.0
        for node in range(len(weights)):
            state = unsigned(max(members[row, node], 0))
            backs = backing[row, node] = (members[row, node] >= 0) & (not coasting[state])
            total += weights[node] * (backs & (not spare[state]))
        support[row] = total
    return backing, support


@kernel
def objections(tuning: Tuning, offsets: Ints, backing: Flags, sees: Flags) -> Floats:
    """(rows, nodes): how much a node's having no state there counts against a row, 0 to 1."""
    votes = np.zeros(backing.shape)
    for trajectory in range(len(offsets) - 1):
        start, end = max(offsets[trajectory], 0), offsets[trajectory + 1]
        for node in range(backing.shape[1]):
            first, last = start, end - 1
            while first < end and not backing[first, node]:
                first += 1
            while last >= first and not backing[last, node]:
                last -= 1
            for row in range(start, end):
                if backing[row, node] or not sees[row, node]:
                    continue
                if first < end and first - tuning.acquiring <= row < first:
                    votes[row, node] = tuning.doubt * (first - row) / tuning.acquiring
                elif first < end and last < row <= last + tuning.recent:
                    votes[row, node] = tuning.dropped
                else:
                    votes[row, node] = tuning.doubt
    return votes


@leaf
def _leaps(
    space: Space, gate: float, states: Floats, first: int, end: int, row: int, ahead: Floats
) -> bool:
    """Whether the step to `row` is unlike standing still and unlike both steps beside it."""
    if row == first or end - first < 3:
        return False
    if not is_beyond(space, states, row - 1, states, row, 1.0 - gate):
        return False
    for other in row - 1, row + 1:
        if first < other < end:
            for axis in range(states.shape[1]):
                ahead[0, axis] = (
                    states[row - 1, axis] + states[other, axis] - states[other - 1, axis]
                )
            if not is_beyond(space, ahead, 0, states, row, 1.0 - gate):
                return False
    return True


@kernel
def best_stretches(
    space: Space, tuning: Tuning, draft: Draft, support: Floats, against: Floats, birth: float
) -> Flags:
    """The rows of each trajectory's best stretch, if that has enough evidence, which is stored."""
    offsets, _, states = draft.tracks
    ahead = np.empty((1, states.shape[1]))
    keep = np.zeros(len(support), np.bool_)
    for trajectory in range(len(offsets) - 1):
        best, best_start, best_end = 0.0, 0, 0
        total, start = 0.0, offsets[trajectory]
        for row in range(offsets[trajectory], offsets[trajectory + 1]):
            if total <= 0.0 or _leaps(
                space, tuning.gate, states, offsets[trajectory], offsets[trajectory + 1], row, ahead
            ):
                total, start = 0.0, row
            total += max(support[row] - against[row], -tuning.worst_scan)
            if total > best:
                best, best_start, best_end = total, start, row + 1
        # Squared, since a clear majority is worth more than a narrow one for as many scans.
        evidence = 0.0
        for row in range(best_start, best_end):
            evidence += max(support[row] - against[row], 0.0) ** 2 * (1 if against[row] else 2)
        draft.evidence[trajectory] = evidence
        if evidence > birth:
            keep[best_start:best_end] = True
    return keep

"""Which trajectory continues which: joining broken ones and uncrossing swapped ones.

Both are one move, exchanging two trajectories' tails at a scan. The nodes vote on it with the
tracks that they carry across that scan, and smooth motion has a vote too.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, small
from trackmean.fusion.robust.draft import Draft
from trackmean.fusion.robust.tuning import Tuning

_WORTH_A_CUT = 0.5
_SURE_AFTER = 6


class Voters(NamedTuple):
    track_of: Ints
    """Per sample state."""
    weights: Floats
    kink: float
    """The misfit at which motion neither speaks for a link nor against it."""
    forgiven: float
    """The share of a path's bend that is taken for a turn, and so is no misfit."""


@small
def _side(draft: Draft, trajectory: int, scan: int, clear: int, direction: int) -> int:
    """The row nearest to `clear` scans before (-1) or after (1) the cut; -1 if none is there."""
    first, last = draft.tracks.offsets[trajectory], draft.tracks.offsets[trajectory + 1] - 1
    row = first + scan + (direction > 0) - draft.tracks.scans[first]
    if (row > last) if direction > 0 else (row < first):
        return -1
    return int(min(max(row + direction * clear, first), last))


@small
def _misfit(draft: Draft, stretches: tuple[int, int, int, int]) -> tuple[float, float]:
    """The mean squared residual of one line through two stretches of rows, and its bend.

    The bend is the part of it that a parabola would remove.
    """
    _, scans, states = draft.tracks
    a, b, c, d = stretches
    count = b - a + d - c
    mean = (b - a) * (scans[a] + scans[b - 1]) / 2 + (d - c) * (scans[c] + scans[d - 1]) / 2
    mean /= count
    t2 = t3 = t4 = 0.0
    for i in range(count):
        t = scans[a + i if i < b - a else d - count + i] - mean
        t2, t3, t4 = t2 + t * t, t3 + t * t * t, t4 + t * t * t * t
    # The squared length of t**2 once the constant and the line are taken out of it.
    norm = t4 - t2 * t2 / count - t3 * t3 / t2
    residual = bend = 0.0
    for axis in range(states.shape[1]):
        x0 = x1 = x2 = squares = 0.0
        for i in range(count):
            row = a + i if i < b - a else d - count + i
            t, x = scans[row] - mean, states[row, axis] - states[a, axis]
            x0, x1, x2, squares = x0 + x, x1 + x * t, x2 + x * t * t, squares + x * x
        residual += squares - x0 * x0 / count - x1 * x1 / t2
        if count >= 2 * _SURE_AFTER:
            bend += (x2 - x0 * t2 / count - x1 * t3 / t2) ** 2 / norm
    return residual / count, bend / count


@kernel
def _bends(draft: Draft, length: int) -> Floats:
    """Of stretches of this many rows, all along the trajectories."""
    offsets, half = draft.tracks.offsets, length // 2
    bends, count = np.empty(offsets[-1] // half + 1), 0
    for trajectory in range(len(offsets) - 1):
        for row in range(offsets[trajectory] + half, offsets[trajectory + 1] - half + 1, half):
            bends[count] = _misfit(draft, (row - half, row, row, row + half))[1]
            count += 1
    return bends[:count]


def forgiven_share(tuning: Tuning, draft: Draft, kink: float) -> float:
    """Near 0 where objects go straight, so that a bend means a mix-up; near 1 where they turn."""
    bends = _bends(draft, 2 * tuning.course).tolist()
    if not bends:
        return 1.0
    usual = tuning.agility * median(bends)
    return float(usual / (usual + kink**2))


@small
def _continuity(
    tuning: Tuning, draft: Draft, voters: Voters, head: int, tail: int, scan: int
) -> float:
    """The vote for `head` up to the scan being the same object as `tail` after it."""
    before, after = (
        _side(draft, head, scan, tuning.clear, -1),
        _side(draft, tail, scan, tuning.clear, 1),
    )
    if before < 0 or after < 0:
        return 0.0
    vote = 0.0
    for node in range(len(voters.weights)):
        earlier, later = draft.members[before, node], draft.members[after, node]
        if earlier >= 0 and later >= 0 and voters.track_of[earlier] == voters.track_of[later]:
            vote += voters.weights[node]
    a, b = _side(draft, head, scan, tuning.muddle, -1), _side(draft, tail, scan, tuning.muddle, 1)
    first = max(a - tuning.course, draft.tracks.offsets[head])
    end = min(b + 1 + tuning.course, draft.tracks.offsets[tail + 1])
    residual, bend = _misfit(draft, (first, a + 1, b, end))
    misfit = math.sqrt(max(residual - voters.forgiven * bend, 0.0)) / voters.kink
    sureness = min(1.0, min(a + 1 - first, end - b) / _SURE_AFTER)
    smoothness = -math.log(min(max(misfit, 0.2), 5.0))
    return vote + tuning.motion * smoothness * (sureness if smoothness > 0 else 1.0)


@kernel
def link_benefits(tuning: Tuning, draft: Draft, voters: Voters, cuts: Ints) -> Floats:
    """For each cut (trajectory, trajectory, scan): the vote for it, less the vote against."""
    benefits = np.zeros(len(cuts))
    for i in range(len(cuts)):
        for head in range(2):
            for tail in range(2):
                vote = _continuity(tuning, draft, voters, cuts[i, head], cuts[i, tail], cuts[i, 2])
                benefits[i] += -vote if head == tail else vote
    return benefits


def relink(
    tuning: Tuning, draft: Draft, voters: Voters, cuts: Ints, scans: Ints, labels: Ints
) -> int:
    """Change the states' `labels` by the best cuts, one per trajectory. Returns their number."""
    benefits = link_benefits(tuning, draft, voters, cuts)
    best_first = np.argsort(-benefits, kind="stable")[: (benefits > _WORTH_A_CUT).sum()]
    partner = np.arange(draft.tracks.size)
    cut_at = np.full(draft.tracks.size, 2**62)
    made = 0
    for one, other, scan in cuts[best_first].tolist():
        if partner[one] == one and partner[other] == other:
            partner[one], partner[other], cut_at[one], cut_at[other] = other, one, scan, scan
            made += 1
    if made:
        late = (labels >= 0) & (scans > cut_at[labels])
        labels[late] = partner[labels[late]]
    return made

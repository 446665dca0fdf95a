"""The Fréchet mean of the states at one scan.

The cut-off makes this non-convex: a state beyond it must not pull at all. So the descent starts
from the plain average only when the states are close together, and otherwise from the densest
group among them.
"""

import math

from trackmean.fusion.compiled import Floats, leaf, small
from trackmean.fusion.space import Space, cost_of_centre, euclidean, raised, squared_length

# Rows of the work array that `find_centre` needs beyond the states themselves.
SPARE_ROWS = 2
_MOST_STARTS = 8
_MAJORITY, _NEAR = 0.4, 0.75
_MOST_STEPS = 500
_TINY = 1e-13
# Weiszfeld's own steps are too short.
_STRIDE = 1.5
ROUGH = 1.0
"""The tolerance at which the starting point will do."""


@leaf
def _average_around(
    space: Space, work: Floats, weights: Floats, count: int, member: int, out: int
) -> None:
    """Average the states near `member`, or all of them if it is -1."""
    total = 0.0
    if work.shape[1] == 2:  # The usual case, in registers.
        x = y = 0.0
        for other in range(count):
            near = (
                member < 0
                or squared_length(work, member, work, other) < (_NEAR * space.cutoff) ** 2
            )
            share = weights[other] * near
            total, x, y = total + share, x + share * work[other, 0], y + share * work[other, 1]
        work[out, 0], work[out, 1] = x / total, y / total
        return
    for axis in range(work.shape[1]):
        work[out, axis] = 0.0
    for other in range(count):
        if member < 0 or euclidean(space, work, member, work, other) < _NEAR:
            total += weights[other]
            for axis in range(work.shape[1]):
                work[out, axis] += weights[other] * work[other, axis]
    for axis in range(work.shape[1]):
        work[out, axis] /= total


@leaf
def _start(space: Space, work: Floats, weights: Floats, count: int) -> None:
    _average_around(space, work, weights, count, -1, count)
    spread = total = 0.0
    for member in range(count):
        total += weights[member]
        spread = max(spread, squared_length(work, count, work, member))
    if spread < (0.5 * space.cutoff) ** 2:
        return
    best = cost_of_centre(space, work, weights, count, count)
    for member in range(0, count, (count - 1) // _MOST_STARTS + 1):
        _average_around(space, work, weights, count, member, count + 1)
        cost = cost_of_centre(space, work, weights, count, count + 1)
        if cost < best:
            best = cost
            for axis in range(work.shape[1]):
                work[count, axis] = work[count + 1, axis]
            # Most of the weight is close by, so no other group can be denser.
            if count > 4 and best < _MAJORITY * total:
                break


@leaf
def _descend(space: Space, work: Floats, weights: Floats, count: int, tolerance: float) -> int:
    """Iteratively reweighted averaging (Weiszfeld at order 1). Returns who pulled hardest."""
    # Above order 2, plain steps overshoot.
    stride = _STRIDE if space.order == 1.0 else 1.0 / max(1.0, space.order - 1.0)
    step, strongest = count + 1, 0
    for _ in range(_MOST_STEPS):
        total, spread, most = 0.0, 0.0, 0.0
        for axis in range(work.shape[1]):
            work[step, axis] = 0.0
        for member in range(count):
            apart = euclidean(space, work, count, work, member)
            if apart < 1.0:
                apart = max(apart, _TINY)
                pull = weights[member] / apart
                if space.order != 1.0:
                    pull *= raised(apart, space.order - 1.0)
                if pull > most:
                    most, strongest = pull, member
                total += pull
                spread = max(spread, apart)
                for axis in range(work.shape[1]):
                    work[step, axis] += pull * (work[member, axis] - work[count, axis])
        if total == 0.0:
            break
        moved, scale = 0.0, stride / total
        for axis in range(work.shape[1]):
            work[count, axis] += scale * work[step, axis]
            moved += (scale * work[step, axis]) ** 2
        if moved <= (tolerance * spread * space.cutoff) ** 2:
            break
    return strongest


@leaf
def _median_in_plane(
    space: Space, work: Floats, weights: Floats, count: int, tolerance: float
) -> int:
    """`_descend` for the usual case, in registers: three times as fast."""
    x, y, strongest = work[count, 0], work[count, 1], 0
    least, beyond = (_TINY * space.cutoff) ** 2, space.cutoff**2
    for _ in range(_MOST_STEPS):
        total = spread = most = step_x = step_y = 0.0
        for member in range(count):
            dx, dy = work[member, 0] - x, work[member, 1] - y
            squared = dx * dx + dy * dy
            if squared < beyond:
                pull = weights[member] / math.sqrt(max(squared, least))
                strongest = member if pull > most else strongest
                most, spread, total = max(most, pull), max(spread, squared), total + pull
                step_x, step_y = step_x + pull * dx, step_y + pull * dy
        if total == 0.0:
            break
        step_x, step_y = step_x * (_STRIDE / total), step_y * (_STRIDE / total)
        x, y = x + step_x, y + step_y
        if step_x * step_x + step_y * step_y <= tolerance * tolerance * spread:
            break
    work[count, 0], work[count, 1] = x, y
    return strongest


@small
def find_centre(space: Space, work: Floats, weights: Floats, count: int, tolerance: float) -> int:
    """Minimise the weighted sum of capped distance ** order to rows `work[:count]`.

    Returns the row of `work` that holds the answer. `tolerance` is a share of the states' spread.
    """
    if count == 1:
        return 0
    _start(space, work, weights, count)
    if tolerance >= ROUGH:
        return count
    if space.order == 1.0 and work.shape[1] == 2:
        strongest = _median_in_plane(space, work, weights, count, tolerance)
    else:
        strongest = _descend(space, work, weights, count, tolerance)
    # A median often lies on one of the states, where the descent only creeps.
    on_state = cost_of_centre(space, work, weights, count, strongest)
    if on_state <= cost_of_centre(space, work, weights, count, count) * (1.0 - 1e-12):
        return strongest
    return count

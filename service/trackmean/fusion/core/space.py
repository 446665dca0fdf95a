"""The distance between two states.

A state is one row of numbers: a position and, for a Gaussian, then its covariance and the inverse
of that, each flattened. A box is its left, top, width and height.
"""

import math
from typing import NamedTuple

from trackmean.fusion.core.compiled import Floats, leaf
from trackmean.fusion.core.lanes import Lanes, lesser, root

EUCLIDEAN, JEFFREYS, IOU = 0, 1, 2


class Space(NamedTuple):
    """How states are compared. `cutoff` and `order` are the paper's c and r."""

    cutoff: float
    order: float
    kind: int = EUCLIDEAN


@leaf
def gaussian_dimension(width: int) -> int:
    return int(math.sqrt(width / 2))


@leaf
def jeffreys(first: Floats, i: int, second: Floats, j: int) -> float:
    """KL(first, second) + KL(second, first)."""
    size = gaussian_dimension(first.shape[1])
    total = 0.0
    for a in range(size):
        for b in range(size):
            spread = size + a * size + b
            inverse = spread + size * size
            apart = (first[i, a] - second[j, a]) * (first[i, b] - second[j, b])
            total += apart * (first[i, inverse] + second[j, inverse])
            # The two traces less twice the dimension, written so that equal inputs give exactly 0.
            total += (first[i, spread] - second[j, spread]) * (
                second[j, inverse] - first[i, inverse]
            )
    return max(0.5 * total, 0.0)


@leaf
def iou(first: Floats, i: int, second: Floats, j: int) -> float:
    shared = 1.0
    for axis in range(2):
        shift = second[j, axis] - first[i, axis]
        side = min(first[i, axis + 2], shift + second[j, axis + 2]) - max(shift, 0.0)
        if side <= 0.0:
            return 0.0
        shared *= side
    return float(shared / (first[i, 2] * first[i, 3] + second[j, 2] * second[j, 3] - shared))


def box_reach(boxes: Floats) -> float:
    """Corners of boxes that overlap are no further apart than this."""
    return float(boxes[:, 2:].max(initial=1e-9))


@leaf
def squared_length(first: Floats, i: int, second: Floats, j: int) -> float:
    if first.shape[1] == 2:  # The usual case, without a loop.
        return float((first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2)
    squared = 0.0
    for axis in range(first.shape[1]):
        squared += (first[i, axis] - second[j, axis]) ** 2
    return squared


@leaf
def euclidean(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    return min(1.0, math.sqrt(squared_length(first, i, second, j)) * (1.0 / space.cutoff))


@leaf
def distance(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    """The distance between rows `first[i]` and `second[j]`, capped, in units of the cut-off."""
    if space.kind == EUCLIDEAN:
        return euclidean(space, first, i, second, j)
    if space.kind == IOU:
        return min(1.0, (1.0 - iou(first, i, second, j)) / space.cutoff)
    return min(1.0, jeffreys(first, i, second, j) / space.cutoff)


@leaf
def is_beyond(space: Space, first: Floats, i: int, second: Floats, j: int, limit: float) -> bool:
    """Whether `distance` is over a `limit` below 1, without taking a root."""
    if space.kind == EUCLIDEAN:
        return squared_length(first, i, second, j) > (limit * space.cutoff) ** 2
    return distance(space, first, i, second, j) > limit


@leaf
def raised(value: float, order: float) -> float:
    if order == 1.0:
        return value
    return value * value if order == 2.0 else math.pow(value, order)


@leaf
def capped_costs(squared: Lanes, order: float) -> Lanes:
    """Capped distance ** order, from squared Euclidean distances in units of the cut-off."""
    capped = lesser(squared, 1.0)
    if order == 1.0:
        return root(capped)
    return capped if order == 2.0 else capped ** (order / 2)


@leaf
def gain(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    """What two states save by being paired: 1 where they coincide, 0 from the cut-off on."""
    return 1.0 - raised(distance(space, first, i, second, j), space.order)

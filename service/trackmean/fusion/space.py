"""The distance between two states."""

import math
from typing import NamedTuple

from trackmean.fusion.compiled import Floats, leaf


class Space(NamedTuple):
    """How states are compared. `cutoff` and `order` are the paper's c and r."""

    cutoff: float
    order: float


@leaf
def distance(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    """The distance between rows `first[i]` and `second[j]`, capped, in units of the cut-off."""
    if first.shape[1] == 2:  # The usual case, without a loop.
        squared = (first[i, 0] - second[j, 0]) ** 2 + (first[i, 1] - second[j, 1]) ** 2
    else:
        squared = 0.0
        for axis in range(first.shape[1]):
            squared += (first[i, axis] - second[j, axis]) ** 2
    return min(1.0, math.sqrt(squared) * (1.0 / space.cutoff))


@leaf
def raised(value: float, order: float) -> float:
    if order == 1.0:
        return value
    return value * value if order == 2.0 else math.pow(value, order)


@leaf
def gain(space: Space, first: Floats, i: int, second: Floats, j: int) -> float:
    """What two states save by being paired: 1 where they coincide, 0 from the cut-off on."""
    return 1.0 - raised(distance(space, first, i, second, j), space.order)

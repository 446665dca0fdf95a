"""Boxes as states: left, top, width and height."""

from trackmean.fusion.compiled import Floats, leaf
from trackmean.fusion.space import EUCLIDEAN, Space


def box_reach(boxes: Floats) -> float:
    """Corners of boxes that overlap are no further apart than this."""
    return float(boxes[:, 2:].max(initial=1e-9))


@leaf
def box_space(space: Space, boxes: Floats, count: int) -> Space:
    """A Euclidean stand-in for 1 - IoU near these boxes, in which their centre is sought."""
    size = 0.0
    for box in range(count):
        size += boxes[box, 2] + boxes[box, 3]
    return Space(0.5 * space.cutoff * size / count, space.order, EUCLIDEAN)

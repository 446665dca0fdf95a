"""How far apart two tracks, or two sets of tracks, are."""

from collections.abc import Iterable, Sequence

import numpy as np

from trackmean.fusion.metrics import set_distance
from trackmean.fusion.space import Space
from trackmean.fusion.trajectories import Trajectories
from trackmean.scenes.alignment import align
from trackmean.settings import check_cutoff, check_number
from trackmean.track import Track


def space_for(cutoff: float, order: float) -> Space:
    return Space(check_number("cutoff", cutoff, 1e-6, 2e9), check_number("order", order, 1, 20))


def _pair(
    first: Sequence[Track], second: Sequence[Track], step: float | None
) -> tuple[Trajectories, Trajectories]:
    tracks, groups, _, _ = align([first, second], step)
    return tracks.take(np.flatnonzero(groups == 0)), tracks.take(np.flatnonzero(groups == 1))


def track_distance(
    first: Track, second: Track, *, cutoff: float = 100, order: float = 1, step: float | None = None
) -> float:
    """The OSPA trajectory distance.

    It is the mean of distance ** order over the times at which either track exists, to the power
    1 / order. Distances are capped at `cutoff`, which is also the cost of a time only one has.
    """
    return ospa2([first], [second], cutoff=cutoff, order=order, step=step)


def ospa2(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float = 100,
    penalty: float | None = None,
    order: float = 1,
    *,
    step: float | None = None,
) -> float:
    """OSPA(2): the mean `track_distance` under the best pairing of two sets of tracks.

    Each track left over costs `penalty` (default: `cutoff`). States are compared at equal times;
    with `step`, both sets are first interpolated onto that grid.
    """
    space = space_for(cutoff, order)
    penalty = space.cutoff if penalty is None else check_number("penalty", penalty, 1e-6, 2e9)
    check_cutoff(space.cutoff, penalty, space.order)
    return set_distance(space, *_pair(list(tracks), list(truth), step), penalty)

"""How far apart two tracks, or two sets of tracks, are.

All of these compare states at equal times; with `step`, tracks are first interpolated onto that
grid. `order` is any number from 1, or infinity. `distance` is a scene's setting of that name, and
`cutoff` defaults to its usual penalty: 100 for `euclidean`. A height counts where both know it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from trackmean.estimation.packing import KINDS
from trackmean.fusion.core.space import Space
from trackmean.fusion.core.trajectories import Trajectories
from trackmean.fusion.metrics import set_distance
from trackmean.reports.states import Floats
from trackmean.scoring.scans import on_common_scans, window_starts
from trackmean.settings import Distance, Metric, Settings, check_cutoff, check_number
from trackmean.track import Track


@dataclass(frozen=True)
class _Measure:
    metric: Metric
    space: Space
    penalty: float

    @classmethod
    def of(
        cls,
        metric: Metric,
        distance: Distance,
        cutoff: float | None,
        penalty: float | None,
        order: float,
    ) -> Self:
        usual = Settings(metric=metric, distance=distance).effective_penalty
        order = check_number("order", order, 1, math.inf)
        if penalty is not None:
            usual = check_number("penalty", penalty, 1e-9, 1e12)
        cutoff = usual if cutoff is None else check_number("cutoff", cutoff, 1e-9, 1e12)
        if penalty is None or metric == "cola":
            penalty = cutoff / 2 ** (1 / order) if metric == "tt" else cutoff
        check_cutoff(cutoff, penalty, order)
        return cls(metric, Space(cutoff, order, KINDS[distance]), penalty)

    def between(self, first: Trajectories, second: Trajectories) -> float:
        kappa = max(first.size, second.size) if self.metric == "ospa2" else 1
        value = set_distance(self.space, first, second, self.penalty, kappa)
        return value / self.space.cutoff if self.metric == "cola" else value


def score(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float | None = None,
    penalty: float | None = None,
    order: float = 1,
    *,
    metric: Metric = "ospa2",
    distance: Distance = "euclidean",
    step: float | None = None,
) -> float:
    """`ospa2`, `cola` or `tt`, chosen by name."""
    measure = _Measure.of(metric, distance, cutoff, penalty, order)
    return measure.between(*on_common_scans(tracks, truth, step, distance)[:2])


def ospa2(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float | None = None,
    penalty: float | None = None,
    order: float = 1,
    *,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> float:
    """OSPA(2): the mean `track_distance` under the best pairing of two sets of tracks.

    Each track left over costs `penalty`. Either of `cutoff` and `penalty` defaults to the other.
    """
    return score(tracks, truth, cutoff, penalty, order, distance=distance, step=step)


def cola(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float | None = None,
    order: float = 1,
    *,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> float:
    """COLA-OSPA: a sum, not a mean, in units of the cut-off. A track left over counts 1."""
    return score(tracks, truth, cutoff, None, order, metric="cola", distance=distance, step=step)


def tt(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float | None = None,
    penalty: float | None = None,
    order: float = 1,
    *,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> float:
    """TT-OSPA: a sum, not a mean. The default penalty, cutoff / 2^(1/order), makes it GOSPA."""
    return score(tracks, truth, cutoff, penalty, order, metric="tt", distance=distance, step=step)


def track_distance(
    first: Track,
    second: Track,
    *,
    cutoff: float | None = None,
    order: float = 1,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> float:
    """The OSPA trajectory distance.

    It is the mean of distance ** order over the times at which either track exists, to the power
    1 / order. Distances are capped at `cutoff`, which is also the cost of a time only one has.
    """
    return ospa2([first], [second], cutoff, None, order, distance=distance, step=step)


def score_over_time(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    cutoff: float | None = None,
    penalty: float | None = None,
    order: float = 1,
    *,
    window: float | None = None,
    metric: Metric = "ospa2",
    distance: Distance = "euclidean",
    step: float | None = None,
) -> tuple[Floats, Floats]:
    """Each time that has a state, and the `score` over the last `window` seconds up to it.

    Without a `window`, it expands from the first time.
    """
    measure = _Measure.of(metric, distance, cutoff, penalty, order)
    first, second, times = on_common_scans(tracks, truth, step, distance)
    values = [
        measure.between(first.within(start, end), second.within(start, end))
        for end, start in enumerate(window_starts(times, window).tolist())
    ]
    return times, np.array(values)

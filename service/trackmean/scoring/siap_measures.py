"""The measures of the Single Integrated Air Picture (SIAP)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from trackmean.fusion.core.trajectories import Trajectories
from trackmean.reports.states import Floats, Ints
from trackmean.scoring.association import Associations, associate
from trackmean.scoring.scans import on_common_scans, window_starts
from trackmean.settings import Distance, Settings, check_number
from trackmean.track import Track


@dataclass(frozen=True)
class Siap:
    """The SIAP measures, counted over all scans. One with nothing to count is NaN."""

    completeness: float
    """The share of true states that a track follows. The best is 1."""
    ambiguity: float
    """Tracks per true state that has any. The best is 1."""
    spuriousness: float
    """The share of the tracks' states that follow no object. The best is 0."""
    position_error: float
    """The mean distance from a track's state to the object it follows."""
    id_changes: int
    """The fewest changes of track with which each object can be followed, summed."""
    id_change_rate: float
    """`id_changes` per second for which an object is followed."""


def siap(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    gate: float | None = None,
    *,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> Siap:
    """The SIAP measures of `tracks` against the `truth`.

    A track can follow an object that is nearer than `gate`, by default 100. Raising it counts more
    states as tracked, and with larger errors. With `distance="iou"` it is in 1 - IoU, by default
    0.7, and errors are between the boxes' centres. `jeffreys` compares the positions alone.

    States are compared at equal times. With `step`, both sides are first interpolated onto that
    grid, which tracks need if their times are not the truth's.
    """
    _, tallies = _tallies(tracks, truth, gate, distance, step)
    return _measures(*tallies.sum(axis=0).tolist())


def siap_over_time(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    gate: float | None = None,
    *,
    window: float | None = None,
    distance: Distance = "euclidean",
    step: float | None = None,
) -> tuple[Floats, list[Siap]]:
    """Each time that has a state, and `siap` over the last `window` seconds up to it.

    Without a `window`, it expands from the first time. Tracks are associated once, over all times,
    and an id change counts at the scan where the new track takes over.
    """
    times, tallies = _tallies(tracks, truth, gate, distance, step)
    running = np.pad(tallies, ((1, 0), (0, 0))).cumsum(axis=0)
    totals = running[1:] - running[window_starts(times, window)]
    return times, [_measures(*row) for row in totals.tolist()]


def _measures(
    true_states: float,
    followed: float,
    states: float,
    associated: float,
    error: float,
    changes: float,
    seconds: float,
) -> Siap:
    def ratio(part: float, whole: float) -> float:
        return part / whole if whole else math.nan

    return Siap(
        completeness=ratio(followed, true_states),
        ambiguity=ratio(associated, followed),
        spuriousness=ratio(states - associated, states),
        position_error=ratio(error, associated),
        id_changes=round(changes),
        id_change_rate=ratio(changes, seconds),
    )


def _tallies(
    tracks: Iterable[Track],
    truth: Iterable[Track],
    gate: float | None,
    distance: Distance,
    step: float | None,
) -> tuple[Floats, Floats]:
    """The scans' times, and for each scan a row of the arguments of `_measures`."""
    boxes = Settings(distance=distance).distance == "iou"
    distance = "iou" if boxes else "euclidean"
    if gate is None:
        gate = Settings(distance=distance).effective_penalty
    gate = check_number("gate", gate, 1e-9, 1 if boxes else 1e12)
    own, real, times = on_common_scans(tracks, truth, step, distance)
    pairs = associate(own, real, gate, boxes)

    def per_scan(scans: Ints, weights: Floats | None = None) -> Floats:
        return np.bincount(scans, weights, len(times)).astype(np.float64)

    followed, changes, held = _continuity(pairs, real, len(times))
    columns = (
        per_scan(real.scans),
        per_scan(real.scans[followed]),
        per_scan(own.scans),
        per_scan(pairs.scans),
        per_scan(pairs.scans, pairs.errors),
        per_scan(real.scans[changes]),
        per_scan(real.scans[held], times[real.scans[held]] - times[real.scans[held - 1]]),
    )
    return times, np.column_stack(columns)


def _continuity(pairs: Associations, truth: Trajectories, scans: int) -> tuple[Ints, Ints, Ints]:
    """The truth's rows that are followed, that need a new track, and that keep one.

    A row keeps a track if that also follows the object's row before it.
    """
    owners = truth.owners
    rows = (owners * scans + truth.scans).searchsorted(pairs.objects * scans + pairs.scans)
    order = np.lexsort((rows, pairs.tracks))
    rows, tracks = rows[order], pairs.tracks[order]
    same_pair = (np.diff(tracks, prepend=-1) == 0) & (np.diff(owners[rows], prepend=-1) == 0)
    held = np.unique(rows[same_pair & (np.diff(rows, prepend=-1) == 1)])
    # Among the followed rows alone, a track that returns after a gap just goes on.
    followed, places = np.unique(rows, return_inverse=True)
    begins = ~same_pair | (np.diff(places, prepend=-1) != 1)
    ends = (places[begins] + np.bincount(begins.cumsum() - 1))[begins.cumsum() - 1]
    taken_up = _fewest_stretches(places, ends, len(followed))
    is_change = np.diff(owners[followed[taken_up]], prepend=-1) == 0
    return followed, followed[taken_up[is_change]], held


def _fewest_stretches(places: Ints, ends: Ints, count: int) -> Ints:
    """Where each stretch is taken up, if every time the one that lasts longest is chosen."""
    furthest = np.zeros(count, np.int64)
    np.maximum.at(furthest, places, ends)
    taken_up, place = [], 0
    while place < count:
        taken_up.append(place)
        place = int(furthest[place])
    return np.array(taken_up, np.int64)

"""Which gaps in a node's tracks are interpolated over."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackmean.reports.grid import snap
from trackmean.reports.leaps import has_identity, nearness, points_of
from trackmean.reports.states import Floats, Ints, States
from trackmean.settings import Settings

Flags = NDArray[np.bool_]

GAP_IN_INTERVALS = 2.5
"""Bridges one missed update of a track that is off the grid, but not two."""
LONGEST_SILENCE = 600.0
"""Seconds that an object may go unreported, if it is found again on its course."""
_LONGEST_GAP_IN_SCANS = 10_000
# Two gaps within this ratio of each other are a rhythm.
_EVEN = 1.25
# A straight line may be off the likely path by this many times the node's noise, or by these shares
# of the cut-off and of its own length.
_STRAY_IN_NOISE, _STRAY_OF_CUTOFF, _STRAY_OF_LENGTH = 4.0, 1 / 3, 0.02
_SAMPLED = 200
# Scans that a tracker which reports on every one may skip time and again, and still mean it.
_LONGEST_SKIP = 8


class Pace(NamedTuple):
    """How often a node updates most of its tracks."""

    interval: float
    gap: float
    """The longest gap that is bridged in any of them, in seconds."""
    every_scan: bool
    """A node that reports on every scan and skips one means it."""


def usual_interval(states: States, quantile: float = 0.5) -> float | None:
    """The typical time between one track's states, if any track has two."""
    gaps = states.times[1:] - states.times[:-1]
    gaps = gaps[(states.tracks[1:] == states.tracks[:-1]) & (gaps > 0)]
    if not len(gaps):
        return None
    rank = int(quantile * (len(gaps) - 1))
    return float(np.partition(gaps, rank)[rank])


def gap_for_interval(interval: float | None, settings: Settings) -> float:
    """The longest gap to bridge, in seconds, for a node with this usual interval."""
    gap = settings.max_gap
    if gap is None:
        gap = max(settings.step, GAP_IN_INTERVALS * (interval or settings.step))
    return min(gap, longest_bridge(settings))


def longest_bridge(settings: Settings) -> float:
    return _LONGEST_GAP_IN_SCANS * settings.step


def pace_of(states: States, settings: Settings, fallback: float | None) -> Pace:
    """`fallback` is the node's interval if the states show none."""
    step = settings.step
    scans = states.times / step
    if settings.max_gap is None and np.abs(scans - np.rint(scans)).max(initial=0) <= snap(step):
        shortest = usual_interval(states, 0.25) or fallback or step
        if abs(shortest / step - 1) <= 2 * snap(step):
            return Pace(step, 0.0, True)
    interval = usual_interval(states) or fallback or step
    return Pace(interval, gap_for_interval(interval, settings), False)


def bridges(states: States, settings: Settings, pace: Pace, mended: Flags | None = None) -> Flags:
    """For each state but the last, whether to interpolate from it to the next.

    A gap that is `mended` is one that trackmean made, by taking states out of the track.
    """
    step, slack = settings.step, snap(settings.step) * settings.step
    gaps, follows = states.times[1:] - states.times[:-1], states.tracks[1:] == states.tracks[:-1]
    bridged = follows & (gaps <= (step + 2 * slack if pace.every_scan else pace.gap + slack))
    if settings.max_gap is not None:
        return np.asarray(bridged)
    long = follows & ~bridged & (gaps <= longest_bridge(settings))
    if mended is not None:
        bridged, long = bridged | (long & mended), long & ~mended
    rows = np.flatnonzero(long)
    if not len(rows):
        return np.asarray(bridged)
    rhythms = slow_rhythms(rows, gaps, follows, pace)
    bridged[rows] = gaps[rows] <= GAP_IN_INTERVALS * rhythms
    if not pace.every_scan:
        rows = rows[~bridged[rows]]
        bridged[_crossed(states, settings, rows, bridged, float(rhythms.max()))] = True
    return np.asarray(bridged)


def slow_rhythms(rows: Ints, gaps: Floats, follows: Flags, pace: Pace) -> Floats:
    """For each of the long gaps at `rows`, its track's interval then, or 0 if it merely broke.

    Long gaps in a row are a rhythm: AIS reports a ship 20 times less often once it has moored.
    """
    if not _may_be_rhythmic(rows, gaps, follows, pace):
        return np.zeros(len(rows))
    firsts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    counts = np.diff(firsts, append=len(rows))
    runs = np.arange(len(firsts)).repeat(counts)
    ranked = gaps[rows][np.lexsort((gaps[rows], runs))]
    usual, longest = ranked[firsts + (counts - 1) // 2], ranked[firsts + counts - 1]
    rhythmic = (counts > 2) | ((counts == 2) & (longest <= _EVEN * usual))
    if pace.every_scan:
        # A tracker may well miss every other scan for a while.
        within = np.concatenate(([False], follows, [False]))
        whole = ~within[rows[firsts]] & ~within[rows[firsts] + counts + 1]
        even = (counts > 3) | (longest <= _EVEN * usual)
        slow = even & (usual > _LONGEST_SKIP * pace.interval)
        rhythmic &= slow | (whole & (counts > 2) & (longest <= 2 * usual))
    return np.where(rhythmic, usual, 0.0).repeat(counts)


def _may_be_rhythmic(rows: Ints, gaps: Floats, follows: Flags, pace: Pace) -> bool:
    """A quick test that most nodes fail."""
    pairs = rows[1:][rows[1:] - rows[:-1] == 1]
    if not len(pairs) or not pace.every_scan:
        return bool(len(pairs))
    slow = np.minimum(gaps[pairs], gaps[pairs - 1]).max() > _LONGEST_SKIP * pace.interval
    thirds = pairs[1:][pairs[1:] - pairs[:-1] == 1]
    return bool(slow or ((thirds == 2) | ~follows[thirds - 3]).any())


def _crossed(
    states: States, settings: Settings, rows: Ints, bridged: Flags, slowest: float
) -> Ints:
    """Those of the gaps at `rows` that the object is likely to have gone straight across.

    It must be on its course at both ends, or not have moved. An identity vouches for a long gap.
    So does a state that would otherwise stand alone, where it has not moved.
    """
    times, named = states.times, has_identity(states)
    gaps, linked = times[rows + 1] - times[rows], np.concatenate(([False], bridged, [False]))
    recent = gaps <= LONGEST_SILENCE
    vouched = (recent & named[rows] & named[rows + 1]) | (gaps <= GAP_IN_INTERVALS * slowest)
    asked = vouched | (recent & ~(linked[rows] & linked[rows + 2]))
    rows, gaps, vouched = rows[asked], gaps[asked], vouched[asked]
    if not len(rows):
        return rows
    points = points_of(states, settings)
    points = points[:, :-1] if np.isnan(points[:, -1]).any() else points
    chords = points[rows + 1] - points[rows]
    lengths = np.linalg.norm(chords, axis=1)
    allowed = np.maximum(
        _STRAY_OF_CUTOFF * nearness(states, settings)[rows],
        _STRAY_IN_NOISE * _noise(points, times, bridged),
    )
    still = lengths <= allowed
    if not (still | vouched).any():
        return rows[:0]
    strays, courses = np.zeros(len(rows)), np.zeros(len(rows), np.int64)
    for ends, way in (rows, -1), (rows + 1, 1):
        others = _further(states, ends, way * gaps / 2)
        spans = times[others] - times[ends]
        course = (points[others] - points[ends]) * (gaps / np.where(spans, spans, 1))[:, None]
        # A path that leaves and joins the line at such an angle strays about so far from it.
        strays += np.where(spans, np.linalg.norm(course - chords, axis=1) / 4, 0)
        courses += spans != 0
    steady = strays / np.maximum(courses, 1) <= np.maximum(allowed, _STRAY_OF_LENGTH * lengths)
    return np.asarray(rows[steady & (still | (vouched & (courses > 0)))])


def _further(states: States, rows: Ints, seconds: Floats) -> Ints:
    """The state of the same track that is so many seconds on, or back, or else its last."""
    times = states.times - states.times.min()
    keys = states.tracks * 2 * (times.max() + np.abs(seconds).max()) + times
    others = keys.searchsorted(keys[rows] + seconds) - (seconds < 0)
    tracks = states.tracks[rows]
    lasts = states.tracks.searchsorted(tracks, side="right") - 1
    return np.asarray(np.clip(others, states.tracks.searchsorted(tracks), lasts))


def _noise(points: Floats, times: Floats, bridged: Flags) -> float:
    """How far a state usually is from the line between its neighbours."""
    rows = np.flatnonzero(bridged[1:] & bridged[:-1] & (times[2:] > times[:-2])) + 1
    rows = rows[:: len(rows) // _SAMPLED + 1]
    if not len(rows):
        return 0.0
    shares = (times[rows] - times[rows - 1]) / (times[rows + 1] - times[rows - 1])
    expected = points[rows - 1] + shares[:, None] * (points[rows + 1] - points[rows - 1])
    return float(np.median(np.linalg.norm(points[rows] - expected, axis=1)))


def closed(spans: Floats, longest: float) -> Floats:
    """Sorted, and with every gap of up to `longest` between the spans closed."""
    if len(spans) < 2:
        return spans
    spans = spans[spans[:, 0].argsort(kind="stable")]
    starts, ends = spans[:, 0], np.maximum.accumulate(spans[:, 1])
    apart = starts[1:] - ends[:-1] > longest
    return np.stack((starts[np.append(True, apart)], ends[np.append(apart, True)]), axis=1)

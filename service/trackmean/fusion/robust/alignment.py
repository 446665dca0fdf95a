"""Offsets too large for a node's states to be matched at all, found from the shapes of tracks.

Pairs of tracks that move alike suggest a shift, a turn or a lag, and the suggestion that brings the
most tracks together wins. It must be beyond chance: a wrong one would merge different objects.
"""

import math
from typing import NamedTuple

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints, kernel, small
from trackmean.fusion.robust.likelihood import Observed

_PROBES, _POINTS, _RIVALS = 12, 8, 3
_MOST_LAG = 15
"""In updates."""
_TOLERANCE, _NEARBY = 0.4, 4.0
"""In penalties."""
_LEAST_OBJECTS, _LEAST_NAMED = 3, 2
# A pair of tracks: who they are, their centres, and the moments of their points about those.
_OWN, _OTHER, _NAMED, _AX, _AY, _BX, _BY, _SQUARES, _DOT, _CROSS, _DX, _DY = range(12)


class Motion(NamedTuple):
    """A node's position p belongs at p turned counter-clockwise by `angle`, plus (x, y)."""

    angle: float
    x: float
    y: float
    lag: int


@small
def _describe(seen: Observed, own: int, other: int, lag: int, pair: Floats) -> bool:
    """From a few points of the time that they share, if they share enough."""
    offsets, scans, states = seen.tracks
    low = max(scans[offsets[own]] - lag, scans[offsets[other]])
    high = min(scans[offsets[own + 1] - 1] - lag, scans[offsets[other + 1] - 1])
    if high - low < _POINTS - 1:
        return False
    pair[:], count, a, b, a0, b0 = 0.0, 0, offsets[own], offsets[other], -1, -1
    for i in range(_POINTS):
        scan = low + i * (high - low) // (_POINTS - 1)
        a, b = (
            _row_of(scans, a, offsets[own + 1], scan + lag),
            _row_of(scans, b, offsets[other + 1], scan),
        )
        if scans[a] == scan + lag and scans[b] == scan:
            a0, b0, count = a0 if count else a, b0 if count else b, count + 1
            ax, ay = states[a, 0] - states[a0, 0], states[a, 1] - states[a0, 1]
            bx, by = states[b, 0] - states[b0, 0], states[b, 1] - states[b0, 1]
            sums = (
                ax,
                ay,
                bx,
                by,
                ax * ax + ay * ay + bx * bx + by * by,
                ax * bx + ay * by,
                ax * by - ay * bx,
            )
            for k in range(len(sums)):
                pair[_AX + k] += sums[k]
            pair[_DX], pair[_DY] = bx / (scan - low + 1), by / (scan - low + 1)
    if 2 * count < _POINTS:
        return False
    for k in range(_AX, _DX):
        pair[k] /= count
    ax, ay, bx, by = pair[_AX], pair[_AY], pair[_BX], pair[_BY]
    pair[_SQUARES] -= ax * ax + ay * ay + bx * bx + by * by
    pair[_DOT], pair[_CROSS] = pair[_DOT] - ax * bx - ay * by, pair[_CROSS] - ax * by + ay * bx
    pair[_AX], pair[_AY] = ax + states[a0, 0], ay + states[a0, 1]
    pair[_BX], pair[_BY] = bx + states[b0, 0], by + states[b0, 1]
    pair[_OWN], pair[_OTHER] = own, other
    pair[_NAMED] = seen.subjects[own] >= 0 and seen.subjects[own] == seen.subjects[other]
    return True


@small
def _row_of(scans: Ints, low: int, end: int, scan: int) -> int:
    high = min(end - 1, low + max(scan - scans[low], 0))
    while scans[high] > scan and high > low:
        high -= 1
    return int(high)


@kernel
def _alike(seen: Observed, probes: Ints, others: Ints, lag: int, tolerance: float) -> Floats:
    """For each probe the tracks most like it: as they lie, once shifted, and once turned too."""
    pairs, misses = (
        np.zeros((len(probes), 3 * _RIVALS, 12)),
        np.full((len(probes), 3, _RIVALS), tolerance**2),
    )
    pair = np.empty(12)
    for i, own in enumerate(probes):
        for other in others:
            names = seen.subjects[own], seen.subjects[other]
            if (min(names) >= 0 and names[0] != names[1]) or not _describe(
                seen, own, other, lag, pair
            ):
                continue
            shifted = pair[_SQUARES] - 2 * pair[_DOT]
            lying = shifted + (pair[_AX] - pair[_BX]) ** 2 + (pair[_AY] - pair[_BY]) ** 2
            turned = pair[_SQUARES] - 2 * math.hypot(pair[_DOT], pair[_CROSS])
            for kind, miss in enumerate((lying, shifted, turned if lag == 0 else np.inf)):
                worst = misses[i, kind].argmax()
                if miss < misses[i, kind, worst]:
                    misses[i, kind, worst] = miss
                    for k in range(12):
                        pairs[i, kind * _RIVALS + worst, k] = pair[k]
                    break
    count, flat = 0, pairs.reshape(-1, 12)
    for i, miss in enumerate(misses.ravel()):
        for k in range(12):
            flat[count, k] = flat[i, k]
        count += miss < tolerance**2
    return flat[:count]


@small
def _fit(pairs: Floats, angle: float, x: float, y: float, tolerance: float, best: Ints) -> float:
    """How well a motion brings the probes onto other tracks. `best` gets their pairs, then -1."""
    cos, sin, total, count, own, most = math.cos(angle), math.sin(angle), 0.0, 0, -1.0, 0.0
    best[:] = -1
    for i in range(len(pairs)):
        pair = pairs[i]
        if pair[_OWN] != own:
            own, total, count, most = pair[_OWN], total + most, count + (most > 0), 0.0
        miss = pair[_SQUARES] - 2 * (cos * pair[_DOT] + sin * pair[_CROSS])
        miss += (cos * pair[_AX] - sin * pair[_AY] + x - pair[_BX]) ** 2
        miss += (sin * pair[_AX] + cos * pair[_AY] + y - pair[_BY]) ** 2
        if 1 - miss / tolerance**2 > most:
            most, best[count] = 1 - miss / tolerance**2, i
    return total + most


@kernel
def _best_motion(
    pairs: Floats, tolerance: float, turning: bool
) -> tuple[float, float, float, float]:
    """The fit, angle and shift of the best among those that one or two pairs suggest."""
    best = np.empty(_PROBES + 1, np.int64)
    found = (_fit(pairs, 0.0, 0.0, 0.0, tolerance, best), 0.0, 0.0, 0.0)
    for i, one in enumerate(pairs):
        for other in pairs[: i + 1] if turning else pairs[i : i + 1]:
            ax, ay, bx, by = (
                one[_AX] - other[_AX],
                one[_AY] - other[_AY],
                one[_BX] - other[_BX],
                one[_BY] - other[_BY],
            )
            if abs(math.hypot(ax, ay) - math.hypot(bx, by)) > tolerance:
                continue
            angle = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
            x = one[_BX] - math.cos(angle) * one[_AX] + math.sin(angle) * one[_AY]
            y = one[_BY] - math.sin(angle) * one[_AX] - math.cos(angle) * one[_AY]
            # A turn is one more thing to believe.
            fit = _fit(pairs, angle, x, y, tolerance, best) - 0.5 * (angle != 0)
            if fit > found[0]:
                found = (fit, angle, x, y)
    return found


def _matched(pairs: Floats, motion: Motion, tolerance: float) -> Floats:
    best = np.empty(_PROBES + 1, np.int64)
    _fit(pairs, motion.angle, motion.x, motion.y, tolerance, best)
    matched = pairs[best[best >= 0]]
    return np.asarray(matched[np.unique(matched[:, _OTHER], return_index=True)[1]])


def _probes(seen: Observed, node: int) -> Ints:
    """Its tracks that go furthest, since a still one fits any other."""
    offsets, _, states = seen.tracks
    own = np.flatnonzero((seen.track_nodes == node) & (seen.tracks.lengths >= _POINTS))
    ways = states[offsets[own + 1] - 1, :2] - states[offsets[own], :2]
    merit = (np.hypot(*ways.T) + seen.units[offsets[own]]) * seen.tracks.lengths[own]
    return np.asarray(own[np.argsort(-merit, kind="stable")[:_PROBES]])


def find_motion(
    seen: Observed, node: int, reference: int, beat: int, turning: bool
) -> Motion | None:
    """What brings a node's tracks onto those of the reference, if that is beyond doubt."""
    probes = _probes(seen, node)
    if len(probes) < _LEAST_NAMED:
        return None
    others = np.flatnonzero((seen.track_nodes == reference) & (seen.tracks.lengths >= _POINTS))
    unit = float(seen.units[seen.tracks.offsets[probes]].mean())
    tolerance, most, chosen = _TOLERANCE * unit, 0.0, None
    for lag in sorted(range(-_MOST_LAG * beat, _MOST_LAG * beat + 1, beat), key=abs):
        pairs = _alike(seen, probes, others, lag, tolerance)
        if lag == 0:
            already = len(_matched(pairs, Motion(0.0, 0.0, 0.0, 0), tolerance))
            if 2 * already > len(probes):
                return None
        fit, angle, x, y = _best_motion(pairs, tolerance, turning and lag == 0)
        if fit - 0.5 * (lag != 0) > most:
            most, chosen = fit - 0.5 * (lag != 0), (pairs, Motion(angle, x, y, lag))
    if chosen is None:
        return None
    matched = _matched(*chosen, tolerance)
    if matched[:, _NAMED].sum() >= max(_LEAST_NAMED, 2 * already + 1):
        return chosen[1]
    if len(matched) < max(_LEAST_OBJECTS, 2 * already, min(len(probes), len(others)) / 2):
        return None
    # Traffic that all moves alike also fits itself further down the road, or in the next lane.
    varied = matched[:, [_DX, _DY]].std(axis=0).max() > 0.02 * unit / beat
    moved = np.hypot(*(matched[:, [_AX, _AY]] - matched[:, [_BX, _BY]]).T).max()
    nearly_all = len(matched) >= 0.75 * len(probes)
    return chosen[1] if varied or (nearly_all and moved < _NEARBY * unit) else None

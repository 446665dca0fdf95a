"""`penalty: auto`: a few times the distance by which nodes differ about one object."""

from collections.abc import Sequence

import numpy as np

from trackmean.reports.states import Floats, States

_TIMES_THE_DIFFERENCE, _SHARE_OF_SPACING = 5.0, 0.5
# Differences beyond these say that the nodes see different objects, or stand in different frames.
_MOST_DEVIATIONS, _MOST_STRIDES = 25.0, 3.0
_LONE_DEVIATIONS = 10.0
_SAMPLED_SCANS, _SAMPLED_STATES, _SAMPLED_NODES = 24, 32, 8
_ENOUGH_PAIRS = 5
_STEADY = 1.5


def _own_scales(part: States) -> tuple[float, float]:
    """A node's error as its own tracks show it, and how far its objects move in one update."""
    rows = np.arange(0, len(part) - 2, len(part) // 500 + 1)
    rows = rows[
        (part.tracks[rows] == part.tracks[rows + 2])
        & (part.times[rows] + 2 == part.times[rows + 2])
    ]
    if not len(rows):
        return 0.0, 0.0
    before, at, after = (part.positions[rows + i, :2] for i in range(3))
    deviation = float(np.quantile(np.linalg.norm(before - 2 * at + after, axis=1), 0.75)) / 3
    if part.covariances is not None and np.isfinite(declared := part.covariances[rows, 0, 0]).any():
        deviation = max(deviation, float(np.sqrt(np.nanmedian(declared))))
    return deviation, float(np.median(np.linalg.norm(after - before, axis=1))) / 2


def _distances(parts: Sequence[States]) -> tuple[Floats, Floats]:
    """Between two nodes' states of clearly one object, and between one node's neighbours."""
    times = np.concatenate([part.times for part in parts])
    scans = np.unique(times[:: len(times) // _SAMPLED_SCANS + 1])
    rows = np.flatnonzero(np.isin(times, scans))
    points = np.concatenate([part.positions[:, :2] for part in parts])[rows]
    nodes = np.arange(len(parts)).repeat([len(part) for part in parts])[rows]
    differences, spacings = [], []
    for scan in scans:
        here = times[rows] == scan
        own, at = nodes[here], points[here]
        probes = np.arange(0, len(at), len(at) // _SAMPLED_STATES + 1)
        apart = np.linalg.norm(at[probes, None] - at, axis=2)
        apart[np.arange(len(probes)), probes] = np.inf
        starts = np.flatnonzero(np.diff(own, prepend=-1))
        nearest, is_own = (
            np.minimum.reduceat(apart, starts, axis=1),
            own[probes, None] == own[starts],
        )
        spacing = nearest[is_own]
        differences.append(nearest[~is_own & (nearest < 0.5 * spacing[:, None]) & (nearest > 0)])
        spacings.append(spacing[np.isfinite(spacing)])
    return np.concatenate(differences), np.concatenate(spacings)


def find_penalty(parts: Sequence[States], before: float | None) -> float | None:
    """None if the states show no scale at all. A penalty from `before` stands while it is near."""
    parts = sorted((part for part in parts if len(part)), key=len)[-_SAMPLED_NODES:]
    deviation, stride = np.max([_own_scales(part) for part in parts], axis=0).tolist()
    differences, spacings = _distances(parts)
    spacing = float(np.median(spacings)) if len(spacings) else np.inf
    most = _MOST_DEVIATIONS * deviation + _MOST_STRIDES * stride or np.inf
    differences = differences[differences < most]
    if len(differences) >= _ENOUGH_PAIRS:
        least = _TIMES_THE_DIFFERENCE * float(np.median(differences))
        # Where objects keep well apart, there is room for rare large errors too.
        penalty = min(max(least, min(_SHARE_OF_SPACING * spacing, 2 * least)), most)
    elif before is not None:
        return before
    else:
        penalty = min(_LONE_DEVIATIONS * deviation + stride or np.inf, spacing / 2)
    if not 0 < penalty < np.inf:
        return before
    if before is not None and 1 / _STEADY < penalty / before < _STEADY:
        return before
    return min(max(float(f"{penalty:.2g}"), 1e-6), 1e9)

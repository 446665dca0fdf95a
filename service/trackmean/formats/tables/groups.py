"""What a column such as `camera` or `class` means for the ids, going by how the tracks move."""

import numpy as np

from trackmean.formats.tables.positions import offsets
from trackmean.formats.tables.steps import Sample, combined
from trackmean.reports.states import Floats, Ints

_FASTEST, _LONGEST_STEP = 400.0, 30.0
_SAME_PLACE = 2.0
_SAME_OBJECT = 100.0
_PROBES, _MOST_PROBED = 12, 500


def counts_ids_apart(sample: Sample, groups: Ints, *, may_overlap: bool) -> bool:
    """Whether one id in two groups is mostly two objects: it jumps wherever its group changes.

    With `may_overlap`, two groups may see one object at one time, a little apart.
    """
    steps = sample.steps()
    before, after = groups[steps.starts], groups[steps.ends]
    changes = (before != after) & (before >= 0) & (after >= 0)
    if not changes.any():
        return False
    own, count = sample.steps(groups), int(sample.tracks.max()) + 1
    moved = own.of(sample.times) > 0
    owners, lengths = sample.tracks[own.starts[moved]], own.lengths[moved]
    taken = np.bincount(owners, minlength=count)
    way = np.bincount(owners, lengths, count)
    time = np.bincount(owners, own.of(sample.times)[moved], count)
    speed = np.where(taken > 0, 3 * way / np.maximum(time, 1e-9), _FASTEST)
    step = np.where(taken > 0, way / np.maximum(taken, 1), _LONGEST_STEP)
    tracks, intervals = sample.tracks[steps.starts], steps.of(sample.times)
    reach = speed[tracks] * intervals + 3 * step[tracks] + _SAME_PLACE
    if not may_overlap:
        reach[intervals == 0] = 0
    return bool((steps.lengths > reach)[changes].mean() >= 0.5 - 0.1 * (changes.sum() > 2))


def see_the_same_objects(sample: Sample, groups: Ints) -> bool:
    """Whether the groups are sensors to fuse, and not the parts of one feed."""
    steps = sample.steps(groups)
    starts, ends = sample.times[steps.starts], sample.times[steps.ends]
    if not (ends > starts).any():
        return False
    brief = (ends > starts) & (ends - starts <= 5 * np.median((ends - starts)[ends > starts]))
    # A group's rows may end early, since the sample is cut.
    last = np.median([sample.times[groups == each].max() for each in np.unique(groups)[:100]])
    times = np.unique(sample.times[sample.times <= last])
    probed = twins = renamed = 0
    for time in np.quantile(times, np.linspace(0.1, 0.9, _PROBES)):
        now = np.flatnonzero(brief & (starts <= time) & (time < ends))[:_MOST_PROBED]
        rows, share = steps.starts[now], ((time - starts[now]) / (ends - starts)[now])[:, None]
        if len(rows):
            places = sample.positions[rows]
            apart = offsets(places[:, None], places[None], sample.on_earth)
            moved = steps.offsets[now] * share
            distances = np.linalg.norm(apart + moved[None] - moved[:, None], axis=2)
            has_twin, twin = _twins(distances, groups[rows])
            probed, twins = probed + len(rows), twins + int(has_twin.sum())
            renamed += int((has_twin & (sample.tracks[rows] != sample.tracks[rows][twin])).sum())
    # Under one id they are one track even in one node, where none can be outvoted.
    at_once = combined(sample.tracks, np.unique(sample.times, return_inverse=True)[1])
    repeats = at_once.max() + 1 < len(at_once)
    return probed > 0 and (renamed >= probed / 2 or (repeats and twins >= 0.95 * probed))


def _twins(distances: Floats, groups: Ints) -> tuple[np.ndarray, Ints]:
    """Which have a state of another group near, and far nearer than any of their own; and which."""
    np.fill_diagonal(distances, np.inf)
    same = groups[:, None] == groups[None]
    others, own = np.where(same, np.inf, distances), np.where(same, distances, np.inf).min(axis=1)
    return others.min(axis=1) < np.minimum(own / 2, _SAME_OBJECT), others.argmin(axis=1)

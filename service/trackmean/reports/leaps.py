"""Ids as trackers use them: reused, restarted, shared by two objects, or with a wild fix."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trackmean.errors import quoted
from trackmean.reports.states import Floats, Ints, States
from trackmean.reports.strands import follow
from trackmean.settings import Settings


class Untangled(NamedTuple):
    states: States
    """One track per object. The pieces of an id all bear its name."""
    mended: NDArray[np.bool_]
    """For each state but the last: whether the id went on being reported until the next."""
    wild: States
    overruled: States
    """States that a later one of the same object and time replaces."""
    splits: States
    """The first state of each piece but an id's first."""


def points_of(states: States, settings: Settings) -> Floats:
    """Where the objects are: a box is at its centre."""
    points = states.positions
    if settings.distance == "iou" and points.shape[1] == 4:
        return points[:, :2] + points[:, 2:] / 2
    return points


def nearness(states: States, settings: Settings) -> Floats:
    """At each state, a distance too small to tell two objects apart. 0 if the scene gives none."""
    if settings.distance == "iou" and states.positions.shape[1] == 4:
        return np.asarray(states.positions[:, 2:].mean(axis=1))
    in_units = settings.distance == "euclidean" and not settings.penalty_is_auto
    return np.full(len(states), settings.effective_cutoff if in_units else 0.0)


def has_identity(states: States) -> NDArray[np.bool_]:
    if states.described is None:
        return np.zeros(len(states), np.bool_)
    return np.array([*(bool(each.identity) for each in states.descriptions), False])[
        states.described
    ]


def untangle(states: States, settings: Settings) -> Untangled | None:
    """One track per object, without wild fixes; None if the states are that already."""
    if len(states) < 2:
        return None
    groups = _by_identity(states)
    grouped = states
    if groups is not states.tracks:
        order = groups.argsort(kind="stable")
        grouped, groups = states.select(order), groups[order]
    strands, tangled = strands_of(grouped, groups, np.array([0, groups[-1] + 1]), settings)
    return _pieces(grouped, groups, strands) if tangled or grouped is not states else None


def _conflict(one: Mapping[str, str], other: Mapping[str, str]) -> bool:
    return any(other.get(scheme, value) != value for scheme, value in one.items())


def _by_identity(states: States) -> Ints:
    """Track numbers, with one more for each further identity that an id takes on."""
    if states.described is None:
        return states.tracks
    rows = np.flatnonzero(has_identity(states))
    tracks, described = states.tracks[rows], states.described[rows]
    changes = np.flatnonzero((tracks[1:] == tracks[:-1]) & (described[1:] != described[:-1])) + 1
    steps, track, current = np.zeros(len(states), np.int64), -1, 0
    objects: list[dict[str, str]] = []
    holders: dict[tuple[str, str], int] = {}
    for change in changes.tolist():
        old, new = (states.descriptions[described[i]].identity for i in (change - 1, change))
        if tracks[change] != track:
            track, current = tracks[change], 0
            objects, holders = [dict(old)], dict.fromkeys(old.items(), 0)
        likely = current, *(holders[entry] for entry in new.items() if entry in holders)
        number = next((i for i in likely if not _conflict(objects[i], new)), len(objects))
        if number == len(objects):
            objects.append({})
        objects[number].update(new)
        holders.update(dict.fromkeys(new.items(), number))
        steps[rows[change]], current = number - current, number
    if not steps.any():
        return states.tracks
    totals = steps.cumsum()
    within = totals - totals[states.tracks.searchsorted(states.tracks)]
    return np.unique(states.tracks * len(states) + within, return_inverse=True)[1]


def strands_of(states: States, groups: Ints, nodes: Ints, settings: Settings) -> tuple[Ints, bool]:
    """See `follow`. `groups` are the tracks to go by, and `nodes` each node's first of them."""
    # Arrays of one layout always, so that the kernel is compiled once.
    points = np.require(points_of(states, settings), requirements=["C", "W"])
    times = np.require(states.times, requirements=["C", "W"])
    edges = groups.searchsorted(np.arange(nodes[-1] + 1))
    return follow(points, times, edges, nodes, nearness(states, settings), has_identity(states))


def _pieces(states: States, groups: Ints, strands: Ints) -> Untangled:
    """A strand of one state is a wild fix, if its id has a longer one."""
    stands = strands >= 0
    sizes = np.bincount(strands[stands], minlength=len(states))[strands]
    has_object = np.bincount(groups, stands & (sizes > 1)) > 0
    wild = stands & (sizes == 1) & has_object[groups]
    rows = np.flatnonzero(stands & ~wild)
    rows = rows[strands[rows].argsort(kind="stable")]
    begins = np.append(True, strands[rows[1:]] != strands[rows[:-1]])
    firsts = rows[begins]
    owners = states.tracks[firsts]
    pieces = replace(
        states.select(rows),
        ids=[states.ids[track] for track in owners.tolist()],
        tracks=begins.cumsum() - 1,
    )
    # Updates of the id that went to another strand, or to none, leave no gap in this one.
    pauses = np.diff(states.times)
    longest = np.maximum.reduceat(np.append(pauses, 0), rows)[:-1]
    spanned = np.diff(pieces.times)
    mended = ~begins[1:] & (longest < spanned) & (longest * np.diff(rows) < 2 * spanned)
    return Untangled(
        pieces,
        mended,
        states.select(wild),
        states.select(~stands),
        states.select(firsts[1:][owners[1:] == owners[:-1]]),
    )


def leap_warnings(found: Untangled, start: float, end: float) -> list[str]:
    """About what lies from `start` to `end`."""
    forms = (
        (
            found.wild,
            "has a wild fix at time {}; its object cannot have been there, so it is left out",
        ),
        (found.splits, "is another object's from time {}; each is fused as a track of its own"),
        (found.overruled, "repeats time {}; the last state stands"),
    )
    warnings = []
    for every, form in forms:
        if len(states := every.between(start, end)):
            time = f"{states.times[0]:.15g}"
            time += f" (and {len(states) - 1} more)" if len(states) > 1 else ""
            warnings.append(f"track {quoted(states.ids[states.tracks[0]])} {form.format(time)}")
    return warnings

"""A node's states as flat arrays: gathering them, joining them and putting them in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from trackmean.errors import InputError, quoted
from trackmean.track import Description, Track, unchecked_track

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class States:
    """Row i is a state of the track named `ids[tracks[i]]`. Covariances not given are NaN."""

    ids: Sequence[str]
    tracks: Ints
    times: Floats
    positions: Floats
    covariances: Floats | None = None
    velocities: Floats | None = None
    """Per second; NaN where not given."""
    described: Ints | None = None
    """Each state's place in `descriptions`, or -1. An id that is reused may change its own."""
    descriptions: Sequence[Description] = ()
    fixes: Floats | None = None
    """On the grid, (n, 2): scans since the track's last real state, and until its next.

    At a track's end the second repeats the gap before. None means a real state on every scan.
    """

    def __len__(self) -> int:
        return len(self.times)

    @property
    def dimension(self) -> int | None:
        return self.positions.shape[1] if len(self) else None

    def select(self, rows: NDArray[np.bool_] | Ints) -> "States":
        rows = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows
        return States(
            self.ids,
            self.tracks[rows],
            self.times[rows],
            self.positions.take(rows, axis=0),
            None if self.covariances is None else self.covariances.take(rows, axis=0),
            None if self.velocities is None else self.velocities.take(rows, axis=0),
            None if self.described is None else self.described[rows],
            self.descriptions,
            None if self.fixes is None else self.fixes.take(rows, axis=0),
        )

    def between(self, start: float, end: float) -> "States":
        inside = (self.times >= start) & (self.times <= end)
        return self if inside.all() else self.select(inside)

    def refuse(self, row: int, field: str, problem: str) -> NoReturn:
        raise InputError(problem, field=field, track=self.ids[self.tracks[row]])

    def as_tracks(self) -> list[Track]:
        """One `Track` per id that has states. The rows must be in order."""
        found = []
        edges = np.searchsorted(self.tracks, np.arange(len(self.ids) + 1)).tolist()
        for name, first, end in zip(self.ids, edges, edges[1:], strict=False):
            if first < end:
                spread = None if self.covariances is None else self.covariances[first:end]
                spread = None if spread is None or np.isnan(spread).any() else spread
                times, positions = self.times[first:end], self.positions[first:end]
                found.append(unchecked_track(name, times, positions, spread))
        return found


NO_STATES = States((), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)))


def check_dimension(dimension: int, expected: int, track: str, whose: str) -> None:
    if dimension != expected:
        raise InputError(
            f"has dimension {dimension}, but {whose} dimension {expected}; "
            "give every position the same coordinates",
            field="positions",
            track=track,
        )


def flatten(tracks: Sequence[Track], *, covariances: bool = True) -> States:
    """The tracks' states as they come: unchecked, and with an entry in `ids` for each track."""
    if not all(issubclass(kind, Track) for kind in set(map(type, tracks))):
        other = next(track for track in tracks if not isinstance(track, Track))
        raise InputError(f"holds {quoted(other)}; give a list of Track", field="tracks")
    times = [track.times for track in tracks]
    lengths = list(map(len, times))
    if 0 in lengths:
        return flatten([track for track in tracks if len(track)], covariances=covariances)
    if not tracks:
        return NO_STATES
    dimension = tracks[0].positions.shape[1]
    try:
        positions = np.concatenate([track.positions for track in tracks])
    except ValueError:
        for track in tracks:
            check_dimension(track.positions.shape[1], dimension, track.id, "earlier tracks have")
        raise
    return States(
        [track.id for track in tracks],
        np.arange(len(tracks)).repeat(lengths),
        np.concatenate(times),
        positions,
        _given_covariances(tracks) if covariances else None,
    )


def _given_covariances(tracks: Sequence[Track]) -> Floats | None:
    matrices = covariances_of(tracks)
    # From here on NaN means "not given".
    for track in tracks if matrices is not None and np.isnan(matrices).any() else ():
        if track.covariances is not None and np.isnan(track.covariances).any():
            raise InputError("holds NaN; give finite numbers", field="covariances", track=track.id)
    return matrices


def in_order(states: States) -> tuple[States, list[str]]:
    """Sort by id and time, making one track of entries that share an id.

    Of two states at one time in an entry the last stands, with a warning.
    """
    entries, (ids, numbers) = states.tracks, _numbered(states.ids)
    tracks = numbers[entries]
    states = States(ids, tracks, states.times, states.positions, states.covariances)
    if len(states) <= len(ids):  # One state each, as in a report of one scan.
        return states.select(tracks.argsort(kind="stable")), []
    order = _order(tracks, states.times)
    repeated = np.flatnonzero(~_rising(tracks[order], states.times[order]))
    if not len(repeated):
        return states.select(order), []
    for row in order[repeated[entries[order[repeated]] != entries[order[repeated + 1]]]]:
        problem = f"is used by two tracks at time {states.times[row]:.15g}; give each its own"
        states.refuse(row, "id", problem)
    return states.select(np.delete(order, repeated)), _repeats(states, order[repeated])


def _numbered(names: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct names, sorted, and the place of each given one among them."""
    ids = sorted(set(names))
    number = {name: i for i, name in enumerate(ids)}
    return ids, np.array([number[name] for name in names], np.int64)


def _rising(tracks: Ints, times: Floats) -> NDArray[np.bool_]:
    return np.asarray((times[1:] > times[:-1]) | (tracks[1:] != tracks[:-1]))


def _repeats(states: States, dropped: Ints) -> list[str]:
    tracks, first, counts = np.unique(states.tracks[dropped], return_index=True, return_counts=True)
    warnings = [
        f"track {quoted(states.ids[track])} repeats time {states.times[row]:.15g}"
        + (f" and {count - 1} more" if count > 1 else "")
        + "; the last state stands"
        for track, row, count in zip(tracks[:_MOST_WARNINGS], dropped[first], counts, strict=False)
    ]
    if len(tracks) > _MOST_WARNINGS:
        warnings.append(f"{len(tracks) - _MOST_WARNINGS} more tracks repeat a time")
    return warnings


def covariances_of(parts: Sequence[States] | Sequence[Track]) -> Floats | None:
    """Of all the parts' states, NaN where none was given."""
    given = [part.covariances for part in parts]
    shape = next((own.shape[1:] for own in given if own is not None), None)
    if shape is None:
        return None
    pairs = zip((len(part.times) for part in parts), given, strict=True)
    return np.concatenate(
        [np.full((length, *shape), np.nan) if own is None else own for length, own in pairs]
    )


def join_states(parts: Sequence[States], with_covariances: bool) -> States:
    """One node's states from several reports, in order. No two parts may share a time."""
    parts = [part for part in parts if len(part)]
    covariances = covariances_of(parts) if with_covariances else None
    if len(parts) < 2:
        return replace(parts[0], covariances=covariances) if parts else NO_STATES
    ids, numbers = _numbered([name for part in parts for name in part.ids])
    shifts = accumulate((len(part.ids) for part in parts), initial=0)
    entries = np.concatenate([part.tracks for part in parts])
    entries += np.array(list(shifts)[:-1]).repeat([len(part) for part in parts])
    tracks, times = numbers[entries], np.concatenate([part.times for part in parts])
    positions = np.concatenate([part.positions for part in parts])
    return States(ids, tracks, times, positions, covariances).select(_order(tracks, times))


def _order(tracks: Ints, times: Floats) -> Ints:
    """By track and time. Reports mostly come in the order of their times, which spares a sort."""
    order = tracks.argsort(kind="stable")
    return order if _rising(tracks[order], times[order]).all() else np.lexsort((times, tracks))

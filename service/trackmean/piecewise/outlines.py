"""As much of a piece's tracks as it takes to know them again in the next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trackmean.estimation.likeness import best_pairs, likenesses
from trackmean.piecewise.plan import Piece
from trackmean.reports.geodesy import to_sphere
from trackmean.reports.grid import second_of
from trackmean.reports.states import Floats
from trackmean.reports.views import NodeView
from trackmean.settings import Settings
from trackmean.track import Source, Track

SEAM = 10
"""Scans on each side of a seam over which two pieces' tracks are compared."""

NodeTrack = tuple[str, str]
"""A node, and an id of its own."""


class Outline(NamedTuple):
    """Its tracks have no covariances or velocities."""

    rows: tuple[int, int]
    """In the piece's file."""
    ends: Track
    """Its first and last state, with its sources, identity and attributes."""
    speed: float
    head: Track
    tail: Track
    """Around the seams, as this piece sees it."""
    origin: Track
    """Its last state in the margin before the piece, or else its first."""
    held_since: dict[NodeTrack, float]
    """The sources of that state, and when each id last passed to another object."""


def places(track: Track, settings: Settings) -> Floats:
    flat = track.positions[:, :2]
    return to_sphere(flat) if settings.frame == "wgs84" else flat


def sources_at(track: Track, row: int) -> list[NodeTrack]:
    return sorted({source[:2] for source in track.between(*track.times[[row, row]]).sources})


class _Bare(Track):
    """Thousands pass between processes for each piece, and bytes pickle faster than arrays."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self.times.tobytes(), self.positions.tobytes(), self.positions.shape[1]
        return _unpickled, (*numbers, [*map(tuple, self.sources)], self.identity, self.attributes)


def _bare(times: Floats, positions: Floats, sources: tuple[Source, ...], *said: Any) -> Track:
    bare = object.__new__(_Bare)
    bare.id, bare.times, bare.positions, bare.sources = "", times, positions, sources
    bare.covariances = bare.velocities = bare.support = None
    bare.identity, bare.attributes = said
    return bare


def _unpickled(times: bytes, positions: bytes, width: int, sources: list[Any], *said: Any) -> Track:
    points = np.frombuffer(positions).reshape(-1, width)
    return _bare(np.frombuffer(times), points, tuple(map(Source._make, sources)), *said)


def _part(track: Track, rows: slice | list[int], *, sourced: bool = True) -> Track:
    sources = track.sources if sourced else ()
    return _bare(
        track.times[rows], track.positions[rows], sources, track.identity, track.attributes
    )


class Outliner:
    """For the tracks of one piece, in the order of its file."""

    def __init__(self, piece: Piece, settings: Settings, views: Mapping[str, NodeView]) -> None:
        self._piece, self._settings, self._row = piece, settings, 0
        self._reuses: dict[NodeTrack, list[float]] = defaultdict(list)
        for node, view in views.items():
            reuses = view.reuses
            for track, time in zip(reuses.tracks.tolist(), reuses.times.tolist(), strict=True):
                self._reuses[node, reuses.ids[track]].append(time)

    def _around(self, track: Track, seam: int) -> Track:
        span = (second_of(scan, self._settings.step) for scan in (seam - SEAM, seam + SEAM - 1))
        return _part(track.between(*span), slice(None))

    def _reused_by(self, source: NodeTrack, time: float) -> float:
        earlier = (
            each for each in self._reuses.get(source, ()) if each < time + self._settings.step
        )
        return max(earlier, default=-np.inf)

    def outline(self, track: Track, own: Track) -> Outline:
        """`own` is the part of `track` that the piece gives."""
        first, self._row = self._row, self._row + len(own)
        steps = np.diff(places(track, self._settings), axis=0)
        seconds = max(track.times[-1] - track.times[0], self._settings.step)
        origin = _part(track, [max(int(track.times.searchsorted(own.times[0])) - 1, 0)])
        return Outline(
            (first, self._row),
            _part(own, [0, -1]),
            float(np.linalg.norm(steps, axis=1).sum() / seconds),
            self._around(track, self._piece.first),
            self._around(track, self._piece.last + 1),
            origin,
            {source: self._reused_by(source, origin.times[0]) for source in sources_at(origin, 0)},
        )


def across_seam(
    tails: Sequence[Track], heads: Sequence[Track], piece: Piece, settings: Settings
) -> dict[int, int]:
    """For each of the piece's `heads` that continues one of the `tails` before it, that one."""
    old, new = ([i for i, track in enumerate(own) if len(track)] for own in (tails, heads))
    if not new or not old:
        return {}

    def compared(*, sourced: bool) -> dict[tuple[int, int], float]:
        ours = [_part(heads[i], slice(None), sourced=sourced) for i in new]
        scans = range(piece.first - SEAM, piece.first + SEAM)
        return likenesses(ours, [tails[i] for i in old], [0] * len(old), scans, settings)

    # Sources decide among near tracks. Alone they would follow an id to another object.
    near, likeness = compared(sourced=False), compared(sourced=True)
    matches = best_pairs({pair: likeness[pair] for pair in near}, len(new), len(old))
    return {number: old[match] for number, match in zip(new, matches, strict=True) if match >= 0}

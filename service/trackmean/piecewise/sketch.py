"""A long recording thinned to what a plot can show."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from trackmean.estimation.recording import omitted_states
from trackmean.piecewise.plan import Piece
from trackmean.piecewise.stitching import FusedObject
from trackmean.reports.gaps import Flags
from trackmean.reports.ordering import concatenated, numbered
from trackmean.reports.states import States, flatten
from trackmean.reports.views import NodeView
from trackmean.track import Track, unchecked_track

_POINTS = 200_000


class Strokes(NamedTuple):
    """Of one piece, with times in scans."""

    nodes: dict[str, States]
    omitted: dict[str, States]
    fused: States


def _thinned(states: States, piece: Piece, thinning: int) -> States:
    """A stretch keeps both its ends, unless they are only the piece's."""
    scans = states.times
    breaks = (np.diff(states.tracks) != 0) | (np.abs(np.diff(scans)) > thinning)
    begins = np.append(True, breaks)[: len(scans)] & (scans != piece.first)
    ends = np.append(breaks, True)[: len(scans)] & (scans != piece.last)
    due = scans % thinning < 1
    kept = (begins | ends | due) & (scans > piece.first - 1) & (scans <= piece.last)
    return States(states.ids, states.tracks[kept], scans[kept], states.positions[kept])


def strokes_of(
    views: Mapping[str, NodeView],
    shown: Mapping[str, Flags],
    fused: Sequence[Track],
    piece: Piece,
    step: float,
    thinning: int,
) -> Strokes:
    states = flatten(fused, covariances=False)
    omitted = {
        name: concatenated(omitted_states(own, shown.get(name))) for name, own in views.items()
    }
    return Strokes(
        {name: _thinned(view.states, piece, thinning) for name, view in views.items()},
        {name: _thinned(own, piece, thinning) for name, own in omitted.items()},
        _thinned(replace(states, times=np.rint(states.times / step)), piece, thinning),
    )


class Sketch:
    def __init__(self, states: int, step: float) -> None:
        self.thinning, self._step = states // _POINTS + 1, step
        self._nodes: dict[str, list[States]] = defaultdict(list)
        self._omitted: dict[str, list[States]] = defaultdict(list)
        self._fused: list[States] = []
        self._identities: dict[str, dict[str, str]] = {}

    def add(self, strokes: Strokes, objects: Sequence[FusedObject]) -> None:
        for kept, given in (self._nodes, strokes.nodes), (self._omitted, strokes.omitted):
            for name, states in given.items():
                kept[name].append(states)
        self._fused.append(replace(strokes.fused, ids=[each.id for each in objects]))
        self._identities.update({each.id: each.identity for each in objects if each.identity})

    def nodes(self) -> dict[str, list[Track]]:
        return {name: self._tracks(parts, 2) for name, parts in self._nodes.items()}

    def omitted(self) -> dict[str, list[Track]]:
        return {name: self._tracks(parts, 2) for name, parts in self._omitted.items()}

    def fused(self) -> list[Track]:
        tracks = self._tracks(self._fused, np.inf)
        for track in tracks:
            track.identity = self._identities.get(track.id, {})
        return tracks

    def _tracks(self, parts: Sequence[States], longest_gap: float) -> list[Track]:
        """One for each id, and one more after each gap of so many times the thinning."""
        states = concatenated(parts)
        ids, numbers = numbered(states.ids)
        order = numbers[states.tracks].argsort(kind="stable")
        owners, scans, places = (
            numbers[states.tracks][order],
            states.times[order],
            states.positions[order],
        )
        gaps = np.diff(scans)
        breaks = (np.diff(owners) != 0) | (gaps <= 0) | (gaps >= longest_gap * self.thinning)
        edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(scans)]
        return [
            unchecked_track(
                ids[owners[first]], scans[first:end] * self._step, places[first:end], None
            )
            for first, end in pairwise(edges)
            if first < end
        ]

"""What a plot shows, before any of it has a place on the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from trackmean.formats.plot.lines import Lines, lines_of
from trackmean.formats.plot.plane import Plane, plane_for
from trackmean.reports.gaps import Flags
from trackmean.reports.states import Floats
from trackmean.track import Track

BRIEF_SCANS = 5
"""A stretch of up to so many scans is most often the ragged end of a track that is shown."""


@dataclass(frozen=True)
class LeftOut:
    """The stretches of all nodes, the longest first."""

    lines: Lines
    nodes: list[str]
    ids: list[str]
    seconds: Floats
    long: Flags
    in_frames: bool
    """Whether the times are a video's frame numbers."""

    def duration(self, seconds: float) -> str:
        if self.in_frames:
            return f"{seconds:,.0f} frames"
        if seconds >= 7200:
            return f"{seconds / 3600:,.1f} h"
        return f"{seconds / 60:.0f} min" if seconds >= 600 else f"{seconds:.3g} s"


@dataclass(frozen=True)
class Content:
    plane: Plane
    nodes: dict[str, Lines]
    fused: Lines
    titles: list[str]
    """Of the fused tracks."""
    left_out: LeftOut

    @property
    def layers(self) -> list[Lines]:
        return [self.fused, *self.nodes.values(), self.left_out.lines]


def content_of(
    nodes: Mapping[str, Sequence[Track]],
    fused: Sequence[Track],
    omitted: Mapping[str, Sequence[Track]],
    frame: str,
) -> Content:
    own = {name: list(filter(len, nodes.get(name, ()))) for name in {**nodes, **omitted}}
    stretches = [(node, track) for node, tracks in omitted.items() for track in filter(len, tracks)]
    fused, missing = list(filter(len, fused)), [track for _, track in stretches]
    plane = plane_for([*fused, *missing, *(t for tracks in own.values() for t in tracks)], frame)
    return Content(
        plane,
        {name: lines_of(tracks, plane) for name, tracks in own.items()},
        lines_of(fused, plane),
        [_title(track) for track in fused],
        _left_out(stretches, _step_of([*fused, *missing]), plane),
    )


def _title(track: Track) -> str:
    names = track.attributes.get("name"), track.attributes.get("callsign"), *track.identity.values()
    return f"{track.id} {next(filter(None, names), '')}".strip()


def _step_of(on_the_grid: Sequence[Track]) -> float:
    """However the tracks were thinned, no two of their states are closer than a scan."""
    intervals = np.diff(np.concatenate([[], *(np.append(t.times, np.nan) for t in on_the_grid)]))
    return float(intervals[intervals > 0].min(initial=np.inf))


def _left_out(stretches: Sequence[tuple[str, Track]], step: float, plane: Plane) -> LeftOut:
    seconds = np.array([np.ptp(track.times) for _, track in stretches])
    order = np.argsort(-seconds, kind="stable")
    nodes, tracks = [stretches[i][0] for i in order], [stretches[i][1] for i in order]
    long = seconds[order] > (BRIEF_SCANS - 0.5) * step
    ids, in_frames = [track.id for track in tracks], plane.kind == "boxes" and step.is_integer()
    return LeftOut(lines_of(tracks, plane), nodes, ids, seconds[order], long, in_frames)

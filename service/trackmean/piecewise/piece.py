"""Fusing one piece, in whichever process. Its states go to disk, and an outline comes back."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trackmean.errors import about_node, quoted
from trackmean.estimation.fusing import fuse_views
from trackmean.estimation.notices import MOVED
from trackmean.estimation.records import Records
from trackmean.piecewise.outlines import Outline, Outliner
from trackmean.piecewise.plan import Piece
from trackmean.piecewise.rows import Layout, as_rows
from trackmean.piecewise.shelving import Shelved, saved_in
from trackmean.piecewise.sketch import Strokes, strokes_of
from trackmean.reports.grid import second_of
from trackmean.reports.pose import in_scene_frame
from trackmean.reports.states import track_with_height
from trackmean.reports.views import NodeView, Part, onto_grid
from trackmean.settings import Settings
from trackmean.track import PER_STATE, FusionResult


class FusedPiece(NamedTuple):
    result: FusionResult
    """Without its tracks."""
    counted: dict[str, int]
    """The states of each node that `left_out` is a share of."""
    outlines: list[Outline]
    layout: Layout | None
    strokes: Strokes | None


def path_of(folder: Path, piece: int) -> Path:
    return folder / f"piece-{piece}"


def _views(shelved: Shelved, piece: Piece) -> dict[str, NodeView]:
    """Of the nodes that reported on any of its scans."""
    settings, views = shelved.settings, {}
    start, end = (piece.first_read - 1) * settings.step, (piece.last_read + 1) * settings.step
    part = Part(piece.first_read, piece.first, piece.last_read, piece.last)
    for name, (shelf, timeline, pace) in shelved.nodes.items():
        states, declared, seen = (
            shelf.around(start, end),
            shelved.declared.get(name),
            timeline.coverages,
        )
        first = bisect_left(seen, start - pace.gap, key=itemgetter(1))
        seen = seen[first : bisect_right(seen, end + pace.gap, key=itemgetter(0))]
        with about_node(name):
            own = replace(timeline, states=states, coverages=seen)
            own = in_scene_frame(own, declared.pose if declared else None, settings)
            view = onto_grid(own, settings, pace, part)
        covers = (view.covered[:, 0] <= part.last) & (view.covered[:, 1] >= part.first)
        if covers.any() or view.dropped:
            views[name] = view
    return views


def penalty_in(folder: Path, piece: Piece) -> tuple[int, float | None]:
    """How many nodes have states in it, and what `penalty: auto` finds from those."""
    shelved = saved_in(folder)
    views = {name: view for name, view in _views(shelved, piece).items() if len(view.states)}
    return len(views), fuse_views(views, {}, replace(shelved.settings, method="greedy")).penalty


def learned_in(folder: Path, piece: Piece, settings: Settings) -> tuple[Records, list[str]]:
    """Of the nodes, with the warnings of large offsets, which no piece will find again."""
    shelved = saved_in(folder)
    result = fuse_views(_views(shelved, piece), shelved.declared, settings, own_from=piece.first)
    # What it knows of their tracks would not hold for a part of it.
    records = {name: {**own, "tracks": {}} for name, own in result.records.items()}
    return records, [text for text in result.warnings if MOVED in text]


def fuse_piece(
    folder: Path, piece: Piece, settings: Settings, records: Records, thinning: int | None
) -> FusedPiece:
    """With a `thinning`, about one state in so many is kept for a plot."""
    shelved = saved_in(folder)
    views = _views(shelved, piece)
    result = fuse_views(views, shelved.declared, settings, None, records, piece.first, piece.last)
    start, end = (second_of(scan, settings.step) for scan in (piece.first, piece.last))
    tracks, outlines, outliner = [], [], Outliner(piece, settings, views)
    for track in result.tracks:
        track = track_with_height(track) if shelved.dimension == 3 else track
        if len(own := track.between(start, end)):
            outlines.append(outliner.outline(track, own))
            tracks.append(own)
    layout = None
    if tracks:
        columns: dict[str, list[Any]] = {
            name: [getattr(t, name) for t in tracks] for name in PER_STATE
        }
        rows = as_rows({n: np.concatenate(own) for n, own in columns.items() if own[0] is not None})
        path_of(folder, piece.number).write_bytes(rows.view(np.uint8).data)
        layout = rows.dtype
    counted = {
        name: len(view.states.between(piece.first, piece.last)) + view.dropped
        for name, view in views.items()
    }
    strokes = None
    if thinning:
        strokes = strokes_of(views, result.shown, tracks, piece, settings.step, thinning)
    notes = [f"node {quoted(name)}: {text}" for name, own in views.items() for text in own.warnings]
    summary = replace(result, tracks=[], shown={}, warnings=notes + result.warnings)
    return FusedPiece(summary, counted, outlines, layout, strokes)

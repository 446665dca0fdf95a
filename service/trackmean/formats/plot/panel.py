"""One panel: the layers within some bounds, in as much detail as can be seen."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from trackmean.formats.plot import styles
from trackmean.formats.plot.content import Content
from trackmean.formats.plot.extents import within
from trackmean.formats.plot.lines import Lines
from trackmean.formats.plot.plane import Plane
from trackmean.formats.plot.text import Labels, legible
from trackmean.reports.gaps import Flags
from trackmean.reports.states import Floats, Ints

# Lengths on the page are in points.
_GRAIN, _SPOT = 0.4, 3.0
_MARGIN, _MOST_STRETCH = 0.05, 4.0
# With more vertices, a vector file holds the tracks as an image.
_MOST_VERTICES = 30_000
_MOST_LABELS, _MOST_LEFT_OUT_LABELS = 60, 8
# So much of a panel may be covered by a line one point wide before the lines get thinner.
_ROOMY_INK, _THINNEST = 0.035, 0.35
_MOST_BOLD = 25


class _Longitudes(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x - 360 * (x > 180) + 360 * (x < -180), pos)


def _limits(bounds: Floats, size: Floats, plane: Plane) -> Floats:
    """The bounds with a margin, and widened to the panel's shape."""
    middle, scale = bounds.mean(axis=0), plane.scale_at(bounds[:, 1].mean())
    spans = (bounds[1] - bounds[0]) * (1 + 2 * _MARGIN)
    least = np.maximum(np.abs(middle) * 1e-11, 1e-3 if plane.kind == "earth" else 1.0)
    if plane.kind == "line":
        spans = np.where(spans > 1e-3 * least, spans, least)
    else:
        spans = spans if spans.max() > 1e-4 * least.max() else least
        even = (spans * scale / size).max() * size / scale
        # In a camera's view the boxes' centres often lie in a thin band.
        flat = plane.kind == "boxes"
        spans = np.array([even[0], max(spans[1], even[1] / _MOST_STRETCH)]) if flat else even
    return np.array([middle - spans / 2, middle + spans / 2])


class Panel:
    def __init__(self, axes: Axes, bounds: Floats, content: Content) -> None:
        self.axes, self._content, plane = axes, content, content.plane
        self._size: Floats = np.array(axes.bbox.size) * 72 / axes.figure.dpi
        self.limits = _limits(bounds, self._size, plane)
        self._corners = self.limits.copy()
        if plane.kind == "boxes":
            self._corners[:, 1] = self.limits[::-1, 1]
        axes.set(xlim=self._corners[:, 0], ylim=self._corners[:, 1])
        axes.tick_params(labelsize=8)
        if plane.kind == "earth":
            axes.xaxis.set_major_formatter(_Longitudes())
        for axis, length in zip((axes.xaxis, axes.yaxis), self._size, strict=True):
            axis.set_major_locator(MaxNLocator(max(int(length / 60), 4), steps=[1, 2, 2.5, 5, 10]))
        axes.ticklabel_format(useOffset=False, scilimits=(-6, 11))
        tracks = np.concatenate([content.fused.points, content.left_out.lines.points])
        self._labels = Labels(axes, self._size, self._on_page(tracks))

    def _on_page(self, points: Floats) -> Floats:
        low, high = self._corners
        return np.asarray((points - low) / (high - low) * self._size)

    def draw(self) -> None:
        content, left_out = self._content, self._content.left_out
        weight = self._weight()
        for number, lines in enumerate(content.nodes.values()):
            style = styles.node_style(number, len(content.nodes))
            self._layer(f"node {number}", lines, style, weight)
        brief = left_out.lines.of_tracks(~left_out.long)
        self._markers("brief", brief.points[brief.begins], styles.BRIEF, weight**0.5)
        # Where many are left out, the longest stand out, and the others do not hide the result.
        bold = np.zeros(len(left_out.long), np.bool_)
        bold[self._tracks_in_sight(left_out.lines)[:_MOST_BOLD]] = True
        self._stretches(left_out.lines.of_tracks(left_out.long & ~bold), 0.6)
        self._layer("fused", content.fused, styles.FUSED, weight**0.25, ends=True)
        self._stretches(left_out.lines.of_tracks(left_out.long & bold), 1.0)
        if sum(np.size(line.get_xdata()) for line in self.axes.lines) > _MOST_VERTICES:
            self.axes.set_rasterization_zorder(2.1)

    def label_left_out(self, but_in: Sequence["Panel"] = ()) -> None:
        """The longest stretches, except those that other panels show."""
        left_out = self._content.left_out
        seen = self._tracks_in_sight(left_out.lines)
        for other in but_in:
            seen = np.setdiff1d(seen, other._tracks_in_sight(left_out.lines))
        for track in seen[left_out.long[seen]][:_MOST_LEFT_OUT_LABELS]:
            name = f"{legible(left_out.nodes[track])} #{legible(left_out.ids[track])}"
            text = f"{name}: {left_out.duration(left_out.seconds[track])}"
            places = self._places_along(left_out.lines, track)
            self._labels.add(text, places, color=styles.RED, bbox=_backing(styles.RED))

    def label_fused(self) -> None:
        fused, titles = self._content.fused, self._content.titles
        seen = self._tracks_in_sight(fused)
        for track in seen if len(seen) <= _MOST_LABELS else ():
            places = self._places_along(fused, track)[:1]
            self._labels.add(legible(titles[track]), places, bbox=_backing("none"))

    def outline(self, other: "Panel", name: str) -> None:
        """Large enough to be seen, however small the other panel's part is here."""
        least = 2 * _SPOT * (self.limits[1] - self.limits[0]) / self._size
        spans = np.maximum(other.limits[1] - other.limits[0], 2 * least)
        x, y = low = other.limits.mean(axis=0) - spans / 2
        self.axes.add_patch(Rectangle((x, y), spans[0], spans[1], zorder=5, **styles.OUTLINE))
        corners = self._on_page(low + spans * np.array([[1, 1], [1, 0], [0, 1], [0, 0]]))
        self._labels.add(name, corners, color=styles.OUTLINE["edgecolor"], bbox=_backing("none"))

    def _weight(self) -> float:
        """A factor on widths: 1 unless the panel is crowded."""
        inks = []
        for lines in self._content.fused, *self._content.nodes.values():
            drawn = within(lines.points, self.limits)
            steps = np.hypot(*np.diff(self._on_page(lines.points), axis=0).T)
            inks.append(steps[drawn[1:] & drawn[:-1] & ~lines.begins[1:]].sum())
        # A few nodes mostly lie on each other, but many spread.
        ink = max(*inks, sum(inks) / 3)
        return float(np.clip((_ROOMY_INK * self._size.prod() / max(ink, 1)) ** 0.5, _THINNEST, 1))

    def _layer(
        self, name: str, lines: Lines, style: styles.Style, weight: float, *, ends: bool = False
    ) -> None:
        """A piece too small to be seen as a line gets a dot, and with `ends` so does each track."""
        if not len(lines.points):
            return
        self._path(name, lines, style, weight)
        places, firsts = self._on_page(lines.points), np.flatnonzero(lines.begins)
        spans = np.maximum.reduceat(places, firsts) - np.minimum.reduceat(places, firsts)
        dotted = lines.ends
        dotted[dotted] = spans.max(axis=1) < _SPOT
        if ends:
            dotted |= np.diff(lines.tracks, append=-1) != 0
        self._markers(name, lines.points[dotted], style, weight)

    def _stretches(self, lines: Lines, weight: float) -> None:
        self._path("long", lines, styles.LONG, weight)
        self._markers("long", lines.points[lines.begins | lines.ends], styles.LONG, weight)

    def _path(self, name: str, lines: Lines, style: styles.Style, weight: float) -> None:
        # All that lies beyond one side or corner is one cell, so it costs next to nothing.
        cells = np.floor(np.clip(self._on_page(lines.points), -_SPOT, self._size + _SPOT) / _GRAIN)
        moves = np.diff(cells, axis=0).any(axis=1)
        kept: Flags = lines.begins | lines.ends
        kept[1:] |= moves
        kept[:-1] |= moves & ~within(lines.points[:-1], self.limits)
        kept &= ~(lines.begins & lines.ends)
        if kept.any():
            path = np.insert(lines.points[kept], np.flatnonzero(lines.begins[kept]), np.nan, axis=0)
            changes = {"marker": "", "linewidth": style["linewidth"] * weight}
            self.axes.plot(*path.T, **style | changes, solid_capstyle="round", label=name)

    def _markers(self, name: str, points: Floats, style: styles.Style, weight: float) -> None:
        points = points[within(points, self.limits)]
        if len(points):
            _, distinct = np.unique(self._on_page(points).round() @ [1, 1e4], return_index=True)
            changes = {"linestyle": "", "markersize": style["markersize"] * weight}
            self.axes.plot(
                *points[distinct].T, **{"markeredgewidth": 0} | style | changes, label=name
            )

    def _tracks_in_sight(self, lines: Lines) -> Ints:
        return np.unique(lines.tracks[within(lines.points, self.limits)])

    def _places_along(self, lines: Lines, track: int) -> Floats:
        """Where its label may go: at its end, or failing that further back."""
        first, end = lines.tracks.searchsorted([track, track + 1])
        points = lines.points[first:end][within(lines.points[first:end], self.limits)]
        return self._on_page(points[np.linspace(len(points) - 1, 0, 4).astype(int)])


def _backing(edge: str) -> styles.Style:
    return {"facecolor": "#ffffffc0", "edgecolor": edge, "linewidth": 0.5, "pad": 1}

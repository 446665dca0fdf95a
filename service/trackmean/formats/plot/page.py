"""The page: one panel, or the busy parts beside an overview."""

import io
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from trackmean.formats.plot.content import Content
from trackmean.formats.plot.extents import Extents, extents_of, within
from trackmean.formats.plot.legend import Legend
from trackmean.formats.plot.panel import Panel
from trackmean.reports.states import Floats

# The layout is worked out here, so a user's own matplotlib settings must not change it.
_STYLE: list[str | dict[str, Any]] = [
    "default",
    {"text.parse_math": False, "agg.path.chunksize": 5000},
]
_DPI = 120
# In points. Each panel has room for its ticks and titles: left, below, right and above.
_WIDTH, _SIDE_WIDTH, _LOWEST, _HIGHEST = 900.0, 400.0, 440.0, 720.0
_ROOM = np.array([66.0, 38.0, 26.0, 26.0])


def draw_page(content: Content) -> Figure:
    with style.context(_STYLE):
        extents = extents_of(content)
        width = _WIDTH + _SIDE_WIDTH * 0.65 * bool(extents.busy)
        legend = Legend(content, width)
        main = width - _SIDE_WIDTH * bool(extents.busy)
        height = _height_for(content, extents, main)
        figure = Figure((width / 72, (height + legend.height) / 72), dpi=_DPI)
        legend.draw(figure)

        def column(left: float, right: float, parts: list[Floats], tallest: float) -> list[Panel]:
            foot = max(height - tallest * len(parts), 0)
            edges = legend.height + np.linspace(height, foot, len(parts) + 1)
            return [
                _panel(figure, np.array([left, bottom, right, top]), bounds, content)
                for bounds, top, bottom in zip(parts, edges, edges[1:], strict=False)
            ]

        panels = column(0, main, extents.busy or [extents.whole], height)
        for panel in panels:
            panel.draw()
            panel.label_left_out()
            panel.label_fused()
        if extents.busy:
            wider = [each for each in (extents.whole, extents.surroundings) if each is not None]
            _relate(content, panels, column(main, width, wider, 1.1 * _SIDE_WIDTH))
        elif not any(len(layer.points) for layer in content.layers):
            panels[0].axes.set(title="No tracks", xticks=[], yticks=[])
    return figure


def encode(figure: Figure, format: str) -> bytes:
    with style.context(_STYLE):
        figure.savefig(image := io.BytesIO(), format=format)
    return image.getvalue()


def _height_for(content: Content, extents: Extents, width: float) -> float:
    """So that the large panel has about the shape of what it shows."""
    if len(extents.busy) > 1:
        return _HIGHEST
    low, high = (*extents.busy, extents.whole)[0]
    across, up = (high - low) * content.plane.scale_at((low[1] + high[1]) / 2)
    lowest = _LOWEST if extents.surroundings is None else 1.3 * _LOWEST
    return float(np.clip(width * (up / across if across else 0.6), lowest, _HIGHEST))


def _panel(figure: Figure, place: Floats, bounds: Floats, content: Content) -> Panel:
    page = figure.get_size_inches() * 72
    low, high = (place[:2] + _ROOM[:2]) / page, (place[2:] - _ROOM[2:]) / page
    axes = figure.add_axes((low[0], low[1], high[0] - low[0], high[1] - low[1]))
    across, up = content.plane.axis_names
    axes.set_xlabel(across, fontsize=9)
    if not place[0]:
        axes.set_ylabel(up, fontsize=9)
    return Panel(axes, bounds, content)


def _relate(content: Content, enlarged: list[Panel], wider: list[Panel]) -> None:
    """Draw the overviews, outline each part in the next wider one, and say what each leaves out."""
    overview, *surroundings = wider
    names = dict(zip([*enlarged, *surroundings], ascii_uppercase, strict=False))
    for panel, name in names.items():
        (wider[-1] if panel in enlarged else overview).outline(panel, name)
        title = f"{name}, enlarged"
        if panel in enlarged:
            title += f". {_beyond(content, panel)}"
        panel.axes.set_title(title, loc="left", fontsize=10)
    overview.axes.set_title("Everything", loc="left", fontsize=10)
    for place, panel in enumerate(wider):
        panel.draw()
        panel.label_left_out(but_in=[*enlarged, *wider[place + 1 :]])


def _beyond(content: Content, panel: Panel) -> str:
    fused, left_out = (
        np.unique(lines.tracks[~within(lines.points, panel.limits)])
        for lines in (content.fused, content.left_out.lines)
    )
    parts = [f"{len(fused):,} of {len(content.titles):,} fused tracks"] * bool(len(fused))
    parts += [f"{len(left_out):,} of the stretches left out"] * bool(len(left_out))
    return f"Partly or wholly outside it: {', '.join(parts) or 'some states of the nodes'}"

"""How each thing looks, in the panels and in the legend alike."""

from colorsys import hls_to_rgb
from typing import Any

from matplotlib.typing import ColorType

Style = dict[str, Any]

RED = "#d90012"
FUSED: Style = {"color": "black", "linewidth": 0.9, "marker": "o", "markersize": 3.0}
LONG: Style = {
    "color": RED,
    "linewidth": 1.6,
    "linestyle": (0, (2.5, 1.2)),
    "marker": "X",
    "markersize": 7.5,
    "markeredgecolor": "white",
    "markeredgewidth": 0.5,
}
BRIEF: Style = {"color": RED, "marker": "+", "markersize": 3.5, "markeredgewidth": 0.6}
OUTLINE: Style = {"edgecolor": "#0033cc", "linewidth": 1.3, "fill": False}

# Light, so that black shows on them, and none is red.
_COLOURS = (
    *("#7ab8f0", "#ffb84d", "#6fcf7f", "#c39bea", "#e3dc3f"),
    *("#45d3d0", "#c2a284", "#f7a8d8", "#a9b0b8", "#8c93f5"),
)


def node_style(number: int, count: int) -> Style:
    """Each is narrower than the one under it, so that nodes which agree show as stripes."""
    colour: ColorType = _COLOURS[number % len(_COLOURS)]
    if count > len(_COLOURS):
        hue = 0.07 + 0.8 * (number * 0.382 % 1)
        colour = hls_to_rgb(hue, *((0.72, 0.9), (0.55, 0.55), (0.8, 0.5))[number % 3])
    widest = min(2.6 + 1.1 * count, 7.0)
    width = widest - (widest - 2.8) * number / max(count - 1, 1)
    return {"color": colour, "linewidth": width, "marker": "o", "markersize": 3.5 + 1.2 * width}

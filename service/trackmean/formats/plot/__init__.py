"""A plot of the nodes' tracks, the fused ones, and what was left out."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from trackmean.errors import InputError, quoted

if TYPE_CHECKING:
    from trackmean.track import Track

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp", "tif", "tiff", "svgz", "eps", "ps")


def check_plot_format(name: str) -> None:
    """`name` is a file's ending, in lower case and without the dot. Matplotlib is not loaded."""
    if name not in _FORMATS:
        problem = f"ends in {quoted(name)}; it must end in .png, .svg or .pdf"
        raise InputError(problem, field="plot")


def plot(
    nodes: Mapping[str, Sequence["Track"]],
    fused: Sequence["Track"],
    omitted: Mapping[str, Sequence["Track"]],
    frame: str,
    format: str,
) -> bytes:
    """On the first two axes, or against time in one dimension.

    `omitted` holds each node's stretches that are in no fused track. Any track may be thinned.
    """
    check_plot_format(format)
    from trackmean.formats.plot.content import content_of
    from trackmean.formats.plot.page import draw_page, encode

    return encode(draw_page(content_of(nodes, fused, omitted, frame)), format)

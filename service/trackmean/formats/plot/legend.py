"""The legend, with the counts of what was fused and what was left out."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trackmean.formats.plot import styles
from trackmean.formats.plot.content import BRIEF_SCANS, Content
from trackmean.formats.plot.text import font_for, legible, width_of

_SIZE, _ROW, _HANDLE = 9.0, 14.0, 56.0
_MOST_NODES = 40


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _entries(content: Content) -> Iterator[tuple[str, styles.Style]]:
    left_out, blank = content.left_out, {"linestyle": ""}
    yield f"fused: {_counted(len(content.titles), 'track', 'tracks')}", styles.FUSED
    if long := int(left_out.long.sum()):
        total = left_out.duration(left_out.seconds[left_out.long].sum())
        yield f"left out: {_counted(long, 'stretch', 'stretches')}, {total} in all", styles.LONG
    if brief := len(left_out.long) - long:
        yield f"left out for up to {BRIEF_SCANS} scans: {brief:,}", styles.BRIEF | blank
    if not len(left_out.long):
        yield "no stretch is left out", blank
    lost = Counter(left_out.nodes[:long])
    # If not all nodes fit, those with the most left out are named.
    named = set(sorted(content.nodes, key=lambda name: -lost[name])[:_MOST_NODES])
    for number, (name, lines) in enumerate(content.nodes.items()):
        if name in named:
            text = f"{legible(name)}: {_counted(len(np.unique(lines.tracks)), 'track', 'tracks')}"
            text += f", {_counted(lost[name], 'stretch', 'stretches')} left out" * (name in lost)
            yield (
                text,
                styles.node_style(number, len(content.nodes)) | {"marker": "", "linewidth": 5},
            )
    if more := len(content.nodes) - len(named):
        yield f"and {_counted(more, 'more node', 'more nodes')}", blank


class Legend:
    """Under the panels. Lengths are in points."""

    def __init__(self, content: Content, width: float) -> None:
        self._entries = list(_entries(content))
        widest = max(width_of(text, _SIZE) for text, _ in self._entries)
        self._columns = max(int(width / (widest + _HANDLE)), 1)
        self.height = _ROW * (1 + -(-len(self._entries) // self._columns))

    def draw(self, figure: Figure) -> None:
        handles = [Line2D([], [], **style) for _, style in self._entries]
        legend = figure.legend(
            handles,
            ["-"] * len(handles),
            loc="lower center",
            ncols=self._columns,
            fontsize=_SIZE,
            handlelength=3,
            frameon=False,
        )
        # Set afterwards, since matplotlib may drop an entry that starts with an underscore.
        for shown, (text, _) in zip(legend.get_texts(), self._entries, strict=True):
            shown.set(text=text, fontproperties=font_for(text, _SIZE))

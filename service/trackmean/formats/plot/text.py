"""Users' names on a plot, and labels that keep clear of each other."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.textpath import text_to_path

from trackmean.reports.states import Floats

_USUAL_FAMILY = "DejaVu Sans"
_LONGEST_NAME = 32
_LABEL_SIZE, _CLEARANCE = 7.5, 3.5
_CELL = 3.0
_SIDES = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]])


@cache
def _characters_of(family: str) -> frozenset[int]:
    try:
        return frozenset(get_font(findfont(FontProperties(family=[family]))).get_charmap())
    except (OSError, RuntimeError):  # A font that is installed, but broken.
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    upright = {f.name for f in fontManager.ttflist if (f.style, f.weight) == ("normal", 400)}
    # One of matplotlib's own has a placeholder for every character.
    families = _USUAL_FAMILY, *sorted(name for name in upright if "Last Resort" not in name)
    if not character.isprintable():
        return None
    return next((name for name in families if ord(character) in _characters_of(name)), None)


def legible(name: str) -> str:
    """Shortened in the middle, and with an escape for each character that no font here has."""
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2 - 1]}…{name[-_LONGEST_NAME // 2 :]}"
    return "".join(each if _family_with(each) else ascii(each)[1:-1] for each in name)


def font_for(text: str, size: float) -> FontProperties:
    families = dict.fromkeys([_USUAL_FAMILY, *filter(None, map(_family_with, text))])
    return FontProperties(family=list(families), size=size)


def width_of(text: str, size: float) -> float:
    """In points."""
    return text_to_path.get_text_width_height_descent(text, font_for(text, size), False)[0]


class Labels:
    """Of one panel. Places are in points from its lower left corner."""

    def __init__(self, axes: Axes, size: Floats, tracks: Floats) -> None:
        """`tracks` are the places that a label should cover as few of as it can."""
        self._axes, self._size, self._taken = axes, size, np.zeros((0, 2, 2))
        cells = (size / _CELL).astype(int)
        self._inked = np.histogramdd(tracks, cells, [(0, end) for end in cells * _CELL])[0] > 0

    def add(self, text: str, places: Floats, **style: Any) -> None:
        """Beside whichever of `places` has the most room, and not at all if none has any."""
        half = (np.array([width_of(text, _LABEL_SIZE), _LABEL_SIZE]) + 3) / 2
        middles = (places[:, None] + _SIDES * (half + _CLEARANCE)).reshape(-1, 2)
        boxes = [box for box in np.stack((middles - half, middles + half), 1) if self._is_free(box)]
        if not boxes:
            return
        box = min(boxes, key=self._ink_under)
        self._taken = np.concatenate((self._taken, [box]))
        x, y = box.mean(axis=0) / self._size
        font, where = font_for(text, _LABEL_SIZE), self._axes.transAxes
        self._axes.text(
            x, y, text, transform=where, font=font, ha="center", va="center", zorder=10, **style
        )

    def _is_free(self, box: Floats) -> bool:
        clashes = (self._taken[:, 0] < box[1] + 1) & (self._taken[:, 1] > box[0] - 1)
        return bool((box >= 0).all() and (box <= self._size).all() and not clashes.all(1).any())

    def _ink_under(self, box: Floats) -> int:
        (left, bottom), (right, top) = (box / _CELL).astype(int)
        return int(self._inked[left : right + 1, bottom : top + 1].sum())

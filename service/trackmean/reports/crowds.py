"""Refusing a report whose tracks are all in one place: the picture would compare every pair."""

import numpy as np

from trackmean import limits
from trackmean.errors import TooLargeError
from trackmean.reports.states import States
from trackmean.settings import Frame, Settings

_METRES_PER_DEGREE = 111_000.0
_SAME_PLACE = 1e-6


def check_crowds(states: States, settings: Settings, frame: Frame) -> None:
    if len(states.ids) <= limits.TRACKS_IN_ONE_PLACE:
        return
    is_length = settings.distance == "euclidean" and not settings.penalty_is_auto
    side = settings.effective_penalty if is_length else _SAME_PLACE
    side /= _METRES_PER_DEGREE if frame == "wgs84" else 1.0
    # At each track's newest state, which is where the picture holds it.
    rows = np.flatnonzero(np.diff(states.tracks, append=-1))
    cells = np.floor(np.c_[states.times[rows] / settings.step, states.positions[rows, :2] / side])
    cells = cells[np.lexsort(cells.T)]
    most = limits.TRACKS_IN_ONE_PLACE
    if (cells[most:] == cells[:-most]).all(axis=1).any():
        raise TooLargeError(
            f"has over {most:,} in one place at one time; check the positions' unit and the "
            "scene's `frame`, or lower its `penalty`",
            field="tracks",
        )

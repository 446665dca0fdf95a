"""Offsets too large for a node's states to be matched at all, found by a vote."""

import numpy as np

from trackmean.fusion.core.compiled import Floats, Ints
from trackmean.fusion.core.trajectories import offsets_of, ragged_take

_SAMPLED = 80
_MOST_LAG = 15
_MOST_SHIFT = 4.0
_CELL = 0.35
_CONVINCING = 0.4


def _densest(differences: Floats, cell: float) -> tuple[int, Floats]:
    """How many of the differences lie around their mode, and that mode."""
    cells = np.floor(differences[:, :2] / cell) @ [1.0, 1e3][: differences.shape[1]]
    _, groups, counts = np.unique(cells, return_inverse=True, return_counts=True)
    near = groups == counts.argmax()
    for _ in range(3):
        mode = differences[near].mean(axis=0)
        near = np.linalg.norm(differences - mode, axis=1) < max(cell, 1e-300)
        if not near.any():
            break
    return int(near.sum()), mode


def find_large_offset(
    scans: Ints, states: Floats, fused_scans: Ints, fused_states: Floats, scale: float
) -> tuple[Floats, float] | None:
    """The shift and the lag, in scans, that bring many of a node's states onto fused ones."""
    stride = len(scans) // _SAMPLED + 1
    scans, states = scans[::stride], states[::stride]
    by_scan = fused_states[fused_scans.argsort(kind="stable")]
    # Padded, so that every lag stays within the table.
    length = max(scans.max(), fused_scans.max(initial=0)) + 2 * _MOST_LAG + 1
    starts = offsets_of(np.bincount(fused_scans + _MOST_LAG, minlength=length))
    best, most = None, max(_CONVINCING * len(scans), 20)
    for lag in sorted(range(-_MOST_LAG, _MOST_LAG + 1), key=abs):
        pairs, rows = ragged_take(starts, scans - lag + _MOST_LAG)
        differences = states.repeat(np.diff(pairs), axis=0) - by_scan[rows]
        differences = differences[np.linalg.norm(differences, axis=1) < _MOST_SHIFT * scale]
        if len(differences) > most:
            count, shift = _densest(differences, _CELL * scale)
            if count > most:
                best, most = (shift, float(lag)), 1.05 * count
    return best

"""MOTChallenge text files: frame, id, left, top, width, height, and up to four more columns."""

import math
import re
from collections.abc import Iterable

import numpy as np

from trackmean.errors import InputError, quoted
from trackmean.formats.encoding import as_text
from trackmean.reports.states import NO_STATES, States
from trackmean.track import Track

SETTINGS = {"distance": "iou", "max_gap": 0}
"""The defaults for video. Times are frame numbers."""

_COLUMNS = ("frame", "id", "left", "top", "width", "height")


def _cells(line: str) -> list[str]:
    # With these separators a comma is a decimal sign.
    if ";" in line or "\t" in line.strip():
        cells = re.split("[;\t]", line.replace(",", "."))
    else:
        cells = line.split(",") if "," in line else line.split()
    cells = [cell.strip().strip('"') for cell in cells]
    return cells if any(cells) else []


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _row(cells: list[str], line: int) -> list[float]:
    if len(cells) < len(_COLUMNS) or any(cells[10:]):
        raise InputError(f"line {line} has {len(cells)} columns; MOTChallenge files have 6 to 10")
    row = [_number(cell) for cell in cells[: len(_COLUMNS)]]
    for name, cell, value in zip(_COLUMNS, cells, row, strict=False):
        if not math.isfinite(value) or (name in ("frame", "id") and not value.is_integer()):
            wanted = "a whole number" if name in ("frame", "id") else "a finite number"
            raise InputError(f"line {line} has {quoted(cell)}; give {wanted}", field=name)
    if row[1] == -1:
        raise InputError(
            f"line {line} has -1, as detections do; give a tracker's output", field="id"
        )
    return row


def parse_mot(data: bytes) -> tuple[States, list[str]]:
    """The boxes, and warnings about the lines that were left out."""
    rows: list[list[float]] = []
    headings, empty = [], []
    for line, text in enumerate(as_text(data).splitlines(), 1):
        if not (cells := _cells(text)):
            continue
        if not rows and all(math.isnan(_number(cell)) for cell in cells):
            headings.append(line)
        elif min((row := _row(cells, line))[4:]) > 0:
            rows.append(row)
        else:
            empty.append(line)
    if headings and not rows:
        raise InputError(f"line {headings[0]} is not a MOTChallenge row, and none follows")
    warnings = [
        f"{len(lines)} line(s) left out as {why}, the first being line {lines[0]}"
        for why, lines in (("headings", headings), ("boxes without area", empty))
        if lines
    ]
    if not rows:
        return NO_STATES, warnings
    table = np.array(rows)
    ids, tracks = np.unique(table[:, 1], return_inverse=True)
    return States([str(int(id)) for id in ids], tracks, table[:, 0], table[:, 2:]), warnings


def write_mot(tracks: Iterable[Track]) -> bytes:
    rows = sorted(
        (round(frame), int(track.id), box)
        for track in tracks
        for frame, box in zip(track.times.tolist(), track.positions.tolist(), strict=True)
    )
    if rows and len(rows[0][2]) != 4:
        raise InputError("only boxes can be written as MOTChallenge rows", field="positions")
    line = "{},{},{:.6g},{:.6g},{:.6g},{:.6g},1,-1,-1,-1\n"
    return "".join(line.format(frame, id, *box) for frame, id, box in rows).encode()

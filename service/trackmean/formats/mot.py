"""MOTChallenge text files: frame, id, left, top, width, height, and up to four more columns."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from trackmean.errors import InputError, quoted
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.text import pieces_of
from trackmean.reports.ordering import concatenated
from trackmean.reports.states import NO_STATES, Floats, States
from trackmean.track import Track

SETTINGS = {"distance": "iou", "max_gap": 0}
"""The defaults for video. Times are frame numbers."""

_COLUMNS = ("frame", "id", "left", "top", "width", "height")
_BYTES_AT_ONCE = 4 * 2**20
_HEADINGS, _EMPTY = "headings", "boxes without area"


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


def _plain_rows(lines: Sequence[str]) -> Floats | None:
    """The quick way, for lines of numbers between commas of which none is amiss."""
    if not lines or not 5 <= lines[0].count(",") <= 9:
        return None
    try:
        table = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)[:, : len(_COLUMNS)]
    except ValueError:
        return None
    whole = np.isfinite(table).all() and not (table[:, :2] % 1).any()
    return table if whole and len(table) == len(lines) and (table[:, 1] != -1).all() else None


class Boxes:
    """A file's boxes, a chunk at a time. The warnings are complete once they are all read."""

    def __init__(self, content: Content) -> None:
        self._content, self._read, self._has_boxes, self.progress = content, 0, False, 0.0
        self._left_out: dict[str, tuple[int, int]] = {}

    def chunks(self) -> Iterator[States]:
        for piece in pieces_of(self._content, None, _BYTES_AT_ONCE):
            lines, self.progress = piece.data.decode().splitlines(), piece.progress
            table = _plain_rows(lines)
            if table is None:
                table = self._odd_rows(lines)
            elif len(empty := np.flatnonzero(table[:, 4:].min(axis=1) <= 0)):
                self._leave_out(_EMPTY, self._read + int(empty[0]) + 1, len(empty))
                table = np.delete(table, empty, axis=0)
            self._read += len(lines)
            if len(table):
                self._has_boxes = True
                ids, tracks = np.unique(table[:, 1], return_inverse=True)
                yield States([str(int(id)) for id in ids], tracks, table[:, 0], table[:, 2:])
        if not self._has_boxes and _HEADINGS in self._left_out:
            line = self._left_out[_HEADINGS][0]
            raise InputError(f"line {line} is not a MOTChallenge row, and none follows")
        if not self._has_boxes:
            yield NO_STATES

    def _odd_rows(self, lines: Sequence[str]) -> Floats:
        rows: list[list[float]] = []
        for line, text in enumerate(lines, self._read + 1):
            if not (cells := _cells(text)):
                continue
            if not (rows or self._has_boxes) and all(math.isnan(_number(cell)) for cell in cells):
                self._leave_out(_HEADINGS, line, 1)
            elif min((row := _row(cells, line))[4:]) > 0:
                rows.append(row)
            else:
                self._leave_out(_EMPTY, line, 1)
        return np.array(rows)

    def _leave_out(self, why: str, line: int, count: int) -> None:
        first, before = self._left_out.get(why, (line, 0))
        self._left_out[why] = first, before + count

    def warnings(self) -> list[str]:
        return [
            f"{count} line(s) left out as {why}, the first being line {first}"
            for why, (first, count) in self._left_out.items()
        ]


def parse_mot(data: bytes) -> tuple[States, list[str]]:
    """The boxes, and warnings about the lines that were left out."""
    boxes = Boxes(Content.of(data))
    return concatenated(list(boxes.chunks())), boxes.warnings()


def write_mot(tracks: Iterable[Track]) -> bytes:
    filled = [track for track in tracks if len(track)]
    if not filled:
        return b""
    if filled[0].positions.shape[1] != 4:
        raise InputError("only boxes can be written as MOTChallenge rows", field="positions")
    frames = np.rint(np.concatenate([track.times for track in filled]))
    ids = np.repeat([int(track.id) for track in filled], [len(track) for track in filled])
    rows = np.c_[frames, ids, np.concatenate([track.positions for track in filled])]
    numbers = rows[np.lexsort((ids, frames))].ravel().tolist()
    return b"%d,%d,%.6g,%.6g,%.6g,%.6g,1,-1,-1,-1\n" * len(rows) % tuple(numbers)

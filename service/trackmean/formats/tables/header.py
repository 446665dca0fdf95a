"""Finding the header among a table's first rows."""

from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from trackmean.errors import InputError
from trackmean.formats.tables.columns import header_score
from trackmean.formats.tables.headings import Heading, is_units_row, parse_heading
from trackmean.formats.tables.options import TableOptions

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

MOST_TITLE_ROWS = 100
_MOST_SCORED = 1000


class Header(NamedTuple):
    score: int
    line: int
    cells: list[str]
    units: list[str]
    """The row under it, if that holds units."""
    end: int
    """The last line that is not a row of states."""

    def headings(self) -> list[Heading]:
        pairs = zip_longest(self.cells, self.units[: len(self.cells)], fillvalue="")
        return [parse_heading(place, *pair) for place, pair in enumerate(pairs)]


def find_header(rows: Iterable[Row], options: TableOptions) -> Header:
    """The early row that names most of what is needed. Its score is 0 if none names anything."""
    early: Sequence[Row] = [*islice(rows, MOST_TITLE_ROWS)]
    scores = [header_score(cells[:_MOST_SCORED], options) for _, cells in early]
    if not any(scores):
        return Header(0, 0, [], [], 0)
    place = scores.index(max(scores))
    line, cells = early[place]
    for end, units in early[place + 1 : place + 2]:
        if units != cells and is_units_row(units):
            return Header(scores[place], line, cells, units, end)
    return Header(scores[place], line, cells, [], line)


def no_header() -> InputError:
    return InputError(
        "found no header row; name the columns time, track, and x and y or lat and lon, or "
        "say which they are with `time_column` and the like. MOTChallenge needs --format mot"
    )

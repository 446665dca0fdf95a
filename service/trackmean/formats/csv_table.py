"""Finding the header, the separator and the columns of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from trackmean import limits
from trackmean.errors import InputError, TooLargeError, quoted
from trackmean.formats.cells import Column
from trackmean.formats.tables.options import TableOptions

# Names in one group are equally likely, and an earlier group wins over a later one.
_NAMES = {
    "time": ["timestamp datetime basedatetime", "time times epoch unixtime utc seconds", "t"],
    "date": ["date"],
    "track": ["trackid tracknumber trackno", "track id objectid targetid mmsi icao icao24"],
    "mmsi": ["mmsi", "identitymmsi"],
    "icao": ["icao24", "identityicao"],
    "node": ["node nodeid nodename", "sensor sensorid"],
    "x": ["x posx xpos positionx", "east easting"],
    "y": ["y posy ypos positiony", "north northing"],
    "z": ["z posz zpos positionz"],
    "lon": ["longitude lon long lng"],
    "lat": ["latitude lat"],
    "height": ["altitude alt height elevation"],
}
SCHEMES = ("mmsi", "icao")
"""The roles whose columns give identities, whether or not they also name the track."""
_UNITS = re.compile(r"([\s_-]+|\s*[(\[])(s|secs?|seconds|utc|m|met(re|er)s|deg(rees)?|dd|°)[)\]]?$")
_MOST_TITLE_ROWS = 50
# No known heading is longer, and `_UNITS` takes quadratic time.
_LONGEST_HEADING = 64


def _plain(name: str) -> str:
    if len(name) > _LONGEST_HEADING:
        return ""
    return re.sub(r"[\W_]", "", _UNITS.sub("", name.casefold()))


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if len(row) > limits.COLUMNS:
                problem = f"line {line} has {len(row):,} cells, over the limit of"
                raise TooLargeError(f"{problem} {limits.COLUMNS:,}; give each state a line")
            cells = [cell.strip().strip("\ufeff\x1a") for cell in row]
            if any("\n" in cell and separator in cell for cell in cells) and row[-1].endswith("\n"):
                raise csv.Error("a quotation mark is never closed")
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is not valid CSV: {error}") from None


def _candidates(header: list[str], options: TableOptions) -> dict[str, list[int]]:
    plain, found = [_plain(name) for name in header], {}
    for role, groups in _NAMES.items():
        if chosen := getattr(options, f"{'z' if role == 'height' else role}_column", None):
            found[role] = [
                i for i, name in enumerate(header) if name.casefold() == chosen.casefold()
            ]
        else:
            matches = ([i for i, name in enumerate(plain) if name in g.split()] for g in groups)
            found[role] = next(filter(None, matches), [])
    return {role: places for role, places in found.items() if places}


@dataclass(frozen=True)
class Table:
    separator: str
    header_line: int
    header: list[str]
    places: dict[str, list[int]]
    """The columns that could play each role."""
    lines: list[int]
    rows: list[list[str]]

    def column(self, role: str) -> Column:
        places = self.places.get(role, [])
        if len(places) != 1:
            seen = ", ".join(
                quoted(self.header[i]) for i in places or range(min(len(self.header), 30))
            )
            raise InputError(
                f"line {self.header_line} has {len(places) or 'no'} such columns among {seen}; "
                f"name the one to use with `{'z' if role == 'height' else role}_column`",
                field=role,
            )
        cells = [row[places[0]] if places[0] < len(row) else "" for row in self.rows]
        return Column(self.header[places[0]], cells, self.lines)


def read_table(text: str, options: TableOptions) -> Table:
    """The header is the early row that names most of what is needed."""
    best: tuple[int, str, int, list[str]] = (0, ",", 1, [])
    for separator in ",;\t|":
        for line, cells in islice(
            _rows(text[:50_000].replace('"', ""), separator), _MOST_TITLE_ROWS
        ):
            if (score := len(_candidates(cells, options).keys() - SCHEMES)) > best[0]:
                best = score, separator, line, cells
    score, separator, header_line, _ = best
    if not score:
        raise InputError(
            "found no header row; name the columns time, track, and x and y or lat and lon, or "
            "say which they are with `time_column` and the like. MOTChallenge needs --format mot"
        )
    header: list[str] = []
    lines, rows = [], []
    for line, cells in _rows(text, separator):
        if line <= header_line:
            header = cells
        elif any(cells[len(header) :]):
            raise InputError(
                f"line {line} has {len(cells)} cells, but the header has {len(header)}; "
                f"put quotes around text that holds {separator!r}"
            )
        elif cells != header:
            lines.append(line)
            rows.append(cells)
    return Table(separator, header_line, header, _candidates(header, options), lines, rows)

"""A CSV or TSV table as each node's states."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from trackmean import limits
from trackmean.description import Description
from trackmean.errors import InputError
from trackmean.formats import cells
from trackmean.formats.cells import Column
from trackmean.formats.csv_table import SCHEMES, Table, read_table
from trackmean.formats.encoding import as_text, is_unicode
from trackmean.formats.tables.options import TableOptions
from trackmean.reports.ordering import numbered
from trackmean.reports.report import check_name, check_node_count
from trackmean.reports.states import NO_STATES, Ints, States
from trackmean.settings import Frame

_RANGES = {"lon": (-180, 360), "lat": (-90, 90), "time": (-limits.TIME, limits.TIME)}
# Spreadsheets count days from 1900: these are the years 1970 to 2100.
_SERIALS = (25_569, 73_051)
# Receivers write 0, a dash or NaN for none, which would make one object of all that have it.
_IDENTITY = re.compile(r"~?(?!0+$)[0-9a-fA-F]{1,16}")
# What a spreadsheet adds to a code that it takes for a number.
_NUMBER_FORMAT = re.compile(r"[.,]0{1,2}$|(?<=\d)[.,'\s](?=\d{3}\b)")


@dataclass(frozen=True)
class CsvStates:
    nodes: dict[str, States]
    frame: Frame
    notices: tuple[str, ...] = ()
    """About how the file was read, not about its tracks."""


def _axes(table: Table, options: TableOptions, frame: object) -> list[str]:
    flat = bool({"x", "y"} & table.places.keys() or options.x_column)
    on_earth = bool({"lon", "lat"} & table.places.keys() or options.lon_column)
    if flat and on_earth:
        if not (frame or options.x_column or options.lon_column):
            raise InputError(
                f"line {table.header_line} has both x and y and lat and lon; "
                "choose with `x_column` or `lon_column`"
            )
        on_earth = bool(options.lon_column) or (not options.x_column and frame == "wgs84")
    first, thirds = (["lon", "lat"], ["height", "z"]) if on_earth else (["x", "y"], ["z"])
    # A lone x is a position on a line, unless y merely went unrecognised.
    all_known = len(table.header) == len({own[0] for own in table.places.values()})
    if all_known and not (on_earth or {"y", "z"} & table.places.keys() or options.y_column):
        return ["x"]
    return first + [role for role in thirds if role in table.places or options.z_column][:1]


def _time_column(table: Table) -> Column:
    if "date" not in table.places:
        return table.column("time")
    date = table.column("date")
    if "time" not in table.places:
        return date
    time = table.column("time")
    if not all(":" in cell[:3] for cell in time.cells):
        return time
    return time._replace(cells=[f"{d} {t}" for d, t in zip(date.cells, time.cells, strict=True)])


def _names(column: Column) -> Sequence[str]:
    for row, cell in enumerate(column.cells):
        if not 0 < len(cell) <= limits.NAME_LENGTH:
            raise column.refusal(row, f"give a name of 1 to {limits.NAME_LENGTH} characters")
    return column.cells


def _rows_by_node(owners: Sequence[str]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, owner in enumerate(owners):
        rows[owner].append(row)
    return rows


def _within(role: str, column: Column, values: list[float]) -> np.ndarray:
    low, high = _RANGES.get(role, (-limits.COORDINATE, limits.COORDINATE))
    array = np.array(values)
    # AIS's word for no latitude is left out later, with a warning.
    no_latitude = (array == 91) & (role == "lat")
    if (wrong := ((array < low) | (array > high)) & ~no_latitude).any():
        unit = " seconds, not milliseconds" if role == "time" else ""
        raise column.refusal(int(wrong.argmax()), f"give {low:g} to {high:g}{unit}")
    return array


def _axis(role: str, column: Column, numbers: Callable[[Column], list[float]]) -> np.ndarray:
    """An empty cell is an unknown height."""
    if role not in ("z", "height") or all(column.cells):
        return _within(role, column, numbers(column))
    given, values = [bool(cell) for cell in column.cells], np.full(len(column.cells), np.nan)
    known = Column(column.name, [*compress(column.cells, given)], [*compress(column.lines, given)])
    values[given] = _within(role, known, numbers(known))
    return values


def _identities(table: Table, own: list[int]) -> tuple[Ints | None, list[Description]]:
    """`States.described` and `States.descriptions` of these rows."""
    columns = {scheme: table.places[scheme][0] for scheme in SCHEMES if scheme in table.places}
    if not columns:
        return None, []
    places: dict[tuple[tuple[str, str], ...], int] = {}
    described = []
    for row in map(table.rows.__getitem__, own):
        cells = (
            (scheme, _NUMBER_FORMAT.sub("", row[at]))
            for scheme, at in columns.items()
            if at < len(row)
        )
        found = tuple((scheme, cell) for scheme, cell in cells if _IDENTITY.fullmatch(cell))
        described.append(places.setdefault(found, len(places)) if found else -1)
    if not places:
        return None, []
    return np.array(described), [Description(dict(identity), {}) for identity in places]


def parse_csv(
    data: bytes,
    node: str | None,
    options: TableOptions,
    frame: object = None,
    most_nodes: int | None = None,
) -> CsvStates:
    """`node` names the rows' node if no column does. `frame` chooses if there are both kinds."""
    table = read_table(as_text(data, options.encoding), options)
    time, axes = _time_column(table), _axes(table, options, frame)
    ids, columns = _names(table.column("track")), [table.column(role) for role in axes]
    found: Frame = "wgs84" if axes[0] == "lon" else "cartesian"
    if "node" in table.places or options.node_column:
        owners = _names(table.column("node"))
    elif node is None:
        raise InputError("is missing; add `?node=NAME`, or a node column", field="node")
    else:
        owners = [check_name(node, "node")] * len(ids)
    check_node_count(len(set(owners)), most_nodes, "check which column names the node")
    if not table.rows:
        return CsvStates({node: NO_STATES} if node else {}, found)
    in_seconds = cells.is_numeric(time.cells[0])
    decimal = options.decimal or cells.decimal_sign(columns + [time] * in_seconds, table.separator)
    numbers = partial(cells.numbers, decimal=decimal, stated=bool(options.decimal))
    seconds = numbers(time) if in_seconds else cells.dates(time, options.date_order)
    times = _within("time", time, seconds)
    steps = np.diff(np.unique(times))
    if (
        len(steps)
        and times.min() > _SERIALS[0]
        and times.max() < _SERIALS[1]
        and np.median(steps) < 0.002
    ):
        raise time.refusal(
            0, "it looks like a spreadsheet's day number; format the column as dates"
        )
    positions = np.column_stack(
        [_axis(role, c, numbers) for role, c in zip(axes, columns, strict=True)]
    )
    nodes = {}
    for name, own in sorted(_rows_by_node(owners).items()):
        names, tracks = numbered([ids[row] for row in own])
        nodes[check_name(name, "node")] = States(
            names, tracks, times[own], positions[own], None, None, *_identities(table, own)
        )
    guessed = not (options.encoding or "".join([*ids, *owners]).isascii() or is_unicode(data))
    notice = "the file is not Unicode, so names were read as Windows-1252; if not, set `encoding`"
    return CsvStates(nodes, found, (notice,) * guessed)

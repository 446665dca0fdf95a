"""Numbers and times as people and spreadsheets write them. A column is read as a whole."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from dateutil import parser

from trackmean.errors import InputError, quoted


class Column(NamedTuple):
    name: str
    cells: Sequence[str]
    lines: Sequence[int]

    def refusal(self, row: int, problem: str) -> InputError:
        held = quoted(self.cells[row]) if self.cells[row] else "nothing"
        return InputError(f"line {self.lines[row]} has {held}; {problem}", field=self.name)


_MINUS_AND_SPACES = str.maketrans("\u2212", "-", " '\u00a0\u202f\u2019")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    sign: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{3}})+)(\{sign}\d*)?([eE][-+]?\d+)?")
    for sign, group in (".,", ",.")
}


def is_numeric(cell: str) -> bool:
    return any(form.fullmatch(cell.translate(_MINUS_AND_SPACES)) for form in _NUMBER.values())


def decimal_sign(columns: Sequence[Column], separator: str) -> str:
    """The first number that can be read only one way decides for the file."""
    doubtful = None
    for column in columns:
        for row, cell in enumerate(column.cells):
            cell = cell.translate(_MINUS_AND_SPACES)
            if len(signs := [sign for sign, form in _NUMBER.items() if form.fullmatch(cell)]) == 1:
                return signs[0]
            if "," in cell and doubtful is None:
                doubtful = column.refusal(row, "is its comma a decimal sign? Set `decimal`")
    if doubtful and separator != ";":
        raise doubtful
    return "," if doubtful else "."


def numbers(column: Column, decimal: str, *, stated: bool) -> list[float]:
    """`stated` says that the user gave the decimal sign."""
    form, group, values = _NUMBER[decimal], ",."[decimal == ","], []
    cells = [cell.translate(_MINUS_AND_SPACES) for cell in column.cells]
    # 1.234 among decimal commas is 1234 only where the column shows that it groups digits.
    groups = stated or any(group in cell and not _THOUSANDS.fullmatch(cell) for cell in cells)
    for row, cell in enumerate(cells):
        if group in cell and not groups:
            raise column.refusal(row, f"other numbers have {decimal!r} for their decimal sign")
        try:
            value = float(cell.replace(group, "").replace(decimal, "."))
        except ValueError:
            value = math.nan
        if not (form.fullmatch(cell) and math.isfinite(value)):
            raise column.refusal(
                row, f"give a finite number, with {decimal!r} for its decimal sign"
            )
        values.append(value)
    return values


_DAY_OR_MONTH = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2\d{2,4}\b")
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def _day_first(column: Column, order: str | None) -> bool:
    if order is not None:
        return order == "dmy"
    doubtful, dotted = None, False
    for row, cell in enumerate(column.cells):
        if found := _DAY_OR_MONTH.match(cell):
            first, second = int(found[1]), int(found[3])
            if max(first, second) > 12:
                return first > 12
            dotted = found[2] == "."
            if first != second and doubtful is None:
                doubtful = column.refusal(row, "is the day or the month first? Set `date_order`")
    if doubtful and not dotted:
        raise doubtful
    return True


def _date(cell: str, day_first: bool) -> datetime:
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        pass
    found = _DAY_OR_MONTH.match(cell)
    # dateutil would quietly swap a day and a month that do not fit.
    if found and int(found[3 if day_first else 1]) > 12:
        raise ValueError
    # It also reads UTC+1 as POSIX does: an hour behind.
    cell = re.sub(r"(UTC|GMT)(?=[-+])", "", cell)
    with warnings.catch_warnings(action="error"):
        one, other = (
            parser.parse(
                cell,
                default=datetime(year, year % 10, year % 10),
                dayfirst=bool(found) and day_first,
            )
            for year in (2001, 2002)
        )
    if one != other:  # Part of the date is missing.
        raise ValueError
    return one


def dates(column: Column, order: str | None) -> list[float]:
    """Unix seconds; dates without an offset are UTC. Bare times of day count from midnight."""
    clocks = [_CLOCK.fullmatch(cell) for cell in column.cells]
    if all(clocks):
        return [
            3600 * int(c[1]) + 60 * int(c[2]) + float(c[3].replace(",", ".")) for c in clocks if c
        ]
    day_first, known = _day_first(column, order), {}
    for row, cell in enumerate(column.cells):
        if cell not in known:
            try:
                date = _date(cell, day_first)
                known[cell] = (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()
            except (ValueError, OverflowError, Warning):
                mend = "give seconds, or a date such as 2026-01-31 12:00:00, alike in every row"
                raise column.refusal(row, mend) from None
    return [known[cell] for cell in column.cells]

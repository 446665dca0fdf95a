"""Dates and times of day, as text."""

import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from trackmean.formats.tables.blocks import Column, Mask, as_mask
from trackmean.formats.tables.units import DAY
from trackmean.formats.tables.zones import AHEAD, with_offsets
from trackmean.reports.states import Floats

_DAY_OR_MONTH = r"^(?P<first>\d{1,2})(?P<mark>[-/.])(?P<second>\d{1,2})[-/.]\d{2,4}(?:\D|$)"
_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]?\d)(?::(?P<second>(?:[0-5]?\d|60)(?:[.,]\d+|:\d{3})?))?"
    r"[\s\x{a0}\x{202f}]*(?:(?P<half>[AaPp])\.?[Mm]\.?)?\s*(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
CLOCK = rf"^(?:(?P<days>\d+) days?,? )?{_CLOCK}$"
MINUTES = r"^(?P<minute>\d{1,4}):(?P<second>[0-5]\d(?:[.,]\d+)?)$"
_NUMERIC_DATE = rf"^(?P<a>\d{{1,4}})[-/.](?P<b>\d\d?)[-/.](?P<c>\d{{1,4}})(?:(?:T|,? +){_CLOCK})?$"
_COMPACT = re.compile(r"(\d{8})[T_ -]?(\d{4}(\d\d([.,]\d+)?)?Z?)")
_MEND = "give seconds, or a date such as 2026-01-31 12:00:00, alike in every row"
_LONGEST = 100


class _Parts:
    """The named groups of a pattern, in every cell of a column."""

    def __init__(self, column: Column, pattern: str) -> None:
        self._found = pc.extract_regex(column.cells, pattern)
        self.matched = as_mask(self._found.is_valid())

    def text(self, name: str) -> Any:
        return pc.struct_field(self._found, name).fill_null("")

    def is_one_of(self, name: str, *texts: str) -> Mask:
        return as_mask(pc.is_in(self.text(name), pa.array(texts)))

    def __getitem__(self, name: str) -> Floats:
        """0 where it is absent."""
        texts = pc.replace_substring(pc.replace_substring(self.text(name), ",", "."), ":", ".")
        texts = pc.utf8_lpad(texts, 1, "0")
        return np.asarray(texts.cast(pa.float64()).to_numpy())

    def clock(self) -> Floats:
        """Seconds since midnight; NaN for `13:00 AM`."""
        hours, twelve = self["hour"], ~self.is_one_of("half", "")
        afternoon = self.is_one_of("half", "p", "P")
        wrong = twelve & ((hours > 23) | ((hours > 12) & ~afternoon))
        hours = np.where(twelve, hours % 12 + 12 * afternoon, hours)
        ahead = (3600 * self["hours"] + 60 * self["minutes"]) * (
            1 - 2 * self.is_one_of("sign", "-")
        )
        return np.where(wrong, np.nan, 3600 * hours + 60 * self["minute"] - ahead + self["second"])


def mend_for(cell: str, otherwise: str) -> str:
    found = re.search(r":\d\d.* ([A-Z]{3,5})\b", cell[:_LONGEST])
    if not found or found[1] in AHEAD:
        return otherwise
    return f"{found[1]} names no single time zone; replace it with its offset, such as -06:00"


def clocks(column: Column) -> Floats:
    """Seconds since midnight; NaN for what is no time of day."""
    parts = _Parts(with_offsets(column.distinct), CLOCK)
    return np.where(parts.matched, parts.clock() + DAY * parts["days"], np.nan)[column.codes]


def minutes_and_seconds(column: Column) -> Floats:
    parts = _Parts(column.distinct, MINUTES)
    return np.where(parts.matched, 60 * parts["minute"] + parts["second"], np.nan)[column.codes]


class Dates:
    """Reads a column as Unix seconds. Dates without an offset are UTC."""

    def __init__(self, order: str | None, ahead: Callable[[], Iterable[Column]]) -> None:
        """The columns `ahead` are looked at only if a day and a month could be either way."""
        self.order, self._ahead = order, ahead

    def read(self, column: Column) -> Floats:
        if (seconds := _iso(column)) is not None:
            return seconds
        distinct = column.distinct
        self._settle(distinct)
        seconds = self._numeric(with_offsets(distinct))
        for row in np.flatnonzero(np.isnan(seconds) & ~distinct.absent()).tolist():
            try:
                date = _date(distinct[row], self.order != "mdy")
                seconds[row] = (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()
            except (ValueError, ArithmeticError, Warning):
                raise distinct.refusal(row, mend_for(distinct[row], _MEND)) from None
        return seconds[column.codes]

    def _settle(self, column: Column) -> None:
        if self.order is not None:
            return
        self.order, doubtful, is_dotted = _order_in(column)
        if self.order is None and doubtful.any():
            orders = (_order_in(later.distinct)[0] for later in self._ahead())
            self.order = next(filter(None, orders), "dmy" if is_dotted else None)
            if self.order is None:
                column.refuse_any(doubtful, "is the day or the month first? Set `date_order`")

    def _numeric(self, column: Column) -> Floats:
        """Those with a year of four digits, first or last. NaN for the rest."""
        parts = _Parts(column, _NUMERIC_DATE)
        a, b, c, clock = parts["a"], parts["b"], parts["c"], parts.clock()
        last = (c, a, b) if self.order == "mdy" else (c, b, a)
        year, month, day = np.where(a > 999, (a, b, c), last).astype(np.int64)
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
        real = (year > 999) & (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
        real &= parts.matched & ((parts["hour"] < 24) | (clock == DAY))
        return np.where(real, dates.astype(np.int64) * DAY + clock, np.nan)


def _iso(column: Column) -> Floats | None:
    for kind in pa.timestamp("ns"), pa.timestamp("ns", "UTC"):
        with suppress(pa.ArrowInvalid):
            column.cells[:1].cast(kind)  # Failing on many cells is slow.
            counts = column.cells.cast(kind).cast(pa.int64()).to_numpy()
            return np.asarray(counts // 1000 / 1e6)
    return None


def _order_in(column: Column) -> tuple[str | None, Mask, bool]:
    """The order that some date shows, the dates that depend on it, and whether they have dots."""
    parts = _Parts(column, _DAY_OR_MONTH)
    first, second = parts["first"], parts["second"]
    telling = np.maximum(first, second) > 12
    order = ("dmy" if first[telling.argmax()] > 12 else "mdy") if telling.any() else None
    return order, first != second, bool(parts.is_one_of("mark", ".").any())


def _date(cell: str, day_first: bool) -> datetime:
    if len(cell) > _LONGEST:
        raise ValueError
    if compact := _COMPACT.fullmatch(cell):
        cell = f"{compact[1]}T{compact[2]}"
    cell = re.sub(r"(\d:\d\d:\d\d):(\d{3})\b", r"\1.\2", cell)
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    found = re.match(_DAY_OR_MONTH, cell)
    # dateutil would quietly swap a day and a month that do not fit.
    if found and int(found["second" if day_first else "first"]) > 12:
        raise ValueError
    # It also reads UTC+1 as POSIX does: an hour behind.
    cell = re.sub(r"(UTC|GMT)(?=[-+])", "", " ".join(cell.split()))
    with warnings.catch_warnings(action="error"):
        one, other = (
            parser.parse(
                cell,
                default=datetime(year, year % 10, year % 10),
                dayfirst=bool(found) and day_first,
                tzinfos=AHEAD,
            )
            for year in (2001, 2002)
        )
    if one != other:  # Part of the date is missing.
        raise ValueError
    return one

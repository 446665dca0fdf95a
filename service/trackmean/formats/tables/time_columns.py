"""Choosing the columns that say when."""

from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow.compute as pc

from trackmean.formats.tables.blocks import Block, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.time_extras import HALF, fraction_column, half_column, zone_column
from trackmean.formats.tables.vocabulary import UNUSUAL

_PARTS = ("year yyyy yr", "month mon", "day dd", "hour hours hh hr", "minute minutes min")
_TWELVE_HOURS = r"(^|[ T])(0?\d|1[0-2]):\d\d(:\d\d([.,:]\d+)?)?$"
_SECOND = "second seconds sec secs ss"
_DAY_OF_YEAR = "doy dayofyear yday yearday julianday jday"
_DAY_NUMBER = "day dd dayno daynum daynumber dayofmonth"
_NANOSECONDS = "nanosec nsec nsecs nanoseconds"


@dataclass(frozen=True)
class TimeColumns:
    time: Heading
    date: Heading | None = None
    parts: list[Heading] = field(default_factory=list)
    """From the year or the hour down to the second, if each has a column."""
    fraction: Heading | None = None
    fix_time: Heading | None = None
    fix_age: Heading | None = None
    half: Heading | None = None
    """AM or PM."""
    zone: Heading | None = None
    counts_days: bool = False
    """The `date` is a day's number."""
    calendar: list[Heading] = field(default_factory=list)
    """The year, and perhaps the month, within which it counts."""

    @property
    def lags(self) -> bool:
        """Whether a row's position may be older than the row."""
        return self.fix_time is not None or self.fix_age is not None

    def column(self, block: Block) -> Column:
        column = self._clock(block)
        if self.half is None:
            return column
        halves = block[self.half]
        is_open = column.matches(_TWELVE_HOURS) & halves.matches(HALF)
        both = pc.binary_join_element_wise(column.cells, halves.cells, " ")
        return replace(column, cells=pc.if_else(is_open, both, column.cells))

    def _clock(self, block: Block) -> Column:
        if not self.parts:
            return block[self.time]
        cells = [pc.utf8_lpad(block[part].cells, 2, "0") for part in self.parts]
        text = pc.binary_join_element_wise(*cells[-3:], ":")
        if len(cells) > 3:
            text = pc.binary_join_element_wise(
                pc.binary_join_element_wise(*cells[:3], "-"), text, " "
            )
        return replace(block[self.time], cells=text)


def _called(columns: Columns, names: str) -> Heading | None:
    return next((each for each in columns.headings if each.plain in names.split()), None)


def _with_day_number(columns: Columns, chosen: TimeColumns, sample: Block) -> TimeColumns:
    def numbered(names: str) -> Heading | None:
        heading = _called(columns, names)
        if heading is None or heading is chosen.time:
            return None
        given = sample[heading].present()
        return heading if len(given) and given.matches(r"^\d{1,4}(\.\d+)?$").all() else None

    if len(chosen.parts) > 3 or (chosen.date and chosen.date is not numbered(_DAY_NUMBER)):
        return chosen
    year, month, day = numbered(_PARTS[0]), numbered(_PARTS[1]), numbered(_DAY_NUMBER)
    if year and month and day:
        return replace(chosen, date=day, counts_days=True, calendar=[year, month])
    if of_year := numbered(_DAY_OF_YEAR):
        return replace(chosen, date=of_year, counts_days=True, calendar=[year] if year else [])
    # Without its year, a month is of no known length.
    if day is None or _called(columns, _PARTS[1]):
        return replace(chosen, date=None)
    return replace(chosen, date=day, counts_days=True)


def choose_time_columns(columns: Columns, sample: Block) -> TimeColumns:
    chosen, headings = _with_day_number(columns, _main(columns, sample), sample), columns.headings
    half = half_column(headings, chosen.time, sample)
    if half is not None:
        # Beside a clock of 24 hours it is a label, perhaps of a shift.
        times = chosen.column(sample).present()
        half = half if times.matches(_TWELVE_HOURS).all() else None
    return replace(
        chosen,
        half=half,
        fraction=chosen.fraction or fraction_column(headings, chosen.time, sample),
        zone=zone_column(headings, chosen.time, sample),
    )


def _main(columns: Columns, sample: Block) -> TimeColumns:
    called = partial(_called, columns)
    found, date, second = columns.best("time"), columns.optional("date"), called(_SECOND)
    if second and second in found:
        fraction = fraction_column(columns.headings, second, sample)
        found = [each for each in found if each is not fraction]
    parts = [*map(called, _PARTS), second]
    if second and all(parts[3:]) and set(found) <= set(parts) and not columns.is_chosen("time"):
        whole = all(parts)
        own = [part for part in parts[0 if whole else 3 :] if part]
        return TimeColumns(second, None if whole or date in parts else date, own)
    if (
        date is not None
        and date.plain == "day"
        and not sample[date].matches(r"\d[-/.]\d|\d{8}").any()
    ):
        date = None
    is_usual = bool(found) and columns.rank("time", found[0]) < UNUSUAL
    if not (is_usual or columns.is_chosen("time")):
        found = found or columns.best("frame")
        has_times = (
            date is not None and sample[date].matches(r":.*[1-9]|[1-9]\d?:|\d{9}|^\d{5}\.\d").any()
        )
        found = [date] if date and (has_times or not found) else found
    if len(found) > 1 and columns.rank("time", found[0]) >= UNUSUAL:
        found = [each for each in found if each not in columns.known_as("fix_time")] or found
    if len(found) != 1:
        raise columns.question("time", found)
    time = found[0]
    date = None if date is time else date
    if columns.is_chosen("time"):
        return TimeColumns(time, date)
    fix_time = columns.optional("fix_time")
    return TimeColumns(
        time,
        date,
        fraction=called(_NANOSECONDS) if time is second else None,
        fix_time=None if fix_time is time else fix_time,
        fix_age=columns.optional("fix_age"),
    )

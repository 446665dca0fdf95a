"""The day of each row, where it has columns of its own beside the time."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from trackmean.formats.tables.blocks import Block, Column
from trackmean.formats.tables.dates import Dates
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.time_columns import TimeColumns
from trackmean.formats.tables.time_units import UNIX_DAY
from trackmean.formats.tables.units import DAY
from trackmean.reports.states import Floats

DDMMYY = r"^([0-2]?\d|3[01])(0[1-9]|1[0-2])\d\d$"


def _counted(chosen: TimeColumns, block: Block, column: Column, numbers: Numbers) -> Floats:
    """Day 1 is the first of its month or year. Without a year, it starts at 0 s."""
    days = np.floor(numbers.required(column))
    if not chosen.calendar:
        return (days - 1) * DAY
    year, *month = (block[each] for each in chosen.calendar)
    years = numbers.required(year)
    year.refuse_any((years < 0) | (years > 9999), "give a year")
    years = np.where(years < 100, years + np.where(years < 70, 2000, 1900), years)
    months = 12 * (years - 1970)
    for own in month:
        values = numbers.required(own)
        own.refuse_any((values < 1) | (values > 12), "give 1 to 12")
        months += values - 1
    first = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]")
    start, end = (
        each.astype("datetime64[D]").astype(np.int64)
        for each in (first, first + (1 if month else 12))
    )
    wrong = ((days < 1) | (days > end - start)) & ~np.isnan(months)
    column.refuse_any(wrong, f"give a day of that {'month' if month else 'year'}, from 1")
    return np.where(np.isnan(months), np.nan, (start + days - 1) * DAY)


def read_days(
    chosen: TimeColumns, block: Block, dates: Dates, numbers: Numbers, *, is_nmea: bool
) -> Floats:
    """The start of each row's day, in seconds."""
    assert chosen.date is not None
    column = block[chosen.date]
    if chosen.counts_days:
        return _counted(chosen, block, column, numbers)
    given = column.present()
    if given.matches(r"^\d{5}$").all() and not is_nmea:
        return (numbers.required(column) - UNIX_DAY) * DAY
    cells = column.cells
    if given.matches(r"^\d{5,6}$").all():
        if "yymmdd" in chosen.date.plain:
            cells = pc.replace_substring_regex(cells, r"^(\d\d)(\d\d)(\d\d)$", r"20\1-\2-\3")
        elif dates.order is None:
            raise column.refusal(0, "is the day or the month first? Set `date_order`")
        else:
            cells = pc.replace_substring_regex(cells, r"^(\d\d?)(\d\d)(\d\d)$", r"\1/\2/\3")
    # A spreadsheet gives a date the time 00:00, and some exports give it the whole time again.
    cells = pc.replace_substring_regex(cells, r"[T ]\d\d?:\d\d.*", "")
    return dates.read(replace(column, cells=cells))

"""Choosing the columns that say when."""

from dataclasses import dataclass, field, replace

import pyarrow.compute as pc

from trackmean.formats.tables.blocks import Block, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.vocabulary import UNUSUAL

_PARTS = ("year yyyy yr", "month mon", "day dd", "hour hours hh hr", "minute minutes min")
_SECOND = "second seconds sec secs ss"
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

    @property
    def lags(self) -> bool:
        """Whether a row's position may be older than the row."""
        return self.fix_time is not None or self.fix_age is not None

    def column(self, block: Block) -> Column:
        if not self.parts:
            return block[self.time]
        cells = [pc.utf8_lpad(block[part].cells, 2, "0") for part in self.parts]
        text = pc.binary_join_element_wise(*cells[-3:], ":")
        if len(cells) > 3:
            text = pc.binary_join_element_wise(
                pc.binary_join_element_wise(*cells[:3], "-"), text, " "
            )
        return replace(block[self.time], cells=text)


def choose_time_columns(columns: Columns, sample: Block) -> TimeColumns:
    def called(names: str) -> Heading | None:
        return next((each for each in columns.headings if each.plain in names.split()), None)

    found, date, second = columns.best("time"), columns.optional("date"), called(_SECOND)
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

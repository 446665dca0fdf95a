"""The columns that say when, as seconds."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from trackmean import limits
from trackmean.errors import InputError, quoted
from trackmean.formats.tables import dates, time_units, zones
from trackmean.formats.tables.blocks import Block, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.days import DDMMYY, read_days
from trackmean.formats.tables.dialects import Dialect
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.numbers import Numbers, is_numeric
from trackmean.formats.tables.steps import Sample
from trackmean.formats.tables.time_cells import TimeCells
from trackmean.formats.tables.time_columns import TimeColumns
from trackmean.formats.tables.time_extras import fraction_unit, unused_extras
from trackmean.formats.tables.units import DAY, SECONDS, UNITS
from trackmean.reports.states import Floats

_COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-5]\d([.,]\d+)?)?)?$"
_OF_DAY = re.compile(r"timeofday|tod|sod|sec(ond)?s?(ofday|sincemidnight)")
_DATE_FORMAT = re.compile(r"(yy|dd|mm).*(yy|dd).*")
_CLOCKS = ("time of day", "hh:mm", "hhmmss", "clock")
_TO_THE_SECOND = ("s", "clock", "date", "time of day", "duration", "hhmmss", "mm:ss")
_WORDS = {"s": "seconds", "clock": "s since midnight", "spreadsheet": "spreadsheet days"}
_OPTIONS = ("hhmmss", "hh:mm", "mm:ss", "spreadsheet", *SECONDS)


class Times:
    def __init__(
        self,
        columns: Columns,
        chosen: TimeColumns,
        dialect: Dialect,
        numbers: Numbers,
        ahead: Callable[[], Iterable[Block]],
    ) -> None:
        self._columns, self._chosen, self._numbers = columns, chosen, numbers
        self._options, self._heading, self._date = columns.options, chosen.time, chosen.date
        spelt = "".join(each.unit for each in (chosen.time, chosen.date) if each)
        order = (
            "dmy" if "ddmm" in spelt else "mdy" if "mmddyy" in spelt.replace("yymm", "") else None
        )
        self._dates = dates.Dates(
            self._options.date_order or order or dialect.date_order,
            lambda: (
                block[self._date] if self._date else chosen.column(block) for block in ahead()
            ),
        )
        self.unit, self.notices = "s", list[str]()
        self._is_by_size, self._decimals, self._is_nmea = False, 0, False
        self._fraction, self._zone, self._ahead = chosen.fraction, chosen.zone, ahead

    @property
    def period(self) -> float | None:
        """After how many seconds the times start again, if they are those of a clock."""
        if self._date is not None:
            return None
        return DAY if self._is_of_day else 3600.0 if self.unit == "mm:ss" else None

    @property
    def _is_of_day(self) -> bool:
        is_named = self.unit in SECONDS and _OF_DAY.fullmatch("".join(self._heading.words))
        return self.unit in _CLOCKS or bool(is_named)

    @property
    def date_order(self) -> str | None:
        return self._dates.order

    def settle(self, block: Block, sample: Sample, *, is_whole: bool) -> None:
        """Find the unit. The sample's times need only be in the order of its rows."""
        whole = self._chosen.column(block)
        rows = np.flatnonzero(~whole.absent())
        column = whole.select(rows)
        if not len(column):
            self.unit, self._date = self._stated() or "s", None
        elif not is_numeric(column[0]):
            self.unit = self._of_text(column)
        elif self._is_compact_date(column):
            self.unit = "date"
        else:
            values = self._numbers.required(column)
            own = Sample(sample.tracks[rows], values, sample.positions[rows], sample.on_earth)
            self.unit, self._decimals = (
                self._of_numbers(column, own),
                time_units.decimals_of(column),
            )
            self._settle_date(block.where(~whole.absent()), values)
        if self.unit in ("date", "mm:ss"):
            self._date = None
        if self._date is not None and self._chosen.counts_days:
            self._settle_day_numbers(self._date, is_whole=is_whole)
        self._fraction = self._fraction if self.unit in _TO_THE_SECOND else None
        self._zone = self._zone if self._is_dated else None

    @property
    def _is_dated(self) -> bool:
        return self._date is not None or self.unit in ("date", "spreadsheet")

    def _settle_day_numbers(self, heading: Heading, *, is_whole: bool) -> None:
        if self.unit == "duration":
            self._date = None
        elif is_whole and not self._chosen.calendar:
            own = (self._numbers.optional(block[heading].distinct) for block in self._ahead())
            days = sorted({day for some in own for day in some[~np.isnan(some)].tolist()})
            if len(days) < 2:  # Then it is a label.
                self._date = None
            elif days[0] == 1 and any(later - day > 20 for day, later in pairwise(days)):
                self.notices.append(
                    f"{quoted(heading.text)} is read as a count of days; if it starts again with "
                    "a month or a year, give dates"
                )

    def _stated(self) -> str | None:
        name = "".join(self._heading.words)
        if self._options.frame_rate or self._options.time_unit:
            return "frames" if self._options.frame_rate else self._options.time_unit
        unit = self._heading.unit_of("time") or UNITS["time"].get(name)
        if _OF_DAY.fullmatch(name) and unit in (None, "s"):
            return "clock"
        return unit or ("frames" if self._heading in self._columns.known_as("frame") else None)

    def _is_compact_date(self, column: Column) -> bool:
        is_date = self._heading in self._columns.known_as("date") or "yy" in self._heading.unit
        is_long = len(column[0]) > 8
        return (
            (is_date or is_long)
            and not self._stated()
            and column.matches(_COMPACT_DATE).all().item()
        )

    def _of_text(self, column: Column) -> str:
        first = column.select(np.zeros(1, np.int64))
        if not first.matches(dates.MINUTES)[0] or column.matches(r":.*:").any():
            if zones.with_offsets(first).matches(dates.CLOCK)[0] or (
                self._date and ":" in column[0][:3]
            ):
                return "duration" if column.matches(" day").any() else "time of day"
            unit = self._heading.unit
            is_known = self._heading.unit_of("time") or _DATE_FORMAT.fullmatch(unit)
            ahead = zones.in_heading(self._heading)
            # Many write CET all the year round, so a zone's name is still told of.
            if unit and not (is_known or self._zone) and (ahead is None or unit.isalpha()):
                zone = f"UTC{ahead / 3600:+g}" if ahead else "UTC"
                where = f"in {quoted(self._heading.text)}"
                self.notices.append(f"{where}, dates without an offset are read as {zone}")
            return "date"
        if (stated := self._stated()) in ("hh:mm", "mm:ss"):
            return str(stated)
        if column.matches(r"[.,]|^(2[5-9]|[3-9]\d|\d{3,}):").any():
            return "mm:ss"
        if self._date is None and not _OF_DAY.fullmatch(self._heading.plain):
            raise column.refusal(0, "is it hours or minutes? Set `time_unit` to hh:mm or mm:ss")
        return "hh:mm"

    def _of_numbers(self, column: Column, sample: Sample) -> str:
        heading, values = self._heading, sample.times
        in_days = time_units.UNIX_DAY < values.min() <= values.max() < time_units.LAST_DAY
        stated = self._stated()
        if stated == "frames" and not (self._options.frame_rate or self._options.time_column):
            self.notices.append(
                f"{quoted(heading.text)} counts frames, which are taken to be a second apart; "
                "set `frame_rate`"
            )
        is_date = heading in self._columns.known_as("date") and not stated
        if in_days and (is_date or (stated == "d" and not self._options.time_unit)):
            return "spreadsheet"
        if stated:
            return stated
        if heading.unit and not (self._options.time_column or heading.unit_of("angle")):
            raise self._columns.unknown_unit(heading, "time_unit")
        is_of_day = self._date is not None or bool(re.search("utc|gmt|clock", heading.text.lower()))
        unit, rival = time_units.guess_unit(column, values, sample.steps(), is_of_day=is_of_day)
        self._is_by_size = unit in time_units.EPOCHS
        if rival:
            self.notices.append(
                f"{quoted(heading.text)} is read as {_WORDS.get(unit, unit)}; if that is wrong, "
                f"set `time_unit={rival}`"
            )
        return unit

    def _settle_date(self, block: Block, values: Floats) -> None:
        """Beside a count of seconds, a date is mostly a mere label."""
        if self._date is None:
            return
        if self.unit == "hhmmss" and self._dates.order in (None, "dmy"):
            has_signs = self._columns.known_as("lat_side") or "utc" in self._heading.text.lower()
            self._is_nmea = bool(has_signs and block[self._date].present().matches(DDMMYY).all())
            self._dates.order = "dmy" if self._is_nmea else self._dates.order
        try:
            days = self._days(block)
        except InputError:
            if self.unit in _CLOCKS and not block[self._date].matches(r"^\d{1,6}$").all():
                raise
            days = np.full(len(block), np.nan)
        if np.isnan(days).all():
            self._date = None
        elif self.unit == "s" and values.max() < 1 and block[self._date].matches(r"^\d{5}$").all():
            self.unit = "d"
        elif not self._is_of_day and self.unit != "d":
            later = days > np.nanmin(days)
            restarts = later.any() and values[later].min() <= values[~later].max()
            if not (restarts and values.max() * SECONDS.get(self.unit, np.inf) <= DAY):
                self._date = None
            elif self.unit == "s":
                self.unit = "clock"

    def describe(self, block: Block, period: float | None) -> None:
        """Put the columns in the reading. `period` is that of a clock that was seen to turn."""
        unit = "clock" if period and self.unit == "s" else self.unit
        if unit in (*_OPTIONS, "clock") and not self._stated():
            self._columns.settled["time_unit"] = unit
        words = unit if unit == "s" else _WORDS.get(unit, unit)
        if unit == "frames":
            words = f"frames, {self._options.frame_rate or 1:g} a second"
        for heading in self._chosen.parts or [self._heading]:
            self._columns.use(heading, "time", words)
        if self._fraction is not None:
            self._columns.use(self._fraction, "time", fraction_unit(self._fraction) or "")
        chosen = self._chosen
        for extra, role in (
            *((each, "date") for each in (*chosen.calendar, self._date) if self._date),
            (chosen.half, "AM or PM"),
            (self._zone, "time zone"),
            (chosen.fix_time, "time of the position"),
            (chosen.fix_age, "age of the position"),
        ):
            if extra is not None:
                self._columns.use(extra, role)
        is_clock = self.period is not None or self._heading.plain in ("tow", "gpstow")
        self.notices += unused_extras(
            self._columns, self._heading, chosen.column(block), block, is_clock=is_clock
        )

    def read(self, block: Block) -> Floats:
        """NaN where not available. A clock's times all lie in the first day."""
        column = self._chosen.column(block)
        seconds = self._with_date(block, column) if self._date else self._alone(column)
        if self._fraction is not None:
            parts = np.nan_to_num(self._numbers.optional(block[self._fraction]))
            size = round(1 / SECONDS[fraction_unit(self._fraction) or "ns"])
            block[self._fraction].refuse_any(parts > size, "give a part of one second")
            seconds = seconds + parts / size
        ahead: Floats | float | None = zones.in_heading(self._heading) if self._is_dated else None
        if self._zone is not None:
            ahead = zones.ahead_in(block[self._zone], self._zone.unit_of("time"), seconds)
        if ahead is not None:
            seconds = seconds - ahead * column.matches(zones.WITHOUT_OFFSET)
        mend = f"give {-limits.TIME:g} to {limits.TIME:g} seconds"
        column.refuse_any(
            np.abs(seconds) > limits.TIME, f"{mend}; for milliseconds, set `time_unit`"
        )
        return seconds

    def of_positions(self, block: Block, times: Floats) -> Floats:
        """When each position was measured, for feeds that list the last one again and again."""
        if self._chosen.fix_age is not None:
            ages = self._numbers.optional(block[self._chosen.fix_age])
            return np.where((ages >= 0) & (ages < DAY), (times - ages).round(3), times)
        if self._chosen.fix_time is None:
            return times
        column = block[self._chosen.fix_time]
        own = self._numbers.optional(column)
        if np.isnan(own).all():
            try:
                own = dates.Dates(self.date_order, list).read(column)
            except InputError:
                return times
        return np.where(np.abs(own - times) < DAY, own, times)

    def _days(self, block: Block) -> Floats:
        return read_days(self._chosen, block, self._dates, self._numbers, is_nmea=self._is_nmea)

    def _with_date(self, block: Block, column: Column) -> Floats:
        assert self._date is not None
        is_text = self.unit == "time of day" and not self._chosen.counts_days
        if is_text and (np.isnan(dates.clocks(column)) & ~column.absent()).any():
            both = pc.binary_join_element_wise(block[self._date].cells, column.cells, " ")
            return self._dates.read(replace(column, cells=both))
        return self._days(block) + self._alone(column)

    def _alone(self, column: Column) -> Floats:
        if self.unit == "date":
            return self._dates.read(column)
        cells = TimeCells(self.unit, self._options, self._numbers, self._decimals, self._is_by_size)
        return cells.read(column)

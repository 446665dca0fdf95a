"""One column of times, whose unit is settled, as seconds."""

from dataclasses import dataclass

import numpy as np

from trackmean.formats.tables import dates, time_units
from trackmean.formats.tables.blocks import Column
from trackmean.formats.tables.numbers import Numbers, placeholders
from trackmean.formats.tables.options import TableOptions
from trackmean.formats.tables.units import SECONDS
from trackmean.reports.states import Floats


@dataclass(frozen=True)
class TimeCells:
    unit: str
    options: TableOptions
    numbers: Numbers
    decimals: int
    is_by_size: bool
    """The unit was told from the size of the numbers."""

    def read(self, column: Column) -> Floats:
        is_text = self.unit in ("time of day", "duration") or (
            ":" in self.unit and column.matches(":").any()
        )
        if is_text:
            read = dates.minutes_and_seconds if self.unit == "mm:ss" else dates.clocks
            seconds = read(column)
            mend = "give seconds, or a date or a time such as 12:00:00, alike in every row"
            if (wrong := np.isnan(seconds) & ~column.absent()).any():
                column.refuse_any(wrong, dates.mend_for(column[int(wrong.argmax())], mend))
            return seconds
        values = self.numbers.required(column)
        values[placeholders(values, alone_too=False)] = np.nan
        seconds = self._counted(values)
        mend = f"other rows are in {self.unit}; give all alike, or set `time_unit`"
        column.refuse_any(np.isnan(seconds) & ~np.isnan(values), mend)
        return seconds

    def _counted(self, values: Floats) -> Floats:
        """NaN for a number that cannot be in this unit."""
        unit = self.unit
        if unit == "frames":
            return values / (self.options.frame_rate or 1)
        if unit in ("hhmmss", "hh:mm", "mm:ss"):
            return time_units.from_hhmmss(values * (100 if unit == "hh:mm" else 1))
        if unit == "spreadsheet":
            seconds = time_units.from_day_numbers(values, max(self.decimals, 5))
            is_near = (values > time_units.UNIX_DAY) & (values < time_units.LAST_DAY)
            return np.where(is_near | bool(self.options.time_unit), seconds, np.nan)
        if (size := SECONDS.get(unit, 1.0)) >= 1:
            return values if size == 1 else (values * size).round(6 if size == 60 else 3)
        # Dividing by a whole number keeps whole seconds whole.
        seconds = np.where(np.abs(values) > 2**53, (values / 1000).round() * 1000, values)
        seconds = seconds / 1000 / round(1e-3 / size)
        return np.where(self.is_by_size & (np.abs(seconds) < 1e7), np.nan, seconds)

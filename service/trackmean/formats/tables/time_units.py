"""What a column of plain numbers counts, going by the numbers themselves."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from trackmean import limits
from trackmean.formats.tables.blocks import Column, Mask
from trackmean.formats.tables.steps import Steps
from trackmean.formats.tables.units import DAY
from trackmean.reports.states import Floats

EPOCHS = {"ns": limits.TIME * 1e6, "us": limits.TIME * 1e3, "ms": limits.TIME}
"""From what size on a number is Unix time in each unit."""
# Spreadsheets count days from 1900: these are the years 1970 to 2100.
UNIX_DAY, LAST_DAY = 25_569, 73_051

_CAMERA_RATES = (30, 32, 60, 64, 90, 120, 128)
# One step of these is also a round number of minutes, as a share of a day.
_DOUBTFUL_RATES = (24, 48, 240)
# Metres a second that suit a recording at dozens of scans a second, and that suit none.
_SLOW, _FASTEST = (0.01, 30.0), 1500.0
# So many counts of seconds do not all look like hhmmss by chance.
_MANY = 15
_EITHER = "is it seconds, or a spreadsheet's day number? Set `time_unit` to s or spreadsheet"


class Guess(NamedTuple):
    unit: str
    rival: str | None = None
    """Another unit that these rows do not rule out."""


def decimals_of(column: Column) -> int:
    fractions = pc.struct_field(pc.extract_regex(column.cells, r"[.,](?P<digits>\d*)"), "digits")
    return int(pc.max(pc.binary_length(fractions)).as_py() or 0)


def from_day_numbers(days: Floats, decimals: int) -> Floats:
    """Unix seconds, whole wherever the digits given allow it."""
    seconds = (days - UNIX_DAY) * DAY
    return np.where(_is_on_seconds(days, decimals), seconds.round(), seconds.round(3))


def _is_on_seconds(days: Floats, decimals: int) -> Mask:
    seconds = days % 1 * DAY
    return np.asarray(np.abs(seconds - seconds.round()) <= 0.51 * DAY / 10 ** min(decimals, 9))


def from_hhmmss(values: Floats) -> Floats:
    """NaN for what cannot be one."""
    hours, minutes, seconds = values // 10_000, values // 100 % 100, (values % 100).round(6)
    real = (values >= 0) & (values <= 240_000) & (minutes < 60) & (seconds < 60)
    return np.where(real, 3600 * hours + 60 * minutes + seconds, np.nan)


def guess_unit(column: Column, values: Floats, steps: Steps, *, is_of_day: bool) -> Guess:
    """`is_of_day` says that the table suggests a time of day, as by having a date beside it."""
    size = np.median(np.abs(values))
    if unit := next((unit for unit, least in EPOCHS.items() if size >= least), None):
        return Guess(unit)
    if values.min() > UNIX_DAY and values.max() < LAST_DAY and (values % 1).any():
        guess = _days_or_seconds(column, values, steps)
        if guess != Guess("s"):
            return guess
    return _clock_or_seconds(column, values, is_of_day=is_of_day)


def _days_or_seconds(column: Column, values: Floats, steps: Steps) -> Guess:
    decimals, intervals = decimals_of(column), np.abs(steps.of(values))
    is_short = np.allclose(values, values.round(3), rtol=0, atol=1e-9)
    is_whole = decimals >= 6 and bool(_is_on_seconds(values, decimals).all())
    if not intervals.any():
        if decimals < 8 or not is_whole:
            return Guess("s", None if is_short else "spreadsheet")
        if np.allclose(values * 600, (values * 600).round(), rtol=0, atol=1e-5):
            raise column.refusal(0, _EITHER)
        return Guess("spreadsheet")
    moved = intervals > 0
    step = float(np.median(intervals[moved]))
    if is_short and step > 0.0015:
        return Guess("s")
    if step > 0.05 or np.isclose(1 / step, _CAMERA_RATES, rtol=0.002).any():
        return Guess("s", "spreadsheet" if is_whole and 0.05 < step < 0.3 else None)
    is_doubtful = is_short or np.isclose(1 / step, _DOUBTFUL_RATES, rtol=0.002).any()
    if step < 0.0005 or (not is_doubtful and (is_whole or step < 0.002)):
        return Guess("spreadsheet")
    speed = np.median(steps.lengths[moved] / intervals[moved])
    if not is_doubtful and step >= 0.008:
        return Guess("s", "spreadsheet" if speed > _FASTEST else None)
    if speed > _FASTEST:
        return Guess("spreadsheet", "s")
    if _SLOW[0] < speed < _SLOW[1] and step >= 0.002:
        return Guess("s", "spreadsheet" if is_whole else None)
    raise column.refusal(0, _EITHER)


def _clock_or_seconds(column: Column, values: Floats, *, is_of_day: bool) -> Guess:
    distinct = np.unique(values)
    if np.isnan(seconds := from_hhmmss(distinct)).any():
        return Guess("s")
    is_six_wide = column.matches(r"^\d{6}([.,]|$)").all()
    if (is_six_wide and (is_of_day or distinct[0] < 100_000)) or (is_of_day and distinct[-1] > DAY):
        return Guess("hhmmss")
    if distinct[-1] < 10_000:
        return Guess("s")
    # Counted as seconds, a clock would pause at the end of every minute, or of every hour.
    intervals = np.diff(seconds)
    intervals[intervals > DAY - 3600] -= DAY
    for digits in 100, 10_000:
        turns = np.diff(distinct // digits) > 0
        if turns.any() and not turns.all():
            usual, is_many = np.median(intervals[~turns]), len(distinct) >= _MANY
            across = np.median(np.abs(intervals[turns]))
            is_even = across <= 1.5 * usual if is_many else np.isclose(across, usual, rtol=0.05)
            if is_even and np.median(np.diff(distinct)[turns]) > 1.5 * usual:
                return Guess("hhmmss", None if is_many else "s")
            break
    return Guess("s", "hhmmss" if is_six_wide else None)

"""What can be said about a table, alike as flags and as query parameters."""

import re
from dataclasses import dataclass, fields
from typing import Literal

from trackmean.errors import InputError, quoted
from trackmean.settings import Named, check_number, choices_of, setting

NONE = "none"
"""In place of a column's name: no column has this role."""

TimeUnit = Literal[
    "ns", "us", "ms", "s", "min", "h", "d", "spreadsheet", "clock", "hhmmss", "hh:mm", "mm:ss"
]
LengthUnit = Literal["m", "km", "cm", "mm", "in", "ft", "kft", "yd", "mi", "NM", "FL"]
SpeedUnit = Literal["m/s", "kn", "km/h", "mph", "ft/s", "ft/min", "km/s", "cm/s", "mm/s"]
AngleUnit = Literal["deg", "rad", "e7", "ddmm", "semicircles"]


@dataclass(frozen=True, kw_only=True)
class TableOptions(Named):
    time_column: str | None = setting(None, "The column of times, dates or frame numbers.")
    track_column: str | None = setting(None, "The column of track ids; none for a single track.")
    node_column: str | None = setting(None, "The column of node names, or none.")
    x_column: str | None = setting(None, "The column of x.")
    y_column: str | None = setting(None, "The column of y.")
    z_column: str | None = setting(None, "The column of z or of the height, or none.")
    lon_column: str | None = setting(None, "The column of longitudes.")
    lat_column: str | None = setting(None, "The column of latitudes.")
    speed_column: str | None = setting(None, "The column of speeds; none for no velocities.")
    course_column: str | None = setting(None, "The column of courses, clockwise from north.")
    class_column: str | None = setting(None, "The column of classes, or none.")
    ids_per: str | None = setting(None, "The column within which ids are counted, or none.")
    time_unit: TimeUnit | None = setting(None, "Of the times. clock is seconds since midnight.")
    frame_rate: float | None = setting(None, "Frames a second, if the times are frame numbers.")
    day_start: str | None = setting(None, "As hh:mm. Earlier times of day are of the next day.")
    length_unit: LengthUnit | None = setting(None, "Of x, y and z.")
    height_unit: LengthUnit | None = setting(None, "Of z or the height.")
    speed_unit: SpeedUnit | None = setting(None, "Of the speed, or of vx and vy.")
    angle_unit: AngleUnit | None = setting(None, "Of latitudes and longitudes.")
    date_order: Literal["dmy", "mdy"] | None = setting(None, "For dates such as 01/02/2026.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal sign.")
    encoding: str | None = setting(None, "Default: Unicode, else Windows-1252.")
    sheet: str | None = setting(None, "Of a workbook. Default: the first that holds a table.")

    def __post_init__(self) -> None:
        for option in fields(self):
            allowed, value = choices_of(option.type), getattr(self, option.name)
            if allowed and value is not None:
                spelt = {choice.casefold(): choice for choice in allowed}.get(str(value).casefold())
                if spelt is None:
                    mend = f"give {' or '.join(allowed)}"
                    raise InputError(f"is {quoted(value)}; {mend}", field=option.name)
                object.__setattr__(self, option.name, spelt)
        if self.day_start and not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", self.day_start):
            problem = f"is {quoted(self.day_start)}; give a time of day such as 18:00"
            raise InputError(problem, field="day_start")
        if self.frame_rate is not None:
            rate: object = self.frame_rate
            if isinstance(rate, str) and re.fullmatch(r"\d+(\.\d*)?", rate, re.ASCII):
                rate = float(rate)
            object.__setattr__(self, "frame_rate", check_number("frame_rate", rate, 1e-6, 1e6))


_MENTION = re.compile(rf"`({'|'.join(each.name for each in fields(TableOptions))})(=[^`]*)?`")


def as_flags(message: str) -> str:
    """With the options that it names spelt as on the command line."""
    return _MENTION.sub(lambda it: f"`--{it[1].replace('_', '-')}{it[2] or ''}`", message)

"""The values in a sentence's fields. Each may be empty, or filled with spaces."""

from datetime import UTC, datetime

from trackmean_client.feeds.geodesy import KNOT

SPEED_UNITS = {b"N": KNOT, b"K": 1000 / 3600, b"S": 1609.344 / 3600}
"""In metres a second. An hour at that speed is the unit of distance with the same letter."""


def number(field: bytes, most: float) -> float | None:
    """None unless it is from 0 to `most`, since equipment says "unknown" with 999.9 too."""
    try:
        value = float(field)
    except ValueError:
        return None
    return value if 0 <= value <= most else None


def signed(field: bytes, side: bytes) -> float | None:
    """Degrees of magnetic variation or deviation, with east positive."""
    value = number(field, 180)
    return None if value is None else {b"E": value, b"W": -value}.get(side.strip())


def _degrees(field: bytes, side: bytes, sides: tuple[bytes, bytes], most: float) -> float:
    whole, minutes = divmod(float(field), 100)
    value = round(whole + minutes / 60, 8)
    # Some equipment rounds the minutes up to 60.
    if not (0 <= value <= most and minutes <= 60):
        raise ValueError(field)
    return -value if sides.index(side.strip().upper()) else value


def place(fields: list[bytes], first: int) -> tuple[float, float] | None:
    """Longitude and latitude, from `ddmm.mm,N,dddmm.mm,E`. Zero for both stands for no fix."""
    try:
        latitude = _degrees(fields[first], fields[first + 1], (b"N", b"S"), 90)
        longitude = _degrees(fields[first + 2], fields[first + 3], (b"E", b"W"), 180)
    except ValueError:
        return None
    return (longitude, latitude) if longitude or latitude else None


def time_of_day(field: bytes) -> float | None:
    """Seconds, from `hhmmss.ss`."""
    if len(field) < 6 or (value := number(field, 235_961)) is None:
        return None
    hours, minutes, seconds = value // 10_000, value // 100 % 100, value % 100
    return hours * 3600 + minutes * 60 + seconds if minutes < 60 and seconds < 61 else None


def midnight(year: int, month: int, day: int) -> float | None:
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp() if 1970 <= year < 2100 else None
    except (ValueError, OverflowError):
        return None

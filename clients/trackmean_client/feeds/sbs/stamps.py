"""A line's date and time, which name no zone."""

import re
from argparse import ArgumentTypeError
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)
_MINUTE = re.compile(rb" *(\d{4})[/.-](\d\d?)[/.-](\d\d?) *, *(\d\d?):(\d\d)")


def zone_named(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z"):
        return UTC
    if found := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        mend = "give a name such as Europe/Madrid, or an offset such as UTC-05:00"
        raise ArgumentTypeError(f"this machine knows no zone {name!r}; {mend}") from None


def stamp_of(date: bytes, time: bytes) -> float:
    """In Unix seconds, as if it were UTC. Raises ValueError."""
    minute, _, second = time.rpartition(b":")
    if not 0 <= (seconds := float(second)) < 61:
        raise ValueError("not a second of a minute")
    return _start_of(date, minute) + seconds


@lru_cache(16)
def _start_of(date: bytes, minute: bytes) -> float:
    if not (found := _MINUTE.fullmatch(date + b"," + minute)):
        raise ValueError("not a date and a time")
    year, month, day, hours, minutes = map(int, found.groups())
    if not 1969 <= year < 2200:
        raise ValueError("not a year of any receiver")
    return datetime(year, month, day, hours, minutes, tzinfo=UTC).timestamp()


@lru_cache(16)
def offsets_of(zone: tzinfo, minute: float) -> tuple[float, float]:
    """The zone's seconds ahead of UTC at a local minute. They differ in an hour that repeats."""
    local = datetime.fromtimestamp(minute * 60, UTC).replace(tzinfo=zone)
    first, second = (minute * 60 - local.replace(fold=fold).timestamp() for fold in (0, 1))
    return first, second

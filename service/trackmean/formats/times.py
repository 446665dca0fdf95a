"""Dates as Unix seconds."""

import re
from datetime import datetime

from trackmean.errors import InputError, quoted
from trackmean.settings import check_number

_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:?\d\d)", re.ASCII)


def to_seconds(time: float | str, field: str, track: str | None = None) -> float:
    """A number as it is, or an RFC 3339 date with an offset as Unix seconds."""
    if not isinstance(time, str):
        return time
    try:
        if _RFC_3339.fullmatch(time):
            return datetime.fromisoformat(time.upper()).timestamp()
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"holds {quoted(time)}; give seconds as a number, or an RFC 3339 date with an offset "
        "such as 2026-01-31T12:00:00Z",
        field=field,
        track=track,
    )


def from_query(text: str | None, field: str) -> float | None:
    """Seconds or a date from a query string."""
    if not text:
        return None
    try:
        return check_number(field, float(text), -1e300, 1e300)
    except ValueError:
        # An offset's plus sign arrives as a space unless it was escaped.
        return to_seconds(text[:19] + text[19:].replace(" ", "+"), field)

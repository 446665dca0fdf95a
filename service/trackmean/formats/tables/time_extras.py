"""Columns that complete a time: AM or PM, parts of a second, and the zone."""

import re
from collections.abc import Sequence

import numpy as np

from trackmean.errors import quoted
from trackmean.formats.tables.blocks import Block, Column
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.units import SECONDS, UNITS
from trackmean.formats.tables.zones import zone_of

HALF = r"(?i)^[ap]\.?m\.?$"
_HALF_NAME = re.compile(r"(time)?(am(or)?pm|meridi(em|an))")
_ZONE_NAME = re.compile(r"(utc|gmt|tz|timezone|zone)offset|offset(from|to)?utc|tz|timezone|tzname")
_DAY_NAME = re.compile(r"date|utcdate|datum|day(ofyear|no|num|number)?|doy|yday|weekday|(gps)?week")
_MOST_ZONES = 100


def _name(heading: Heading) -> str:
    return "".join(heading.words)


def half_column(headings: Sequence[Heading], time: Heading, sample: Block) -> Heading | None:
    for each in headings:
        if _HALF_NAME.fullmatch(each.plain) or each.place == time.place + 1:
            given = sample[each].present()
            if len(given) and given.matches(HALF).all():
                return each
    return None


def fraction_unit(heading: Heading) -> str | None:
    unit = UNITS["time"].get(heading.plain)
    return unit if unit in ("ms", "us", "ns") else None


def fraction_column(headings: Sequence[Heading], time: Heading, sample: Block) -> Heading | None:
    """Elsewhere than next to whole seconds, `ms` may be a delay or a second clock."""
    for each in headings[time.place + 1 : time.place + 3]:
        if (unit := fraction_unit(each)) and not sample[time].matches(r"[.,]\d*[1-9]\d*Z?$").any():
            values = Numbers(None, ",").optional(sample[each].present())
            is_next = each.place == time.place + 1 or headings[time.place + 1].plain == "ampm"
            if is_next and ((values >= 0) & (values * SECONDS[unit] < 1)).all():
                return each
    return None


def zone_column(headings: Sequence[Heading], time: Heading, sample: Block) -> Heading | None:
    if re.search("utc|gmt|zulu", time.text.lower()):
        return None
    for each in headings:
        is_named = bool(_ZONE_NAME.fullmatch(_name(each)))
        if is_named or each.plain in ("zone", "offset"):
            given = sample[each].present().distinct
            is_plain = is_named or given.matches(r"^[-+]\d\d:\d\d$|^[A-Z]{3}|/").all()
            zones = (zone_of(text, each.unit_of("time")) for text in given.texts()[:_MOST_ZONES])
            if len(given) and is_plain and all(zone is not None for zone in zones):
                return each
    return None


def _says_something(column: Column) -> bool:
    given = column.present()
    return len(given.distinct) > 1 or bool(given.matches(r"[1-9]").any())


def unused_extras(
    columns: Columns, time: Heading, times: Column, sample: Block, *, is_clock: bool
) -> list[str]:
    """Warnings of ignored columns that may change what the times mean."""
    is_local = not re.search("utc|gmt|zulu", time.text.lower()) and bool(
        times.matches(r":\d\d([.,]\d+)?$").any() and not times.matches(r":.*[-+]").any()
    )
    repeats, notices = len(np.unique(times.codes)) < len(times), []
    for each in columns.unused():
        if _HALF_NAME.fullmatch(each.plain) and not times.matches("[:/]").any():
            mend = "write the times as 1:00:00 PM"
        elif _ZONE_NAME.fullmatch(_name(each)) and is_local:
            if all(zone_of(text) == 0 for text in sample[each].present().distinct.texts()[:9]):
                continue
            mend = "give dates, and offsets such as +01:00"
        elif _DAY_NAME.fullmatch(_name(each)) and is_clock and _says_something(sample[each]):
            is_short = sample[each].matches(r"^\d{6}$").any()
            mend = "set `date_order`" if is_short else "give dates such as 2026-01-31"
        elif fraction_unit(each) and repeats and not times.matches(r"[.,]\d+Z?$").any():
            mend = "put parts of a second right after the time, or name it with `time_column`"
        else:
            continue
        notices.append(
            f"{quoted(each.text)} is ignored, but may be part of the time; if so, {mend}"
        )
    return notices[:5]

"""Time zones, as a cell, a heading or a column of their own gives them."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow.compute as pc

from trackmean.formats.tables.blocks import Column
from trackmean.formats.tables.headings import Heading
from trackmean.reports.states import Floats

# Without those that stand for several zones, such as CST, IST, BST and AST.
_HOURS = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT",
    -3: "ADT BRT", 0: "UTC GMT Z WET", 1: "CET MEZ WEST WAT", 2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT", 8: "AWST HKT SGT", 9: "JST KST", 9.5: "ACST", 10: "AEST", 10.5: "ACDT",
    11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
AHEAD = {name: int(3600 * hours) for hours, names in _HOURS.items() for name in names.split()}
"""Seconds ahead of UTC."""
WITHOUT_OFFSET = r"(^|[ T_])\d\d?:\d\d(:\d\d([.,:]\d+)?)?( ?[AaPp]\.?[Mm]\.?)?$|^[\d.,]+$"

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+]?)(\d\d?)(?::?(\d\d)(?::00)?|(\.\d+))?", re.IGNORECASE)
_IN_HEADING = re.compile(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?\b", re.IGNORECASE)
_PLACE = re.compile(r"[A-Z][a-zA-Z]{1,15}(/[A-Z][A-Za-z_-]{1,30}){1,2}")
_SIZES = {"s": 1, "min": 60}
_QUARTER = 900


def zone_of(text: str, unit: str | None = None) -> float | ZoneInfo | None:
    """Seconds ahead of UTC, or a place. `unit` is that of a bare number, if it is not hours."""
    if unit in _SIZES and re.fullmatch(r"[-+]?\d{1,5}(\.0)?", text):
        return float(text) * _SIZES[unit]
    # -300 may be minutes, and some count those westwards.
    if (found := _OFFSET.fullmatch(text)) and not re.fullmatch(r"[-+]?\d{3}|\d{4}", text):
        sign, hours, minutes, share = found.groups()
        ahead = 3600 * (int(hours) + float(share or 0)) + 60 * int(minutes or 0)
        return None if ahead > 14 * 3600 else -ahead if sign == "-" else ahead
    if _PLACE.fullmatch(text):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(text)
    return AHEAD.get(text.upper())


def in_heading(heading: Heading) -> float | None:
    found = _IN_HEADING.search(heading.text)
    zone = zone_of(found[0]) if found else AHEAD.get(heading.unit.upper())
    return None if isinstance(zone, ZoneInfo) else zone


def with_offsets(column: Column) -> Column:
    """`05:00:00 EST` as `05:00:00-05:00`."""
    cells = column.cells
    if column.matches(r" [A-Z]{3,4}$").any():
        names = pc.struct_field(pc.extract_regex(cells, r":.* (?P<name>[A-Z]{3,4})$"), "name")
        for name in AHEAD.keys() & names.unique().to_pylist():
            hours, minutes = divmod(abs(AHEAD[name]) // 60, 60)
            offset = f"{'-' if AHEAD[name] < 0 else '+'}{hours:02}:{minutes:02}"
            cells = pc.replace_substring_regex(
                cells, rf"(:[\d.,]+(?: ?[AP]M)?) {name}$", rf"\1{offset}"
            )
    return replace(column, cells=cells)


def ahead_in(column: Column, unit: str | None, local: Floats) -> Floats:
    """For each row's zone at its `local` time, the seconds ahead of UTC."""
    distinct, fixed, places = column.distinct, [], {}
    for code, absent in enumerate(distinct.absent()):
        zone = 0.0 if absent else zone_of(distinct[code], unit)
        if zone is None:
            raise distinct.refusal(code, "give an offset from UTC, such as +01:00")
        if isinstance(zone, ZoneInfo):
            places[code] = zone
        fixed.append(0.0 if isinstance(zone, ZoneInfo) else zone)
    ahead = np.array(fixed, np.float64)[column.codes]
    for code, place in places.items():
        rows = (column.codes == code) & (np.abs(local) < 5e10)
        quarters, which = np.unique(local[rows] // _QUARTER, return_inverse=True)
        dates = (datetime(1970, 1, 1) + timedelta(seconds=_QUARTER * q) for q in quarters.tolist())
        offsets = [(place.utcoffset(date) or timedelta()).total_seconds() for date in dates]
        ahead[rows] = np.array(offsets)[which]
    return ahead

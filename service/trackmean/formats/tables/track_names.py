"""Columns whose names suggest, but do not say, that they tell the tracks apart."""

import re

from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.vocabulary import roles_of

_NOT_OBJECTS = {"row", "record", "msg", "message", "event", "frame", "scan", "detection", "point"}
OBJECT = re.compile(
    r"(obj|vessel|ship|boat|vehicle|car|truck|bus|train|device|drone|uav|aircraft|plane|robot|agent|"
    r"animal|bird|individual|person|player|user|tag|unit|asset|platform|buoy|beacon)"
    r"(id|name|no|nr|number)?|registration|reg|tail(number)?|imei|imo|serial(number)?"
)
_NO_OBJECT_ID = re.compile(
    rf"({'|'.join(sorted(_NOT_OBJECTS))}|seq|fix|log|packet|pos|position|sample|obs|report|type|"
    r"status|state|mode|road|lane|link|edge|cell|zone|area|segment|stop|[bs]?ss|sr|f|o|gr|r|"
    r"(in|is|gps|fix)?val|hum|rap|sol|liqu|flu|hybr|centro|ellipso|geo|m|pa|vo|ac)id"
)


def doubtful_names(columns: Columns) -> list[Heading]:
    """Columns that name the track if no better one does."""
    return plain_resorts(columns) + weak_resorts(columns)


def is_guessed(columns: Columns, heading: Heading) -> bool:
    """Whether only the end of its name suggests that it names objects."""
    return heading in weak_resorts(columns) and not OBJECT.fullmatch(heading.plain)


def weak_resorts(columns: Columns) -> list[Heading]:
    plain = plain_resorts(columns)
    unknown = [each for each in columns.unrecognised() if each not in plain]
    objects = [each for each in unknown if OBJECT.fullmatch(each.plain)]
    return objects + [
        each
        for each in unknown
        if each.plain.endswith("id")
        and each not in objects
        and not _NO_OBJECT_ID.fullmatch(each.plain)
        and not _NOT_OBJECTS & set(each.words)
        and not _NO_OBJECT_ID.fullmatch(each.words[-1] if each.words else "")
    ]


def plain_resorts(columns: Columns) -> list[Heading]:
    named = [each for role in ("callsign", "name") for each in columns.candidates(role)]
    return named + [
        each
        for each in columns.headings
        if each.words[-1:] == ("id",)
        and not _NOT_OBJECTS & set(each.words)
        and not any(roles_of(each))
    ]

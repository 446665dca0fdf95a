"""Telling what a file holds from its first bytes, whatever it is called."""

import re
from typing import Literal

import orjson

from trackmean.formats.encoding import marked_encoding
from trackmean.formats.tables.content import Content, is_zip

Kind = Literal["delimited", "json rows", "parquet", "workbook", "report lines", "geojson", "json"]
TABLES = ("delimited", "json rows", "parquet", "workbook")

_HEAD = 2**20
_JSON = re.compile(r'\{\s*("|\}|$)|\[\s*([\[{\]]|$)')
_GEOJSON = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_DOCUMENTS = re.compile(r'"(tracks|reports)"\s*:\s*\[')
_NEXT_LINE = re.compile(r"\}[ \t]*[\r\n]\s*\{")


def kind_of(content: Content) -> Kind:
    head = content.head(_HEAD)
    if head.startswith(b"PAR1"):
        return "parquet"
    if is_zip(head):
        return "workbook"
    text = head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    if not _JSON.match(text):
        return "json" if text.startswith("{") else "delimited"
    if _DOCUMENTS.search(text):
        if _NEXT_LINE.search(text) and _first_line(text):
            return "report lines"
        # The first report may be longer than what has been read.
        is_cut = len(head) == _HEAD and "\n" not in text and '"reports"' not in text
        return "report lines" if is_cut else "json"
    if _GEOJSON.search(text):
        return "geojson"
    first = _first_line(text)
    is_row = len(first) > 1 and not first.keys() <= {"node", "start", "end", "nodes", "settings"}
    is_row = is_row and not first.keys() & {"tracks", "reports"}
    has_more = bool(first and _NEXT_LINE.search(text))
    is_row = is_row and not any(_holds_objects(value) for value in first.values())
    return "json rows" if is_row or has_more or re.match(r"\[\s*\{", text) else "json"


def _holds_objects(value: object) -> bool:
    return isinstance(value, list) and (not value or isinstance(value[0], dict))


def _first_line(text: str) -> dict[str, object]:
    line = re.split(r"[\r\n]", text, maxsplit=1)[0]
    try:
        first = orjson.loads(re.sub(r"-?\b(NaN|Infinity)\b", "null", line))
    except orjson.JSONDecodeError:
        return {}
    return first if isinstance(first, dict) else {}

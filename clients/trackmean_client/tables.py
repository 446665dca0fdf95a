"""Having the service read a table, so that it is understood as a report of it would be."""

import gzip
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count, repeat
from typing import IO, Any, NamedTuple

import httpx

from trackmean_client.answers import Document, document_in, problem_in, refusal
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError, RefusedError
from trackmean_client.files import parts_of
from trackmean_client.recordings import Recording, State
from trackmean_client.retries import is_passing, wait_after

OPTIONS = {
    "time_column": "the column of times, dates or frame numbers",
    "track_column": "the column of track ids; none for a single track",
    "node_column": "the column of node names, or none",
    "x_column": "the column of x",
    "y_column": "the column of y",
    "z_column": "the column of z or of the height, or none",
    "lon_column": "the column of longitudes",
    "lat_column": "the column of latitudes",
    "speed_column": "the column of speeds; none for no velocities",
    "course_column": "the column of courses, clockwise from north",
    "class_column": "the column of classes, or none",
    "ids_per": "the column within which ids are counted, or none",
    "time_unit": "ns, us, ms, s, min, h, d, spreadsheet, clock, hhmmss, hh:mm or mm:ss",
    "frame_rate": "frames a second, if the times are frame numbers",
    "day_start": "as hh:mm; earlier times of day are of the next day",
    "length_unit": "of x, y and z: m, km, cm, mm, in, ft, yd, mi, NM or FL",
    "height_unit": "of z or the height",
    "speed_unit": "m/s, kn, km/h, mph, ft/s, ft/min, km/s, cm/s or mm/s",
    "angle_unit": "of latitudes and longitudes: deg, rad, e7 or ddmm",
    "date_order": "dmy or mdy, for dates such as 01/02/2026",
    "decimal": "the decimal sign",
    "encoding": "default: Unicode, else Windows-1252",
    "sheet": "of a workbook",
}

_MENTION = re.compile(rf"`({'|'.join(OPTIONS)})(=[^`]*)?`")
_COUNTED = re.compile(r"([\d,]+) (row\(s\) [^:]*): (.*)", re.DOTALL)
_READING_TIMEOUT = httpx.Timeout(300, connect=5)
_COMPRESSED_FROM = 2**16


class Table(NamedTuple):
    recordings: list[Recording]
    reading: list[str]
    """Lines for a terminal."""
    warnings: list[str]


def _as_flags(message: str) -> str:
    return _MENTION.sub(lambda it: f"`--{it[1].replace('_', '-')}{it[2] or ''}`", message)


def _shown(text: str) -> str:
    return text if text.isprintable() else repr(text)


def _lines(reading: Document | None) -> list[str]:
    if not reading:
        return []
    names = "column", "role", "unit"
    rows = [names, *([_shown(use[name]) for name in names] for use in reading["columns"])]
    first, second = (max(len(row[place]) for row in rows) for place in (0, 1))
    lines = [f"  {name:{first}}  {role:{second}}  {unit}".rstrip() for name, role, unit in rows]
    ignored = ", ".join(map(_shown, reading["ignored"]))
    return lines + [f"  ignored: {ignored}"] * bool(ignored)


def _together(warnings: list[str]) -> list[str]:
    """Each once, with the counts of the parts added up."""
    counts, firsts, others = defaultdict[str, int](int), dict[str, str](), []
    for text in warnings:
        if found := _COUNTED.fullmatch(text):
            counts[found[2]] += int(found[1].replace(",", ""))
            firsts.setdefault(found[2], found[3])
        else:
            others.append(text)
    counted = (f"{number:,} {what}: {firsts[what]}" for what, number in counts.items())
    return [_shown(_as_flags(text)) for text in (*dict.fromkeys(others), *counted)]


def _states(node: Document) -> Iterator[State]:
    unknown: Any = repeat(None)
    said = [(each["identity"] or None, each["attributes"] or None) for each in node["descriptions"]]
    said.append((None, None))
    columns = (node.get(name) or unknown for name in ("covariances", "velocities", "described"))
    rows = zip(node["tracks"], node["times"], node["positions"], *columns, strict=False)
    for track, when, position, spread, speed, described in rows:
        spread = None if spread and spread[0][0] is None else spread
        speed = speed if speed and speed.count(None) < len(speed) else None
        own = said[-1 if described is None else described]
        yield State(node["ids"][track], when, position, spread, speed, *own)


def _read(http: httpx.Client, url: str, body: bytes, query: Document, wait: float) -> Document:
    body = gzip.compress(body, 1) if len(body) > _COMPRESSED_FROM else body
    deadline, headers = time.monotonic() + wait, {"Content-Type": "text/csv"}
    for failures in count():
        try:
            answer = http.post(
                url, content=body, params=query, headers=headers, timeout=_READING_TIMEOUT
            )
        except httpx.HTTPError as error:
            cause, pause = str(error) or repr(error), wait_after(failures)
        else:
            if answer.is_success and "nodes" in (document := document_in(answer.content)):
                return document
            if not is_passing(status := answer.status_code):
                refused = refusal(status, answer.content)
                if problem_in(status, answer.content):
                    refused = RefusedError(status, _as_flags(refused.detail))
                raise refused
            cause = f"it answers {status}"
            pause = wait_after(failures, answer.headers.get("retry-after"))
        if (left := deadline - time.monotonic()) <= 0:
            break
        time.sleep(min(pause, left))
    raise ClientError(f"the service must read the table, but {url} cannot be reached: {cause}")


def read_table(file: IO[bytes], endpoint: Endpoint, given: Mapping[str, str], wait: float) -> Table:
    """`given` is the query. `wait` is how many seconds the service may be away."""
    parts, encoding = parts_of(file, given.get("encoding"))
    query: Document = {name: value for name, value in given.items() if name != "encoding"}
    query |= {"encoding": encoding} if encoding else {}
    states, warnings = defaultdict[str, list[State]](list), []
    first: Document = {}
    header = b""
    with endpoint.client(httpx.Client) as http:
        for part in parts:
            answer = _read(http, f"{endpoint.scene_url}/tables", header + part, query, wait)
            if not first:
                first, lines = answer, answer["header_lines"]
                header = b"".join(line + b"\n" for line in part.split(b"\n", lines)[:lines])
                pinned = (answer["reading"] or {}).get("options", {})
                query = {"ids_per": "none", **pinned, **query, "skipped_lines": -lines}
            query["skipped_lines"] += part.count(b"\n")
            warnings += answer["warnings"]
            for node in answer["nodes"]:
                states[node["node"]] += _states(node)
                if node["times"]:
                    query["after"] = max(*node["times"], query.get("after", node["times"][0]))
    recordings = [
        Recording(n, [], own, "replace", [], {}, True) for n, own in states.items() if own
    ]
    return Table(recordings, _lines(first["reading"]), _together(warnings))

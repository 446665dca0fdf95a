"""From the picture's objects to CoT events."""

import html
import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.cot.kinds import type_of
from trackmean_client.feeds.cot.uids import stem_of, uid_of
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.geodesy import course_of
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.shown import Shown
from trackmean_client.feeds.text import plain

_UNKNOWN = "9999999.0"
_NOWHERE = f'<point lat="0.0" lon="0.0" hae="{_UNKNOWN}" ce="{_UNKNOWN}" le="{_UNKNOWN}"/>'
_REPLAYED_MILLISECONDS = 60_000
_EPOCH, _EARLIEST, _LATEST = datetime(1970, 1, 1), -6e10, 2e11
_CALLSIGN_BYTES, _REMARKS_BYTES = 128, 300
_MOST_MILLISECONDS_MOVED = 5000

_UNWRITABLE = (Skipped("a place or time that CoT cannot hold"),)


def _text(text: str, most_bytes: int) -> str:
    """Escaped. XML 1.0 allows every printable character."""
    escaped = html.escape(text).encode()
    if len(escaped) > most_bytes:
        escaped = escaped[:most_bytes]
        if escaped.rfind(b"&") > escaped.rfind(b";"):
            escaped = escaped[: escaped.rfind(b"&")]
    return escaped.decode(errors="ignore")


def _degrees(value: float) -> str:
    """Every digit, and no exponent, which the schema forbids."""
    text = repr(float(value))
    return f"{value:.21f}" if "e" in text else text


def _measure(value: float | None) -> str:
    return f"{value:.3f}" if value is not None and abs(value) < 999_999 else _UNKNOWN


def _sigma(variance: float) -> str:
    return _measure(max(math.sqrt(variance), 0.001) if variance > 0 else None)


def _date(milliseconds: int) -> str:
    return (_EPOCH + timedelta(milliseconds=milliseconds)).isoformat("T", "milliseconds") + "Z"


def _point(shown: Shown) -> str:
    rows = shown.covariance
    east, north = rows[0][0], rows[1][1]
    widest = (east + north) / 2 + math.hypot((east - north) / 2, rows[0][1])
    up = rows[2][2] if shown.height is not None and len(rows) > 2 else 0.0
    return (
        f'<point lat="{_degrees(shown.latitude)}" lon="{_degrees(shown.longitude)}"'
        f' hae="{_measure(shown.height)}" ce="{_sigma(widest)}" le="{_sigma(up)}"/>'
    )


def _details(shown: Shown) -> str:
    east, north, _ = shown.velocity
    track = ""
    if (speed := math.hypot(east, north)) < 999_999:
        course = round(course_of(east, north), 3) % 360
        track = f'<track course="{course:.3f}" speed="{speed:.3f}"/>'
    callsign = _text(plain(shown.label) or plain(f"#{shown.id}"), _CALLSIGN_BYTES)
    remarks = [plain(f"{scheme} {value}") for scheme, value in shown.identity.items()]
    if shown.nodes:
        remarks.append("seen by " + ", ".join(map(plain, shown.nodes)))
    said = _text("; ".join(remarks), _REMARKS_BYTES)
    return f'{track}<contact callsign="{callsign}"/><remarks>{said}</remarks>'


class CotEncoder:
    """A uid's latest event replaces the others, so a delete and a return must each be later."""

    ends_on_exit = False

    def __init__(self, scene: str, affiliation: str, stale: float) -> None:
        self._stem, self._affiliation, self._stale = stem_of(scene), affiliation, stale
        self._earliest_next = Recent[str, int]()

    def show(self, shown: Shown, now: float) -> Sequence[Message]:
        is_on_earth = abs(shown.latitude) <= 90 and abs(shown.longitude) <= 180
        if not (is_on_earth and _EARLIEST < shown.time < _LATEST):
            return _UNWRITABLE
        time = round(shown.time * 1000)
        if 0 < self._earliest_next.get(shown.id, time) - time <= _MOST_MILLISECONDS_MOVED:
            time = self._earliest_next.get(shown.id, time)
        self._earliest_next.put(shown.id, time)
        kind = type_of(shown, self._affiliation)
        return [self._event(self._uid(shown), kind, time, now, _point(shown), _details(shown))]

    def end(self, shown: Shown, now: float) -> Sequence[Message]:
        time = round((shown.time if _EARLIEST < shown.time < _LATEST else now) * 1000)
        time = max(time, self._earliest_next.get(shown.id, time - 1) + 1)
        self._earliest_next.put(shown.id, time + 1)
        uid, kind = self._uid(shown), type_of(shown, self._affiliation)
        # ATAK ignores a link that lacks any of the three, and without the force only greys it out.
        details = f'<link uid="{uid}" relation="none" type="{kind}"/><__forcedelete/>'
        return [self._event(uid, "t-x-d-d", time, now, _NOWHERE, details)]

    def _uid(self, shown: Shown) -> str:
        return html.escape(uid_of(self._stem, shown.id))

    def _event(self, uid: str, kind: str, time: int, now: float, point: str, details: str) -> bytes:
        """No newline ends it: ATAK cuts a stream at </event>, and XML forbids one before the next
        event's declaration."""
        date, newest = _date(time), max(round(now * 1000), time)
        # ATAK keeps a marker for longer than from start to stale, which a replay would make years.
        start = date if newest - time < _REPLAYED_MILLISECONDS else _date(newest)
        stale = _date(newest + math.ceil(self._stale * 1000))
        return (
            '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
            f'<event version="2.0" uid="{uid}" type="{kind}" how="m-f" time="{date}"'
            f' start="{start}" stale="{stale}">{point}<detail>{details}</detail></event>'
        ).encode()

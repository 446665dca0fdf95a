"""From CoT events to sightings."""

import math
from collections.abc import Mapping, Sequence

from trackmean_client.feeds.cot.clock import Clock
from trackmean_client.feeds.cot.identities import identity_in, is_marker
from trackmean_client.feeds.cot.kinds import class_of
from trackmean_client.feeds.cot.markup import parts_of_xml
from trackmean_client.feeds.cot.parts import Parts
from trackmean_client.feeds.cot.protobuf import parts_of_protobuf
from trackmean_client.feeds.cot.uids import has_stem, stem_of, track_of
from trackmean_client.feeds.cot.wire import MAGIC
from trackmean_client.feeds.events import OWN_OUTPUT, Event, Sighting, Skipped, Vector
from trackmean_client.feeds.geodesy import velocity_of
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.text import excerpt, plain

_SENSOR = "cot"
# XML says 9999999 for unknown, and TAK's protobuf 999999.
_UNKNOWN, _FINEST, _LATEST = 999_999, 0.001, 1e11

_NO_FIX = Skipped("no fix", is_fault=False)
_CONTROL = Skipped("a ping or control message", is_fault=False)
_OTHER_TYPES = {
    "t-x-d-d": Skipped("a delete", is_fault=False),
    "t-x-": _CONTROL,
    "b-t-f": Skipped("chat", is_fault=False),
    "": Skipped("a type other than a-*", is_fault=False),
}

_Description = tuple[dict[str, str] | None, dict[str, str]]


def _number(element: Mapping[str, str | float], name: str) -> float:
    """NaN if it is absent, damaged or unknown."""
    try:
        value = float(element[name])
    except (KeyError, ValueError):
        return math.nan
    return value if abs(value) < _UNKNOWN else math.nan


def _velocity(track: Mapping[str, str | float]) -> tuple[float, float] | None:
    speed, course = _number(track, "speed"), _number(track, "course")
    if speed == 0:
        return 0.0, 0.0
    # Phones say -1 for a speed or a course that they do not know.
    return velocity_of(speed, course) if speed > 0 and abs(course) <= 360 and course != -1 else None


def _covariance(across: float, up: float, has_height: bool) -> list[list[float]] | None:
    if not across >= _FINEST:
        return None
    if not has_height:
        return [[across**2, 0.0], [0.0, across**2]]
    if not up >= _FINEST:
        up = min(2 * across, _UNKNOWN)  # As is usual for a satellite fix.
    return [[across**2, 0.0, 0.0], [0.0, across**2, 0.0], [0.0, 0.0, up**2]]


class CotDecoder:
    def __init__(self, scene: str | None, clock: str, uid_identity: str) -> None:
        self._own_stem = None if scene is None else stem_of(scene)
        self._choice_of_clock, self._clock, self._uid_identity = clock, Clock(), uid_identity
        self._descriptions = Recent[str, _Description](50_000)

    def begin_file(self) -> None:
        """Every event has its date."""

    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        is_protobuf = bool(message) and message[0] == MAGIC
        try:
            parts = parts_of_protobuf(message) if is_protobuf else parts_of_xml(message)
        except ValueError as error:
            reason = "damaged protobuf" if is_protobuf else "damaged XML"
            return [Skipped(reason, f"{plain(str(error))}: {excerpt(message)}")]
        if parts is None:
            return [_CONTROL]
        if has_stem(parts.uid, self._own_stem):
            return [OWN_OUTPUT]
        if not parts.type or (parts.type.startswith("a-") and not parts.uid.strip()):
            return [Skipped("no uid or type", excerpt(message))]
        if not parts.type.startswith("a-"):
            return [
                next(why for start, why in _OTHER_TYPES.items() if parts.type.startswith(start))
            ]
        time = parts.time if parts.time is not None and abs(parts.time) < _LATEST else None
        if arrival is not None and (time is None or self._choice_of_clock == "arrival"):
            return [self._sighting(parts, arrival)]
        if time is None:
            return [Skipped("unreadable time", f"not as in 2026-01-31T23:59:59Z: {_name(parts)}")]
        event = self._sighting(parts, time)
        if arrival is None or self._choice_of_clock == "feed" or isinstance(event, Skipped):
            return [event]
        holds_until = parts.stale if parts.stale and is_marker(parts) else -math.inf
        return self._clock.timed(event, arrival, holds_until)

    def _sighting(self, parts: Parts, time: float) -> Sighting | Skipped:
        point = parts.point or {}
        longitude, latitude = _number(point, "lon"), _number(point, "lat")
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            return Skipped("unreadable position", f"no <point> on the Earth: {_name(parts)}")
        if not (longitude or latitude):
            return _NO_FIX
        height, across, up = _number(point, "hae"), _number(point, "ce"), _number(point, "le")
        if "_aircot_" in parts.details:  # adsbcot puts ADS-B's categories of accuracy there.
            across = up = math.nan
        # Senders without a height often write 0.
        has_height = abs(height) > 0 or (height == 0 and up > 0)
        position: Vector = (longitude, latitude, height) if has_height else (longitude, latitude)
        velocity = _velocity(parts.details["track"]) if "track" in parts.details else None
        track = track_of(parts.uid)
        identity, attributes = self._description(parts, track)
        covariance = _covariance(across, up, has_height)
        return Sighting(_SENSOR, track, time, position, velocity, identity, attributes, covariance)

    def _description(self, parts: Parts, track: str) -> _Description:
        """The same objects for as long as it is unchanged."""
        cot_type = plain(parts.type.partition(";")[0])
        attributes = {"cot_type": cot_type}
        if callsign := plain(str(parts.details.get("contact", {}).get("callsign", ""))):
            attributes["callsign"] = callsign
        if kind := class_of(cot_type):
            attributes["class"] = kind
        description = identity_in(parts, track, self._uid_identity), attributes
        if (known := self._descriptions.get(track)) and known == description:
            return known
        self._descriptions.put(track, description)
        return description


def _name(parts: Parts) -> str:
    return f"uid {excerpt(parts.uid.encode())}"

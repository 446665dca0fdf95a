"""From aircraft.json to sightings."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from trackmean_client.feeds.events import Event, Notice, Scan, Sighting, Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.readsb.fields import NUMBER, described, description_in, motion_in
from trackmean_client.feeds.text import excerpt
from trackmean_client.feeds.transponders import (
    MOST_AIRCRAFT,
    NO_POSITION,
    SENSOR,
    address_in,
    identity_of,
)

_LATEST, _OLDEST_POSITION, _NEAR = 1e11, 86_400, 10.0
# `now` and `seen_pos` are rounded apart: to tenths, or by old receivers to whole seconds.
_JITTER, _JITTER_OF_WHOLE_SECONDS = 0.3, 1.5

_REPEATED = Skipped("a repeated position", is_fault=False)
_OFF_CLOCK = Notice(
    "the receiver's `now` is over 10 s from this machine's clock, and is kept; if the feed is live "
    "and not delayed, set both clocks or give --clock arrival"
)


@dataclass(slots=True)
class _Known:
    address: str
    identity: dict[str, str] | None
    description: tuple[str, str, str] = ("", "", "")
    attributes: dict[str, str] | None = None
    time: float = -math.inf
    place: tuple[float, float] | None = None


def _fault(reason: str, fields: dict[str, Any], *names: str) -> Skipped:
    said = ((name, fields.get(name)) for name in ("hex", *names))
    text = ", ".join(f"{k} {'...' if type(v) in (list, dict) else v}" for k, v in said)
    return Skipped(reason, excerpt(text.encode(errors="replace")))


class ReadsbDecoder:
    def __init__(self, clock: str) -> None:
        self._clock, self._known = clock, Recent[str, _Known](MOST_AIRCRAFT)
        self._scanned: float | None = None
        self._has_warned = False

    def begin_file(self) -> None:
        """Files are often successive polls, so the next may repeat the last one's positions."""

    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        try:
            document = json.loads(message.decode(errors="replace"), strict=False)
        except (ValueError, RecursionError) as error:
            return [Skipped("damaged JSON", f"{error}: {excerpt(message)}")]
        if (listed := _aircraft_in(document)) is None:
            detail = f"it has no `aircraft`, `ac` or `hex`: {excerpt(message)}"
            return [Skipped("not an aircraft.json", detail)]
        now = document.get("now", arrival)
        if type(now) not in NUMBER or not 0 <= now < 1000 * _LATEST:
            return [Skipped("no time", f"`now` must be a Unix time: {excerpt(message)}")]
        if now >= _LATEST:
            now /= 1000
        events: list[Event] = []
        shift = 0.0
        if arrival is not None and self._clock == "arrival":
            shift = arrival - now
        elif arrival is not None and abs(arrival - now) > _NEAR:
            events += [_OFF_CLOCK] * (self._clock == "auto" and not self._has_warned)
            self._has_warned = True
        events += [self._event_of(fields, now, shift) for fields in listed]
        # A file that is no longer written says nothing of the sky.
        if "hex" not in document and now != self._scanned:
            self._scanned = now
            events.append(Scan(SENSOR, now + shift))
        return events

    def _event_of(self, fields: Any, now: float, shift: float) -> Event:
        if type(fields) is not dict:
            return Skipped("not an aircraft", "an entry of the list is not a JSON object")
        place: tuple[Any, Any] = fields.get("lon"), fields.get("lat")
        longitude, latitude = place
        if type(longitude) not in NUMBER or type(latitude) not in NUMBER:
            if longitude is None and latitude is None:
                return NO_POSITION
            return _fault("unreadable position", fields, "lat", "lon")
        if not (-180 <= longitude <= 180 and -90 <= latitude <= 90):
            return _fault("position out of range", fields, "lat", "lon")
        if not (longitude or latitude):
            return NO_POSITION
        if type(name := fields.get("hex")) is not str or len(name) > 16:
            return _fault("unreadable address", fields)
        if (known := self._known.get(name)) is None:
            if not (address := address_in(name)):
                return _fault("unreadable address", fields)
            known = _Known(address, identity_of(address))

        age = fields.get("seen_pos")
        jitter = _JITTER_OF_WHOLE_SECONDS if type(now) is type(age) is int else _JITTER
        if age is None:  # Only a change then shows that the position is new.
            age, jitter = fields.get("seen") or 0, math.inf
        if type(age) not in NUMBER or not -_NEAR <= age <= _OLDEST_POSITION:
            return _fault("unreadable time", fields, "seen_pos", "seen")
        time = now - age
        if place == known.place and abs(time - known.time) <= jitter:
            return _REPEATED
        known.time, known.place = time, place
        self._known.put(name, known)

        if (description := description_in(fields)) != known.description:
            known.description, known.attributes = description, described(*description) or None
        height, is_barometric, velocity = motion_in(fields)
        return Sighting(
            SENSOR,
            known.address,
            time + shift,
            place if height is None else (longitude, latitude, height),
            velocity,
            known.identity,
            known.attributes,
            None,
            "wgs84",
            is_barometric,
        )


def _aircraft_in(document: Any) -> list[Any] | None:
    if type(document) is not dict:
        return None
    if "hex" in document:
        return [document]
    listed = document.get("aircraft", document.get("ac", False))
    return [] if listed is None else listed if type(listed) is list else None

"""Which track a radar's sentence belongs to."""

import math
import re
from dataclasses import dataclass

from trackmean_client.feeds.events import Frame
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.text import plain
from trackmean_client.states import Attribute

_ESCAPE = re.compile(rb"\^([0-9A-F]{2})")
_DEGREE = 111_200.0
# A target with neither number nor name continues one that was this near, this lately.
_NEAR, _FASTEST, _SOONEST, _LONGEST_GAP = 60.0, 20.0, 0.4, 60.0
_MOST_UNNAMED = 100


def label_in(field: bytes) -> str:
    text = _ESCAPE.sub(lambda match: bytes([int(match[1], 16)]), field)
    try:
        return plain(text.decode())[:60].rstrip()
    except UnicodeDecodeError:
        return plain(text.decode("latin-1"))[:60].rstrip()


@dataclass(slots=True)
class Target:
    sensor: str
    number: str
    track: str = ""
    is_lost: bool = False
    name: bytes = b""
    attributes: dict[str, Attribute] | None = None
    time: float = -math.inf
    stated: bytes = b""
    """The time field of its last state."""
    first_stated: float = -math.inf
    fields: list[bytes] | None = None
    """When, and in which sentence, it first had that time."""
    velocity: tuple[float, float] | None = None
    ttm_heard: float = -math.inf
    tll_heard: float = -math.inf


class Targets:
    def __init__(self) -> None:
        self._as_written = Recent[tuple[bytes, bytes, bytes], Target](20_000)
        self._targets = Recent[tuple[str, str], Target](20_000)
        self._unnamed: list[tuple[Target, Frame, float, float, float]] = []
        self._unnamed_count = 0

    def named(self, talker: bytes, number: bytes, name: bytes) -> Target | None:
        """By its number, however that is padded, or else by its name."""
        written = talker, number, name
        if (target := self._as_written.get(written)) is None:
            text = label_in(number)
            if not (text := (text.lstrip("0") or "0") if text else label_in(name)):
                return None
            key = _sensor_of(talker), text if number.strip() else f"name:{text}"
            target = self._targets.get(key) or Target(*key)
            self._targets.put(key, target)
            if len(number) + len(name) < 80:
                self._as_written.put(written, target)
        return target

    def nearest(
        self, talker: bytes, position: tuple[float, float], frame: Frame, now: float
    ) -> Target:
        sensor, (x, y) = _sensor_of(talker), position
        scales = (_DEGREE * math.cos(math.radians(y)), _DEGREE) if frame == "wgs84" else (1, 1)
        candidates = [
            (distance, index)
            for index, (target, its_frame, its_x, its_y, heard) in enumerate(self._unnamed)
            if _SOONEST < now - heard < _LONGEST_GAP
            and (target.sensor, its_frame) == (sensor, frame)
            and (distance := math.hypot((x - its_x) * scales[0], (y - its_y) * scales[1]))
            < _NEAR + _FASTEST * (now - heard)
        ]
        if candidates:
            target = self._unnamed.pop(min(candidates)[1])[0]
        else:
            self._unnamed_count += 1
            target = Target(sensor, f"unnamed:{self._unnamed_count}")
        self._unnamed = [*self._unnamed[1 - _MOST_UNNAMED :], (target, frame, x, y, now)]
        return target


def _sensor_of(talker: bytes) -> str:
    return "radar" if talker == b"RA" else f"radar-{talker.decode().lower()}"

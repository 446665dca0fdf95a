"""Joining the sentences of an AIS message."""

from collections.abc import Sequence

from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.nmea.sentences import Fields
from trackmean_client.feeds.text import excerpt

# In AIS sentences. A part that comes later than this belongs to another message.
_LONGEST_WAIT = 500
_NAMED_WITHIN = 45
_LOST_PART = Skipped("an AIS message that lacks a part")


class Assembly:
    def __init__(self) -> None:
        self.lost: list[Skipped] = []
        """Messages that were given up. The caller empties it."""
        self._count = 0
        self._open: dict[tuple[bytes, ...], tuple[int, list[bytes]]] = {}

    def payload_of(self, fields: Fields, group: bytes) -> bytes | Skipped | None:
        """None until enough of it has come."""
        self._count += 1
        while self._open and self._count - next(iter(self._open.values()))[0] > _LONGEST_WAIT:
            self._give_up(next(iter(self._open)))
        address, total, place, sequence, channel, payload = fields[:6]
        if total == b"1":
            return payload
        if not (len(total) == len(place) == 1 and b"1" <= place <= total <= b"9"):
            return Skipped("a damaged AIS sentence", excerpt(b",".join(fields)))
        key = address, total, sequence, channel, group
        if place == b"1":
            self._give_up(key)
            self._open[key] = self._count, [payload]
            # A ship's name and size are in the first part, and some receivers lose every second.
            return payload if payload[:1] == b"5" and len(payload) >= _NAMED_WITHIN else None
        if key not in self._open:
            return _LOST_PART
        parts = self._open[key][1]
        if int(place) == len(parts) + 1:
            parts.append(payload)
        elif int(place) > len(parts):
            self._give_up(key)
        if len(parts) < int(total):
            return None
        del self._open[key]
        return b"".join(parts)

    def finish(self) -> Sequence[Skipped]:
        count, self._open = len(self._open), {}
        return [_LOST_PART] * count

    def _give_up(self, key: tuple[bytes, ...]) -> None:
        if self._open.pop(key, None):
            self.lost.append(_LOST_PART)

"""The time of a live event. One feed carries many senders' clocks, and a server's old events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import Event, Sighting, Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.offsets import RECORDING, WRONG_CLOCK, Offset

_NEAR, _TOO_OLD, _LIVE_FOR = 60.0, 900.0, 600.0
_TOGETHER = 1.0

_OUT_OF_DATE = (Skipped("an old event in a live feed", is_fault=False),)


@dataclass(slots=True)
class _Sender:
    offset: Offset
    last: Sighting
    since: float
    """The arrival of its first event with the last one's time."""
    interval: float = 0.0
    """From the time of the event before."""
    is_steady: bool = False
    has_stopped: bool = False


class Clock:
    def __init__(self) -> None:
        self._senders = Recent[str, _Sender](50_000)
        """Those that are out of step."""
        self._live_at = self._played_at = self._wrong_at = self._newest = -math.inf
        self._wrong_by = math.inf
        """The last offset that proved steady. A gateway's other uids will have it too."""

    def timed(self, sighting: Sighting, arrival: float, holds_until: float) -> Sequence[Event]:
        """`holds_until` is a hand-placed marker's stale time."""
        if not -_NEAR <= sighting.time - arrival <= _TOGETHER:
            return self._off_clock(sighting, arrival, holds_until)
        self._live_at, self._newest = arrival, max(self._newest, sighting.time)
        self._senders.pop(sighting.track, None)
        return (sighting,)

    def _off_clock(self, sighting: Sighting, arrival: float, holds_until: float) -> Sequence[Event]:
        ahead = sighting.time - arrival
        if 0 < ahead <= _NEAR:
            self._live_at = arrival
        is_live = arrival - self._live_at < _LIVE_FOR
        sender = self._sender_of(sighting, arrival)
        if sender.has_stopped:
            return WRONG_CLOCK, sighting._replace(time=arrival)
        if sender.interval > 0 and not is_live and holds_until < arrival:
            self._played_at = arrival
        is_playing = not is_live and arrival - self._played_at < _LIVE_FOR
        if ahead < 0 and holds_until >= arrival and not is_playing:
            return (sighting._replace(time=arrival),)
        if abs(ahead) > DAY and not is_live:
            return RECORDING, sighting
        if sender.is_steady:
            self._wrong_by, self._wrong_at = ahead, arrival
        is_wrong = abs(ahead - self._wrong_by) < _TOGETHER and arrival - self._wrong_at < _NEAR
        # A recording that is played fast runs ahead in small steps.
        if is_wrong or sighting.time > max(arrival, self._newest) + _NEAR:
            self._newest = max(self._newest, arrival)
            return WRONG_CLOCK, sighting._replace(time=arrival)
        if ahead < -_TOO_OLD and is_live:
            return _OUT_OF_DATE
        self._newest = max(self._newest, sighting.time)
        return (sighting,)

    def _sender_of(self, sighting: Sighting, arrival: float) -> _Sender:
        ahead = sighting.time - arrival
        if (sender := self._senders.get(sighting.track)) is None:
            sender = _Sender(Offset(ahead, arrival), sighting, arrival)
        self._senders.put(sighting.track, sender)
        last, sender.last = sender.last, sighting
        sender.interval = sighting.time - last.time
        if sender.interval:
            sender.since, sender.has_stopped = arrival, False
        elif sighting.position != last.position and arrival - sender.since >= _TOGETHER:
            sender.has_stopped = True
        if sender.interval:  # An event that comes again says nothing of its sender's clock.
            sender.is_steady = sender.offset.holds_at(ahead, arrival)
        return sender

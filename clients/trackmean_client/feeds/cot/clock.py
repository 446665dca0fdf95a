"""The time of a live event. One feed carries many senders' clocks, and a server's old events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import Event, Sighting, Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.offsets import RECORDING, WRONG_CLOCK, Offset

_EARLY, _LATE, _STOPPED = 5.0, 60.0, 1.0
_TOO_OLD, _LIVE_FOR = 900.0, 600.0

_OUT_OF_DATE = (Skipped("an old event in a live feed", is_fault=False),)


@dataclass(slots=True)
class _Sender:
    offset: Offset
    last: Sighting
    since: float
    """The arrival of its first event with the last one's time."""
    has_stopped: bool = False


class Clock:
    def __init__(self) -> None:
        self._senders = Recent[str, _Sender](50_000)
        """Those that are off this machine's clock."""
        self._live_at = self._played_at = self._newest = -math.inf

    def timed(self, sighting: Sighting, arrival: float, holds_until: float) -> Sequence[Event]:
        """`holds_until` is a hand-placed marker's stale time."""
        ahead = sighting.time - arrival
        if -_LATE <= ahead <= _EARLY:
            self._live_at = arrival
            self._senders.pop(sighting.track, None)
            return (sighting,)
        is_live = arrival - self._live_at < _LIVE_FOR
        sender, has_run_on = self._note(sighting, arrival)
        is_steady = sender.offset.holds_at(ahead, arrival)
        on_arrival = sighting._replace(time=arrival)
        if sender.has_stopped:
            return WRONG_CLOCK, on_arrival
        if has_run_on and not is_live and holds_until < arrival:
            self._played_at = arrival
        is_playing = not is_live and arrival - self._played_at < _LIVE_FOR
        if ahead < 0 and holds_until >= arrival and not is_playing:
            return (on_arrival,)
        if abs(ahead) > DAY and not is_live:
            return RECORDING, sighting
        # A recording that is played fast runs ahead in small steps.
        if is_steady or sighting.time > max(arrival, self._newest) + _LATE:
            return WRONG_CLOCK, on_arrival
        if ahead < -_TOO_OLD and is_live:
            return _OUT_OF_DATE
        self._newest = max(self._newest, sighting.time)
        return (sighting,)

    def _note(self, sighting: Sighting, arrival: float) -> tuple[_Sender, bool]:
        """Its sender, and whether that one's time has run on."""
        sender = self._senders.get(sighting.track) or _Sender(
            Offset(sighting.time - arrival, arrival), sighting, arrival
        )
        self._senders.put(sighting.track, sender)
        last, sender.last = sender.last, sighting
        if sighting.time != last.time:
            sender.since, sender.has_stopped = arrival, False
        elif sighting.position != last.position and arrival - sender.since >= _STOPPED:
            sender.has_stopped = True
        return sender, sighting.time > last.time

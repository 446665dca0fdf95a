"""States that their own sensor flags as no sighting of a real object."""

from collections.abc import Iterable, Sequence

from trackmean_client.errors import ClientError
from trackmean_client.feeds.events import Event, Notice, Skipped
from trackmean_client.feeds.memory import Recent

DOUBTS = {
    "coasted": "a coasted state",
    "tentative": "a tentative track",
    "simulated": "a simulated target",
    "test": "a test target",
    "ghost": "a ghost track",
    "suspect": "a position that failed the station's checks",
}
_LASTING, _MANY = 120.0, 50


class Doubts:
    """Leaves them out, and speaks up where that may hide something real."""

    def __init__(self, keep: Iterable[str]) -> None:
        kept = {each.strip() for listed in keep for each in listed.split(",")}
        if unknown := sorted(kept - set(DOUBTS)):
            raise ClientError(f"--keep: {unknown[0]!r} is not one of {', '.join(DOUBTS)}")
        self._skipped = {
            doubt: Skipped(reason, f"--keep {doubt} passes these on", is_fault=False)
            for doubt, reason in DOUBTS.items()
            if doubt not in kept
        }
        self._since = Recent[tuple[str, str], float](20_000)
        # None for a sensor that has given a state without a flag.
        self._flagged = Recent[str, int | None](4096)
        self._told = Recent[str, bool](4096)

    def against(self, sensor: str, track: str, time: float, doubts: Sequence[str]) -> list[Event]:
        """Empty for a state that is to be passed on."""
        doubt = next(filter(self._skipped.get, doubts), None)
        if doubt is None:
            self._since.pop((sensor, track), None)
            self._flagged.put(sensor, None)
            return []
        self._since.put((sensor, track), since := self._since.get((sensor, track), time))
        if (count := self._flagged.get(sensor, 0)) is not None:
            self._flagged.put(sensor, count + 1)
        if count is not None and count >= _MANY:
            which = "all its states so far"
        elif time - since > _LASTING:
            which = f"tracks for over {_LASTING:.0f} s"
        else:
            return [self._skipped[doubt]]
        text = f"{sensor} has flagged {which}, and they are left out as {doubt}"
        if self._told.get(text):
            return [self._skipped[doubt]]
        self._told.put(text, True)
        return [self._skipped[doubt], Notice(f"{text}; if they are real, give --keep {doubt}")]

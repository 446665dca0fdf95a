"""Cutting a report into pieces that, sent in order, leave the service as the whole would.

The pieces' spans join without a gap, since a span also erases, and says "saw nothing". A scan is
cut only if it is too large alone: its first piece replaces, and the others append.
"""

import json
import math
from bisect import bisect_left, bisect_right

from trackmean_client.answers import Document, document_in
from trackmean_client.batching import PER_STATE

_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def encoded(report: Document) -> bytes:
    return _ENCODER.encode(report).encode()


class Piece:
    """A report, or a part of one. One that is not as the client writes them cannot be cut."""

    def __init__(
        self, body: bytes, *, is_whole: bool = True, report: Document | None = None
    ) -> None:
        """`report` is the body as a document, if that is at hand."""
        self.body, self.is_whole = body, is_whole
        self._report = report or document_in(body)
        self._times = _times_in(self._report)

    @property
    def says_nothing(self) -> bool:
        """Whether it neither holds states nor erases any."""
        return self._times == [] and self._report.get("mode") == "append"

    @property
    def can_be_halved(self) -> bool:
        if not self._times:
            return False
        return self._times[0] < self._times[-1] or len(self._tracks()) > 1

    def is_acknowledged_by(self, answer: Document, scene: str) -> bool:
        wanted = {"scene": scene, "node": self._report.get("node")}
        if self._times is not None:
            wanted |= {edge: self._report[edge] for edge in ("start", "end")}
            if not answer.get("warnings"):  # The service warns of any state that it leaves out.
                wanted["states"] = len(self._times)
        return "duplicate" in answer and all(answer.get(k) == v for k, v in wanted.items())

    def halves(self) -> list["Piece"]:
        """Of about equal size. There are none if it cannot be cut."""
        report, times = self._report, self._times
        if not (times and self.can_be_halved):
            return []
        if times[0] < times[-1]:
            # The first ends on a scan of its own, or the next would seem empty for a while.
            last = times[min(len(times) // 2, bisect_left(times, times[-1])) - 1]
            return self._over((report["start"], last), (_after(last), report["end"]))
        half = len(tracks := self._tracks()) // 2
        first, rest = {"tracks": tracks[:half]}, {"tracks": tracks[half:], "mode": "append"}
        return [_piece(report | first), _piece(report | rest)]

    def shorter_spans(self) -> list["Piece"]:
        """Before, in and after the pause between states that holds the middle of its span.

        A pause is never cut: one wrong time would become years of having seen nothing.
        """
        if not self._times or (start := self._report["start"]) == (end := self._report["end"]):
            return []
        edges = [start, *self._times, end]
        place = min(bisect_right(edges, (start + end) / 2), bisect_left(edges, end))
        last, following = edges[place - 1 : place + 1]
        pause = _after(last), math.nextafter(following, -math.inf)
        return self._over((start, last), pause, (following, end))

    def renewed(self) -> "Piece":
        """The same but for the last bit of `end`, so that the service takes it for no repeat."""
        return _piece(self._report | {"end": _after(self._report["end"])})

    def _tracks(self) -> list[Document]:
        return [track for track in self._report["tracks"] if track["times"]]

    def _over(self, *spans: tuple[float, float]) -> list["Piece"]:
        return [_piece(_within(self._report, start, end)) for start, end in spans if start <= end]


def _piece(report: Document) -> Piece:
    return Piece(encoded(report), is_whole=False)


def _after(time: float) -> float:
    return math.nextafter(time, math.inf)


def _times_in(report: Document) -> list[float] | None:
    """Of all its states, sorted. None unless it has the form that cutting relies on."""
    try:
        tracks = report["tracks"]
        times = sorted(time for track in tracks for time in track["times"])
        edges = [report["start"], *times[:1], *times[-1:], report["end"]]
        even = all(
            len(track[name]) == len(track["times"]) for track in tracks for name in _lists(track)
        )
        return times if even and all(map(math.isfinite, edges)) and edges == sorted(edges) else None
    except (KeyError, TypeError, OverflowError):
        return None


def _lists(track: Document) -> list[str]:
    return [name for name in ("times", *PER_STATE) if track.get(name) is not None]


def _within(report: Document, start: float, end: float) -> Document:
    tracks: list[Document] = []
    for track in report["tracks"]:
        if rows := [row for row, time in enumerate(track["times"]) if start <= time <= end]:
            tracks.append(track | {name: [track[name][i] for i in rows] for name in _lists(track)})
    return report | {"start": start, "end": end, "tracks": tracks}

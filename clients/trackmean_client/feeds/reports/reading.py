"""From a message to a report that the spool can take."""

import json
import math
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, NoReturn

from trackmean_client.answers import Document
from trackmean_client.batching import PER_STATE
from trackmean_client.feeds.events import OWN_OUTPUT, Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.reports.history import Progress, Repeats
from trackmean_client.feeds.reports.merging import Report
from trackmean_client.feeds.reports.vouching import kind_of
from trackmean_client.feeds.text import LONGEST, excerpt, plain

_FIELDS = {"node", "start", "end", "issued", "mode", "coverage", "from_table", "tracks"}
_TRACK_FIELDS = {"id", "times", "positions", "covariances", "velocities", "identity", "attributes"}
_RFC_3339 = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:?\d\d)", re.ASCII)
_NUMBERS = float, int
_LATEST, _MOST_NODES, _DEEPEST = 1e11, 1000, 8

_REPEAT = Skipped("a repeated report", is_fault=False)


class _UnfitError(Exception):
    """With a reason to count it under, and what to mend."""


def _refuse_number(_: object = None) -> NoReturn:
    raise _UnfitError("a number that is not finite", "give null for a height that is unknown")


_decode = json.JSONDecoder(parse_constant=_refuse_number).decode


class ReportReader:
    """A report without `issued` is issued as it is read.

    After a crash the broker sends the last messages again, and they may be merged otherwise. The
    service would take some for new and ignore the others, so an old state could undo its own
    correction. Issued anew, all are applied again in their order, which changes nothing.
    """

    def __init__(
        self, node: str | None, scene: str | None, clock: Callable[[], float] = time.time
    ) -> None:
        self._node, self._scene, self._clock = node, scene, clock
        self._progress, self._repeats = Recent[str, Progress](_MOST_NODES), Repeats()
        self._issued, self._start = -math.inf, 0.0

    def read(self, message: bytes) -> Sequence[Report | Skipped]:
        try:
            document = _document_in(message)
            if "objects" in document and "tracks" not in document and "scene" in document:
                if document["scene"] == self._scene:
                    return [OWN_OUTPUT]
                mend = "pictures are not reports; keep them on a topic or port of their own"
                raise _UnfitError("another scene's picture", mend)
            return [self._report(document, message)]
        except _UnfitError as error:
            reason, mend = error.args
            return [Skipped(reason, f"{mend}: {excerpt(message)}")]

    def _report(self, document: Document, message: bytes) -> Report | Skipped:
        _check_form(document)
        node = document["node"] = self._name_of(document.get("node"))
        tracks, mode = document["tracks"], document.get("mode")
        times = [time for track in tracks for time in _times_in_seconds(track)]
        has_span = _settle_span(document, times)
        kind = kind_of(document) if has_span else None
        if kind is None or document.get("coverage") is not None:
            _check_values(document, _DEEPEST)
        if (progress := self._progress.get(node)) is None:
            self._progress.put(node, progress := Progress())
        if document.get("issued") is not None:
            progress.ranks_its_own = True
            kind = None  # Its rank among the node's other reports is its own.
        elif self._repeats.has_seen(message, now := self._clock()):
            return _REPEAT
        else:
            document["issued"] = self._issued = max(now, math.nextafter(self._issued, math.inf))
        if not has_span:
            return Report(node, document, len(times), self._start)
        appends = mode == "append"
        start = self._start = document["start"]
        reach = progress.reach_of(start, document["end"], appends)
        has_usual_mode = document.get("coverage") is None if appends else mode in (None, "replace")
        if kind is not None and (not has_usual_mode or _repeats_a_state(tracks, len(times))):
            kind = None
        return Report(node, document, len(times), start, kind, reach)

    def _name_of(self, given: object) -> str:
        name = self._node if given is None else given
        if name is None:
            raise _UnfitError("a report without a node", "give it a `node`, or give --node")
        is_text = isinstance(name, str) and name.isprintable() and 0 < len(name) <= LONGEST
        if not is_text or name in (".", ".."):
            raise _UnfitError("a bad node name", f"give 1 to {LONGEST} printable characters")
        return str(name)


def _document_in(message: bytes) -> Document:
    try:
        document = _decode(message.decode())
    except (ValueError, RecursionError) as error:
        is_other_text = isinstance(error, UnicodeDecodeError) or b"\x00" in message
        cause = "it must be UTF-8, and not compressed" if is_other_text else plain(str(error))
        raise _UnfitError("not JSON", cause) from None
    if not isinstance(document, dict):
        raise _UnfitError("not a report", "give a JSON object with `tracks`")
    return document


def _check_form(document: Document) -> None:
    if type(tracks := document.get("tracks")) is not list:
        is_scene = "reports" in document
        mend = "send a scene file with `replay`" if is_scene else "it needs a list of `tracks`"
        raise _UnfitError("not a report", mend)
    _check_fields(document, _FIELDS)
    for track in tracks:
        if type(track) is not dict or type(track.get("times")) is not list:
            raise _UnfitError("not a report", "each track needs `id`, `times` and `positions`")
        _check_fields(track, _TRACK_FIELDS)
        for name in PER_STATE:  # Or it could not be cut into pieces.
            if (rows := track.get(name)) is not None and type(rows) is not list:
                raise _UnfitError("not a report", f"`{name}` must be a list")


def _check_fields(part: Document, known: set[str]) -> None:
    """Not left to the service: its refusal of a field `scene` would seem to be about the scene."""
    if not part.keys() <= known:
        unknown = plain(min(part.keys() - known))
        raise _UnfitError("not a report", f"`{unknown}` is not a known field; remove it")


def _check_values(value: object, depth: int) -> None:
    """1e999 is JSON, but what Python would write for it is not."""
    if isinstance(value, float) and not math.isfinite(value):
        _refuse_number()
    if isinstance(value, list | dict):
        if not depth:
            raise _UnfitError("not a report", "it is nested too deeply")
        for each in value.values() if isinstance(value, dict) else value:
            _check_values(each, depth - 1)


def _seconds(given: Any) -> Any:
    """What is no time stays as it is, for the service to name."""
    if type(given) is str and _RFC_3339.fullmatch(given):
        with suppress(ValueError, OverflowError):
            return datetime.fromisoformat(given.upper()).timestamp()
    return given


def _times_in_seconds(track: Document) -> list[Any]:
    times: list[Any] = track["times"]
    if str in map(type, times):
        times[:] = map(_seconds, times)
    return times


def _are_seconds(times: list[Any]) -> bool:
    for each in times:
        if type(each) not in _NUMBERS or not -_LATEST <= each <= _LATEST:
            return False
    return True


def _settle_span(document: Document, times: list[Any]) -> bool:
    """Gives it `start` and `end` in seconds, as the service would. False if it would refuse."""
    start, end = document.get("start"), document.get("end")
    if start is None and end is None:
        if is_sound := bool(times) and _are_seconds(times):
            document["start"], document["end"] = min(times), max(times)
        return is_sound
    start, end = _seconds(start), _seconds(end)
    if not _are_seconds([*times, *(edge for edge in (start, end) if edge is not None)]):
        return False
    if start is not None and end is not None and start > end:
        return False
    if times:
        first, last = min(times), max(times)
        start, end = first if start is None else start, last if end is None else end
        rounding = 1e-9 + 4 * math.ulp(max(-first, last))
        if first < start - rounding or last > end + rounding:
            return False
        start, end = min(start, first), max(end, last)
    elif start is None or end is None:
        return False
    document["start"], document["end"] = start, end
    return True


def _repeats_a_state(tracks: list[Document], count: int) -> bool:
    """The service judges such a report by all of its states, which merging would change."""
    return count > 1 and count > len(
        {(str(track["id"]), time) for track in tracks for time in track["times"]}
    )

"""`trackmean-client convert`.

The events go through a scratch file, because a radar may say where it stands only late in a
recording, and a day of AIS does not fit in memory.
"""

import logging
import pickle
import tempfile
from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import IO

from trackmean_client.answers import Document
from trackmean_client.bridges.counts import Counts
from trackmean_client.bridges.decoding import decoded, held_back
from trackmean_client.bridges.outputs import write_output
from trackmean_client.bridges.recorded import recorded
from trackmean_client.bridges.scenes import SETTINGS
from trackmean_client.bridges.sensors import NodeNames
from trackmean_client.bridges.sorting import Sorter, is_wanted
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Reading
from trackmean_client.feeds.events import Event, Located, Notice, Scan, Sighting, Skipped
from trackmean_client.feeds.placing import Placing

log = logging.getLogger("trackmean_client")

_MOST_STATES, _LONGEST_PAUSE = 50_000, 600.0
_REPLACED = Skipped("a state that a later one of the same time replaced", is_fault=False)


def _events(given: Namespace, counts: Counts) -> Iterator[Sequence[Event]]:
    reading: Reading = given.codec
    decoder = reading.decoder(given)
    for path in given.files:
        decoder.begin_file()
        has_states = False
        parts = recorded(path, reading.splitter, given.port)
        for part in chain(parts, [None]):
            events = held_back(decoder) if part is None else decoded(decoder, *part)
            counts.carried["messages"] += len(part.messages) if part else 0
            has_states = has_states or any(isinstance(each, Sighting) for each in events)
            yield events
        if not has_states and len(given.files) > 1:
            counts.notice(Notice(f"{path} gives no states"))


class _Survey:
    """What must be known of all the recordings before the first state can be placed."""

    def __init__(self, given: Namespace, counts: Counts, scratch: IO[bytes]) -> None:
        self._given, self.parts = given, 0
        self.stated: dict[str, Located] = {}
        self.in_degrees, self.in_metres = set[str](), set[str]()
        for events in _events(given, counts):
            for event in events:
                if isinstance(event, Sighting):
                    (self.in_degrees if event.frame == "wgs84" else self.in_metres).add(
                        event.sensor
                    )
                elif isinstance(event, Located):
                    self.stated.setdefault(event.sensor, event)
                elif isinstance(event, Notice):
                    counts.notice(event)
                elif not isinstance(event, Scan):
                    counts.skip(event)
            if kept := [each for each in events if isinstance(each, Sighting | Scan | Located)]:
                pickle.dump(kept, scratch)
                self.parts += 1

    def placing(self, frame: str) -> Placing:
        given = self._given
        placing = Placing(dict(given.site), in_metres=frame == "cartesian", heights=given.heights)
        for located in self.stated.values():
            placing.locate(*located)
        return placing

    def frame(self) -> str:
        """Metres only where degrees would leave out sensors, and metres none."""
        given, placing = self._given, self.placing("wgs84")
        measuring = sorted(each for each in self.in_metres if is_wanted(each, given))
        lost = [each for each in measuring if not placing.site_of(each)]
        has_degrees = any(is_wanted(each, given) for each in self.in_degrees)
        if given.frame or given.site or has_degrees or not lost:
            return given.frame or "wgs84"
        own = "each one's own metres, which do not line up" if measuring[1:] else "its own metres"
        mend = f"for degrees, say where each stands: --site {lost[0]}=41.297N,2.078E"
        log.warning(
            "no site is known for %s, so the scene is in %s; %s", ", ".join(lost), own, mend
        )
        return "cartesian"


def _reports(sorter: Sorter, parts: Iterator[list[Event]], counts: Counts) -> Iterator[Document]:
    for events in chain(parts, [None]):
        sorter.take(events or ())
        if events is None or sum(map(len, sorter.batches.values())) > _MOST_STATES:
            for batch in sorter.batches.values():
                yield from (reports := batch.reports())
                kept = sum(len(track["times"]) for each in reports for track in each["tracks"])
                counts.carried["states"] += kept
                if replaced := len(batch.sightings) - kept:
                    counts.skip(_REPLACED, replaced)
                batch.clear()
    if not counts.carried["states"]:
        raise counts.nothing_read("the recording")


def convert(given: Namespace) -> None:
    counts, names = Counts(), ", ".join(map(str, given.files))
    if any(
        path.exists() and given.output.exists() and path.samefile(given.output)
        for path in given.files
    ):
        raise ClientError(f"{given.output} is one of the recordings; write to another file")
    try:
        with tempfile.TemporaryFile() as scratch:
            survey = _Survey(given, counts, scratch)
            if not (sensors := survey.in_degrees | survey.in_metres):
                raise counts.nothing_read(names)
            if not any(is_wanted(each, given) for each in sensors):
                raise ClientError(f"no sensor is chosen; {names} has {', '.join(sorted(sensors))}")
            frame = survey.frame()
            scratch.seek(0)
            parts = (pickle.load(scratch) for _ in range(survey.parts))
            placing = survey.placing(frame)
            sorter = Sorter(given, placing, NodeNames(given.node), counts, _LONGEST_PAUSE)
            settings = {"frame": frame, "step": "auto"} | SETTINGS
            write_output(given.output, settings, _reports(sorter, parts, counts))
    except OSError as error:
        raise ClientError(f"cannot write {given.output}, or a scratch file: {error}") from None
    log.info("wrote %s: %s", given.output, counts)

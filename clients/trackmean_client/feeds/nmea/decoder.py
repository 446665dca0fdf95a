"""Taking each line to its reader, with the time at which it was received."""

import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import Event, Notice, Skipped
from trackmean_client.feeds.nmea.ais import Ais
from trackmean_client.feeds.nmea.assembly import Assembly
from trackmean_client.feeds.nmea.clock import Cue, Trust
from trackmean_client.feeds.nmea.own_ship import OwnShip, cue_in_fix, cue_in_zda
from trackmean_client.feeds.nmea.payloads import cue_in, report_in
from trackmean_client.feeds.nmea.radar import Radar, cue_in_target
from trackmean_client.feeds.nmea.sentences import Fields, bare_sentence, sentences_in
from trackmean_client.feeds.nmea.stamps import Stamp, Stamps, may_hold_stamp
from trackmean_client.feeds.nmea.timeline import Timeline

Reader = Callable[[Any, float], Sequence[Event]]
CueFinder = Callable[[Any], Cue | None]

# An address that starts with P is a maker's own, such as Garmin's PGRMC.
_TALKER = re.compile(rb"[A-OQ-Z][A-Z0-9]")
# Older versions of a sentence end sooner.
_PADDING = [b""] * 15
_FAR_OFF = 300.0
_REPLAY_FOR = 30.0

_OTHER = (Skipped("a sentence of another kind", is_fault=False),)
_TTD = (Skipped("a TTD sentence, which is not read", "set the radar to send TTM or TLL"),)
_BAD_TAGS = Notice("a tag block has a wrong checksum, so its sentence is read without it")
_OLD_STAMPS = Notice(
    "the feed's logged times are over 5 minutes from this machine's clock, and are kept;"
    " to time it by arrival, give --ignore-logged-times"
)
_ZONED_STAMPS = Notice(
    "the logged times are over 5 minutes from those in RMC, perhaps in another zone, and are kept;"
    " to do without them, give --ignore-logged-times"
)


def _no_cue(fields: Fields) -> None:
    return None


class NmeaDecoder:
    def __init__(self, given: Namespace) -> None:
        self._allow_no_checksum: bool = given.allow_no_checksum
        self._ignore_logged_times: bool = given.ignore_logged_times
        self._wants_aids = "aids" in given.keep
        self._own_ship = own = OwnShip(given.heading)
        self._ais, self._assembly, self._stamps = (
            Ais(own, "stations" in given.keep),
            Assembly(),
            Stamps(),
        )
        self._timeline = Timeline[tuple[Reader, Any]](given.date)
        self._replay_offset = self._replay_until = 0.0
        self._told = set[Notice]()
        own_talker = None if given.scene is None else given.own_talker
        self._radar = radar = Radar(own, given.keep, own_talker)
        self._kinds: dict[bytes, tuple[Reader, CueFinder]] = {
            b"VDM": (self._ais.read, cue_in),
            b"VDO": (self._ais.read_own, cue_in),
            b"TTM": (radar.read_ttm, cue_in_target),
            b"TLL": (radar.read_tll, cue_in_target),
            b"TTD": (lambda fields, now: _TTD, _no_cue),
            **dict.fromkeys([b"RMC", b"GGA", b"GNS", b"GLL"], (own.read_fix, cue_in_fix)),
            **dict.fromkeys([b"HDT", b"THS"], (own.read_true_heading, _no_cue)),
            b"HDG": (own.read_hdg, _no_cue),
            b"OSD": (own.read_osd, _no_cue),
            b"VTG": (own.read_vtg, _no_cue),
            b"ZDA": (lambda fields, now: (), cue_in_zda),
        }
        self._of_address: dict[bytes, tuple[Reader, CueFinder]] = {}

    def begin_file(self) -> None:
        self._timeline.begin_file()

    def finish(self) -> Sequence[Event]:
        return [*self._read_timed(self._timeline.finish()), *self._assembly.finish()]

    def decode(self, message: bytes, arrival: float | None) -> Sequence[Event]:
        if message[:1] == b"\\":
            blocks, _, rest = message.rpartition(b"\\")
            if blocks and not rest.strip():
                self._stamps.read_tags(blocks)  # For the lines of its group that follow.
                return ()
            stamp = self._stamps.read_tags(blocks)
            if stamp.time and b"!" not in blocks and (fields := bare_sentence(rest)):
                return self._read_stamped(fields, stamp, arrival)
        elif (fields := bare_sentence(message)) and not may_hold_stamp(fields):
            return self._read(fields, None, arrival)
        events: list[Event] = []
        for each in sentences_in(message, self._allow_no_checksum):
            if isinstance(each, Skipped):
                events.append(each)
            else:
                events += self._read_stamped(each.fields, self._stamps.read(each), arrival)
        return events

    def _read_stamped(self, fields: Fields, stamp: Stamp, arrival: float | None) -> Sequence[Event]:
        if self._ignore_logged_times:
            return self._read(fields, Stamp(group=stamp.group), arrival)
        notice = _BAD_TAGS if stamp.is_damaged else None
        if stamp.time is not None and arrival is not None:
            offset = stamp.time - arrival
            # Beside a recording's stamped lines, the others are of its day. Beside a satellite's
            # late reports, they are live.
            self._replay_offset = offset if abs(offset) > DAY else 0.0
            self._replay_until = arrival + _REPLAY_FOR
            notice = _OLD_STAMPS if abs(offset) > _FAR_OFF else notice
        if stamp.time is not None and fields[0][2:] == b"RMC":
            cue = cue_in_fix(fields + _PADDING)
            if cue and cue.trust == Trust.RMC and abs(stamp.time - (cue.time or 0)) > _FAR_OFF:
                notice = _ZONED_STAMPS
        events = self._read(fields, stamp, arrival)
        if notice is None or notice in self._told:
            return events
        self._told.add(notice)
        return notice, *events

    def _read(self, fields: Fields, stamp: Stamp | None, arrival: float | None) -> Sequence[Event]:
        if (kind := self._of_address.get(fields[0]) or self._kind_of(fields[0])) is None:
            return _OTHER
        read, find_cue = kind
        fields += _PADDING
        if find_cue is not cue_in:
            return self._time(read, find_cue, fields, stamp, arrival)
        payload = self._assembly.payload_of(fields, stamp.group if stamp else b"")
        report = report_in(payload, self._wants_aids) if isinstance(payload, bytes) else payload
        if report is None or isinstance(report, Skipped):
            events: Sequence[Event] = () if report is None else (report,)
        else:
            events = self._time(read, find_cue, report, stamp, arrival)
        if self._assembly.lost:
            events, self._assembly.lost = [*self._assembly.lost, *events], []
        return events

    def _kind_of(self, address: bytes) -> tuple[Reader, CueFinder] | None:
        if (kind := self._kinds.get(address[2:])) and _TALKER.match(address):
            self._of_address[address] = kind
            return kind
        return None

    def _time(
        self,
        read: Reader,
        find_cue: CueFinder,
        content: Any,
        stamp: Stamp | None,
        arrival: float | None,
    ) -> Sequence[Event]:
        logged = stamp.time if stamp else None
        if arrival is not None:
            self._ais.is_recording = self._ais.is_time_made_up = self._radar.is_time_made_up = False
            if logged is None and arrival < self._replay_until:
                logged = arrival + self._replay_offset
            return read(content, arrival if logged is None else logged)
        cue = find_cue(content) if logged is None else Cue(Trust.LOGGED, "logger", logged)
        if stamp and stamp.time_of_day is not None and not (cue and cue.trust > Trust.RADAR):
            cue = Cue(Trust.LOGGED_TIME_OF_DAY, "logger's time of day", stamp.time_of_day)
        return self._read_timed(self._timeline.add(cue, (read, content)))

    def _read_timed(self, lines: Sequence[tuple[float, tuple[Reader, Any]]]) -> Sequence[Event]:
        events: list[Event] = [*self._timeline.notices]
        self._timeline.notices.clear()
        if len(lines) > 1:
            self._look_ahead(lines)
        if lines:
            self._ais.is_recording = True
            self._ais.is_time_made_up = self._radar.is_time_made_up = self._timeline.is_made_up
        for now, (read, content) in lines:
            events += read(content, now)
        return events

    def _look_ahead(self, lines: Sequence[tuple[float, tuple[Reader, Any]]]) -> None:
        """A recording's first targets may come before its first fix, which holds for them too."""
        own = self._own_ship
        firsts = {read: (content, now) for now, (read, content) in reversed(lines)}
        for read in own.read_fix, own.read_vtg, own.read_hdg, own.read_osd, own.read_true_heading:
            if read in firsts:
                read(*firsts[read])
        if self._ais.read_own in firsts:
            self._ais.place_own_ship(*firsts[self._ais.read_own])

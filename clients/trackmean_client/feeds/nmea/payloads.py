"""An AIS payload as one of pyais's messages, and what that says of the time."""

from typing import Any

from pyais import bit_vector
from pyais.exceptions import AISBaseException
from pyais.messages import MSG_CLASS

from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.nmea.clock import Cue, Trust
from trackmean_client.feeds.nmea.fields import midnight
from trackmean_client.feeds.text import excerpt

Report = Any
"""pyais has a class for each type of message, and types their fields loosely."""

_ALPHABET = bytes([*range(48, 88), *range(96, 120)])
# By type, the bits up to the last field that we use. pyais would read a cut field as a number.
_BITS = {1: 143, 2: 143, 3: 143, 4: 138, 5: 270, 9: 135, 18: 139, 19: 301, 21: 259, 24: 160, 27: 94}
_KINDS = {_ALPHABET[kind]: (MSG_CLASS[kind].from_vector, bits) for kind, bits in _BITS.items()}

_EMPTY = Skipped("an empty AIS payload", "the receiver heard a message but could not read it")
_AID = Skipped("an aid to navigation", "--keep aids reads them", is_fault=False)
_OTHER = Skipped("an AIS message of another type", is_fault=False)


def report_in(payload: bytes, wants_aids: bool) -> Report | Skipped:
    if not payload:
        return _EMPTY
    if payload.translate(None, _ALPHABET):
        return Skipped("a damaged AIS payload", excerpt(payload))
    if (kind := _KINDS.get(payload[0])) is None:
        return _OTHER
    if not wants_aids and payload[0] == _ALPHABET[21]:
        return _AID
    read, bits = kind
    if len(payload) * 6 < bits:
        return Skipped("an AIS payload cut short", excerpt(payload))
    try:
        # Transponders often miscount the fill bits, which touch no field that we use.
        return read(bit_vector(payload))
    except (AISBaseException, ValueError):
        return Skipped("a damaged AIS payload", excerpt(payload))


def cue_in(report: Report) -> Cue | None:
    if report.msg_type == 4:
        day = midnight(report.year, report.month, report.day)
        if day is None or report.hour > 23 or report.minute > 59 or report.second > 59:
            return None
        time = day + report.hour * 3600 + report.minute * 60 + report.second
        # A station without a fix counts from its maker's first day, and AIS began in 2002.
        return Cue(Trust.STATION, report.mmsi, time) if report.year >= 2002 else None
    if report.msg_type in (5, 21, 24):
        return None
    if (second := getattr(report, "second", 60)) < 60:
        return Cue(Trust.SHIP, report.mmsi, second)
    return Cue(Trust.SHIP, None, None, report.mmsi, (report.lon, report.lat))

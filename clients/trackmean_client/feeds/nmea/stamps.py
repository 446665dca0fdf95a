"""The times that loggers and networks put around a sentence."""

import re
from typing import NamedTuple

from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.nmea.fields import midnight, number
from trackmean_client.feeds.nmea.sentences import Fields, Framed, is_intact

_YEAR_2100 = 4_102_444_800
_UNIX = re.compile(rb"(?<![\w.])([1-3]\d{9})(?:\.(\d{1,9})|(\d{3}|\d{6}|\d{9}))?(?![\w.])")
_DATE = re.compile(
    rb"(?<!\d)((?:19|20)\d\d)[-/.]?(\d\d)[-/.]?(\d\d)[T _,;\t-]?"
    rb"([01]\d|2[0-3])[:-]?([0-5]\d)[:-]?([0-6]\d(?:[.,]\d{1,9})?)(?!\d)"
    rb"(?: ?([+-])([01]\d):?([0-5]\d)?(?!\d))?"
)
_TIME_OF_DAY = re.compile(rb"(?<![\d:])([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)(?!\d)")
_OLD_GROUP = re.compile(rb"(\d)G\d")
_AIS_FIELDS = 7


class Stamp(NamedTuple):
    time: float | None = None
    time_of_day: float | None = None
    """Of a logger that writes no date, or one that may be read in two ways."""
    group: bytes = b""
    """Shared by the lines of one message."""
    is_damaged: bool = False


def _time_in(text: bytes) -> float | None:
    if match := _UNIX.search(text):
        return float(match[1] + b"." + (match[2] or match[3] or b""))
    if not (match := _DATE.search(text)):
        return None
    if (day := midnight(int(match[1]), int(match[2]), int(match[3]))) is None:
        return None
    time = day + int(match[4]) * 3600 + int(match[5]) * 60 + float(match[6].replace(b",", b"."))
    zone = int(match[8] or 0) * 3600 + int(match[9] or 0) * 60
    return time + zone if match[7] == b"-" else time - zone


def may_hold_stamp(fields: Fields) -> bool:
    """Some loggers add theirs to an AIS sentence before the checksum."""
    return (
        len(fields) > _AIS_FIELDS
        and fields[0][2:4] == b"VD"
        and len(b"".join(fields[_AIS_FIELDS:])) >= 10
    )


class Stamps:
    def __init__(self) -> None:
        self._of_group = Recent[bytes, float | None](1000)
        self._last_blocks, self._last = b"", Stamp()

    def read(self, sentence: Framed) -> Stamp:
        before, fields, after = sentence
        prefix, _, blocks = before.partition(b"\\")
        tagged = self.read_tags(blocks) if blocks else Stamp()
        if tagged.time is not None:
            return tagged
        # What follows a backslash belongs to the next sentence.
        notes = [prefix, after.partition(b"\\")[0]]
        if may_hold_stamp(fields):
            notes += fields[_AIS_FIELDS:]
        time, time_of_day = _time_in(b"|".join(notes)), None
        if time is None and (match := _TIME_OF_DAY.search(prefix)):
            time_of_day = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
        return Stamp(time, time_of_day, tagged.group, tagged.is_damaged)

    def read_tags(self, blocks: bytes) -> Stamp:
        """NMEA 4's `\\g:1-2-73,c:1760000000*hh\\`. Often only a first line has the time."""
        if blocks == self._last_blocks:  # A busy feed has many lines in each second.
            return self._last
        time, group, is_first, is_damaged = None, b"", False, False
        for block in blocks.split(b"\\"):
            if not block:
                continue
            if 42 in block and not is_intact(block):  # A `*`.
                is_damaged = True
                continue
            for tag in block.partition(b"*")[0].split(b","):
                code, _, value = tag.partition(b":")
                if code == b"c":
                    time = number(value, _YEAR_2100) or _time_in(value)
                elif code == b"g":
                    group, is_first = value.rpartition(b"-")[2][:20], value.startswith(b"1-")
                elif len(code) == 3 and (match := _OLD_GROUP.fullmatch(code)):
                    group, is_first = value[:20], match[1] == b"1"
        if group and (is_first or time):
            self._of_group.put(group, time)
        elif group:
            time = self._of_group.get(group)
        self._last_blocks, self._last = blocks, Stamp(time, None, group, is_damaged)
        return self._last

"""The picture's objects as TLL sentences."""

import re
import unicodedata
from collections.abc import Sequence

from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.nmea.sentences import sealed
from trackmean_client.feeds.numbering import NumberPool
from trackmean_client.feeds.shown import Shown

MOST_TARGETS = 1000
_LONGEST_BODY = 82 - len("$*hh\r\n")

# Letters that Unicode does not take apart into a plain one and an accent.
_LETTERS = "ÆAE æae ØO øo ŒOE œoe ßss ÐD ðd ĐD đd ÞTH þth ŁL łl ĦH ħh \u0131i \u2019' \u2013-"
_SPELLINGS = {ord(each[0]): each[1:] for each in _LETTERS.split()}
_RESERVED = re.compile(r"[,*$!\\^~\s\x00-\x1f\x7f]+")


def _safe(text: str) -> str:
    spelled = unicodedata.normalize("NFKD", text[:256]).translate(_SPELLINGS)
    return _RESERVED.sub(" ", spelled.encode("ascii", "ignore").decode()).strip()


def _name_of(shown: Shown) -> str:
    """A name in another script leaves nothing, so what else is known of the object stands in."""
    names = shown.label, shown.attributes.get("callsign", ""), *shown.identity.values()
    safe = (_safe(str(name)) for name in names)
    return next((name for name in safe if re.search(r"\w", name)), _safe(f"#{shown.id}"))


def _angle(degrees: float, digits: int, sides: str) -> str:
    # Rounding comes first, so that 59.99999 minutes carry into the degrees.
    total = round(abs(degrees) * 600_000)
    whole, rest = divmod(total, 600_000)
    return f"{whole:0{digits}}{rest / 10_000:07.4f},{sides[degrees < 0 and total > 0]}"


def _clock(time: float) -> str:
    minutes, hundredths = divmod(round(time * 100) % 8_640_000, 6000)
    return f"{minutes // 60:02}{minutes % 60:02}{hundredths / 100:05.2f}"


class TllEncoder:
    ends_on_exit = True

    def __init__(self, talker: str, most_targets: int) -> None:
        self._talker = talker
        self._numbers = NumberPool(range(min(most_targets, 100)), range(100, most_targets))
        self._none_free = Skipped(
            "an object without a target number",
            f"all {most_targets} are taken, so it is not shown until one is free",
        )

    def show(self, shown: Shown, now: float) -> Sequence[Message]:
        number = self._numbers.number_of(shown.id)
        return (self._none_free if number is None else self._sentence(number, shown, "T"),)

    def end(self, shown: Shown, now: float) -> Sequence[Message]:
        number = self._numbers.release(shown.id)
        return () if number is None else (self._sentence(number, shown, "L"),)

    def _sentence(self, number: int, shown: Shown, status: str) -> bytes:
        longitude = (shown.longitude + 180) % 360 - 180
        position = f"{_angle(shown.latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
        head, tail = (
            f"{self._talker}TLL,{number:02},{position},",
            f",{_clock(shown.time)},{status},",
        )
        name = _name_of(shown)[: _LONGEST_BODY - len(head) - len(tail)].rstrip()
        return sealed(head + name + tail)

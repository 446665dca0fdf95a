"""The picture as CAT062. libasterix wraps what is out of range, so every number is checked here."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from math import copysign, isfinite, sqrt
from typing import Any

from trackmean_client.errors import ClientError
from trackmean_client.feeds.asterix.editions import DEFAULTS, SPECS, checked
from trackmean_client.feeds.asterix.mark import mark_of
from trackmean_client.feeds.codec import Message
from trackmean_client.feeds.days import DAY
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.geodesy import FOOT
from trackmean_client.feeds.numbering import NumberPool
from trackmean_client.feeds.shown import Shown

_DEGREE, _TICKS = 2**25 / 180, 128
_HEIGHT_STEP, _CLIMB_STEP = 6.25 * FOOT, 6.25 * FOOT / 60
_LOWEST, _HIGHEST = -1500 * FOOT, 150_000 * FOOT
_NOT_DOWNLINKED = 1
_ADDRESS, _SQUAWK = re.compile("[0-9a-fA-F]{6}"), re.compile("[0-7]{4}")

_NO_NUMBER = Skipped("no free track number", "CAT062 has room for 65,535 tracks")
_NO_PLACE = Skipped("a position or time out of range")


class Cat062Encoder:
    ends_on_exit = True

    def __init__(self, sac: int, sic: int, edition: str | None, scene: str | None) -> None:
        for flag, code in ("--sac", sac), ("--sic", sic):
            if not 0 <= code <= 255:
                raise ClientError(f"{flag} must be from 0 to 255, not {code}")
        edition = re.sub("(?i)^(cat)?0?62=", "", edition or DEFAULTS[62])
        self._spec = SPECS[62][checked(62, edition)]
        self._numbers, self._begun = NumberPool(range(1, 2**16)), set[str]()
        self._constant = {"010": self._build("010", (sac, sic))}
        if scene is not None:
            self._constant["SP"] = self._build("SP", mark_of(scene))
        # Building an item is slow, and most stay the same from one update to the next.
        self._lasting = lru_cache(4096)(self._build)
        self._description = lru_cache(8192)(self._describe)

    def show(self, shown: Shown, now: float) -> Sequence[Message]:
        if not _is_in_range(shown):
            return [_NO_PLACE]
        if (number := self._numbers.number_of(shown.id)) is None:
            return [_NO_NUMBER]
        begins = shown.id not in self._begun
        self._begun.add(shown.id)
        return [self._block(shown, number, begins=begins, ends=False)]

    def end(self, shown: Shown, now: float) -> Sequence[Message]:
        if (number := self._numbers.release(shown.id)) is None:
            return []
        self._begun.discard(shown.id)
        if not isfinite(shown.time):
            shown = shown._replace(time=now)
        return [self._block(shown, number, begins=False, ends=True)]

    def _block(self, shown: Shown, number: int, begins: bool, ends: bool) -> bytes:
        motion = _motion(shown) if _is_in_range(shown) else {}
        # MON, SPI, MRH, SRC and CNF; then SIM, TSE, TSB and four that are never set.
        first = int(len(shown.nodes) == 1), 0, int("130" in motion), 0, 0, None
        status = first, (0, int(ends), int(begins), 0, 0, 0, 0, None)
        said = (shown.attributes.get(name) for name in ("callsign", "name", "squawk"))
        texts = ("" if each is None else str(each) for each in said)
        record = {
            **self._constant,
            "040": number,
            "070": round(shown.time % DAY * _TICKS) % round(DAY * _TICKS),
            "080": self._lasting("080", status),
            **motion,
            **self._description(str(shown.identity.get("icao", "")), *texts),
        }
        return bytes(self._spec.create([self._spec.cv_record.create(record)]).unparse().to_bytes())

    def _build(self, item: str, value: object) -> Any:
        return self._spec.cv_record.spec(item).create(value)

    def _describe(self, address: str, callsign: str, name: str, squawk: str) -> dict[str, Any]:
        items: dict[str, object] = {}
        derived: dict[str, object] = (
            {"ADR": int(address, 16)} if _ADDRESS.fullmatch(address) else {}
        )
        # A ship is known by its name, and its radio call sign means little on a display.
        if label := _six_bit(name) or _six_bit(callsign):
            items["245"] = _NOT_DOWNLINKED, 0, label
            derived["ID"] = label
        if derived:
            items["380"] = derived
        if _SQUAWK.fullmatch(squawk):
            items["060"] = int(squawk, 8)
        return {item: self._build(item, value) for item, value in items.items()}


def _is_in_range(shown: Shown) -> bool:
    return abs(shown.latitude) <= 90 and abs(shown.longitude) <= 360 and isfinite(shown.time)


def _six_bit(text: str) -> str:
    """Up to 8 capitals, digits and spaces."""
    letters = unicodedata.normalize("NFKD", text.upper())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall("[A-Z0-9]+", bare))[:8]


def _signed(value: float | None, step: float) -> int | None:
    """None if it does not fit 16 bits."""
    return round(value / step) if value is not None and abs(value / step) <= 0x7FFF else None


def _deviation(variance: float, step: float, most: int) -> int:
    """At least 1, since 0 stands for unknown."""
    return max(1, round(min(sqrt(variance) / step, most)))


def _motion(shown: Shown) -> dict[str, object]:
    longitude = (round(shown.longitude * _DEGREE) + 2**25) % 2**26 - 2**25
    items: dict[str, object] = {"105": (round(shown.latitude * _DEGREE), longitude)}
    east, north, up = shown.velocity
    if None not in (velocity := (_signed(east, 0.25), _signed(north, 0.25))):
        items["185"] = velocity
    if shown.height is not None and _LOWEST <= shown.height <= _HIGHEST:
        items["130"] = round(shown.height / _HEIGHT_STEP)
        items["220"] = _signed(up, _CLIMB_STEP)
    items["500"] = _accuracies(shown.covariance, "130" in items)
    return items


def _accuracies(rows: Sequence[Sequence[float]], has_height: bool) -> dict[str, object] | None:
    if len(rows) < 2 or not (rows[0][0] >= 0 and rows[1][1] >= 0 and isfinite(rows[0][1])):
        return None
    root = copysign(min(sqrt(abs(rows[0][1])) * 2, 0x7FFF), rows[0][1])
    deviations = _deviation(rows[0][0], 0.5, 0xFFFF), _deviation(rows[1][1], 0.5, 0xFFFF)
    accuracies: dict[str, object] = {"APC": deviations, "COV": round(root)}
    if has_height and len(rows) > 2 and rows[2][2] >= 0:
        accuracies["AGA"] = _deviation(rows[2][2], _HEIGHT_STEP, 0xFF)
    return accuracies

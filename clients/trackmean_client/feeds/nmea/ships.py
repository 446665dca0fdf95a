"""What is remembered of each AIS station."""

import math
from dataclasses import dataclass

from trackmean_client.feeds.nmea.payloads import Report
from trackmean_client.feeds.text import plain
from trackmean_client.states import Attribute

# Transponders that were never set up share these. 1193046 is 0x123456.
_PLACEHOLDERS = {0, 1, 1193046, 111111111, 123456789, 999999999}
_BEACONS = {970: "SART", 972: "MOB", 974: "EPIRB"}
_CLASSES = {4: "station", 9: "aircraft", 21: "aid"}
_SHIP_TYPES = {
    **dict.fromkeys(range(20, 30), "wing in ground"),
    **dict(enumerate(["fishing", "towing", "towing", "dredging", "diving", "military"], 30)),
    **dict(enumerate(["sailing", "pleasure"], 36)),
    **dict.fromkeys(range(40, 50), "high speed"),
    **dict(enumerate(["pilot", "rescue", "tug", "tender", "anti-pollution", "police"], 50)),
    58: "medical",
    **dict.fromkeys(range(60, 70), "passenger"),
    **dict.fromkeys(range(70, 80), "cargo"),
    **dict.fromkeys(range(80, 90), "tanker"),
}


def _text(report: Report, *names: str) -> str:
    """It ends at the first `@`, which some transponders follow with rubbish."""
    return plain("".join(getattr(report, name, "") or "" for name in names).partition("@")[0])


def _size(report: Report, *names: str) -> int:
    return sum(getattr(report, name, 0) or 0 for name in names)


@dataclass(slots=True)
class Ship:
    track: str
    identity: dict[str, str] | None
    attributes: dict[str, Attribute]
    time: float = -math.inf
    position: tuple[float, float] | None = None
    second: int = 60
    finely_placed: float = -math.inf
    """When it last gave a position that was not a long-range one."""

    @classmethod
    def first_heard(cls, report: Report) -> "Ship":
        mmsi: int = report.mmsi
        attributes: dict[str, Attribute] = {}
        if beacon := _BEACONS.get(mmsi // 1_000_000):
            attributes["beacon"] = beacon
        elif mmsi // 1_000_000 == 111 and mmsi not in _PLACEHOLDERS:
            attributes["class"] = "aircraft"
        elif mmsi // 10_000_000 != 99:
            attributes["class"] = "vessel"
        is_real = mmsi not in _PLACEHOLDERS and mmsi < 1_000_000_000
        return cls(str(mmsi), {"mmsi": str(mmsi)} if is_real else None, attributes)

    def learn(self, report: Report) -> None:
        said: dict[str, Attribute | None] = {"class": _CLASSES.get(report.msg_type)}
        if self.identity:  # A shared number would lend one ship's name to another.
            said |= {
                "name": _text(report, "shipname", "name", "name_ext"),
                "callsign": _text(report, "callsign"),
                "ship_type": _SHIP_TYPES.get(getattr(report, "ship_type", 0)),
                "length": _size(report, "to_bow", "to_stern"),
                "beam": _size(report, "to_port", "to_starboard"),
            }
        attributes = self.attributes | {name: value for name, value in said.items() if value}
        if attributes != self.attributes:
            self.attributes = attributes

"""What well-known exports mean by their columns, where the headings do not say."""

from dataclasses import dataclass

from trackmean.formats.tables.blocks import Block
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading

_UNITS_OF_NAMES = {
    **dict.fromkeys(("altbaro", "altgeom"), "ft"),
    **dict.fromkeys(("fl", "flightlevel"), "FL"),
    **dict.fromkeys(("sog", "gs"), "kn"),
    **dict.fromkeys(("barorate", "geomrate"), "ft/min"),
}


@dataclass(frozen=True)
class Dialect:
    length: str | None = None
    """Of heights."""
    speed: str | None = None
    climb: str | None = None
    date_order: str | None = None
    heading_is_course: bool = False
    angle: str | None = None


def unit_of_name(heading: Heading) -> str | None:
    return _UNITS_OF_NAMES.get("".join(heading.words))


def dialect_of(columns: Columns, sample: Block) -> Dialect:
    names = {"".join(heading.words) for heading in columns.headings}
    if "typeofmobile" in names:  # The Danish Maritime Authority
        return Dialect(date_order="dmy")
    if {"icao24", "groundspeed"} <= names and names & {"verticalrate", "track"}:  # `traffic`
        return Dialect("ft", "kn", "ft/min")
    if "velocity" in names and (
        names & {"baroaltitude", "geoaltitude", "lastposupdate", "timeposition"}
        or {"icao24", "vertrate"} <= names
        or {"icao24", "truetrack"} <= names
    ):  # OpenSky
        return Dialect("m", "m/s", "m/s", heading_is_course=True)
    if "hexident" in names or (
        "hex" in names and names & {"flight", "seen", "seenpos", "vertrate", "gs"}
    ):  # dump1090 and readsb
        return Dialect("ft", "kn", "ft/min")
    if {"utc", "callsign", "altitude", "speed", "direction"} <= names:  # Flightradar24
        return Dialect("ft", "kn", heading_is_course=True)
    is_mavlink = names & {"timeboot", "relativealt", "fixtype"} and "alt" in names
    if is_mavlink and any(sample[e].matches(r"^-?\d{7,}$").any() for e in columns.best("lat")):
        return Dialect("mm", angle="e7")
    return Dialect()

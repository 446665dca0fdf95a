"""CAT062: the system tracks of a tracker."""

from math import cos, radians

from trackmean_client.feeds.asterix import items
from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Height, Place, Report, Spread
from trackmean_client.feeds.geodesy import FOOT

# I062/080 SRC: from the coverage, from a table of speeds, or a default.
_GUESSED_HEIGHTS = 4, 5, 6
_METRES_A_DEGREE = 111_200.0


def read(record: Record) -> Report:
    sensor = items.sensor_of(record)
    items.require(record, "040", "070", "080")
    place = items.geographic(record, "105")
    if not place and (position := items.cartesian(record, "100")):
        place = Place("ground", position)
    callsign = (
        items.callsign_of(record, "380", "ID")
        or items.callsign_of(record, "245", "CHR")
        or items.callsign_of(record, "390", "CS")
    )
    velocity = items.checked_velocity(record, "185", record.pair("VX", "VY", "185"))
    target_class = items.emitter_class(record, "380", "EMC")
    return Report(
        sensor,
        items.time_of_day(record, "070"),
        place,
        number=record.code("040"),
        address=items.address_of(record, "380", "ADR"),
        height=_height(record),
        velocities={"I062/185": velocity},
        climb=items.climb_of(record.value("220")),
        spread=_spread(record, place) if record.has("500") else None,
        attributes={
            "callsign": callsign,
            "squawk": items.squawk_of(record, "060"),
            "class": target_class or ("vehicle" if record.code("300") else None),
        },
        doubts=items.doubts_in(
            record, simulated=("080", "SIM"), tentative=("080", "CNF"), coasted=("080", "CST")
        ),
        begins=bool(record.code("080", "TSB")),
        ends=bool(record.code("080", "TSE")),
        special=record.payload("SP"),
    )


def _height(record: Record) -> Height | None:
    geometric = items.geometric_height(record, "130")
    measured, tracked = (
        items.pressure_height(record, "136"),
        items.pressure_height(record, "135", "CTB"),
    )
    if record.code("080", "SFC") or record.code("380", "SAB", "GBS"):
        return None
    if geometric and record.code("080", "SRC") not in _GUESSED_HEIGHTS:
        return Height(geometric.metres, False, (record.value("500", "AGA") or 0) * FOOT)
    if pressure := measured or tracked:
        return Height(pressure.metres, True, (record.value("500", "ABA") or 0) * 100 * FOOT)
    return None


def _spread(record: Record, place: Place | None) -> Spread | None:
    root = record.value("500", "COV") or 0.0
    if metres := record.pair("X", "Y", "500", "APC"):
        return Spread(*metres, root * abs(root))
    if place and place.frame == "wgs84" and (degrees := record.pair("LON", "LAT", "500", "APW")):
        east, north = (each * _METRES_A_DEGREE for each in degrees)
        return Spread(east * cos(radians(place.position[1])), north, root * abs(root))
    return None

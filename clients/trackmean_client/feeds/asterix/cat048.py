"""CAT048: the plots and tracks of one radar."""

from contextlib import suppress

from asterix.base import Bits

from trackmean_client.feeds.asterix import items
from trackmean_client.feeds.asterix.editions import CAT048_EXPANSION
from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Height, Place, Report
from trackmean_client.feeds.asterix.shapes import MisfitError
from trackmean_client.feeds.geodesy import NAUTICAL_MILE, velocity_of

_NO_DETECTION = 0
_ON_GROUND = 1, 3


def read(record: Record) -> Report:
    sensor = items.sensor_of(record)
    doubts = items.doubts_in(record, **items.SENSOR_FLAGS)
    if record.code("020", "TYP") == _NO_DETECTION:
        doubts.append("coasted")
    return Report(
        sensor,
        items.time_of_day(record, "140"),
        _place(record),
        number=record.code("161"),
        address=items.address_of(record, "220"),
        height=None if record.code("230", "STAT") in _ON_GROUND else _height(record),
        velocities={"I048/200": items.polar_velocity(record, "200", "GSP", "HDG")},
        attributes={
            "callsign": items.callsign_of(record, "240"),
            "squawk": items.squawk_of(record, "070"),
        },
        doubts=doubts,
        ends=bool(record.code("170", "TRE")),
    )


def _height(record: Record) -> Height | None:
    with suppress(MisfitError):  # A distant target's elevation can be far out in a sound record.
        if measured := items.geometric_height(record, "110", "3DH"):
            return measured
    return items.mode_c_height(record)


def _place(record: Record) -> Place | None:
    if record.code("020", "ERR"):
        return _distant_place(record)
    if position := items.polar(record, "040", "THETA", NAUTICAL_MILE):
        return Place("slant", position)
    if position := items.cartesian(record, "042", NAUTICAL_MILE):
        return Place("ground" if record.code("170", "TCC") else "slant", position)
    return None


def _distant_place(record: Record) -> Place | None:
    """Beyond 256 NM, I048/040 holds its largest range, and the true one is in the RE field."""
    parsed = CAT048_EXPANSION.parse(Bits.from_bytes(record.payload("RE")))
    if isinstance(parsed, ValueError):
        return None
    distance, bearing = parsed[0].get_item("ERR"), record.value("040", "THETA")
    if distance is None or bearing is None:
        return None
    miles = distance.variation.content.as_quantity()
    return Place("slant", velocity_of(miles * NAUTICAL_MILE, bearing))

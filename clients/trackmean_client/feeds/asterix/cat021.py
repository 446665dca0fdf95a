"""CAT021: ADS-B. Editions 0.2x and 2.x share little but their items' numbers."""

from trackmean_client.feeds.asterix import items
from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Report

# I021/040 ATP, as editions 2.x number it.
_ICAO, _DUPLICATE, _VEHICLE = 0, 1, 2
_OLD_ADDRESS_TYPES = {0: _DUPLICATE, 1: _ICAO}


def read(record: Record) -> Report:
    sensor, is_old = items.sensor_of(record), record.edition.startswith("0.")
    items.require(record, "040", "080")
    # When the position held, else when it was received, else when the report was sent.
    clocks = ("030",) if is_old else ("071", "073", "077")
    times = [time for item in clocks if (time := items.time_of_day(record, item)) is not None]
    coarse, fine = items.geographic(record, "130"), not is_old and items.geographic(record, "131")
    geometric, pressure = (
        items.geometric_height(record, "140"),
        items.pressure_height(record, "145"),
    )
    kind = record.code("040", "ATP") or 0
    kind = _OLD_ADDRESS_TYPES.get(kind, kind) if is_old else kind
    address, number = items.address_of(record, "080"), record.code("161")
    if address and kind > _VEHICLE:
        address = f"~{address}"
    if kind == _DUPLICATE and number is not None:
        address = None  # Only the number tells apart the aircraft that share it.
    doubts = items.doubts_in(
        record, simulated=("040", "SIM"), test=("040", "TST"), fixed=("040", "RAB")
    )
    if record.code("040", "RCF") or record.code("040", "CPR"):
        doubts.append("suspect")
    is_exceeded = record.code("160", "RE")
    return Report(
        sensor,
        times[0] if times else None,
        fine or coarse,
        number=None if address else number,
        address=address,
        height=None if record.code("040", "GBS") else geometric or pressure,
        velocities={
            "I021/160": None if is_exceeded else items.polar_velocity(record, "160", "GS", "TA")
        },
        climb=_climb(record, is_old),
        attributes={
            "callsign": items.callsign_of(record, "170"),
            "squawk": items.squawk_of(record, "070"),
            "class": "vehicle" if kind == _VEHICLE else items.emitter_class(record, "020"),
        },
        doubts=doubts,
    )


def _climb(record: Record, is_old: bool) -> float | None:
    for item, name in ("157", "GVR"), ("155", "BVR"):
        if record.has(item) and (is_old or not record.code(item, "RE")):
            return items.climb_of(record.value(item) if is_old else record.value(item, name))
    return None

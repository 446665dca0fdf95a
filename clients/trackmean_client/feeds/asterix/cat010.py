"""CAT010: surface radars, multilateration and port radars."""

from trackmean_client.feeds.asterix import items
from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Pair, Place, Report, Spread, Status
from trackmean_client.feeds.asterix.shapes import MisfitError

_TARGET, _STATUSES = 1, (2, 3, 4)
_OUT_OF_SERVICE = 2
_CLASSES = {1: "aircraft", 2: "vehicle", 3: "aircraft"}
_LARGEST_DEVIATION = 63.75


def read(record: Record) -> Report | Status:
    sensor, time = items.sensor_of(record), items.time_of_day(record, "140")
    if (kind := record.code("000")) in _STATUSES:
        state = record.code("550", "NOGO")
        return Status(sensor, time, True, None if state is None else state < _OUT_OF_SERVICE)
    if kind not in (_TARGET, None):
        raise MisfitError(f"I010/000 gives a message type of {kind}")
    target_class = _CLASSES.get(record.code("020", "TOT") or 0)
    return Report(
        sensor,
        time,
        _place(record),
        number=record.code("161"),
        address=items.address_of(record, "220"),
        height=None if record.code("020", "GBS") else items.mode_c_height(record),
        velocities=_velocities(record),
        spread=_spread(record),
        attributes={
            "callsign": items.callsign_of(record, "245", "CHR"),
            "squawk": items.squawk_of(record, "060"),
            "class": target_class or ("vehicle" if record.code("300") else None),
        },
        doubts=items.doubts_in(record, **items.SENSOR_FLAGS, coasted=("170", "CST")),
        ends=bool(record.code("170", "TRE")),
    )


def _place(record: Record) -> Place | None:
    if place := items.geographic(record, "041"):
        return place
    position = items.cartesian(record, "042") or items.polar(record, "040", "TH")
    return Place("ground", position) if position else None


def _velocities(record: Record) -> dict[str, Pair | None]:
    readings = {"I010/200": items.polar_velocity(record, "200", "GSP", "TRA")}
    if (code := record.code("202")) is not None:
        # Published tables differ on the scale, so it is not taken from the library's.
        east, north = ((half ^ 0x8000) - 0x8000 for half in divmod(code, 2**16))
        readings["I010/202 in 1/4 m/s"] = east / 4, north / 4
        readings["I010/202 in 1/16 m/s"] = east / 16, north / 16
    return readings


def _spread(record: Record) -> Spread | None:
    deviations = record.pair("DEVX", "DEVY", "500")
    if not deviations or max(deviations) >= _LARGEST_DEVIATION:
        return None
    return Spread(*deviations, record.value("500", "COVXY") or 0.0)

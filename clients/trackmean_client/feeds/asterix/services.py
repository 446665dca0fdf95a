"""Service messages. Each names the sensor of the category that holds its tracks."""

from trackmean_client.feeds.asterix import items
from trackmean_client.feeds.asterix.records import Record
from trackmean_client.feeds.asterix.reports import Status
from trackmean_client.feeds.geodesy import Site

_NORTH_OR_SECTOR = _STATION_OR_SERVICE = _STATUS_OR_BATCH = 1, 2
_FAILED_DISABLED_OR_STARTING = 1, 2, 5
_NOT_CONNECTED = 2


def read_cat034(record: Record) -> Status:
    sensor, site = items.sensor_of(record, 48), None
    items.require(record, "000")
    if place := items.geographic(record, "120"):
        site = Site(*place.position, record.within(-500, 9000, "a height", "120", "HGT") or 0.0)
    is_inhibited = record.code("050", "COM", "NOGO")
    return Status(
        sensor,
        items.time_of_day(record, "030"),
        is_scan=record.code("000") in _NORTH_OR_SECTOR,
        is_in_service=None if is_inhibited is None else not is_inhibited,
        site=site,
    )


def read_cat023(record: Record) -> Status:
    sensor = items.sensor_of(record, 21)
    items.require(record, "000")
    is_inhibited = record.code("100", "NOGO")
    is_running = record.code("110", "STAT") not in _FAILED_DISABLED_OR_STARTING
    return Status(
        sensor,
        items.time_of_day(record, "070"),
        # A station has several services, so one that is down says nothing of the others.
        is_scan=record.code("000") in _STATION_OR_SERVICE and is_running,
        is_in_service=None if is_inhibited is None else not is_inhibited,
        needs_tracks=True,
    )


def read_cat065(record: Record) -> Status:
    sensor = items.sensor_of(record, 62)
    items.require(record, "000")
    state = record.code("040", "NOGO")
    return Status(
        sensor,
        items.time_of_day(record, "030"),
        is_scan=record.code("000") in _STATUS_OR_BATCH,
        is_in_service=None if state is None else state != _NOT_CONNECTED,
        needs_tracks=True,
    )

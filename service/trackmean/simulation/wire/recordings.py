"""An AIS receiver's log and a capture of two radars, with the chart that they belong on."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyproj import Geod

from trackmean.simulation.chart import chart
from trackmean.simulation.endless import EndlessHarbour
from trackmean.simulation.wire.ais import position_report, static_report
from trackmean.simulation.wire.radar import capture, north_marker, track_reports

_SICS = {"radar-west": 1, "radar-east": 2}
_NAME_INTERVAL = 360
_EARTH = Geod(ellps="WGS84")


def _ais(report: dict[str, Any], time: int, named: dict[int, int]) -> Iterator[bytes]:
    for track in report["tracks"]:
        mmsi, said = int(track["id"]), track["attributes"]
        if time >= named.get(mmsi, 0) + _NAME_INTERVAL:
            named[mmsi] = time
            yield static_report(time, mmsi, said["name"], said["class"])
        yield position_report(time, mmsi, track["positions"][-1], track["velocities"][-1])


def _radar(report: dict[str, Any], time: int, site: list[float]) -> bytes:
    sic, tracks = _SICS[report["node"]], []
    for track in report["tracks"]:
        if np.isclose(track["times"][-1], report["end"]):
            longitude, latitude = track["positions"][-1]
            bearing, _, metres = _EARTH.inv(site[0], site[1], longitude, latitude)
            tracks.append((int(track["id"]), metres, bearing))
    return north_marker(time, sic, site) + track_reports(time, sic, tracks)


def recordings(seed: int, start: int, seconds: int) -> dict[str, bytes]:
    """By file name. `start` is in Unix seconds."""
    harbour, lines, datagrams, named = EndlessHarbour(seed), list[bytes](), [], dict[int, int]()
    sites = {node: harbour.declarations[node]["coverage"]["center"] for node in _SICS}
    for second in range(seconds):
        for report in harbour.reports(second):
            if (node := report["node"]) == "ais":
                lines += _ais(report, start + second, named)
            elif node in sites:
                datagrams.append((start + second, _radar(report, start + second, sites[node])))
    return {
        "ais.nmea": b"".join(lines),
        "radars.pcap": capture(datagrams),
        "chart.geojson": json.dumps(chart()).encode(),
    }

import csv
import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

from tests.support import asterix, cot, nmea
from tests.support.captures import ipv4, pcap, udp
from trackmean.simulation.endless import EndlessHarbour
from trackmean.simulation.wire.recordings import recordings

EARTH = Geod(ellps="WGS84")
DATE = "--date", "2025-03-09"


def written(name="scene.json"):
    scene = json.loads(Path(name).read_text())
    states = [
        (report["node"], track["id"], time, *position)
        for report in scene["reports"]
        for track in report["tracks"]
        for time, position in zip(track["times"], track["positions"], strict=True)
    ]
    return scene["settings"], sorted(states)


@pytest.mark.parametrize(
    ("kind", "name", "nodes", "metres"),
    [
        ("nmea", "ais.nmea", {"ais": "ais"}, 0.2),
        ("asterix", "radars.pcap", {"cat048-0-1": "radar-west", "cat048-0-2": "radar-east"}, 6),
    ],
)
def test_the_simulators_recordings_pass_midnight_and_give_its_states(
    client, kind, name, nodes, metres
):
    start, harbour = int(nmea.MIDNIGHT) - 15, EndlessHarbour(3)
    Path(name).write_bytes(recordings(3, start, 30)[name])
    true = {
        (report["node"], str(track["id"]), start + second): track["positions"][-1]
        for second in range(30)
        for report in harbour.reports(second)
        for track in report["tracks"]
        if report["node"] in nodes.values() and track["times"][-1] == second
    }
    assert client("convert", kind, name, "-o", "scene.json") is None
    settings, states = written()
    assert settings == {"frame": "wgs84", "step": "auto", "method": "robust", "penalty": "auto"}
    assert len(states) == len(true) > 30
    for node, track, time, *position in states:
        assert EARTH.inv(*position, *true[nodes[node], track, time])[2] < metres


@pytest.mark.parametrize("output", ["scene.json.gz", "states.csv"])
def test_fuse_reads_either_output_with_its_text_intact(client, run, output):
    name = '=cmd|" /C calc"!A0;+1'
    said = f"<contact callsign='{name}'/><track speed='10' course='0'/>"
    events = (cot.event("@1", time=cot.NOW + n, lat=41 + n * 9e-5, detail=said) for n in range(9))
    Path("feed.cot").write_bytes(b"".join(events))
    assert client("convert", "cot", "feed.cot", "-o", output) is None
    assert run("fuse", output, "--method", "robust", "-o", "fused.json")[0] == 0
    [track] = json.loads(Path("fused.json").read_text())["tracks"]
    assert (track["attributes"]["callsign"], track["sources"][0]["id"]) == (name, "@1")
    assert track["positions"][8][:2] == pytest.approx([2.08, 41.00072], abs=1e-6)
    assert track["velocities"][0][:2] == pytest.approx([0, 10], abs=0.1)
    if output.endswith(".csv"):
        cells = np.ravel([*csv.reader(Path(output).read_text().splitlines(), delimiter=";")][1:])
        assert not any(part.startswith(("=", "+", "@")) for c in cells for part in c.split(","))


def test_a_radar_without_a_site_stays_in_metres_unless_others_are_in_degrees(client, caplog):
    Path("radar.ast").write_bytes(asterix.surface())
    Path("adsb.ast").write_bytes(asterix.adsb())
    convert, time = ("convert", "asterix", *DATE, "-o", "scene.json"), nmea.MIDNIGHT + 100
    assert client(*convert, "radar.ast") is None
    assert written()[0]["frame"] == "cartesian"
    assert written()[1] == [("cat010-0-7", "5", time, 10, 20)]
    assert client(*convert, "radar.ast", "adsb.ast") is None
    assert [state[0] for state in written()[1]] == ["cat021-0-7"]
    assert "cat010-0-7 has no site" in caplog.text
    assert client(*convert, "radar.ast", "adsb.ast", "--site", "41N,2E", "--only", "cat010") is None
    [(*_, longitude, latitude)] = written()[1]
    assert EARTH.inv(2, 41, longitude, latitude)[::2] == pytest.approx((26.565, 22.361), abs=0.01)


def test_a_site_that_is_stated_late_places_the_earlier_states(client):
    marker = asterix.block(34, {"000": 1, "030": 101.0, "120": (0.0, 41.0, 2.0)})
    Path("radar.ast").write_bytes(asterix.radar() + marker)
    assert client("convert", "asterix", "radar.ast", *DATE, "-o", "scene.json") is None
    [(*_, longitude, latitude)] = written()[1]
    assert EARTH.inv(2, 41, longitude, latitude)[::2] == pytest.approx((90, 18_520), abs=3)


LINES = "".join(f"{nmea.tags(f'c:{nmea.NOON + n:.0f}')}{nmea.position(n)}\n" for n in range(3))
PACKETS = [ipv4(udp(LINES.encode(), 10110)), ipv4(udp(nmea.tll().encode(), 9))]


@pytest.mark.parametrize(
    "content",
    [
        LINES.encode("utf-16"),
        LINES.replace("\n", "\r").encode("utf-8-sig").rstrip(),
        gzip.compress(LINES.encode()),
        gzip.compress(LINES.encode())[:-6],
        pcap(PACKETS),
    ],
    ids=["utf-16", "mac", "gzip", "cut gzip", "capture"],
)
def test_a_recording_is_read_however_it_was_saved(client, content):
    Path("log").write_bytes(content)
    assert client("convert", "nmea", "log", "--port", 10110, "-o", "scene.json") is None
    assert [state[2] - nmea.NOON for state in written()[1]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["asterix", "old.ast"], "--date"),
        (["asterix", "old.ast", *DATE], "does not fit edition"),
        (["asterix", "old.ast", *DATE, "--edition", "0.23", "--only", "ais"], "has cat021-0-7"),
        (["nmea", "old.ast"], "gives no states"),
        (["nmea", "absent"], "cannot read absent"),
        (["nmea", "scene.json"], "is one of the recordings"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_the_old_output(client, arguments, told):
    Path("old.ast").write_bytes(asterix.old_adsb())
    Path("scene.json").write_text("mine")
    assert told in client("convert", *arguments, "-o", "scene.json")
    assert sorted(path.name for path in Path().iterdir()) == ["old.ast", "scene.json"]
    assert Path("scene.json").read_text() == "mine"


def test_the_plain_client_needs_no_extra_and_names_the_one_that_is_missing(tmp_path):
    absent = ["asterix", "orjson", "paho", "pyais", "numpy", "trackmean"]
    script = f"import sys; sys.modules.update(dict.fromkeys({absent}))\n"
    script += "from trackmean_client.cli import main; main()"
    (tmp_path / "feed").write_text("MSG,3,,,4B1234,,,,,,,2000,,,33.9,-118.2,,,0,0,0,0\n")

    def convert(kind):
        command = [sys.executable, "-c", script, "convert", kind, "feed", "-o", "-"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert json.loads(convert("sbs").stdout)["reports"][0]["tracks"][0]["id"] == "4b1234"
    assert "pip install './clients[nmea]'" in convert("nmea").stderr

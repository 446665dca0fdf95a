import json
import os
import signal
import socket
import time
from itertools import count
from pathlib import Path

import pytest

from tests.support import asterix, nmea
from tests.support.bridging import bridge, free_udp_port, send_datagrams, serving_folder
from tests.support.live import LiveScene, eventually
from tests.support.processes import free_port
from trackmean_client.bridges import couriers
from trackmean_client.bridges.scenes import Scene
from trackmean_client.endpoint import Endpoint

_numbers = count()


@pytest.fixture
def scene(http):
    """One that does not exist yet."""
    return LiveScene(http, f"heard-{next(_numbers)}")


def ship(number, second=0):
    """A line with its time, in a place of its own."""
    said = nmea.position(second % 60, nmea.MMSI + number, (2 + number / 50, 41.3), speed=0)
    return f"{nmea.tags(f'c:{nmea.NOON + second:.0f}')}{said}\r\n".encode()


def held_by(scene, start=nmea.NOON):
    """The number of states of each node's tracks."""
    answer = scene.http.get(f"{scene.path}/node-tracks", params={"start": start, "end": start + 99})
    return {
        (node, track["id"]): len(track["times"])
        for node, tracks in answer.json().get("nodes", {}).items()
        for track in tracks
    }


def ships_in(scene):
    return sorted(int(track) - nmea.MMSI for _, track in held_by(scene))


def test_it_creates_the_scene_splits_the_sensors_and_skips_what_is_damaged(start, scene):
    port = free_udp_port()
    command = "listen", "nmea", f"udp://127.0.0.1:{port}", "--scene", scene.name, "--node", "boat"
    target = f"{nmea.tags(f'c:{nmea.NOON:.0f}')}{nmea.tll()}".encode()
    with start(*command) as listening:
        listening.logs("reading nmea")
        send_datagrams(port, ship(0), b"\x1b[2J\xff", ship(1)[:-4] + b"00", target)
        eventually(lambda: len(held_by(scene)) == 2)
        log = listening.stop()
    assert "4 messages, 2 states; skipped:" in log
    assert "wrong checksum (1)" in log
    assert "\x1b" not in log
    settings = scene.http.get(scene.path).json()
    assert [settings[name] for name in ("frame", "method", "penalty")] == [
        "wgs84",
        "robust",
        "auto",
    ]
    with start(*command) as listening:
        listening.logs("reading nmea")
        send_datagrams(
            port, f"{nmea.tags(f'c:{nmea.NOON + 1:.0f}')}{nmea.tll()}".encode(), ship(0, 1)
        )
        wanted = {("boat", str(nmea.MMSI)): 2, ("boat-radar", "7"): 2}
        eventually(lambda: held_by(scene) == wanted)


def test_it_dials_until_the_feed_is_there_and_again_when_it_hangs_up(start, scene):
    port = free_port()
    with start("listen", "nmea", f"tcp://127.0.0.1:{port}", "--scene", scene.name) as listening:
        listening.logs("cannot connect")
        with socket.create_server(("127.0.0.1", port)) as server:
            server.settimeout(30)
            for number in 0, 1:
                with server.accept()[0] as connection:
                    connection.sendall(ship(number)[:30])
                    time.sleep(0.05)
                    connection.sendall(ship(number)[30:] + ship(9)[:40])
        eventually(lambda: ships_in(scene) == [0, 1])


def test_senders_that_connect_do_not_garble_each_other(start, scene):
    address = "127.0.0.1", free_port()
    source = f"tcp://127.0.0.1:{address[1]}"
    with start("listen", "nmea", source, "--serve", "--scene", scene.name) as listening:
        listening.logs("reading nmea")
        with socket.create_connection(address) as one, socket.create_connection(address) as other:
            for part in slice(30), slice(30, None):
                one.sendall(ship(0)[part])
                other.sendall(ship(1)[part])
                time.sleep(0.1)
        eventually(lambda: ships_in(scene) == [0, 1])


def test_it_reads_a_serial_line(start, scene):
    ours, theirs = os.openpty()
    command = "listen", "nmea", os.ttyname(theirs), "--scene", scene.name
    with open(ours, "wb", 0) as line, open(theirs, "rb"), start(*command) as listening:
        listening.logs("reading nmea")
        line.write(ship(0))
        eventually(lambda: ships_in(scene) == [0])
        assert "1 state" in listening.stop()


def test_what_comes_before_the_service_is_up_outlasts_the_bridge(tmp_path, serve):
    port, feed = free_port(), free_udp_port()
    command = ["listen", "nmea", f"udp://127.0.0.1:{feed}", "--scene", "late"]
    command += "--url", f"http://127.0.0.1:{port}"
    with bridge(tmp_path, *command) as listening:
        listening.logs("reading nmea")
        send_datagrams(feed, ship(0), ship(1))
        eventually(lambda: [*tmp_path.glob("trackmean/*/*/*.json")])
    with bridge(tmp_path, *command) as listening:
        listening.logs("cannot deliver")
        scene = LiveScene(serve(port=port), "late")
        eventually(lambda: ships_in(scene) == [0, 1])
        scene.http.delete(scene.path).raise_for_status()
        send_datagrams(feed, ship(2))
        eventually(lambda: ships_in(scene) == [2])


def test_a_full_spool_drops_and_counts_what_cannot_wait(tmp_path):
    feed, numbers = free_udp_port(), count()
    command = ["listen", "nmea", f"udp://127.0.0.1:{feed}", "--scene", "s", "--spool-size", 1e-4]
    with bridge(tmp_path, *command, "--url", f"http://127.0.0.1:{free_port()}") as listening:
        listening.logs("reading nmea")
        eventually(lambda: send_datagrams(feed, ship(next(numbers))) or "no room" in listening.log)
        assert len([*tmp_path.glob("trackmean/*/*/*.json")]) == 1


def test_a_file_waits_for_room_and_keeps_its_pace(client, scene):
    Path("log").write_bytes(b"".join(ship(n, second) for second in range(40) for n in range(2)))
    flags, began = ("--url", scene.http.base_url, "--scene", scene.name), time.monotonic()
    assert client("listen", "nmea", "log", *flags, "--speed", 50, "--spool-size", 1e-4) is None
    assert time.monotonic() - began > 39 / 50
    assert [*held_by(scene).values()] == [40, 40]


def test_an_empty_sky_ends_the_radars_last_track(client, scene):
    def sweep(time):
        marker = asterix.block(34, {"000": 1, "030": time, "120": (0.0, 41.0, 2.0)})
        return marker + (asterix.radar(time) if time < 120 else b"")

    flags = (
        "--url",
        scene.http.base_url,
        "--scene",
        scene.name,
        "--speed",
        0,
        "--date",
        "2025-03-09",
    )
    for end, objects in (120, 1), (160, 0):
        Path("radar.ast").write_bytes(b"".join(sweep(float(t)) for t in range(100, end, 4)))
        assert client("listen", "asterix", "radar.ast", *flags) is None
        picture = scene.picture()
        assert (picture["time"] - nmea.MIDNIGHT, len(picture["objects"])) == (end - 4, objects)


def test_a_document_is_polled(start, scene, tmp_path):
    def write(second):
        flight = {"hex": "4b1234", "lat": 41, "lon": 2 + second / 1000, "seen_pos": 0}
        (tmp_path / "next").write_text(json.dumps({"now": now + second, "aircraft": [flight]}))
        (tmp_path / "next").replace(tmp_path / "aircraft.json")

    now = round(time.time()) - 5
    with serving_folder(tmp_path) as url:
        source = f"{url}/aircraft.json", "--poll", 0.05
        with start("listen", "readsb", *source, "--scene", scene.name) as listening:
            listening.logs("answers 404")
            for second in 1, 2:
                write(second)
                eventually(lambda n=second: held_by(scene, now) == {("adsb", "4b1234"): n})


def test_degrees_and_metres_are_never_mixed(client, new_scene, start):
    Path("radar.ast").write_bytes(asterix.surface())
    in_metres, in_degrees = new_scene(), new_scene(frame="wgs84")
    command = "listen", "asterix", Path("radar.ast").absolute(), "--url", in_metres.http.base_url
    command += "--date", "2025-03-09", "--node", "smr"
    assert "is in metres" in client(*command, "--scene", in_metres.name, "--site", "41N,2E")
    assert client(*command, "--scene", in_metres.name, "--frame", "cartesian") is None
    assert in_metres.picture()["objects"][0]["position"] == [10, 20]
    with start(*command, "--scene", in_degrees.name, "--frame", "cartesian") as listening:
        listening.logs("give the node a pose")
        in_degrees.http.put(f"{in_degrees.path}/nodes/smr", json={"pose": {"origin": [2, 41]}})
        assert listening.process.wait(30) == 0
    assert in_degrees.picture()["objects"][0]["position"] == pytest.approx([2, 41], abs=3e-4)


def test_a_nodes_token_is_enough_and_a_wrong_one_is_told(client, run, place, serve, monkeypatch):
    scene = LiveScene(serve(), "guarded").put(frame="wgs84")
    make = "token", "create", "--data", place.data, "--role"
    admin = run(*make, "admin")[1].strip()
    own = run(*make, "node", "--scene", "guarded", "--node", "mast")[1].strip()
    scene.http.headers["Authorization"] = f"Bearer {admin}"
    eventually(lambda: scene.http.get(scene.path, headers={"Authorization": ""}).is_client_error)
    Path("log").write_bytes(ship(0))
    command = "listen", "nmea", "log", "--url", scene.http.base_url, "--scene", "guarded"
    assert "TRACKMEAN_TOKEN" in client(*command)
    monkeypatch.setenv("TRACKMEAN_TOKEN", own)
    assert client(*command, "--node", "mast") is None
    assert ships_in(scene) == [0]


@pytest.mark.parametrize("missing", ["--url", "--scene"])
def test_no_address_has_a_default(client, capsys, missing):
    flags = {"--url": "http://127.0.0.1:1", "--scene": "s"}
    del flags[missing]
    assert client("listen", "nmea", "log", *flags.popitem()) == 2
    assert missing in capsys.readouterr().err.splitlines()[-1]


def test_bridges_that_share_a_spool_keep_to_their_own_reports(tmp_path, start, scene):
    feed, spool = free_udp_port(), tmp_path / "shared"
    command = "listen", "nmea", f"udp://127.0.0.1:{feed}", "--spool", spool, "--scene"
    with start(*command, "other", "--url", f"http://127.0.0.1:{free_port()}") as listening:
        listening.logs("reading nmea")
        send_datagrams(feed, ship(0))
        eventually(lambda: [*spool.rglob("*.json")])
    with start(*command, scene.name) as listening:
        listening.logs("reading nmea")
        send_datagrams(feed, ship(1))
        assert eventually(lambda: ships_in(scene)) == [1]


def test_what_waits_at_the_stop_is_delivered(start, scene):
    feed = free_udp_port()
    with start("listen", "nmea", f"udp://127.0.0.1:{feed}", "--scene", scene.name) as listening:
        listening.logs("reading nmea").process.send_signal(signal.SIGSTOP)
        send_datagrams(feed, *(ship(0, second) for second in range(99)))
        listening.process.terminate()
        listening.process.send_signal(signal.SIGCONT)
        assert listening.process.wait(30) == 0
    assert [*held_by(scene).values()] == [99]


def test_refusals_fill_neither_the_disk_nor_the_log(client, scene, monkeypatch, caplog):
    monkeypatch.setattr(couriers, "_MOST_REFUSED", 3)
    track = {"id": "a", "times": [0], "positions": [[500, 500]]}
    lines = (json.dumps({"node": "n", "issued": n, "tracks": [track]}) + "\n" for n in range(20))
    Path("reports").write_text("".join(lines))
    client("listen", "json", "reports", "--url", scene.http.base_url, "--scene", scene.name)
    assert len([*Path().rglob("*.refused")]) == 3
    assert "reports that the service refused (20)" in caplog.text
    assert caplog.text.count("answered 422") == 1


def test_a_posed_radar_makes_its_scene_again_in_degrees(new_scene):
    scene = new_scene(frame="wgs84")
    endpoint = Endpoint(str(scene.http.base_url), scene.name, None)
    in_metres = Scene(endpoint, "cartesian", knows_its_frame=True)
    in_metres.prepare()
    scene.http.delete(scene.path)
    in_metres.prepare()
    assert scene.http.get(scene.path).json()["frame"] == "wgs84"

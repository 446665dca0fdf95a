"""The embedded store on a disk that is full, damaged or far away."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress

import pytest

from tests.support.bench import Bench
from tests.support.live import LiveScene, eventually
from tests.support.processes import server_process
from tests.support.reports import report
from trackmean import TrackmeanError
from trackmean.options import StoreOptions
from trackmean.store import sqlite
from trackmean.store.disk import network_file_system
from trackmean.store.opening import open_database

HASTY = {f"trackmean.api.{module}._DOUBT_SECONDS": 0.2 for module in ("health", "group_commit")}


@pytest.fixture
def small_disk(tmp_path):
    mount = subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", tmp_path])
    if mount.returncode and not os.environ.get("CI"):
        pytest.skip("needs the right to mount a tmpfs")
    mount.check_returncode()
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill_up(folder):
    with suppress(OSError), (folder / "somebody else's").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    assert shutil.disk_usage(folder).free == 0


def send_until_refused(scene):
    for count in range(1000):
        body = report("a", 100 * count, 100 * count + 99, *range(0, 50_000, 1000))
        if (answer := scene.http.post(f"{scene.path}/reports", json=body)).status_code != 202:
            assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
            assert "disk is full" in answer.json()["detail"]
            return count
    raise AssertionError("the disk never filled")


@pytest.mark.parametrize("made_by_the_release", [False, True])
def test_delete_frees_a_full_disk_even_after_a_restart(small_disk, made_by_the_release):
    if made_by_the_release:  # Without `auto_vacuum`.
        with closing(sqlite3.connect(small_disk / sqlite.FILE_NAME)) as old:
            old.execute("PRAGMA journal_mode=WAL")
    with server_process("--data", small_disk, constants=HASTY) as (process, http):
        kept, large = LiveScene(http, "kept").put(), LiveScene(http, "large").put()
        kept.send(report("a", 0, 99, 0))
        kept.result(0)
        assert send_until_refused(large) > 10
        fill_up(small_disk)
        eventually(
            lambda: send_until_refused(large) >= 0 and http.get("/readyz").status_code == 503
        )
        assert "\ntrackmean_store_ok 0.0" in http.get("/metrics").text
        process.terminate()
        process.wait()
    fill_up(small_disk)
    with server_process("--data", small_disk, constants=HASTY) as (_, http):
        assert http.delete(large.path).status_code == 204
        eventually(lambda: http.get("/readyz").status_code == 200)
        kept = LiveScene(http, "kept")
        kept.send(report("a", 100, 199, 0))
        kept.result(1)
        assert len(kept.get("tracks")["tracks"][0]["times"]) == 200
        assert made_by_the_release or shutil.disk_usage(small_disk).free > 2**20


def test_an_old_file_takes_reports_into_the_room_that_a_deletion_left_in_it(small_disk):
    with closing(sqlite3.connect(small_disk / sqlite.FILE_NAME)) as old:
        old.executescript("CREATE TABLE t AS SELECT zeroblob(5000000); DROP TABLE t")
    with closing(open_database(StoreOptions(data=small_disk))) as database:
        (small_disk / "trackmean.reserve").write_bytes(bytes(2**20 + 2**19))
        fill_up(small_disk)
        bench = Bench(database, "s", "a", {})
        for scan in range(100):
            bench.store(report("a", scan, scan, 0))
        bench.wait(10)
        assert bench.result(0)["status"] == "complete"


def test_a_node_is_purged_and_a_token_revoked_on_a_full_disk(small_disk, run):
    with server_process("--data", small_disk) as (_, http):
        scene = LiveScene(http, "s").put()
        send_until_refused(scene)
        fill_up(small_disk)
        assert http.delete(f"{scene.path}/nodes/a?purge=true").status_code == 204
        assert scene.get("nodes")["nodes"] == []
    place = "--data", small_disk / "other"
    (small_disk / "somebody else's").unlink()
    for path in small_disk.glob("trackmean.*"):
        path.unlink()
    token = run("token", "create", "--role", "admin", *place)[1].split("_")[1]
    fill_up(small_disk)
    assert run("token", "revoke", token, *place)[0] == 0
    assert "revoked" in run("token", "list", *place)[1]


def test_a_damaged_page_is_named_and_the_scene_goes_on(place, tmp_path):
    path = place.data / sqlite.FILE_NAME
    with server_process("--data", place.data) as (_, http):
        scene = LiveScene(http, "s").put(lookback=0)
        scene.send(report("a", 0, 99, *range(0, 5000, 500)))
        scene.result(0)
    with closing(sqlite3.connect(path)) as raw:
        raw.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (page,) = raw.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'backgrounds'"
        ).fetchone()
    with path.open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff" * 4096)
    with server_process("--data", place.data, until="/readyz", log=tmp_path / "log") as (_, http):
        for path in "/v1/scenes/s/background", "/readyz":
            answer = http.get(path)
            assert (answer.status_code, "damaged" in answer.json()["detail"]) == (503, True)
        scene = LiveScene(http, "s")
        scene.send(report("a", 100, 199, 0))
        assert scene.result(1)["tracks"]
    assert "restore a backup: database disk image is malformed" in (tmp_path / "log").read_text()


def test_a_file_that_is_no_database_is_refused_and_kept(tmp_path):
    (path := tmp_path / sqlite.FILE_NAME).write_bytes(content := b"not a database" * 1000)
    with pytest.raises(TrackmeanError, match="cannot open the database: file is not a database"):
        open_database(StoreOptions(data=tmp_path))
    assert path.read_bytes() == content


def test_sqlite_syncs_its_log_fully_and_has_one_owner(tmp_path):
    with closing(sqlite.Sqlite(tmp_path)) as database, database.reading() as connection:
        pragmas = ("journal_mode", "synchronous", "fullfsync")
        assert [connection.exec_driver_sql(f"PRAGMA {p}").scalar() for p in pragmas] == [
            "wal",
            2,
            1,
        ]
        with pytest.raises(TrackmeanError, match="another trackmean"):
            sqlite.Sqlite(tmp_path)


def test_a_network_file_system_gets_a_warning(tmp_path, monkeypatch, caplog):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        f"/dev/a / ext4 rw 0 0\nnas:/x {tmp_path}/a\\040share nfs4 rw 0 0\n"
        f"/dev/b {tmp_path}/a\\040share/local xfs rw 0 0\n"
    )
    monkeypatch.setattr(sqlite, "network_file_system", lambda f: network_file_system(f, mounts))
    for folder, warnings in ("data", 0), ("a share/local/data", 0), ("a share/data", 1):
        sqlite.Sqlite(tmp_path / folder).close()
        assert caplog.text.count("network file system (nfs4)") == warnings

"""The client when its own machine fails it."""

import asyncio
import errno
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.processes import free_port
from trackmean_client import AsyncNode, ClientError, Node, RefusedError, SpoolFullError
from trackmean_client.durable import write_durably
from trackmean_client.spool import Spool


@pytest.fixture
def scene(new_scene):
    return new_scene()


@pytest.fixture
def new_node(http, scene, tmp_path):
    return lambda kind=Node: kind(str(http.base_url), "n", scene=scene.name, spool=tmp_path / "s")


def delivered(scene):
    return scene.get("node-tracks")["nodes"]["n"][0]["times"]


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


FULL = failing(OSError(errno.ENOSPC, "No space left on device"))


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (OSError(errno.EIO, "I/O error"), r"read .*\.json: I/O error"),
        (MemoryError(), "MemoryError"),
    ],
)
def test_the_sender_tells_of_any_error_and_goes_on(new_node, scene, monkeypatch, error, message):
    with new_node() as node, monkeypatch.context() as broken:
        broken.setattr(Path, "read_bytes", failing(error))
        node.add("a", 0, [0])
        with pytest.raises(ClientError, match=message):
            node.flush()

    async def twin():
        async with new_node(AsyncNode) as node:
            with monkeypatch.context() as broken:
                broken.setattr(Path, "read_bytes", failing(error))
                node.add("a", 1, [0])
                with pytest.raises(ClientError, match=message):
                    await node.flush()

    asyncio.run(twin())
    assert delivered(scene) == [0, 1]


def test_no_flush_waits_for_a_sender_that_is_gone(new_node):
    with new_node() as node:
        pass
    node.scan(0)
    with pytest.raises(ClientError, match="not started"):
        node.flush()

    async def cancelled():
        async with new_node(AsyncNode) as node:
            node.scan(0)
            await asyncio.sleep(0)
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()

    with pytest.raises(ClientError, match="sender has stopped"):
        asyncio.run(cancelled())


def test_a_failing_or_vanished_spool_stops_no_delivery(new_node, scene, monkeypatch, tmp_path):
    with new_node() as node:
        for scan, (owner, name) in enumerate([(os, "fsync"), (Path, "unlink")]):
            assert list((tmp_path / "s").iterdir()) == []
            with monkeypatch.context() as broken:
                broken.setattr(owner, name, FULL)
                node.add("a", scan, [0])
                node.flush()
        shutil.rmtree(tmp_path / "s")
        node.add("a", 2, [0])
    assert (delivered(scene), list((tmp_path / "s").iterdir())) == ([0, 1, 2], [])


def test_a_full_disk_in_an_outage_is_told_and_loses_nothing(new_node, scene, monkeypatch, tmp_path):
    def fill():
        with (
            Node(f"http://127.0.0.1:{free_port()}", "n", spool=tmp_path / "s") as node,
            monkeypatch.context() as broken,
        ):
            broken.setattr(os, "fsync", FULL)
            for scan in range(3):
                node.add("a", scan, [0])
                with pytest.raises(ClientError, match="not delivered"):
                    node.flush(0)

    with pytest.raises(SpoolFullError, match="No space left"):
        fill()
    with new_node():
        pass
    assert delivered(scene) == [0, 1]


def test_a_batch_is_spooled_whole_or_not_at_all(tmp_path, monkeypatch):
    spool, syncs = Spool(tmp_path, 100), iter([id, FULL])
    spool.extend([b"1"])
    monkeypatch.setattr(os, "fsync", lambda descriptor: next(syncs)(descriptor))
    with pytest.raises(SpoolFullError):
        spool.extend([b"2", b"3"])
    assert (len(spool), [path.read_bytes() for path in tmp_path.iterdir()]) == (1, [b"1"])


@pytest.mark.parametrize("damaged", [b"", b"\0" * 2000, b'{"node":"n","tracks":[7]}'], ids=len)
def test_a_damaged_file_is_set_aside_and_holds_nothing_up(new_node, scene, tmp_path, damaged):
    (tmp_path / "s").mkdir()
    (tmp_path / "s" / "00000000000000000001.json").write_bytes(damaged)
    (tmp_path / "s" / "1 copy.json").write_bytes(damaged)
    with new_node() as node:
        with pytest.raises(RefusedError, match=r"1\.refused"):
            node.flush()
        node.add("a", 0, [0])
    assert delivered(scene) == [0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"url": "http://localhost:port"}, "no service address"),
        ({"url": "http://localhost:99999"}, "no service address"),
        ({"url": "http://localhost/?scene=a"}, "no service address"),
        ({"token": "tm_a\nb"}, "one line of ASCII"),
        ({"token": "“tm_a”"}, "one line of ASCII"),
        ({"interval": float("inf")}, "finite"),
        ({"spool": Path(__file__) / "below"}, "as the spool"),
    ],
)
def test_what_would_stop_the_sender_is_refused_at_once(tmp_path, given, message):
    with pytest.raises(ClientError, match=message):
        Node(**{"url": "http://localhost", "name": "n", "spool": tmp_path} | given)


def test_macos_is_asked_to_empty_the_drives_cache(tmp_path, monkeypatch):
    asked = []
    fcntl = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: asked.append(command))
    with monkeypatch.context() as macos:
        macos.setattr(sys, "platform", "darwin")
        macos.setitem(sys.modules, "fcntl", fcntl)
        macos.setattr(os, "fsync", lambda _: asked.append("fsync"))
        write_durably({tmp_path / "a.json": b"a"})
        fcntl.fcntl = failing(OSError(errno.ENOTSUP, "Not supported"))
        write_durably({tmp_path / "b.json": b"b"})
    assert asked == [51, 51, "fsync", "fsync"]

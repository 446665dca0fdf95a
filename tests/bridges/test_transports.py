"""The bounds of the sockets' buffers, and the pace of a recording."""

import os
import socket
import sys
import time
from argparse import Namespace
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import asterix
from tests.support.bridging import free_udp_port, send_datagrams, udp_socket
from tests.support.live import eventually
from tests.support.processes import free_port
from trackmean_client import ClientError
from trackmean_client.bridges import datagrams, links, watching
from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.decoding import decoded
from trackmean_client.bridges.outlets import FileTarget
from trackmean_client.bridges.pacing import Pace
from trackmean_client.bridges.streams import StreamTarget
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.lines import Lines


def udp_source(port):
    return closing(datagrams.UdpSource(Address("udp", "127.0.0.1", port, ""), None, Lines()))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what it has dropped")
def test_every_datagram_of_a_flood_is_passed_on_or_counted(monkeypatch):
    monkeypatch.setattr(datagrams, "_MOST_BYTES", 50_000)
    with udp_source(port := free_udp_port()) as source:
        send_datagrams(port, *[b"x" * 4000] * 5000)
        parts = iter(lambda: source.receive(0.05), [])
        messages = [message for part in parts for each in part for message in each.messages]
    assert len(messages) == 5000
    assert messages.count(b"x" * 4000) == 12


def test_a_second_bridge_cannot_take_a_port_unnoticed():
    with udp_source(port := free_udp_port()), pytest.raises(ClientError, match="cannot listen"):
        udp_source(port)


def test_a_reader_that_stalls_is_hung_up_on(monkeypatch, caplog):
    monkeypatch.setattr(links, "_MOST_UNSENT", 100_000)
    address = Address("tcp", "127.0.0.1", free_port(), "")
    with (
        closing(links.Links(address, Namespace(tls_name=None, serve=True))) as served,
        socket.create_connection(address[1:3]),
    ):
        served.poll(5)
        assert served.open
        for _ in range(500):
            served.send(bytes(100_000))
        assert not served.open
    assert "does not keep up" in caplog.text


def test_a_decoder_that_fails_costs_one_message():
    decoder = Namespace(decode=lambda message, _: [1 / int(message)])
    one, failed, other = decoded(decoder, [b"1", b"0", b"2"], None)
    assert (one, type(failed), other) == (1, Skipped, 0.5)


def test_a_wrong_time_and_a_long_pause_hold_up_no_recording():
    pace = Pace(2)
    first, *rest = map(pace.due, [100, 102, 9e9, 101, 104, 5000, 5001, 5002, 5004])
    assert [due - first for due in rest] == pytest.approx([1, 1, 1, 2, 2, 2, 2, 3])


def test_play_sends_a_recording_block_by_block(client):
    blocks = [asterix.system(100.0 + second) for second in range(3)]
    Path("tracks.ast").write_bytes(b"".join(blocks))
    with udp_socket() as (display, target):
        assert client("play", "asterix", "tracks.ast", target, "--speed", 50) is None
        assert [display.recv(2000) for _ in blocks] == blocks


def test_a_reader_that_has_closed_its_sending_half_is_still_written_to():
    address = Address("tcp", "127.0.0.1", free_port(), "")
    target = StreamTarget(links.Links(address, Namespace(tls_name=None, serve=True)))
    with closing(target), socket.create_connection(address[1:3], 30) as reader:
        reader.shutdown(socket.SHUT_WR)
        for message in b"one", b"two", b"three":
            target.work(0.05)
            target.send([message])
            assert reader.recv(9) == message
        reader.close()
        eventually(lambda: target.send([b"gone?"]) or not target.is_ready)


def test_a_pipe_waits_for_its_next_reader_and_a_file_may_be_rotated(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with closing(FileTarget(str(pipe))) as target:
        for message in b"one", b"two":
            assert not target.is_ready
            with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb", 0) as reader:
                target.work(0)
                assert target.has_newcomer()
                target.send([message])
                assert reader.read() == message
            target.send([b"to nobody"])
    with closing(FileTarget(str(log := tmp_path / "log"))) as target:
        log.rename(tmp_path / "old")
        target.send([b"new"])
    assert log.read_bytes() == b"new"


def test_a_picture_that_died_long_ago_is_not_taken_for_news(new_scene, monkeypatch):
    scene = new_scene()
    scene.send({"node": "n", "tracks": [{"id": "1", "times": [0], "positions": [[0, 0]]}]})
    monkeypatch.setattr(watching, "_LONG_DEAD_SECONDS", 0.1)
    time.sleep(0.2)
    began = time.monotonic()
    watcher = watching.Watcher(str(scene.http.base_url), scene.name, 1, None)
    assert eventually(watcher.latest)[1] < began - 0.1
    watcher.close()
    scene.http.delete(scene.path)

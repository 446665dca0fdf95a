"""The bounds of the sockets' buffers, and the pace of a recording."""

import socket
import sys
from argparse import Namespace
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import asterix
from tests.support.bridging import free_udp_port, send_datagrams, udp_socket
from tests.support.processes import free_port
from trackmean_client import ClientError
from trackmean_client.bridges import datagrams, links
from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.decoding import decoded
from trackmean_client.bridges.pacing import Pace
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

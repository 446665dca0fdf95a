"""Subscribers and idle connections do not keep reports out when open files are few."""

import socket
import ssl
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import trustme
from websockets import InvalidStatus
from websockets.sync.client import connect

from tests.support.forking import Forked
from tests.support.live import eventually
from tests.support.processes import answers, free_port
from tests.support.reports import report
from trackmean.api import connections

HALF_SENT = (
    b"",
    b"GET /healthz HTTP/1.1\r\nHost: loc",
    b"POST /v1/scenes/default/reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{",
    b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n",
    b"GET /static/swagger-ui-bundle.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 8,
)


@contextmanager
def limited_server(folder):
    """A server with TLS that starts with 64 open files, and may raise that to 160."""
    port, authority = free_port(), trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    authority.configure_trust(trust := ssl.create_default_context())
    command = "serve", "--port", port, "--data", folder, "--tls-cert", folder / "pem"
    address = f"https://127.0.0.1:{port}"
    with (
        Forked(*command, log=folder / "log", open_files=(64, 160)) as process,
        # Every request is a new connection.
        httpx.Client(
            base_url=address, verify=trust, trust_env=False, headers={"Connection": "close"}
        ) as http,
    ):
        try:
            eventually(lambda: answers(http, "/healthz"), 300)
            http.timeout = 30
            yield http, trust
        finally:
            process.kill()


def test_reports_get_in_past_subscribers_and_idle_connections(tmp_path):
    with limited_server(tmp_path) as (http, trust), ExitStack() as held:
        port = http.base_url.port
        address = f"wss://127.0.0.1:{port}/v1/scenes/default/stream"
        streams = [held.enter_context(connect(address, ssl=trust, proxy=None)) for _ in range(40)]
        for _ in range(3):
            with pytest.raises(InvalidStatus, match="429"), connect(address, ssl=trust, proxy=None):
                pass
        for beginning in HALF_SENT:
            for _ in range(130 if not beginning else 42):
                peer = held.enter_context(socket.create_connection(("127.0.0.1", port), 30))
                if beginning:
                    peer = held.enter_context(trust.wrap_socket(peer, server_hostname="127.0.0.1"))
                    peer.sendall(beginning)
            assert http.get("/healthz").status_code == 200
        assert http.post("/v1/scenes/default/reports", json=report("a", 0, 4, 0)).status_code == 202
        assert all(stream.ping().wait(30) for stream in streams)
        log = (tmp_path / "log").read_text()
    assert log.count("160 open files leaves room for 40 subscribers") == 1
    assert log.count("its limit of 40 subscribers") == 1
    assert log.count("all 80 connections") == 1
    assert '"error"' not in log


def test_a_request_that_never_ends_is_dropped_even_with_room_to_spare(http, new_scene, monkeypatch):
    with new_scene().stream() as stream, ExitStack() as held:
        peers = [socket.create_connection(("127.0.0.1", http.base_url.port), 30) for _ in range(3)]
        for peer, beginning in zip(peers, HALF_SENT, strict=False):
            held.enter_context(peer).sendall(beginning)
        monkeypatch.setattr(connections, "PATIENCE_SECONDS", 0.2)
        assert [peer.recv(1) for peer in peers] == [b""] * 3
        assert stream.ping().wait(30)

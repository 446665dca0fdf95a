"""From the service to a socket, read by programs that share no code with the bridge."""

import socket
import ssl
from contextlib import ExitStack
from itertools import count
from select import select

import pytest
import trustme
from pynmeagps import NMEAReader
from takproto import parse_proto, xml2proto

from tests.support import tshark
from tests.support.bridging import free_udp_port, send_datagrams, udp_socket
from tests.support.live import LiveScene, eventually
from tests.support.processes import free_port

NOON, NAME = 1_760_011_200, 'A&B <"1">,*$'
_numbers = count()


@pytest.fixture
def scene(new_scene):
    return new_scene(frame="wgs84")


def show(scene, *names, at=0):
    """These objects stand still for ten seconds, and any others are gone."""
    times = [NOON + at + second for second in range(10)]
    tracks = [
        {"id": name, "times": times, "positions": [[-2.5 - len(name), 36.75]] * 10}
        | {"attributes": {"name": name}}
        for name in names
    ]
    scene.send({"node": "radar", "start": times[0], "end": times[-1], "tracks": tracks})


def cot_events(connection):
    rest = b""
    while data := connection.recv(2**16):
        *whole, rest = (rest + data).split(b"</event>")
        yield from (parse_proto(xml2proto(each + b"</event>")).cotEvent for each in whole)


def first(items, wanted):
    return next(filter(wanted, items))


def test_cot_shows_an_object_and_deletes_it_when_the_picture_does(start, http):
    scene = LiveScene(http, f"shown-{next(_numbers)}")
    with (
        udp_socket() as (display, target),
        start("publish", "cot", target, "--scene", scene.name, "--rate", 20) as publishing,
    ):
        publishing.logs("waiting for it")
        show(scene.put(frame="wgs84"), NAME)
        events = cot_events(display)
        event = next(events)
        assert (event.detail.contact.callsign, event.how) == (NAME, "m-f")
        assert (event.lon, event.lat) == pytest.approx((-2.5 - len(NAME), 36.75))
        show(scene, "b", at=10)
        assert event.uid in first(events, lambda each: each.type == "t-x-d-d").detail.xmlDetail
        other = first(events, lambda each: each.type != "t-x-d-d")
        http.delete(scene.path)
        assert other.uid in first(events, lambda each: each.type == "t-x-d-d").detail.xmlDetail


def test_a_server_that_comes_back_hears_of_what_ended_meanwhile(start, scene):
    show(scene, "a", "bb")
    address = "127.0.0.1", free_port()
    target = f"tcp://127.0.0.1:{address[1]}"
    with start("publish", "cot", target, "--scene", scene.name, "--rate", 20) as publishing:
        with socket.create_server(address) as server, server.accept()[0] as connection:
            ended = first(cot_events(connection), lambda each: each.detail.contact.callsign == "a")
        publishing.logs("lost the connection")
        show(scene, "bb", at=10)
        with socket.create_server(address) as server, server.accept()[0] as connection:
            connection.settimeout(30)
            end = first(cot_events(connection), lambda each: each.type == "t-x-d-d")
            assert ended.uid in end.detail.xmlDetail


def test_cot_over_tls_checks_the_server_and_shows_its_own_certificate(start, scene, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("takserver").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("me").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me.pem")
    show(scene, "a")
    with context.wrap_socket(socket.create_server(("127.0.0.1", 0)), server_side=True) as server:
        server.settimeout(30)
        command = ["publish", "cot", f"tls://127.0.0.1:{server.getsockname()[1]}"]
        command += "--scene", scene.name, "--tls-ca", tmp_path / "ca.pem"
        command += "--tls-cert", tmp_path / "me.pem"
        with start(*command) as doubting:
            with pytest.raises(OSError):  # noqa: PT011
                server.accept()
            doubting.logs("--tls-name")
        with start(*command, "--tls-name", "takserver"), accepted(server) as connection:
            assert next(cot_events(connection)).detail.contact.callsign == "a"


def accepted(server):
    """Past any that an earlier bridge left behind."""
    while True:
        try:
            return server.accept()[0]
        except (ssl.SSLError, ConnectionError):
            continue


def test_a_bridge_that_serves_tls_is_not_held_up_by_a_silent_caller(start, scene, tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    chain = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    chain.write_to_path(tmp_path / "me.pem")
    show(scene, "a")
    address = "127.0.0.1", free_port()
    flags = "--serve", "--tls-cert", tmp_path / "me.pem", "--scene", scene.name
    with start("publish", "cot", f"tls://127.0.0.1:{address[1]}", *flags) as publishing:
        publishing.logs("writing cot")
        with (
            socket.create_connection(address),
            socket.create_connection(address, 30) as plain,
            context.wrap_socket(plain, server_hostname="127.0.0.1") as connection,
        ):
            assert next(cot_events(connection)).detail.contact.callsign == "a"


def test_each_plotter_gets_the_whole_picture_and_its_end(start, scene):
    show(scene, "a")
    address = "127.0.0.1", free_port()
    command = "publish", "nmea", f"tcp://127.0.0.1:{address[1]}", "--serve", "--scene", scene.name
    with start(*command) as publishing, ExitStack() as stack:
        publishing.logs("writing nmea")
        for _ in range(2):
            plotter = stack.enter_context(socket.create_connection(address, 30))
            lines = stack.enter_context(plotter.makefile("rb"))
            target = NMEAReader.parse(lines.readline())
            assert (target.msgID, target.targetlat, abs(target.targetlon)) == ("TLL", 36.75, 3.5)
        publishing.stop()
        assert b",L," in lines.readlines()[-1]


def test_cat062_of_a_scene_in_metres_needs_its_site(start, client, new_scene):
    scene = new_scene()
    scene.send({"node": "n", "tracks": [{"id": "1", "times": [NOON], "positions": [[0, 1000]]}]})
    with udp_socket() as (display, target):
        command = "publish", "asterix", target, "--scene", scene.name
        assert "--site" in client(*command, "--url", scene.http.base_url)
        with start(*command, "--site", "0N,2E") as publishing:
            datagrams = [display.recv(2000)]
            publishing.stop()
        display.setblocking(False)
        datagrams += iter(lambda: display.recv(2000) if select([display], [], [], 0)[0] else 0, 0)
    begun, *_, ended = tshark.records_of(datagrams)
    assert (begun["105_LON"], begun["105_LAT"]) == pytest.approx((2, 0.009044), abs=1e-5)
    assert (begun["070"], begun["080_TSB"], ended["080_TSE"]) == (NOON % 86_400, 1, 1)
    assert ended["040"] == begun["040"]


@pytest.mark.parametrize("kind", ["cot", "asterix", "nmea", "json"])
def test_a_scene_never_reads_back_its_own_output(start, scene, kind):
    show(scene, "a")
    port = free_udp_port()
    with (
        start(
            "listen", kind, f"udp://127.0.0.1:{port}", "--scene", scene.name, "--stats", 0.05
        ) as listening,
        udp_socket() as (relay, target),
        start("publish", kind, target, "--scene", scene.name),
    ):
        listening.logs("reading")
        send_datagrams(port, relay.recv(2**16))
        eventually(lambda: "own output (1)" in listening.log)
        listening.stop()
    assert [each["node"] for each in scene.get("nodes")["nodes"]] == ["radar"]

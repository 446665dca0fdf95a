"""The source and the target, against a real broker."""

import logging
import socket
import subprocess
import threading
import time
from argparse import Namespace
from contextlib import ExitStack, closing, suppress

import pytest
import trustme

from tests.support.mosquitto import Mosquitto, Peer, program
from trackmean_client import retries
from trackmean_client.bridges import mqtt_source, mqtt_target
from trackmean_client.bridges.addresses import address_of
from trackmean_client.bridges.mqtt_source import MqttSource
from trackmean_client.bridges.mqtt_target import MqttTarget
from trackmean_client.errors import ClientError
from trackmean_client.feeds.lines import Lines

FLAGS = dict.fromkeys(["client_id", "tls_ca", "tls_cert", "tls_key", "tls_name", "tls_password"])


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


class Ends:
    def __init__(self, stack, caplog):
        self._stack, self._caplog = stack, caplog

    def source(self, url, **flags):
        address, given = address_of(url, ["mqtt", "mqtts"]), Namespace(**FLAGS | flags)
        return self._stack.enter_context(closing(MqttSource(address, given, Lines(), "bridge")))

    def subscribed(self, url, **flags):
        self._caplog.clear()
        source = self.source(url, **flags)
        source.early = self.until_logged(source, "subscribed to")
        return source

    def target(self, url):
        target = MqttTarget(address_of(url, ["mqtt"]), Namespace(**FLAGS))
        self._stack.enter_context(closing(target))
        work_until(target, lambda: target.is_ready)
        return target

    def until_logged(self, source, text):
        return receive_until(source, lambda _: text in self._caplog.text)


@pytest.fixture
def ends(caplog, monkeypatch):
    caplog.set_level(logging.INFO, "trackmean_client")
    monkeypatch.delenv("TRACKMEAN_MQTT_PASSWORD", raising=False)
    monkeypatch.setattr(retries, "wait_after", lambda *_: 0.02)
    with ExitStack() as stack:
        yield Ends(stack, caplog)


def receive_until(source, look):
    messages, deadline = [], time.monotonic() + 30
    while not look(messages):
        assert time.monotonic() < deadline, messages[-5:]
        messages += [each for received in source.receive(0.01) for each in received.messages]
    return messages


def receive(source, count):
    return receive_until(source, lambda messages: len(messages) >= count)


def work_until(target, look):
    deadline = time.monotonic() + 30
    while not look():
        assert time.monotonic() < deadline
        target.work(0.01)


def numbered(first, end):
    return [b"%d" % number for number in range(first, end)]


def test_each_payload_under_a_wildcard_is_split_and_finished(broker, ends):
    source = ends.subscribed(broker.url("sites/+/tracks/#"))
    broker.publish("sites/a/other", [b"no"])
    broker.publish("sites/a/tracks/1", [b"a\r\nb", b"", b"c"])
    assert receive(source, 3) == [b"a", b"b", b"c"]


def test_only_what_was_acknowledged_does_not_come_again(broker, ends):
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", numbered(0, 5))
    receive(source, 5)
    source.acknowledge()
    broker.publish("t", numbered(5, 305))
    assert receive(source, 300) == numbered(5, 305)  # Far more than Mosquitto's 20 in flight.
    source.close()
    broker.publish("t", numbered(305, 310))
    assert receive(ends.source(broker.url("t")), 305) == numbered(5, 310)


def test_a_given_client_id_has_a_session_of_its_own(broker, ends, caplog):
    ends.subscribed(broker.url("t")).close()
    ends.subscribed(broker.url("t"), client_id="other")
    assert "began the session 'other'" in caplog.text


def test_a_restart_loses_nothing_if_the_broker_persists(broker, ends, caplog):
    broker.settings["persistence"] = "true"
    broker.restart()
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", numbered(0, 30))
    receive(source, 30)
    broker.restart()
    broker.publish("t", numbered(30, 40))
    source.acknowledge()  # Into a connection that is dead.
    assert receive(source, 40) == numbered(0, 40)
    assert "lost our session" not in caplog.text


def test_acknowledgements_of_a_dead_connection_are_not_sent_on_the_next(broker, ends, caplog):
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", [b"old"])
    receive(source, 1)
    broker.restart()
    ends.until_logged(source, "has lost our session")
    while not source.receive(0.01):  # Until it has subscribed again.
        broker.publish("t", [b"probe"], qos=0)
    broker.publish("t", [b"new"])  # It has the number that the old one had.
    source.acknowledge()
    source.close()
    assert receive(ends.source(broker.url("t")), 1) == [b"new"]


def test_it_comes_back_after_a_wait_that_outlasts_the_connection(broker, ends, monkeypatch):
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", numbered(0, 3))
    Peer(broker.port, client_id="bridge").client.socket().close()  # The broker drops ours.
    broker.publish("t", numbered(3, 6))
    assert {*receive_until(source, lambda heard: b"5" in heard)} == {*numbered(0, 6)}


def test_a_broker_that_is_down_at_the_start_is_logged_once(broker, ends, caplog):
    broker.stop()
    source = ends.source(broker.url("t"))
    assert source.receive(0.15) == []
    broker.start()
    ends.until_logged(source, "subscribed to")
    assert caplog.text.count("cannot connect") == 1


def test_what_was_retained_earlier_is_skipped_but_not_what_is_retained_now(broker, ends):
    broker.publish("t", [b"old"], retain=True)
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", [b"new"], retain=True)
    skipped, new = source.early + receive(source, 2 - len(source.early))
    assert (skipped.reason, new) == ("a retained message", b"new")


def test_a_huge_message_is_counted_and_acknowledged(broker, ends, monkeypatch):
    monkeypatch.setattr(mqtt_source, "LARGEST_MESSAGE", 200_000)
    source = ends.subscribed(broker.url("t"))
    broker.publish("t", [b"x" * 1_000_000, b"next"])
    skipped, following = receive(source, 2)
    assert (skipped.reason, following) == ("too large a message", b"next")
    source.acknowledge()
    source.close()
    broker.publish("t", [b"last"])
    assert receive(ends.source(broker.url("t")), 1) == [b"last"]


def test_a_flood_is_read_only_as_fast_as_it_is_taken(broker, ends):
    source, flood = ends.subscribed(broker.url("t")), [n.zfill(200) for n in numbered(0, 900)]
    broker.publish("t", flood, qos=0)
    (first,) = source.receive(5)
    assert sum(map(len, first.messages)) <= 2**16
    assert [*first.messages, *receive(source, 900 - len(first.messages))] == flood


def test_the_properties_of_a_message_are_no_part_of_it(broker, ends):
    source = ends.subscribed(broker.url("t"))
    command = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-t", "t"]
    subprocess.run([*command, "-m", "hi", "-D", "publish", "content-type", "x" * 300], check=True)
    assert receive(source, 1) == [b"hi"]


def test_a_refused_login_is_an_error_at_first_and_a_retry_later(broker, ends, caplog, monkeypatch):
    broker.require_login("ann", "s@cret")
    broker.restart()
    for open_end in ends.subscribed, ends.target:
        with pytest.raises(ClientError, match="refuses the login") as raised:
            open_end(broker.url("t", "ann:wrong@"))
        assert "wrong" not in str(raised.value) + caplog.text
    ends.subscribed(broker.url("t", "ann:s%40cret@")).close()
    monkeypatch.setenv("TRACKMEAN_MQTT_PASSWORD", "s@cret")
    source = ends.subscribed(broker.url("t", "ann@"))
    broker.require_login("ann", "changed")
    broker.restart()
    ends.until_logged(source, "refuses the login")
    assert "cret" not in caplog.text


def test_tls_checks_the_brokers_certificate(broker, ends, tmp_path):
    authority, own, trusted = trustme.CA(), tmp_path / "own.pem", tmp_path / "ca.pem"
    authority.issue_cert("broker.test").private_key_and_cert_chain_pem.write_to_path(own)
    authority.cert_pem.write_to_path(trusted)
    plain = Mosquitto(tmp_path).port
    broker.settings |= {"certfile": own, "keyfile": own, "\nlistener": f"{plain} 127.0.0.1"}
    broker.restart()
    url = broker.url("t").replace("mqtt", "mqtts")
    ends.until_logged(ends.source(url, tls_ca=trusted), "cannot trust")
    source = ends.subscribed(url, tls_ca=trusted, tls_name="broker.test")
    broker.port = plain
    broker.publish("t", numbered(0, 700))
    assert receive(source, 700) == numbered(0, 700)


def read_packet(stream):
    """Short ones only."""
    _, size = stream.read(2)
    return stream.read(size)


@pytest.fixture
def old_broker():
    """Knows only MQTT 3.1.1, which Mosquitto cannot be told to do."""
    heard = []

    def serve(refusal, granted):
        with suppress(OSError, ValueError):
            while True:
                with listener.accept()[0] as end, end.makefile("rb") as stream:
                    if read_packet(stream)[6] != 4:
                        end.sendall(refusal)
                        continue
                    end.sendall(b"\x20\x02\x00\x00")
                    end.sendall(b"\x90\x03" + read_packet(stream)[:2] + granted)
                    end.sendall(b"\x32\x07\x00\x01t\x00\x09hi")
                    heard.append(read_packet(stream))

    def start(refusal=b"\x20\x02\x00\x01", granted=b"\x01"):
        threading.Thread(target=serve, args=(refusal, granted), daemon=True).start()
        return f"mqtt://127.0.0.1:{listener.getsockname()[1]}/t", heard

    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield start


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b"", b"HTTP/1.1 400 Bad Request\r\n"])
def test_it_falls_back_to_version_3(old_broker, ends, caplog, refusal):
    url, heard = old_broker(refusal)
    source = ends.source(url)
    assert receive(source, 1) == [b"hi"]
    assert "does not take MQTT 5" in caplog.text
    source.acknowledge()
    receive_until(source, lambda _: heard)
    assert heard[0] == b"\x00\x09"


def test_a_refused_subscription_is_an_error(old_broker, ends):
    with pytest.raises(ClientError, match="refuses the subscription"):
        ends.subscribed(old_broker(granted=b"\x80")[0])


@pytest.mark.parametrize("topic", ["a/#/b", "a+", "a/b#", "a\x00", "\udcff"])
def test_a_bad_topic_is_an_error(ends, topic):
    with pytest.raises(ClientError, match="topic"):
        ends.source(f"mqtt://127.0.0.1:1/{topic}")


@pytest.mark.parametrize("topic", ["a/#", "+/b"])
def test_a_target_cannot_be_a_wildcard(ends, topic):
    with pytest.raises(ClientError, match="wildcard"):
        ends.target(f"mqtt://127.0.0.1:1/{topic}")


def test_a_target_sends_all_in_order_before_it_closes(broker, ends):
    with Peer(broker.port, "t") as peer:
        target = ends.target(broker.url("t"))
        target.send(numbered(0, 200))
        target.close()
        peer.until(lambda: len(peer.heard) >= 200)
    assert peer.heard == numbered(0, 200)


def test_a_target_wants_the_whole_picture_after_a_reconnection(broker, ends):
    target = ends.target(broker.url("t"))
    assert [target.has_newcomer(), target.has_newcomer()] == [True, False]
    broker.stop()
    target.send([b"stale"] * 50)
    work_until(target, lambda: not target.is_ready)
    broker.start()
    with Peer(broker.port, "t") as peer:
        work_until(target, target.has_newcomer)
        target.send([b"whole"])
        peer.until(lambda: peer.heard)
    assert peer.heard == [b"whole"]


def test_a_target_that_overflows_starts_afresh(broker, ends, monkeypatch):
    monkeypatch.setattr(mqtt_target, "MOST_QUEUED_BYTES", 100)
    with Peer(broker.port, "t") as peer:
        target = ends.target(broker.url("t"))
        target.has_newcomer()
        target.send(numbered(0, 500))
        assert not target.has_newcomer()
        target.send([b"one too many"])
        assert target.has_newcomer()
        target.send([b"whole"])
        target.close()
        peer.until(lambda: b"whole" in peer.heard)
    assert peer.heard == [*numbered(0, 20), b"whole"]


def test_a_target_tells_what_the_broker_will_not_take(broker, ends, caplog, tmp_path):
    (rules := tmp_path / "rules").write_text("topic read #\n")
    broker.settings |= {"acl_file": rules, "max_packet_size": 500}
    broker.restart()
    target = ends.target(broker.url("t"))
    target.send([b"x" * 500, b"small"])
    work_until(target, lambda: "refuses what is published (Not authorized)" in caplog.text)
    assert "larger ones are dropped" in caplog.text

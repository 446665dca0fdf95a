"""Messages from an MQTT broker, which keeps each until the bridge has it on disk."""

import logging
import time
from argparse import Namespace
from collections.abc import Sequence

from paho.mqtt.client import PUBACK, Client, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.mqtt_link import MqttLink, check_topic
from trackmean_client.bridges.mqtt_sieve import Published, Sieve
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Message, Splitter
from trackmean_client.feeds.events import Skipped

LARGEST_MESSAGE = 16 * 2**20
_MOST_IN_FLIGHT, _CHUNK = 20_000, 2**16
_SESSION_SECONDS = 7 * 86_400
_ACKNOWLEDGEMENT, _SIGN_OF_LIFE = b"\x40\x02", b"\xd0\x00"

_RETAINED = Skipped("a retained message", is_fault=False)
_TOO_LARGE = Skipped("too large a message", f"it has over {LARGEST_MESSAGE:,} bytes")


def _check_filter(topic: str) -> None:
    check_topic(topic)
    levels = topic.split("/")
    if "#" in levels[:-1] or any(len(each) > 1 and {"+", "#"} & set(each) for each in levels):
        mend = "+ stands for one whole level, and # for all the last ones, as in sites/+/tracks/#"
        raise ClientError(f"the topic {topic!r} has a wildcard out of place; {mend}")


def _session() -> Properties:
    session = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    session.SessionExpiryInterval = _SESSION_SECONDS
    session.ReceiveMaximum = _MOST_IN_FLIGHT
    return session


class _Subscriber(Client):
    """paho keeps the session, but messages and their acknowledgements pass it in bulk."""

    _sieve: Sieve | None = None

    def read_messages(self) -> list[Published]:
        if self._sieve is None:
            self._sieve = Sieve(LARGEST_MESSAGE, has_properties=self.protocol == MQTTv5)
        try:
            data = super()._sock_recv(_CHUNK)
        except BlockingIOError:
            return []
        if not data:
            raise ConnectionError
        published, rest = self._sieve.sift(data), self._sieve.rest
        if self.is_connected():  # The answer to its ping may be behind a long backlog.
            rest += _SIGN_OF_LIFE
        while rest and self.socket() is not None:
            self.loop_read()
        return published

    def acknowledge(self, numbers: list[int]) -> None:
        packets = b"".join(_ACKNOWLEDGEMENT + number.to_bytes(2) for number in numbers)
        self._packet_queue(PUBACK, packets, 0, 1)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not (self._sieve and self._sieve.rest):
            raise BlockingIOError
        data = bytes(self._sieve.rest[:bufsize])
        del self._sieve.rest[:bufsize]
        return data


class MqttSource(MqttLink):
    _CLIENT = _Subscriber

    def __init__(
        self, address: Address, given: Namespace, splitter: Splitter, client_id: str
    ) -> None:
        _check_filter(address.path)
        super().__init__(address, given, given.client_id or client_id, _session())
        self._splitter = splitter
        self._heard: list[Published] = []
        self._unacknowledged: list[int] = []
        self._denial: ReasonCode | None = None

    def receive(self, timeout: float) -> Sequence[Received]:
        deadline = time.monotonic() + timeout
        while True:
            self._poll(max(deadline - time.monotonic(), 0))
            if (denial := self._denial) is not None:
                self._denial, mend = None, "check the topic, and what this user may read"
                self._refused(f"{self._address} refuses the subscription ({denial}); {mend}")
            if self._heard or time.monotonic() >= deadline:
                break
        heard, self._heard = self._heard, []
        messages = [message for each in heard for message in self._messages_in(each)]
        return [Received(messages, time.time())] if heard else []

    def acknowledge(self) -> None:
        numbers, self._unacknowledged = self._unacknowledged, []
        if numbers and isinstance(self._client, _Subscriber):
            self._client.acknowledge(numbers)

    def _messages_in(self, published: Published) -> Sequence[Message]:
        if published.is_retained:  # It is of any age, and some formats are dated by their arrival.
            return [_RETAINED]
        if published.payload is None:
            return [_TOO_LARGE]
        return [*self._splitter.split(published.payload), *self._splitter.finish()]

    def _opened(self, client: Client, has_session: bool, limits: Properties | None) -> None:
        client.on_subscribe = self._on_subscribe
        if not has_session and self._has_worked:
            self._news.tell(
                f"{self._address} has lost our session, and so whatever it held for us or was "
                "sent meanwhile; turn on the broker's persistence"
            )
        elif not has_session:
            began = (
                f"began the session {self._client_id!r}; the broker holds nothing earlier for it"
            )
            self._news.tell(began, logging.INFO)
        if self._is_version_3:
            self._news.tell(
                f"{self._address} does not take MQTT 5, so its own limit on messages in flight "
                "caps the rate; raise that if messages pile up"
            )
            client.subscribe(self._address.path, 1)
        else:
            once = SubscribeOptions.RETAIN_SEND_IF_NEW_SUB
            client.subscribe(self._address.path, options=SubscribeOptions(1, retainHandling=once))

    def _lost(self) -> None:
        self._unacknowledged = []  # On the next connection, these numbers may be other messages'.

    def _read(self, client: Client) -> None:
        assert isinstance(client, _Subscriber)
        self._heard = client.read_messages()
        self._unacknowledged += [each.number for each in self._heard if each.number is not None]

    def _on_subscribe(
        self, _: Client, __: object, ___: int, reasons: list[ReasonCode], ____: object
    ) -> None:
        if reasons[0].is_failure:
            self._denial = reasons[0]
            return
        self._has_worked = True
        self._news.tell(f"subscribed to {self._address}", logging.INFO)
        if reasons[0].value == 0:
            self._news.tell(f"{self._address} grants only QoS 0, so messages may be lost")

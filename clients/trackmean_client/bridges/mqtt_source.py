"""Messages from an MQTT broker, which keeps each until the bridge has it on disk."""

import logging
import time
from argparse import Namespace
from collections.abc import Sequence

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.ends import Received
from trackmean_client.bridges.mqtt_link import MqttLink, check_topic
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Message, Splitter
from trackmean_client.feeds.events import Skipped

LARGEST_PAYLOAD = 16 * 2**20
# The broker drops a packet over this size without a word, so it is well above what we count.
_LARGEST_PACKET = 4 * LARGEST_PAYLOAD
_MOST_IN_FLIGHT = 20_000
_MOST_AT_ONCE, _MOST_BYTES_AT_ONCE = 500, 2**20
_SESSION_SECONDS = 7 * 86_400

_RETAINED = Skipped("a retained message", is_fault=False)
_TOO_LARGE = Skipped("too large a payload", f"it has over {LARGEST_PAYLOAD:,} bytes")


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
    session.MaximumPacketSize = _LARGEST_PACKET
    return session


class MqttSource(MqttLink):
    def __init__(
        self, address: Address, given: Namespace, splitter: Splitter, client_id: str
    ) -> None:
        _check_filter(address.path)
        super().__init__(address, given, given.client_id or client_id, _session())
        self._splitter = splitter
        self._heard: list[MQTTMessage] = []
        self._heard_bytes = 0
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
        heard, self._heard, self._heard_bytes = self._heard, [], 0
        messages = [message for each in heard for message in self._messages_in(each)]
        return [Received(messages, time.time())] if heard else []

    def acknowledge(self) -> None:
        numbers, self._unacknowledged = self._unacknowledged, []
        if self._client is not None:
            for number in numbers:
                self._client.ack(number, 1)

    def _messages_in(self, message: MQTTMessage) -> Sequence[Message]:
        if message.retain:  # It is of any age, and some formats are dated by their arrival.
            return [_RETAINED]
        if len(message.payload) > LARGEST_PAYLOAD:
            return [_TOO_LARGE]
        return [*self._splitter.split(bytes(message.payload)), *self._splitter.finish()]

    def _opened(self, client: Client, has_session: bool, limits: Properties | None) -> None:
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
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
        """paho reads one packet a call."""
        heard, before = self._heard, -1
        while before < len(heard) < _MOST_AT_ONCE and self._heard_bytes < _MOST_BYTES_AT_ONCE:
            before = len(heard)
            client.loop_read()

    def _on_message(self, _: Client, __: object, message: MQTTMessage) -> None:
        self._heard.append(message)
        self._heard_bytes += len(message.payload)
        if message.qos == 1:
            self._unacknowledged.append(message.mid)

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

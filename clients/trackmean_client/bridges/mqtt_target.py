"""Messages to an MQTT broker. What cannot be sent is dropped, and the whole picture asked for."""

import secrets
import time
from argparse import Namespace
from collections import deque
from collections.abc import Sequence

from paho.mqtt.client import Client
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.mqtt_link import MqttLink, check_topic
from trackmean_client.errors import ClientError

MOST_QUEUED_BYTES = 16 * 2**20
_MOST_IN_FLIGHT = 20  # paho's own, beyond which it would queue them without a bound.
_LARGEST_PACKET, _PACKET_OVERHEAD = 2**28 - 1, 10
_CLOSING_SECONDS = 2.0


class MqttTarget(MqttLink):
    def __init__(self, address: Address, given: Namespace) -> None:
        check_topic(address.path)
        if {"+", "#"} & set(address.path):
            mend = "give one without + and #"
            raise ClientError(f"cannot publish to the wildcard topic {address.path!r}; {mend}")
        client_id = getattr(given, "client_id", None) or f"trackmean{secrets.token_hex(7)}"
        super().__init__(address, given, client_id, None)
        self._queue, self._queued_bytes = deque[bytes](), 0
        self._in_flight = self._most_in_flight = self._largest = 0
        self._has_newcomer = False

    @property
    def is_ready(self) -> bool:
        return self._is_open

    @property
    def unsent(self) -> int:
        return self._queued_bytes

    def has_newcomer(self) -> bool:
        has_newcomer, self._has_newcomer = self._has_newcomer, False
        return has_newcomer

    def send(self, messages: Sequence[bytes]) -> None:
        if not self._is_open:
            return
        # By what is already there, so that a whole picture of any size can go.
        if self._queued_bytes > MOST_QUEUED_BYTES:
            self._news.tell(f"{self._address} does not keep up; starting afresh from the picture")
            self._queue.clear()
            self._queued_bytes, self._has_newcomer = 0, True
            return
        self._queue.extend(messages)
        self._queued_bytes += sum(map(len, messages))
        self._publish()

    def work(self, timeout: float) -> None:
        deadline, was_open = time.monotonic() + timeout, self._is_open
        while True:
            self._poll(max(deadline - time.monotonic(), 0))
            self._publish()
            if time.monotonic() >= deadline or (self._is_open and not was_open):
                return

    def close(self) -> None:
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self._in_flight and time.monotonic() < deadline:
            self.work(0.01)
        super().close()

    def _publish(self) -> None:
        while self._client and self._queue and self._in_flight < self._most_in_flight:
            message = self._queue.popleft()
            self._queued_bytes -= len(message)
            if len(message) > self._largest:
                self._news.tell(
                    f"{self._address} takes only {self._largest:,} bytes a message, so larger "
                    "ones are dropped; raise the broker's limit"
                )
            else:
                self._in_flight += 1
                self._client.publish(self._address.path, message, qos=1)

    def _opened(self, client: Client, has_session: bool, limits: Properties | None) -> None:
        client.on_publish = self._on_publish
        self._has_worked = self._has_newcomer = True
        self._most_in_flight = min(getattr(limits, "ReceiveMaximum", 2**16), _MOST_IN_FLIGHT)
        packet = getattr(limits, "MaximumPacketSize", _LARGEST_PACKET)
        self._largest = packet - _PACKET_OVERHEAD - len(self._address.path.encode())

    def _lost(self) -> None:
        self._queue.clear()
        self._queued_bytes = self._in_flight = 0

    def _on_publish(
        self, _: Client, __: object, ___: int, reason: ReasonCode, ____: object
    ) -> None:
        self._in_flight -= 1
        if reason.is_failure:
            mend = "check the topic, and what this user may write"
            self._news.tell(f"{self._address} refuses what is published ({reason}); {mend}")

"""A connection to an MQTT broker that is dialled again and again.

It has no thread and reads only when asked, so a bridge that has to wait holds nothing in memory.
"""

import logging
import os
import select
import socket
import ssl
import time
from argparse import Namespace
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from trackmean_client.bridges.addresses import Address, tls_context, why_unreachable
from trackmean_client.bridges.news import News
from trackmean_client.errors import ClientError
from trackmean_client.retries import Backoff

_KEEPALIVE_SECONDS, _OPENING_SECONDS, _CLOSING_SECONDS = 30, 10.0, 1.0
_LONGEST_TOPIC = 65_535
_LOGIN = "give user:password@ in the address, or user@ and TRACKMEAN_MQTT_PASSWORD"
# Refusals that do not pass by themselves.
_MENDS = {
    "Bad user name or password": _LOGIN,
    "Not authorized": _LOGIN,
    "Bad authentication method": _LOGIN,
    "Banned": "ask whoever runs it",
    "Client identifier not valid": "give another as --client-id",
}


def check_topic(topic: str) -> None:
    if not topic.isprintable() or len(topic.encode()) > _LONGEST_TOPIC:
        raise ClientError(f"a topic must be printable text of up to {_LONGEST_TOPIC:,} bytes")


def _context_for(address: Address, given: Namespace) -> ssl.SSLContext:
    """paho would check only the host's name, and leave the socket of a failed handshake open."""
    context, name = tls_context(given), given.tls_name or address.host
    wrap = context.wrap_socket

    def secured(end: socket.socket, **_: object) -> ssl.SSLSocket:
        return wrap(end, server_hostname=name)

    context.wrap_socket = secured  # type: ignore[assignment]
    return context


class MqttLink:
    """Each connection has a paho client of its own, so nothing of one is sent on the next."""

    _CLIENT = Client

    def __init__(
        self, address: Address, given: Namespace, client_id: str, session: Properties | None
    ) -> None:
        """With the properties of a `session`, the broker keeps it between connections."""
        self._address, self._client_id, self._session = address, client_id, session
        self._password = address.password or os.environ.get("TRACKMEAN_MQTT_PASSWORD") or None
        self._tls = _context_for(address, given) if address.scheme == "mqtts" else None
        self._news = News()
        self._client: Client | None = None
        self._is_open = self._has_worked = self._is_version_3 = False
        self._backoff, self._dialled_at = Backoff(), 0.0
        self._refusal: ReasonCode | None = None
        self._cause = ""

    def _opened(self, client: Client, has_session: bool, limits: Properties | None) -> None:
        """The broker has let us in."""
        raise NotImplementedError

    def _lost(self) -> None:
        raise NotImplementedError

    def _read(self, client: Client) -> None:
        client.loop_read()

    def _poll(self, timeout: float) -> None:
        """Connects, or waits up to `timeout` for the socket and then reads and writes."""
        if self._client is None and not self._backoff.seconds_left:
            self._dial()
        if (client := self._client) is None:
            time.sleep(min(timeout, self._backoff.seconds_left))
            return
        if (end := client.socket()) is not None:
            if not (isinstance(end, ssl.SSLSocket) and end.pending()):
                select.select([end], [end] * client.want_write(), [], timeout)
            try:
                self._read(client)
                client.loop_write()
                client.loop_misc()
            except OSError as error:
                self._cause = self._cause or str(error) or "it hung up"
            except Exception as error:  # paho raises whatever its parsing of strange bytes does.
                self._cause = f"what it sent is not MQTT: {type(error).__name__}"
        if not self._is_open and time.monotonic() - self._dialled_at > _OPENING_SECONDS:
            self._cause = self._cause or "no answer"
        if self._cause or client.socket() is None:
            self._recover()

    def _dial(self) -> None:
        version = MQTTProtocolVersion.MQTTv311 if self._is_version_3 else MQTTProtocolVersion.MQTTv5
        is_clean = self._session is None
        client = self._CLIENT(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=is_clean if self._is_version_3 else None,
            protocol=version,
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        if self._address.user:
            client.username_pw_set(self._address.user, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        options: dict[str, Any] = {"clean_start": is_clean, "properties": self._session}
        host, port = self._address.host, self._address.port
        try:
            client.connect(host, port, _KEEPALIVE_SECONDS, **{} if self._is_version_3 else options)
        except OSError as error:
            self._retry(why_unreachable(self._address, error))
        else:
            self._client, self._dialled_at = client, time.monotonic()

    def _on_connect(
        self,
        client: Client,
        _: object,
        flags: ConnectFlags,
        reason: ReasonCode,
        limits: Properties | None,
    ) -> None:
        if reason.is_failure:
            self._refusal, self._cause = reason, str(reason)
        else:
            self._is_open = True
            version = "3.1.1" if self._is_version_3 else "5"
            self._news.tell(f"connected with {self._address} by MQTT {version}", logging.INFO)
            self._opened(client, flags.session_present, limits)

    def _on_disconnect(
        self, _: Client, __: object, flags: DisconnectFlags, reason: ReasonCode, ___: object
    ) -> None:
        if flags.is_disconnect_packet_from_server or reason == "Keep alive timeout":
            self._cause = self._cause or str(reason)

    def _recover(self) -> None:
        was_open, refusal, cause = self._is_open, self._refusal, self._cause or "it hung up"
        self._hang_up()
        # A broker that knows no version 5 should say so, but some just hang up.
        may_be_version = refusal is None or refusal == "Unsupported protocol version"
        if not was_open and may_be_version and not self._is_version_3:
            self._is_version_3 = True
        elif refusal is not None and (mend := _MENDS.get(str(refusal))):
            self._refused(f"{self._address} refuses the login ({refusal}); {mend}")
        elif was_open:
            if time.monotonic() - self._dialled_at > _OPENING_SECONDS:
                self._backoff.forget_failures()
            self._retry(f"lost the connection with {self._address} ({cause})")
        else:
            hint = "" if refusal else "; check the port, and whether it needs mqtts:// or mqtt://"
            self._retry(f"cannot connect to {self._address} ({cause}){hint}")

    def _refused(self, why: str) -> None:
        """At first it is the user's mistake. Later it is the broker's, and may be mended."""
        self._hang_up()
        if not self._has_worked:
            raise ClientError(why)
        self._retry(why)

    def _retry(self, why: str) -> None:
        self._news.tell(why)
        self._backoff.fail()
        self._is_version_3 = False

    def _hang_up(self) -> None:
        if self._client is not None and (end := self._client.socket()) is not None:
            end.close()
        self._client, self._is_open, self._refusal, self._cause = None, False, None, ""
        self._lost()

    def close(self) -> None:
        if (client := self._client) is not None and self._is_open:
            deadline = time.monotonic() + _CLOSING_SECONDS
            with suppress(OSError, ValueError):
                client.disconnect()
                while (end := client.socket()) and (left := deadline - time.monotonic()) > 0:
                    select.select([], [end], [], left)
                    client.loop_write()
        self._hang_up()

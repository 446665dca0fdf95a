"""From an address to its source or target."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from trackmean_client.bridges.addresses import Address
from trackmean_client.bridges.datagrams import UdpSource, UdpTarget
from trackmean_client.bridges.devices import DeviceSource, is_device
from trackmean_client.bridges.ends import Source, Target
from trackmean_client.bridges.links import Links
from trackmean_client.bridges.outlets import FileTarget, OutputTarget
from trackmean_client.bridges.polling import PolledSource
from trackmean_client.bridges.recorded import RecordedSource, recorded
from trackmean_client.bridges.streams import StreamSource, StreamTarget
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Splitter
from trackmean_client.feeds.extras import needing

TARGETS = "udp", "tcp", "tls", "mqtt", "mqtts"
SOURCES = *TARGETS, "http", "https"


def _check_serving(address: Address, given: Namespace) -> None:
    if given.serve and address.scheme not in ("tcp", "tls"):
        raise ClientError(f"--serve is for tcp:// and tls://, not {address}")


def open_source(
    address: Address, given: Namespace, new_splitter: Callable[[], Splitter], client_id: str
) -> Source:
    _check_serving(address, given)
    if address.scheme == "udp":
        return UdpSource(address, given.interface, new_splitter())
    if address.scheme in ("tcp", "tls"):
        return StreamSource(Links(address, given), new_splitter)
    if address.scheme.startswith("mqtt"):
        with needing("mqtt"):
            from trackmean_client.bridges.mqtt_source import MqttSource
        return MqttSource(address, given, new_splitter(), client_id)
    if address.scheme != "file" or given.poll:
        return PolledSource(address, given, new_splitter())
    if is_device(address.path):
        return DeviceSource(address.path, new_splitter())
    if not Path(address.path).is_file():
        raise ClientError(f"there is no file {address}; an address is like udp://0.0.0.0:4001")
    return RecordedSource(recorded(Path(address.path), new_splitter, given.port))


def open_target(address: Address, given: Namespace) -> Target:
    _check_serving(address, given)
    if address.scheme == "udp":
        return UdpTarget(address, given.interface, given.ttl)
    if address.scheme in ("tcp", "tls"):
        return StreamTarget(Links(address, given))
    if address.scheme.startswith("mqtt"):
        with needing("mqtt"):
            from trackmean_client.bridges.mqtt_target import MqttTarget
        return MqttTarget(address, given)
    if address.path.rpartition(":")[2].isdecimal() and ":" in address.path:
        raise ClientError(f"{address} would be a file; put udp://, tcp:// or tls:// before it")
    return OutputTarget() if address.path == "-" else FileTarget(address.path)

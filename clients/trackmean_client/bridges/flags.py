"""The command lines of `listen`, `publish`, `convert` and `play`."""

import math
import os
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from trackmean_client.bridges.converting import convert
from trackmean_client.bridges.listening import listen
from trackmean_client.bridges.playing import play
from trackmean_client.bridges.publishing import publish
from trackmean_client.feeds.codec import Reading, Writing
from trackmean_client.feeds.formats import READINGS, WRITINGS
from trackmean_client.feeds.geodesy import Site
from trackmean_client.feeds.placing import site_in

Codec = TypeVar("Codec", Reading, Writing)

_FRAMES = "wgs84", "cartesian"
_NODE = "the node's name, in place of the sensor's; further sensors become NODE-SENSOR"
_SENSORS_SITE = "[SENSOR=]41.297N,2.078E[,25]"


def _number(text: str, *, may_be_zero: bool = False) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not (0 < number < 1e9 or (may_be_zero and number == 0)):
        raise ArgumentTypeError(f"give a number above 0{', or 0' * may_be_zero}, not {text!r}")
    return number


def _midnight(text: str) -> float:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"give a day in UTC like 2016-05-09, not {text!r}") from None
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()


def _site(text: str) -> Site:
    try:
        return site_in(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _sensors_site(text: str) -> tuple[str, Site]:
    sensor, _, site = text.rpartition("=")
    return sensor, _site(site)


def _node(text: str) -> str:
    if not (0 < len(text) <= 128 and text.isprintable()) or text in (".", ".."):
        raise ArgumentTypeError("give 1 to 128 printable characters")
    return text


def _add_service(parser: ArgumentParser) -> None:
    url = os.environ.get("TRACKMEAN_URL") or None
    parser.add_argument("--url", default=url, required=not url, help="the service's; TRACKMEAN_URL")
    parser.add_argument("--scene", required=True)
    parser.add_argument(
        "--stats",
        type=partial(_number, may_be_zero=True),
        default=60.0,
        metavar="SECONDS",
        help="between two lines of figures in the log; 0 for none",
    )


def _add_network(parser: ArgumentParser, *, sends: bool) -> None:
    add = parser.add_argument_group("network").add_argument
    add("--serve", action="store_true", help="take connections at a tcp:// or tls:// address")
    add("--interface", help="for multicast: the network card's IPv4 address, or for IPv6 its name")
    if sends:
        add("--ttl", type=int, choices=range(256), default=1, metavar="HOPS", help="of multicast")
    add("--tls-ca", metavar="PEM", help="the authority that signed the other side's certificate")
    add("--tls-cert", metavar="PEM", help="this side's certificate")
    add("--tls-key", metavar="PEM", help="its key; a password goes in TRACKMEAN_TLS_PASSWORD")
    add("--tls-name", help="the name in the server's certificate, if it is not the host's")
    add("--client-id", help="for MQTT, in place of one that is derived from the command")
    parser.set_defaults(tls_password=os.environ.get("TRACKMEAN_TLS_PASSWORD"))


def _add_recording(parser: ArgumentParser) -> None:
    port = "of a capture, read only what went to this port; may be repeated"
    parser.add_argument("--port", type=int, action="append", default=[], help=port)


def _add_sensors(parser: ArgumentParser, reading: Reading | None) -> None:
    add = parser.add_argument
    parser.set_defaults(date=None, site=[], frame=None, only=[], ignore=[])
    add("--node", type=_node, help=_NODE if reading else "for a report that names none")
    if reading is None:
        add("--frame", choices=_FRAMES, help="of the scene, if it is to be created; wgs84")
        return
    add("--date", type=_midnight, metavar="DAY", help="in UTC, on which a recording begins")
    add("--only", action="append", metavar="SENSOR", help="take only this; may be repeated")
    add("--ignore", action="append", metavar="SENSOR", help="leave this out; may be repeated")
    heights = "`geometric` leaves out pressure altitudes, and `none` all heights"
    add("--heights", choices=("any", "geometric", "none"), default="any", help=heights)
    if reading.has_sites:
        site = "where a radar stands, with any height in metres; may be repeated"
        add("--site", type=_sensors_site, action="append", metavar=_SENSORS_SITE, help=site)
        add("--frame", choices=_FRAMES, help="`cartesian` passes on a radar's own metres")


def _per_format(
    command: ArgumentParser, codecs: Mapping[str, Codec | None], run: Callable[..., None]
) -> Iterator[tuple[Codec | None, ArgumentParser]]:
    """Our own JSON has no codec."""
    formats = command.add_subparsers(required=True, metavar="FORMAT")
    for name, codec in codecs.items():
        summary = codec.summary if codec else "trackmean's own JSON"
        parser = formats.add_parser(name, help=summary, description=summary)
        parser.set_defaults(run=run, format=name, codec=codec, logs=True)
        yield codec, parser
        if codec:
            codec.add_flags(parser)


def add_commands(add_command: Callable[..., ArgumentParser]) -> None:
    source = "udp://, tcp:// or tls://HOST:PORT, mqtt://HOST/TOPIC, http://..., a file or -"
    target = "udp://, tcp:// or tls://HOST:PORT, mqtt://HOST/TOPIC, a file or -"

    command = add_command("listen", help="send a sensor's feed to the service")
    for reading, parser in _per_format(command, {**READINGS, "json": None}, listen):
        add = parser.add_argument
        add("source", help=source)
        _add_service(parser)
        _add_sensors(parser, reading)
        add("--spool", type=Path, metavar="FOLDER", help="for undelivered reports")
        add("--spool-size", type=_number, default=256, metavar="MIB", help="for each node; 256")
        add("--poll", type=_number, metavar="SECONDS", help="read a file or http:// this often")
        speed = "of a recording: 1 is real time, 0 full speed"
        add("--speed", type=partial(_number, may_be_zero=True), default=1.0, help=speed)
        _add_recording(parser)
        _add_network(parser, sends=False)

    command = add_command("publish", help="send the picture to a display")
    for writing, parser in _per_format(command, {**WRITINGS, "json": None}, publish):
        parser.add_argument("target", help=target)
        _add_service(parser)
        parser.add_argument("--rate", type=_number, default=1.0, help="most updates a second; 1")
        if writing:
            origin = "where the origin of a scene in metres is"
            parser.add_argument("--site", type=_site, metavar="41.297N,2.078E[,25]", help=origin)
        _add_network(parser, sends=True)

    command = add_command("convert", help="turn recordings into a scene file")
    for reading, parser in _per_format(command, READINGS, convert):
        parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="raw or a capture")
        output = "a scene file, or a table if it ends in .csv; either may end in .gz"
        parser.add_argument("-o", "--output", type=Path, required=True, help=output)
        _add_sensors(parser, reading)
        _add_recording(parser)
        parser.set_defaults(scene=None)

    command = add_command("play", help="send a recording as its sensor did, to try a bridge")
    for _, parser in _per_format(command, READINGS, play):
        parser.add_argument("file", type=Path, help="raw or a capture")
        parser.add_argument("target", help=target)
        parser.add_argument("--speed", type=_number, default=1.0, help="1 is real time")
        _add_recording(parser)
        _add_network(parser, sends=True)
        parser.set_defaults(scene=None, date=0.0)

"""The messages in a recording: raw or a capture, and perhaps packed."""

import codecs
import io
import zipfile
import zlib
from collections.abc import Callable, Collection, Generator, Hashable, Iterator, Sequence
from pathlib import Path
from typing import IO, cast

from trackmean_client.bridges.ends import Received
from trackmean_client.errors import ClientError
from trackmean_client.feeds.codec import Splitter
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.memory import Recent
from trackmean_client.feeds.pcap import is_capture, packets
from trackmean_client.files import unpacked

_CHUNK = 2**14
_OTHER_PORT = Skipped("packets to other ports", is_fault=False)


def recorded(
    path: Path, new_splitter: Callable[[], Splitter], ports: Collection[int] = ()
) -> Generator[Received, None, None]:
    """Of a capture, only what went to `ports`, if any are given."""
    try:
        with unpacked(path) as file:
            head = file.read(64)
            file.seek(0)
            if is_capture(head):
                yield from _captured(file, new_splitter, ports)
            else:
                splitter = new_splitter()
                yield from (Received(splitter.split(data), None) for data in _chunks(file, head))
                yield Received(splitter.finish(), None)
    except (EOFError, zlib.error) as error:  # As a recorder leaves it when it is stopped.
        yield Received([Skipped("a packed file's damaged end", f"{path}: {error}")], None)
    except (OSError, zipfile.BadZipFile) as error:
        raise ClientError(f"cannot read {path}: {error}") from None


def _chunks(file: IO[bytes], head: bytes) -> Iterator[bytes]:
    # PowerShell writes UTF-16 when a feed is redirected to a file.
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with io.TextIOWrapper(file, "utf-16", "replace", newline="") as text:
            yield from iter(lambda: text.read(_CHUNK).encode(), b"")
    else:
        # Unlike `read`, it gives all that there is before a damaged end.
        yield from iter(lambda: cast(io.BufferedIOBase, file).read1(_CHUNK), b"")


def _captured(
    file: IO[bytes], new_splitter: Callable[[], Splitter], ports: Collection[int]
) -> Iterator[Received]:
    of_datagrams, of_streams = new_splitter(), Recent[Hashable, Splitter](100)
    time = None
    for packet in packets(file):
        if isinstance(packet, Skipped):
            yield Received([packet], None)
        elif ports and packet.port not in ports:
            yield Received([_OTHER_PORT], None)
        elif packet.stream is None:
            messages = [*of_datagrams.split(packet.payload), *of_datagrams.finish()]
            yield Received(messages, packet.time)
        else:
            of_streams.put(
                packet.stream, splitter := of_streams.get(packet.stream) or new_splitter()
            )
            yield Received(splitter.split(packet.payload), time := packet.time)
    for splitter in of_streams.values():
        yield Received(splitter.finish(), time)


class RecordedSource:
    def __init__(self, received: Generator[Received, None, None]) -> None:
        self._received = received

    def receive(self, timeout: float) -> Sequence[Received] | None:
        return None if (received := next(self._received, None)) is None else [received]

    def acknowledge(self) -> None:
        pass

    def close(self) -> None:
        self._received.close()

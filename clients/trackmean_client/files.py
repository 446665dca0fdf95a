"""Opening a file to replay, and cutting a long one into parts of whole lines."""

import codecs
import gzip
import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

PART_BYTES, PART_LINES = 8 * 2**20, 200_000
"""Well within what the service takes in one request."""

_BINARY = (b"PK\x03\x04", b"PAR1")
_REPORTS = re.compile(r'"(tracks|reports)"\s*:\s*\[')
_TEXTS = (".csv", ".tsv", ".txt", ".jsonl", ".ndjson")


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Out of its gzip, or out of a zip that holds nothing else."""
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        file = file if file.seekable() else io.BytesIO(file.read())
        magic = file.read(4)
        file.seek(0)
        if magic.startswith(b"\x1f\x8b"):
            file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
        elif magic == _BINARY[0]:
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = [
                name for name in archive.namelist() if not re.search(r"(?i)readme|/\.|/$", name)
            ]
            if len(texts := [name for name in names if name.lower().endswith(_TEXTS)]) == 1:
                file = stack.enter_context(archive.open(texts[0]))
            file.seek(0)
        yield file


def _head(file: IO[bytes], size: int) -> bytes:
    head = file.read(size)
    file.seek(0)
    return head


def _start(file: IO[bytes]) -> str:
    head = _head(file, 2**20)
    return head.decode(json.detect_encoding(head), "replace").lstrip()


def holds_reports(file: IO[bytes]) -> bool:
    start = _start(file)
    # A scene file may begin with a long `truth`, whose tracks have times and positions.
    return start.startswith("{") and bool(_REPORTS.search(start) or '"positions"' in start)


def _is_lines(file: IO[bytes]) -> bool:
    start = _start(file)
    is_document = re.match(r"\[\s*\{|\{\s*\n", start) or '"FeatureCollection"' in start
    return not (is_document or _head(file, 4) in _BINARY)


def _end_of_rows(data: bytes) -> int:
    """After the last line that a part has room for, and not inside quotation marks."""
    end = data.rfind(b"\n") + 1
    while data.count(b"\n", 0, end) > PART_LINES:
        end = data.rfind(b"\n", 0, end * 3 // 4) + 1
    quotes, before = data.count(b'"', 0, end), end
    for _ in range(100):  # No cell has so many lines, so a stray mark is then the cause.
        if not (quotes % 2 and before):
            return before or end
        earlier = data.rfind(b"\n", 0, before - 1) + 1
        quotes, before = quotes - data.count(b'"', earlier, before), earlier
    return end


def parts_of(file: IO[bytes], encoding: str | None) -> tuple[Iterator[bytes], str | None]:
    """With the encoding to state for them. What is short, or is not lines of text, is one part."""
    head = _head(file, PART_BYTES + 1)
    is_short = len(head) <= PART_BYTES and max(map(head.count, b"\r\n")) <= PART_LINES
    if is_short or not _is_lines(file):
        return iter([file.read()]), encoding
    found = codecs.lookup(encoding or json.detect_encoding(head)).name
    is_wide = found.startswith(("utf-16", "utf-32"))
    # Latin-1 passes every byte through, so that only the line ends are changed.
    codings = (found, "utf-8") if is_wide else ("latin-1", "latin-1")
    return _parts(file, *codings), None if is_wide else encoding


def _parts(file: IO[bytes], given: str, sent: str) -> Iterator[bytes]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(given)(), translate=True)
    rest, has_ended = b"", False
    while rest or not has_ended:
        if not has_ended and (len(rest) < PART_BYTES or b"\n" not in rest):
            more = file.read(max(PART_BYTES - len(rest), PART_BYTES // 8))
            has_ended = not more
            rest += decoder.decode(more, has_ended).encode(sent)
        is_last = has_ended and rest.count(b"\n") <= PART_LINES
        if end := len(rest) if is_last else _end_of_rows(rest) or len(rest) * has_ended:
            yield rest[:end]
            rest = rest[end:]

"""A text file as UTF-8, some whole lines at a time."""

import codecs
import io
from collections.abc import Callable, Generator
from typing import IO, NamedTuple

from trackmean import limits
from trackmean.errors import MalformedError, TooLargeError, quoted
from trackmean.formats.encoding import check_encoding, marked_encoding
from trackmean.formats.tables.content import Content


class Piece(NamedTuple):
    data: bytes
    """Every line ends in a line feed."""
    progress: float
    is_guessed: bool
    """It was not Unicode, and has been read as Windows-1252."""


def pieces_of(content: Content, encoding: str | None, size: int) -> Generator[Piece, None, None]:
    """Of about `size` bytes."""
    name = encoding or marked_encoding(content.head(4))
    with content.open() as (file, progress):
        read, rest, is_first = _decoder(file, name) if name else file.read, b"", True
        following = read(size)
        while more := following:
            data, share, following = rest + more, progress(), read(size)
            # A carriage return at the very end may have its line feed in the next bytes.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1 if following else len(data)
            data, rest = data[:end], data[end:]
            if is_first and _is_binary(more):
                raise MalformedError("this is not a text file; export it as CSV")
            if len(rest) > limits.BODY_BYTES:
                problem = f"has a line of over {limits.BODY_BYTES:,} bytes"
                raise TooLargeError(f"{problem}; give each state a line")
            if data:
                yield _piece(data.removeprefix(codecs.BOM_UTF8 * is_first), share)
                is_first = False


def _is_binary(head: bytes) -> bool:
    head = head.rstrip(b"\0") or head
    return head.count(0) > max(len(head) / 100, 2)


def _legacy(data: bytes) -> str:
    """UTF-8 with a few stray bytes stays UTF-8."""
    text = data.decode(errors="replace")
    strays = text.count("\ufffd")
    is_unicode = len(text) - len(text.encode("ascii", "ignore")) > 3 * strays
    return text if is_unicode else data.decode("cp1252", "backslashreplace")


def _decoder(file: IO[bytes], encoding: str) -> Callable[[int], bytes]:
    check_encoding(encoding)
    decoder = codecs.getincrementaldecoder(encoding)()

    def read(size: int) -> bytes:
        try:
            while data := file.read(size):
                if text := decoder.decode(data):
                    return text.encode()
            return decoder.decode(b"", final=True).encode()
        except (ValueError, Warning) as error:
            raise MalformedError(f"cannot be read as {quoted(encoding)}: {error}") from None

    return read


def _piece(data: bytes, progress: float) -> Piece:
    if b"\0" in data:  # A logger that loses its power leaves these at the end.
        data = data.rstrip(b"\0").replace(b"\0", b"?")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.endswith(b"\n"):
        data += b"\n"
    try:
        if not data.isascii():
            data.decode()
    except UnicodeError:
        return Piece(_legacy(data).encode(), progress, True)
    return Piece(data, progress, False)


def lines_of(data: bytes) -> io.StringIO:
    return io.StringIO(data.decode(), newline="\n")

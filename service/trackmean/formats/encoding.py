"""From the bytes of a file or body to UTF-8."""

import codecs
import gzip
import io
import zlib

from trackmean import limits
from trackmean.errors import MalformedError, TooLargeError, quoted

_PIECE = 2**20
# UTF-32 first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_gzip(data: bytes) -> bool:
    return data.startswith(b"\x1f\x8b")


def inflate(data: bytes, most: int) -> bytes:
    """Undo gzip, if it is there, without ever holding more than `most` bytes."""
    if not is_gzip(data):
        return data
    if data.count(b"\x1f\x8b\x08") > limits.GZIP_MEMBERS:
        problem = f"the body is over {limits.GZIP_MEMBERS:,} gzip files joined together"
        raise TooLargeError(f"{problem}; compress it as one")
    pieces, size = [], 0
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while size <= most and (piece := file.read(min(_PIECE, most + 1 - size))):
                pieces.append(piece)
                size += len(piece)
    except (OSError, EOFError, zlib.error) as error:
        raise MalformedError(f"the gzip data is damaged or cut short ({error})") from None
    if size > most:
        raise TooLargeError(f"the body inflates to over {most:,} bytes; send it in parts")
    return b"".join(pieces)


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    if len(data) >= 4 and data[:4].count(0) == 2:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def as_utf8(data: bytes) -> bytes:
    """Drop a byte-order mark and convert what it marks. Other bytes pass unchanged."""
    if encoding := marked_encoding(data):
        try:
            return data.decode(encoding).encode()
        except UnicodeError as error:
            raise MalformedError(f"the text is not valid {encoding}: {error}") from None
    return data.removeprefix(codecs.BOM_UTF8)


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
        # The first two are for host names, and take quadratic time.
        if codecs.lookup(encoding).name in ("idna", "punycode", "unicode-escape"):
            raise LookupError("it is no encoding of files")
    except (LookupError, ValueError) as error:
        raise MalformedError(f"cannot be read as {quoted(encoding)}: {error}") from None

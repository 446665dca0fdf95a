"""The bytes of a file or a body, out of any gzip or zip around them."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Self, cast

from trackmean import limits
from trackmean.errors import InputError, MalformedError, TooLargeError, quoted
from trackmean.formats.encoding import is_gzip

_ZIP = b"PK\x03\x04"
_DAMAGE = EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile
_NOTES = ("readme", "license", "licence", ".")


def is_zip(data: bytes) -> bool:
    return data.startswith(_ZIP)


@dataclass(frozen=True)
class Content:
    open_packed: Callable[[], IO[bytes]]
    is_body: bool = False
    """Then it came in a request, and the limits on bodies hold for what it unpacks to."""

    @classmethod
    def of(cls, data: bytes, *, is_body: bool = False) -> Self:
        return cls(lambda: io.BytesIO(data), is_body)

    @contextmanager
    def open(self) -> Iterator[tuple[IO[bytes], Callable[[], float]]]:
        """From the start, with a function that gives the share read. A workbook stays packed."""
        with ExitStack() as stack:
            file = packed = stack.enter_context(self.open_packed())
            magic, size = packed.read(4), packed.seek(0, io.SEEK_END)
            packed.seek(0)
            try:
                if is_gzip(magic):
                    file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=packed)))
                elif is_zip(magic):
                    file = self._member(packed, stack) or packed
                    file.seek(0)
                yield file, lambda: min(packed.tell() / max(size, 1), 1.0)
            except _DAMAGE as error:
                kind = "gzip" if is_gzip(magic) else "zip"
                raise MalformedError(f"the {kind} data is damaged or cut short ({error})") from None

    def _member(self, packed: IO[bytes], stack: ExitStack) -> IO[bytes] | None:
        try:
            archive = stack.enter_context(zipfile.ZipFile(packed))
            members = archive.infolist()
            if self.is_body:
                _check_unpacked(members)
            if "[Content_Types].xml" in archive.namelist():
                return None
            return stack.enter_context(archive.open(_only_table(members)))
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise MalformedError(f"cannot open the zip file: {quoted(str(error))}") from None

    def head(self, size: int) -> bytes:
        with self.open() as (file, _):
            return file.read(size)

    def whole(self) -> bytes:
        most, pieces = limits.machine_memory() // 8, list[bytes]()
        with self.open() as (file, _):
            while piece := file.read(2**24):
                pieces.append(piece)
                if len(pieces) * 2**24 > most:
                    problem = f"inflates to over {most:,} bytes, too much for this machine"
                    raise TooLargeError(f"{problem}; split it")
        return b"".join(pieces)


def _check_unpacked(members: list[zipfile.ZipInfo]) -> None:
    # Only deflate is unpacked bit by bit, and so never beyond the size that it declares.
    if any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members
    ):
        raise MalformedError("the zip file is not packed with deflate; unpack it first")
    if sum(each.file_size for each in members) > limits.BODY_BYTES:
        raise TooLargeError(
            f"the body unpacks to over {limits.BODY_BYTES:,} bytes; send it in parts"
        )


def _only_table(members: list[zipfile.ZipInfo]) -> zipfile.ZipInfo:
    paths = {each: PurePosixPath(each.filename.lower()) for each in members if not each.is_dir()}
    if any(path.name == "content.xml" for path in paths.values()):
        raise MalformedError("this is an OpenDocument file; save it as .xlsx or CSV")
    found = [
        each
        for each, path in paths.items()
        if not path.name.startswith(_NOTES) and path.suffix not in (".xml", ".pdf", ".html", ".md")
    ]
    if len(found) != 1:
        names = "".join(f", {quoted(each.filename)}" for each in found[:5])
        raise InputError(
            f"the zip file holds {len(found)} tables{names}; unpack it, and give those"
        )
    return found[0]

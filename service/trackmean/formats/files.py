"""Opening the files that users name."""

import atexit
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from trackmean.errors import InputError, TooLargeError, TrackmeanError
from trackmean.formats.tables.content import Content
from trackmean.formats.tables.options import as_flags


@cache
def _copy_of(pipe: Path, _inode: int) -> Path:
    """A pipe can be read only once, and a table may need a second look."""
    folder = tempfile.mkdtemp(prefix="trackmean-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with pipe.open("rb") as given, (copy := Path(folder, "input")).open("wb") as kept:
        shutil.copyfileobj(given, kept)
    return copy


def is_rereadable(path: Path) -> bool:
    return path.is_file() and not path.match("/dev/stdin") and not path.match("/dev/fd/*")


@contextmanager
def content_of(path: Path) -> Iterator[Content]:
    """Errors raised inside name the file."""
    try:
        readable = path if is_rereadable(path) else _copy_of(path, path.stat().st_ino)
        yield Content(lambda: readable.open("rb"))
    except OSError as error:
        raise TrackmeanError(f"cannot read {path}: {error.strerror}") from None
    except MemoryError:
        raise TooLargeError(f"{path}: there is not enough memory to read it; split it") from None
    except InputError as error:
        raise type(error)(f"{path}: {as_flags(str(error))}") from None


@contextmanager
def contents_of(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked."""
    with content_of(path) as content:
        yield content.whole()

"""Writing a command's output."""

import gzip
import os
import sys
from pathlib import Path

from trackmean.errors import TrackmeanError


def write_output(path: Path | None, content: bytes) -> None:
    """To standard output without a path. A file is replaced whole or not at all."""
    if path is None or str(path) == "-":
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
        return
    if path.suffix == ".gz":
        content = gzip.compress(content, mtime=0)
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise TrackmeanError(f"cannot write {path}: {error.strerror}") from None


def check_not_an_input(output: Path | None, inputs: list[Path]) -> None:
    if output is not None and output.resolve() in {path.resolve() for path in inputs}:
        raise TrackmeanError(f"{output} is also an input; write to another file")


def tell(message: str) -> None:
    print(message, file=sys.stderr)

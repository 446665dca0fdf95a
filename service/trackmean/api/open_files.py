"""Sharing out the files that the system lets this process open. Each connection is one."""

import logging
import sys
from contextlib import suppress
from dataclasses import replace

from trackmean.options import ServerOptions

log = logging.getLogger(__name__)

_PLENTY = 2**20
_MACOS_MOST = 10_240
# SQLite takes two for each thread that reads.
_FOR_THE_PROCESS = 128
_FOR_REQUESTS = 64


def raise_file_limit() -> int:
    """Raise the soft limit as far as it goes, and give it."""
    if sys.platform == "win32":
        return _PLENTY
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft, hard = (_PLENTY if each == resource.RLIM_INFINITY else each for each in limits)
    # macOS calls its hard limit infinite, and may refuse that.
    for wanted in hard, min(hard, _MACOS_MOST):
        if wanted > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, limits[1]))
                return wanted
    return soft


def most_connections(files: int) -> int:
    return files - min(_FOR_THE_PROCESS, files // 2)


def fitted_to(files: int, options: ServerOptions) -> ServerOptions:
    """The options, with no more subscribers than leave room for reports and health checks."""
    room = most_connections(files) - min(_FOR_REQUESTS, files // 4)
    if options.max_subscribers <= room:
        return options
    log.warning(
        "the limit of %d open files leaves room for %d subscribers, not %d; "
        "raise it to %d with `ulimit -n` or LimitNOFILE",
        files,
        room,
        options.max_subscribers,
        options.max_subscribers + _FOR_THE_PROCESS + _FOR_REQUESTS,
    )
    return replace(options, max_subscribers=room)

"""Every limit on input, in one place. `docs/reference.md` states them for users."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

BODY_BYTES = 32 * 2**20
VALUES_PER_BODY = 6_000_000
GZIP_MEMBERS = 50_000
COLUMNS = 20_000
STATES_PER_REPORT = 500_000
SCANS_PER_REPORT = 100_000
WINDOWS_PER_REPORT = 10_000
WINDOWS_PER_TABLE = 30_000
TRACKS_IN_ONE_PLACE = 10_000
STATES_PER_FUSION = 5_000_000
STATES_PER_ANSWER = 2_000_000
DESCRIPTION_BYTES_PER_EXPORT = 512 * 2**20
DIMENSIONS = 64
# A state of more dimensions than a box has counts as one state for every so many bytes.
PLAIN_DIMENSIONS, BYTES_PER_STATE = 4, 64
PADDING_BYTES = 64 * 2**20
# For the tables of one fusion in the service. A `--max-work` above its default raises it.
TABLE_BYTES, TABLE_BYTES_PER_WORK = 2e9, 2.0
NAME_LENGTH = 128
IDENTITIES_PER_TRACK = 8
ATTRIBUTES_PER_TRACK = 32
DESCRIPTION_NAME_LENGTH = 64
ATTRIBUTE_LENGTH = 256
BACKGROUND_BYTES = 16 * 2**20
BACKGROUND_PIXELS = 40_000_000
BACKGROUND_POSITIONS = 500_000

# Large enough for the year 5000, small enough to catch Unix milliseconds.
TIME = 1e11
COORDINATE = 1e12


@cache
def machine_memory() -> int:
    """The bytes that this process could have at best, which limit files and the library."""
    if sys.platform == "win32":
        return 2**36  # It never promises more than it has, so a MemoryError comes in time.
    import resource

    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    with suppress(OSError, ValueError):  # A container's limit, or "max".
        physical = min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return physical if allowed == resource.RLIM_INFINITY else min(physical, allowed)

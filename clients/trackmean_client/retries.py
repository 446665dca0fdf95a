"""Which failures pass by themselves, and how long to wait after one."""

import random
import time
from datetime import UTC
from email.utils import parsedate_to_datetime

_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_ASKED = 0.1, 5.0, 300.0


def is_passing(status: int) -> bool:
    return status in (408, 425, 429) or status >= 500


def wait_after(failures: int, retry_after: str | None = None, date: str | None = None) -> float:
    """Seconds: doubling, with jitter, on top of what an answer with these two headers asks for."""
    backoff = min(_FIRST_WAIT * 2.0 ** min(failures, 20), _LONGEST_WAIT)
    asked = _asked(retry_after or "", date or "")
    return (min(asked, _LONGEST_ASKED) if asked > 0 else 0.0) + backoff * random.uniform(0.5, 1.0)


def _asked(retry_after: str, date: str) -> float:
    try:
        return float(retry_after)
    except ValueError:
        until = _seconds(retry_after)
    # By the answer's own clock if it tells it, since a sensor's may be far off.
    return 0.0 if until is None else until - (_seconds(date) or time.time())


def _seconds(http_date: str) -> float | None:
    try:
        date = parsedate_to_datetime(http_date)
        # The asctime form names no zone, but every HTTP date is in UTC.
        return (date if date.tzinfo else date.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        return None


class Backoff:
    """When to try again, after failures in a row."""

    def __init__(self) -> None:
        self._failures, self._due = 0, 0.0

    @property
    def seconds_left(self) -> float:
        return max(self._due - time.monotonic(), 0.0)

    def fail(self, retry_after: str | None = None, date: str | None = None) -> None:
        self._due = time.monotonic() + wait_after(self._failures, retry_after, date)
        self._failures += 1

    def forget_failures(self) -> None:
        self._failures = 0

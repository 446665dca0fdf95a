"""How large a request gets through to the service."""

import time

SMALL = 2**10
"""A request of this size is not refused for its size, and is never cut for it."""

# Within the service's own limits on bytes, values and states, whatever the report holds.
_LARGEST = 4 * 2**20
_REMEMBERED_SECONDS = 600.0


class SizeLimit:
    """Learned from failures, and forgotten after a while, since a proxy's limit may be raised."""

    def __init__(self) -> None:
        self._most, self._until = _LARGEST, 0.0

    def allows(self, size: int) -> bool:
        return size <= (self._most if time.monotonic() < self._until else _LARGEST)

    def lower_below(self, size: int) -> None:
        # More than half, so that both halves of what failed are tried as they are.
        self._most = max(size * 3 // 4, SMALL)
        self._until = time.monotonic() + _REMEMBERED_SECONDS

    def forget(self) -> None:
        self._until = 0.0

"""What a reader remembers of earlier reports."""

import math
from collections import deque

# What an earlier process delivered is unknown, so a node first has to show that it moves on.
_IN_ORDER_TO_TRUST = 50
_USUAL_STRIDES = 1.5
# Pauses that any sender's batch may cover: a `Node`'s interval, and the second of a coarse clock.
_REPLACING_SECONDS, _APPENDING_SECONDS = 0.2, 1.0
# More than a broker may have in flight: a redelivery must be known as a whole or not at all.
_REMEMBERED, _FORGOTTEN_AFTER_SECONDS = 2**15, 10.0


class Progress:
    """How far one node's reports have got, and at what pace."""

    def __init__(self) -> None:
        self._reached, self._in_order = -math.inf, 0
        self._latest_end = math.nan
        self._strides = deque[float](maxlen=8)
        self.ranks_its_own = False
        """Whether it has given `issued`: a later report might then lose to a covered pause."""

    def reach_of(self, start: float, end: float, appends: bool) -> float:
        """Notes a report, and gives the pause that may be covered to merge it.

        A span says that the node was looking, so it may not cover a silence. One that replaces
        also erases, so it may cover only time that no report has touched.
        """
        usual = _USUAL_STRIDES * min(self._strides, default=0.0)
        is_next = start >= self._reached == self._latest_end
        if start > self._latest_end:
            self._strides.append(start - self._latest_end)
        if self._in_order < _IN_ORDER_TO_TRUST:
            self._in_order = self._in_order + 1 if is_next else 0
            is_next = False
        self._reached, self._latest_end = max(self._reached, end), end
        if appends:
            return max(usual, _APPENDING_SECONDS)
        return max(usual, _REPLACING_SECONDS) if is_next and not self.ranks_its_own else 0.0


class Repeats:
    """The service ignores a repeated report, but would not know one that was merged.

    A silence clears the memory, so that a recording can be sent again to a scene that was emptied.
    """

    def __init__(self) -> None:
        self._newer, self._older = set[int](), set[int]()
        self._heard_at = -math.inf

    def has_seen(self, message: bytes, now: float) -> bool:
        if now - self._heard_at > _FORGOTTEN_AFTER_SECONDS:
            self._newer, self._older = set(), set()
        self._heard_at = now
        if (digest := hash(message)) in self._newer or digest in self._older:
            return True
        if len(self._newer) >= _REMEMBERED:
            self._newer, self._older = set(), self._newer
        self._newer.add(digest)
        return False

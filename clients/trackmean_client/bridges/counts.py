"""What a bridge has carried and skipped, for its log."""

import logging
import time
from collections import Counter

from trackmean_client.errors import ClientError
from trackmean_client.feeds.events import Notice, Skipped

log = logging.getLogger("trackmean_client")

_MOST_KINDS = 200
_REPEAT_SECONDS = 600.0


class Counts:
    """The first fault of each kind is logged at once, and then one every ten minutes."""

    def __init__(self) -> None:
        self.carried, self.skipped = Counter[str](), Counter[str]()
        self._logged_at: dict[str, float] = {}
        self._noticed: set[str] = set()

    def skip(self, skipped: Skipped, number: int = 1) -> None:
        reason = skipped.reason
        if reason not in self.skipped and len(self.skipped) >= _MOST_KINDS:
            reason = "other"
        self.skipped[reason] += number
        if skipped.is_fault:
            now = time.monotonic()
            if reason not in self._logged_at or now - self._logged_at[reason] > _REPEAT_SECONDS:
                self._logged_at[reason] = now
                log.warning("skipped: %s", ": ".join(filter(None, skipped[:2])))

    def notice(self, notice: Notice) -> None:
        if notice.text not in self._noticed and len(self._noticed) < _MOST_KINDS:
            self._noticed.add(notice.text)
            log.warning("%s", notice.text)

    def nothing_read(self, source: str) -> ClientError:
        """The causes of its faults are in the log already."""
        doubt = "" if self.skipped else "; is it empty, or in another format?"
        return ClientError(f"{source} gives no states: {self}{doubt}")

    def __str__(self) -> str:
        carried = ", ".join(
            f"{number:,} {what.removesuffix('s' * (number == 1))}"
            for what, number in self.carried.items()
        )
        skipped = ", ".join(f"{why} ({number:,})" for why, number in self.skipped.most_common())
        return (carried or "nothing yet") + (f"; skipped: {skipped}" if skipped else "")

"""Logging what may happen again every few seconds for a week."""

import logging
import time

from trackmean_client.feeds.memory import Recent

log = logging.getLogger("trackmean_client")

_REPEAT_SECONDS = 300.0


class News:
    def __init__(self) -> None:
        self._told_at = Recent[str, float](100)

    def tell(self, text: str, level: int = logging.WARNING) -> None:
        now, before = time.monotonic(), self._told_at.get(text)
        if before is None or now - before > _REPEAT_SECONDS:
            self._told_at.put(text, now)
            log.log(level, "%s", text)

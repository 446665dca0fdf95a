"""Logs, and the metrics that a process counts as it goes."""

import json
import logging
import sys
from datetime import UTC, datetime

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)

REPORTS = Counter("trackmean_reports", "Reports accepted.")
REFUSALS = Counter("trackmean_refusals", "Requests answered with a problem.", ["status"])
FAILURES = Counter("trackmean_fusion_failures", "Fusions that failed.")
SUBSCRIBERS = Gauge("trackmean_subscribers", "Open streams.")
FUSION = Histogram("trackmean_fusion_seconds", "Time to fuse a window.", buckets=_SECONDS)
PICTURE_STEP = Histogram(
    "trackmean_picture_step_seconds", "Time to bring a picture up to date.", buckets=_SECONDS
)
DELAY = Histogram(
    "trackmean_result_delay_seconds",
    "From the arrival of a window's newest report to its result.",
    buckets=_SECONDS,
)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(format: str | None) -> None:
    handler = logging.StreamHandler()
    as_text = format == "text" or (format is None and sys.stderr.isatty())
    text = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(text if as_text else _JsonLines())
    logging.basicConfig(handlers=[handler])
    logging.getLogger("trackmean").setLevel(logging.INFO)

"""The time grid: from seconds to scans, and back."""

import math

import numpy as np

from trackmean.reports.states import Floats, Ints

# A time within this share of a step of a scan is at that scan.
_SNAP = 1e-3


def snap(step: float) -> float:
    """How near to a scan, in scans, counts as on it. Unix times resolve about a microsecond."""
    return max(_SNAP, 1e-6 / step)


def first_scan_from(time: float, step: float) -> int:
    return math.ceil(time / step - snap(step))


def last_scan_to(time: float, step: float) -> int:
    return math.floor(time / step + snap(step))


def scan_spans(spans: Floats, step: float) -> Floats:
    """The first and last scan in each span of time. Infinite ends stay infinite."""
    scans = spans / step
    scans[:, 0], scans[:, 1] = np.ceil(scans[:, 0] - snap(step)), np.floor(scans[:, 1] + snap(step))
    return scans


def seconds(scans: Ints, step: float) -> Floats:
    """Scan 3 of a 0.1 s grid is at 0.3, not at 0.30000000000000004."""
    rate = _whole_rate(step)
    return np.asarray(scans / rate if rate else scans * step, np.float64)


def second_of(scan: int, step: float) -> float:
    rate = _whole_rate(step)
    return float(scan / rate if rate else scan * step)


def _whole_rate(step: float) -> int | None:
    rate = 1 / step
    return round(rate) if rate >= 1 and abs(rate - round(rate)) < 1e-9 else None

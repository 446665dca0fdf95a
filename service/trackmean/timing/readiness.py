"""How far a window can be fused now, and when to look at it again."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trackmean.reports.grid import last_scan_to
from trackmean.reports.states import Floats
from trackmean.reports.views import NodeView
from trackmean.timing.clocks import SceneClock
from trackmean.timing.rhythm import Rhythm
from trackmean.timing.windows import Window

_QUIET = 0.2
_LONGEST_HOLD = 1.0
_REST = 8


class Arrivals(NamedTuple):
    """Of one node's reports: how far each reaches, and when it came."""

    ends: Floats
    arrived: Floats

    def reached_at(self, time: float) -> float:
        return float(self.arrived[self.ends >= time].min(initial=math.inf))


@dataclass(frozen=True)
class Readiness:
    through: int
    """The last scan to fuse. Before the window's first, there is nothing to fuse yet."""
    status: str
    present: list[str]
    """The nodes that cover any of the window's own scans up to there."""
    missing: list[str]
    look_again_at: float | None


def assess(
    window: Window,
    views: Mapping[str, NodeView],
    arrivals: Mapping[str, Arrivals],
    nodes: Mapping[str, Rhythm],
    clock: SceneClock,
    given_up: Collection[str],
    fused_through: int | None,
    now: float,
) -> Readiness:
    """`given_up` are the nodes left out of the window before: they get no second grace."""
    settings, scans = window.settings, np.arange(window.first, window.last + 1)
    covers = {name: view.covers(scans) for name, view in views.items()}
    by_any = np.logical_or.reduce([np.zeros(len(scans), np.bool_), *covers.values()])
    if not by_any.any():
        return Readiness(window.first - 1, "open", [], [], None)
    past = {
        name
        for name, rhythm in nodes.items()
        if rhythm.seen_at is not None and last_scan_to(rhythm.clock, settings.step) >= window.last
    }
    extent = window.last if past - clock.ahead else int(scans[by_any][-1])
    everyone = Arrivals(*map(np.concatenate, zip(*arrivals.values(), strict=True)))
    last_arrival = float(everyone.arrived.max())

    through, missing, deadlines = extent, [], []
    for name, rhythm in sorted(nodes.items()):
        own = covers.get(name, np.zeros(len(scans), np.bool_))
        owed = ~own & (scans <= extent)
        lost = rhythm.has_expired(window.index) and not own.all()
        if rhythm.live_until(settings) <= now or not owed.any():
            missing += [name] * lost
            continue
        reached = extent if name in past else int(scans[own].max(initial=window.first - 1))
        # Its word is not missed on scans that nobody covers, or from before it began.
        began = -math.inf if rhythm.seen_at is None or name in clock.ahead else rhythm.earliest
        missed = reached < extent or (owed & by_any & (scans * settings.step >= began)).any()
        if reached < extent:
            since = everyone.reached_at((reached + 0.5) * settings.step)
        elif name in arrivals:
            since = arrivals[name].reached_at((scans[owed][-1] - 0.5) * settings.step)
        else:
            since = math.inf if missed else rhythm.first_seen_at or now
        deadline = min(min(since, last_arrival) + settings.grace, rhythm.live_until(settings))
        hopeless = not own.any() and (name in given_up or name in clock.ahead)
        if now < deadline and not hopeless:
            through = min(through, reached)
            deadlines.append(deadline)
        elif missed or lost:
            missing.append(name)

    # A node that joins in mid-window must not take back what is already published.
    through = through if fused_through is None else max(through, min(fused_through, extent))
    done = through == window.last and not deadlines
    status = "partial" if missing else "complete" if done else "open"
    present = sorted(name for name, own in covers.items() if own[scans <= through].any())
    return Readiness(through, status, present, missing, min(deadlines, default=None))


def quiet_at(arrivals: Floats) -> float:
    """When a burst of reports that nothing was waiting for is taken to be over."""
    return float(min(arrivals.max() + _QUIET, arrivals.min() + _LONGEST_HOLD))


def rested_at(fused_at: float, took: float) -> float:
    """When to fuse a window again whose reports come faster than it can be fused."""
    return fused_at + min(max(_QUIET, _REST * took), _LONGEST_HOLD)

"""The scene's own time, by a vote among its nodes, and each node's health against it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trackmean.settings import Settings
from trackmean.timing.rhythm import Rhythm

_NEAR_SERVER_CLOCK = 600.0


@dataclass(frozen=True)
class SceneClock:
    time: float | None
    """How far the nodes with a credible clock have reported."""
    ahead: frozenset[str] = frozenset()
    behind: frozenset[str] = frozenset()


def scene_clock(nodes: Mapping[str, Rhythm], settings: Settings, now: float) -> SceneClock:
    """A node is ahead when more nodes dispute its time than keep up with it.

    One that is behind disputes it only while still reporting, or if the two never shared a time.
    Otherwise it has merely stopped, and must not hold the scene back.
    """
    newest = max((rhythm.seen_at or 0.0 for rhythm in nodes.values()), default=0.0)
    panel = {
        name: rhythm
        for name, rhythm in nodes.items()
        if rhythm.seen_at is not None and rhythm.live_until(settings) >= newest
    }
    if not panel:
        return SceneClock(None)
    rhythms, names = panel.values(), np.array(list(panel), object)
    clock = np.array([r.clock for r in rhythms])
    reach = clock + [settings.grace + 2 * r.stride + 5 * settings.step for r in rhythms]
    if reach.min() >= clock.max():
        return SceneClock(float(clock.max()))
    seen = np.array([r.seen_at for r in rhythms])
    reporting = now - seen <= [max(settings.grace, 1.5 * r.wait, 1.0) for r in rhythms]
    # Row: the node being judged. Column: the judge.
    keeps_up = reach >= clock[:, None]
    disputes = ~keeps_up & (reporting | (reach < np.array([[r.run_start] for r in rhythms])))
    # A tie goes to the side nearer the server's clock, then to the one that reported first.
    rank = np.empty(len(clock))
    far = np.abs(clock - seen) > _NEAR_SERVER_CLOCK
    rank[np.lexsort((np.array([r.first_seen_at for r in rhythms]), far))] = np.arange(len(clock))
    outranked = np.where(disputes, rank, np.inf).min(1) < np.where(keeps_up, rank, np.inf).min(1)
    ahead = disputes.sum(1) + 0.5 * outranked > keeps_up.sum(1)
    time = float(clock[~ahead].max())
    return SceneClock(time, frozenset(names[ahead]), frozenset(names[reach < time]))


@dataclass(frozen=True)
class Health:
    status: str
    """ok, waiting (for a first report), silent, behind or ahead."""
    live: bool
    last_seen: float | None
    lag: float | None
    """Seconds behind the scene's time; negative when ahead of it."""
    problem: str | None


def health_of(
    name: str, rhythm: Rhythm, clock: SceneClock, settings: Settings, now: float
) -> Health:
    live = rhythm.live_until(settings) >= now
    if rhythm.seen_at is None or clock.time is None:
        return Health("waiting", live, None, None, "It has not reported yet.")
    lag = clock.time - rhythm.clock
    status, problem = "ok", None
    if name in clock.ahead:
        status = "ahead"
        problem = f"Its times are {-lag:,.0f} s ahead of the other nodes'. Check its clock."
    elif not live:
        status, problem = "silent", f"It has sent nothing for {now - rhythm.seen_at:,.0f} s."
    elif name in clock.behind:
        status = "behind"
        quiet = now - rhythm.seen_at
        problem = f"Its times are {lag:,.0f} s behind the other nodes'. Check its clock."
        if quiet > max(settings.grace, 3 * rhythm.wait):
            problem = f"It has sent nothing for {quiet:,.0f} s, and is {lag:,.0f} s behind."
    return Health(status, live, rhythm.seen_at, lag, problem)

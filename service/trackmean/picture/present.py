"""The picture's time, which waits for no node and follows no wrong clock."""

from collections.abc import Mapping
from dataclasses import replace

from trackmean.settings import Settings
from trackmean.timing.clocks import scene_clock
from trackmean.timing.rhythm import Rhythm

_LEEWAY, _HORIZON = 60.0, 900.0


def leeway(settings: Settings) -> float:
    """By how many seconds a node may be behind the others or ahead of them, and still be used."""
    return max(_LEEWAY, 10 * settings.step)


def horizon(rhythms: Mapping[str, Rhythm], settings: Settings) -> float:
    """States that are this many seconds old say nothing of the present."""
    slowest = max((rhythm.interval or 0.0 for rhythm in rhythms.values()), default=0.0)
    return max(_HORIZON, 20 * settings.step, 4 * slowest)


def believed(rhythms: Mapping[str, Rhythm]) -> dict[str, Rhythm]:
    """Without the effect of any one report whose time the later ones show to be wrong."""
    return {
        name: replace(own, clock=own.before_leap)
        if own.leap_refuted and own.before_leap is not None
        else own
        for name, own in rhythms.items()
    }


def present(rhythms: Mapping[str, Rhythm], settings: Settings, now: float) -> float | None:
    """The scene's time, or that of a node which is ahead only because others are late."""
    clock = scene_clock(rhythms, settings, now)
    if clock.time is None:
        return None
    time, others = clock.time, [own for name, own in rhythms.items() if name not in clock.ahead]
    for own in map(rhythms.__getitem__, clock.ahead):
        since = own.seen_at or 0.0
        opposed = sum(o.seen_at is not None and o.seen_at + 3 * o.wait >= since for o in others)
        ran_on = own.run_start <= clock.time
        near = own.clock <= clock.time + leeway(settings) and (ran_on or len(own.waits) > 2)
        if opposed <= len(clock.ahead) and (near or (ran_on and not opposed)):
            time = max(time, own.clock)
    return time

"""Track fusion by the Fréchet mean of multi-object trajectories."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from trackmean.errors import InputError, TrackmeanError
    from trackmean.library import fuse, mean_track
    from trackmean.scoring import (
        Siap,
        cola,
        ospa2,
        score,
        score_over_time,
        siap,
        siap_over_time,
        track_distance,
        tt,
    )
    from trackmean.track import FusionResult, Offset, Source, Track

__all__ = [
    "FusionResult",
    "InputError",
    "Offset",
    "Siap",
    "Source",
    "Track",
    "TrackmeanError",
    "cola",
    "fuse",
    "mean_track",
    "ospa2",
    "score",
    "score_over_time",
    "siap",
    "siap_over_time",
    "track_distance",
    "tt",
]

# Lightest first. They load on first use, so that the command line starts without Numba.
_MODULES = ("errors", "track", "scoring", "library")


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"trackmean.{module}"), name, None):
                globals()[name] = found
                return found
    raise AttributeError(f"module 'trackmean' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)

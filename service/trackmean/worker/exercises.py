"""Small problems that between them call every kernel, with the types of real ones."""

from collections.abc import Sequence

import numpy as np

from trackmean.estimation.track_ids import Memory, carry_ids
from trackmean.library import fuse
from trackmean.picture.holdings import Holdings
from trackmean.picture.labels import Advice
from trackmean.picture.situation import Situation
from trackmean.picture.steps import advance
from trackmean.picture.taking_in import take_in
from trackmean.reports.report import make_report
from trackmean.reports.states import flatten
from trackmean.settings import Settings
from trackmean.timing.windows import Window
from trackmean.track import Track


class _Unnamed:
    def preferred(self, tracks: Sequence[Track]) -> list[str]:
        return ["0"] * len(tracks)

    def name(self, new: list[Track], old: list[Track], avoided: set[str]) -> list[str]:
        return self.preferred(new)


def _unlike_sensors() -> dict[str, list[Track]]:
    """With an offset to find, identities of two schemes, and a track that breaks."""
    times = np.arange(40.0)
    paths = [np.c_[times * (i - 1), 500.0 * i + times * i] * 4 for i in range(4)]
    nodes = {
        scheme: [
            Track(str(i), times, path, identity={scheme: str(i)})
            for i, path in enumerate(paths[:3])
        ]
        for scheme in ("mmsi", "icao")
    }
    nodes["far"] = [Track(str(i), times, path + 3000) for i, path in enumerate(paths[:3])]
    broken = [
        Track(str(rows.start), times[rows], paths[3][rows])
        for rows in (slice(0, 20), slice(21, 40))
    ]
    return nodes | {"mmsi": nodes["mmsi"] + broken}


def _like_sensors() -> dict[str, list[Track]]:
    return {
        name: [Track("a", range(40), [[scan, shift] for scan in range(40)], [np.eye(2)] * 40)]
        for shift, name in enumerate("xyz")
    }


def _default_method() -> None:
    tracks = fuse(_like_sensors()).tracks
    carry_ids(tracks, Window(0, Settings()), (Memory(), Memory(tracks), Memory()), _Unnamed())


def _robust() -> None:
    fuse(_unlike_sensors(), method="robust")


def _other_methods() -> None:
    nodes = _like_sensors()
    fuse(nodes, method="gibbs", iterations=1)
    fuse(
        nodes | {"x": [*nodes["x"], Track("ghost", [0], [[0, 900]], [np.eye(2)])]},
        distance="jeffreys",
    )


def _picture() -> None:
    held, times = Holdings(), np.arange(3.0)
    scene = Situation(Settings(), 2, {}, {}, 2.0, Advice())
    states = flatten([Track("a", times, np.c_[times, times])])
    take_in(held, scene, [make_report("x", states, issued=0.0)])
    advance(held, scene)


EXERCISES = (_default_method, _picture, _robust, _other_methods)
"""Those most needed come first. The two halves take about as long to compile."""

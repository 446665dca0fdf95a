"""Compiling or loading every kernel before the service calls itself ready."""

import gc
import logging
from collections.abc import Sequence

import numpy as np
from numba.core import event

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

log = logging.getLogger(__name__)


class _FirstCompilation(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        if not self.told:
            log.info("compiling the fusion kernels; this takes a few minutes, and only once")
        self.told = True

    def on_end(self, _: event.Event) -> None:
        pass


class _Unnamed:
    def preferred(self, tracks: Sequence[Track]) -> list[str]:
        return ["0"] * len(tracks)

    def name(self, new: list[Track], old: list[Track], avoided: set[str]) -> list[str]:
        return self.preferred(new)


def warm_up() -> None:
    with event.install_listener("numba:compile", _FirstCompilation()):
        _use_the_picture()
        _use_every_kernel()
    # What is loaded by now stays, and walking it would stall each full collection.
    gc.collect()
    gc.freeze()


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


def _use_every_kernel() -> None:
    nodes = {
        name: [Track("a", range(40), [[scan, shift] for scan in range(40)], [np.eye(2)] * 40)]
        for shift, name in enumerate("xyz")
    }
    fuse(nodes, method="gibbs", iterations=1)
    fuse(_unlike_sensors(), method="robust")
    fuse(
        nodes | {"x": [*nodes["x"], Track("ghost", [0], [[0, 900]], [np.eye(2)])]},
        distance="jeffreys",
    )
    tracks = fuse(nodes).tracks
    carry_ids(tracks, Window(0, Settings()), (Memory(), Memory(tracks), Memory()), _Unnamed())


def _use_the_picture() -> None:
    held, times = Holdings(), np.arange(3.0)
    scene = Situation(Settings(), 2, {}, {}, 2.0, Advice())
    states = flatten([Track("a", times, np.c_[times, times])])
    take_in(held, scene, [make_report("x", states, issued=0.0)])
    advance(held, scene)

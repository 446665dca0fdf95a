"""A scene without end, for the demo: overlapping episodes, partial coverage and an outage."""

from dataclasses import replace
from typing import Any

import numpy as np

from trackmean.simulation.kinds import nodes_of
from trackmean.simulation.scenario import SimulatedScene, report_of, simulate_with, tracks_between
from trackmean.track import Track

_EPISODE_SCANS, _EPISODE_EVERY, _EPISODE_OBJECTS = 100, 40, 10
_REACH = 700.0
FLAKY_NODE, _OUTAGE_CYCLE, _OUTAGE = "radar-e", 120, range(40, 85)


class EndlessScene:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.setups = {
            name: replace(node, sensor=replace(node.sensor, reach=_REACH), cued=True)
            for name, node in nodes_of("coverage", np.random.default_rng(seed)).items()
        }
        self._episodes: dict[int, SimulatedScene] = {}

    def _episode(self, number: int) -> SimulatedScene:
        if number not in self._episodes:
            rng = np.random.default_rng([self._seed, number + _EPISODE_SCANS])
            scene = simulate_with(rng, self.setups, _EPISODE_OBJECTS, _EPISODE_SCANS)
            for track in (*scene.truth, *(t for own in scene.nodes.values() for t in own)):
                track.id, track.times = (
                    f"{number + 3}.{track.id}",
                    track.times + number * _EPISODE_EVERY,
                )
            self._episodes = {n: kept for n, kept in self._episodes.items() if n > number - 8}
            self._episodes[number] = scene
        return self._episodes[number]

    def between(self, start: float, end: float) -> SimulatedScene:
        first, last = int(start - _EPISODE_SCANS) // _EPISODE_EVERY + 1, int(end) // _EPISODE_EVERY
        episodes = [self._episode(number) for number in range(first, last + 1)]

        def cut(groups: list[list[Track]]) -> list[Track]:
            return tracks_between([track for group in groups for track in group], start, end)

        nodes = {name: cut([each.nodes[name] for each in episodes]) for name in self.setups}
        return SimulatedScene(
            cut([each.truth for each in episodes]), nodes, int(end) + 1, self.setups
        )

    def reports(self, start: int, end: int) -> list[dict[str, Any]]:
        return [
            report_of(node, tracks, start, end)
            for node, tracks in self.between(start, end).nodes.items()
            if node != FLAKY_NODE or end % _OUTAGE_CYCLE not in _OUTAGE
        ]

"""The demo's harbour, without end: three radars and AIS watch the fleet."""

from typing import Any

import numpy as np

from trackmean.simulation.chart import to_degrees
from trackmean.simulation.fleet import draw_fleet
from trackmean.simulation.harbour_nodes import RadarNode, RadarSite, ais_tracks_at
from trackmean.simulation.paths import as_rows
from trackmean.simulation.scenario import SimulatedScene, report_of, tracks_between
from trackmean.simulation.truth import Floats
from trackmean.track import Track

STEP = 2
SETTINGS = {"frame": "wgs84", "step": STEP, "window": 50, "penalty": 100, "grace": 4}
FLAKY_NODE, _OUTAGE_CYCLE, _OUTAGE = "radar-quay", 300, range(180, 240)
# Simulated ahead, so that `between` has a state on both sides of every scan.
_AHEAD, _KEPT = 30, 400
_SITES = {
    "radar-west": RadarSite(-3200 - 1000j, 4600, (25, 125), 2),
    "radar-east": RadarSite(3300 + 100j, 4600, (170, 305), 3, rotation=1.0),
    FLAKY_NODE: RadarSite(1800j, 2300, (95, 265), 2),
}


def _joined(states: list[Track]) -> list[Track]:
    """One track for each id, with times and positions only."""
    by_id: dict[str, list[Track]] = {}
    for state in states:
        by_id.setdefault(str(state.id), []).append(state)
    return [
        Track(name, np.hstack([s.times for s in own]), np.vstack([s.positions for s in own]))
        for name, own in by_id.items()
    ]


class EndlessHarbour:
    """Ask for times in rising order: only the last few minutes are kept."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self.fleet = draw_fleet(self._rng)
        self._radars = {name: RadarNode(site) for name, site in _SITES.items()}
        self._seconds: dict[int, dict[str, list[Track]]] = {}
        self._next = 0

    @property
    def declarations(self) -> dict[str, dict[str, Any]]:
        """Each node's settings."""
        centres = to_degrees(as_rows(np.array([site.place for site in _SITES.values()]))).tolist()
        return {"ais": {}} | {
            name: {"coverage": {"center": centre, "radius": site.reach, "bearings": site.bearings}}
            for (name, site), centre in zip(_SITES.items(), centres, strict=True)
        }

    def _simulate_second(self, time: int) -> dict[str, list[Track]]:
        rng, places = self._rng, np.hstack([each.at(np.array([time])) for each in self.fleet])
        nodes = {name: radar.tracks_at(time, rng, places) for name, radar in self._radars.items()}
        if time % _OUTAGE_CYCLE in _OUTAGE:
            del nodes[FLAKY_NODE]
        return {"ais": ais_tracks_at(time, rng, self.fleet)} | nodes

    def _second(self, time: int) -> dict[str, list[Track]]:
        """The states of each node that is up."""
        while self._next <= time:
            self._seconds[self._next] = self._simulate_second(self._next)
            self._seconds.pop(self._next - _KEPT, None)
            self._next += 1
        return self._seconds.get(time, {})

    def reports(self, time: int) -> list[dict[str, Any]]:
        """What the nodes send in this second, in degrees."""
        reports = [
            report_of(node, tracks, time, time)
            for node, tracks in self._second(time).items()
            if node not in _SITES or time % _SITES[node].interval == 0
        ]
        for track in (track for report in reports for track in report["tracks"]):
            track["positions"] = to_degrees(np.array(track["positions"])).tolist()
        return reports

    def between(self, start: float, end: float) -> SimulatedScene:
        """The truth and the nodes' tracks at the scans of this span, in metres."""
        scans = np.arange(start, end + 1, STEP)
        truth = [Track(i, scans, as_rows(each.at(scans))) for i, each in enumerate(self.fleet)]
        seconds = [self._second(time) for time in range(int(start) - _AHEAD, int(end) + _AHEAD)]
        nodes = {}
        for node in "ais", *_SITES:
            tracks = _joined([state for second in seconds for state in second.get(node, [])])
            nodes[node] = [_at_scans(track, scans) for track in tracks]
        nodes = {node: tracks_between(own, start, end) for node, own in nodes.items()}
        return SimulatedScene(truth, nodes, len(scans))


def _at_scans(track: Track, scans: Floats) -> Track:
    times = scans[(scans >= track.times[0]) & (scans <= track.times[-1])]
    axes = [np.interp(times, track.times, axis) for axis in track.positions.T]
    return Track(track.id, times, np.column_stack(axes))

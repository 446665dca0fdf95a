"""Giving the same tracks to a file's fusion and to the service."""

import json
from collections import defaultdict
from itertools import groupby

import numpy as np

from trackmean import Track
from trackmean.estimation.recording import fuse_reports
from trackmean.formats.scene_file import parse_scene
from trackmean.settings import Settings

PER_STATE = ("times", "positions", "velocities", "covariances")


def moving(name, times, start, velocity=(10, 0), noise=2.0, seed=0, **more):
    """A track in JSON that is at `start` at time 0."""
    times = np.asarray(times, float)
    path = np.asarray(start) + times[:, None] * np.asarray(velocity)
    positions = np.random.default_rng(seed).normal(path, noise)
    return {"id": name, "times": times.tolist(), "positions": positions.tolist(), **more}


def one_by_one(nodes, every=None):
    """In order, a report for each time at which a node has a state, or for `every` so long."""
    reports = defaultdict(list)
    for node, tracks in nodes.items():
        for track in tracks:
            slots = [time // every if every else time for time in track["times"]]
            for slot, run in groupby(range(len(slots)), slots.__getitem__):
                rows = list(run)
                states = {key: [track[key][i] for i in rows] for key in PER_STATE if key in track}
                reports[slot, node].append(track | states)
    return [{"node": node, "tracks": own} for (_, node), own in sorted(reports.items())]


def as_file(nodes, declared=None, **settings):
    """The fused tracks and the warnings."""
    reports = [{"node": node, "tracks": tracks} for node, tracks in nodes.items()]
    scene = parse_scene(json.dumps({"reports": reports, "nodes": declared or {}}).encode())
    result = fuse_reports(scene.reports, scene.nodes, Settings(**settings))
    return result.tracks, result.warnings


def joined(bench):
    """The tracks of all windows, joined by id, and their warnings."""
    times, positions, sources, warnings = defaultdict(list), defaultdict(list), {}, []
    for _, result in sorted(bench.results().items()):
        assert result["status"] != "failed", result["error"]
        warnings += result["warnings"]
        for track in result["tracks"]:
            times[track["id"]] += track["times"]
            positions[track["id"]] += track["positions"]
            sources[track["id"]] = tuple((each["node"], each["id"]) for each in track["sources"])
    tracks = [Track(name, times[name], positions[name], sources=sources[name]) for name in times]
    return tracks, warnings


def served(new_bench, nodes, declared=None, every=None, **settings):
    """The same, from the reports of `one_by_one`."""
    bench = new_bench(nodes, **{"window": 20, "lookback": 10, "grace": 30} | settings)
    for node, own in (declared or {}).items():
        bench.put_node(node, **own)
    for report in one_by_one(nodes, every):
        bench.send(report, wait=0.05)
    bench.wait(100)
    return joined(bench)

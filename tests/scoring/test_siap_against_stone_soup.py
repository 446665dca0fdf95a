from dataclasses import asdict
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import pytest
from ordered_set import OrderedSet
from stonesoup.dataassociator.tracktotrack import TrackToTruth
from stonesoup.measures import Euclidean
from stonesoup.metricgenerator.manager import MultiManager
from stonesoup.metricgenerator.tracktotruthmetrics import SIAPMetrics
from stonesoup.types.association import AssociationSet, TimeRangeAssociation
from stonesoup.types.groundtruth import GroundTruthPath
from stonesoup.types.state import State
from stonesoup.types.time import TimeRange
from stonesoup.types.track import Track as SoupTrack

from trackmean import Track, siap, siap_over_time

GATE, STEP, SCANS = 50, 2, 30
TIMES = STEP * np.arange(SCANS)
TITLES = {
    "completeness": "SIAP Completeness",
    "ambiguity": "SIAP Ambiguity",
    "spuriousness": "SIAP Spuriousness",
    "position_error": "SIAP Position Accuracy",
    "id_change_rate": "SIAP Rate of Track Number Change",
}


def date(time):
    return datetime(2026, 1, 1) + timedelta(seconds=float(time))


def converted(kind, tracks):
    return [
        kind([State(p, date(t)) for t, p in zip(each.times, each.positions, strict=True)], each.id)
        for each in tracks
    ]


def stone_soup(tracks, truth, associator=None):
    generator = SIAPMetrics(position_measure=Euclidean(), velocity_measure=Euclidean())
    manager = MultiManager([generator], associator or TrackToTruth(GATE))
    paths = converted(GroundTruthPath, truth)
    manager.add_data({"tracks": converted(SoupTrack, tracks), "groundtruth_paths": paths})
    return {title: m.value for title, m in manager.generate_metrics()["siap_generator"].items()}


def assert_agreement(tracks, truth, associator=None):
    theirs, ours = stone_soup(tracks, truth, associator), asdict(siap(tracks, truth, GATE))
    _, each_scan = siap_over_time(tracks, truth, GATE, window=STEP)
    for name, title in TITLES.items():
        assert ours[name] == pytest.approx(theirs[title], rel=1e-9), name
        if name != "id_change_rate":
            at_times = [metric.value for metric in theirs[f"{title} at times"]]
            assert [getattr(m, name) for m in each_scan] == pytest.approx(at_times, rel=1e-9), name
    return ours


class KnownOrigins:
    """Associates each track with the objects that it was drawn from."""

    def __init__(self, origins):
        self.origins = origins

    def associate_tracks(self, tracks, truth):
        paths, found = {path.id: path for path in truth}, set()
        for track in tracks:
            pairs = zip(self.origins.get(track.id, []), track.states, strict=False)
            for origin, run in groupby(pairs, key=lambda pair: str(pair[0])):
                dates = [state.timestamp for _, state in run]
                span = TimeRange(dates[0], dates[-1])
                found.add(TimeRangeAssociation(OrderedSet((track, paths[origin])), span))
        return AssociationSet(found)


def faulty_scene(seed, spacing):
    """Six objects in lanes, and tracks that swap, break, duplicate, miss and are false."""
    rng = np.random.default_rng(seed)
    paths = np.array([np.c_[9.0 * TIMES, np.full(SCANS, spacing * lane)] for lane in range(6)])
    tracks, origins = [], {}

    def add(lanes, first, end):
        scans, name = np.arange(first, end), str(len(tracks))
        origins[name] = np.broadcast_to(lanes, SCANS)[scans]
        positions = paths[origins[name], scans] + rng.normal(0, 1, (len(scans), 2))
        tracks.append(Track(name, TIMES[scans], positions))

    swapped = np.arange(SCANS) >= rng.integers(8, 22)
    add(swapped.astype(int), 0, SCANS)
    add(1 - swapped, 0, SCANS)
    for lane in 2, 3:
        # Each break leaves a gap, or none, or an overlap.
        first, second = rng.integers(7, 12), rng.integers(18, 23)
        add(lane, 0, first + rng.integers(-3, 4))
        add(lane, first, second + rng.integers(-3, 4))
        add(lane, second, SCANS)
    add(4, rng.integers(1, 5), rng.integers(25, SCANS))
    add(4, rng.integers(6, 12), rng.integers(16, 24))
    for first in rng.integers(0, 25, 3):
        tracks.append(Track(len(tracks), TIMES[first:][:5], rng.uniform(-900, -200, (5, 2))))
    truth = [Track(lane, TIMES, path) for lane, path in enumerate(paths)]
    truth[5] = truth[5].between(10, 40)
    truth[5].positions[:, 1] += 4 * GATE  # Missed, and out of every track's gate.
    return tracks, truth, origins


@pytest.mark.parametrize("seed", range(5))
def test_with_stone_soups_associator_where_objects_are_apart(seed):
    tracks, truth, _ = faulty_scene(seed, spacing=300)
    # Without its waits to begin and end an association, it decides scan by scan as we do.
    associator = TrackToTruth(GATE, consec_pairs_confirm=1, consec_misses_end=1)
    ours = assert_agreement(tracks, truth, associator)
    assert ours["id_changes"] == 6
    assert ours["completeness"] < 1 < ours["ambiguity"]
    assert ours["spuriousness"] > 0


def test_with_stone_soups_defaults():
    assert_agreement(*faulty_scene(5, spacing=300)[:2])


@pytest.mark.parametrize("seed", range(5))
def test_with_the_true_origins_where_objects_share_a_gate(seed):
    tracks, truth, origins = faulty_scene(seed, spacing=40)
    assert assert_agreement(tracks, truth, KnownOrigins(origins))["id_changes"] == 6


def still(name, heights):
    return Track(name, TIMES[: len(heights)], [[0, y] for y in heights])


@pytest.mark.parametrize(
    ("tracks", "objects", "name", "ours", "theirs"),
    [
        pytest.param([[1] * 2], [0], "completeness", 0.2, 0, id="a short track"),
        pytest.param([[1] * 4 + [80] + [1] * 5], [0], "completeness", 0.9, 1, id="a wild state"),
        pytest.param([[0] * 10, [9] * 10], [0, 30], "completeness", 1, 0.5, id="one object nearer"),
        pytest.param(
            [[1] * 4 + [80] * 2 + [1] * 4], [0], "id_change_rate", 0, 1 / 12, id="the same id again"
        ),
    ],
)
def test_the_documented_differences(tracks, objects, name, ours, theirs):
    tracks = [still(i, heights) for i, heights in enumerate(tracks)]
    truth = [still(i, [y] * 10) for i, y in enumerate(objects)]
    assert getattr(siap(tracks, truth, GATE), name) == pytest.approx(ours)
    assert stone_soup(tracks, truth)[TITLES[name]] == pytest.approx(theirs)

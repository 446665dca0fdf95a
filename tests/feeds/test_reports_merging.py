"""Merged reports leave a real service with the states that the separate ones do."""

import itertools
import random

import pytest

from trackmean_client.feeds.reports import Report, ReportReader, history, merged
from trackmean_client.pieces import Piece, encoded

FAULTS = [
    {"covariances": [[[1, 5], [5, 1]]]},
    {"positions": [[1e13, 0]]},
    {"positions": [[1, True]]},
    {"positions": [[None, 1]]},
    {"positions": [[181, 0]]},
    {"positions": [[5, 91]]},
    {"positions": [[500, 95]]},
    {"positions": [[1, 2, 3, 4]]},
    {"velocities": [[1]]},
    {"identity": {"mmsi": " "}},
    {"attributes": {"name": None}},
    {"times": ["noon"]},
    {"id": ""},
]


def random_track(rng, name, time, size):
    position = [rng.randrange(80), rng.randrange(80), rng.choice([None, 9])][:size]
    track = {"id": rng.choice([name, str(name)]), "times": [time], "positions": [position]}
    if rng.random() < 0.1:
        track["identity"] = {"mmsi": rng.choice([1, 2])}
    if rng.random() < 0.1:
        track["attributes"] = {"lit": rng.choice([1, True])}
    if size == 3:
        down = None if position[2] is None and rng.random() < 0.5 else 0
        track["covariances"] = [[[4, 0, down], [0, 4, down], [down, down, down]]]
    if rng.random() < 0.2:
        track["velocities"] = [[1, None, 2][:size]]
    return track


def random_reports(rng, count, modes):
    """Mostly in order, with corrections, late and bad reports, and repeats."""
    reports, now, size, mode, coverage = [], 100.0, 2, modes[0], None
    for _ in range(count):
        if rng.random() < 0.08:
            size, mode = rng.choice([2, 2, 3]), rng.choice(modes)
            coverage = rng.choice([None, None, {"center": [0, 0], "radius": rng.choice([0, 9, 8])}])
        now += rng.choice([0, 0.5] if mode == "append" else [1] * 15 + [0, 4])
        time = now - rng.choice([0] * 24 + [0.5, 1, 2, 2.5])
        names = rng.sample(range(4), rng.choice([1] * 6 + [2] * 6 + [0]))
        tracks = [random_track(rng, name, time, size) for name in names]
        report = {"node": "n", "mode": mode, "coverage": coverage, "tracks": tracks}
        if not tracks or rng.random() < 0.1:
            report |= {"start": time - rng.choice([0, 0.5, 1, 3]), "end": time}
        odd = rng.random()
        if odd < 0.06 and tracks and reports:
            tracks[0] |= rng.choice(FAULTS)
        elif odd < 0.09 and tracks:
            tracks.append(rng.choice([tracks[0], random_track(rng, names[0], time, size)]))
        elif odd < 0.12 and reports:
            report = rng.choice(reports[-5:])
        elif odd < 0.2 and len(reports) > 0.8 * count:
            # The bridge cannot foresee a node's first `issued`: it must not be late and old too.
            has_ranked = any("issued" in each for each in reports)
            report["issued"] = rng.choice([5, 6, 9e10] if has_ranked else [9e10])
        reports.append(report)
    return reports


def post(scene, report):
    body = encoded(report)
    answer = scene.http.post(f"{scene.path}/reports", content=body)
    assert answer.status_code in (202, 422), answer.text
    return answer.is_success and Piece(body).is_acknowledged_by(answer.json(), scene.name)


def bridge(scene, reports, rng):
    """As one process would, in batches that fall anywhere. Gives the number of requests."""
    reader, requests = ReportReader(None, scene.name), 0
    items = (item for report in reports for item in reader.read(encoded(report)))
    while batch := [*itertools.islice(items, rng.choice([5, 40]))]:
        for report in merged(item for item in batch if isinstance(item, Report)):
            post(scene, report.document)
            requests += 1
    return requests


def standing(scene):
    return scene.get("node-tracks", start=0, end=1000)["nodes"]


def compare(new_scene, seed, count):
    rng = random.Random(seed)
    modes = [["replace"], ["append"], ["replace", "append"]][seed % 3]
    settings = {"frame": ["wgs84", "cartesian"][seed % 2], "window": 1000}
    reports = random_reports(rng, count, modes)
    separate, bridged = new_scene(**settings), new_scene(**settings)
    for report in reports:
        post(separate, report)
    requests = bridge(bridged, reports, rng)
    assert standing(separate)["n"]
    assert repr(standing(bridged)) == repr(standing(separate))
    for scene in separate, bridged:
        scene.http.delete(scene.path)
    return requests


@pytest.fixture
def soon_trusting(monkeypatch):
    monkeypatch.setattr(history, "_IN_ORDER_TO_TRUST", 2)


@pytest.mark.usefixtures("soon_trusting")
@pytest.mark.parametrize("seed", range(3))
def test_merged_reports_leave_the_same_states(new_scene, seed):
    assert compare(new_scene, seed, 70) < 60


def scan(time, x, name="a", **more):
    return {"node": "n", "tracks": [{"id": name, "times": [time], "positions": [[x, 0]]}], **more}


@pytest.mark.usefixtures("soon_trusting")
@pytest.mark.parametrize("mode", ["append", "replace"])
def test_a_redelivery_that_is_merged_otherwise_undoes_no_correction(new_scene, mode):
    scene = new_scene()
    reports = [scan(time, time, mode=mode) for time in range(8)] + [scan(6, 66, mode=mode)]
    for first in 0, 1:
        reader = ReportReader(None, None)
        whole = merged(reader.read(encoded(report))[0] for report in reports[first:])
        assert len(whole) < 6
        assert all(post(scene, report.document) for report in whole)
    (track,) = standing(scene)["n"]
    assert [x for x, _ in track["positions"]] == [0, 1, 2, 3, 4, 5, 66, 7]


def test_a_new_process_erases_nothing_between_its_first_scans(new_scene):
    scene, rng = new_scene(), random.Random(0)
    bridge(scene, [scan(2.5, 9, "early")], rng)
    bridge(scene, [scan(time, time) for time in range(5)], rng)
    assert [track["id"] for track in standing(scene)["n"]] == ["a", "early"]


def test_a_report_that_only_this_scene_refuses_takes_no_other_with_it(new_scene):
    scene = new_scene(distance="jeffreys")
    reports = [scan(0, 0, name, mode="append") for name in "abc"]
    for report in reports[::2]:
        report["tracks"][0]["covariances"] = [[[4, 0], [0, 4]]]
    assert bridge(scene, reports, random.Random(0)) == 2
    assert [track["id"] for track in standing(scene)["n"]] == ["a", "c"]

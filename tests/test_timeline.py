"""What a node's reports do to each other."""

import json

import numpy as np
import pytest

from trackmean import InputError
from trackmean.formats.report_json import parse_report
from trackmean.formats.scene_file import parse_scene
from trackmean.reports.timeline import NO_TIMELINE, merge_reports


def scan(time, *places, **more):
    """`places` are an id and an x each."""
    tracks = [{"id": name, "times": [time], "positions": [[x, 0]]} for name, x in places]
    return {"node": "n", "start": time, "end": time, "tracks": tracks, **more}


def history(end, *names):
    times = list(range(max(end - 4, 0), end + 1))
    positions = [[10 * time + end % 3, 0] for time in times]
    return {
        "node": "n",
        "tracks": [{"id": n, "times": times, "positions": positions} for n in names],
    }


@pytest.fixture(params=["at once", "one by one"])
def merged(request):
    def merge(documents):
        reports = [parse_report(json.dumps(each).encode()) for each in documents]
        timeline = NO_TIMELINE
        for some in [reports] if request.param == "at once" else ([each] for each in reports):
            timeline = merge_reports(some, timeline)
        return timeline

    return merge


def standing(timeline):
    tracks = timeline.states.as_tracks()
    return {
        t.id: dict(zip(t.times.tolist(), t.positions[:, 0].tolist(), strict=True)) for t in tracks
    }


def texts(timeline):
    return [text for _, _, text in timeline.warnings]


def test_appending_and_replacing_agree_with_a_dictionary(merged):
    rng, reports, expected = np.random.default_rng(0), [], {}
    for x in range(200):
        time, name, appends = int(rng.integers(12)), str(rng.integers(4)), rng.random() < 0.8
        reports.append(scan(time, (name, x), mode="append" if appends else "replace"))
        for own in () if appends else expected.values():
            own.pop(time, None)
        expected.setdefault(name, {})[time] = x
    assert standing(merged(reports)) == expected


def test_one_object_per_report_is_warned_of_unless_it_appends(merged):
    def messages(**more):
        return [scan(t, (name, t), **more) for t in range(20) for name in ("ab", "ba")[t % 2]]

    warnings = texts(merged(messages()))
    assert len(warnings) == 2
    assert all("`mode: append`" in text for text in warnings)
    appended = merged(messages(mode="append"))
    assert (len(appended.states), texts(appended)) == (40, [])
    assert appended.spans.tolist() == [[t, t] for t in range(20)]


def test_warnings_of_erased_tracks_are_few(merged):
    assert len(texts(merged([scan(0, (str(name), 0)) for name in range(50)]))) == 3


def test_a_tracker_may_revise_its_history_and_end_a_track_early(merged):
    reports = [history(end, "a", "b") for end in range(12)]
    reports += [history(end, "a") for end in range(12, 20)]
    assert texts(merged(reports)) == []


def test_taking_back_a_whole_track_is_said_once(merged):
    reports = [history(end, "a", *["b"] * (end < 3)) for end in range(9)]
    reports[3]["start"] = 0
    (warning,) = texts(merged(reports))
    assert "track 'b'" in warning


@pytest.mark.parametrize(("name", "speed", "count"), [("a", 10, 1), ("a", 0.01, 5), ("new", 10, 5)])
def test_a_clock_that_steps_back_is_warned_of(merged, name, speed, count):
    before = [scan(time, ("a", speed * time)) for time in range(20)]
    after = [scan(time, (name, speed * (time + 20))) for time in range(count)]
    assert sum("stepped back" in text for text in texts(merged(before + after))) == 1


def test_late_corrected_and_repeated_reports_are_no_step_back(merged):
    reports = [scan(time, ("a", 10 * time)) for time in range(20)]
    assert texts(merged(reports[10:] + reports[:10])) == []
    assert texts(merged([*reports, scan(3, ("a", 34))])) == []
    assert texts(merged(reports + reports)) == []


def test_the_later_coverage_stands(merged):
    def seeing(start, end, radius, **more):
        coverage = radius and {"center": [0, 0], "radius": radius}
        return {"node": "n", "start": start, "end": end, "tracks": [], "coverage": coverage, **more}

    reports = [
        seeing(0, 9, 1),
        seeing(3, 4, 2),
        seeing(8, 12, None),
        seeing(0, 9, None, mode="append"),
    ]
    coverages = merged(reports).coverages
    found = [[seen["radius"] for a, b, seen in coverages if a <= time <= b] for time in range(10)]
    assert found == [[1]] * 3 + [[2]] * 2 + [[1]] * 3 + [[]] * 2


def test_a_node_may_gain_a_height(merged):
    flat, high = scan(0, ("a", 0)), scan(1, ("a", 9))
    flat["tracks"][0] |= {"covariances": [[[4, 1], [1, 4]]], "velocities": [[9, 0]]}
    high["tracks"][0]["positions"][0].append(300)
    states = merged([flat, high]).states
    np.testing.assert_array_equal(states.positions, [[0, 0, np.nan], [9, 0, 300]])
    np.testing.assert_array_equal(states.velocities, [[9, 0, np.nan], [np.nan] * 3])
    assert states.covariances[0, :2].tolist() == [[4, 1, 0], [1, 4, 0]]
    assert np.isnan(states.covariances[1]).all()


def test_an_empty_report_without_a_span_may_not_erase_a_file():
    empty = {"node": "n", "tracks": []}
    with pytest.raises(InputError, match=r"node 'n', field 'start'.*which span"):
        parse_scene(json.dumps({"reports": [scan(0, ("a", 0)), empty]}).encode())

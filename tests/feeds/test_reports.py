import codecs
import json
import random

import pytest

from tests.support.fuzzing import damaged, in_chunks
from trackmean.errors import TrackmeanError
from trackmean.formats.report_json import parse_report
from trackmean.reports.report import check_has_span
from trackmean_client.feeds.events import OWN_OUTPUT, Skipped
from trackmean_client.feeds.reports import Report, ReportReader, merged, splitter
from trackmean_client.feeds.reports.documents import Documents
from trackmean_client.pieces import Piece, encoded

TRACK = {"id": 'a"{[\\', "times": [1, 2], "positions": [[0, 0], [9, 1]]}
REPORT = {"node": "radar", "tracks": [TRACK]}
RICH = {
    "node": "air",
    "mode": "append",
    "from_table": False,
    "tracks": [
        {
            "id": 7,
            "times": ["2026-01-31T12:00:00Z", 1769860801.5],
            "positions": [[2.1, 41.3, None], [2.2, 41.4, 300]],
            "covariances": [
                [[4, 1, None], [1, 4, None], [None, None, None]],
                [[4, 1, 0], [1, 4, 2], [0, 2, 9]],
            ],
            "velocities": [[9, 1, None], [10, 1, 0]],
            "identity": {"icao": "4b1908"},
            "attributes": {"class": "aircraft", "length": 31.5},
        }
    ],
}
LINE = encoded(REPORT)


def split(*chunks, using=splitter):
    own = using()
    return [message for chunk in chunks for message in own.split(chunk)] + [*own.finish()]


def read(message, node=None):
    given = message if isinstance(message, bytes) else encoded(message)
    (item,) = ReportReader(node, "harbour").read(given)
    return item


@pytest.mark.parametrize("indent", [None, 0, 2, "\t"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_documents_are_cut_however_they_are_printed_and_arrive(indent, newline):
    texts = [json.dumps(each, indent=indent) for each in (REPORT, RICH, REPORT)]
    data = codecs.BOM_UTF8 + "\n\n".join(texts).replace("\n", newline).encode()
    for chunks in [data], in_chunks(data):
        assert [*map(json.loads, split(*chunks))] == [REPORT, RICH, REPORT]


def test_a_line_of_a_stream_is_not_held_back():
    assert splitter().split(LINE + b"\n") == [LINE]


def test_a_line_that_is_cut_anywhere_takes_no_other_with_it():
    for size in range(1, len(LINE)):
        assert split(LINE[:size] + b"\n" + LINE + b"\n") == [LINE[:size], LINE]


@pytest.mark.parametrize("indent", [None, 1])
def test_too_long_a_document_is_skipped_once(indent):
    long = json.dumps(REPORT | {"tracks": [TRACK] * 20}, indent=indent).encode()
    skipped, kept = split(*in_chunks(long + b"\n" + LINE), using=lambda: Documents(200))
    assert skipped.reason.startswith("too long")
    assert kept == LINE


def test_times_become_seconds_and_the_span_is_filled_in():
    report = read(RICH)
    assert report[:1] + report[2:4] == ("air", 2, 1769860800)
    piece, answer = Piece(encoded(report.document)), {"scene": "s", "node": "air", "states": 2}
    answer |= {"start": 1769860800, "end": 1769860801.5, "duplicate": False}
    assert piece.is_acknowledged_by(answer, "s")
    assert len(piece.halves()) == 2


def test_a_span_that_misses_a_state_by_rounding_is_widened():
    track = TRACK | {"times": [0, 0.1 + 0.2]}
    assert read(REPORT | {"end": 0.3, "tracks": [track]}).document["end"] == 0.1 + 0.2


def test_the_given_node_names_only_a_report_without_one():
    assert read({"tracks": [TRACK]}, "pier").document["node"] == "pier"
    assert read(REPORT, "pier").node == "radar"


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"!AIVDM,1,1", "not JSON"),
        (b"\xff\xfe{\x00", "not JSON"),
        pytest.param(b"[" * 100_000, "not JSON", id="deep"),
        (b"[1]", "not a report"),
        ({"reports": [REPORT]}, "not a report"),
        ({"node": "a", "tracks": [7]}, "not a report"),
        (REPORT | {"scene": "harbour"}, "not a report"),
        (REPORT | {"tracks": [TRACK | {"positions": {"x": 1, "y": 2}}]}, "not a report"),
        (REPORT | {"tracks": [TRACK | {"scene": "harbour"}]}, "not a report"),
        ({"tracks": []}, "a report without a node"),
        *((REPORT | {"node": n}, "a bad node name") for n in ("", "..", 7, "a\n", "a" * 129)),
        (LINE.replace(b"9", b"NaN"), "a number that is not finite"),
        (LINE.replace(b"9", b"1e999"), "a number that is not finite"),
        ({"scene": "other", "objects": [], "ended": []}, "another scene's picture"),
    ],
)
def test_what_is_no_report_is_skipped_with_the_cause(message, reason):
    skipped = read(message)
    assert (skipped.reason, skipped.is_fault) == (reason, True)
    assert skipped.detail.isprintable()


def test_the_scenes_own_picture_is_no_fault():
    assert read({"scene": "harbour", "objects": [], "ended": []}) == OWN_OUTPUT


def test_a_repeat_is_dropped_until_the_feed_has_been_silent():
    reader = ReportReader(None, None, iter([0, 1, 60]).__next__)
    assert [type(*reader.read(LINE)) for _ in range(3)] == [Report, Skipped, Report]


def test_reports_are_issued_in_their_order_even_if_the_clock_steps_back():
    reader = ReportReader(None, None, iter([9, 9, 3]).__next__)
    reports = [reader.read(encoded(REPORT | {"end": end}))[0] for end in (2, 3, 4)]
    first, second, third = (each.document["issued"] for each in reports)
    assert 9 == first < second < third
    assert read(REPORT | {"issued": 5}).document["issued"] == 5


def sizes_merged(reports):
    reader = ReportReader("n", None)
    return [each.states for each in merged([reader.read(encoded(r))[0] for r in reports])]


def scan(time, position=(0, 0), name="a", **more):
    return {"tracks": [{"id": name, "times": [time], "positions": [position]}], **more}


def test_scans_are_merged_once_the_node_has_shown_that_it_moves_on():
    assert sizes_merged(map(scan, range(200))) == [1] * 50 + [150]


def test_a_silence_is_not_turned_into_having_seen_nothing():
    times = [*range(100), *range(105, 125)]
    assert sizes_merged(map(scan, times))[-2:] == [50, 20]
    assert sizes_merged(scan(time, mode="append") for time in times) == [100, 20]


def test_appended_states_of_two_kinds_are_merged_past_each_other():
    reports = (scan(0, (0, 0, 0)[: 2 + n % 2], n, mode="append") for n in range(12_000))
    assert sizes_merged(reports) == [5000, 5000, 1000, 1000]


def check_fuzzed(count, seed):
    samples = [LINE, encoded(RICH), json.dumps(RICH, indent=1).encode()]
    samples.append(encoded(REPORT | {"start": 0, "end": 3, "mode": "replace"}))
    reader, vouched, rng = ReportReader(None, "harbour"), 0, random.Random(seed)
    for data in damaged(samples, count, seed):
        messages = split(data)
        assert messages == split(*in_chunks(data, rng.random()))
        items = [item for each in messages for item in reader.read(each)]
        reports = [item for item in items if isinstance(item, Report)]
        for report in reports:
            body = json.dumps(report.document, allow_nan=False).encode()
            Piece(body).halves()
            try:
                check_has_span(parsed := parse_report(body))
            except TrackmeanError:
                assert report.kind is None, body
            else:
                vouched += report.kind is not None
                assert (parsed.start, parsed.end) == (report.start, report.end)
        assert sum(each.states for each in merged(reports)) == sum(r.states for r in reports)
    return vouched


def test_no_damaged_report_is_vouched_for_that_the_service_would_refuse():
    assert check_fuzzed(2500, seed=1) > 20


def test_no_covariance_is_vouched_for_that_the_service_would_refuse():
    rng, vouched = random.Random(2), 0
    for _ in range(600):
        size = rng.choice([1, 2, 3, 4])
        vector = [rng.uniform(-3, 3) for _ in range(size)]
        noise = rng.choice([0, 0.01, 0.1, 1])
        matrix = [[a * b + rng.uniform(-noise, noise) for a in vector] for b in vector]
        track = {"id": 1, "times": [0], "positions": [vector], "covariances": [matrix]}
        if (report := read({"tracks": [track]}, "n")).kind is not None:
            vouched += len(parse_report(encoded(report.document)).states)
    assert 150 < vouched < 500


def test_another_encoding_is_named_as_the_cause():
    assert "UTF-8" in read(LINE.decode().encode("utf-16-le")).detail

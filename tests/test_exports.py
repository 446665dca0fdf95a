"""Descriptions and unknown heights in files."""

import csv
import io
import json

import pytest

from tests.support.tables import read
from trackmean.formats.exports import export
from trackmean.formats.result_json import dumps, join_windows
from trackmean.formats.scene_file import parse_tracks


def track(name="1", positions=([4, 52, 300], [5, 52, None]), **more):
    return {"id": name, "times": list(range(len(positions))), "positions": [*positions], **more}


def rows(*tracks):
    text = export(tracks, "csv", "wgs84").decode()
    return list(csv.DictReader(io.StringIO(text, newline="")))


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        (" +1", "' +1"),
        ("x;-2+3", "x;'-2+3"),
        ('x\n"=1"', 'x\n\'"=1"'),
        ("Jean-Luc, 2", "Jean-Luc, 2"),
        (-2.5, "-2.5"),
        (True, "true"),
    ],
)
def test_text_cannot_run_as_a_formula(value, cell):
    assert rows(track(attributes={"name": value}))[0]["attribute_name"] == cell


def test_names_cannot_run_as_formulas_either():
    assert list(rows(track(identity={"=a;=b": "1"}))[0])[-1] == "identity_=a;'=b"


def test_too_many_names_for_columns_stay_json():
    tracks = [track(str(i), attributes={f"name {i}": i}) for i in range(101)]
    assert json.loads(rows(*tracks)[-1]["attributes"]) == {"name 100": 100}


def test_our_own_table_is_read_back():
    table = export([track(identity={"icao": "4ca123"}), track("2")], "csv", "wgs84")
    first, second = read(table).nodes["n"].as_tracks()
    assert (first.identity, second.identity) == ({"icao": "4ca123"}, {})
    assert str(first.positions[:, 2].tolist()) == "[300.0, nan]"


def test_a_placeholder_in_a_table_is_no_identity():
    cells = ["999 000 001", "999000002.0", "0", "", "N/A", "NaN"]
    text = "time,track id,mmsi,x,y\n" + "".join(f"0,{i},{c},0,0\n" for i, c in enumerate(cells))
    tracks = read(text).nodes["n"].as_tracks()
    assert [each.identity.get("mmsi") for each in tracks] == ["999000001", "999000002"] + [None] * 4


def test_geojson_keeps_nulls_out_of_its_coordinates():
    crossing = track(
        positions=([179, 0, 300], [-179, 0, None]), velocities=[[2, 0, 0], [4, 0, None]]
    )
    whole = track("2", ([4, 52, 300], [5, 52, 310]), identity={"icao": "4ca123"})
    first, second = json.loads(export([crossing, whole], "geojson", "wgs84"))["features"]
    assert first["geometry"]["coordinates"] == [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]]
    assert first["properties"]["heights"] == [[300, None], [None, None]]
    assert first["properties"]["velocities"][0] == [[2, 0, 0], [3, 0, None]]
    assert second["geometry"]["coordinates"] == whole["positions"]
    assert second["properties"]["identity"] == {"icao": "4ca123"}


def test_joined_windows_vote_on_descriptions_and_share_one_dimension():
    early = track(positions=[[0, 0]], covariances=[[[4, 0], [0, 4]]], attributes={"class": "car"})
    late = track(identity={"plate": "X1"}, attributes={"class": "van"}) | {"times": [1, 2]}
    (whole,) = join_windows([dumps({"tracks": [part]}) for part in (early, late)], 0, 9)
    assert (whole["identity"], whole["attributes"]) == ({"plate": "X1"}, {"class": "van"})
    assert [position[2] for position in whole["positions"]] == [None, 300, None]


def test_tracks_to_score_may_have_fields_of_any_form():
    (found,) = parse_tracks(dumps({"tracks": [track(identity="K7", attributes={"box": [1, 2]})]}))
    assert found.positions.shape == (2, 3)

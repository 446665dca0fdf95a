import json

import pytest
from PIL import ExifTags, Image

from tests.support.backgrounds import EVERY_GEOMETRY, collection, feature, image
from trackmean import InputError, limits
from trackmean.errors import TooLargeError
from trackmean.formats.backgrounds import read_background
from trackmean.settings import Settings

UPRIGHT = {"top_left": "0,20", "bottom_right": "40,0"}
DIAMOND = [[0, 3], [4, 6], [7, 2], [3, -1]]


def describe(content, corners=(), **settings):
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return read_background(data, dict(corners), Settings(**settings))[0]


@pytest.mark.parametrize(
    ("corners", "settings", "clockwise"),
    [
        (UPRIGHT, {}, [[0, 20], [40, 20], [40, 0], [0, 0]]),
        ({"top_left": "0,3", "top_right": "4,6", "bottom_left": "3,-1"}, {}, DIAMOND),
        ({"top_right": "4,6", "bottom_right": "7,2", "bottom_left": "3,-1"}, {}, DIAMOND),
        ({}, {"distance": "iou"}, [[0, 0], [40, 0], [40, 20], [0, 20]]),
        (
            {"top_left": "179,1", "bottom_right": "-179,0"},
            {"frame": "wgs84"},
            [[179, 1], [181, 1], [181, 0], [179, 0]],
        ),
        (
            {"top_left": "179,1", "top_right": "-179,2", "bottom_left": "180,0"},
            {"frame": "wgs84"},
            [[179, 1], [181, 2], [182, 1], [180, 0]],
        ),
    ],
)
def test_missing_corners_follow_from_those_given(corners, settings, clockwise):
    assert list(describe(image(), corners, **settings)["corners"].values()) == clockwise


def test_a_photograph_on_its_side_has_the_size_that_it_is_shown_at():
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    described = describe(image("jpeg", exif=exif), UPRIGHT)
    assert (described["width"], described["height"]) == (20, 40)


def test_geojson_from_windows_is_stored_as_utf8():
    text = json.dumps(EVERY_GEOMETRY)
    assert read_background(text.encode("utf-16"), {}, Settings())[1] == text.encode()


def nested(depth):
    return {"type": "GeometryCollection", "geometries": [nested(depth - 1)] if depth else []}


REFUSED = [
    (b"", {}, "the body is empty"),
    (b'<svg xmlns="http://www.w3.org/2000/svg"/>', UPRIGHT, "convert SVG"),
    (image("gif"), UPRIGHT, "not GeoJSON, PNG, JPEG or WebP"),
    (image()[:60], UPRIGHT, "damaged or cut short"),
    (image(), {}, "needs its corners"),
    (image(), {"top_left": "0,0", "top_right": "1,0"}, "needs its corners"),
    (image(), UPRIGHT | {"top_left": "0"}, "'top_left': is '0'; give two numbers"),
    (image(), UPRIGHT | {"top_left": "nan,0"}, "'top_left': holds"),
    (image(), UPRIGHT | {"top_left": "0,91"}, "longitude, then latitude"),
    (image(), UPRIGHT | {"top_left": "40,20"}, "no area"),
    (image(), UPRIGHT | {"top_right": "40,-5", "bottom_left": "0,0"}, "sides cross"),
    (EVERY_GEOMETRY, UPRIGHT, "this is GeoJSON"),
    (b'{"type": "Point", "coordinates": [NaN, 0]}', {}, "not valid UTF-8 JSON"),
    ([], {}, "'type': is None"),
    ({"type": ["Point"]}, {}, "give Point, MultiPoint"),
    ({"type": "FeatureCollection"}, {}, "'features': holds None"),
    (collection(), {}, "no positions"),
    (collection(feature({"type": "Circle"})), {}, r"features\[0\].geometry.type': is 'Circle'"),
    ({"type": "Point", "coordinates": [True, 1]}, {}, "give x and y"),
    ({"type": "LineString", "coordinates": [[0, 0]]}, {}, "at least 2 positions"),
    ({"type": "Polygon", "coordinates": [[0, 0], [1, 1]]}, {}, "at least 4 positions"),
    (nested(20), {}, "nested over 16 deep"),
]


@pytest.mark.parametrize(("content", "corners", "cause"), REFUSED, ids=[row[2] for row in REFUSED])
def test_a_refusal_names_the_cause(content, corners, cause):
    with pytest.raises(InputError, match=cause):
        describe(content, corners, frame="wgs84")


def test_pixels_and_positions_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "BACKGROUND_PIXELS", 799)
    monkeypatch.setattr(limits, "BACKGROUND_POSITIONS", 22)
    with pytest.raises(TooLargeError, match="pixels; scale it down"):
        describe(image(), UPRIGHT)
    with pytest.raises(TooLargeError, match="over 22 positions"):
        describe(EVERY_GEOMETRY)

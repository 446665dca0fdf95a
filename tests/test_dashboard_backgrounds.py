import pytest
from playwright.sync_api import expect

from tests.support.backgrounds import EVERY_GEOMETRY, collection, feature, image
from tests.support.dashboard import BLUE, DARK, GREEN, RED, colour_at, fact, open_scene, still
from tests.support.live import eventually


def square(west, south, side):
    return [
        [west + side * x, south + side * y] for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    ]


def test_geojson_is_drawn_in_place_and_a_change_is_noticed(page, http, new_scene):
    scene, downloads = new_scene(frame="wgs84", penalty=500), []
    path = f"{scene.path}/background"
    page.on("request", lambda sent: sent.url.endswith(path) and downloads.append(sent))
    island = {"type": "Polygon", "coordinates": [square(-30, 40, 0.1), square(-29.98, 40.02, 0.03)]}
    http.put(path, json=feature(island, fill="#0f0", **{"fill-opacity": 1})).raise_for_status()
    scene.send({"node": "a", "tracks": [still("1", [-29.95, 40.09])]})
    open_scene(page, scene)
    eventually(lambda: colour_at(page, -29.92, 40.03) == GREEN)
    assert colour_at(page, -29.965, 40.035) == colour_at(page, -30.01, 40.05) == DARK
    for _ in range(2):
        page.wait_for_event("response", lambda answer: answer.url.endswith("/description"))
    assert len(downloads) == 1

    http.put(path, json=feature(island, fill="red", **{"fill-opacity": 1})).raise_for_status()
    eventually(lambda: colour_at(page, -29.92, 40.03) == RED)
    http.delete(path)
    eventually(lambda: colour_at(page, -29.92, 40.03) == DARK)


def test_every_geometry_and_odd_properties(page, http, new_scene):
    scene = new_scene()
    odd = {"fill": 7, "stroke": "url(x)", "stroke-width": "wide", "name": {"en": "x"}}
    last = feature({"type": "Polygon", "coordinates": [square(0, 10, 4)]}, fill="#0f0")
    features = [each | {"properties": odd} for each in EVERY_GEOMETRY["features"]]
    http.put(f"{scene.path}/background", json=collection(*features, last)).raise_for_status()
    open_scene(page, scene)
    scene.send({"node": "a", "tracks": [still("1", [4, 8])]})
    eventually(lambda: colour_at(page, 2, 12) == GREEN)


@pytest.mark.parametrize(
    ("settings", "corners", "middle", "red", "blue"),
    [
        # On its side: its top edge runs down the east.
        ({}, "top_left=20,40&top_right=20,0&bottom_left=0,40", [10, 20], (15, 30), (5, 30)),
        ({"distance": "iou"}, "", [18, 8, 4, 4], (10, 5), (10, 15)),
        # So large that the map bends it.
        (
            {"frame": "wgs84", "penalty": 1e4},
            "top_left=4,52&bottom_right=8,50",
            [6, 51],
            (5, 51.5),
            (7, 51.5),
        ),
    ],
)
def test_an_image_lies_between_its_corners(
    page, http, new_scene, settings, corners, middle, red, blue
):
    scene = new_scene(**settings)
    http.put(f"{scene.path}/background?{corners}", content=image()).raise_for_status()
    scene.send({"node": "a", "tracks": [still("1", middle)]})
    open_scene(page, scene)
    eventually(lambda: (colour_at(page, *red), colour_at(page, *blue)) == (RED, BLUE))
    page.locator("#plan").click()
    expect(fact(page, "Position")).to_contain_text(str(middle[0]))

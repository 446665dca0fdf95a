import gzip
import json

import pytest
from sqlalchemy import select

from tests.support.backgrounds import EVERY_GEOMETRY, image
from trackmean import limits
from trackmean.store.tables import backgrounds


def test_geojson_is_kept_replaced_and_deleted(http, new_scene):
    scene = new_scene()
    path, sent = f"{scene.path}/background", json.dumps(EVERY_GEOMETRY).encode()
    assert scene.get("background/description") == {"background": None}
    described = http.put(path, content=gzip.compress(sent)).raise_for_status().json()
    assert described == scene.get("background/description")
    assert described["background"]["positions"] == 23
    got = http.get(path)
    assert (got.content, got.headers["content-type"]) == (sent, "application/geo+json")
    unchanged = {"If-None-Match": got.headers["etag"]}
    assert http.get(path, headers=unchanged).status_code == 304

    http.put(path, json={"type": "Point", "coordinates": [1, 2]})
    assert http.get(path, headers=unchanged).json()["type"] == "Point"
    assert [http.delete(path).status_code for _ in range(2)] == [204, 404]
    assert "has no background" in http.get(path).json()["detail"]


@pytest.mark.parametrize("kind", ["png", "jpeg", "webp"])
def test_an_image_is_served_as_what_it_is(http, new_scene, kind):
    path, sent = f"{new_scene().path}/background", image(kind)
    address = f"{path}?top_left=0,20&bottom_right=40,0"
    http.put(address, content=sent, headers={"Content-Type": "text/html"}).raise_for_status()
    got = http.get(path)
    assert (got.content, got.headers["content-type"]) == (sent, f"image/{kind}")
    assert got.headers["x-content-type-options"] == "nosniff"
    assert "sandbox" in got.headers["content-security-policy"]


def test_a_refused_background_leaves_the_old_one(http, new_scene):
    path = f"{new_scene(frame='wgs84').path}/background"
    http.put(path, json={"type": "Point", "coordinates": [1, 2]})
    answer = http.put(path, json={"type": "Point", "coordinates": [431000, 4572000]})
    assert (answer.status_code, answer.json()["field"]) == (422, "coordinates")
    for size in limits.BACKGROUND_BYTES, limits.BODY_BYTES:
        answer = http.put(path, content=gzip.compress(bytes(size + 1), 1))
        assert answer.status_code == 413
        assert "16,777,216 bytes; crop" in answer.json()["detail"]
    assert http.get(path).json()["coordinates"] == [1, 2]
    assert http.put("/v1/scenes/nowhere/background", json=EVERY_GEOMETRY).status_code == 404


def test_it_goes_with_its_scene(serve, database):
    http = serve()
    http.put("/v1/scenes/default/background", json=EVERY_GEOMETRY).raise_for_status()
    http.delete("/v1/scenes/default")
    with database.reading() as connection:
        assert connection.execute(select(backgrounds)).all() == []

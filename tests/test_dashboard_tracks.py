import json
from itertools import combinations

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.dashboard import cursor, fact, open_scene, pixel_of, still
from tests.support.live import eventually
from tests.support.reports import line, report

MARKUP = '<img src=x onerror="alert(1)"><b>bold</b>'
# Notes the box of each text that the last frame wrote on the plan.
NOTE_LABELS = """
const pen = CanvasRenderingContext2D.prototype, { clearRect, fillText } = pen;
pen.clearRect = function (...given) {
  if (this.canvas.id === "plan") window.labels = [];
  clearRect.apply(this, given);
};
pen.fillText = function (text, x, y) {
  const size = this.measureText(text);
  window.labels.push([text, x - size.actualBoundingBoxLeft, y - size.actualBoundingBoxAscent,
                      x + size.actualBoundingBoxRight, y + size.actualBoundingBoxDescent]);
  fillText.call(this, text, x, y);
};"""


def names(page):
    return page.locator("#tracks button > :first-child")


def test_a_search_and_an_attribute_made_of_markup(page, new_scene):
    scene = new_scene(frame="wgs84")
    ferry = {"identity": {"mmsi": "999000001"}, "attributes": {"name": "Zoë", "class": "ferry"}}
    tracks = [
        still("1", [-30.0, 40.0], **ferry),
        still("2", [-30.01, 40.01], attributes={"name": "Bollard", "class": "tug"}),
        still("3", [-30.02, 40.0], attributes={"name": MARKUP, "class": MARKUP, MARKUP: MARKUP}),
    ]
    scene.send({"node": "ais", "tracks": tracks})
    open_scene(page, scene)
    search = page.get_by_label("Search tracks")
    for query, found in [
        ("", [MARKUP, "Bollard", "Zoë"]),
        ("TUG", ["Bollard"]),
        ("zoe 9990", ["Zoë"]),
        ("zoe tug", []),
        ("<b>", [MARKUP]),
    ]:
        search.fill(query)
        expect(names(page)).to_have_text(found)
    search.press("Enter")
    expect(page.locator("#track-title")).to_have_text(MARKUP)
    expect(page.locator("#track-stated")).to_contain_text(MARKUP + MARKUP)
    expect(fact(page, "Position")).to_have_text("30.02000° W, 40.00000° N")
    assert page.locator("main img, main b, aside img, aside b").count() == 0

    search.fill("")
    page.mouse.click(*pixel_of(page, -30.0, 40.0))
    expect(fact(page, "mmsi")).to_have_text("999000001")


def test_labels_keep_apart_and_far_objects_do_not_shrink_the_rest(page, new_scene):
    scene, places = new_scene(penalty=1), np.random.default_rng(0).normal(0, 300, (120, 2))
    tracks = [
        still(number, place, attributes={"name": f"Vehicle {number}", "class": "van"})
        for number, place in enumerate([*places.tolist(), [90e3, 0], [0, -70e3]])
    ]
    scene.send({"node": "a", "tracks": tracks})
    page.add_init_script(NOTE_LABELS)
    open_scene(page, scene)
    expect(page.locator("#summary")).to_have_text("122 tracks")
    labels = page.evaluate("labels")
    assert 30 < sum(text.startswith("Vehicle") for text, *_ in labels) < 120
    for (_, *one), (_, *other) in combinations(labels, 2):
        assert (np.minimum(one[2:], other[2:]) <= np.maximum(one[:2], other[:2])).any()
    expect(page.locator("#scale")).to_have_text("200 m")
    page.get_by_role("button", name="All", exact=True).click()
    expect(page.locator("#scale")).to_have_text("10 km")


def test_one_far_object_does_not_shrink_even_a_few(page, new_scene):
    scene, places = new_scene(), [[0, 0], [400, 0], [0, 400], [5e6, 0]]
    scene.send({"node": "a", "tracks": [still(*each) for each in enumerate(places)]})
    open_scene(page, scene)
    expect(page.locator("#summary")).to_have_text("4 tracks")
    expect(page.locator("#scale")).to_have_text("100 m")


def test_it_carries_objects_forward_and_drops_those_that_end(page, new_scene):
    def mover(name):
        state = {"position": [0, 0], "velocity": [3, 4], "covariance": [[1, 0], [0, 1]]}
        return {"id": name, **state, "updated": 0, "identity": {}, "attributes": {}, "sources": []}

    def send(time, objects="", ended="", whole=False, more=False):
        changes = {"objects": [*map(mover, objects)], "ended": [*ended]}
        streams[0].send(
            json.dumps({"time": time, "warnings": [], **changes, "whole": whole, "more": more})
        )

    streams = []
    page.route_web_socket("**/picture/stream*", lambda stream: streams.append(stream))
    open_scene(page, new_scene())
    expect(page.locator("#connection")).to_have_text("Live")
    send(0, "1", whole=True, more=True)
    send(0, "2")
    expect(names(page)).to_have_text(["#1", "#2"])
    names(page).first.click()
    send(10, ended="2")
    expect(names(page)).to_have_text(["#1"])
    for name, text in ("Position", "30, 40"), ("Course", "037°"), ("Updated", "10 s ago"):
        expect(fact(page, name)).to_have_text(text)
    send(11, "2", whole=True)
    expect(names(page)).to_have_text(["#2"])
    expect(fact(page, "Ended")).to_be_visible()


def test_warnings_and_what_is_learned_come_without_fetching_windows(page, new_scene):
    scene, addresses = new_scene("abc", method="robust"), []
    reports = [report(node, 0, 99, 0, 500, 1000) for node in "abc"]
    reports[2]["tracks"] += [line(f"ghost {t}", [t, t, t + 1], 900 * t) for t in range(10, 90, 8)]
    scene.send(*reports)
    assert scene.result(0)["left_out"]["c"] == pytest.approx(20 / 320, abs=1e-3)
    page.on("request", lambda sent: addresses.append(sent.url))
    page.on("websocket", lambda sent: addresses.append(sent.url))
    open_scene(page, scene)
    expect(page.locator("#warning-list")).to_contain_text("repeats time")
    node = page.locator("#nodes li").last
    expect(node.locator(".columns > :last-child")).to_have_text("6%")
    node.locator("summary").click()
    expect(node.locator('dt:text-is("Updates every") + dd')).to_have_text("1 s")
    assert not [url for url in addresses if "/windows/" in url or f"{scene.path}/stream" in url]


TABLETS = [
    {"viewport": {"width": width, "height": height}, "has_touch": True, "is_mobile": True}
    for width, height in ((820, 1180), (1180, 820))
]


@pytest.mark.parametrize("page", TABLETS, indirect=True, ids=["portrait", "landscape"])
def test_on_a_tablet(page, new_scene):
    def swipe(*fingers):
        for kind, stage in ("touchStart", 0), ("touchMove", 1), ("touchEnd", None):
            places = [] if stage is None else [finger[stage] for finger in fingers]
            points = [{"x": x, "y": y, "id": i} for i, (x, y) in enumerate(places)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def under(*pixel):
        page.touchscreen.tap(*pixel)
        return cursor(page)

    scene, touch = new_scene(), page.context.new_cdp_session(page)
    scene.send({"node": "a", "tracks": [still("7", [0, 0], attributes={"name": "Bollard"})]})
    open_scene(page, scene)
    expect(names(page)).to_have_text(["Bollard"])
    plan = page.locator("#plan").bounding_box()
    x, y = plan["x"] + plan["width"] / 2, plan["y"] + plan["height"] / 2
    page.touchscreen.tap(x + 20, y + 10)
    expect(page.locator("#track-title")).to_have_text("Bollard")
    for target in page.locator("button, summary, select, #search, #slider, #nodes label").all():
        if target.is_visible():
            box = target.bounding_box()
            assert min(box["width"], box["height"]) >= 44
            assert box["x"] + box["width"] <= page.viewport_size["width"]
            assert box["y"] + box["height"] <= page.viewport_size["height"]
    page.get_by_role("button", name="Close").tap()

    before = under(x + 100, y)
    swipe([(x, y), (x + 50, y + 80)])
    assert under(x + 150, y + 80) == pytest.approx(before, abs=1)
    swipe([(x, y + 80), (x - 50, y + 80)], [(x + 100, y + 80), (x + 150, y + 80)])
    eventually(lambda: under(x + 250, y + 80) == pytest.approx(before, abs=1))
    expect(page.locator("#track")).to_be_hidden()

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import expect

from tests.support.backgrounds import image
from tests.support.dashboard import BLUE, RED, colour_at, fact, open_scene
from tests.support.live import LiveScene, eventually
from tests.support.processes import free_port, server_process
from tests.support.reports import line, report
from trackmean.store.tokens import create_token

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def test_live_updates_markup_as_text_and_a_restart(page, tmp_path):
    port, requests = free_port(), []
    page.on("request", lambda request: requests.append(request.url))
    with server_process("--data", tmp_path, port=port) as (_, http):
        page.goto(str(http.base_url))
        expect(page.locator("#empty")).to_contain_text("/v1/scenes/default/reports")
        expect(page.locator("#empty")).to_be_visible()
        LiveScene(http, "default").send({"node": MARKUP, "tracks": [line(MARKUP, range(21))]})
        expect(page.locator("#summary")).to_have_text("1 track")
        expect(page.locator("#empty")).to_be_hidden()
        page.locator("#plan").click()
        expect(page.locator("#sources")).to_have_text(f"{MARKUP}track {MARKUP}")
        expect(page.locator("#nodes")).to_contain_text(MARKUP)
        assert page.locator("main img, main b, aside img, aside b").count() == 0
    expect(page.locator("#connection")).to_contain_text("Disconnected")
    with server_process("--data", tmp_path, port=port) as (_, http):
        LiveScene(http, "default").send(report(MARKUP, 21, 25, 0, 500))
        expect(page.locator("#time")).to_have_text("25 s")
        expect(page.locator("#summary")).to_contain_text("2 tracks")
        expect(page.locator("#connection")).to_have_text("Live")
    assert all(url.startswith((str(http.base_url), "data:")) for url in requests)


def test_the_picker_the_slider_layers_and_zoom(page, http, new_scene):
    scene = new_scene("a", window=10)
    scene.send(report("a", 0, 49, 0), report("a", 50, 99, 0, 500, 1000))
    scene.result(9)
    page.goto(str(http.base_url))
    page.locator("#scenes").select_option(scene.name)
    expect(page.locator("#summary")).to_contain_text("3 tracks")
    expect(page.locator("#slider")).to_have_attribute("min", "0")
    page.locator("#slider").fill("12")
    expect(page.locator("#summary")).to_have_text("1 track · greedy · window 1, complete")
    scene.send(report("a", 100, 104, 0))
    expect(page.locator("#slider")).to_have_attribute("max", "104")
    expect(page.locator("#time")).to_have_text("12 s")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#time")).to_have_text("104 s")

    with page.expect_response("**/node-tracks*") as answer:
        page.locator("#nodes input").check()
    assert answer.value.json()["nodes"]["a"][0]["times"] == list(range(74, 105))
    before = page.locator("#plan").screenshot()
    page.locator("#plan").hover()
    page.mouse.wheel(0, 600)
    eventually(lambda: page.locator("#plan").screenshot() != before)


def test_it_asks_for_a_token_and_keeps_it_out_of_addresses(page, serve, database):
    with database.writing() as connection:
        admin, reader = create_token(connection, "admin"), create_token(connection, "reader")
    http, addresses = serve(), []
    http.headers["Authorization"] = f"Bearer {admin}"
    LiveScene(http, "default").send(report("a", 0, 9, 0))
    corners = {"top_left": "0,50", "bottom_right": "200,-150"}
    http.put("/v1/scenes/default/background", params=corners, content=image()).raise_for_status()
    for kind in "request", "websocket":
        page.on(kind, lambda sent: addresses.append(sent.url))
    page.goto(str(http.base_url))
    page.get_by_label("Token").fill(reader)
    page.get_by_role("button", name="Open").click()
    expect(page.locator("#connection")).to_have_text("Live")
    expect(page.locator("#summary")).to_contain_text("1 track")
    eventually(lambda: (colour_at(page, 50, 0), colour_at(page, 150, 0)) == (RED, BLUE))
    assert reader not in "".join(addresses)


def test_the_browser_example(page, serve):
    examples = partial(
        SimpleHTTPRequestHandler, directory=Path(__file__).parents[1] / "clients/examples"
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), examples) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        http = serve(allow_origin=(origin := f"http://127.0.0.1:{site.server_port}"))
        page.goto(f"{origin}/subscriber.html?url={str(http.base_url).rstrip('/')}")
        LiveScene(http, "default").send(report("a", 0, 9, 4))
        expect(page.locator("#out")).to_have_text("track 1 at 90,4")
        site.shutdown()


def test_a_track_without_a_height(page, http, new_scene):
    scene, track = new_scene("a"), line("7", range(21))
    track["positions"] = [[*position, None] for position in track["positions"]]
    scene.send({"node": "a", "tracks": [track]})
    open_scene(page, scene)
    expect(page.locator("#summary")).to_have_text("1 track")
    page.locator("#plan").click()
    expect(fact(page, "Position")).to_have_text("200, 0, unknown")

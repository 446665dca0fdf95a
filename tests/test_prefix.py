"""The service behind a proxy that serves it under a prefix."""

from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.support.live import LiveScene
from tests.support.reports import report
from trackmean.errors import InputError
from trackmean.options import ServerOptions
from trackmean.store.tokens import create_token

PREFIX = "/site/tracking"
PAGE = "/v1/scenes/{}/windows?after=0&limit=1"


def two_windows(scene):
    scene.send(report("a", 0, 9, 0))
    scene.result(1)
    return f"{scene.path}/windows?limit=1"


def test_a_root_path_works_whether_or_not_the_proxy_strips_it(serve):
    http = serve(root_path="site/tracking/")
    first = two_windows(LiveScene(http, "s").put("a", window=5))
    for start in "", PREFIX:
        page = http.get(start + first, headers={"X-Forwarded-Prefix": "/other"}).json()
        assert page["next"] == PREFIX + PAGE.format("s")
        assert http.get(f"{start}/openapi.json").json()["servers"] == [{"url": PREFIX}]
        assert http.post(f"{start}/v1/scenes/s/reports", json=report("a", 0, 9, 0)).is_success
        address = f"ws://127.0.0.1:{http.base_url.port}{start}/v1/scenes/s/stream"
        with connect(address, proxy=None) as stream:
            assert '"scene":"s"' in stream.recv(10)
    assert http.get(f"{PREFIX}?scene=s").next_request.url.raw_path == b"/site/tracking/?scene=s"
    assert http.get(f"{PREFIX}x/healthz").status_code == 404


def test_a_forwarded_prefix_is_used_only_if_it_is_a_plain_path(http, new_scene):
    scene = new_scene("a", window=5)
    first = two_windows(scene)
    unfit = "", "/", "//example.org", "/\\example.org", "http://example.org", "/a/..", "/a?", "a"
    for given, used in {PREFIX: PREFIX, "/a/": "/a", **dict.fromkeys(unfit, "")}.items():
        page = http.get(first, headers={"X-Forwarded-Prefix": given}).json()
        assert page["next"] == used + PAGE.format(scene.name)
    assert http.get("/a/healthz", headers={"X-Forwarded-Prefix": "/a"}).status_code == 404
    assert "servers" not in http.get("/openapi.json").json()


def test_redirects_keep_the_callers_scheme_host_and_prefix(http):
    outside = f"https://example.org{PREFIX}"
    told = {"X-Forwarded-Prefix": PREFIX}
    for asked, headers, meant in (
        ("/docs/", {}, "/docs"),
        ("/v1/scenes/a%3Ab%3F/?x=%20", {}, "/v1/scenes/a%3Ab%3F?x=%20"),
        ("/v1/scenes//", told, "/v1/scenes"),
        ("/v1/scenes%2F", told, "/v1/scenes"),
    ):
        location = http.get(asked, headers=headers).headers["Location"]
        assert urljoin(outside + asked, location) == outside + meant


def test_no_prefix_leads_past_a_token_or_its_role(serve, database):
    with database.writing() as connection:
        token = create_token(connection, "reader", scene="default")
    http = serve(root_path=PREFIX)
    reader = {"Authorization": f"Bearer {token}"}
    for start in "", PREFIX:
        assert http.get(f"{start}/healthz").status_code == 200
        assert http.get(f"{start}/v1/scenes/default").status_code == 401
        assert http.get(f"{start}/v1/scenes/default", headers=reader).status_code == 200
        assert http.get(f"{start}/metrics", headers=reader).status_code == 403
        assert http.post(f"{start}/v1/scenes/default/reports", headers=reader).status_code == 403
    assert http.get(f"{PREFIX}{PREFIX}/metrics").status_code == 401
    for allowed in "/static", "/v1/scenes/default":
        headers = reader | {"X-Forwarded-Prefix": allowed}
        assert http.get(f"{allowed}/metrics", headers=headers).status_code == 404


@pytest.mark.parametrize("path", ["https://example.org/a", "/a b", "/a/../b", "/v1", "/docs/"])
def test_an_unfit_root_path_is_refused(path):
    with pytest.raises(InputError, match="root_path"):
        ServerOptions(root_path=path)


def test_the_pages_stay_under_the_prefix(page, serve):
    http = serve(root_path=PREFIX)
    two_windows(LiveScene(http, "s").put("a", window=5))
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with page.expect_websocket() as opened:
        page.goto(str(http.base_url.join(f"{PREFIX}?scene=s")))
    assert f"{PREFIX}/v1/scenes/s/" in opened.value.url
    page.get_by_role("link", name="API").click()
    page.get_by_text("/healthz", exact=True).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
    assert all(PREFIX in url or url.startswith("data:") for url in asked)

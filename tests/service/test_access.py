import time

import pytest
from websockets import ConnectionClosedError, InvalidStatus

from tests.support.live import LiveScene
from tests.support.reports import report
from trackmean.api.gate import FRESH_SECONDS
from trackmean.store.tokens import create_token, list_grants, revoke_token

PUBLIC = {"/healthz", "/readyz"}
HOLDERS = {
    "admin": ("admin",),
    "reader": ("reader",),
    "reader here": ("reader", "default"),
    "reader elsewhere": ("reader", "other"),
    "node": ("node", "default", "a"),
    "other node": ("node", "default", "b"),
    "node elsewhere": ("node", "other", "a"),
}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture
def tokens(database):
    with database.writing() as connection:
        return {name: create_token(connection, *scope) for name, scope in HOLDERS.items()}


def allowed(method, path):
    if path in PUBLIC:
        return {None, "forged", *HOLDERS}
    if path.endswith("/tables"):
        return {"admin", "node", "other node"}
    if path.endswith("/reports"):
        return {"admin", "node"}
    if path == "/v1/scenes":
        return {"admin", "reader", "reader here", "reader elsewhere"}
    if path in ("/v1/fuse", "/metrics"):
        return {"admin", "reader"}
    return {"admin", "reader", "reader here"} if method == "get" else {"admin"}


def test_every_route_with_every_kind_of_token(tokens, serve):
    http = serve()
    routes = [
        (m, p) for p, methods in http.get("/openapi.json").json()["paths"].items() for m in methods
    ]
    assert len(routes) >= 19
    for method, route in routes:
        path = route.format(scene="default", node="a", window=0)
        for holder, token in {None: None, "forged": "tm_0_x", **tokens}.items():
            http.put("/v1/scenes/default", headers=bearer(tokens["admin"]))
            body = report("a", 0, 0) if path.endswith("/reports") else None
            status = http.request(
                method, path, json=body, headers=token and bearer(token)
            ).status_code
            if holder in allowed(method, path):
                assert status not in (401, 403, 500), (method, path, holder)
            else:
                assert status == (403 if holder in HOLDERS else 401), (method, path, holder)
    assert http.get("/v1/scenes", headers=bearer(tokens["reader elsewhere"])).json()["scenes"] == []


@pytest.mark.parametrize("route", ["stream", "picture/stream"])
def test_streams_need_a_token_and_close_when_it_is_revoked(tokens, serve, database, route):
    scene = LiveScene(serve(), "default")
    for token, status in (
        ("none", "401"),
        (tokens["node"], "403"),
        (tokens["reader elsewhere"], "403"),
    ):
        with (
            pytest.raises(InvalidStatus, match=status),
            scene.stream(route=route, additional_headers=bearer(token)),
        ):
            pass
    with scene.stream(
        route=route, subprotocols=["trackmean", f"bearer.{tokens['reader']}"]
    ) as stream:
        assert stream.subprotocol == "trackmean"
        with database.writing() as connection:
            grants = list_grants(connection)
            assert tokens["reader"].split("_", 2)[2] not in repr(grants)
            for grant in grants:
                revoke_token(connection, grant.id)
        with pytest.raises(ConnectionClosedError, match="4401"):
            [stream.recv(30) for _ in range(2)]
    assert scene.http.get(scene.path).status_code == 401


def test_an_open_service_refuses_foreign_pages_until_a_token_closes_it(serve, database):
    http = serve(allow_origin="https://ops.example")
    for headers, status in [
        ({"Origin": str(http.base_url).rstrip("/")}, 200),
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "[oops"}, 403),
        ({"Origin": "https://evil.example"}, 403),
        ({"Origin": "http://localhost:1"}, 403),
        ({"Origin": "null"}, 403),
    ]:
        assert http.get("/v1/scenes", headers=headers).status_code == status, headers
    with (
        pytest.raises(InvalidStatus, match="403"),
        LiveScene(http, "default").stream(origin="http://evil.example"),
    ):
        pass
    welcome = http.get("/v1/scenes", headers={"Origin": "https://ops.example"})
    assert welcome.headers["Access-Control-Allow-Origin"] == "https://ops.example"
    with database.writing() as connection:
        create_token(connection, "admin")
    time.sleep(FRESH_SECONDS)
    assert http.get("/v1/scenes").headers["WWW-Authenticate"] == "Bearer"

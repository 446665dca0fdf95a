"""The client with something between it and the service."""

import asyncio
import json
import ssl
import subprocess
import sys
import time
from contextlib import aclosing, closing
from pathlib import Path

import httpx
import numpy as np
import pytest
import trustme

from tests.support.live import LiveScene, eventually
from tests.support.processes import free_port
from tests.support.reports import line, report, shapes
from tests.support.stand_in_proxy import HANG_UP, LOSE_ANSWER, StandInProxy, run_client
from trackmean.formats.report_json import parse_report
from trackmean.reports.timeline import merge_reports
from trackmean_client import (
    AsyncNode,
    ClientError,
    Node,
    RefusedError,
    follow,
    follow_async,
    picture,
    picture_async,
    retries,
    subscribe,
    subscribe_async,
)
from trackmean_client.endpoint import Endpoint

LOGIN = 200, b"<html>Sign in</html>", {}
EXAMPLES = Path(__file__).parents[1] / "clients" / "examples"


@pytest.fixture(autouse=True)
def short_waits_and_a_plain_environment(monkeypatch, tmp_path):
    monkeypatch.setattr(retries, "_FIRST_WAIT", 0.002)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    for kind in "http", "https", "all", "no", "ws", "wss", "socks":
        monkeypatch.delenv(f"{kind}_proxy", raising=False)
        monkeypatch.delenv(f"{kind.upper()}_PROXY", raising=False)
    for name in "SSL_CERT_FILE", "SSL_CERT_DIR":
        monkeypatch.delenv(name, raising=False)


def stored(scene):
    return scene.get("node-tracks")["nodes"].get("n", [])


def times(scene):
    return {track["id"]: track["times"] for track in stored(scene)}


def spooled(folder, *reports):
    for number, each in enumerate(reports):
        (folder / f"{number:020d}.json").write_text(json.dumps(each))


def as_json(status, /, **document):
    return status, json.dumps(document).encode(), {"Content-Type": "application/problem+json"}


def test_only_the_services_own_word_takes_a_report_from_the_spool(http, new_scene, tmp_path):
    scene = new_scene()
    own = {"scene": scene.name, "node": "n", "start": 0, "end": 0, "states": 1, "duplicate": False}
    others = {"scene": "other", "node": "m", "start": -1, "end": 1, "states": 2}
    strangers = [
        LOGIN,
        *((status, b"", {"Location": "/login"}) for status in (202, 204, 303, 307)),
        *((status, b"<h1>No</h1>", {}) for status in (400, 404, 407, 410, 413, 422, 431)),
        (200, b"[" * 5000, {}),
        as_json(202, ok=True),
        *(as_json(202, **own | {name: value}) for name, value in others.items()),
        as_json(422, detail="no"),
        as_json(400, type="about:blank", title="Bad", status=400, detail="no", instance="/x"),
    ]
    spooled(tmp_path, report("n", 0, 0, 0))
    for answer in strangers:
        with (
            StandInProxy(http, *[answer] * 100) as proxy,
            pytest.raises(RefusedError, match=f"other than the service answered {answer[0]}"),
            Node(proxy.url, "n", scene=scene.name, spool=tmp_path),
        ):
            pass
        assert [path.suffix for path in tmp_path.iterdir()] == [".json"]
    with StandInProxy(http) as proxy, Node(proxy.url, "n", scene=scene.name, spool=tmp_path):
        pass
    assert (times(scene), list(tmp_path.iterdir())) == ({"t0": [0]}, [])


def test_a_login_page_is_no_picture_no_stream_and_no_setting(http, new_scene):
    scene = new_scene()
    http.put(f"{scene.path}/nodes/n", json={"weight": 3})
    redirect = 302, b"", {"Location": f"http://127.0.0.1:{free_port()}/login"}
    for answer in LOGIN, as_json(200, ok=True), (404, b"", {}), redirect:
        with StandInProxy(http, *[answer] * 4) as proxy:
            for use in (
                lambda: Node(proxy.url, "n", scene=scene.name).configure(detection=0.5),
                lambda: picture(proxy.url, scene.name),
                lambda: next(subscribe(proxy.url, scene.name)),
                lambda: asyncio.run(anext(follow_async(proxy.url, scene.name))),
            ):
                with pytest.raises(ClientError, match="check the address and any proxy"):
                    use()
        assert [method for _, method, _ in proxy.seen] == ["PATCH", "GET", "GET", "GET"]
    assert scene.get("nodes/n")["weight"] == 3
    with StandInProxy(http, LOGIN) as proxy:
        done = subprocess.run(["sh", EXAMPLES / "report.sh", proxy.url], capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"not delivered: <html>Sign in</html>\n")


def crowd(scans, count, **more):
    tracks = [
        line(f"t{i}", scans, 500 * i)
        | {"covariances": [[[4, 0], [0, 4]]] * len(scans), "velocities": [[10, 0]] * len(scans)}
        | {"identity": {"mmsi": str(i)}, "attributes": {"length": i}}
        for i in range(count)
    ]
    return {"node": "n", "start": scans[0], "end": scans[-1], "tracks": tracks, **more}


def meaning(bodies):
    """The times that are reported, and what could be seen at each, by the service's own merging."""
    timeline = merge_reports([parse_report(body) for body in bodies])
    return [
        (
            any(start <= time <= end for start, end in timeline.spans),
            [seen for start, end, seen in timeline.coverages if start <= time <= end],
        )
        for time in (quarter / 4 for quarter in range(-20, 120))
    ]


@pytest.mark.parametrize(
    "too_large", [None, HANG_UP, (502, b"", {}), (403, b"", {})], ids=["413", "cut", "502", "403"]
)
def test_pieces_mean_what_the_whole_does(http, new_scene, tmp_path, too_large):
    circle = {"center": [0, 0], "radius": 1e5}
    reports = [
        {"node": "n", "start": -1, "end": 9.5, "tracks": [line("erased", [-1, 0.5, 4.5, 9.5])]},
        crowd([0, 1, 2, 5, 6, 7], 8, start=-2, end=12, coverage=circle, issued=2e9),
        {"node": "n", "start": 14, "end": 14, "tracks": [line("erased", [14])]},
        crowd([14], 24, coverage=circle),
        {"node": "n", "start": 20, "end": 21, "tracks": [line("stays", [20, 21])]},
        crowd([20, 21], 20, mode="append"),
    ]
    direct, cut = new_scene(), new_scene()
    direct.send(*reports)
    spooled(tmp_path, *reports)
    with (
        StandInProxy(http, most=1500, too_large=too_large) as proxy,
        Node(proxy.url, "n", scene=cut.name, spool=tmp_path),
    ):
        pass
    assert stored(cut) == stored(direct)
    assert (times(cut)["stays"], "erased" in times(cut)) == ([20, 21], False)
    passed = [body for _, _, body in proxy.seen if 2 < len(body) <= 1500]
    assert meaning(passed) == meaning(map(str.encode, map(json.dumps, reports)))
    assert {each.get("issued") for each in map(json.loads, passed) if 0 <= each["end"] < 9} == {2e9}
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("time", [0, 1.8e9])
def test_a_corrected_scan_keeps_the_pieces_that_did_not_change(http, new_scene, tmp_path, time):
    scene, first = new_scene(), crowd([0], 24, start=time, end=time)
    for track in first["tracks"]:
        track["times"] = [time]
    moved = first["tracks"][0] | {"positions": [[1, 0]]}
    corrected = first | {"tracks": [moved, *first["tracks"][1:]]}
    spooled(tmp_path, first, corrected)
    with (
        StandInProxy(http, None, None, None, LOSE_ANSWER, most=1500) as proxy,
        Node(proxy.url, "n", scene=scene.name, spool=tmp_path),
    ):
        pass
    assert (len(stored(scene)), stored(scene)[0]["positions"]) == (24, [[1, 0]])


def test_the_size_that_works_is_remembered_and_an_outage_cuts_nothing(http, new_scene):
    scene = new_scene()

    async def send(url, first):
        async with AsyncNode(url, "n", scene=scene.name, interval=60) as node:
            for scan in range(first, first + 24):
                for track in range(10):
                    node.add(track, scan, [scan, 500 * track])
                if scan % 8 == 7:
                    await node.flush()

    with StandInProxy(http, most=1500) as proxy:
        asyncio.run(send(proxy.url, 0))
    assert [len(body) > 1500 for _, _, body in proxy.seen] == [True] + [False] * 6
    with StandInProxy(http, *[HANG_UP] * 3, *[(502, b"", {})] * 3, HANG_UP) as proxy:
        asyncio.run(send(proxy.url, 24))
    spans = {(r["start"], r["end"]) for r in (json.loads(b) for *_, b in proxy.seen) if r}
    assert spans == {(24, 31), (32, 39), (40, 47)}
    assert times(scene) == {str(track): list(range(48)) for track in range(10)}


def test_a_report_stopped_halfway_is_sent_again_by_a_later_process(http, new_scene, tmp_path):
    scene = new_scene()
    spooled(tmp_path, crowd([0], 24))
    with (
        StandInProxy(http, None, None, None, *[LOGIN] * 100, most=1500) as proxy,
        pytest.raises(RefusedError, match="Sign in"),
        Node(proxy.url, "n", scene=scene.name, spool=tmp_path),
    ):
        pass
    assert 0 < len(stored(scene)) < 24
    with (
        StandInProxy(http, most=2500) as proxy,
        Node(proxy.url, "n", scene=scene.name, spool=tmp_path),
    ):
        pass
    assert len(stored(scene)) == 24


def test_a_span_too_long_for_the_service_is_cut(http, new_scene, tmp_path):
    def send(scans, **more):
        scene = new_scene(window=1000)
        with Node(
            str(http.base_url), "n", scene=scene.name, spool=tmp_path, interval=60, **more
        ) as node:
            scenes.append(scene)
            for scan in scans:
                node.add("a", scan, [0, 0])

    scenes, apart = [], [0, 1, 10**9, 10**9 + 1]
    send(apart, mode="append")
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(RefusedError, match=r"413.*check the times.*\.refused"):
        send(apart)
    assert [times(scene) for scene in scenes] == [{"a": apart}] * 2


def test_a_full_window_sets_a_report_aside_and_a_full_scene_does_not(serve, tmp_path):
    http = serve(max_window_states=10, max_nodes=1)
    scene = LiveScene(http, "default")
    spooled(tmp_path, crowd([0, 1], 20))
    with (
        StandInProxy(http) as proxy,
        pytest.raises(RefusedError, match=r"413.*shorter `window`.*\.refused"),
        Node(proxy.url, "n", spool=tmp_path),
    ):
        pass
    assert (len(proxy.seen), stored(scene)) == (1, [])
    scene.send(report("other", 0, 0, 0))
    with (
        pytest.raises(RefusedError, match=r"422.*one too many.*waits in"),
        Node(str(http.base_url), "n", spool=tmp_path) as node,
    ):
        node.scan(0)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".json", ".refused"]


@pytest.fixture(scope="module")
def authority():
    made, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    made.issue_cert("127.0.0.1").configure_cert(context)
    return made, context


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
def test_everything_works_under_a_prefix_and_with_a_private_authority(
    http, new_scene, authority, tmp_path, monkeypatch, capsys, variable
):
    scene, (made, context), file = new_scene(window=3), authority, tmp_path / "authority.pem"
    made.cert_pem.write_to_path(file)
    if variable == "SSL_CERT_DIR":
        subprocess.run(["openssl", "rehash", tmp_path], check=True)
    monkeypatch.setenv(variable, str(file if variable == "SSL_CERT_FILE" else tmp_path))
    monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{free_port()}")

    async def twins(url):
        async with AsyncNode(url, "n", scene=scene.name) as node:
            node.add("t0", 1, [10, 0])
        async with (
            aclosing(follow_async(url, scene.name)) as pictures,
            aclosing(subscribe_async(url, scene.name)) as results,
        ):
            return [
                await picture_async(url, scene.name),
                await anext(pictures),
                await anext(results),
            ]

    with StandInProxy(http, prefix="/tr%C3%A4ck%20mean", tls=context) as proxy:
        url = proxy.url.replace("%C3%A4ck%20", "äck ") + "/"
        with Node(url, "n", scene=scene.name) as node:
            node.configure(weight=2)
            node.add("t0", 0, [0, 0])
        seen = [*asyncio.run(twins(url)), picture(url, scene.name)]
        for stream in follow, subscribe:
            with closing(stream(url, scene.name)) as documents:
                seen.append(next(documents))
        (tmp_path / "n.json").write_text(json.dumps(report("n", 2, 2, 0)))
        run_client("replay", tmp_path / "n.json", "--url", url, "--scene", scene.name)
        run_client("watch", "--count", 1, "--url", url, "--scene", scene.name)
    assert [document["scene"] for document in seen] == [scene.name] * 6
    assert (times(scene), scene.get("nodes/n")["weight"]) == ({"t0": [0, 1, 2]}, 2)
    assert "window 0" in capsys.readouterr().out


def test_an_unknown_authority_is_not_trusted_and_is_named(http, authority, monkeypatch, tmp_path):
    with StandInProxy(http, tls=authority[1]) as proxy:
        with pytest.raises(ClientError, match="CERTIFICATE_VERIFY_FAILED"):
            picture(proxy.url)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent.pem"))
        for use in Node(proxy.url, "n").__enter__, subscribe(proxy.url).__next__:
            with pytest.raises(ClientError, match=r"SSL_CERT_FILE.*absent\.pem"):
                use()
    assert proxy.seen == []


def test_proxies_in_the_environment(http, new_scene, monkeypatch):
    scene, url = new_scene(), "http://service.invalid"
    monkeypatch.setitem(sys.modules, "socksio", None)
    for unusable in f"socks5://127.0.0.1:{free_port()}", "gopher://127.0.0.1:1":
        monkeypatch.setenv("HTTP_PROXY", unusable)
        for use in (
            Node(url, "n").__enter__,
            Node(url, "n").configure,
            lambda: asyncio.run(AsyncNode(url, "n").__aenter__()),
            lambda: picture(url),
            lambda: next(follow(url)),
            lambda: asyncio.run(anext(subscribe_async(url))),
        ):
            with pytest.raises(ClientError, match=r"add service\.invalid to NO_PROXY"):
                use()
    with monkeypatch.context() as more:
        more.setenv("NO_PROXY", "service.invalid")
        Endpoint(url, "default", None).client(httpx.Client).close()
    monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{free_port()}")
    with StandInProxy(http, prefix="") as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        with Node(url, "n", scene=scene.name) as node:
            node.add("a", 0, [0, 0])
    assert times(scene) == {"a": [0]}


@pytest.mark.parametrize("zone", ["WEST8", "EAST-9"])
def test_retry_after_in_every_form(monkeypatch, zone):
    now = time.time()
    forms = "%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y"
    try:
        with monkeypatch.context() as local:
            local.setenv("TZ", zone)
            time.tzset()
            waits = [retries.wait_after(0, time.strftime(f, time.gmtime(now + 100))) for f in forms]
    finally:
        time.tzset()
    assert waits == pytest.approx([100] * 3, abs=20)
    asked = {
        ("7",): 7,
        ("Sun Nov  6 08:49:37 1994", "Sun, 06 Nov 1994 08:49:30 GMT"): 7,
        **{(text,): 300 for text in ("9" * 5000, "inf", "Fri, 31 Dec 9999 23:59:59 GMT")},
        **{(text,): 0 for text in ("-5", "nan", "²", f"1 Jan {'9' * 30} 00:00:00 GMT")},
    }
    assert {given: round(retries.wait_after(0, *given)) for given in asked} == asked


@pytest.mark.parametrize("method", ["greedy", "robust"])
def test_pieces_are_fused_as_the_whole_is(http, new_scene, tmp_path, method):
    reports = [crowd([0, 5, 10], 12), crowd([15, 20, 25], 12)]
    direct, cut = (new_scene(window=20, method=method) for _ in range(2))
    direct.send(*reports)
    spooled(tmp_path, *reports)
    with (
        StandInProxy(http, most=1500) as proxy,
        Node(proxy.url, "n", scene=cut.name, spool=tmp_path),
    ):
        pass
    whole = direct.result(0)
    assert [track["times"] for track in whole["tracks"]] == [list(range(20))] * 12
    eventually(lambda: shapes(cut.result(0)["tracks"]) == shapes(whole["tracks"]))
    assert cut.result(0)["warnings"] == whole["warnings"]
    places = ([each["position"] for each in s.picture()["objects"]] for s in (direct, cut))
    np.testing.assert_allclose(*(sorted(own, key=lambda at: at[1]) for own in places), atol=0.1)

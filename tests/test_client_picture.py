import asyncio
import json
import threading
from contextlib import aclosing, closing, contextmanager
from copy import deepcopy
from datetime import UTC, datetime
from itertools import islice
from time import sleep

import pytest
from websockets.sync.client import connect
from websockets.sync.server import serve as serve_websockets

from tests.support.live import LiveScene
from tests.support.processes import flags_of, free_port, server_process
from tests.support.reports import line, report
from trackmean.store.tokens import create_token, list_grants, revoke_token
from trackmean_client import (
    ClientError,
    Node,
    RefusedError,
    follow,
    follow_async,
    picture,
    picture_async,
    retries,
    subscribe,
)


def address_of(http):
    return str(http.base_url).rstrip("/")


def heights(shown):
    return {round(each["position"][1]): each["id"] for each in shown["objects"]}


def until(pictures, time):
    """The pictures up to the first that is for this time."""
    seen = [next(pictures)]
    while seen[-1]["time"] != time:
        seen.append(next(pictures))
    return seen


def test_the_picture_now_and_at_another_time(http, new_scene):
    scene, url = new_scene(), address_of(http)
    empty = picture(url, scene.name)
    assert (empty["time"], empty["objects"]) == (None, [])
    scene.send(report("a", 0, 9, 0))
    shown = picture(url, scene.name, fresh=True)
    assert shown == scene.get("picture")
    assert shown["objects"][0]["position"] == pytest.approx([90, 0], abs=0.5)
    for at in 10, "1970-01-01T01:00:10+01:00", datetime.fromtimestamp(10, UTC):
        (ahead,) = picture(url, scene.name, at=at)["objects"]
        assert ahead["position"] == pytest.approx([100, 0], abs=0.5)


def test_the_async_twins(http, new_scene):
    scene, url = new_scene(), address_of(http)
    scene.send(report("a", 0, 9, 0, 1000))

    async def look():
        shown = await picture_async(url, scene.name, fresh=True)
        async with aclosing(follow_async(url, scene.name, rate=50)) as pictures:
            first = await anext(pictures)
            scene.send(report("a", 10, 10, 0, 1000))
            while (later := await anext(pictures))["time"] != 10:
                pass
        return shown, first, later

    shown, first, later = asyncio.run(look())
    assert heights(shown).keys() == {0, 1000}
    assert heights(shown) == heights(first) == heights(later)
    assert first.keys() == {*shown, "changed", "ended"}
    assert first["objects"][0].keys() == {*shown["objects"][0], "time"}
    assert [each["time"] for each in first["objects"] + later["objects"]] == [9, 9, 10, 10]


def test_a_picture_too_large_for_one_message_comes_whole(http, new_scene):
    scene, url = new_scene(), address_of(http)
    note = {"attributes": {f"note{i}": "x" * 250 for i in range(20)}}
    scene.send({"node": "a", "tracks": [line(i, range(10), 1000 * i) | note for i in range(400)]})
    shown = picture(url, scene.name, fresh=True)
    with connect(f"ws{url[4:]}{scene.path}/picture/stream", proxy=None) as stream:
        assert json.loads(stream.recv(30))["more"]
    with closing(follow(url, scene.name)) as pictures:
        first = next(pictures)
    assert len(first["changed"]) == 400
    assert heights(first) == heights(shown)


def test_a_node_a_subscriber_and_a_follower_miss_nothing_in_a_restart(
    place, serve, tmp_path, monkeypatch
):
    """In one test, since the process that is killed takes seconds to start."""
    monkeypatch.setattr(retries, "_LONGEST_WAIT", 0.05)
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with (
        Node(url, "n", scene="log", interval=0.01, spool=tmp_path) as node,
        closing(subscribe(url, "log", after=0)) as results,
        closing(follow(url)) as pictures,
    ):
        with server_process(*flags_of(place), port=port) as (_, http):
            LiveScene(http, "log").put(window=10)
            node.add("a", 0, [0, 0])
            assert next(results)["through"] == 0
            LiveScene(http, "default").send(report("a", 0, 9, 0, 1000))
            before = until(pictures, 9)[-1]
            kept, ids = deepcopy(before), heights(before)
        for scan in range(1, 30):
            node.add("a", scan, [scan, 0])
            sleep(0.005)
        LiveScene(serve(port=port), "default").send(report("a", 10, 60, 0, 2000))
        picture(url, fresh=True)
        seen = until(pictures, 60)
        node.flush(60)
        complete = {}
        while len(complete) < 3:
            if (result := next(results))["status"] == "complete":
                complete[result["window"]] = result["tracks"][0]["times"]
    assert [*complete[0], *complete[1], *complete[2]] == list(range(30))
    assert heights(seen[-1]).keys() == {0, 2000}
    assert heights(seen[-1])[0] == ids[0]
    assert [name for each in seen for name in each["ended"]] == [ids[1000]]
    assert before == kept


def test_tokens(serve, database, monkeypatch):
    with database.writing() as connection:
        reader = create_token(connection, "reader", "default")
        stranger = create_token(connection, "reader", "other")
    url = address_of(serve())
    for token, status in (None, 401), (stranger, 403):
        with pytest.raises(RefusedError, match=f"answered {status}"):
            picture(url, token=token)
        with pytest.raises(RefusedError, match=f"answered {status}"):
            next(follow(url, token=token))
    pictures = follow(url, token=reader)
    assert next(pictures)["objects"] == []
    monkeypatch.setenv("TRACKMEAN_TOKEN", reader)
    assert picture(url)["scene"] == "default"
    with database.writing() as connection:
        for grant in list_grants(connection):
            revoke_token(connection, grant.id)
    with pytest.raises(RefusedError, match="answered 401"):
        next(pictures)


def test_errors_name_their_cause(http, new_scene):
    scene, url = new_scene(), address_of(http)
    with pytest.raises(RefusedError, match="no scene 'nowhere'"):
        picture(url, "nowhere")
    with pytest.raises(RefusedError, match="no scene 'nowhere'"):
        next(follow(url, "nowhere"))
    with pytest.raises(RefusedError, match="rate"):
        next(follow(url, scene.name, rate=-1))
    with pytest.raises(ClientError, match="RFC 3339"):
        picture(url, scene.name, at="soon")
    with pytest.raises(ClientError, match=r"cannot get the picture.*ConnectError"):
        asyncio.run(picture_async(f"http://127.0.0.1:{free_port()}"))
    pictures = follow(url, scene.name)
    next(pictures)
    http.delete(scene.path).raise_for_status()
    with pytest.raises(RefusedError, match="answered 404"):
        next(pictures)


def message(time, ids="", ended="", whole=False, more=False):
    objects = [{"id": name, "position": [time]} for name in ids]
    fields = {"time": time, "objects": objects, "ended": list(ended), "whole": whole, "more": more}
    return json.dumps({"scene": "default", "sequence": time, "warnings": [], **fields})


@contextmanager
def scripted_stream(*connections):
    """Sends each connection the next list of messages, and closes it."""
    script, paths = list(connections), []

    def answer(socket):
        paths.append(socket.request.path)
        for text in script.pop(0):
            socket.send(text)

    with serve_websockets(answer, "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.socket.getsockname()[1]}", paths


def test_parts_are_joined_and_an_unfinished_update_is_dropped():
    first = [
        message(1, "a", whole=True, more=True),
        message(1, "bc"),
        message(2, "a", ended="bz"),
        message(3, "b"),
        message(4, "d", ended="a", more=True),
    ]
    second = [message(5, "a", whole=True, more=True), message(5, "e")]
    with scripted_stream(first, second) as (url, paths), closing(follow(url, rate=2.5)) as pictures:
        seen = list(islice(pictures, 4))
    assert [
        ({each["id"]: each["time"] for each in shown["objects"]}, shown["changed"], shown["ended"])
        for shown in seen
    ] == [
        ({"a": 1, "b": 1, "c": 1}, ["a", "b", "c"], []),
        ({"a": 2, "c": 1}, ["a"], ["b"]),
        ({"a": 2, "b": 3, "c": 1}, ["b"], []),
        ({"a": 5, "e": 5}, ["a", "e"], ["c", "b"]),
    ]
    assert paths == ["/v1/scenes/default/picture/stream?rate=2.5"] * 2

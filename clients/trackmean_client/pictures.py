"""A scene's picture: where every object is now."""

from collections.abc import AsyncGenerator, Generator, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import httpx

from trackmean_client.answers import Document, document_in, refusal
from trackmean_client.batching import Time, to_seconds
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError
from trackmean_client.retries import is_passing
from trackmean_client.streams import Stream

Picture = Document
_TIMEOUT = httpx.Timeout(60, connect=5)


def picture(
    url: str,
    scene: str = "default",
    *,
    at: Time | None = None,
    fresh: bool = False,
    token: str | None = None,
) -> Picture:
    """Every live object, carried forward to `at` or else to the scene's time.

    With `fresh`, it holds every report that the service accepted before this call.
    """
    endpoint = Endpoint(url, scene, token)
    with _reaching(endpoint), endpoint.client(httpx.Client) as http:
        return _picture_in(http.get(**_request(endpoint, at, fresh)))


async def picture_async(
    url: str,
    scene: str = "default",
    *,
    at: Time | None = None,
    fresh: bool = False,
    token: str | None = None,
) -> Picture:
    """As `picture`."""
    endpoint = Endpoint(url, scene, token)
    with _reaching(endpoint):
        async with endpoint.client(httpx.AsyncClient) as http:
            return _picture_in(await http.get(**_request(endpoint, at, fresh)))


def follow(
    url: str, scene: str = "default", *, rate: float | None = None, token: str | None = None
) -> Generator[Picture, None, None]:
    """The whole picture, at once and then after each update, at most `rate` times a second.

    Each object has the `time` that its position is for. `changed` lists the ids that are new or
    updated since the picture before, and `ended` those that have left it.
    """
    return Stream(Endpoint(url, scene, token), _Mirror(rate)).read()


def follow_async(
    url: str, scene: str = "default", *, rate: float | None = None, token: str | None = None
) -> AsyncGenerator[Picture, None]:
    """As `follow`."""
    return Stream(Endpoint(url, scene, token), _Mirror(rate)).read_async()


def _request(endpoint: Endpoint, at: Time | None, fresh: bool) -> dict[str, Any]:
    query: dict[str, float | bool] = {"fresh": True} if fresh else {}
    if at is not None:
        query["at"] = to_seconds(at)
    url = f"{endpoint.scene_url}/picture"
    return {"url": url, "params": query, "timeout": _TIMEOUT}


@contextmanager
def _reaching(endpoint: Endpoint) -> Iterator[None]:
    try:
        yield
    except httpx.HTTPError as error:
        raise ClientError(f"cannot get the picture of {endpoint.scene_url}: {error!r}") from None


def _picture_in(answer: httpx.Response) -> Picture:
    if answer.is_success and {"scene", "objects"} <= (shown := document_in(answer.content)).keys():
        return shown
    refused = refusal(answer.status_code, answer.content)
    raise ClientError(f"{refused}; try again") if is_passing(answer.status_code) else refused


class _Mirror:
    """The service's picture, kept from the changes that its stream sends."""

    def __init__(self, rate: float | None) -> None:
        self._query = "" if rate is None else f"?{urlencode({'rate': rate})}"
        self._objects: dict[str, Document] = {}
        self._parts: list[Document] = []

    def begin(self) -> str:
        self._parts = []  # Of an update that the last connection did not finish.
        return f"picture/stream{self._query}"

    def take(self, message: Document) -> Picture | None:
        self._parts.append(message)
        if message["more"]:
            return None
        parts, self._parts, before = self._parts, [], self._objects
        self._objects = objects = {} if parts[0]["whole"] else dict(before)
        for part in parts:
            for ended in part["ended"]:
                objects.pop(ended, None)
            objects.update((each["id"], each | {"time": part["time"]}) for each in part["objects"])
        return {name: value for name, value in message.items() if name not in ("whole", "more")} | {
            "warnings": list(dict.fromkeys(text for part in parts for text in part["warnings"])),
            "objects": list(objects.values()),
            "changed": [name for name, each in objects.items() if each is not before.get(name)],
            "ended": [name for name in before if name not in objects],
        }

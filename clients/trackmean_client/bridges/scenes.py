"""Asking the service about a bridge's scene, and creating it."""

import logging
from urllib.parse import quote

import httpx

from trackmean_client.answers import Document, document_in, problem_in, refusal
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError, RefusedError
from trackmean_client.retries import is_passing

log = logging.getLogger("trackmean_client")

SETTINGS = {"method": "robust", "penalty": "auto"}
"""The same for every format, so that it does not matter which bridge creates a scene."""


class AwayError(ClientError):
    """The service cannot answer now."""


def ask(endpoint: Endpoint, path: str = "", put: Document | None = None) -> Document | None:
    """The scene's settings, its nodes, or one node's settings. None if there is no such thing."""
    try:
        with endpoint.client(httpx.Client) as http:
            method = "GET" if put is None else "PUT"
            answer = http.request(method, endpoint.scene_url + path, json=put, timeout=5)
    except httpx.HTTPError as error:
        raise AwayError(f"cannot reach {endpoint.scene_url}: {error!r}") from None
    status, settings = answer.status_code, document_in(answer.content)
    if answer.is_success and settings.keys() & {"frame", "weight", "nodes"}:
        return settings
    if put is None and status == 404 and problem_in(404, answer.content):
        return None
    refused = refusal(status, answer.content)
    raise AwayError(str(refused)) if is_passing(status) else refused


class Scene:
    def __init__(self, endpoint: Endpoint, frame: str, *, knows_its_frame: bool) -> None:
        """`frame` is what the bridge sends. One that only passes reports on does not know."""
        self._endpoint, self._frame, self._is_checked = endpoint, frame, knows_its_frame
        self._frame_to_create = frame

    def prepare(self, node: str | None = None) -> None:
        """Create it if need be. Raises if it would take degrees for metres, or the reverse."""
        name = self._endpoint.scene
        try:
            settings = ask(self._endpoint)
        except RefusedError as error:
            if error.status == 403:  # A node's token may send, and nothing else.
                return
            raise
        if settings is None:
            wanted = {"frame": self._frame_to_create} | SETTINGS
            settings = ask(self._endpoint, put=wanted) or wanted
            log.info("created the scene %r: %s, robust, penalty auto", name, wanted["frame"])
        if self._frame != "wgs84":  # A node with a pose sends metres to a scene in degrees.
            self._frame_to_create = settings["frame"]
        if not self._is_checked:
            return
        if self._frame == "wgs84" and settings["frame"] != "wgs84":
            raise ClientError(
                f"the scene {name!r} is in metres, and this feed in degrees; name a new scene with "
                "--scene, or send a radar's own metres with --frame cartesian"
            )
        if node is not None and settings["frame"] == "wgs84":
            has_pose = bool(
                (ask(self._endpoint, f"/nodes/{quote(node, safe='')}") or {}).get("pose")
            )
            if has_pose and self._frame == "wgs84":
                mend = "remove the pose, or give --frame cartesian in place of --site"
                raise ClientError(f"the node {node!r} has a pose, so it must send metres; {mend}")
            if not has_pose and self._frame != "wgs84":
                mend = "give the node a pose, or give --site in place of --frame cartesian"
                raise ClientError(f"the scene {name!r} is in degrees, {node!r} in metres; {mend}")

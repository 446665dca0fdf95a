"""The latest picture of a scene, which need not exist yet."""

import threading
import time

from trackmean_client.answers import Document
from trackmean_client.bridges.news import News
from trackmean_client.bridges.scenes import AwayError, ask
from trackmean_client.endpoint import Endpoint
from trackmean_client.errors import ClientError, RefusedError
from trackmean_client.pictures import follow

_RETRY_SECONDS = 0.5
_LONG_DEAD_SECONDS = 600.0
"""A picture that has stood still for so long is not sent, even by a bridge that has just begun."""


class Watcher:
    """Only the latest is kept, so a slow target gets fewer updates and no backlog."""

    def __init__(self, url: str, scene: str, rate: float, frame: str | None) -> None:
        """`frame` is the one that the scene must have, if it matters."""
        self._endpoint, self._frame = Endpoint(url, scene, None), frame
        self._url, self._rate, self._news = url, rate, News()
        self._latest: tuple[Document, float] | None = None
        self._failure: Exception | None = None
        self._is_closed = False
        threading.Thread(target=self._watch, daemon=True).start()

    def latest(self) -> tuple[Document, float] | None:
        """With the `time.monotonic` of its last change."""
        if self._failure:
            raise self._failure
        return self._latest

    def close(self) -> None:
        """Its thread ends at the next picture, if the process lasts that long."""
        self._is_closed = True

    def _watch(self) -> None:
        try:
            while not self._is_closed:
                try:
                    self._follow()
                except AwayError as error:
                    self._news.tell(f"{error}; trying again")
                except RefusedError as error:
                    if error.status != 404 or self._latest is None:
                        raise
                    self._latest = self._latest[0] | {"objects": []}, time.monotonic()
                time.sleep(_RETRY_SECONDS)
        except Exception as error:
            self._failure = error

    def _follow(self) -> None:
        name = self._endpoint.scene
        if (settings := ask(self._endpoint)) is None:
            return self._news.tell(f"there is no scene {name!r} yet; waiting for it")
        if self._frame == "wgs84" != settings["frame"]:
            mend = "say where its origin is: --site 41.297N,2.078E"
            raise ClientError(
                f"the scene {name!r} is in metres, and this format in degrees; {mend}"
            )
        if self._frame == "cartesian" != settings["frame"]:
            raise ClientError(f"the scene {name!r} is in degrees already; leave out --site")
        silence = self._silence()
        for picture in follow(self._url, name, rate=self._rate):
            if (
                picture["objects"]
                and not 2 <= len(picture["objects"][0]["position"]) <= 3
                and self._frame
            ):
                raise ClientError(f"the scene {name!r} is neither 2-D nor 3-D, so it fits no map")
            if self._is_closed:
                break
            changed_at = time.monotonic()
            if self._latest is None:
                changed_at -= silence if silence > _LONG_DEAD_SECONDS else 0.0
            elif self._latest[0]["sequence"] == picture["sequence"]:
                changed_at = self._latest[1]  # A reconnection is no sign of life.
            self._latest = picture, changed_at
        return None

    def _silence(self) -> float:
        """For how long no node has reported."""
        nodes = (ask(self._endpoint, "/nodes") or {}).get("nodes", [])
        now = time.time()
        return now - max((each["last_seen"] or 0.0 for each in nodes), default=now)

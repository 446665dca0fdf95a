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


class Watcher:
    """Only the latest is kept, so a slow target gets fewer updates and no backlog."""

    def __init__(self, url: str, scene: str, rate: float, frame: str | None) -> None:
        """`frame` is the one that the scene must have, if it matters."""
        self._endpoint, self._frame = Endpoint(url, scene, None), frame
        self._url, self._rate, self._news = url, rate, News()
        self._latest: tuple[Document, float] | None = None
        self._failure: Exception | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    def latest(self) -> tuple[Document, float] | None:
        """With the `time.monotonic` of its last change."""
        if self._failure:
            raise self._failure
        return self._latest

    def _watch(self) -> None:
        try:
            while True:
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
        for picture in follow(self._url, name, rate=self._rate):
            if (
                picture["objects"]
                and not 2 <= len(picture["objects"][0]["position"]) <= 3
                and self._frame
            ):
                raise ClientError(f"the scene {name!r} is neither 2-D nor 3-D, so it fits no map")
            before = self._latest
            # A reconnection brings the same picture again, which is no sign of life.
            is_new = before is None or before[0]["sequence"] != picture["sequence"]
            self._latest = picture, time.monotonic() if is_new or before is None else before[1]
        return None

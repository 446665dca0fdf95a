"""Where a scene is, how to be let in, and how long to wait after a failure."""

import json
import os
import random
import time
from email.utils import parsedate_to_datetime
from urllib.parse import quote, urlsplit

from trackmean_client.errors import ClientError

_FIRST_WAIT, _LONGEST_WAIT = 0.1, 5.0


class Endpoint:
    def __init__(self, url: str, scene: str, token: str | None) -> None:
        if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
            raise ClientError(f"{url!r} is no service address; give one like http://localhost:8000")
        self.scene_url = f"{url.rstrip('/')}/v1/scenes/{quote(scene, safe='')}"
        token = token or os.environ.get("TRACKMEAN_TOKEN")
        self.headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        # A proxy named in the environment could not reach this machine's loopback.
        self.by_proxy = urlsplit(url).hostname not in ("localhost", "127.0.0.1", "::1")


def is_passing(status: int) -> bool:
    return status in (408, 429) or status >= 500


def detail_of(body: bytes | bytearray) -> str:
    try:
        return str(json.loads(body)["detail"])
    except (ValueError, LookupError, TypeError):
        return repr(bytes(body[:200]))


def wait_after(failures: int, retry_after: str | None = None) -> float:
    """Seconds: doubling, with jitter, and never less than the service asked for."""
    asked = 0.0
    if retry_after:
        try:
            is_date = not retry_after.isdecimal()
            asked = (
                parsedate_to_datetime(retry_after).timestamp() - time.time()
                if is_date
                else int(retry_after)
            )
        except ValueError:
            asked = 0.0
    backoff = min(_FIRST_WAIT * 2.0 ** min(failures, 20), _LONGEST_WAIT)
    return max(asked, 0.0) + backoff * random.uniform(0.5, 1.0)

"""Following a scene's results through outages."""

from collections.abc import AsyncGenerator, Generator

from trackmean_client.answers import Document
from trackmean_client.endpoint import Endpoint
from trackmean_client.streams import Stream

Result = Document


class _Cursor:
    def __init__(self, after: int | None) -> None:
        self._after = after

    def begin(self) -> str:
        return "stream" if self._after is None else f"stream?after={self._after}"

    def take(self, message: Result) -> Result:
        self._after = message["sequence"]
        return message


def subscribe(
    url: str, scene: str = "default", *, after: int | None = None, token: str | None = None
) -> Generator[Result, None, None]:
    """The latest result, or every window changed since sequence `after`, and then each new one."""
    return Stream(Endpoint(url, scene, token), _Cursor(after)).read()


def subscribe_async(
    url: str, scene: str = "default", *, after: int | None = None, token: str | None = None
) -> AsyncGenerator[Result, None]:
    """As `subscribe`."""
    return Stream(Endpoint(url, scene, token), _Cursor(after)).read_async()

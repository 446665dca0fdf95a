"""Which node each of a feed's sensors is."""

import json
import logging
from pathlib import Path

from trackmean_client.durable import write_durably
from trackmean_client.errors import ClientError

log = logging.getLogger("trackmean_client")


class NodeNames:
    """With `--node N`, the first sensor heard is N, and the others are N-SENSOR.

    Which came first is kept in `path`, so that a restart does not swap two sensors' nodes.
    """

    def __init__(self, node: str | None, path: Path | None = None) -> None:
        self._node, self._path = node, path
        self._first: dict[str, str] = {}
        if node and path and path.exists():
            try:
                self._first = dict(json.loads(path.read_bytes()))
            except (OSError, ValueError, TypeError) as error:
                raise ClientError(f"cannot read {path} ({error}); remove it") from None

    def of(self, sensor: str) -> str:
        if self._node is None:
            return sensor
        if self._node not in self._first:
            self._first[self._node] = sensor
            try:
                if self._path:
                    write_durably({self._path: json.dumps(self._first).encode()})
            except OSError as error:
                log.warning("cannot write %s: %s", self._path, error.strerror)
        return self._node if self._first[self._node] == sensor else f"{self._node[:64]}-{sensor}"

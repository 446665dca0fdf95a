"""How a server is run. Each option is a flag, and TRACKMEAN_ and its name in the environment."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from trackmean.errors import InputError, quoted
from trackmean.settings import Named, check_number, setting

_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[\w.~:@+=-]+)+", re.ASCII)
# Under one of these, nobody could tell whether the proxy has taken the prefix off a path.
_OWN_PATH = re.compile(
    r"/v1(/fuse|/scenes(/.*)?)?|/static(/.*\.(js|css))?|/(docs|healthz|readyz|metrics|openapi\.json)"
)


def is_prefix(text: str) -> bool:
    """Whether it is a plain path, which needs no escaping and cannot lead to another host."""
    return len(text) <= 256 and bool(_PREFIX.fullmatch(text))


@dataclass(frozen=True, kw_only=True)
class StoreOptions(Named):
    data: Path = setting(Path("trackmean-data"), "The folder for the embedded database.")
    database: str | None = setting(None, "A postgresql:// URL, for a cluster.")


@dataclass(frozen=True, kw_only=True)
class ProcessOptions(StoreOptions):
    log_format: Literal["text", "json"] | None = setting(
        None, "Default: text on a terminal, else JSON lines."
    )
    max_work: float = setting(
        1e9, "About how many pairs of states one fusion may compare.", 1, 1e18
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            if any(bounds := each.metadata["range"]) and getattr(self, each.name) is not None:
                check_number(each.name, getattr(self, each.name), *bounds)


@dataclass(frozen=True, kw_only=True)
class WorkerOptions(ProcessOptions):
    metrics_port: int | None = setting(None, "Serve metrics here, without a token.", 1, 65535)
    metrics_host: str = setting("127.0.0.1", "The address for the metrics.")


@dataclass(frozen=True, kw_only=True)
class ServerOptions(ProcessOptions):
    host: str = setting("127.0.0.1", "Any address but loopback requires tokens.")
    port: int = setting(8000, "0 takes a free one.", 0, 65535)
    tls_cert: Path | None = setting(None, "A PEM certificate chain.")
    tls_key: Path | None = setting(None, "Its private key.")
    root_path: str = setting("", "The prefix that a proxy serves this under, such as /tracking.")
    allow_origin: str = setting("", "Web origins that may call the service, between commas.")
    retention: float = setting(
        7 * 86400.0, "Seconds to keep data after arrival; 0 for ever.", 0, 1e10
    )
    overdue: float = setting(
        40.0, "Seconds that a due window may wait before /readyz fails.", 0.1, 1e10
    )
    max_rate: float = setting(2000.0, "Reports a second from one node.", 1e-3, 1e9)
    max_scenes: int = setting(1000, "Scenes.", 1, 1e9)
    max_nodes: int = setting(1000, "Nodes in a scene.", 1, 1e9)
    max_subscribers: int = setting(2000, "Open streams on this server.", 0, 1e9)
    max_window_states: int = setting(4_000_000, "States reported to one window.", 1, 1e12)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prefix and not is_prefix(self.prefix):
            mend = "give a path of letters, digits and .~:@+=_-, such as /tracking"
            raise InputError(f"is {quoted(self.root_path)}; {mend}", field="root_path")
        if _OWN_PATH.fullmatch(self.prefix):
            mend = "the service has paths of its own there, so choose another"
            raise InputError(f"is {quoted(self.root_path)}; {mend}", field="root_path")

    @property
    def prefix(self) -> str:
        """`root_path` with a slash before it and none after, or empty."""
        return f"/{self.root_path.strip('/')}".removesuffix("/")

    @property
    def origins(self) -> list[str]:
        return [name for given in self.allow_origin.split(",") if (name := given.strip(" /"))]

"""A service's processes, and everything that the fault benchmark does to them."""

import random
import signal
import socket
import sqlite3
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import psutil

from tests.support.forking import Forked
from tests.support.live import eventually
from tests.support.processes import ThrowAwayPostgres, answers, flags_of, free_port
from tests.support.relay import Relay
from trackmean.options import StoreOptions
from trackmean.store.sqlite import FILE_NAME

Fault = Callable[[], None]


class Fleet:
    """One embedded server, or two servers and two workers on PostgreSQL."""

    def __init__(self, store: str, folder: Path, stack: ExitStack, chance: random.Random) -> None:
        self.folder, self._chance, self._postgres = folder, chance, None
        place = StoreOptions(data=folder)
        if store == "postgres":
            self._postgres = stack.enter_context(ThrowAwayPostgres())
            self._relay = stack.enter_context(Relay(self._postgres.new_database()))
            place = StoreOptions(database=self._relay.url)
        self._ports = [free_port() for _ in range(2 if self._postgres else 1)]
        self.addresses = [f"http://127.0.0.1:{port}" for port in self._ports]
        self._commands = [("serve", "--port", port, *flags_of(place)) for port in self._ports]
        self._commands += [("worker", *flags_of(place))] * (2 if self._postgres else 0)
        self._processes = [self._start(i) for i in range(len(self._commands))]
        stack.callback(lambda: [process.kill() for process in self._processes])
        client = httpx.Client(base_url=self.addresses[0], trust_env=False, timeout=60)
        self.http = stack.enter_context(client)
        eventually(lambda: answers(self.http, "/readyz"), 300)

    def _start(self, which: int) -> Forked:
        return Forked(*self._commands[which], log=self.folder / "log")

    def kill(self, which: int | None = None, down_for: float = 0.0) -> None:
        which = self._chance.randrange(len(self._processes)) if which is None else which
        if (status := self._processes[which].poll()) is not None:
            raise SystemExit(f"{self._commands[which][0]} ended by itself, with status {status}")
        self._processes[which].kill()
        self._processes[which].wait()
        time.sleep(down_for)
        self._processes[which] = self._start(which)

    def other_faults(self) -> dict[str, tuple[Fault, int]]:
        """Each with how many come to 500 kills."""
        both = {
            "cut requests": (self._cut_requests, 25),
            "frozen processes": (self._freeze, 5),
            "kills of a side process": (self._kill_side_processes, 10),
        }
        if self._postgres is None:
            return both | {"pauses of the database": (self._lock_sqlite, 8)}
        return both | {
            "cuts of database connections": (self._cut_connections, 100),
            "pauses of the database": (self._pause_postgres, 8),
            "restarts of the database": (self._restart_postgres, 3),
            "outages of 35 s as the workers start": (self._start_workers_in_an_outage, 1),
        }

    def _pause(self) -> None:
        time.sleep(self._chance.uniform(1, 12))

    def _cut_requests(self) -> None:
        head = (
            b"POST /v1/scenes/light/reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
        )
        for port in self._ports * 5:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as link:
                link.sendall((head + b'\r\n{"node": "n0"')[: self._chance.randrange(5, 100)])

    def _freeze(self) -> None:
        process = self._chance.choice(self._processes)
        process.send_signal(signal.SIGSTOP)
        self._pause()
        process.send_signal(signal.SIGCONT)

    def _kill_side_processes(self) -> None:
        for process in self._processes:
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.NoSuchProcess):
                    child.kill()

    def _lock_sqlite(self) -> None:
        """As another program on the file would."""
        with closing(sqlite3.connect(self.folder / FILE_NAME, timeout=60)) as other:
            other.execute("BEGIN EXCLUSIVE")
            self._pause()

    def _cut_connections(self) -> None:
        self._relay.cut(lambda: self._chance.random() < 0.3)

    def _pause_postgres(self) -> None:
        with self._postgres.paused():
            self._pause()

    def _restart_postgres(self) -> None:
        self._postgres.server.stop()
        self._postgres.server.start()

    def _start_workers_in_an_outage(self) -> None:
        self._postgres.server.stop()
        self.kill(-1)
        self.kill(-2)
        time.sleep(35)
        self._postgres.server.start()

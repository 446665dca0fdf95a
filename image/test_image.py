"""The image that `make image` has built, run by buildah on this machine's loopback."""

import json
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.support.containers import (
    ADMIN_TOKEN,
    SERVICES,
    check_the_demo_is_served,
    environment_of,
    nodes_command,
)
from tests.support.live import eventually
from tests.support.processes import ThrowAwayPostgres, free_port

IMAGE, USER = "localhost/trackmean", 10001


def buildah(*arguments):
    return subprocess.check_output(["buildah", *arguments], text=True).strip()


class Container:
    """Its commands share its files, as compose's services share the volume."""

    def __init__(self, name, logs):
        self.name, self.logs, self.options = name, logs, []
        self.root = Path(buildah("mount", name))
        self.config = json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]

    def mount(self, source, target, mode="rw"):
        self.options.append(f"--volume={source}:{target}:{mode}")

    def _run(self, command, environment):
        variables = [f"--env={name}={value}" for name, value in environment.items()]
        options = ["--isolation=chroot", *self.options, *variables]
        return ["buildah", "run", *options, self.name, "--", *command]

    def call(self, command, environment):
        return subprocess.run(self._run(command, environment), capture_output=True, text=True)

    def is_healthy(self, environment):
        form, *command = self.config["Healthcheck"]["Test"]
        assert form == "CMD"
        return self.call(command, environment).returncode == 0

    @contextmanager
    def running(self, label, command, environment):
        """Ends with SIGTERM to the command itself, and as long a wait as Docker's."""
        with (
            (self.logs / label).open("w") as log,
            subprocess.Popen(self._run(command, environment), stdout=log, stderr=log) as outer,
        ):
            try:
                inner = eventually(lambda: _command_under(outer))
                assert inner.uids().real == USER
                yield outer
                inner.terminate()
                outer.wait(10)
            finally:
                _kill(outer)
                print(label, (self.logs / label).read_text()[-3000:], sep="\n")


def _command_under(outer):
    assert outer.poll() is None
    with suppress(psutil.NoSuchProcess):
        for each in psutil.Process(outer.pid).children(recursive=True):
            if each.name() in ("trackmean", "sh"):
                return each
    return None


def _kill(outer):
    if outer.poll() is None:
        for each in psutil.Process(outer.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                each.kill()


@pytest.fixture
def container(tmp_path):
    name = buildah("from", "--pull-never", IMAGE)
    try:
        yield Container(name, tmp_path)
    finally:
        buildah("rm", name)


def run_the_demo(container, database=None):
    """Returns what the server and the worker wrote."""
    port, entry = free_port(), container.config["Entrypoint"]
    address, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {ADMIN_TOKEN}"}
    here = {"TRACKMEAN_HOST": "127.0.0.1", "TRACKMEAN_PORT": port}
    here |= {"NUMBA_DEBUG_CACHE": 1, "PYTHONUNBUFFERED": 1}
    commands = {"server-1" if database else "trackmean": container.config["Cmd"]}
    if database:
        here["TRACKMEAN_DATABASE"] = database
        commands["worker"] = SERVICES["worker"]["command"]

    def start(service, command, **shell):
        return container.running(service, command, environment_of(service, **shell) | here)

    assert not container.is_healthy(here)
    with ExitStack() as stack:
        processes = [
            stack.enter_context(start(service, entry + command, TRACKMEAN_ADMIN_TOKEN=ADMIN_TOKEN))
            for service, command in commands.items()
        ]
        eventually(lambda: container.is_healthy(here) or processes[0].poll() is not None, 180)
        with (
            start("nodes", nodes_command(address)),
            httpx.Client(base_url=address, headers=headers, trust_env=False, timeout=30) as http,
        ):
            check_the_demo_is_served(http)
    assert [process.returncode for process in processes] == [0] * len(commands)
    return "".join((container.logs / service).read_text() for service in commands)


def check_nothing_was_compiled(written):
    assert "data loaded from" in written
    assert "data saved" not in written
    assert "compiling" not in written


def test_it_holds_neither_the_source_nor_this_machines_settings(container):
    assert container.config["User"] == str(USER)
    assert not (container.root / "src").exists()
    assert not list(container.root.glob("etc/xdg/pip/*"))
    assert not [each for each in container.config["Env"] if "PIP_" in each or "://" in each]


def test_embedded(container):
    check_nothing_was_compiled(run_the_demo(container))


def test_as_a_cluster(container):
    with ThrowAwayPostgres() as postgres:
        database = conninfo_to_dict(postgres.new_database())
        # The socket alone, because the image's user may not enter the folder that it is in.
        socket = ".s.PGSQL.5432"
        container.mount(Path(database["host"]) / socket, f"/mnt/{socket}")
        url = f"postgresql://{database['user']}@/{database['dbname']}?host=/mnt"
        check_nothing_was_compiled(run_the_demo(container, url))


def test_with_no_folder_to_write_but_the_data(container):
    for folder in "opt/kernels", "home/trackmean", "tmp", "var/tmp":
        container.mount(container.root / folder, f"/{folder}", "ro")
    assert "Read-only" in container.call(["touch", "/opt/kernels/new"], {}).stderr
    check_nothing_was_compiled(run_the_demo(container))


@pytest.mark.parametrize(("kind", "name"), [("nmea", "ais.nmea"), ("asterix", "radars.pcap")])
def test_it_holds_the_bridges_and_their_decoders(container, kind, name):
    script = "trackmean simulate --feeds /data --scans 20"
    script += f" && trackmean-client convert {kind} /data/{name} -o -"
    done = container.call(["sh", "-c", script], {})
    assert '"positions"' in done.stdout, done.stderr

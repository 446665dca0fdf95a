"""What can be checked of the container files in seconds. `make image` builds and runs the image."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

import httpx
import pytest

from tests.support.containers import (
    ADMIN_TOKEN,
    ROOT,
    SERVICES,
    check_the_demo_is_served,
    environment_of,
    nodes_command,
)
from tests.support.live import eventually
from tests.support.processes import answers, free_port
from trackmean.options import ServerOptions, WorkerOptions

TOOLS = Path(sys.executable).parent
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
SHELL = os.environ | {"PATH": f"{TOOLS}:{os.environ['PATH']}"}
# What Kubernetes gives a pod for the Services trackmean, trackmean-metrics and trackmean-database.
SERVICE_LINKS = {
    "TRACKMEAN_PORT": "tcp://10.0.0.1:8000",
    "TRACKMEAN_PORT_8000_TCP": "tcp://10.0.0.1:8000",
    "TRACKMEAN_SERVICE_HOST": "10.0.0.1",
    "TRACKMEAN_METRICS_PORT": "tcp://[fd00::1]:9000",
    "TRACKMEAN_DATABASE_PORT": "tcp://10.0.0.2:5432",
}


def instructions(name):
    return re.findall(rf"^{name} (.*)$", DOCKERFILE, re.MULTILINE)


def test_the_files_are_valid():
    subprocess.run([TOOLS / "hadolint", ROOT / "Dockerfile"], check=True)
    schema = ["--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    subprocess.run([TOOLS / "check-jsonschema", *schema], check=True)
    assert instructions("USER") == ["10001"]
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"] == "${POSTGRES_PASSWORD:-}"


def test_what_the_build_copies_is_there_and_not_ignored():
    copied = {n for line in instructions("COPY") if "--from" not in line for n in line.split()[:-1]}
    assert copied == set(re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    assert all((ROOT / name).exists() for name in copied)


@pytest.mark.parametrize("service", ["trackmean", "server-1", "server-2", "worker"])
def test_compose_passes_in_every_option_but_those_that_it_is_built_on(service):
    options = fields(WorkerOptions if service == "worker" else ServerOptions)
    names = {each.name for each in options} | (set() if service == "worker" else {"admin_token"})
    names -= {"data", "database", "host", "port", "tls_cert", "tls_key"}
    shell = {f"TRACKMEAN_{name.upper()}": "given" for name in names}
    passed = environment_of(service, **shell, POSTGRES_PASSWORD="secret")
    if service != "trackmean":
        assert passed.pop("TRACKMEAN_DATABASE").startswith("postgresql://")
        assert passed.pop("PGPASSWORD") == "secret"
    assert passed == shell, "docker-compose.yml must list each option"


@contextmanager
def running(command, environment, **options):
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_the_images_commands_run_among_kubernetes_variables(tmp_path, run):
    entry, serve = (json.loads(instructions(name)[0]) for name in ("ENTRYPOINT", "CMD"))
    check = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    pairs = (pair.split("=") for pair in shlex.split(" ".join(instructions("ENV"))))
    image = {name: value for name, value in pairs if name.startswith("TRACKMEAN_")}
    here = {"TRACKMEAN_HOST": "127.0.0.1", "TRACKMEAN_DATA": str(tmp_path)}
    environment = SHELL | image | here | SERVICE_LINKS | {"TRACKMEAN_RETENTION": ""}
    environment |= environment_of("trackmean", TRACKMEAN_ADMIN_TOKEN=ADMIN_TOKEN)
    port = free_port()
    address, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {ADMIN_TOKEN}"}
    with (
        (tmp_path / "log").open("w") as log,
        running([*entry, *serve, f"--port={port}"], environment, stderr=log) as server,
        httpx.Client(base_url=address, headers=headers, trust_env=False) as http,
    ):
        eventually(lambda: server.poll() is not None or answers(http, "/readyz"), 300)
        subprocess.run([*check, f"--port={port}"], env=environment, check=True)
        with running(nodes_command(address), environment):
            check_the_demo_is_served(http)
    assert server.returncode == 0
    assert len(run("token", "list", "--data", tmp_path)[1].splitlines()[1:]) == 1
    logged = [json.loads(line)["message"] for line in (tmp_path / "log").read_text().splitlines()]
    assert [message.partition(":")[0] for message in logged if "ignoring" in message] == [
        "ignoring TRACKMEAN_PORT",
        "ignoring TRACKMEAN_RETENTION",
    ]


@pytest.mark.parametrize(
    ("command", "variables", "told"),
    [
        ("worker", SERVICE_LINKS, ["ignoring TRACKMEAN_METRICS_PORT", "needs --database"]),
        # With no --port to win over the link. The host stops it before it takes port 8000.
        ("serve", SERVICE_LINKS | {"TRACKMEAN_HOST": "-"}, ["ignoring", "must be an IP address"]),
        ("serve", {"TRACKMEAN_PORT": "eighty"}, ["Invalid value", "--port"]),
    ],
)
def test_a_service_link_is_ignored_but_a_mistake_is_not(command, variables, told):
    options = {"env": SHELL | variables, "capture_output": True, "text": True, "timeout": 60}
    ended = subprocess.run(["trackmean", command], **options)
    assert ended.returncode
    assert all(each in ended.stderr for each in told), ended.stderr


def test_each_start_of_the_nodes_revokes_the_token_of_the_last(run, tmp_path):
    made = re.search(r"\$\(trackmean (.*?)\)", nodes_command("")[-1])[1].split()
    others = ["--role", "admin", "--label", "mine"], ["--role", "reader", "--label", "demo"]
    for arguments in *(["token", "create", *other] for other in others), made, made:
        assert run(*arguments)[0] == 0
    assert "needs --label" in run("token", "create", "--role", "admin", "--replace")[2]
    assert run(*made, "--scene", "not-for-an-admin")[0] == 1
    states = [line.split("\t")[5] for line in run("token", "list")[1].splitlines()[1:]]
    assert states == ["active", "active", "revoked", "active"]

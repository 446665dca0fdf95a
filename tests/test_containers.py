"""No container engine is needed: the files are checked, and their commands run as processes."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import yaml

from tests.support.live import LiveScene, eventually
from tests.support.processes import free_port

ROOT, TOOLS = Path(__file__).parents[1], Path(sys.executable).parent
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def instructions(name):
    return re.findall(rf"^{name} (.*)$", DOCKERFILE, re.MULTILINE)


def test_the_files_are_valid():
    subprocess.run([TOOLS / "hadolint", ROOT / "Dockerfile"], check=True)
    schema = ["--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    subprocess.run([TOOLS / "check-jsonschema", *schema], check=True)
    assert instructions("USER") == ["10001"]
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"] == "${POSTGRES_PASSWORD:-}"


@contextmanager
def running(command, environment):
    with subprocess.Popen(command, env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_the_images_commands_install_and_run(tmp_path, postgres):
    def here(text):
        return re.sub(r"(/opt/|/data\b)", rf"{tmp_path}\1", text)

    for line in instructions("COPY")[:2]:
        for name in line.split()[:-1]:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, tmp_path / name)
    port, environment = free_port(), dict(os.environ)
    environment["PATH"] = f"{TOOLS}:{environment['PATH']}"
    for pair in shlex.split(here(" ".join(instructions("ENV")))):
        name, value = pair.split("=")
        environment[name] = value.replace("$PATH", environment["PATH"])
    environment |= {"TRACKMEAN_HOST": "127.0.0.1", "TRACKMEAN_PORT": str(port)}
    build = {"cwd": tmp_path, "env": environment, "stderr": subprocess.PIPE, "text": True}
    built = subprocess.run(here(instructions("RUN")[0]), shell=True, **build)
    assert built.returncode == 0, built.stderr
    assert "compiling" in built.stderr
    shutil.rmtree(tmp_path / "service")
    assert list((tmp_path / "opt" / "kernels").rglob("*.nbi"))

    entry, serve = (json.loads(instructions(name)[0]) for name in ("ENTRYPOINT", "CMD"))
    check = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    address, token = f"http://127.0.0.1:{port}", "a-token-for-this-test-only"
    script = SERVICES["nodes"]["command"][0].replace("$$", "$")
    nodes = [*SERVICES["nodes"]["entrypoint"], script.replace("http://trackmean:8000", address)]
    environment["TRACKMEAN_ADMIN_TOKEN"] = token
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=address, headers=headers, trust_env=False) as http:
        for cluster in False, True:
            if cluster:
                environment["TRACKMEAN_DATABASE"] = postgres().new_database()
            helper = entry + SERVICES["worker"]["command"] if cluster else ["true"]
            with (
                running(entry + serve, environment) as server,
                running(helper, environment) as worker,
            ):
                eventually(lambda: not subprocess.run(check, env=environment).returncode, 300)
                with running(nodes, environment):
                    assert LiveScene(http, "demo").result(0, method="robust")["tracks"]
                assert "<canvas" in http.get("/").text
            assert (server.returncode, worker.returncode) == (0, 0)

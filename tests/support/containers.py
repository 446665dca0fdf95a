"""The compose file's services as commands, to be run in the image or as plain processes."""

import re
from pathlib import Path

import yaml

from tests.support.live import LiveScene

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
ADMIN_TOKEN = "a-token-for-this-test-only"


def environment_of(service, **shell):
    """What compose passes to `service` when it is started with the variables `shell`."""
    passed = {}
    for name, value in SERVICES[service]["environment"].items():
        if value is not None:
            passed[name] = re.sub(r"\$\{(\w+):-}", lambda used: shell.get(used[1], ""), value)
        elif name in shell:
            passed[name] = shell[name]
    return passed


def nodes_command(address):
    (script,) = SERVICES["nodes"]["command"]
    script = script.replace("$$", "$").replace("http://trackmean:8000", address)
    return [*SERVICES["nodes"]["entrypoint"], script]


def check_the_demo_is_served(http):
    assert LiveScene(http, "demo").result(0, method="robust")["tracks"]
    assert "<canvas" in http.get("/").text

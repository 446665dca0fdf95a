"""The tutorial's own commands, and those of its compose profile."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from socket import create_connection

from playwright.sync_api import expect
from takproto import parse_proto, xml2proto

from tests.support.bridging import udp_socket
from tests.support.containers import ROOT, SERVICES
from tests.support.dashboard import open_scene
from tests.support.live import LiveScene, client_of, eventually
from tests.support.processes import free_port

SHELL = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


@contextmanager
def shell(command, folder, **environment):
    options = {"cwd": folder, "stdin": subprocess.PIPE, "text": True, "start_new_session": True}
    environment = SHELL | {"XDG_STATE_HOME": str(folder)} | environment
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ship_seen_by_all(scene):
    objects = scene.http.get(f"{scene.path}/picture").json().get("objects", [])
    return next((each for each in objects if len(each["sources"]) == 3), None)


def test_the_tutorial_leads_to_a_chart_and_to_tak(tmp_path, page):
    text = (ROOT / "docs" / "tutorial.md").read_text()
    install, *steps, stop = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    assert "pip install -c constraints.txt . './clients[feeds]'" in install  # As `make` has done.
    port = free_port()
    with (
        udp_socket() as (tak, target),
        client_of(f"http://127.0.0.1:{port}") as http,
        shell(["bash", "-e"], tmp_path) as typing,
    ):
        script = "".join(steps).replace("8000", str(port)).replace("udp://127.0.0.1:4242", target)
        print(script, file=typing.stdin, flush=True)
        tak.settimeout(120)
        events = iter(lambda: parse_proto(xml2proto(tak.recv(2000))).cotEvent, None)
        ship = next(each for each in events if each.detail.contact.callsign == "AVERLO TRADER")
        assert (ship.type, round(ship.lat), round(ship.lon + 0.5)) == ("a-u-S", 47, -31)
        scene = LiveScene(http, "harbour")
        name = eventually(lambda: ship_seen_by_all(scene))["attributes"]["name"]
        assert scene.get("background/description")["background"]
        open_scene(page, scene)
        expect(page.get_by_text(name)).to_have_count(1)
        page.close()
        typing.communicate(stop, 60)
        assert typing.returncode == 0


def test_the_compose_profile_runs_as_plain_processes(tmp_path, serve, place):
    http, port = serve(), free_port()
    services = {name: own for name, own in SERVICES.items() if own.get("profiles") == ["feeds"]}
    recording = [
        word.replace("/data", str(tmp_path)) for word in services.pop("recordings")["command"]
    ]
    subprocess.run(["trackmean", *recording, "--scans", "60"], env=SHELL, check=True)
    given = {"TRACKMEAN_URL": str(http.base_url), "TRACKMEAN_DATA": str(place.data)}
    with ExitStack() as stack:
        for own in services.values():
            entry = [word.replace("$$", "$") for word in own["entrypoint"]]
            words = re.sub(r"\$\{\w+:-(.*?)}", r"\1", own["command"])
            words = words.replace("/data", str(tmp_path)).replace(
                "0.0.0.0:8087", f"127.0.0.1:{port}"
            )
            stack.enter_context(shell([*entry, *shlex.split(words)], tmp_path, **given))

        def connected():
            with suppress(ConnectionRefusedError):
                return create_connection(("127.0.0.1", port), 60)

        lines = stack.enter_context(stack.enter_context(eventually(connected, 60)).makefile("rb"))
        assert any(b"seen by ais, cat048-0-" in line for line in lines)

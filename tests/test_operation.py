"""Starting, stopping and surviving, as an operator sees it."""

import json
import re
import resource
import ssl
import subprocess
import sys
from contextlib import ExitStack

import httpx
import trustme

from tests.support.live import LiveScene, eventually, receive
from tests.support.processes import (
    ThrowAwayPostgres,
    answers,
    flags_of,
    free_port,
    server_process,
    start,
    worker_process,
)
from tests.support.reports import report
from trackmean.api import server
from trackmean.options import ServerOptions, StoreOptions


def test_beyond_loopback_an_admin_token_is_made_once(database, capsys):
    for host in "127.0.0.1", "0.0.0.0", "0.0.0.0":
        server.ensure_admin(database, ServerOptions(host=host), None)
    assert len(re.findall(r"tm_\w{8}_", capsys.readouterr().out)) == 1


def test_tokens_tls_logs_and_a_clean_stop(tmp_path, run):
    def token(*arguments):
        status, output, errors = run("token", *arguments, "--data", tmp_path)
        assert status == 0, errors
        return output.strip()

    authority, trust, port = trustme.CA(), ssl.create_default_context(), free_port()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    secret = token("create", "--role", "reader", "--label", "wall screen")
    flags = ("--data", tmp_path, "--port", port, "--tls-cert", tmp_path / "pem")
    with (
        start("serve", *flags, log=tmp_path / "log") as process,
        httpx.Client(base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False) as http,
    ):
        try:
            eventually(lambda: answers(http, "/readyz"), 300)
            http.headers["Authorization"] = f"Bearer {secret}"
            answer = http.get("/v1/scenes")
            tls = answer.extensions["network_stream"].get_extra_info("ssl_object")
            assert (answer.status_code, tls.session.has_ticket) == (200, False)
            token("revoke", token("list").splitlines()[1].split()[0])
            assert eventually(lambda: http.get("/v1/scenes").status_code == 401)
        finally:
            process.terminate()
        assert process.wait(30) == 0
    log = (tmp_path / "log").read_text()
    assert "retention: 7 days, 0:00:00 after arrival" in [
        json.loads(e)["message"] for e in log.splitlines()
    ]
    assert secret not in log + token("list")


def test_a_full_disk_gives_503_and_no_false_202(tmp_path):
    with server_process("--data", tmp_path, until="/readyz") as (process, http):
        scene, accepted = LiveScene(http, "default"), []
        _, most = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (600_000, most))
        for window in range(200):
            body = report("a", 100 * window, 100 * window + 99, 0, 500)
            if (answer := http.post(f"{scene.path}/reports", json=body)).status_code != 202:
                break
            accepted.append(window)
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "1")
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (most, most))
        assert not scene.send(body)["duplicate"]
        assert all(len(scene.result(number)["tracks"]) == 2 for number in (*accepted, window))


def test_two_servers_and_a_worker_outlive_their_database():
    with ThrowAwayPostgres() as postgres, ExitStack() as stack:
        place = StoreOptions(database=postgres.new_database())
        worker = stack.enter_context(worker_process(place))
        one, other = (
            LiveScene(stack.enter_context(server_process(*flags_of(place)))[1], "default")
            for _ in range(2)
        )
        with other.stream() as stream:
            one.send(report("a", 0, 99, 0))
            assert receive(stream)["window"] == 0
        postgres.server.stop()
        assert (
            one.http.post(f"{one.path}/reports", json=report("a", 100, 199, 0)).status_code == 503
        )
        assert [one.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
        postgres.server.start()
        with other.stream("?after=1") as stream:
            one.send(report("a", 100, 199, 0))
            assert receive(stream)["window"] == 1
        postgres.server.stop()
        worker.terminate()
        assert worker.wait(60) == 0


def test_schemathesis_finds_no_server_error(serve, tmp_path):
    http = serve()
    LiveScene(http, "default").send(report("a", 0, 99, 0))
    command = [
        sys.executable,
        "-m",
        "schemathesis.cli",
        "run",
        str(http.base_url.join("/openapi.json")),
    ]
    options = ["--checks", "not_a_server_error", "--max-examples", "15", "--seed", "0"]
    options += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
    run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-3000:]
    assert "Tested: " in run.stdout

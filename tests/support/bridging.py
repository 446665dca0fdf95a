"""`trackmean-client` as a real process, and sockets for it to talk to."""

import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

from tests.support.live import eventually


class Bridge:
    def __init__(self, process, path):
        self.process, self._path = process, path

    @property
    def log(self):
        return self._path.read_text()

    def logs(self, text):
        eventually(lambda: text in self.log or self.process.poll() is not None)
        assert text in self.log
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log
        return self.log


@contextmanager
def bridge(folder, *arguments, **environment):
    """Its log and its spool are in `folder`."""
    path = folder / f"bridge-{len([*folder.glob('bridge-*.log')])}.log"
    command = [sys.executable, "-m", "trackmean_client", *map(str, arguments)]
    environment = os.environ | {"XDG_STATE_HOME": str(folder)} | environment
    with path.open("w") as log, subprocess.Popen(command, stderr=log, env=environment) as process:
        try:
            yield Bridge(process, path)
        finally:
            process.kill()


@contextmanager
def udp_socket():
    """With its address."""
    with socket.socket(type=socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        end.settimeout(30)
        yield end, f"udp://127.0.0.1:{end.getsockname()[1]}"


def free_udp_port():
    with udp_socket() as (end, _):
        return end.getsockname()[1]


def send_datagrams(port, *datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, ("127.0.0.1", port))


@contextmanager
def serving_folder(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()

"""A real Mosquitto on a loopback port, and plain clients of it."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import suppress

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.live import eventually
from tests.support.processes import free_port


def program(name):
    found = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    if not found and not os.environ.get("CI"):
        pytest.skip(f"needs {name}")
    assert found, f"{name} is not installed"
    return found


class Mosquitto:
    """`settings` are lines of its configuration, which is read anew at each start."""

    def __init__(self, folder, **settings):
        self.folder, self.port, self._process = folder, free_port(), None
        self.settings = {"allow_anonymous": "true"} | settings

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def url(self, topic, login=""):
        return f"mqtt://{login}127.0.0.1:{self.port}/{topic}"

    def require_login(self, user, password):
        path = self.folder / "passwords"
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", path, user, password], check=True)
        self.settings |= {"allow_anonymous": "false", "password_file": path}

    def start(self):
        # As root it would otherwise become a user who cannot read the test's folder.
        own = {"user": getpass.getuser(), "persistence_location": f"{self.folder}/"}
        settings = own | {"listener": f"{self.port} 127.0.0.1"} | self.settings
        path = self.folder / "mosquitto.conf"
        path.write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        with (self.folder / "mosquitto.log").open("a") as log:
            self._process = subprocess.Popen([program("mosquitto"), "-c", path], stderr=log)
        eventually(self._is_listening)

    def stop(self):
        """In order, so that with `persistence` it saves its sessions."""
        if self._process is not None:
            self._process.terminate()
            self._process.wait(30)
            self._process = None

    def restart(self):
        self.stop()
        self.start()

    def _is_listening(self):
        assert self._process.poll() is None, (self.folder / "mosquitto.log").read_text()
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def publish(self, topic, payloads, **options):
        """Returns once the broker has them all."""
        with Peer(self.port) as peer:
            for payload in payloads:
                sent = peer.client.publish(topic, payload, **{"qos": 1} | options)
                if sent.mid % 20 == 0:  # paho is slow with a long queue.
                    peer.until(sent.is_published)
            peer.until(sent.is_published)


class Peer:
    """It has no thread, and so hears only while it waits."""

    def __init__(self, port, topic=None, client_id=""):
        """With a `client_id`, its session lasts."""
        self.heard, granted = [], []
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
        heard = self.heard
        self.client.on_message = lambda _, __, message: heard.append(message.payload)
        self.client.on_subscribe = lambda *_: granted.append(True)
        self.client.connect("127.0.0.1", port)
        self.until(self.client.is_connected)
        if topic:
            self.client.subscribe(topic, 1)
            self.until(lambda: granted)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()

    def until(self, look):
        idle = 0
        while not look():
            before = len(self.heard)
            assert self.client.loop(0.1) == 0
            idle = 0 if len(self.heard) > before else idle + 1
            assert idle < 300, "it never happened"

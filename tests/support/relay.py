"""A relay on loopback to the throw-away PostgreSQL, whose connections can be made to fail."""

import socket
import threading
from contextlib import suppress

from psycopg.conninfo import conninfo_to_dict


def _hang_up(*ends):
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)


class Relay:
    def __init__(self, url):
        known = conninfo_to_dict(url)
        self._target = f"{known['host']}/.s.PGSQL.{known.get('port', 5432)}"
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.url = f"postgresql://{known['user']}@127.0.0.1:{self.port}/{known['dbname']}"
        self.away = False
        """While set, new connections are closed at once."""
        self.cuts = lambda data: False
        """Asked about whatever a client sends. If so it arrives, but the answer never does."""
        self._pairs, self._deaf = set(), set()

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _hang_up(self._listener)
        self._listener.close()
        self.cut()

    def cut(self, which=lambda: True):
        for pair in list(self._pairs):
            if which():
                _hang_up(*pair)

    def deafen(self):
        """The connections that are open stay so, but nothing passes them any more."""
        self._deaf |= self._pairs

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._connect, args=[client], daemon=True).start()

    def _connect(self, client):
        with suppress(OSError), client, socket.socket(socket.AF_UNIX) as server:
            if not self.away:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                server.connect(self._target)
                self._pairs.add(pair := (client, server))
                back = threading.Thread(target=self._pass, args=[pair, server, client], daemon=True)
                back.start()
                self._pass(pair, client, server)
                back.join()
                self._pairs.remove(pair)

    def _pass(self, pair, source, target):
        with suppress(OSError):
            while data := source.recv(2**16):
                if source is pair[0] and self.cuts(data):
                    _hang_up(source)
                if pair not in self._deaf:
                    target.sendall(data)
        _hang_up(*[source] if pair in self._deaf else pair)

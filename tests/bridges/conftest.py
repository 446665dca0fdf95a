import sys
from functools import partial

import pytest

from tests.support.bridging import bridge
from trackmean_client.cli import main


@pytest.fixture
def start(tmp_path, http):
    """Starts `trackmean-client` as a process, for the server that the tests share."""
    return partial(bridge, tmp_path, TRACKMEAN_URL=str(http.base_url))


@pytest.fixture
def client(tmp_path, monkeypatch, caplog):
    """Runs `trackmean-client` to its end in an empty folder, and gives any error that it tells."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("TRACKMEAN_URL", raising=False)
    caplog.set_level("INFO", "trackmean_client")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["trackmean-client", *map(str, arguments)])
        try:
            return main()
        except SystemExit as stop:
            return stop.code

    return run

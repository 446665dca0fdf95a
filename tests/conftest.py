import itertools
import os
import shutil

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.bench import Bench
from tests.support.live import LiveScene
from trackmean.api.server import running_service
from trackmean.store.database import Database

_numbers = itertools.count()


@pytest.fixture(scope="session")
def http(tmp_path_factory):
    """A client of a real server."""
    with (
        running_service(tmp_path_factory.mktemp("service")) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=30) as client,
    ):
        yield client


@pytest.fixture
def new_scene(http):
    return lambda nodes=(), **settings: LiveScene(http, f"s{next(_numbers)}").put(nodes, **settings)


@pytest.fixture
def database(tmp_path):
    opened = Database(tmp_path / "data")
    yield opened
    opened.close()


@pytest.fixture
def new_bench(database):
    return lambda nodes=(), **settings: Bench(database, f"s{next(_numbers)}", nodes, settings)


@pytest.fixture
def page():
    """A page in headless Chromium. An error in its scripts fails the test."""
    found = [os.environ.get("CHROMIUM"), *map(shutil.which, ("chromium", "google-chrome"))]
    if not any(found) and not os.environ.get("CI"):
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=next(filter(None, found)))
        opened, errors = browser.new_page(viewport={"width": 1400, "height": 800}), []
        opened.on("pageerror", errors.append)
        expect.set_options(timeout=30_000)
        yield opened
        browser.close()
    assert not errors

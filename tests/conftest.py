import gc
import itertools
import os
import shutil
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.bench import Bench
from tests.support.live import LiveScene, client_of
from tests.support.processes import ThrowAwayPostgres, worker_process
from trackmean.api.server import running_service
from trackmean.cli.main import main
from trackmean.options import StoreOptions
from trackmean.simulation import simulate
from trackmean.store.opening import open_database

_numbers = itertools.count()
# It would keep visiting each of the databases that the tests leave behind.
_IDLE_POSTGRES = {"autovacuum": "off"}


@pytest.fixture
def store():
    """`tests/service` runs on both."""
    return "sqlite"


@pytest.fixture(scope="session")
def postgres():
    """Gives the PostgreSQL server, which starts when it is first needed."""
    with ExitStack() as stack:
        yield cache(lambda: stack.enter_context(ThrowAwayPostgres()).configure(**_IDLE_POSTGRES))


@pytest.fixture(scope="session")
def new_store(postgres, tmp_path_factory):
    def make(store):
        url = postgres().new_database() if store == "postgres" else None
        return StoreOptions(data=tmp_path_factory.mktemp("data"), database=url)

    return make


@pytest.fixture
def place(store, new_store):
    """An empty store."""
    return new_store(store)


@contextmanager
def _serving(place, worker, **options):
    with ExitStack() as stack:
        if place.database and worker:
            stack.enter_context(worker_process(place))
        address = stack.enter_context(running_service(**vars(place), **options))
        yield stack.enter_context(client_of(address))


@pytest.fixture(scope="session")
def servers(new_store):
    with ExitStack() as stack:
        yield cache(lambda store: stack.enter_context(_serving(new_store(store), worker=True)))


@pytest.fixture
def http(servers, store):
    """A client of a real server that many tests share."""
    return servers(store)


@pytest.fixture
def serve(place):
    """Starts a real server of the test's own on `place`, and gives a client of it."""
    with ExitStack() as stack:
        yield lambda worker=False, **options: stack.enter_context(
            _serving(place, worker, **options)
        )


@pytest.fixture
def new_scene(http):
    return lambda nodes=(), **settings: LiveScene(http, f"s{next(_numbers)}").put(nodes, **settings)


@pytest.fixture
def database(place):
    with closing(open_database(place, owner=False)) as opened:
        yield opened


@pytest.fixture(scope="session")
def databases(new_store):
    with ExitStack() as stack:
        yield cache(lambda store: stack.enter_context(closing(open_database(new_store(store)))))


@pytest.fixture
def new_bench(request, store, databases):
    """On a store that many tests share, unless the test asks for one of its own."""
    own = "place" in request.fixturenames
    database = request.getfixturevalue("database") if own else databases(store)
    return lambda nodes=(), **settings: Bench(database, f"s{next(_numbers)}", nodes, settings)


@pytest.fixture(scope="session")
def skewed():
    """The nodes of a small scene with offsets."""
    return simulate(0, kind="skewed", objects=6, scans=40).nodes


@pytest.fixture
def run(monkeypatch, capsysbinary, tmp_path):
    """Runs the command line in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["trackmean", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, error = capsysbinary.readouterr()
        return stop.value.code, out.decode(), error.decode()

    return run


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session, since Playwright keeps an event loop running meanwhile."""
    found = [os.environ.get("CHROMIUM"), *map(shutil.which, ("chromium", "google-chrome"))]
    if not any(found) and not os.environ.get("CI"):
        pytest.skip("needs Chromium on PATH, or its path in CHROMIUM")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=next(filter(None, found)))
        yield launched
        launched.close()


@pytest.fixture
def page(request, browser):
    """A page in headless Chromium, with any options given. An error in a script fails the test."""
    options = getattr(request, "param", {"viewport": {"width": 1400, "height": 800}})
    opened, errors = browser.new_page(**options), []
    opened.on("pageerror", errors.append)
    expect.set_options(timeout=30_000)
    yield opened
    opened.close()
    assert not errors


def pytest_configure():
    gc.set_threshold(50_000)  # As the server has it.
    # Files go to memory if there is room: the tests sync the disk tens of thousands of times.
    with suppress(OSError):
        if "TMPDIR" not in os.environ and shutil.disk_usage("/dev/shm").free > 6 * 2**30:
            os.environ["TMPDIR"] = tempfile.tempdir = "/dev/shm"


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that the others run beside it."""
    items.sort(key=lambda item: "schemathesis" not in item.name)

import itertools

import httpx
import pytest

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

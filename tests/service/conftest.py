import pytest


@pytest.fixture(params=["sqlite", "postgres"])
def store(request):
    return request.param

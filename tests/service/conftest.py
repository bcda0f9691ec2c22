from contextlib import closing

import pytest

from .running import Hold, Server
from .stores import STORES, PostgresStore


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def http(server):
    return server.http


@pytest.fixture
def solved(http):
    def post(problem, route="solve"):
        reply = http.post(f"/v1/{route}", json=problem)
        assert reply.status_code == 200, reply.text
        return reply.json()

    return post


@pytest.fixture(params=STORES)
def store(request, tmp_path):
    with closing(STORES[request.param](tmp_path)) as empty:
        yield empty


@pytest.fixture
def postgres(tmp_path):
    with closing(PostgresStore(tmp_path)) as empty:
        yield empty


@pytest.fixture
def hold(tmp_path):
    return Hold(tmp_path)

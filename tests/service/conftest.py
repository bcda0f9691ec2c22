import json
import shutil
import subprocess
from contextlib import closing

import pytest

from pgpc_service import jsonio
from tests.public_data import ROOT

from .running import Hold, Server
from .stores import STORES, PostgresStore, absent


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


@pytest.fixture
def on_page(tmp_path):
    """Calls a function of the page's `answer.js`, once with each list of arguments."""
    if not shutil.which("node"):
        absent("no node on PATH")
    shutil.copytree(ROOT / "app/web/page", tmp_path, dirs_exist_ok=True)
    (tmp_path / "package.json").write_text('{"type": "module"}')

    def call(name, *calls):
        script = (
            f'import {{ {name} }} from "./answer.js";'
            f"console.log(JSON.stringify({jsonio.encode(calls).decode()}.map(a => {name}(...a))));"
        )
        (tmp_path / "call.js").write_text(script, encoding="utf-8")
        return json.loads(subprocess.check_output(["node", tmp_path / "call.js"]))

    return call

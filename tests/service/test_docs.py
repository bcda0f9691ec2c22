"""The commands and code in the docs, run as they stand."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pgpc_service.settings import Settings
from tests.public_data import ROOT, blocks

pytestmark = pytest.mark.slow


@pytest.fixture
def shell(server, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("no curl on PATH")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(script):
        script = script.replace("localhost:8000", server.url).replace("curl ", "curl --fail ")
        return subprocess.run(
            ["sh", "-ec", script],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            check=False,
        )

    return run


def test_the_readme_shows_the_real_output(shell):
    printed = shell(blocks("README.md", "sh")[1]).stdout
    assert json.loads(printed) == json.loads(blocks("README.md", "json")[0])


@pytest.mark.parametrize(
    "page", ["api", "jobs", "files", "limits", "users", "command-line", "planning"]
)
def test_shell_commands_succeed(shell, page):
    run = shell("".join(blocks(f"docs/{page}.md", "sh")))
    assert run.returncode == 0, run.stderr
    assert run.stdout


def test_python_examples_run(server, capsys):
    code = "".join(blocks("docs/python.md", "python") + blocks("docs/users.md", "python")).replace(
        "http://127.0.0.1:8000", server.url
    )
    exec(code, {})
    assert "monte_carlo" in capsys.readouterr().out


@pytest.mark.parametrize("page", ["radio", "planning"])
def test_a_page_that_checks_its_own_claims_runs_alone(page):
    code = "".join(blocks(f"docs/{page}.md", "python"))
    assert "assert" in code
    exec(code, {})


def test_every_setting_is_documented():
    documented = set(re.findall(r"`PGPC_(\w+)`", (ROOT / "docs/operation.md").read_text()))
    assert documented == {name.upper() for name in Settings.model_fields}

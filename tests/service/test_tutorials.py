"""The README and the tutorials, followed as a reader would, on a terminal.

`.ci/try-wheel` names its installed wheel in TEST_VENV, and that wheel's server in TEST_SERVER_URL.
"""

import json
import os
import pty
import re
import subprocess
import sys
from contextlib import suppress
from itertools import pairwise

import pytest

from tests.public_data import ROOT, blocks

pytestmark = [pytest.mark.slow, pytest.mark.tutorial]

TUTORIALS = sorted(f"docs/{page.name}" for page in ROOT.glob("docs/tutorial-*.md"))


@pytest.fixture
def clone(tmp_path):
    """What the pages use of a clone. It has no source, so only the installed packages can run."""
    for name in ("examples", "Makefile", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / ".venv").symlink_to(os.environ.get("TEST_VENV", sys.prefix))
    return tmp_path


def on_terminal(folder, *command):
    """What the command prints, without its colours."""
    ours, theirs = pty.openpty()
    printed, environment = b"", os.environ | {"COLUMNS": "200"}
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=theirs) as process:
        os.close(theirs)
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while more := os.read(ours, 65536):
                printed += more
    os.close(ours)
    assert process.returncode == 0, printed.decode()
    return re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", printed.decode())


def shown_after(page, language):
    """The lines of each `text` block that follows a block in this language."""
    found = re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    return [
        line
        for (before, _), (kind, text) in pairwise(found)
        if (before, kind) == (language, "text")
        for line in text.splitlines()
    ]


def assert_prints(printed, shown):
    """The shown lines come in order. Spacing is free, and `...` stands for anything."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in shown:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        if pattern != ".*":
            assert any(re.fullmatch(pattern, each) for each in lines), f"{line}\n\n{printed}"


def assert_draws(page, folder):
    pictures = re.findall(r"pictures/([\w-]+\.png)", (ROOT / page).read_text(encoding="utf-8"))
    assert pictures
    for name in pictures:
        assert (folder / name).read_bytes().startswith(b"\x89PNG")


def test_the_readme(clone, request):
    url = os.environ.get("TEST_SERVER_URL") or request.getfixturevalue("server").url
    make, curl, *others = blocks("README.md", "sh")

    # These two start a server and run the tests, and both are already going.
    planned = on_terminal(clone, "sh", "-ec", re.sub("(?m)^make ", "make --dry-run ", make))
    assert "pgpc serve" in planned
    assert "pytest" in planned

    reply = on_terminal(clone, "sh", "-ec", curl.replace("localhost:8000", url))
    assert [json.loads(reply)] == [json.loads(shown) for shown in blocks("README.md", "json")]

    on_terminal(clone, "sh", "-ec", "".join(others))
    assert_draws("README.md", clone)


@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorial_prints_and_draws_what_it_shows(page, clone):
    for language, command in (("sh", ["sh", "-ec"]), ("python", [".venv/bin/python", "-c"])):
        printed = on_terminal(clone, *command, "".join(blocks(page, language)))
        assert_prints(printed, shown_after(page, language))
    assert len(blocks(page, "text")) > 1
    assert_draws(page, clone)

    examples = [json.loads(path.read_text()) for path in ROOT.glob("examples/*.json")]
    for shown in blocks(page, "json"):
        assert json.loads(shown) in examples

"""The reference pages: their commands and code run as they stand, and their links resolve."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.public_data import ROOT, blocks

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
# `test_tutorials.py` follows the others.
REFERENCE = [page for page in PAGES[1:] if "tutorial" not in page]


def prose(page):
    return re.sub(r"```.*?```", "", (ROOT / page).read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def links(page):
    """Each link within the project, as its file and its anchor."""
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        path, _, anchor = target.partition("#")
        yield (ROOT / page).parent.joinpath(path or Path(page).name).resolve(), anchor


@pytest.mark.parametrize("page", PAGES)
def test_every_link_and_anchor_resolves(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchors(path).count(anchor) != 1)
    ]
    assert not broken


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    def files(*patterns):
        return {path.resolve() for pattern in patterns for path in ROOT.glob(pattern)}

    assert files("docs/*.md") <= {path for path, _ in links("README.md")}
    assert files("docs/**/*.png") <= {path for page in PAGES for path, _ in links(page)}


def test_the_pages_that_the_source_names_exist():
    patterns = "app/**/*.py", "app/web/page/*.*", "pgpc_core/**/*.py", "examples/*.py", "*.yaml"
    sources = [path.read_text(encoding="utf-8") for each in patterns for path in ROOT.glob(each)]
    named = set(re.findall(r"docs/[\w-]+\.md", "".join(sources)))
    assert named
    assert named <= set(PAGES)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in REFERENCE if blocks(page, "sh")])
def test_shell_commands_succeed(page, server, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("no curl on PATH")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = "".join(blocks(page, "sh")).replace("localhost:8000", server.url)
    run = subprocess.run(
        ["sh", "-ec", script.replace("curl ", "curl --fail ")],
        cwd=tmp_path,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"},
        capture_output=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in REFERENCE if blocks(page, "python")])
def test_python_blocks_run_in_order(page, server, capsys):
    code = "".join(blocks(page, "python")).replace("http://127.0.0.1:8000", server.url)
    exec(code, {})
    assert "assert" in code or capsys.readouterr().out

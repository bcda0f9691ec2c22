import json
import os
import pty
import subprocess
import sys

import pytest

from pgpc_service import jsonio
from pgpc_service.cli.solve import answer_to
from pgpc_service.cli.table import show
from tests.public_data import ROOT

from .running import pgpc

pytestmark = pytest.mark.slow


def test_solve_prints_what_the_service_answers(solved):
    path = ROOT / "examples/site-64.json"
    assert json.loads(pgpc("solve", path).stdout) == solved(json.loads(path.read_text()))


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.name)
def test_every_example_is_solved(path):
    answer = jsonio.encode(answer_to(jsonio.decode(path.read_bytes()))[0])
    assert b"optimal" in answer
    assert b"inaccurate" not in answer


def test_a_bad_problem_is_explained_on_standard_error():
    result = pgpc("solve", "-", stdin='{"channel": {"type": "orthogonal", "gains": [-1]}}')
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("pgpc: /channel/gains/0: A power gain cannot be negative")


def test_a_missing_file_is_named():
    assert "Cannot read nowhere.json" in pgpc("solve", "nowhere.json").stderr


def test_a_bad_setting_is_named():
    result = pgpc("serve", max_body_bytes="lots")
    assert result.returncode == 2
    assert "PGPC_MAX_BODY_BYTES" in result.stderr


def test_a_port_in_use_is_named(http, tmp_path):
    assert "Choose another" in pgpc("serve", "--port", http.base_url.port, data_dir=tmp_path).stderr


def test_a_bad_database_url_is_refused_without_showing_its_password():
    result = pgpc("worker", database_url="mysql://me:hunter2@host/db")
    assert "PGPC_DATABASE_URL" in result.stderr
    assert "hunter2" not in result.stderr


def test_a_damaged_job_store_stops_the_start_and_is_left_alone(tmp_path):
    (tmp_path / "jobs.sqlite").write_text("precious" * 100)
    assert "Cannot open the job store" in pgpc("worker", data_dir=tmp_path).stderr
    assert (tmp_path / "jobs.sqlite").read_text() == "precious" * 100


def test_a_terminal_gets_a_table():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pgpc_service", "solve", ROOT / "examples/paper-fixed.json"]
    with os.fdopen(screen, "rb", buffering=0) as reader, os.fdopen(terminal) as writer:
        subprocess.run(command, stdout=writer, check=True, timeout=300)
        assert b"Capacity 11.3363 bit/s/Hz" in reader.read(4096)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.name)
def test_every_example_has_a_table(path, capsys):
    show(*answer_to(json.loads(path.read_text().replace('"near"', '"[/bold]"'))))
    assert "bit/s/Hz" in capsys.readouterr().out


def test_a_table_has_dbm_and_the_users(capsys):
    show(*answer_to(json.loads((ROOT / "examples/distributed-users.json").read_text())))
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("dBm", "user F", "Regularised zero-forcing"))


def test_monte_carlo_here_equals_the_job(server):
    request = json.loads((ROOT / "examples/monte-carlo.json").read_text())
    assert json.loads(jsonio.encode(answer_to(request)[0])) == server.result(request)


def test_an_output_never_overwrites_the_input(tmp_path):
    path = tmp_path / "gains.csv"
    path.write_text("1,2")
    result = pgpc("solve", path, "--type", "orthogonal", "--total-power", 1, "-o", path)
    assert (result.returncode, path.read_text()) == (2, "1,2")


def test_a_list_of_negative_decibels_is_a_value(tmp_path):
    (tmp_path / "g.csv").write_text("gain_dB\n-90\n-100")
    flags = "--type orthogonal --gain-unit dB --power-unit dBm --antenna-budgets -1e1"
    run = pgpc("solve", tmp_path / "g.csv", *flags.split(), "--noise-power", "-100,-110")
    assert json.loads(run.stdout)["capacity"]["bits"] == pytest.approx(2)

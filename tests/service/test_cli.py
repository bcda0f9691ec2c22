import json
import os
import pty
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from pgpc_service import jsonio
from pgpc_service.cli.main import main
from pgpc_service.cli.solve import answer_to
from pgpc_service.cli.table import show
from pgpc_service.solving.examples import EVALUATIONS, PROBLEMS
from tests.public_data import ROOT

from .channel_files import cell, mat, planned
from .running import pgpc

pytestmark = pytest.mark.slow

SITE = PROBLEMS["Two amplifiers in dBm"]
LEAST = PROBLEMS["An objective: the least power for 4 bit/s/Hz"]
USERS = PROBLEMS["Two users, served fairly"]
FADING = PROBLEMS["Fading channel (the paper's second example)"]
# The one left out is for a channel file, and its tutorial runs it.
EXAMPLES = sorted(set(ROOT.glob("examples/*.json")) - {ROOT / "examples/planning.json"})


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`pgpc solve` in this process, on a request or a table. It gives the status and the output."""

    def solve(content, flags="", is_terminal=False):
        path = tmp_path / "input"
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            path.write_text(content if isinstance(content, str) else json.dumps(content))
        monkeypatch.setattr(sys, "argv", ["pgpc", "solve", str(path), *shlex.split(flags)])
        monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
        try:
            main()
        except SystemExit as stop:
            return stop.code, *capsys.readouterr()
        return 0, *capsys.readouterr()

    return solve


@pytest.fixture
def table(run):
    """What a terminal shows, on one line and without styles."""

    def shown(content, flags=""):
        status, printed, errors = run(content, flags, is_terminal=True)
        assert status == 0, errors
        return " ".join(re.sub(r"\x1b\[[\d;]*m", "", printed).split())

    return shown


def test_solve_prints_what_the_service_answers(solved):
    path = ROOT / "examples/site-64.json"
    assert json.loads(pgpc("solve", path).stdout) == solved(json.loads(path.read_text()))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_is_solved(path):
    answer = jsonio.encode(answer_to(jsonio.decode(path.read_bytes()))[0])
    assert b"optimal" in answer or b"local_optimum" in answer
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


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_has_a_table(path, capsys):
    show(*answer_to(json.loads(path.read_text().replace('"near"', '"[/bold]"'))))
    assert "bit/s/Hz" in capsys.readouterr().out


def test_a_table_has_dbm_and_the_users(capsys):
    show(*answer_to(json.loads((ROOT / "examples/distributed-users.json").read_text())))
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("dBm", "user F", "(regularised zero-forcing)"))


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


@pytest.mark.parametrize(
    ("problem", "flags", "change"),
    [
        (SITE, "--total-power 33 --id 7", {"total_power": 33, "id": 7}),
        (SITE, "--group none --include none", {"groups": None, "include": None}),
        (SITE, "--group 0-1:20:a", {"groups": [{"antennas": [0, 1], "budget": 20, "name": "a"}]}),
        (SITE, "--link-snr-gap-db 3", {"link": {"snr_gap_db": 3}}),
        (
            SITE,
            "--gains -110,-1.2e2 --group none",
            {"channel": {"type": "orthogonal", "gains": [-110, -120]}, "groups": None},
        ),
        (LEAST, "--objective-bits 3", {"objective": {"type": "least_power", "bits": 3}}),
        (LEAST, "--objective none", {"objective": None}),
        (
            LEAST,
            "--objective-static-power 2 --objective energy_efficiency",
            {"objective": {"type": "energy_efficiency", "static_power": 2}},
        ),
        (
            LEAST,
            "--type downlink --users '[{\"size\": 2}]'",
            {"channel": LEAST["channel"] | {"type": "downlink", "users": [{"size": 2}]}},
        ),
        (
            FADING,
            "--distribution nakagami --distribution-m 2",
            {"channel": FADING["channel"] | {"distribution": {"name": "nakagami", "m": 2}}},
        ),
    ],
)
def test_flags_override_a_json_problem(run, solved, problem, flags, change):
    assert json.loads(run(problem, flags)[1]) == solved(problem | change)


def test_flags_reach_each_problem_of_a_batch_and_that_of_a_job(run):
    results = json.loads(run({"problems": [SITE, SITE, 1]}, "--total-power 30")[1])["results"]
    job = json.loads(run({"kind": "solve", "problem": SITE}, "--total-power 30")[1])
    assert [sum(each["powers"]) for each in (*results[:2], job)] == pytest.approx([1, 1, 1])
    assert results[2]["status"] == "invalid"


@pytest.mark.parametrize(
    ("request_", "flags", "fix"),
    [
        (SITE, "--total-power '20 W'", "--power-unit gives"),
        (SITE, "--total-power 1,5", "decimal point"),
        (SITE, "--limits '[{'", "not valid JSON"),
        (SITE, "--users 3", "in square brackets"),
        (SITE, "--columns 3-1", "such as 0-3,7"),
        (SITE, "--group 0-x:1", "such as 0-3,7:2.5"),
        (SITE, "--index-columns m", "m=tx"),
        (SITE, "--variable H", "/channel/variable: Unknown field"),
        (SITE, "--power-unit W", "converts nothing"),
        (SITE | {"link": 3}, "--link-efficiency 1", "/link: Give a JSON object"),
        ({"problem": SITE, "total_powers": [1]}, "--total-power 1", "total_powers"),
    ],
)
def test_a_bad_flag_is_explained(run, request_, flags, fix):
    status, printed, errors = run(request_, flags)
    assert (status, printed) == (2, "")
    assert fix in errors


def test_the_seed_of_a_monte_carlo_job_is_the_jobs(run):
    job = {"kind": "monte_carlo", "problem": FADING, "samples": 100, "seed": 1}
    assert json.loads(run(job, "--seed 7")[1])["seed"] == 7


def test_the_first_flags_can_still_be_shortened(run):
    printed = run("a,b\n1,5\n", "--ty orthogonal --v a --to=3 --ant 9")[1]
    assert json.loads(printed)["capacity"]["bits"] == pytest.approx(2)


def test_the_help_has_examples_that_work(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inputs = {"problem.json": SITE, "channel.csv": "1,-2,3\n0,1,1", "losses.csv": "1,95\n2,104"}
    examples = re.findall(
        r"^  pgpc solve (\S+)(.*)", run("", "--help")[1].replace("\\\n", ""), re.M
    )
    assert len(examples) == 4
    for name, flags in examples:
        assert json.loads(run(inputs[name], flags)[1])["status"] == "optimal"


def test_a_table_has_the_id_and_the_antenna_budgets_in_the_callers_unit(table):
    shown = table(SITE, "--id '[red]roof' --antenna-budgets 33")
    assert shown.startswith("id: [red]roof The highest rate on the orthogonal channel (6 tx")
    assert "33 dBm for each antenna" in shown
    assert "Used (dBm) Limit (dBm) Binds Slope (bit/s/Hz per dB)" in shown
    assert "antenna 4 33 33 yes" in shown
    assert "0 first optimal" in table({"problems": [SITE | {"id": "first"}]})


def test_a_table_has_the_objectives_name_and_the_weights(table):
    assert "Least power 2.45821" in table(LEAST)
    assert re.search("Weighted sum rate .* laptop 2 ", table(USERS, "--objective max_rate"))


def test_a_slope_per_decibel_is_what_a_small_step_gains(run, table):
    slope = float(re.search(r"total 40 40 yes (\S+)", table(SITE))[1])
    low, high = (json.loads(run(SITE, f"--total-power {p}")[1])["capacity"] for p in (39.99, 40.01))
    assert slope == pytest.approx((high["bits"] - low["bits"]) / 0.02, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "flags", "reading"),
    [
        (
            "site,PL\n1,95\n2,104",
            "--type orthogonal --values loss_db --columns PL",
            "Read column PL as losses in dB: 2 tx.",
        ),
        (
            "1,-2,3,4\n5,6,7,9",
            "--type matrix --columns 0-1 --imag-columns 2,3",
            "Read columns 0, 1, with imaginary parts from columns 2, 3, as amplitudes: "
            "2 rx \u00d7 2 tx.",
        ),
        (
            "m,k,h\n0,0,1\n1,0,-2\n2,0,3\n0,1,1\n1,1,1\n2,1,0",
            "--type downlink --index-columns m=tx,k=user",
            "Read column h as amplitudes: 3 tx \u00d7 2 user.",
        ),
    ],
)
def test_how_a_file_was_read_comes_above_the_answer(table, content, flags, reading):
    shown = table(content, f"{flags} --total-power 10")
    assert shown.index(reading) < shown.index("bit/s/Hz")


def test_unequal_users_are_worded_with_their_own_sizes(table, on_page):
    channel = {"type": "downlink", "variable": "H{:}", "axes": ["user", "rx", "tx"]}
    content = mat(H=cell(np.eye(3)[:2] * 1j, np.eye(3)[2:]))
    shown = table(content, "--type downlink --variable H{:} --axes user,rx,tx --total-power 10")
    problem = {"channel": channel, "total_power": 10}
    (described,) = on_page("describe", (planned(content, **channel).run(), problem))
    for sentence in (described["question"], described["reading"]):
        assert "2 user \u00d7 (2, 1) rx \u00d7 3 tx" in sentence
        assert sentence in shown


def test_warnings_come_above_the_answer(table):
    shown = table("95\n104", "--type orthogonal --gain-unit dB --total-power 1e6")
    assert shown.index("Warning: ") < shown.index("Capacity")


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_the_page_and_the_table_word_a_question_and_its_answer_alike(table, on_page, problem):
    (described,) = on_page("describe", (answer_to(problem)[0], problem))
    shown = table(problem)
    assert shown.startswith(described["question"])
    assert re.match(r"\D+[\d.]+", described["headline"])[0] in shown


def test_flags_choose_users_on_an_estimate_and_the_table_has_the_schedule(table):
    flags = (
        "--type downlink --total-power 9 --max-users 2 --subband-size 1 --time-limit-s 60 "
        "--estimation-error-variance 0.1,0.1,0.2 --include naive"
    )
    printed = table("3,0\n0.1,0.1\n0,2\n", flags)
    for text in ("Trusting the estimate", "Baseline Naive", "0 user 0, user 2", "time limit 60 s"):
        assert text in printed


def test_the_question_lists_a_ragged_table_of_budgets(table):
    mask = {"type": "eirp", "positions": [[0, 0, 0]], "directions": [[0, 0], [9, 0]]}
    limits = [mask | {"per_subcarrier": True, "budget": [1, [2, 3]]}]
    problem = {
        "channel": {"type": "matrix", "real": [[[1]], [[2]]]},
        "limits": limits,
        "total_power": 9,
    }
    assert "; 1, 2, 3 for limit 0" in table(problem)


def test_an_evaluation_has_a_summary_and_no_picture(run, table, tmp_path):
    body = EVALUATIONS["Equal powers, beside the optimum"]
    printed = table(body)
    assert "earns 2.12928 bit/s/Hz It exceeds a budget by 0.5 of it" in printed
    assert "Solved for max_rate: 2 bit/s/Hz (optimal)" in printed
    assert "laptop" in table(EVALUATIONS["A precoder for two users"])
    status, _, errors = run(body, f"-o {tmp_path / 'answer.png'}")
    assert (status, "Save it as .json" in errors) == (2, True)

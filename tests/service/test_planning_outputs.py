"""From a table of path losses to pictures and tables, as a planner asks for them."""

import csv
import io
import json
import sys
from xml.etree import ElementTree as ET

import numpy as np
import pytest

from pgpc_service import jsonio
from pgpc_service.cli.main import main
from pgpc_service.cli.question import reading_of
from pgpc_service.cli.solve import answer_to
from pgpc_service.cli.table import show
from pgpc_service.files.plan import FilePlan
from pgpc_service.formats.render import render
from pgpc_service.solving.examples import PROBLEMS
from tests.public_data import ROOT

LOSSES = (ROOT / "examples/losses.csv").read_text()
PLACES = [line.split(",")[0] for line in LOSSES.splitlines()[1:]]
SITES = ["North", "Mall", "Depot", "Station"]
PLANNED = PROBLEMS["Planning from path losses"]
RADIO = {
    "units": {"power": "dBm"},
    "site_budgets": 30,
    "bandwidth_hz": 20e6,
    "noise_figure_db": 7,
}
QUESTIONS = {
    "path_loss": ({}, {"objective": {"type": "max_min"}, "coverage_bits_per_second": 20e6}),
    "rayleigh": ({"rx_antennas": 2}, {"coverage_bits_per_second": 250e6}),
}


def planned(model, table=LOSSES, **changes):
    own, rest = QUESTIONS[model]
    channel = {"type": model, "values": "loss_db", "antennas_per_site": 8, **own}
    plan = FilePlan.parse(table.encode(), {"channel": channel, **RADIO, **rest, **changes})
    return plan.run(), plan.settings


def texts(answer, settings):
    picture = ET.fromstring(render(answer, "svg", settings))
    return [each.text for each in picture.iter("{http://www.w3.org/2000/svg}text")]


def rows(answer, settings, format="csv"):
    return list(csv.DictReader(io.StringIO(render(answer, format, settings).decode())))


@pytest.mark.parametrize("model", QUESTIONS)
def test_the_picture_has_the_summary_the_map_and_the_sites(model):
    answer, settings = planned(model)
    shown = texts(answer, settings)
    assert {*PLACES, *SITES, "x", "y"} <= set(shown)
    for summary in [each["summary"] for each in (answer, answer.get("baseline")) if each]:
        low, covered = summary["p5"]["bits_per_second"] / 1e6, int(1000 * summary["covered"]) / 10
        assert f"5th percentile {low:.4g} Mbit/s, {covered:g}% covered" in shown
    assert ("Not covered" in shown) == (answer["summary"]["covered"] < 1)


@pytest.mark.parametrize("model", QUESTIONS)
@pytest.mark.parametrize("format", ["csv", "svg", "npz", "mat"])
def test_a_result_stored_as_json_is_written_alike(model, format):
    answer, settings = planned(model, LOSSES.replace("lobby,230,", "lobby,,"))
    stored = render(json.loads(jsonio.encode(answer)), format, settings)
    # An archive has the time in it.
    times = format in ("npz", "mat")
    first = render(answer, format, settings)
    assert len(stored) == len(first) if times else stored == first


def test_the_table_has_a_row_for_each_user():
    answer, settings = planned("path_loss")
    table = rows(answer, settings)
    assert [row["name"] for row in table] == PLACES
    powers = [[float(row[f"power_from_{site}"]) for site in SITES] for row in table]
    np.testing.assert_array_equal(powers, answer["user_powers"])
    assert (float(table[2]["x"]), float(table[2]["y"])) == (60, 330)
    assert float(table[3]["baseline_bits"]) == answer["baseline"]["users"][3]["bits"]
    assert float(table[0]["summary_p5_bits"]) == answer["summary"]["p5"]["bits"]
    assert float(table[0]["baseline_summary_covered"]) == answer["baseline"]["summary"]["covered"]


def test_the_table_has_a_row_for_each_place():
    answer, settings = planned("rayleigh")
    table = rows(answer, settings)
    assert [row["id"] for row in table] == PLACES
    assert list(table[0])[:4] == ["index", "id", "x", "y"]
    assert (float(table[2]["x"]), table[2]["groups_name_1"]) == (60, "Mall")
    speeds = np.array([float(row["capacity_bits_per_second"]) for row in table])
    assert 0 < float(table[0]["summary_covered"]) == np.mean(speeds >= 250e6) < 1


@pytest.mark.parametrize(("model", "column"), [("path_loss", "name"), ("rayleigh", "id")])
def test_names_stay_text(model, column):
    table = LOSSES.replace("lobby", "=A1+$x^$").replace("Mall", '"<b>a, b"')
    answer, settings = planned(model, table)
    first = rows(answer, settings)[0]
    assert first[column] == "'=A1+$x^$"
    assert "power_from_<b>a, b" in first or first["groups_name_1"] == "<b>a, b"
    assert {"=A1+$x^$", "<b>a, b"} <= set(texts(answer, settings))


def test_a_place_that_cannot_be_solved_or_placed_leaves_the_others_on_the_map():
    answer, settings = planned("rayleigh", LOSSES.replace("farm,20,", "farm,,"))
    answer["results"][0] = {"status": "invalid", "error": {"detail": "Bad."}}
    assert set(PLACES) - set(texts(answer, settings)) == {"lobby", "farm"}


def test_a_batch_lists_its_results_or_all_their_users():
    answer, _ = answer_to({"problems": [PLANNED, {}, PLANNED]})
    table = rows(answer, None)
    assert [row["status"] for row in table] == ["optimal", "invalid", "optimal"]
    assert all(None not in row for row in table)
    users = rows(answer, None, "users.csv")
    assert [row["result"] + row["user"] for row in users] == [a + b for a in "02" for b in "0123"]


@pytest.mark.parametrize(
    ("vary", "values", "label"),
    [
        ("/site_budgets", [30, 10, 20], "Site budgets (dBm)"),
        ("/channel/precoding", ["maximum_ratio", "zero_forcing"], "Precoding"),
    ],
)
def test_a_sweep_is_shown_against_its_values(vary, values, label, capsys):
    answer, settings = answer_to({"problem": PLANNED, "vary": vary, "values": values})
    assert label in texts(answer, settings)
    assert [row["value"] for row in rows(answer, settings)] == list(map(str, values))
    show(answer, settings)
    printed = capsys.readouterr().out
    assert all(text in printed for text in (vary, "Covered", str(values[0])[:7]))


@pytest.mark.parametrize(
    "flags", ["--type path_loss --objective max_min", "--type rayleigh --rx-antennas 2"]
)
def test_one_command_gives_a_picture_a_table_and_the_summary(flags, tmp_path, monkeypatch, capsys):
    flags += " --values loss_db --antennas-per-site 8 --power-unit dBm --site-budgets 30"
    flags += " --bandwidth-hz 2e7 --noise-figure-db 7 --coverage-bits-per-second 2e7"
    command = ["pgpc", "solve", str(ROOT / "examples/losses.csv"), *flags.split()]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [*command, "-o", "a.png", "-o", "a.csv"])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    main()
    printed = " ".join(capsys.readouterr().out.split())
    for text in ("30 dBm for each site", "5th percentile (Mbit/s)", "Covered", "harbour"):
        assert text in printed
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "harbour" in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize("model", QUESTIONS)
@pytest.mark.parametrize("format", ["csv", "users.csv"])
def test_the_last_column_says_who_is_covered(model, format):
    answer, settings = planned(model, objective=None, coverage_bits_per_second=1)
    speeds = [row["bits_per_second"] for row in rows(answer, settings, "users.csv")]
    middle = float(np.median(list(map(float, speeds))))
    table = rows(*planned(model, objective=None, coverage_bits_per_second=middle), format)
    assert list(table[0])[-1] == "covered"
    assert [row["covered"] for row in table] == [str(float(x) >= middle) for x in speeds]


def test_places_have_a_short_table():
    table = rows(*planned("rayleigh"), "users.csv")
    assert " ".join(table[0]) == "index name status nats bits bits_per_second method x y covered"
    assert [row["name"] for row in table] == PLACES


def test_the_reading_names_every_site_in_order():
    sites = [f"mast {letter}" for letter in "zyxwvutsrq"]
    wide = f"place,{','.join(sites)}\nlobby{',100' * 10}"
    long = "site,place,loss\n" + "\n".join(f"{site},lobby,100" for site in sites)
    for table in (wide, long):
        assert ", ".join(sites) in reading_of(planned("path_loss", table)[0]["read_as"])


def test_least_power_says_what_its_figures_are(capsys):
    target = {"type": "least_power", "bits_per_second": 2e6}
    answer, settings = planned("path_loss", objective=target)
    assert sum(answer["baseline"]["powers"]) == pytest.approx(sum(answer["powers"]))
    show(answer, settings)
    shown = " ".join(texts(answer, settings))
    assert "dBm in total for 2 Mbit/s each" in shown
    assert "Baseline at the same power" in shown
    assert "Baseline at the same power (power by root of gain)" in capsys.readouterr().out


def test_a_large_map_names_the_place_that_is_not_covered():
    table = (
        LOSSES + "".join(f"copy {k},{k},0,100,100,100,100\n" for k in range(9)) + "cellar,9,9,,,,"
    )
    shown = texts(*planned("rayleigh", table, coverage_bits_per_second=1))
    assert "cellar" in shown
    assert "lobby" not in shown

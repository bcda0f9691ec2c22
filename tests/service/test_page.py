"""The page, in headless Chromium. Set SCREENSHOT_DIR to keep pictures of it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from pgpc_service.schemas.base import Schema
from pgpc_service.solving.examples import PROBLEMS
from tests.public_data import ROOT

from .running import Server

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)

LARGER = [ROOT / f"examples/{name}.json" for name in ("site-64", "indoor-6ghz", "macro-cell")]


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


def opened(browser, server, request):
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda sent: server.url in sent.url or faults.append(sent.url))
    page.goto(server.url)
    yield page
    if folder := os.environ.get("SCREENSHOT_DIR"):
        page.screenshot(path=Path(folder) / f"{request.node.name}.png", full_page=True)
    context.close()
    assert faults == []


@pytest.fixture
def page(browser, server, request):
    yield from opened(browser, server, request)


@pytest.fixture
def guarded_page(browser, tmp_path, request):
    with Server(tmp_path, api_keys="sesame", workers=0) as server:
        yield from opened(browser, server, request)


def field(page, label):
    return page.get_by_label(label, exact=True)


def solve(page, fields=None):
    """Fills in fields by their labels, and waits for the answer or the error."""
    for label, text in (fields or {}).items():
        control = field(page, label).first
        is_choice = control.evaluate("control => control.tagName") == "SELECT"
        (control.select_option if is_choice else control.fill)(text)
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#busy")).to_be_hidden()


def start_from(page, example):
    shows(page, "11.3363")
    page.get_by_label("An example").select_option(example)
    expect(page.locator("#busy")).to_be_hidden()


def upload(page, path, text):
    expect(page.locator("#picture")).to_be_visible()
    path.write_text(text)
    page.locator("#file").set_input_files(path)


def as_json(page):
    page.get_by_role("button", name="JSON", exact=True).click()
    return json.loads(field(page, "The problem, in JSON").input_value())


def shows(page, headline):
    expect(page.locator("#headline")).to_contain_text(headline)
    expect(page.locator("#picture")).to_be_visible()
    assert page.locator("#picture").evaluate(
        "image => image.decode().then(() => image.naturalWidth)"
    )


def test_the_page_opens_on_a_solved_example_whose_curl_command_works(page):
    shows(page, "11.3363 bit/s/Hz")
    expect(page.get_by_role("row", name="Group 0")).to_have_text("Group 022yes0.7941")
    page.get_by_label("Name", exact=True).first.fill("it's <img src=x> $(id)")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#table")).to_contain_text("it's <img src=x> $(id)")
    command = page.locator("#curl").text_content()
    if shutil.which("curl"):
        printed = subprocess.run(["sh", "-c", command], capture_output=True, check=True).stdout
        assert json.loads(printed)["groups"][0]["name"] == "it's <img src=x> $(id)"


def test_the_page_works_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    shows(page, "11.3363")
    while page.evaluate("document.activeElement.ariaLabel") != "Total power":
        page.keyboard.press("Tab")
    page.keyboard.type("5\n")
    shows(page, "8.4393")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_errors_appear_at_their_field(page):
    shows(page, "11.3363")
    antennas = page.get_by_label("Antennas", exact=True).nth(1)
    antennas.fill("2-6")
    antennas.press("Enter")
    expect(antennas).to_have_accessible_description(re.compile("Antenna 2 is already in group 0"))
    expect(antennas).to_be_focused()


def test_a_problem_in_dbm_can_be_swept(page):
    page.locator("#file").set_input_files(ROOT / "examples/site-64.json")
    shows(page, "88.346")
    page.get_by_role("button", name="Sweep").click()
    shows(page, "against total power")
    expect(page.locator("#table tbody tr")).to_have_count(25)


def test_an_upload_starts_a_clean_problem_and_can_bring_back_the_last(page, tmp_path):
    start_from(page, "Two amplifiers in dBm")
    headline = page.locator("#headline").text_content()
    upload(page, tmp_path / "gains.csv", "-118\n-121\n-125\n-131\n-120\n-127\n")
    expect(page.locator("#headline")).to_have_text("Say what the file holds")
    solve(page)
    expect(page.get_by_label("The file holds")).to_have_accessible_description(
        "Choose what the file holds."
    )
    assert as_json(page) == {"channel": {}}
    page.get_by_role("button", name="Fields").click()
    page.get_by_label("The file holds").select_option("orthogonal")
    page.get_by_role("button", name="Bring back").click()
    solve(page)
    shows(page, headline)
    expect(page.locator("#question")).to_have_text(
        "The highest rate on the orthogonal channel (6 tx, gains in dB), with bandwidth 20 MHz, "
        "noise power -94 dBm, within 40 dBm in total; 36 dBm for group north (size 4); 39 dBm for "
        "group south (size 2)."
    )
    expect(page.locator("#antenna-table tbody tr")).to_have_count(6)


@pytest.mark.parametrize("view", ["Fields", "JSON"])
def test_bringing_back_survives_a_second_file_and_keeps_what_was_typed_since(page, tmp_path, view):
    shows(page, "11.3363")
    page.get_by_role("button", name=view, exact=True).click()
    upload(page, tmp_path / "wrong.csv", "1")
    (tmp_path / "right.csv").write_text("1\n" * 9)
    page.locator("#file").set_input_files(tmp_path / "right.csv")
    field(page, "The file holds").select_option("orthogonal")
    field(page, "Total power").fill("5")
    page.get_by_role("button", name="Bring back").click()
    solve(page)
    expect(page.locator("#question")).to_contain_text("within 5 in total; 2 for group 0")
    expect(page.locator("#reading")).to_contain_text("9 tx")


def test_an_examples_groups_do_not_bound_an_uploaded_channel(page, tmp_path):
    upload(page, tmp_path / "gains.csv", "1\n" * 9)
    solve(page, {"The file holds": "orthogonal", "Total power": "27"})
    shows(page, "Capacity 18 bit/s/Hz")
    expect(page.locator("#question")).to_contain_text("within 27 in total.")


@pytest.mark.parametrize(
    ("content", "fields", "reading"),
    [
        (
            "site,PL\n1,95\n2,104",
            {"The file holds": "orthogonal", "Values": "loss_db", "Columns": "PL"},
            "Read column PL as losses in dB: 2 tx.",
        ),
        (
            "1,-2,3,4\n5,6,7,9",
            {"The file holds": "matrix", "Columns": "0-1", "Imag columns": "2, 3", "Axes": "rx tx"},
            "Read columns 0, 1, with imaginary parts from columns 2, 3, as amplitudes: "
            "2 rx \u00d7 2 tx.",
        ),
        (
            "m,k,h\n0,0,1\n1,0,-2\n2,0,3\n0,1,1\n1,1,1\n2,1,0",
            {"The file holds": "downlink", "Index columns": "m=tx, k=user"},
            "Read column h as amplitudes: 3 tx \u00d7 2 user.",
        ),
    ],
)
def test_fields_say_what_a_file_holds(page, tmp_path, content, fields, reading):
    upload(page, tmp_path / "channel.csv", content)
    solve(page, fields | {"Total power": "10"})
    expect(page.locator("#reading")).to_have_text(reading)


def test_the_reading_and_the_warnings_stand_above_the_answer(page, tmp_path):
    upload(page, tmp_path / "losses.csv", "95\n104")
    solve(page, {"The file holds": "orthogonal", "Gains in": "dB", "Total power": "1e6"})
    expect(page.locator("#warnings")).to_contain_text("loss")
    parts = ("#question", "#reading", "#warnings", "#headline")
    tops = [page.locator(part).bounding_box()["y"] for part in parts]
    assert tops == sorted(set(tops))


def test_limits_come_back_in_their_unit_with_a_slope_that_a_small_step_bears_out(page, solved):
    start_from(page, "Two amplifiers in dBm")
    expect(page.locator("#table th")).to_have_text(
        ["Budget", "Used (dBm)", "Limit (dBm)", "Binds", "Slope (bit/s/Hz per dB)"]
    )
    expect(page.locator("#table caption")).to_contain_text("only for a small change")
    *cells, slope = page.locator("#table tbody tr").first.locator("td").all_text_contents()
    assert cells == ["Total", "40", "40", "yes"]
    problem = as_json(page)
    low, high = (solved(problem | {"total_power": p})["capacity"]["bits"] for p in (39.99, 40.01))
    assert float(slope) == pytest.approx((high - low) / 0.02, rel=1e-3)


def test_weights_and_the_objectives_name_are_shown(page):
    start_from(page, "Two users, served fairly")
    shows(page, "Max-min rate 1.85")
    expect(page.get_by_role("row", name="laptop").locator("td").nth(1)).to_have_text("2")
    solve(page, {"Objective": "least_power", "Bits": "1"})
    shows(page, "Least power")


def test_numbers_are_read_as_typed(page):
    start_from(page, "Two amplifiers in dBm")
    for label, text, value in [
        ("Total power", "20 W", pytest.approx(43.0103)),
        ("Total power", "1,5", 1.5),
        ("Total power", "\u22123,5 dBW", 26.5),
        ("Total power", "100mw", 20),
        ("Bandwidth (Hz)", "1,4 MHz", 1.4e6),
        ("Bandwidth (Hz)", "20,000,000", 2e7),
        ("Bandwidth (Hz)", "15 000", 15e3),
        ("Antenna budgets", "1, 10 W", [30, 40]),
        ("Antenna budgets", "1,5; 2,5", [1.5, 2.5]),
        ("Antenna budgets", "1,2,3", [1, 2, 3]),
        ("Antenna budgets", "[1 2]", [1, 2]),
        ("Noise power", "1 pW", -90),
    ]:
        name = field(page, label).get_attribute("data-pointer")[1:]
        field(page, label).fill(text)
        assert as_json(page)[name] == value, text
        page.get_by_role("button", name="Fields").click()


def test_a_doubtful_number_is_explained_and_stays_as_typed(page):
    start_from(page, "Two amplifiers in dBm")
    for label, text, reason in [
        ("Total power", "1,500", "could be 1.5 or 1500"),
        ("Total power", "20 dB", "Use W, mW"),
        ("Total power", "20 MW", "Use W, mW"),
        ("Total power", "0 W", "no value in dBm"),
        ("Total power", "lots", "not a number"),
        ("Bandwidth (Hz)", "20 W", "Use Hz, kHz"),
        ("Antenna budgets", "1,5", "one number or several"),
        ("Antenna budgets", "1,000,000", "one number or several"),
        ("Antenna budgets", "1 000", "thousands"),
        ("Gains", "1, , 2", "empty"),
    ]:
        before = field(page, label).input_value()
        solve(page, {label: text})
        expect(field(page, label)).to_have_accessible_description(re.compile(reason))
        expect(field(page, label)).to_have_value(text)
        field(page, label).fill(before)


def test_a_typed_unit_becomes_the_problems_only_if_every_power_has_one(page):
    start_from(page, "Two antennas, one with its own amplifier")
    solve(page, {"Total power": "3 W"})
    expect(page.locator(".error")).to_contain_text("others have no unit")
    solve(page, {"Budget": "1000 mW", "Noise power": "30 dBm"})
    shows(page, "Capacity 2 bit/s/Hz")
    expect(page.locator("#question")).to_contain_text("noise power 1 W, within 3 W")


def test_every_example_passes_through_the_fields_unchanged(page):
    shows(page, "11.3363")
    for problem in (*PROBLEMS.values(), *map(json.loads, map(Path.read_text, LARGER))):
        as_json(page)
        field(page, "The problem, in JSON").fill(json.dumps(problem))
        page.get_by_role("button", name="Fields").click()
        expect(field(page, "Model")).to_have_value(problem["channel"]["type"])
        assert as_json(page) == problem


def test_a_model_is_built_in_labelled_fields_and_another_forgets_nothing(page):
    shows(page, "11.3363")
    solve(
        page,
        {"Model": "orthogonal_fading", "Tx antennas": "9", "Distribution": "nakagami", "M": "2,5"},
    )
    expect(page.locator("#question")).to_contain_text("distribution (m 2.5, name nakagami)")
    solve(page, {"Model": "matrix", "Real": "[1 0 0 0 0 0 0 0 0; 0 0 0 0 0 0 0 0 1]"})
    expect(page.locator("#question")).to_contain_text("2 rx \u00d7 9 tx")
    solve(page, {"Model": "orthogonal"})
    shows(page, "11.3363")


def test_a_problem_that_the_fields_cannot_hold_opens_as_json(page, tmp_path):
    problem = {"channel": {"type": "orthogonal", "gains": [1]}, "total_powr": 3}
    upload(page, tmp_path / "problem.json", json.dumps(problem))
    expect(page.locator(".error")).to_contain_text('Did you mean "total_power"?')
    page.get_by_role("button", name="Fields").click()
    assert as_json(page) == problem
    solve(page, {"The problem, in JSON": json.dumps(problem).replace("powr", "power")})
    shows(page, "Capacity 2 bit/s/Hz")


def test_a_new_model_gets_its_fields_from_the_schema_alone(page, http):
    class Strongest(Schema):
        strongest: int

    class Pilots(Schema):
        length: int
        power: float

    class Variance(Schema):
        variance: float | list[float] | list[list[float]]

    class Relative(Schema):
        relative_db: float

    class Novel(Schema):
        type: Literal["novel"]
        gains: list[list[float | None]]
        serving: Strongest | list[list[bool]] | None = None
        pilots: Pilots | None = None
        error: Variance | Relative | None = None

    spec, novel = http.get("/openapi.json").json(), Novel.model_json_schema()
    schemas = spec["components"]["schemas"]
    schemas |= novel.pop("$defs")
    schemas["Problem"]["properties"]["channel"]["oneOf"].append(novel)
    schemas["Problem"]["properties"]["site_budgets"] = {"type": "number"}
    page.route("**/openapi.json", lambda route: route.fulfill(json=spec))
    page.reload()
    start_from(page, "Two amplifiers in dBm")
    field(page, "Model").select_option("novel")
    for fold in ("Serving", "Pilots", "Error", "Other fields"):
        page.locator("summary", has_text=fold).click()
    typed = {
        "Gains": "95 null\n108 99",
        "Strongest": "2",
        "Length": "10",
        "Power": "0,1 W",
        "Relative (dB)": "-15 dB",
        "Site budgets": "1 W",
    }
    for label, text in typed.items():
        field(page, label).fill(text)
    problem = as_json(page)
    assert problem["site_budgets"] == 30
    assert problem["channel"] == {
        "type": "novel",
        "gains": [[95, None], [108, 99]],
        "serving": {"strongest": 2},
        "pilots": {"length": 10, "power": 20},
        "error": {"relative_db": -15},
    }
    page.get_by_role("button", name="Fields").click()
    solve(page, {"Or as values": "1 0\n0 1"})
    expect(page.locator(".error")).to_contain_text("not both")
    field(page, "Strongest").fill("")
    assert as_json(page)["channel"]["serving"] == [[True, False], [False, True]]


@pytest.mark.parametrize("button", ["Solve", "Sweep"])
def test_a_chart_can_be_read_on_a_phone(page, button):
    page.set_viewport_size({"width": 390, "height": 800})
    start_from(page, "Two amplifiers in dBm")
    with page.expect_response("**/v1/**") as reply:
        page.get_by_role("button", name=button).click()
    expect(page.locator("#headline")).to_be_in_viewport()
    svg = reply.value.json()["picture"]
    scale = page.locator("#picture").bounding_box()["width"] / float(
        re.search(r'width="([\d.]+)pt', svg)[1]
    )
    assert scale * min(map(float, re.findall(r"font[^;]*? ([\d.]+)px", svg))) > 9.9
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_files_variables_and_axes_are_offered(page, tmp_path):
    shows(page, "11.3363")
    h = np.random.default_rng(0).normal(size=(6, 2, 9))
    np.savez(tmp_path / "h.npz", before=h[:2], after=h, plain=h[0])
    page.locator("#file").set_input_files(tmp_path / "h.npz")
    solve(page, {"The file holds": "matrix", "Total power": "1"})
    expect(page.locator("#variables option")).to_have_text(
        ["2 \u00d7 2 \u00d7 9", "6 \u00d7 2 \u00d7 9", "2 \u00d7 9"]
    )
    field(page, "Variable").fill("after")
    page.get_by_role("button", name="Solve").click()
    for label, name in {"size 6": "snapshot", "size 2": "rx", "size 9": "tx"}.items():
        page.get_by_label(label).select_option(name)
    page.get_by_role("button", name="Solve").click()
    shows(page, "6 snapshots")

    # The axes go as the name is typed, and not from under the pointer as it presses Solve.
    field(page, "Variable").fill("plain")
    expect(page.locator("#axes select")).to_have_count(0)
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#reading")).to_contain_text("2 rx \u00d7 9 tx")
    for label, name in {"size 2": "tx", "size 9": "rx"}.items():
        page.get_by_label(label).select_option(name)
    field(page, "Variable").press("Enter")
    expect(page.locator("#reading")).to_contain_text("2 tx \u00d7 9 rx")


def test_a_loaded_job_keeps_its_seed_and_a_batch_is_explained(page, tmp_path):
    shows(page, "11.3363")
    job = json.loads((ROOT / "examples/monte-carlo.json").read_text()) | {"seed": 77}
    for name, body in (("job", job), ("batch", {"problems": []})):
        (tmp_path / f"{name}.json").write_text(json.dumps(body))
    page.locator("#file").set_input_files(tmp_path / "job.json")
    expect(page.locator("#seed")).to_have_value("77")
    page.locator("#file").set_input_files(tmp_path / "batch.json")
    expect(page.locator(".error")).to_contain_text("Load one problem")


def test_a_click_solves_once_and_shows_that_it_is_busy(page):
    shows(page, "11.3363")
    held = []
    page.route("**/v1/**", lambda route, _request: held.append(route))
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#busy")).to_be_visible()
    expect(page.locator("#answer")).to_have_class("stale")
    held[0].continue_()
    expect(page.locator("#busy")).to_be_hidden()
    shows(page, "11.3363")
    assert len(held) == 1


@pytest.mark.parametrize(
    ("part", "shown"),
    [
        ("limits", "radar"),
        ("link", "Capacity 1"),
        ("objective", "Least power"),
    ],
)
def test_each_folded_part_has_an_example_that_fits_a_phone(page, part, shown):
    page.set_viewport_size({"width": 390, "height": 800})
    shows(page, "11.3363")
    folded = page.locator(f"#{part}-part")
    folded.locator("summary").click()
    folded.get_by_role("button", name="Load an example").click()
    expect(page.locator("#curl")).to_contain_text(f'"{part}"')
    expect(page.locator("#busy")).to_be_hidden()
    expect(page.locator("#answer")).to_contain_text(shown)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    with page.expect_download() as saved:
        page.get_by_role("button", name="precoder.csv").click()
    assert saved.value.path().read_text().startswith("antenna,stream,real,imag")


def test_a_job_can_be_cancelled_and_another_finished(page):
    page.get_by_label("An example").select_option("Distributed site")
    page.get_by_text("Sweep, job and API key").click()
    page.get_by_label("Monte Carlo samples").fill("1e9")
    page.get_by_role("button", name="Run as a job").click()
    expect(page.locator("#details")).to_contain_text("So far")
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#headline")).to_have_text("Job cancelled")
    page.get_by_label("Monte Carlo seed").fill("12")
    page.get_by_label("Monte Carlo samples").fill("1e5")
    page.get_by_role("button", name="Run as a job").click()
    shows(page, "Mean rate 6.5")
    expect(page.locator("#details")).to_contain_text("seed 12")


def test_the_page_asks_for_a_key_and_keeps_it_off_the_screen(guarded_page):
    key = guarded_page.get_by_label("API key")
    expect(key).to_have_accessible_description("Enter a valid API key.")
    key.fill("sesame")
    key.press("Enter")
    shows(guarded_page, "11.3363")
    assert "sesame" not in guarded_page.locator("#curl").text_content()


def test_a_scheduled_cell_shows_each_users_subbands_and_the_naive_rates(page, solved):
    path = ROOT / "examples/scheduled-cell.json"
    reply = solved(json.loads(path.read_text()))
    shows(page, "11.3363")
    page.locator("#file").set_input_files(path)
    solve(page)
    shows(page, "Weighted sum rate")
    expect(page.locator("#details")).to_contain_text(
        f"Trusting the estimate gives {reply['naive']['bits']:.6g}"
    )
    expect(field(page, "Max users")).to_have_value("2")
    expect(page.locator("#user-table")).to_contain_text("NaivePower (dBm)Subbands")
    served = set().union(*reply["schedule"])
    cells = page.locator("#user-table tr > :last-child").all_text_contents()[1:]
    assert [cell != "none" for cell in cells] == [k in served for k in range(5)]


@pytest.mark.parametrize(
    ("model", "own", "headline", "table"),
    [
        ("path_loss", {"Objective": "max_min"}, "Max-min rate", "#user-table"),
        ("rayleigh", {"Rx antennas": "2"}, "12 places", "#table"),
    ],
)
def test_a_table_of_losses_is_planned_with_no_json(page, model, own, headline, table):
    expect(page.locator("#picture")).to_be_visible()
    page.locator("#file").set_input_files(ROOT / "examples/losses.csv")
    page.locator("#objective-part summary").first.click()
    radio = {
        "Values": "loss_db",
        "Antennas per site": "8",
        "Site budgets": "30 dBm",
        "Noise figure (dB)": "7",
        "Bandwidth (Hz)": "20 MHz",
        "Coverage bits per second": "20 Mbit/s",
    }
    solve(page, {"The file holds": model} | radio | own)
    shows(page, headline)
    expect(page.locator("#question")).to_contain_text("within 30 dBm for each site")
    expect(page.locator("#rate-table")).to_contain_text("5th percentile (Mbit/s)")
    expect(page.locator("#rate-table")).to_contain_text("Covered100%")
    expect(page.locator(table)).to_contain_text("harbour")


def test_any_field_can_be_swept(page):
    start_from(page, "Planning from path losses")
    expect(page.locator("#details")).to_contain_text("Baseline (power by root of gain)")
    page.locator("#more summary").click()
    field(page, "Or a field to vary").fill("/site_budgets")
    field(page, "Its values").fill("-10, 2.5, 30")
    page.get_by_role("button", name="Sweep").click()
    shows(page, "against /site_budgets")
    expect(page.locator("#table tbody td:first-child")).to_have_text(["-10", "2.5", "30"])

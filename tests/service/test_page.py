"""The page, in headless Chromium. Set SCREENSHOT_DIR to keep pictures of it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.public_data import ROOT

from .running import Server

pytestmark = pytest.mark.slow

expect.set_options(timeout=60_000)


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


def shows(page, headline):
    expect(page.locator("#headline")).to_contain_text(headline)
    expect(page.locator("#picture")).to_be_visible()
    assert page.locator("#picture").evaluate(
        "image => image.decode().then(() => image.naturalWidth)"
    )


def test_the_page_opens_on_a_solved_example_whose_curl_command_works(page):
    shows(page, "11.3363 bit/s/Hz")
    expect(page.get_by_role("row", name="Group 0")).to_have_text("Group 022yes0.7941")
    page.get_by_label("Group name").first.fill("it's <img src=x> $(id)")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#table")).to_contain_text("it's <img src=x> $(id)")
    command = page.locator("#curl").text_content()
    if shutil.which("curl"):
        printed = subprocess.run(["sh", "-c", command], capture_output=True, check=True).stdout
        assert json.loads(printed)["groups"][0]["name"] == "it's <img src=x> $(id)"


def test_the_page_works_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    shows(page, "11.3363")
    while page.evaluate("document.activeElement.id") != "total_power":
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


def test_an_upload_keeps_what_was_typed_and_asks_what_it_holds(page, tmp_path):
    page.get_by_label("An example").select_option("Two amplifiers in dBm")
    shows(page, "Mbit/s")
    headline = page.locator("#headline").text_content()
    (tmp_path / "gains.csv").write_text("-118\n-121\n-125\n-131\n-120\n-127\n")
    page.locator("#file").set_input_files(tmp_path / "gains.csv")
    expect(page.locator("#headline")).to_have_text("Say what the file holds")
    page.get_by_role("button", name="Solve").click()
    expect(page.get_by_label("The file holds")).to_have_accessible_description(
        "Choose what the file holds."
    )
    page.get_by_label("The file holds").select_option("orthogonal")
    page.get_by_role("button", name="Solve").click()
    shows(page, headline)
    expect(page.locator("#reading")).to_have_text("Read the file as 6 tx.")
    expect(page.locator("#antenna-table tr").first).to_contain_text("Power (dBm)")
    expect(page.locator("#antenna-table tbody tr")).to_have_count(6)


def test_a_files_variables_and_axes_are_offered(page, tmp_path):
    shows(page, "11.3363")
    h = np.random.default_rng(0).normal(size=(6, 2, 9))
    np.savez(tmp_path / "h.npz", before=h[:2], after=h, plain=h[0])
    page.locator("#file").set_input_files(tmp_path / "h.npz")
    page.get_by_label("The file holds").select_option("matrix")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#variables option")).to_have_text(
        ["2 \u00d7 2 \u00d7 9", "6 \u00d7 2 \u00d7 9", "2 \u00d7 9"]
    )
    page.get_by_label("Variable").fill("after")
    page.get_by_role("button", name="Solve").click()
    for label, name in {"size 6": "snapshot", "size 2": "rx", "size 9": "tx"}.items():
        page.get_by_label(label).select_option(name)
    page.get_by_role("button", name="Solve").click()
    shows(page, "6 snapshots")

    # The axes go as the name is typed, and not from under the pointer as it presses Solve.
    page.get_by_label("Variable").fill("plain")
    expect(page.locator("#axes select")).to_have_count(0)
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#reading")).to_contain_text("2 rx \u00d7 9 tx")
    for label, name in {"size 2": "tx", "size 9": "rx"}.items():
        page.get_by_label(label).select_option(name)
    page.get_by_label("Variable").press("Enter")
    # The example's groups need all nine antennas.
    expect(page.locator(".error").first).to_contain_text("antenna")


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
        ("objective", "Total power"),
        ("users", "laptop"),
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
    page.get_by_label("Seed").fill("12")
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

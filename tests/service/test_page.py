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


def test_it_opens_on_a_solved_example_whose_curl_command_works(page):
    shows(page, "11.3363 bit/s/Hz")
    expect(page.get_by_role("row", name="Group 0")).to_have_text("Group 022yes0.7941")
    page.get_by_label("Group name").first.fill("it's <img src=x> $(id)")
    page.get_by_role("button", name="Solve").click()
    expect(page.locator("#table")).to_contain_text("it's <img src=x> $(id)")
    command = page.locator("#curl").text_content()
    if shutil.which("curl"):
        printed = subprocess.run(["sh", "-c", command], capture_output=True, check=True).stdout
        assert json.loads(printed)["groups"][0]["name"] == "it's <img src=x> $(id)"


def test_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 360, "height": 700})
    shows(page, "11.3363")
    while page.evaluate("document.activeElement.id") != "total_power":
        page.keyboard.press("Tab")
    page.keyboard.type("5\n")
    shows(page, "8.4393")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_errors_appear_at_their_field(page):
    shows(page, "11.3363")
    antennas = page.get_by_label("Antennas").nth(1)
    antennas.fill("2-6")
    antennas.press("Enter")
    expect(antennas).to_have_accessible_description(re.compile("Antenna 2 is already in group 0"))
    expect(antennas).to_be_focused()


def test_a_sweep_in_dbm(page):
    page.locator("#file").set_input_files(ROOT / "examples/site-64.json")
    shows(page, "88.346")
    page.get_by_role("button", name="Sweep").click()
    shows(page, "against total power")
    expect(page.locator("#table tbody tr")).to_have_count(25)


def test_a_channel_file(page, tmp_path):
    np.save(tmp_path / "h.npy", np.random.default_rng(0).normal(size=(6, 2, 4)))
    page.locator("#file").set_input_files(tmp_path / "h.npy")
    expect(page.locator(".error")).to_contain_text("The array is 6 x 2 x 4")
    page.locator("#channel").fill('{"type": "matrix", "axes": ["snapshot", "rx", "tx"]}')
    page.get_by_role("button", name="Solve").click()
    shows(page, "6 snapshots")


def test_a_job_can_be_cancelled_and_another_finished(page):
    page.get_by_label("An example").select_option("Distributed site")
    page.get_by_text("Sweep, job and API key").click()
    page.get_by_label("Monte Carlo samples").fill("1e9")
    page.get_by_role("button", name="Run as a job").click()
    expect(page.locator("#details")).to_contain_text("So far")
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#headline")).to_have_text("Job cancelled")
    # The page draws its own seed; with this many, the digits below hold to 8 standard errors.
    page.get_by_label("Monte Carlo samples").fill("5e6")
    page.get_by_role("button", name="Run as a job").click()
    shows(page, "Mean rate 6.55")


def test_it_asks_for_a_key_and_keeps_it_off_the_screen(guarded_page):
    key = guarded_page.get_by_label("API key")
    expect(key).to_have_accessible_description("Enter a valid API key.")
    key.fill("sesame")
    key.press("Enter")
    shows(guarded_page, "11.3363")
    assert "sesame" not in guarded_page.locator("#curl").text_content()

"""The pages, in a real browser."""

import shutil

import pytest
from playwright.sync_api import sync_playwright
from support import SITES, eeg, write_edf

from eeg_artifacts import clean
from eeg_artifacts.cleaning.report import pictures
from eeg_artifacts.cli import main

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed; `make test` installs it where it may use apt-get")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


def drawn(page):
    return page.evaluate("document.getElementById('traces').toDataURL()")


def test_clicking_an_event_shows_it(page, tmp_path):
    write_edf(tmp_path / "in" / "a #1 é.edf", eeg()[0], [*SITES[:3], "</script><img>"], 256)
    assert main(["clean", str(tmp_path / "in"), "--out", str(tmp_path)]) == 0
    page.goto((tmp_path / "index.html").as_uri())
    page.click("#recordings a")
    page.locator("#events tbody tr", has_text="muscle").first.click()
    muscle = drawn(page)
    assert page.inner_text("#shown").startswith("0:05.")
    assert "muscle on T7" in page.inner_text("#shown")
    box = page.locator("#map").bounding_box()
    page.click("#map", position={"x": 90 + (box["width"] - 90) * 15.55 / 20, "y": 10})
    assert page.inner_text("#shown").startswith("0:15.")
    assert drawn(page) != muscle
    page.click("#events th:has-text('start')")
    starts = page.locator("#events tbody td:first-child").all_inner_texts()
    assert starts == sorted(starts, reverse=True) != sorted(starts)
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_long_recording_says_what_it_left_out(page, tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "_MAX_POINTS", 5000)
    (path,) = clean(write_edf(tmp_path / "a.edf", eeg(60)[0], SITES, 256)).save(tmp_path / "a.html")
    page.goto(path.as_uri())
    assert "To keep this page small, it has traces for 1 of" in page.inner_text("main")
    page.locator("#events tbody tr").last.click()


def test_a_recording_without_any_event(page, tmp_path):
    (path,) = clean(write_edf(tmp_path / "a.edf", eeg(2)[1], SITES, 256), sensitivity=0).save(tmp_path / "a.html")
    page.goto(path.as_uri())
    page.click("#map")
    page.click("#next")
    assert page.inner_text("#noticed") == "Nothing was repaired."

"""The pages, in a real browser."""

import csv
import dataclasses
import re
import shutil
from collections import Counter

import mne
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from pyedflib import highlevel
from support import ROOT, SITES, as_raw, eeg, write_edf

from eeg_artifacts import clean
from eeg_artifacts.cleaning.analysis import INTERVAL
from eeg_artifacts.cleaning.decisions import Action, Reason
from eeg_artifacts.cleaning.report import pictures
from eeg_artifacts.cleaning.report.events import as_events
from eeg_artifacts.cleaning.report.page import write_report
from eeg_artifacts.cleaning.report.review_data import as_ticks
from eeg_artifacts.cleaning.reviewing import review_text
from eeg_artifacts.cli import main
from eeg_artifacts.errors import DataWarning

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
ODD_NAMES = ['=1+1,"a"', "</script><img>"]


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed; `make test` installs it where it may use apt-get")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, since each new one starts a process. Also gives the list of its errors and requests."""
    page = browser.new_page(has_touch=True)
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    return page, faults


@pytest.fixture
def page(tab):
    page, faults = tab
    faults.clear()
    page.set_viewport_size({"width": 1280, "height": 720})
    yield page
    page.evaluate("localStorage.clear()")
    assert faults == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def result(folder):
    """Blinks at 3, 9 and 15.5 s and muscle from 5.5 to 7 s. Its files are in `folder`, beside a.edf."""
    result = clean(write_edf(folder / "a.edf", eeg()[0], SITES, 256))
    result.save(folder)
    return result


@pytest.fixture
def report(page, folder, result):
    visit(page, folder / "a_report.html")
    return page


def visit(page, path):
    page.goto(path.as_uri())
    page.wait_for_selector("body.ready")


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def choose(page, start):
    """Click the event whose start is listed so."""
    page.locator("#events tbody tr", has_text=re.compile(f"^{start}")).first.click()


def saved(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def rows_in(path, decided_by):
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return [row for row in csv.DictReader(lines) if row["decided_by"] == decided_by]


def point_at(page, time, channel):
    """Where a time and a channel are drawn in the window."""
    box = page.locator("#traces").bounding_box()
    place = "([time, channel]) => [layout.xOf(time), (layout.channels.indexOf(channel) + TOP_ROW) * layout.rowHeight]"
    x, y = page.evaluate(place, [time, channel])
    return box["x"] + x, box["y"] + y


def drag(page, start, stop):
    page.mouse.move(*point_at(page, *start))
    page.mouse.down()
    page.mouse.move(*point_at(page, *stop))
    page.mouse.up()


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


def test_a_recording_without_any_event(page, tmp_path):
    (path,) = clean(write_edf(tmp_path / "a.edf", eeg(2)[1], SITES, 256), sensitivity=0).save(tmp_path / "a.html")
    visit(page, path)
    page.click("#map")
    page.click("#next")
    assert page.inner_text("#noticed") == "Nothing was repaired."
    press(page, "k e Enter x")
    (row,) = rows_in(saved(page, tmp_path), "person")
    assert (row["label"], row["action"]) == ("eyem", "reject")


def test_a_long_recording_says_what_it_left_out_and_saves_every_row(page, result, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    intervals = np.zeros(3000, INTERVAL)
    intervals["start"] = np.sort(rng.uniform(0, 19.9, len(intervals)))
    intervals["stop"] = intervals["start"] + rng.uniform(0.001, 0.02, len(intervals))
    intervals["confidence"] = rng.random(len(intervals))
    for field, n_codes in {"row": 4, "label": 3, "action": 3, "asked": 3, "reason": 8}.items():
        intervals[field] = rng.integers(n_codes, size=len(intervals))
    analysis = dataclasses.replace(result._analysis, intervals=intervals)
    monkeypatch.setattr(pictures, "_MAX_POINTS", 5000)
    write_report(analysis, tmp_path / "a.html")
    visit(page, tmp_path / "a.html")

    notice = re.search(r"traces for (\d+) of ([\d,]+) events", page.inner_text("#review"))
    n_drawn = int(notice[1])
    n_events = int(notice[2].replace(",", ""))
    assert f"of {n_drawn}; the filters hide {n_events - n_drawn:,}" in page.inner_text("#position")
    assert saved(page, tmp_path).read_bytes() == review_text(analysis).encode()
    page.uncheck("#filter-traces")
    page.click("#events th:has-text('start')")
    page.locator("#events tbody tr").first.click()
    assert "signal is not in view" in page.inner_text("#caveats")


def test_a_repaired_event_takes_in_its_faint_fringe_and_nothing_else():
    intervals = np.zeros(5, INTERVAL)
    intervals["row"] = range(5)
    intervals["start"] = [1, 1.1, 1.2, 1.5, 8]
    intervals["stop"] = [2, 1.5, 1.6, 4, 9]
    intervals["size"] = [5, 9, 1, 1, 1]
    intervals["action"][1:] = Action.KEEP
    intervals["reason"][1:] = [Reason.UNSURE, Reason.MAY_BE_BRAIN, Reason.UNSURE, Reason.UNSURE]
    events, event_of_interval = as_events(intervals)
    assert event_of_interval.tolist() == [0, 0, 1, 1, 2]
    assert events[["action", "count"]].tolist() == [(Action.REPAIR, 2), (Action.KEEP, 2), (Action.KEEP, 1)]


def test_times_are_rounded_as_in_a_label_file():
    assert as_ticks(np.array([0.78125, 0.00005, 28800.12345, 0])).tolist() == [7812, 1, 288001234, 0]


def test_every_kind_of_decision_reaches_the_file(report, tmp_path):
    choose(report, "0:02")
    press(report, "n")
    choose(report, "0:05")
    press(report, "x t Shift+P")
    report.fill("#start", "6")
    press(report, "Enter")
    choose(report, "0:08")
    press(report, "a k z y d")
    report.select_option("#channel", "3")
    press(report, "b e")
    report.check("#picker label:has-text('T7') input")
    press(report, "Enter r")
    assert report.inner_text("#progress") == "4 of 5 events decided, 3 changed, 1 channel marked"

    rows = rows_in(saved(report, tmp_path), "person")
    kinds = {(row["label"], row["action"]) for row in rows}
    assert kinds == {("bckg", "keep"), ("elec", "reject"), ("eyem", "repair"), ("bad_channel", "keep")}
    (moved,) = [row for row in rows if row["label"] == "elec"]
    assert moved["start_time"] == "6.0000"
    assert float(moved["stop_time"]) == pytest.approx(7.5, abs=0.2)
    assert [row["channel"] for row in rows[-3:]] == ["T7", "O1", "O1"]
    assert report.inner_text("#command") == "eeg-artifacts clean a.edf --labels a_review.csv --out reviewed"

    report.select_option("#filter-review", "undecided")
    assert re.fullmatch(r"Event 1 of \d; the filters hide 4", report.inner_text("#position"))


def test_a_decision_is_for_all_channels_and_not_only_those_drawn(page, tmp_path):
    names = [f"E{number}" for number in range(30)]
    source = clean(as_raw(np.tile(eeg(2)[1], (8, 1))[:30], names=names))._analysis
    intervals = np.zeros(30, INTERVAL)
    intervals["row"] = range(30)
    intervals["start"] = 0.5 + np.arange(30) / 100
    intervals["stop"] = 1.5
    write_report(dataclasses.replace(source, intervals=intervals), tmp_path / "a.html")
    visit(page, tmp_path / "a.html")
    assert "21 of its 30 channels; a decision is for all" in page.inner_text("#caveats")
    press(page, "x w")
    rows = rows_in(saved(page, tmp_path), "person")
    assert [(row["channel"], row["action"]) for row in rows if row["label"] == "eyem"] == [(n, "reject") for n in names]
    assert [float(row["start_time"]) for row in rows[4:7]] == [0.55, 0.55, 0.56]


def test_the_traces_show_a_decision_or_say_that_they_cannot(report):
    choose(report, "0:08")
    repaired = drawn(report)
    press(report, "k")
    assert drawn(report) != repaired
    assert "Hatched" not in report.inner_text("#caveats")
    press(report, "r")
    assert drawn(report) == repaired
    press(report, "p")
    assert "Hatched" in report.inner_text("#caveats")


def test_a_mouse_and_a_finger_can_do_it_too(report, tmp_path):
    choose(report, "0:08")
    drag(report, (float(report.input_value("#stop")), 0), (10, 0))
    assert float(report.input_value("#stop")) == pytest.approx(10, abs=0.02)
    drag(report, (11, 1), (12, 3))
    assert report.inner_text("#shown").startswith("0:11.0 to 0:12.0: eye on Fp2, T7, O1; kept")
    report.click("#reset")
    assert report.inner_text("#progress").startswith("1 of ")

    report.set_viewport_size({"width": 375, "height": 700})
    report.wait_for_function("() => layout.width < 375")
    report.locator("#traces").scroll_into_view_if_needed()
    report.touchscreen.tap(*point_at(report, 6.2, 2))
    report.tap("#reject")
    assert "muscle on T7; rejected" in report.inner_text("#shown")
    assert report.evaluate("document.documentElement.scrollWidth") == 375


def test_work_stays_with_its_own_result(report, folder, result, tmp_path):
    press(report, "x")
    clean(folder / "a.edf", actions={"musc": "keep"}).save(tmp_path / "other")
    visit(report, tmp_path / "other" / "a_report.html")
    assert report.inner_text("#progress").startswith("0 of ")
    visit(report, folder / "a_report.html")
    assert report.inner_text("#progress").startswith("1 of ")
    assert report.inner_text("#saved") == "Not saved yet"
    press(report, "Control+z")
    assert saved(report, tmp_path).read_bytes() == review_text(result._analysis).encode()

    report.evaluate("localStorage.setItem(localStorage.key(0), '{')")
    report.reload()
    expect(report.locator("#message")).to_contain_text("cannot be read")


def test_a_browser_that_cannot_store_the_work_says_so(report, tmp_path):
    assert not report.is_visible("#no-storage")
    report.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('The storage is full.'); }; }")
    press(report, "x")
    assert report.is_visible("#no-storage")
    assert {row["action"] for row in rows_in(saved(report, tmp_path), "person")} == {"reject"}


def test_names_stay_text(page, tmp_path):
    names = [*SITES[:2], *ODD_NAMES]
    result = clean(write_edf(tmp_path / "$a &amp;.edf", eeg(8)[0], names, 256), picks=names)
    visit(page, *result.save(tmp_path / "a.html"))
    assert saved(page, tmp_path).read_bytes() == review_text(result._analysis).encode()
    press(page, "e")
    page.click("#picker-all")
    page.click("#picker-done")
    assert page.locator("#channel option").all_inner_texts() == names
    assert page.locator("img").count() == 0
    channels = [row["channel"] for row in rows_in(saved(page, tmp_path), "person")]
    assert channels == ["Fp1", "Fp2", '\'=1+1,"a"', "</script><img>"]
    assert "clean '$a &amp;.edf' --labels '$a &amp;_review.csv'" in page.inner_text("#command")


def test_the_scripts_give_no_name_twice():
    """They are joined into one, in which a second function of a name would silently replace the first."""
    text = "".join(path.read_text("utf-8") for path in (ROOT / "eeg_artifacts/cleaning/report/script").glob("*.js"))
    names = Counter(re.findall(r"^(?:async function|function|const|let) (\w+)", text, re.MULTILINE))
    assert names.most_common(1)[0][1] == 1


def samples_of(path):
    return np.array(highlevel.read_edf(str(path), digital=True)[0])


def test_a_review_is_what_the_next_cleaning_does(report, folder, tmp_path):
    choose(report, "0:02")
    press(report, "k")
    choose(report, "0:05")
    press(report, "x")
    choose(report, "0:08")
    press(report, "n")
    report.reload()
    expect(report.locator("#progress")).to_contain_text("3 changed")
    review = saved(report, tmp_path)
    assert main(["clean", str(folder / "a.edf"), "--labels", str(review), "--out", str(tmp_path)]) == 0

    recorded = samples_of(folder / "a.edf")
    first = samples_of(folder / "a_clean.edf")
    second = samples_of(tmp_path / "a_clean.edf")
    for start, stop in ((2, 4), (5, 8), (8, 10)):
        span = np.s_[:, 256 * start : 256 * stop]
        assert not np.array_equal(first[span], recorded[span])
        assert np.array_equal(second[span], recorded[span])
    rest = np.s_[:, 256 * 10 :]
    assert np.array_equal(second[rest], first[rest])
    assert not np.array_equal(second[rest], recorded[rest])
    assert any(text.startswith("BAD_musc") for text in mne.read_annotations(tmp_path / "a_clean.edf").description)

    # The new report tells of the review, starts with nothing unsaved, and hands the decisions on.
    visit(report, tmp_path / "a_report.html")
    methods = report.inner_text("#methods")
    assert "a person decided 3 of" in methods
    assert "marked for rejection in 1 event (muscle). The person saw no artifact in 1 event." in methods
    assert re.fullmatch(r"3 of \d events decided, 0 changed", report.inner_text("#progress"))
    again = saved(report, tmp_path / "again")
    assert sorted(map(str, rows_in(again, "person"))) == sorted(map(str, rows_in(review, "person")))


def test_an_unedited_review_gives_the_same_copy(report, folder, tmp_path):
    clean(folder / "a.edf", labels=saved(report, tmp_path)).save(tmp_path / "again.edf")
    assert (tmp_path / "again.edf").read_bytes() == (folder / "a_clean.edf").read_bytes()


def test_accepting_every_event_changes_no_sample(page, tmp_path):
    signal, background = eeg(12)
    signal[0] += np.roll((signal - background)[2] * (np.arange(12 * 256) < 8 * 256), round(2.75 * 256))
    raw = as_raw(signal)
    first = clean(raw, actions={"musc": "keep"})
    on_fp1 = {row["action"] for row in first.table if row["channel"] == "Fp1" and row["start"] < 9 < row["stop"]}
    assert on_fp1 == {"repair", "keep"}  # A blink in muscle.
    visit(page, *first.save(tmp_path / "a.html"))
    press(page, "a " * page.locator("#events tbody tr").count())
    assert page.inner_text("#message") == "Every event in the list is decided."
    review = saved(page, tmp_path)
    assert len(rows_in(review, "person")) == len(first.table)
    assert np.array_equal(clean(raw, labels=review).raw.get_data(), first.raw.get_data())


def visit_a_blink_within(page, result, folder, outer_label, start, stop):
    intervals = np.zeros(2, INTERVAL)
    intervals["start"] = [start, 3]
    intervals["stop"] = [stop, 4]
    intervals["label"] = [result._analysis.labels.index(label) for label in (outer_label, "eyem")]
    write_report(dataclasses.replace(result._analysis, intervals=intervals), folder / "a.html")
    visit(page, folder / "a.html")


def test_accepting_a_blink_does_not_repair_it_within_what_was_kept(page, result, tmp_path):
    visit_a_blink_within(page, result, tmp_path, "musc", start=1, stop=6)
    choose(page, "0:01")
    press(page, "k ArrowRight a")
    assert [row["label"] for row in rows_in(saved(page, tmp_path), "person")] == ["musc"]
    press(page, "r")
    assert [row["label"] for row in rows_in(saved(page, tmp_path), "person")] == ["musc", "eyem"]


def test_no_heartbeat_does_not_call_the_blinks_in_it_clean(page, result, tmp_path):
    visit_a_blink_within(page, result, tmp_path, "pulse", start=0, stop=20)
    choose(page, "0:03")
    press(page, "k")
    assert "no pulse artifact is repaired in it either" in page.inner_text("#caveats")
    press(page, "z ArrowLeft n")
    rows = rows_in(saved(page, tmp_path), "person")
    spans = [(row["label"], row["start_time"], row["stop_time"]) for row in rows]
    assert spans == [("bckg", "0.0000", "3.0000"), ("bckg", "4.0000", "20.0000")]


def test_a_rebuilt_channel_is_named_and_can_be_marked_good(page, tmp_path):
    names = ["Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1"]
    signal = np.random.default_rng(0).uniform(0.2, 1, (len(names), 4)) @ eeg(4)[1]
    signal[names.index("C3")] = 500
    with pytest.warns(DataWarning, match="C3: dead"):
        result = clean(as_raw(signal, names=names), bads="interpolate")
    visit(page, *result.save(tmp_path / "a.html"))
    assert "Bad channels (C3) were replaced by spherical-spline interpolation" in page.inner_text("#methods")
    choose(page, "0:00")
    press(page, "r")
    assert "holds no EEG to repair" in page.inner_text("#message")
    page.get_by_role("button", name="Mark good: C3").click()
    assert "Hatched" in page.inner_text("#caveats")
    (row,) = rows_in(saved(page, tmp_path), "person")
    assert (row["channel"], row["label"]) == ("C3", "good_channel")
    assert "bad_channel" not in (tmp_path / "recording_review.csv").read_text()

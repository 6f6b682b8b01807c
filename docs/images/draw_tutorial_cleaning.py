"""Follow docs/tutorial-cleaning.md as a reader would, and take its pictures.

Run it as `python docs/images/draw_tutorial_cleaning.py FOLDER`, with a folder that does not exist yet. It needs
Playwright and Chromium, as the report's tests do. What it prints belongs in the page's `text` blocks.
"""

import argparse
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).resolve().parent
TUTORIAL = IMAGES.parent / "tutorial-cleaning.md"
REVIEW_HEADING = "## 4. Correct it"
RECORDING = "sub-01_task-tones_eeg"
RECORDING_SECONDS = 60
WIDTH_PIXELS = 1100
HEIGHT_PIXELS = 900
MARGIN_PIXELS = 8
N_COLOURS = 96  # A small palette keeps the files small.


def run_blocks(text: str, folder: Path) -> None:
    """Run each `sh` and `python` block in a process of its own."""
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", text, re.S):
        command = [sys.executable, "-c", block]
        if language == "sh":
            command = shlex.split(block)
        subprocess.run(command, cwd=folder, check=True)


def keep_picture(path: Path, name: str) -> None:
    """Copy a picture into the manual."""
    Image.open(path).convert("RGB").quantize(N_COLOURS).save(IMAGES / f"tutorial-{name}.png", optimize=True)


def photograph(page: Page, first: str, last: str, name: str, folder: Path) -> None:
    """Take a picture of the page from the top of one element to the bottom of another."""
    page.mouse.move(0, 0)
    top = page.locator(first).first.evaluate("element => element.getBoundingClientRect().top + scrollY")
    bottom = page.locator(last).first.evaluate("element => element.getBoundingClientRect().bottom + scrollY")
    path = folder / f"{name}.png"
    page.screenshot(
        path=path,
        full_page=True,
        clip={"x": 0, "y": top - MARGIN_PIXELS, "width": WIDTH_PIXELS, "height": bottom - top + 2 * MARGIN_PIXELS},
    )
    keep_picture(path, name)


def add_the_missed_event(page: Page) -> None:
    """The four numbered steps of "Add an artifact that it missed"."""
    overview = page.locator("#map")
    width = overview.evaluate("element => element.getBoundingClientRect().width")
    overview.click(position={"x": width * 28 / RECORDING_SECONDS, "y": 100})  # The channels' names take up a little.
    page.keyboard.press("e")
    page.click("#picker-none")
    for name in ("O2", "T8", "P8"):
        page.locator("#picker").get_by_label(name).check()
    page.click("#picker-done")
    page.select_option("#type", label="electrode")
    for field, seconds in (("#start", "26"), ("#stop", "28")):
        page.fill(field, seconds)
        page.press(field, "Enter")
    page.click("#reject")


def review(page: Page, folder: Path) -> None:
    """Do what the tutorial asks for in the browser."""
    page.goto((folder / "first/index.html").as_uri())
    photograph(page, "h1", "#recordings", "index", folder)
    page.get_by_role("link", name=f"{RECORDING}.edf").first.click()
    page.wait_for_selector("body.ready")
    photograph(page, "h1", "section", "report", folder)

    page.get_by_role("link", name="Review the events").click()
    page.locator("#events tbody tr", has_text="0:48.3").click()
    photograph(page, "#review", "#channel", "wrong-repair", folder)
    page.keyboard.press("n")

    add_the_missed_event(page)
    photograph(page, "#review", "#channel", "added-event", folder)
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(folder / "reviews" / download.value.suggested_filename)


def main() -> None:
    """Go through the whole tutorial."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the tutorial's files are made")
    folder = parser.parse_args().folder.resolve()
    folder.mkdir()
    before_review, after_review = TUTORIAL.read_text("utf-8").split(REVIEW_HEADING)

    run_blocks(before_review, folder)
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=chromium)
        review(browser.new_page(viewport={"width": WIDTH_PIXELS, "height": HEIGHT_PIXELS}), folder)
    run_blocks(after_review, folder)
    keep_picture(folder / "comparison.png", "comparison")


if __name__ == "__main__":
    main()

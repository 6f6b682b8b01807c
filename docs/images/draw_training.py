"""Remake the pictures of docs/tutorial-training.md.

Follow the tutorial's first four steps in an empty folder, and then run this script in that folder. It copies the plots
that those steps made, and takes a picture of TensorBoard, for which it needs Playwright and Chromium.
"""

import shutil
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright
from tensorboard.program import TensorBoard

IMAGES = Path(__file__).parent
RUN = Path("runs/small")
PICTURES = {
    "training-window.png": Path("window.png"),
    "training-signals.png": RUN / "plots" / "signals.png",
    "training-precision-recall.png": RUN / "plots" / "precision_recall.png",
    "training-tensorboard.png": Path("tensorboard.png"),
}
N_COLOURS = 64  # Few enough to keep each file small.


def photograph_tensorboard(path: Path) -> None:
    """Serve the run's logs on a free local port, and save a screenshot of the HPARAMS tab."""
    board = TensorBoard()
    board.configure(argv=["tensorboard", "--logdir", str(RUN / "logs"), "--host", "127.0.0.1", "--port", "0"])
    address = board.launch()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1880, "height": 320})
        page.goto(f"{address}#hparams")
        page.get_by_text("BiConvLSTM").last.wait_for()
        page.wait_for_load_state("networkidle")
        page.screenshot(path=path)
        browser.close()


def save_small(source: Path, target: Path) -> None:
    """Copy a picture with fewer colours."""
    picture = Image.open(source).convert("RGB")
    picture = picture.quantize(N_COLOURS, method=Image.Quantize.FASTOCTREE)
    picture.save(target, optimize=True)


def main() -> None:
    """Write all the pictures into the folder of this script."""
    photograph_tensorboard(PICTURES["training-tensorboard.png"])
    for name, source in PICTURES.items():
        save_small(source, IMAGES / name)


if __name__ == "__main__":
    main()

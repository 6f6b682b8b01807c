"""Draw the pictures of real EEG in docs/how-it-works.md, and the README's docs/cleaning.png.

Run it as `python docs/images/draw_real_examples.py data`, where `data` is laid out as docs/datasets.md says.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from PIL import Image

from eeg_artifacts import Cleaning, clean
from eeg_artifacts.utils.drawing import colour

DOCS = Path(__file__).resolve().parents[1]
MICROVOLTS_PER_VOLT = 1e6
TYPE_NAMES = {"eyem": "Eyes", "musc": "Muscle", "elec": "Electrode", "pulse": "Pulse"}
WIDTH_INCHES = 10
ROW_INCHES = 0.42
MIN_ROWS = 4  # A picture of fewer channels is as high as one of so many.
MARGIN_INCHES = 1.1
SCALE_MICROVOLTS = 100
ECG_GAIN = 0.25  # The heart's own lead is drawn smaller than the EEG.
BAR_HEIGHT = 0.8  # Of the spacing between traces.
DOTS_PER_INCH = 120
N_COLOURS = 64  # A small palette makes the files a third of the size.


@dataclass(frozen=True)
class Example:
    """One picture: a few seconds of a few channels."""

    picture: str
    recording: str
    seconds: tuple[float, float]
    channels: str
    spacing: float  # Microvolts between traces.
    excerpt_only: bool = False  # Whether the cleaner gets only what is shown, and not the whole recording.


ADULTS = "sources/raw/adults"
EXAMPLES = (
    Example("cleaning.png", f"{ADULTS}/adult02_eyes-open.edf", (104, 111.5), "Fp1 Fp2 F7 F8 T3 C3 C4 O1", 130),
    Example("images/how-blink.png", f"{ADULTS}/adult07_eyes-open.edf", (26.5, 31.5), "Fp1 F3 C3 P3 O1", 110),
    Example(
        "images/how-glance.png", "sources/eye/saga/saga01_01-look-left-blinks.edf", (15, 21), "F7 F3 Fz F4 F8", 200
    ),
    Example("images/how-muscle.png", f"{ADULTS}/adult14_eyes-open.edf", (99, 104), "F7 T3 Cz T4 T6", 110),
    Example("images/how-electrode.png", "real/occipital/subject02_1.edf", (116, 122), "Oz O2 PO4 PO8", 110),
    Example("images/how-pulse.png", "real/hospital/clip21_1.edf", (2, 7), "P7 O1 T8 P8 ECG", 160),
    Example("images/how-seizure.png", "real/hospital/clip20_1.edf", (0, 7), "Fp1 F3 Cz Pz O1", 550),
    Example("images/how-sleep.png", "sources/brain/sleep/yasa02_n2.edf", (2, 15), "1", 200),
    Example("images/how-discharges.png", "real/hospital/clip03_1.edf", (30, 35), "Fp1 F3 C3 Fp2 F4", 220),
    Example("images/how-erased.png", "real/hospital/clip23_1.edf", (6, 9), "Fp1", 140, excerpt_only=True),
    Example("images/how-missed.png", f"{ADULTS}/adult08_eyes-open.edf", (77, 82), "F7 F4 C4 T4 T6", 280),
)


def short_name(name: str) -> str:
    """A channel's name without its type and reference, so `Fp1` for `EEG Fp1-LE`."""
    return name.removeprefix("EEG ").removesuffix("-LE")


def draw_traces(axes: Axes, times: np.ndarray, signal: np.ndarray, example: Example) -> None:
    """Stack the channels from the top down, one unit apart."""
    names = example.channels.split()
    for row, trace in enumerate(signal):
        gain = 1 / example.spacing
        if names[row] == "ECG":
            gain *= ECG_GAIN
        axes.plot(times, gain * trace - row, color="black", linewidth=0.6)
    axes.set_yticks(-np.arange(len(names)), names)
    axes.set_xlim(example.seconds)
    axes.set_xlabel("Time (s)")
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)


def draw_intervals(axes: Axes, result: Cleaning, example: Example, offset: float) -> dict[str, Patch]:
    """Shade what the cleaner found, and return the legend's entries. `offset` is the time of its first sample."""
    names = example.channels.split()
    first_second, last_second = example.seconds
    legend = {}
    for interval in result.table:
        name = short_name(interval["channel"])
        start = interval["start"] + offset
        stop = interval["stop"] + offset
        if name not in names or stop <= first_second or start >= last_second:
            continue
        shade = colour(interval["label"])
        if interval["action"] == "repair":
            outcome = "repaired"
            style = {"facecolor": shade, "alpha": 0.25, "linewidth": 0}
        else:
            outcome = f"left: {interval['reason']}"
            style = {"facecolor": "none", "edgecolor": shade, "linestyle": "--"}
        bottom = -names.index(name) - BAR_HEIGHT / 2
        axes.broken_barh([(start, stop - start)], (bottom, BAR_HEIGHT), **style)
        legend[f"{TYPE_NAMES[interval['label']]} ({interval['label']}), {outcome}"] = Patch(**style)
    return legend


def draw_scale(axes: Axes, example: Example) -> None:
    """Put a scale bar at the right of the first trace."""
    place = axes.get_yaxis_transform()
    half = SCALE_MICROVOLTS / example.spacing / 2
    axes.plot([1.015, 1.015], [-half, half], color="black", transform=place, clip_on=False)
    axes.text(1.025, 0, f"{SCALE_MICROVOLTS} µV", transform=place, va="center", fontsize=9)


def draw(example: Example, data: Path) -> None:
    """Clean one recording with the default settings, and save its picture."""
    raw = mne.io.read_raw(data / example.recording, preload=True)
    name_in_file = {short_name(name): name for name in raw.ch_names}
    picks = [name_in_file[name] for name in example.channels.split()]
    offset = 0.0
    if example.excerpt_only:
        raw.pick(picks).crop(*example.seconds)
        offset = example.seconds[0]
    result = clean(raw)

    times = raw.times + offset
    is_shown = (times >= example.seconds[0]) & (times <= example.seconds[1])
    before = MICROVOLTS_PER_VOLT * raw.get_data(picks)[:, is_shown]
    after = MICROVOLTS_PER_VOLT * result.raw.get_data(picks)[:, is_shown]
    baseline = np.median(after, axis=1, keepdims=True)
    print(f"{example.picture}: {np.sum(before != after)} of the {before.size} samples shown were changed")

    height = MARGIN_INCHES + ROW_INCHES * max(len(picks), MIN_ROWS)
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH_INCHES, height), layout="constrained")
    right.sharey(left)
    draw_traces(left, times[is_shown], before - baseline, example)
    draw_traces(right, times[is_shown], after - baseline, example)
    left.set_title("Before", loc="left")
    right.set_title("After", loc="left")
    draw_scale(right, example)
    legend = draw_intervals(left, result, example, offset)
    if legend:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend), frameon=False)

    path = DOCS / example.picture
    figure.savefig(path, dpi=DOTS_PER_INCH)
    plt.close(figure)
    Image.open(path).convert("RGB").quantize(N_COLOURS).save(path, optimize=True)


def main() -> None:
    """Draw every picture."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds real/ and sources/")
    data = parser.parse_args().data
    mne.set_log_level("error")
    for example in EXAMPLES:
        draw(example, data)


if __name__ == "__main__":
    main()

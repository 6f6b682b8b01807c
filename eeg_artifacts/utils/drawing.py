"""What our plots share: colours that suit colour-blind readers, stacked traces, and saving."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.utils.files import atomic_write
from eeg_artifacts.utils.masks import find_runs

# Okabe and Ito's palette.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
_PLACE_IN_PALETTE = {"eyem": 0, "musc": 1, "bad": 1, "elec": 2, "pulse": 3, "artf": 4}
_SPARE_COLOURS = PALETTE[5:]
_DOTS_PER_INCH = 110


def colour(name: str, index: int = 0) -> str:
    """The colour of a type of artifact. Types that have none of their own take a spare one by their `index`."""
    if name == "clean":
        return "#999999"
    if name in _PLACE_IN_PALETTE:
        return PALETTE[_PLACE_IN_PALETTE[name]]
    return _SPARE_COLOURS[index % len(_SPARE_COLOURS)]


def plain_text(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def _name_rows(axes: Any, levels: np.ndarray, names: Iterable[str]) -> None:
    axes.set_yticks(levels, [plain_text(name) for name in names], fontsize=8)


def draw_traces(axes: Any, signal: np.ndarray, sfreq: float, names: Sequence[str], start: float = 0.0) -> float:
    """Draw channels from the top down.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
    signal : ndarray, shape (channels, samples)
    sfreq : float
        In Hz.
    names : sequence of str
        One for each channel.
    start : float
        The time of the first sample, in seconds.

    Returns
    -------
    float
        The spacing, in the signal's unit. Channel `i` lies at `-i * spacing`.
    """
    n_channels, n_samples = signal.shape
    signal = signal - np.median(signal, axis=1, keepdims=True)
    # Typical channels do not touch, and the largest peak reaches little beyond its neighbour.
    typical = np.median(signal.std(axis=1))
    peak = np.abs(signal).max()
    spacing = float(max(6 * typical, 0.7 * peak)) or 1.0
    levels = -spacing * np.arange(n_channels)
    times = start + np.arange(n_samples) / sfreq
    axes.plot(times, signal.T + levels, color="#222222", linewidth=0.6)
    _name_rows(axes, levels, names)
    axes.set_xlim(start, start + n_samples / sfreq)
    axes.set_ylim(levels[-1] - 1.5 * spacing, 1.5 * spacing)
    return spacing


def draw_repair(
    axes: Any, before: np.ndarray, after: np.ndarray, sfreq: float, names: Sequence[str], start: float = 0.0
) -> float:
    """Like `draw_traces`, with the signal before in grey behind the one after."""
    n_channels, n_samples = before.shape
    medians = np.median(np.nan_to_num(after), axis=1, keepdims=True)
    # The spacing suits the repaired EEG, by its median absolute deviation. An artifact may cross three rows.
    deviations = np.median(np.abs(np.nan_to_num(after - medians)), axis=1)
    largest_repair = np.abs(np.nan_to_num(before - after)).max()
    spacing = float(max(14 * np.median(deviations), largest_repair / 3)) or 1.0
    levels = -spacing * np.arange(n_channels)
    times = start + np.arange(n_samples) / sfreq
    axes.plot(times, (before - medians).T + levels, color="#AAAAAA", linewidth=0.6)
    axes.plot(times, (after - medians).T + levels, color="#111111", linewidth=0.6)
    _name_rows(axes, levels, names)
    axes.set_xlim(start, start + n_samples / sfreq)
    axes.set_ylim(levels[-1] - 1.5 * spacing, 2 * spacing)
    return spacing


def draw_masks(axes: Any, masks: Mapping[str, np.ndarray], sfreq: float, start: float = 0.0) -> None:
    """One row of bars for each mask. A name's first word chooses its colour, and predictions are pale."""
    for row, (name, mask) in enumerate(masks.items()):
        bars = [(start + first / sfreq, (stop - first) / sfreq) for first, stop in find_runs(mask)]
        alpha = 0.5 if name.endswith("predicted") else 1
        shade = colour(name.split()[0])
        axes.broken_barh(bars, (-row - 0.4, 0.8), color=shade, alpha=alpha, linewidth=0)
    _name_rows(axes, -np.arange(len(masks)), masks)
    axes.set_ylim(0.5 - len(masks), 0.5)
    axes.set_xlabel("Time (s)")


def save_figure(figure: Any, path: Path) -> None:
    """Save a figure in the format that the suffix names, or as PNG if there is none."""
    if not path.suffix:
        path = path.with_suffix(".png")
    with atomic_write(path) as partial:
        figure.savefig(partial, dpi=_DOTS_PER_INCH)

"""What our plots share: colours that suit colour-blind readers, stacked traces, and saving."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts.utils.files import atomic_write
from eeg_artifacts.utils.masks import find_runs

# Okabe and Ito's palette.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
_FIXED = {"eyem": 0, "musc": 1, "bad": 1, "elec": 2, "pulse": 3, "artf": 4}


def colour(name: str, index: int = 0) -> str:
    return "#999999" if name == "clean" else PALETTE[_FIXED.get(name, 5 + index % 3)]


def plain_text(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def draw_traces(axes: Any, signal: np.ndarray, sfreq: float, names: Sequence[str], start: float = 0.0) -> float:
    """Draw (channels, samples) from the top down. Channel `i` lies at `-i * spacing`; returns the spacing."""
    signal = signal - np.median(signal, axis=1, keepdims=True)
    spacing = float(max(6 * np.median(signal.std(axis=1)), 0.7 * np.abs(signal).max())) or 1.0
    levels = -spacing * np.arange(len(signal))
    axes.plot(start + np.arange(signal.shape[1]) / sfreq, signal.T + levels, color="#222222", linewidth=0.6)
    axes.set_yticks(levels, [plain_text(name) for name in names], fontsize=8)
    axes.set_xlim(start, start + signal.shape[1] / sfreq)
    axes.set_ylim(levels[-1] - 1.5 * spacing, 1.5 * spacing)
    return spacing


def draw_repair(
    axes: Any, before: np.ndarray, after: np.ndarray, sfreq: float, names: Sequence[str], start: float = 0.0
) -> float:
    """Like `draw_traces`, with the signal before in grey behind the one after. The spacing suits the EEG."""
    middle = np.median(np.nan_to_num(after), axis=1, keepdims=True)
    deviation = np.median(np.abs(np.nan_to_num(after - middle)), axis=1)
    spacing = float(max(14 * np.median(deviation), np.abs(np.nan_to_num(before - after)).max() / 3)) or 1.0
    times, levels = start + np.arange(before.shape[1]) / sfreq, -spacing * np.arange(len(before))
    for signal, shade in ((before, "#AAAAAA"), (after, "#111111")):
        axes.plot(times, (signal - middle).T + levels, color=shade, linewidth=0.6)
    axes.set_yticks(levels, [plain_text(name) for name in names], fontsize=8)
    axes.set(xlim=(start, start + before.shape[1] / sfreq), ylim=(levels[-1] - 1.5 * spacing, 2 * spacing))
    return spacing


def draw_masks(axes: Any, masks: Mapping[str, np.ndarray], sfreq: float, start: float = 0.0) -> None:
    """One row of bars for each mask. A name's first word chooses its colour."""
    for row, (name, mask) in enumerate(masks.items()):
        bars = [(start + first / sfreq, (last - first) / sfreq) for first, last in find_runs(mask)]
        alpha = 0.5 if name.endswith("predicted") else 1
        axes.broken_barh(bars, (-row - 0.4, 0.8), color=colour(name.split()[0]), alpha=alpha, linewidth=0)
    axes.set_yticks(-np.arange(len(masks)), [plain_text(name) for name in masks], fontsize=8)
    axes.set_ylim(0.5 - len(masks), 0.5)
    axes.set_xlabel("Time (s)")


def save_figure(figure: Any, path: Path) -> None:
    with atomic_write(path if path.suffix else path.with_suffix(".png")) as partial:
        figure.savefig(partial, dpi=110)

"""The picture of one window with its labels."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeg_artifacts.corpus.prepared import MAJORITY
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.utils import drawing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _names_for(n_channels: int, channels: Sequence[str]) -> Sequence[str]:
    """A bare window does not know its channels, so they are guessed from how many there are."""
    if n_channels == len(channels):
        return channels
    if n_channels == len(TEN_TWENTY):
        return TEN_TWENTY
    return [str(index + 1) for index in range(n_channels)]


def plot_window(window: np.ndarray, recipe: Recipe, channels: Sequence[str], path: Path | None, show: bool) -> "Figure":
    """Draw a window shaped (channels + classes, steps), and save it if there is a path."""
    import matplotlib.pyplot as plt

    rows = np.asarray(window)
    n_classes = len(recipe.classes)
    if rows.ndim != 2 or not n_classes < len(rows) <= rows.shape[1]:
        raise InputError(f"Expected one window shaped (channels + {n_classes}, steps), not {rows.shape}.")
    signal = rows[:-n_classes]
    masks = dict(zip(recipe.classes, rows[-n_classes:] >= MAJORITY, strict=True))

    figure, (top, bottom) = plt.subplots(
        2,
        figsize=(10, 3 + 0.25 * len(signal)),
        sharex=True,
        height_ratios=[len(signal) + 4, 2],
        layout="constrained",
    )
    drawing.draw_traces(top, np.nan_to_num(signal), recipe.sfreq, _names_for(len(signal), channels))
    drawing.draw_masks(bottom, masks, recipe.sfreq)
    if kind := getattr(window, "kind", None):
        top.set_title(f"{kind.capitalize()} data", loc="left", fontsize=10)
    if path is not None:
        drawing.save_figure(figure, path)
    if show:
        plt.show()
    plt.close(figure)
    return figure

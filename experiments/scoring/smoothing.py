"""A running mean over windows, for classes that exclude each other."""

from collections.abc import Mapping

import numpy as np

from eeg_artifacts.recipe import Recipe

_TIME_TOLERANCE = 1e-9  # Seconds. A window at the very end of a span is inside it, whatever the rounding.


def smooth_windows(score: np.ndarray, times: np.ndarray, recipe: Recipe, smoothing: Mapping[str, float]) -> None:
    """Replace classes' probabilities by their running mean over one recording's windows, in place.

    Parameters
    ----------
    score : ndarray, shape (windows, channels, classes)
        Probabilities that add up to one. They do so afterwards too.
    times : ndarray, shape (windows,)
        The windows' rising starts, in seconds.
    recipe : Recipe
        It names the classes.
    smoothing : dict
        The mean's length in seconds, for each class that is smoothed.
    """
    for name, seconds in smoothing.items():
        column = recipe.outputs.index(name)
        first = np.searchsorted(times, times - seconds / 2 - _TIME_TOLERANCE)
        stop = np.searchsorted(times, times + seconds / 2 + _TIME_TOLERANCE)
        # With a zero before it, a cumulative sum gives the sum over any range of windows as one difference.
        padded = np.pad(score[..., column].astype(float), ((1, 0), (0, 0)))
        sums = np.cumsum(padded, axis=0)
        score[..., column] = (sums[stop] - sums[first]) / (stop - first)[:, None]
    score /= np.maximum(score.sum(axis=-1, keepdims=True), 1e-12)

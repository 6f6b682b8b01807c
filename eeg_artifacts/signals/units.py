"""The one rule for when a recording's unit is missing or wrong: its quiet level is one that no EEG has."""

from typing import NamedTuple

import numpy as np

PLAUSIBLE = (0.3, 400.0)  # Microvolts: the smallest and the largest quiet level of real EEG.
LEVEL_RATE = 32  # Hz. Levels are measured on means over this many parts of a second, so below about 14 Hz.
FLAT_FRACTION = 1e-3  # Of a channel's largest half-second. A smaller one is flat.
MIN_RELATIVE_LEVEL = 0.1  # Of the median channel's, so that a nearly dead channel's noise is not blown up.
MIN_LEVEL = 1e-12  # Microvolts.
# A whole recording is judged by some windows of the length that the cleaner takes, spread evenly over it.
WINDOW_SECONDS = 16
MAX_WINDOWS = 15
DRIFT_EDGE = 0.3  # Hz. Drift below this does not count,
LINE_EDGE = 25.0  # and nor does mains above this.
MICROVOLTS_IN_VOLT = 1e6


class UnitCheck(NamedTuple):
    """What `check_unit` found."""

    factor: float  # The signal is to be multiplied by this.
    problem: str  # For a warning that starts with the recording's name. Empty if the unit is right.


def is_plausible(level: float) -> bool:
    """Whether EEG can have this quiet level, in microvolts."""
    min_level, max_level = PLAUSIBLE
    return bool(min_level <= level <= max_level)


def quiet_levels(means: np.ndarray) -> np.ndarray:
    """Each channel's standard deviation in its quieter half-seconds: their lower quartile, flat ones aside.

    Parameters
    ----------
    means : ndarray, shape (channels, frames)
        Whole half-seconds of microvolts at `LEVEL_RATE`, without drift and mains.

    Returns
    -------
    ndarray, shape (channels,)
        Microvolts.
    """
    n_channels = len(means)
    sizes = np.sort(means.reshape(n_channels, -1, LEVEL_RATE // 2).std(axis=-1))
    n_flat = (sizes < FLAT_FRACTION * sizes[:, -1:]).sum(axis=1)
    quartiles = n_flat + (sizes.shape[1] - n_flat) // 4
    levels = sizes[np.arange(n_channels), quartiles]
    return np.maximum(levels, max(MIN_RELATIVE_LEVEL * np.median(levels), MIN_LEVEL))


def _window_level(microvolts: np.ndarray, sfreq: float) -> float:
    """The median channel's quiet level in one window, at any rate."""
    from eeg_artifacts.signals.filters import band_pass  # Importing scipy.signal would slow the cleaner's start.

    filtered = band_pass(microvolts - microvolts[:, :1], sfreq, DRIFT_EDGE, LINE_EDGE)
    n_half_seconds = int(2 * filtered.shape[1] / sfreq)
    n_frames = n_half_seconds * LEVEL_RATE // 2
    edges = (np.arange(n_frames + 1) * sfreq / LEVEL_RATE).astype(int)
    # At a rate below `LEVEL_RATE` some frames are empty, and `reduceat` gives them the sample at their start.
    sums = np.add.reduceat(filtered[:, : edges[-1]], edges[:-1], axis=1)
    means = sums / np.maximum(np.diff(edges), 1)
    return float(np.median(quiet_levels(means)))


def recording_level(volts: np.ndarray, sfreq: float) -> float | None:
    """A (channels, samples) recording's quiet level in microvolts, or None if it is flat or lasts under a second."""
    n_samples = volts.shape[1]
    if n_samples < sfreq:
        return None
    length = min(round(WINDOW_SECONDS * sfreq), n_samples)
    n_windows = min(n_samples // length, MAX_WINDOWS)
    levels = []
    for start in np.linspace(0, n_samples - length, n_windows).astype(int):
        window = volts[:, start : start + length].astype(float) * MICROVOLTS_IN_VOLT
        is_alive = np.isfinite(window).all(axis=1) & (window != window[:, :1]).any(axis=1)
        if is_alive.any():
            levels.append(_window_level(window[is_alive], sfreq))
    if not levels:
        return None
    return float(np.median(levels))


def check_unit(volts: np.ndarray, sfreq: float) -> UnitCheck:
    """Judge a whole recording's unit, as the cleaner judges each window's.

    Volts and microvolts lie so far apart that a mix-up of the two is put right. Any other error, such as millivolts or
    an amplifier's counts, cannot be told from unusually large or small EEG, and is only reported.

    Parameters
    ----------
    volts : ndarray, shape (channels, samples)
        The EEG as it was read. An offset does not matter.
    sfreq : float
        In Hz.

    Returns
    -------
    UnitCheck
    """
    level = recording_level(volts, sfreq)
    if level is None or is_plausible(level):
        return UnitCheck(1.0, "")
    min_level, max_level = PLAUSIBLE
    if level >= min_level * MICROVOLTS_IN_VOLT:  # Like MNE, the readers take a missing unit as volts.
        return UnitCheck(1 / MICROVOLTS_IN_VOLT, "has no unit or a wrong one. Taken as microvolts.")
    if level <= max_level / MICROVOLTS_IN_VOLT:
        return UnitCheck(MICROVOLTS_IN_VOLT, "has a wrong unit: it is a million times too small. Taken as volts.")
    return UnitCheck(1.0, f"has no unit or a wrong one: no EEG has a quiet level of {level:.2g} µV. Used as it is.")

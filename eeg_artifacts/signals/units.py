"""The one rule for when a recording's unit is missing or wrong: its quiet level is one that no EEG has."""

from typing import NamedTuple

import numpy as np

from eeg_artifacts.signals.dropouts import bridged, find_flat

PLAUSIBLE = (0.3, 400.0)  # Microvolts: the smallest and the largest quiet level of real EEG.
LEVEL_RATE = 32  # Hz. Levels are measured on means over this many parts of a second, so below about 14 Hz.
FLAT_FRACTION = 1e-3  # Of a channel's largest half-second. A smaller one is flat.
MIN_RELATIVE_LEVEL = 0.1  # Of the median channel's, so that a nearly dead channel's noise is not blown up.
MIN_LEVEL = 1e-12  # Microvolts.
# A whole recording is judged by some windows of the length that the cleaner takes, spread evenly over it.
WINDOW_SECONDS = 16
MAX_WINDOWS = 15
MAX_EMPTY_FRACTION = 0.2  # Of a window. A channel with more NaN or flat time would lower the quartile.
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
    """A (channels, samples) recording's quiet level in microvolts, or None if it has under a second of signal.

    Time in which every channel is NaN or flat for a second is cut out first, since it says nothing of the unit.
    """
    is_empty = ~np.isfinite(volts) | find_flat(volts, sfreq + 1)
    samples = np.flatnonzero(~is_empty.all(axis=0))
    if len(samples) < sfreq:
        return None
    length = min(round(WINDOW_SECONDS * sfreq), len(samples))
    n_windows = min(len(samples) // length, MAX_WINDOWS)
    levels = []
    for start in np.linspace(0, len(samples) - length, n_windows).astype(int):
        columns = samples[start : start + length]
        is_alive = is_empty[:, columns].mean(axis=1) < MAX_EMPTY_FRACTION
        if is_alive.any():
            window = volts[:, columns][is_alive].astype(float) * MICROVOLTS_IN_VOLT
            levels.append(_window_level(bridged(window, ~np.isfinite(window)), sfreq))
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
        The EEG as it was read. It may have an offset, NaN and flat time.
    sfreq : float
        In Hz.

    Returns
    -------
    UnitCheck
    """
    level = recording_level(volts, sfreq)
    if level is None or is_plausible(level):
        return UnitCheck(1.0, "")
    min_level, _ = PLAUSIBLE
    if level >= min_level * MICROVOLTS_IN_VOLT:  # Like MNE, the readers take a missing unit as volts.
        return UnitCheck(1 / MICROVOLTS_IN_VOLT, "has no unit or a wrong one. Taken as microvolts.")
    if is_plausible(level * MICROVOLTS_IN_VOLT):
        return UnitCheck(MICROVOLTS_IN_VOLT, "has a wrong unit: it is a million times too small. Taken as volts.")
    return UnitCheck(1.0, f"has no unit or a wrong one: no EEG has a quiet level of {level:.2g} µV. Used as it is.")

"""Planting known brain activity in a real recording, to see what a cleaner does to it."""

import numpy as np

from eeg_artifacts.signals.channels import position
from experiments.benchmarks.measures import Eeg, band, cut_epochs, relative_error, rereferenced_band, robust_sd

EEG_HZ = (1, 30)  # The band in which the size of the EEG is taken.
SPREAD_METRES = 0.1  # Over this distance it falls to 1/e.
EVOKED_HZ = 3
EVOKED_WIDTH_SECONDS = 0.08  # The standard deviation of its envelope.
EVOKED_DELAY_SECONDS = 0.04  # Of its crest after the envelope's peak.
EVOKED_HALF_SECONDS = 0.3
PLANTED_HZ = (0.5, 30)
PLANTED_SPAN = (-0.4, 0.4)
DELTA_HZ = 2.5
DELTA_SIZE = 5
DELTA_INTERVAL_SECONDS = 15
DELTA_MIDDLE_SECONDS = 7  # Of a burst, within its interval. It lasts for a second either side.
DELTA_RISE_PER_SECOND = 3


def _field(eeg: Eeg, center: str) -> np.ndarray:
    """Each channel's gain for a Gaussian patch around an electrode."""
    positions = np.array([position(name) for name in eeg.ch_names])
    distances = np.linalg.norm(positions - np.asarray(position(center)), axis=1)
    return np.exp(-np.square(distances / SPREAD_METRES))


def _planted_signs(count: int) -> np.ndarray:
    """1 and -1 in turn, so that the planted waves add nothing to the mean blink."""
    return np.resize([1, -1], count)


def eeg_size(eeg: Eeg) -> float:
    """The standard deviation of the ongoing EEG in microvolts, which artifacts hardly raise."""
    return robust_sd(band(eeg, *EEG_HZ))


def planted_wave(eeg: Eeg, samples: np.ndarray, microvolts: float) -> np.ndarray:
    """A wave like an evoked response at each sample, whose envelope is largest at Cz and has this height there."""
    times = np.arange(-EVOKED_HALF_SECONDS, EVOKED_HALF_SECONDS, 1 / eeg.sfreq)
    envelope = np.exp(-0.5 * np.square(times / EVOKED_WIDTH_SECONDS))
    evoked = envelope * np.cos(2 * np.pi * EVOKED_HZ * (times - EVOKED_DELAY_SECONDS))
    impulses = np.zeros(eeg.signal.shape[1])
    impulses[samples] = _planted_signs(len(samples))
    wave = np.convolve(impulses, evoked, "same")
    return microvolts * np.outer(_field(eeg, "Cz"), wave)


def _upright_epochs(eeg: Eeg, samples: np.ndarray) -> np.ndarray:
    """The epochs around the planted waves, each turned upright, shaped (waves, channels, lags)."""
    signal = rereferenced_band(eeg, *PLANTED_HZ)
    epochs = cut_epochs(signal, eeg.sfreq, samples, PLANTED_SPAN)
    return _planted_signs(len(samples))[:, None, None] * epochs


def planted_error(added: Eeg, passed: Eeg, samples: np.ndarray) -> float:
    """The fraction of the mean planted wave that is lost or bent, given what was added and what came through."""
    mean_added = _upright_epochs(added, samples).mean(axis=0)
    mean_passed = _upright_epochs(passed, samples).mean(axis=0)
    return relative_error(mean_passed, mean_added)


def frontal_delta(eeg: Eeg, center: str) -> np.ndarray:
    """Every 15 s, 2 s of a 2.5 Hz rhythm at five times the EEG's standard deviation, largest at this electrode."""
    seconds_from_middle = np.abs(eeg.times % DELTA_INTERVAL_SECONDS - DELTA_MIDDLE_SECONDS)
    envelope = np.clip(DELTA_RISE_PER_SECOND * (1 - seconds_from_middle), 0, 1)
    wave = envelope * np.sin(2 * np.pi * DELTA_HZ * eeg.times)
    size = DELTA_SIZE * eeg_size(eeg)
    return size * np.outer(_field(eeg, center), wave)

"""Synthetic EEG on 19 channels, in microvolts, with blinks and a heartbeat to add."""

import numpy as np
from support import as_raw

from eeg_artifacts import clean
from eeg_artifacts.signals.channels import TEN_TWENTY, position

SFREQ = 128
NAMES = list(TEN_TWENTY)
PLACES = np.array([position(name) for name in NAMES])
VERTICAL = np.array(
    [1, 1, 0.4, 0.4, 0.18, 0.18, 0.1, 0.1, 0.05, 0.05, 0.45, 0.45, 0.12, 0.12, 0.05, 0.05, 0.35, 0.17, 0.1]
)
HORIZONTAL = np.array(
    [-0.3, 0.3, -0.25, 0.25, -0.12, 0.12, -0.05, 0.05, 0, 0, -1, 1, -0.45, 0.45, -0.15, 0.15, 0, 0, 0]
)


def field(center, reach):
    return np.exp(-np.square(np.linalg.norm(PLACES - center, axis=1) / reach))


def background(seconds, seed=0):
    """Microvolts of waking EEG, in which neighbours are alike."""
    rng = np.random.default_rng(seed)
    frequencies = np.fft.rfftfreq(seconds * SFREQ, 1 / SFREQ)
    shape = frequencies / (1 + frequencies) ** 1.9 + 0.2 * np.exp(-((frequencies - 10) ** 2))
    sources = np.fft.irfft(np.fft.rfft(rng.normal(size=(len(NAMES), seconds * SFREQ))) * shape)
    signal = np.array([field(place, 0.07) for place in PLACES]) @ sources
    return 10 * signal / signal.std(axis=1, keepdims=True)


def bumps(seconds, times, rise, fall):
    lags = np.arange(seconds * SFREQ) / SFREQ - np.asarray(times)[:, None]
    return np.exp(-0.5 * (lags / np.where(lags < 0, rise, fall)) ** 2).sum(axis=0)


def blink_times(seconds):
    times = np.arange(2, seconds - 2, 4.0)
    return times + np.random.default_rng(1).uniform(-0.8, 0.8, len(times))


def blinks(seconds, times=None, size=150):
    return size * np.outer(VERTICAL, bumps(seconds, blink_times(seconds) if times is None else times, 0.05, 0.09))


def beat_times(seconds):
    times = np.cumsum(np.random.default_rng(2).normal(0.85, 0.02, 2 * seconds))
    return times[times < seconds - 0.3]


def ecg(seconds, times=None):
    times = beat_times(seconds) if times is None else times
    return bumps(seconds, times, 0.01, 0.01) - 0.6 * bumps(seconds, times + 0.028, 0.012, 0.012)


def cleaned(signal, names=NAMES, **options):
    result = clean(as_raw(signal, SFREQ, names), **options)
    return 1e6 * result.raw.get_data(), result


def left(after, truth, artifact):
    """The fraction of an artifact that is still there."""
    return np.vdot(after - truth, artifact) / np.vdot(artifact, artifact)

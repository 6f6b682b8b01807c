"""Judging a cleaner on real recordings, where no clean signal is known: by what stays locked to each event."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.signals.channels import position
from eeg_artifacts.signals.filters import band_pass

FULL_CAP = 19  # From so many referential channels on, the average reference is used.
BLINK_SPAN = (-0.2, 0.2)  # Seconds.
BEAT_SPAN = (-0.06, 0.06)
GLANCE_SPAN = (-0.4, 0.8)
PLANTED_SPAN = (-0.4, 0.4)


class Eeg(NamedTuple):
    """A recording in microvolts."""

    signal: np.ndarray
    sfreq: float
    ch_names: list[str]

    def channel(self, name: str) -> "Eeg":
        """One channel as a recording."""
        return Eeg(self.signal[[self.ch_names.index(name)]], self.sfreq, [name])


def band(eeg: Eeg, low: float, high: float) -> np.ndarray:
    """The signal between two frequencies."""
    return band_pass(eeg.signal, eeg.sfreq, low, min(high, 0.45 * eeg.sfreq))


def _view(eeg: Eeg, low: float, high: float) -> np.ndarray:
    signal = band(eeg, low, high)
    is_cap = len(signal) >= FULL_CAP and not any("-" in name for name in eeg.ch_names)
    return signal - is_cap * signal.mean(axis=0)


def _robust_sd(signal: np.ndarray) -> float:
    return 1.4826 * float(np.median(np.abs(signal)))


def _epochs(signal: np.ndarray, sfreq: float, samples: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    lags = np.arange(round(span[0] * sfreq), round(span[1] * sfreq))
    return signal.take(samples[:, None] + lags, axis=1, mode="clip").transpose(1, 0, 2)


def _locked(epochs: np.ndarray) -> float:
    """The RMS of the events' mean, less the part that the background adds to a mean of so many."""
    power = np.square(epochs.mean(axis=0)).mean() - epochs.var(axis=0, ddof=1).mean() / len(epochs)
    return float(np.sqrt(max(power, 0)))


def blinks(eeg: Eeg, pair: tuple[str, str], sign: int) -> np.ndarray:
    """The samples of large, brief peaks that both channels of a pair show alike."""
    signal = sign * _view(eeg, 0.5, 10)
    left, right = (signal[eeg.ch_names.index(name)] for name in pair)
    lead = (left + right) / 2
    widths = (0.05 * eeg.sfreq, 0.45 * eeg.sfreq)
    peaks, _ = scipy_signal.find_peaks(lead, 4.5 * _robust_sd(lead), distance=0.4 * eeg.sfreq, width=widths)
    peaks = peaks[np.abs(left - right)[peaks] < 0.5 * lead[peaks]]
    if "Pz" in eeg.ch_names:  # A movement of the head does not fade towards the back.
        behind = signal[[name.startswith(("P", "O")) for name in eeg.ch_names]]
        peaks = peaks[np.ptp(behind[:, peaks], axis=0) < 0.35 * lead[peaks]]
    return peaks[lead[peaks] < 2.5 * np.median(lead[peaks])] if len(peaks) else peaks


def _temples(eeg: Eeg) -> tuple[np.ndarray, np.ndarray]:
    signal = _view(eeg, 0.1, 12)
    return signal[eeg.ch_names.index("F7")], signal[eeg.ch_names.index("F8")]


def glances(eeg: Eeg) -> np.ndarray:
    """The (sample, direction) of steps in which F7 and F8 go opposite ways."""
    side = round(0.2 * eeg.sfreq)
    means = ndimage.uniform_filter1d(np.array(_temples(eeg)), side)
    left, right = np.roll(means, -side // 2, axis=1) - np.roll(means, side // 2, axis=1)
    across = left - right
    peaks, _ = scipy_signal.find_peaks(np.abs(across), 3.5 * _robust_sd(across), distance=0.5 * eeg.sfreq)
    peaks = peaks[np.abs(left + right)[peaks] < 0.5 * np.abs(across[peaks])]
    return np.column_stack([peaks, np.sign(across[peaks])]).astype(int)


def beats(ecg: Eeg) -> np.ndarray:
    """The samples of the R peaks."""
    lead = band(ecg, 8, 30)[0]
    lead *= np.sign(np.quantile(lead, 0.995) + np.quantile(lead, 0.005))
    return scipy_signal.find_peaks(lead, 0.5 * np.quantile(lead, 0.99), distance=0.35 * ecg.sfreq)[0]


def shows_beats(eeg: Eeg, samples: np.ndarray) -> bool:
    """Whether the beats are regular, as on a lead that works, and 0.7 times as large as the EEG in their band."""
    intervals = np.diff(samples)
    if len(intervals) < 5 or np.mean(np.abs(intervals / np.median(intervals) - 1) < 0.2) < 0.8:
        return False
    signal = band(eeg, 5, 40)
    return _locked(_epochs(signal, eeg.sfreq, samples, BEAT_SPAN)) > 0.7 * _robust_sd(signal)


def shows_blinks(eeg: Eeg, samples: np.ndarray) -> bool:
    """Whether the mean blink reaches 2.5 standard deviations of the EEG on any channel."""
    return any(abs(row[samples].mean()) > 2.5 * _robust_sd(row) for row in band(eeg, 0.5, 12))


def blink_left(before: Eeg, after: Eeg, samples: np.ndarray) -> float:
    """The fraction of the mean blink that remains. Removing too much counts as well."""
    old, new = (_locked(_epochs(_view(eeg, 0.5, 12), eeg.sfreq, samples, BLINK_SPAN)) for eeg in (before, after))
    return new / old


def heart_left(before: Eeg, after: Eeg, samples: np.ndarray) -> float:
    """The same for the mean beat, against the recording's own reference."""
    old, new = (_locked(_epochs(band(eeg, 5, 40), eeg.sfreq, samples, BEAT_SPAN)) for eeg in (before, after))
    return new / old


def glance_left(before: Eeg, after: Eeg, steps: np.ndarray) -> float:
    """The same for the mean step between F7 and F8."""

    def size(eeg: Eeg) -> float:
        left, right = _temples(eeg)
        epochs = _epochs((left - right)[None], eeg.sfreq, steps[:, 0], GLANCE_SPAN) * steps[:, 1, None, None]
        return _locked(epochs - epochs[..., : round(0.2 * eeg.sfreq)].mean(axis=-1, keepdims=True))

    return size(after) / size(before)


def difference(truth: Eeg, other: Eeg, low: float, high: float) -> float:
    """The RMS of the difference over that of `truth`, in a band."""
    wanted = _view(truth, low, high)
    return float(np.linalg.norm(_view(other, low, high) - wanted) / np.linalg.norm(wanted))


def slow_change(before: Eeg, after: Eeg) -> float:
    """The change at 1-8 Hz, where muscle and the heart add little."""
    return difference(before, after, 1, 8)


def _field(eeg: Eeg, center: str) -> np.ndarray:
    places = np.array([position(name) for name in eeg.ch_names])
    return np.exp(-np.square(np.linalg.norm(places - np.asarray(position(center)), axis=1) / 0.1))


def _planted_signs(count: int) -> np.ndarray:
    return np.resize([1, -1], count)  # In turn, so that the waves add nothing to the mean blink.


def planted_wave(eeg: Eeg, samples: np.ndarray) -> np.ndarray:
    """A wave like an evoked response, largest at Cz and as high as the EEG's standard deviation, at each blink."""
    course = np.zeros(eeg.signal.shape[1])
    course[samples] = _planted_signs(len(samples))
    times = np.arange(-0.3, 0.3, 1 / eeg.sfreq)
    wave = np.exp(-0.5 * np.square(times / 0.08)) * np.cos(2 * np.pi * 3 * (times - 0.04))
    return _robust_sd(band(eeg, 1, 30)) * np.outer(_field(eeg, "Cz"), np.convolve(course, wave, "same"))


def planted_error(added: Eeg, passed: Eeg, samples: np.ndarray) -> float:
    """How much of the mean planted wave is lost or bent."""
    signs = _planted_signs(len(samples))
    wanted, got = (
        np.tensordot(signs, _epochs(_view(eeg, 0.5, 30), eeg.sfreq, samples, PLANTED_SPAN), 1)
        for eeg in (added, passed)
    )
    return float(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


def frontal_delta(eeg: Eeg, center: str) -> np.ndarray:
    """Every 15 s, 2 s of a 2.5 Hz rhythm at five times the EEG's standard deviation, largest at this electrode."""
    times = np.arange(eeg.signal.shape[1]) / eeg.sfreq
    burst = np.clip(3 * (1 - np.abs(times % 15 - 7)), 0, 1)
    return 5 * _robust_sd(band(eeg, 1, 30)) * np.outer(_field(eeg, center), burst * np.sin(2 * np.pi * 2.5 * times))

"""Judging a cleaner on real recordings, where no clean signal is known: by what stays locked to each event.

The rules that find the events are kept apart from the cleaner's and the simulator's own, so that a change to those does
not move the measure. A height is in robust standard deviations of the wave in which it is found.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from eeg_artifacts.signals.filters import band_pass

FULL_CAP = 19  # From so many referential channels on, the average reference is used.
MAX_FRACTION_OF_SFREQ = 0.45  # No band reaches higher.
MAD_TO_SD = 1.4826  # The standard deviation of a Gaussian over its median absolute value.
MAX_ASYMMETRY = 0.5  # What the two sides may fail to match by in an eye movement, as a fraction of its size.

BLINK_SEARCH_HZ = (0.5, 10)
MIN_BLINK_HEIGHT = 4.5
MIN_BLINK_INTERVAL_SECONDS = 0.4
BLINK_WIDTH_SECONDS = (0.05, 0.45)
MAX_POSTERIOR_RANGE = 0.35  # Across the parietal and occipital channels, as a fraction of the blink.
MAX_BLINK_OVER_MEDIAN = 2.5
BLINK_HZ = (0.5, 12)  # The band in which it is measured.
BLINK_SPAN = (-0.2, 0.2)  # Seconds around the event, as are the other spans.
MIN_VISIBLE_BLINK_HEIGHT = 2.5

GLANCE_HZ = (0.1, 12)
GLANCE_LEVEL_SECONDS = 0.2  # The level on either side of a step is a mean over this time.
MIN_GLANCE_HEIGHT = 3.5
MIN_GLANCE_INTERVAL_SECONDS = 0.5
GLANCE_SPAN = (-0.4, 0.8)

QRS_HZ = (8, 30)
MIN_R_PEAK = 0.5  # As a fraction of the lead's 99th percentile.
MIN_BEAT_INTERVAL_SECONDS = 0.35
MIN_BEAT_INTERVALS = 5
REGULAR_TOLERANCE = 0.2  # A regular interval is within this fraction of the median.
MIN_REGULAR_FRACTION = 0.8
BEAT_HZ = (5, 40)
BEAT_SPAN = (-0.06, 0.06)
MIN_VISIBLE_BEAT_RMS = 0.7  # In robust standard deviations of the EEG.

SLOW_HZ = (1, 8)


class Eeg(NamedTuple):
    """A recording in microvolts, shaped (channels, samples)."""

    signal: np.ndarray
    sfreq: float
    ch_names: list[str]

    @property
    def times(self) -> np.ndarray:
        """The time of each sample in seconds."""
        return np.arange(self.signal.shape[1]) / self.sfreq

    def channel(self, name: str) -> "Eeg":
        """One channel as a recording."""
        row = self.ch_names.index(name)
        return Eeg(self.signal[[row]], self.sfreq, [name])

    def with_signal(self, signal: np.ndarray) -> "Eeg":
        """Other samples on the same channels."""
        return self._replace(signal=signal)


def band(eeg: Eeg, low: float, high: float) -> np.ndarray:
    """The signal between two frequencies in Hz."""
    high = min(high, MAX_FRACTION_OF_SFREQ * eeg.sfreq)
    return band_pass(eeg.signal, eeg.sfreq, low, high)


def rereferenced_band(eeg: Eeg, low: float, high: float) -> np.ndarray:
    """The signal between two frequencies, against the average reference if it is a full referential cap."""
    signal = band(eeg, low, high)
    is_bipolar = any("-" in name for name in eeg.ch_names)
    if len(signal) >= FULL_CAP and not is_bipolar:
        return signal - signal.mean(axis=0)
    return signal


def robust_sd(signal: np.ndarray) -> float:
    """The standard deviation of a signal's background, which its events hardly raise."""
    return MAD_TO_SD * float(np.median(np.abs(signal)))


def cut_epochs(signal: np.ndarray, sfreq: float, samples: np.ndarray, span: tuple[float, float]) -> np.ndarray:
    """The signal around each of the samples, shaped (events, channels, lags). Its ends are repeated where needed."""
    start, stop = span
    lags = np.arange(round(start * sfreq), round(stop * sfreq))
    by_channel = signal.take(samples[:, None] + lags, axis=1, mode="clip")
    return by_channel.transpose(1, 0, 2)


def _locked_rms(epochs: np.ndarray) -> float:
    """The RMS of the events' mean, less the part that the background adds to a mean of so many."""
    power_of_mean = np.square(epochs.mean(axis=0)).mean()
    background_power = epochs.var(axis=0, ddof=1).mean() / len(epochs)
    return float(np.sqrt(max(power_of_mean - background_power, 0)))


def blinks(eeg: Eeg, pair: tuple[str, str], sign: int) -> np.ndarray:
    """The samples of large, brief peaks that both channels of a pair show alike. `sign` is -1 where they point down."""
    signal = sign * rereferenced_band(eeg, *BLINK_SEARCH_HZ)
    left, right = (signal[eeg.ch_names.index(name)] for name in pair)
    lead = (left + right) / 2
    min_width, max_width = BLINK_WIDTH_SECONDS
    peaks, _ = scipy_signal.find_peaks(
        lead,
        height=MIN_BLINK_HEIGHT * robust_sd(lead),
        distance=MIN_BLINK_INTERVAL_SECONDS * eeg.sfreq,
        width=(min_width * eeg.sfreq, max_width * eeg.sfreq),
    )
    asymmetry = np.abs(left - right)
    peaks = peaks[asymmetry[peaks] < MAX_ASYMMETRY * lead[peaks]]
    if "Pz" in eeg.ch_names:
        # A movement of the head does not fade towards the back.
        is_posterior = [name.startswith(("P", "O")) for name in eeg.ch_names]
        posterior_range = np.ptp(signal[is_posterior][:, peaks], axis=0)
        peaks = peaks[posterior_range < MAX_POSTERIOR_RANGE * lead[peaks]]
    if not len(peaks):
        return peaks
    heights = lead[peaks]
    return peaks[heights < MAX_BLINK_OVER_MEDIAN * np.median(heights)]


def _temples(eeg: Eeg) -> np.ndarray:
    """F7 and F8 in the band of glances, shaped (2, samples)."""
    rows = [eeg.ch_names.index("F7"), eeg.ch_names.index("F8")]
    return rereferenced_band(eeg, *GLANCE_HZ)[rows]


def glances(eeg: Eeg) -> np.ndarray:
    """The sample and the direction (1 or -1) of each step in which F7 and F8 go opposite ways, shaped (steps, 2)."""
    length = round(GLANCE_LEVEL_SECONDS * eeg.sfreq)
    levels = ndimage.uniform_filter1d(_temples(eeg), length)
    level_after = np.roll(levels, -length // 2, axis=1)
    level_before = np.roll(levels, length // 2, axis=1)
    left_step, right_step = level_after - level_before

    lead = left_step - right_step
    amplitude = np.abs(lead)
    peaks, _ = scipy_signal.find_peaks(
        amplitude,
        height=MIN_GLANCE_HEIGHT * robust_sd(lead),
        distance=MIN_GLANCE_INTERVAL_SECONDS * eeg.sfreq,
    )
    asymmetry = np.abs(left_step + right_step)
    peaks = peaks[asymmetry[peaks] < MAX_ASYMMETRY * amplitude[peaks]]
    return np.column_stack([peaks, np.sign(lead[peaks])]).astype(int)


def beats(ecg: Eeg) -> np.ndarray:
    """The samples of the R peaks in an ECG lead, which may be either way up."""
    lead = band(ecg, *QRS_HZ)[0]
    highest = np.quantile(lead, 0.995)
    lowest = np.quantile(lead, 0.005)
    lead *= np.sign(highest + lowest)
    peaks, _ = scipy_signal.find_peaks(
        lead,
        height=MIN_R_PEAK * np.quantile(lead, 0.99),
        distance=MIN_BEAT_INTERVAL_SECONDS * ecg.sfreq,
    )
    return peaks


def _mean_beat_rms(eeg: Eeg, samples: np.ndarray) -> float:
    return _locked_rms(cut_epochs(band(eeg, *BEAT_HZ), eeg.sfreq, samples, BEAT_SPAN))


def shows_beats(eeg: Eeg, samples: np.ndarray) -> bool:
    """Whether the beats at these samples are regular, as on a lead that works, and can be seen in the EEG."""
    intervals = np.diff(samples)
    if len(intervals) < MIN_BEAT_INTERVALS:
        return False
    is_regular = np.abs(intervals / np.median(intervals) - 1) < REGULAR_TOLERANCE
    if is_regular.mean() < MIN_REGULAR_FRACTION:
        return False
    return _mean_beat_rms(eeg, samples) > MIN_VISIBLE_BEAT_RMS * robust_sd(band(eeg, *BEAT_HZ))


def shows_blinks(eeg: Eeg, samples: np.ndarray) -> bool:
    """Whether the mean of the blinks at these samples stands out of the EEG on any channel."""
    for wave in band(eeg, *BLINK_HZ):
        mean_blink = wave[samples].mean()
        if abs(mean_blink) > MIN_VISIBLE_BLINK_HEIGHT * robust_sd(wave):
            return True
    return False


def _mean_blink_rms(eeg: Eeg, samples: np.ndarray) -> float:
    signal = rereferenced_band(eeg, *BLINK_HZ)
    return _locked_rms(cut_epochs(signal, eeg.sfreq, samples, BLINK_SPAN))


def blink_left(before: Eeg, after: Eeg, samples: np.ndarray) -> float:
    """The fraction of the mean blink that remains. Removing too much counts as well."""
    return _mean_blink_rms(after, samples) / _mean_blink_rms(before, samples)


def heart_left(before: Eeg, after: Eeg, samples: np.ndarray) -> float:
    """The fraction of the mean beat that remains, against the recording's own reference."""
    return _mean_beat_rms(after, samples) / _mean_beat_rms(before, samples)


def _mean_glance_rms(eeg: Eeg, steps: np.ndarray) -> float:
    """The RMS of the mean step between F7 and F8, with all steps turned one way and measured from their start."""
    samples, directions = steps.T
    left, right = _temples(eeg)
    epochs = cut_epochs((left - right)[None], eeg.sfreq, samples, GLANCE_SPAN)
    epochs = epochs * directions[:, None, None]
    baseline_length = round(GLANCE_LEVEL_SECONDS * eeg.sfreq)
    baselines = epochs[..., :baseline_length].mean(axis=-1, keepdims=True)
    return _locked_rms(epochs - baselines)


def glance_left(before: Eeg, after: Eeg, steps: np.ndarray) -> float:
    """The fraction that remains of the mean of the steps that `glances` found."""
    return _mean_glance_rms(after, steps) / _mean_glance_rms(before, steps)


def relative_error(actual: np.ndarray, wanted: np.ndarray) -> float:
    return float(np.linalg.norm(actual - wanted) / np.linalg.norm(wanted))


def difference(truth: Eeg, other: Eeg, low: float, high: float) -> float:
    """The RMS of the difference over that of `truth`, between two frequencies in Hz."""
    return relative_error(rereferenced_band(other, low, high), rereferenced_band(truth, low, high))


def slow_change(before: Eeg, after: Eeg) -> float:
    """The relative change at 1-8 Hz, where muscle and the heart add little."""
    return difference(before, after, *SLOW_HZ)

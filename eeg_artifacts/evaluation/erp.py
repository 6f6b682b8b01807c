"""The standardised measurement error (SME) of an ERP's mean amplitude, after Luck and others (2021).

Each trial gives one number for each channel: its mean in a window, less its mean in the baseline. The SME is the
standard deviation of those numbers over the square root of their count, so a tool lowers it by removing noise, and
raises it by rejecting trials.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eeg_artifacts.evaluation.original import Block
from eeg_artifacts.evaluation.results import MeasurementError, rounded

BASELINE = 0.2  # Seconds before the event.
DEFAULT_WINDOW = (0.3, 0.5)  # Seconds after it: the usual window of the P300.
MIN_EVENTS = 3  # Fewer of one type are comments, and no experiment.


class Trials(NamedTuple):
    """The trials of a block."""

    types: np.ndarray  # An index into the names of the events.
    samples: np.ndarray  # Of the events, counted from the start of the block.


def overlaps(spans: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Whether each interval from a start to a stop meets any of these (spans, 2)."""
    n_begun = np.searchsorted(np.sort(spans[:, 0]), stops, side="left")
    n_ended = np.searchsorted(np.sort(spans[:, 1]), starts, side="right")
    return n_begun > n_ended


class _Spread:
    """The count, mean and summed squared deviations of amplitudes, joined batch by batch without keeping them."""

    def __init__(self) -> None:
        self.count = 0
        self._mean = np.zeros(())
        self._squares = np.zeros(())

    def add(self, amplitudes: np.ndarray) -> None:
        if not len(amplitudes):
            return
        mean = amplitudes.mean(axis=0)
        step = mean - self._mean
        weight = len(amplitudes) / (self.count + len(amplitudes))
        self._squares = self._squares + np.square(amplitudes - mean).sum(axis=0) + step**2 * self.count * weight
        self._mean = self._mean + step * weight
        self.count += len(amplitudes)

    def standard_errors(self, n_channels: int) -> list[float | None]:
        """For each channel, and last their root mean square."""
        if self.count < 2:
            return [None] * (n_channels + 1)
        variances = self._squares / (self.count - 1) / self.count
        return [rounded(error) for error in np.sqrt([*variances, variances.mean()]).tolist()]


class Erps:
    """Collects the amplitudes of each type of event. `times` and `window` are in seconds."""

    def __init__(self, times: Mapping[str, np.ndarray], window: tuple[float, float], sfreq: float) -> None:
        self.names = [name for name in times if len(times[name]) >= MIN_EVENTS]
        self.sfreq = sfreq
        onsets = np.concatenate([np.empty(0), *(times[name] for name in self.names)])
        self._samples = np.rint(onsets * sfreq)
        self._types = np.repeat(np.arange(len(self.names)), [len(times[name]) for name in self.names])
        # As in MNE, both ends of the baseline and of the window are included.
        self._baseline = np.arange(-round(BASELINE * sfreq), 1)
        self._window = np.arange(round(window[0] * sfreq), round(window[1] * sfreq) + 1)
        self._before = [_Spread() for _ in self.names]
        self._after = [_Spread() for _ in self.names]

    def trials_in(self, block: Block) -> Trials:
        """The trials that belong to a block, and reach beyond neither end of its segment."""
        first = max(block.own_start, block.start - self._baseline[0])
        stop = min(block.own_stop, block.stop - self._window[-1])
        is_inside = (self._samples >= first) & (self._samples < stop)
        return Trials(self._types[is_inside], self._samples[is_inside].astype(int) - block.start)

    def amplitudes(self, trials: Trials, signal: np.ndarray) -> np.ndarray:
        """Each trial's mean amplitude in a block's signal, (trials, channels)."""
        amplitudes = np.empty((len(trials.samples), len(signal)))
        for row, sample in zip(amplitudes, trials.samples.tolist(), strict=True):
            in_window = signal[:, sample + self._window[0] : sample + self._window[-1] + 1]
            in_baseline = signal[:, sample + self._baseline[0] : sample + 1]
            row[:] = in_window.sum(axis=1) / len(self._window) - in_baseline.sum(axis=1) / len(self._baseline)
        return amplitudes

    def is_clear_of(self, trials: Trials, spans: np.ndarray) -> np.ndarray:
        """Which trials meet none of these (spans, 2), which are in samples of the block."""
        return ~overlaps(spans, trials.samples + self._baseline[0], trials.samples + self._window[-1] + 1)

    def add(self, types: np.ndarray, before: np.ndarray, after: np.ndarray, is_kept: np.ndarray) -> None:
        """Add the amplitudes of the original's good trials, and say which of those the copy has kept."""
        for index in np.unique(types).tolist():
            self._before[index].add(before[types == index])
            self._after[index].add(after[(types == index) & is_kept])

    def result(self, channels: Sequence[str]) -> dict[str, MeasurementError]:
        """The SME of each type of event that has at least two good trials."""
        errors = {}
        for name, before, after in zip(self.names, self._before, self._after, strict=True):
            if before.count < 2:
                continue
            *each_before, all_before = before.standard_errors(len(channels))
            *each_after, all_after = after.standard_errors(len(channels))
            pairs = zip(channels, each_before, each_after, strict=True)
            errors[name] = MeasurementError(
                before=all_before,
                after=all_after,
                trials_before=before.count,
                trials_after=after.count,
                by_channel={channel: {"before": first, "after": second} for channel, first, second in pairs},
            )
        return errors

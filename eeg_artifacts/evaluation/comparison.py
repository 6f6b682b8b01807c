"""The second pass: the original and the copy side by side, block by block."""

import numpy as np

from eeg_artifacts.evaluation import bands, beats, blinks, triggers
from eeg_artifacts.evaluation.averages import Remainder
from eeg_artifacts.evaluation.copies import Copy
from eeg_artifacts.evaluation.erp import Erps, overlaps
from eeg_artifacts.evaluation.original import Block, Original, without_missing
from eeg_artifacts.evaluation.readings import CLEARANCE, Reading, missing_spans
from eeg_artifacts.evaluation.spectrum import Spectrum, cut, median
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.utils.masks import covered_length

BLINK_REACH = 13  # Samples on either side of a blink's peak that are measured, which is 0.2 s.
DRAWN_REACH = 32  # Those that are kept for a picture.
MIN_HEART_SFREQ = 90  # Hz
_MIN_CAP = 16  # Channels. So many cover the head, so that their mean is a fair reference.
_BLINK_CLEARANCE = 0.5  # Seconds from a blink's peak to quiet time.
_MAX_BEAT_POWER = 9.0  # Times the median beat's. A larger one lies in another artifact.


def _centred(signal: np.ndarray, is_wanted: bool, axis: int) -> np.ndarray:
    """The signal against the mean of its channels, if that is wanted."""
    if not is_wanted:
        return signal
    return signal - signal.mean(axis=axis, keepdims=True)


class Comparison:
    """Sums over the blocks. `live` are the original's good channels, and `channels` those that are compared.

    Spans and events within a block are in seconds from its start.
    """

    def __init__(self, original: Original, copy: Copy, erps: Erps, live: list[int]) -> None:
        self.original = original
        self.copy = copy
        self.erps = erps
        self.live = live
        self.channels = [each for each in copy.channels if each in live and each not in copy.bad_channels]
        self._in_copy = [copy.channels.index(channel) for channel in self.channels]
        is_bipolar = len({electrodes(original.sites[channel])[1:] for channel in self.channels}) > 2
        self.is_centred = copy.is_rereferenced or (len(self.channels) >= _MIN_CAP and not is_bipolar)
        self.marked_before = triggers.bad_spans(original.source)
        self.blinks = Remainder()
        self.drawn = np.zeros((2, len(self.channels), 2 * DRAWN_REACH + 1))  # Sums, before and after.
        self.beats = Remainder()
        self.quiet = bands.QuietTime()
        self.n_beats_found = 0
        self.n_blinks_marked = 0
        self.n_changed = 0
        self.n_values = 0
        self.seconds = 0.0
        self.seconds_marked = 0.0

    def add(self, block: Block, reading: Reading, blink_samples: np.ndarray) -> None:
        """Measure one block."""
        sfreq = self.original.sfreq
        change = self.copy.change(block)
        self._count_changes(change[:, block.own_part(sfreq)])
        change = change[self._in_copy]
        if reading.is_missing is not None:
            change[reading.is_missing[self.channels]] = np.nan
        change, is_lacking = without_missing(change)
        spectrum = Spectrum(change, sfreq)
        missing = missing_spans(reading.is_missing, self.channels, sfreq)
        lacking = missing_spans(is_lacking, slice(None), sfreq)
        marked_before = self.marked_before - block.start / sfreq
        marked_after = self.copy.bad_spans - block.start / sfreq
        self._count_time(block, lacking, marked_after)

        self._add_blinks(reading, spectrum, blink_samples, lacking, marked_after)
        if sfreq >= MIN_HEART_SFREQ:
            self._add_beats(block, reading, spectrum, lacking)
        around_blinks = blink_samples[:, None] / blinks.BAND.rate + [-_BLINK_CLEARANCE, _BLINK_CLEARANCE]
        self._add_quiet(block, reading, spectrum, np.concatenate([around_blinks, lacking, marked_before]))
        if len(reading.trials.samples):
            lost_before = np.concatenate([missing, marked_before])
            self._add_trials(reading, change, lost_before, np.concatenate([lacking, marked_after]))

    def _count_changes(self, change: np.ndarray) -> None:
        n_lacking = int(np.count_nonzero(np.isnan(change)))
        self.n_changed += int(np.count_nonzero(change != 0)) - n_lacking
        self.n_values += change.size - n_lacking

    def _count_time(self, block: Block, lacking: np.ndarray, marked: np.ndarray) -> None:
        start = (block.own_start - block.start) / self.original.sfreq
        stop = (block.own_stop - block.start) / self.original.sfreq
        lacked = covered_length(*lacking.clip(start, stop).T)
        self.seconds += stop - start - lacked
        self.seconds_marked += covered_length(*np.concatenate([lacking, marked]).clip(start, stop).T) - lacked

    def _add_blinks(
        self, reading: Reading, change: Spectrum, samples: np.ndarray, lacking: np.ndarray, marked: np.ndarray
    ) -> None:
        times = samples / blinks.BAND.rate
        is_there = ~overlaps(lacking, times - CLEARANCE, times + CLEARANCE)
        if not is_there.any():
            return
        self.n_blinks_marked += int(overlaps(marked, times, times)[is_there].sum())
        before = cut(reading.slow, samples[is_there], DRAWN_REACH)[:, self.channels]
        after = before + cut(change.filtered(blinks.BAND), samples[is_there], DRAWN_REACH)
        both = _centred(np.array([before, after]), self.is_centred, axis=2)
        self.drawn += both.sum(axis=1)
        self.blinks.add(*both[..., DRAWN_REACH - BLINK_REACH : DRAWN_REACH + BLINK_REACH + 1])

    def _add_beats(self, block: Block, reading: Reading, change: Spectrum, lacking: np.ndarray) -> None:
        eeg = reading.spectrum.filtered(beats.BAND)
        samples = None
        if ecg := self.original.leads("ecg", block):
            samples = beats.beats_in_ecg(ecg.filtered(beats.BAND))
        if samples is None:
            samples = beats.beats_in_eeg(
                eeg[self.live], lambda: reading.spectrum.filtered(beats.WITH_SLOW_WAVES)[self.live]
            )
        if samples is None:
            return
        own = block.own_part(beats.BAND.rate)
        samples = samples[(samples >= own.start) & (samples < own.stop)]
        self.n_beats_found += len(samples)
        times = samples / beats.BAND.rate
        samples = samples[~overlaps(lacking, times - CLEARANCE, times + CLEARANCE)]
        if len(samples) < 2:
            return
        before = cut(eeg, samples, beats.QRS_REACH)[:, self.channels]
        after = before + cut(change.filtered(beats.BAND), samples, beats.QRS_REACH)
        powers = np.square(before).sum(axis=(1, 2))
        both = np.array([before, after])[:, powers <= _MAX_BEAT_POWER * median(powers)]
        # The heart often enters by the reference, so that is kept where the copy has kept it.
        self.beats.add(*_centred(both, self.copy.is_rereferenced, axis=2))
        self.beats.end_group()  # The next block's beats may be found on another lead.

    def _add_quiet(self, block: Block, reading: Reading, change: Spectrum, excluded: np.ndarray) -> None:
        before = reading.spectrum.filtered(bands.PASSBAND)[self.channels]
        rate = bands.PASSBAND.rate
        own = block.own_part(rate)
        starts = np.arange(own.start, min(own.stop, before.shape[1]) - rate + 1, rate)
        starts = starts[~overlaps(excluded, starts / rate, starts / rate + 1)]
        after = before + change.filtered(bands.PASSBAND)
        self.quiet.add(*(bands.powers(_centred(each, self.is_centred, axis=0), starts) for each in (before, after)))

    def _add_trials(self, reading: Reading, change: np.ndarray, lost_before: np.ndarray, lost: np.ndarray) -> None:
        trials = reading.trials
        is_good = self.erps.is_clear_of(trials, lost_before * self.original.sfreq)
        is_kept = self.erps.is_clear_of(trials, lost * self.original.sfreq)
        before = reading.amplitudes[:, self.channels]
        after = before + self.erps.amplitudes(trials, change)
        before, after = _centred(np.array([before, after]), self.copy.is_rereferenced, axis=2)
        self.erps.add(trials.types[is_good], before[is_good], after[is_good], is_kept[is_good])

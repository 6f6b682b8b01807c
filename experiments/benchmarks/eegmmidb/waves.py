"""What each method costs: how much it bends a known brain wave that is added to the recording."""

from typing import NamedTuple

import mne
import numpy as np

from eeg_artifacts.simulation.units import MICROVOLT, MICROVOLTS_PER_VOLT
from experiments.benchmarks import measures, planting
from experiments.benchmarks.measures import Eeg

WAVE_MICROVOLTS = 10  # As large as a P300.
MIN_WAVES = 8  # Fewer give no trustworthy mean.
INTERVAL_SECONDS = 3  # Between the waves that are away from blinks.
CLEARANCE_SECONDS = 1.5  # From each of those to the nearest blink, at least.


class Planting(NamedTuple):
    """A recording with waves added, the waves alone, and the samples at which they lie."""

    raw: mne.io.BaseRaw
    waves: Eeg
    at_blinks: np.ndarray
    between_blinks: np.ndarray


def _as_eeg(raw: mne.io.BaseRaw) -> Eeg:
    return Eeg(MICROVOLTS_PER_VOLT * raw.get_data(), raw.info["sfreq"], raw.ch_names)


def plant(raw: mne.io.BaseRaw) -> Planting:
    """Add a wave at each blink, where a cleaner must act, and others between the blinks, where it need not."""
    eeg = _as_eeg(raw)
    at_blinks = measures.blinks(eeg, ("Fp1", "Fp2"), sign=1)
    interval = round(INTERVAL_SECONDS * eeg.sfreq)
    candidates = np.arange(interval, raw.n_times - interval, interval)
    is_near = np.abs(candidates[:, None] - at_blinks) < CLEARANCE_SECONDS * eeg.sfreq
    between_blinks = candidates[~is_near.any(axis=1)]

    waves = planting.planted_wave(eeg, at_blinks, WAVE_MICROVOLTS)
    waves += planting.planted_wave(eeg, between_blinks, WAVE_MICROVOLTS)
    planted = raw.copy()
    planted[:] = raw.get_data() + MICROVOLT * waves
    return Planting(planted, eeg.with_signal(waves), at_blinks, between_blinks)


def wave_lost(waves: Eeg, samples: np.ndarray, *, without: mne.io.BaseRaw, planted: mne.io.BaseRaw) -> float | None:
    """The fraction lost or bent of the waves at these samples, given a method's copies without and with them."""
    if len(samples) < MIN_WAVES:
        return None
    passed = waves.with_signal(_as_eeg(planted).signal - _as_eeg(without).signal)
    return planting.planted_error(waves, passed, samples)

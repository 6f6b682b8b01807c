"""The heart's electrical field across the head, and the pulse of an artery under one electrode."""

import numpy as np
from scipy import ndimage

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, one_of, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.scalp import HEART_AXIS, ONE_ELECTRODE_REACH
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.units import SFREQ

KIND_CHANCES = {"ecg": 0.55, "pulse": 0.45}
THROUGHOUT_CHANCE = 0.7
OVERHANG_SECONDS = 1  # Such an artifact begins this long before the recording, and ends as long after it.
SPELL_SECONDS = (7, 14)  # Of any other.
EDGE_SECONDS = 0.2
SPEED = (0.8, 1.3)  # A factor on the recorded heart rate.

ECG_SIZE = (0.6, 2.5)  # The RMS, in standard deviations of the background.
AXIS_SD = 0.25  # Of each coordinate of the field's direction.
PULSE_SIZE = (1, 4)
PULSE_SMOOTHING_SECONDS = (0.02, 0.09)  # The standard deviation of a Gaussian kernel.


def heart_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw a heartbeat or a pulse, throughout or in one spell. Being busy makes no difference to it."""
    if rng.random() < THROUGHOUT_CHANCE:
        duration = length + 2 * samples(OVERHANG_SECONDS)
    else:
        duration = samples(rng.uniform(*SPELL_SECONDS))
    kind = one_of(rng, KIND_CHANCES)
    speed = log_uniform(rng, *SPEED)
    recorded = waveforms.waveform(sources, kind, int(duration * speed), rng)
    wave = shapes.at_speed(recorded, speed)

    if kind == "ecg":
        axis = HEART_AXIS + rng.normal(0, AXIS_SD, 3)
        field = cap.positions @ axis
        size = log_uniform(rng, *ECG_SIZE)
    else:
        # An artery swells and ebbs through the whole beat, where a blink leaves a pause.
        smoothing = rng.uniform(*PULSE_SMOOTHING_SECONDS) * SFREQ
        wave = shapes.unit_rms(ndimage.gaussian_filter1d(wave, smoothing))
        field = cap.field(cap.random_electrode(rng), ONE_ELECTRODE_REACH)
        size = log_uniform(rng, *PULSE_SIZE)
    envelope = shapes.envelope(len(wave), EDGE_SECONDS, EDGE_SECONDS)
    wave *= envelope * size * random_sign(rng)

    if duration > length:
        start = -samples(OVERHANG_SECONDS)
    else:
        # Up to a third of a spell lies outside the recording.
        earliest = -duration // 3
        latest = max(length - 2 * duration // 3, 1)
        start = int(rng.integers(earliest, latest))
    gains = shapes.unit_peak(cap.gains(field, rng))
    signal = np.zeros((len(cap), length), np.float32)
    shapes.add_at(signal, gains * wave, start)
    return signal

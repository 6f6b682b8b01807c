"""Faults of electrodes: pops, movement, a rattling contact, interference, and an electrode that has come off."""

import numpy as np

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, one_of, random_sign, sporadic_onsets
from eeg_artifacts.simulation.any_montage.shapes import Rng, sample_times, samples
from eeg_artifacts.simulation.kinds import MOVEMENT_KINDS
from eeg_artifacts.simulation.scalp import ONE_ELECTRODE_REACH
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.units import SFREQ

FAULT_WEIGHTS = {
    "motion": 0.5,
    "wander": 0.08,
    "pop": 0.3,
    "rattle": 0.07,
    "white": 0.015,
    "mains": 0.015,
    "square": 0.01,
    "sawtooth": 0.01,
}
FAULTS_PER_MINUTE = 2  # On one channel. The rate grows with the square root of the number of channels.
BUSY_FAULTS_PER_MINUTE = 25  # All at one electrode.
MODERATE_CHANCE = 0.9
MODERATE_SIZE = (1.6, 18)  # The RMS, in standard deviations of the background.
HUGE_SIZE = (18, 80)
SITE_SCATTER = 0.6
SHAKING_CHANCE = 0.3  # That a movement shakes the neighbouring electrodes too.
SHAKING_REACH = (0.02, 0.15)  # Metres.

POP_HEIGHT = (1.8, 3)  # Its peak, relative to the RMS of the other faults.
POP_DECAY_SECONDS = (0.02, 0.9)  # A time constant, as is the rise.
POP_RISE_SECONDS = (0.001, 0.02)
POP_TIME_CONSTANTS = 5  # How long a pop is followed.
STEP_CHANCE = 0.15  # That a pop is a step instead, which lasts until the contact returns.
STEP_SECONDS = (0.15, 1.8)
STEP_SAG_PER_SECOND = (0, 2)
ABRUPT_SECONDS = 1e-3  # A rise within one sample.

FAULT_SECONDS = (0.5, 6)  # Of all but pops. Baseline wander lasts twice as long.
RISE_SECONDS = (0.02, 0.4)
FALL_SECONDS = (0.03, 0.4)
RATTLE_POPS_PER_SECOND = (0.7, 5)
RATTLE_MEAN_HEIGHT = 0.3  # In standard deviations of the pops' heights, so most go the same way.
OTHER_SPEED_CHANCE = 0.5  # That a recorded movement is played faster or slower.
MOVEMENT_SPEED = (0.7, 1.5)
ADDED_WANDER_CHANCE = 0.25
ADDED_WANDER_RMS = (0.2, 1)  # Relative to the motion, as is the noise.
ADDED_NOISE_CHANCE = 0.5  # The noise stands for what the source's low-pass took away.
ADDED_NOISE_RMS = (0.01, 0.12)

DETACHED_CHANCE = 0.07  # That one electrode shows only noise throughout.
DETACHED_MIN_CHANNELS = 4
DETACHED_SIZE = (5, 30)


def _pop(rng: Rng) -> np.ndarray:
    """Draw a jump to one that decays, or a step."""
    decay_seconds = log_uniform(rng, *POP_DECAY_SECONDS)
    min_rise, max_rise = POP_RISE_SECONDS
    rise_seconds = log_uniform(rng, min_rise, min(max_rise, decay_seconds / 4))
    if rng.random() < STEP_CHANCE:
        length = samples(log_uniform(rng, *STEP_SECONDS))
        sag_per_second = rng.uniform(*STEP_SAG_PER_SECOND)
        return np.exp(-sample_times(length) * sag_per_second)
    times = sample_times(samples(POP_TIME_CONSTANTS * decay_seconds))
    wave = np.exp(-times / decay_seconds) - np.exp(-times / rise_seconds)
    return shapes.unit_peak(wave) * shapes.envelope(len(wave), ABRUPT_SECONDS, decay_seconds)


def _rattle(length: int, rng: Rng) -> np.ndarray:
    """Draw a contact that comes and goes: one pop, at least twice within `length`, and a second for it to decay."""
    pop = _pop(rng)
    per_second = log_uniform(rng, *RATTLE_POPS_PER_SECOND)
    count = 2 + rng.poisson(length / SFREQ * per_second)
    wave = np.zeros(length + samples(1), np.float32)
    for start in rng.integers(length, size=count):
        height = rng.normal(RATTLE_MEAN_HEIGHT, 1)
        shapes.add_at(wave, pop * height, start)
    return wave


def _lasting_fault(sources: SourcePools, kind: str, length: int, rng: Rng) -> np.ndarray:
    """Draw about `length` samples of recorded movement, or of interference."""
    speed = 1.0
    if kind in MOVEMENT_KINDS and rng.random() < OTHER_SPEED_CHANCE:
        speed = log_uniform(rng, *MOVEMENT_SPEED)
    wave = shapes.at_speed(waveforms.waveform(sources, kind, length, rng), speed)
    if kind != "motion":
        return wave

    if sources.has("wander") and rng.random() < ADDED_WANDER_CHANCE:
        rms = rng.uniform(*ADDED_WANDER_RMS)
        wave += rms * waveforms.waveform(sources, "wander", len(wave), rng)
    if rng.random() < ADDED_NOISE_CHANCE:
        rms = log_uniform(rng, *ADDED_NOISE_RMS)
        high_hz = log_uniform(rng, 25, 80)
        wave += rms * shapes.band_noise(rng, len(wave), low_hz=15, high_hz=high_hz)[0]
    return wave


def _fault_wave(sources: SourcePools, kind: str, rng: Rng) -> np.ndarray:
    """Draw one fault, with an RMS of about one."""
    if kind == "pop":
        return _pop(rng) * rng.uniform(*POP_HEIGHT)

    seconds = log_uniform(rng, *FAULT_SECONDS)
    if kind == "wander":
        seconds *= 2
    if kind == "rattle":
        wave = _rattle(samples(seconds), rng)
        rise_seconds = ABRUPT_SECONDS
    else:
        wave = _lasting_fault(sources, kind, samples(seconds), rng)
        rise_seconds = log_uniform(rng, *RISE_SECONDS)
    fall_seconds = log_uniform(rng, *FALL_SECONDS)
    return shapes.unit_rms(wave * shapes.envelope(len(wave), rise_seconds, fall_seconds))


def _fault_on_channels(cap: Cap, kind: str, wave: np.ndarray, place: np.ndarray, rng: Rng) -> np.ndarray:
    """Put a fault at the electrode at `place`, with a random size and sign."""
    reach = ONE_ELECTRODE_REACH
    if kind in MOVEMENT_KINDS and rng.random() < SHAKING_CHANCE:
        reach = log_uniform(rng, *SHAKING_REACH)
    field = cap.field(place, reach)
    gains = shapes.unit_peak(cap.gains(field, rng, SITE_SCATTER))

    size_range = MODERATE_SIZE if rng.random() < MODERATE_CHANCE else HUGE_SIZE
    size = log_uniform(rng, *size_range)
    return gains * wave * (size * random_sign(rng))


def _detached_electrode(cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw the noise of an electrode that has come off."""
    low_hz = log_uniform(rng, 0.3, 2)
    high_hz = log_uniform(rng, 2, 60)
    order = rng.uniform(0.5, 1.5)
    wave = shapes.band_noise(rng, length, low_hz, high_hz, order=order)
    field = cap.field(cap.random_electrode(rng), ONE_ELECTRODE_REACH)
    gains = shapes.unit_peak(cap.gains(field, rng))
    return gains * wave * log_uniform(rng, *DETACHED_SIZE)


def electrode_artifacts(sources: SourcePools, cap: Cap, length: int, rng: Rng, *, busy: bool) -> np.ndarray:
    """Draw a few faults at any electrodes, or if busy, many at one."""
    weights = dict(FAULT_WEIGHTS)
    for kind in MOVEMENT_KINDS:
        if not sources.has(kind):
            weights[kind] = 0
    per_minute = FAULTS_PER_MINUTE * np.sqrt(len(cap))
    if busy:
        per_minute = BUSY_FAULTS_PER_MINUTE

    signal = np.zeros((len(cap), length), np.float32)
    place = cap.random_electrode(rng)
    for start in sporadic_onsets(rng, length, per_minute):
        kind = one_of(rng, weights)
        wave = _fault_wave(sources, kind, rng)
        if not busy:
            place = cap.random_electrode(rng)
        fault = _fault_on_channels(cap, kind, wave, place, rng)
        shapes.add_straddling(signal, fault, start)

    if len(cap) >= DETACHED_MIN_CHANNELS and rng.random() < DETACHED_CHANCE:
        signal += _detached_electrode(cap, length, rng)
    return signal

"""Abnormal ongoing EEG on a cap, with a standard deviation of about one: recorded patients, and anaesthesia.

`patient` and `anaesthetised` take and return what the functions in `backgrounds.py` do.
"""

import re
from functools import cache

import numpy as np

from eeg_artifacts.signals.channels import mirrored
from eeg_artifacts.simulation.any_montage import backgrounds, brain_waves, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng, samples
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.sources.waveforms import random_segment
from eeg_artifacts.simulation.units import TINY

# Recorded patients. There are few, so each is shown in many ways.
SPEED_SIXTEENTHS = (11, 22)  # A recording is played at 11/16 to 22/16 of its speed.
UPRIGHT_CHANCE = 0.6
AVERAGE_REFERENCE_CHANCE = 0.6
AVERAGE_FRACTION = (0.7, 1)  # How much of the channels' mean is then subtracted.
FOREHEAD_CHANCE = 0.25  # That the activity is moved to where the eyes' artifacts are.
AS_RECORDED_CHANCE = 0.5  # That a cap of one channel gets a recorded channel as it is.
LEFT_RIGHT_CHANCE = 0.5  # That the head is mirrored in this direction.
FRONT_BACK_CHANCE = 0.3
FRONT_BACK_CHANCE_WITHOUT_FP1 = 0.8  # Mirroring fills the forehead of a clip that lost its frontal channels.
EQUALISER_STRENGTH = (0.2, 1)
SUPPRESSION_CHANCE = 0.1
WAKING_SIZE = (0.02, 0.4)

# Activity that is moved to the forehead.
FOREHEAD = ("Fp1", "Fp2", "Fpz", "AFz", "F7", "F8", "AF3", "AF4")
FOCUS_REACH = (0.06, 0.15)
N_FOREHEAD_SOURCES = 3  # The focus, and two that are spread widely.
SPREAD_SIZE = (0.15, 0.7)  # Of those two, relative to the focus.

# Anaesthesia.
ALPHA_HZ = (7, 14)
ALPHA_SIZE = (0.15, 1.5)
MAX_ALPHA_SOURCES = 3
K_COMPLEXES_PER_RECORDING = (0.3, 5)  # On average.
K_COMPLEX_SIZE = (2, 7)
K_COMPLEX_REACH = (0.08, 0.16)
DEEP_CHANCE = 0.45  # That it is deep enough for burst suppression.

# Burst suppression.
SUPPRESSED_GAIN = (0.03, 0.3)
BURST_SECONDS = (0.6, 4)
BURST_SCATTER = 0.4
BURST_RISE_SECONDS = (0.03, 0.3)
SUPPRESSION_SECONDS = (1, 8)
SUPPRESSION_SCATTER = 0.5

_OPPOSITE_ROW = {"Fp": "O", "O": "Fp", "F": "P", "P": "F"}
_ROW = re.compile(r"^(Fp|F|P|O)(?=[\dz])")


def _swap_front_and_back(name: str) -> str:
    return _ROW.sub(lambda match: _OPPOSITE_ROW[match[0]], name)


@cache
def _mirror_names(names: tuple[str, ...], *, left_right: bool, front_back: bool) -> tuple[str, ...]:
    """The 10-20 names of a mirrored head. It brings a discharge from the back to where the eyes' artifacts are."""
    if left_right:
        names = tuple(map(mirrored, names))
    if front_back:
        names = tuple(map(_swap_front_and_back, names))
    return names


def _burst_suppression(signal: np.ndarray, rng: Rng) -> np.ndarray:
    """Turn a signal down to nearly flat, except in bursts that rise quickly and fade over their second half."""
    gate = np.full(signal.shape[1], log_uniform(rng, *SUPPRESSED_GAIN), np.float32)
    burst_seconds = log_uniform(rng, *BURST_SECONDS)
    suppression_seconds = log_uniform(rng, *SUPPRESSION_SECONDS)
    # The recording may begin within a burst or within a suppression.
    start = -samples(rng.uniform(0, burst_seconds))
    start += samples(rng.uniform(0, suppression_seconds))
    while start < len(gate):
        length = samples(burst_seconds * rng.lognormal(0, BURST_SCATTER))
        rise_seconds = log_uniform(rng, *BURST_RISE_SECONDS)
        fall_seconds = length / samples(2)
        shapes.add_at(gate, shapes.envelope(length, rise_seconds, fall_seconds), start)
        pause = samples(suppression_seconds * rng.lognormal(0, SUPPRESSION_SCATTER))
        start += length + pause
    return shapes.unit_median_rms(signal * gate)


def _move_to_forehead(cap: Cap, recorded: np.ndarray, rng: Rng) -> np.ndarray:
    """Use a few of the recorded channels as sources, the largest of them over one eye or both."""
    rows = rng.permutation(len(recorded))[:N_FOREHEAD_SOURCES]
    waves = recorded[rows]
    waves = waves / (waves.std(axis=1, keepdims=True) + TINY)

    site = FOREHEAD[rng.integers(len(FOREHEAD))]
    field = cap.field(site, rng.uniform(*FOCUS_REACH))
    focus = shapes.unit_peak(cap.gains(field, rng)) * waves[0]
    spread_size = np.float32(log_uniform(rng, *SPREAD_SIZE))
    return focus + spread_size * backgrounds.spread_over_scalp(cap, waves[1:], rng)


def _random_mirror(names: tuple[str, ...], rng: Rng) -> tuple[str, ...]:
    """Draw whether to mirror the head in each direction, and return its channels' names."""
    left_right = rng.random() < LEFT_RIGHT_CHANCE
    if "Fp1" in names:
        front_back = rng.random() < FRONT_BACK_CHANCE
    else:
        front_back = rng.random() < FRONT_BACK_CHANCE_WITHOUT_FP1
    return _mirror_names(names, left_right=left_right, front_back=front_back)


def _show_patient(trace: Trace, source: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw a segment of a patient's trace, as the cap might have recorded it."""
    recorded_length = backgrounds.random_duration(rng, length, SPEED_SIXTEENTHS)
    recorded = random_segment(trace, recorded_length, rng).astype(np.float32)
    recorded = recorded * random_sign(rng, UPRIGHT_CHANCE)
    # Many hospital references carry the heart, or more than the scalp itself does.
    if rng.random() < AVERAGE_REFERENCE_CHANCE:
        fraction = np.float32(rng.uniform(*AVERAGE_FRACTION))
        recorded -= fraction * recorded.mean(axis=0)

    if rng.random() < FOREHEAD_CHANCE:
        signal = _move_to_forehead(cap, recorded, rng)
    elif len(cap) == 1 and rng.random() < AS_RECORDED_CHANCE:
        row = rng.integers(len(recorded))
        signal = recorded[[row]]
    else:
        names = _random_mirror(trace.ch_names, rng)
        signal = cap.projection(names, source) @ recorded

    strength = rng.uniform(*EQUALISER_STRENGTH)
    return shapes.unit_median_rms(backgrounds.retune(signal, length, rng, strength))


def patient(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw a hospital or newborn recording, mirrored, inverted, and played at another speed; without any, sleep."""
    if not sources.pools["patient"]:
        return backgrounds.asleep(sources, person, cap, length, rng)
    trace = sources.pick("patient", rng)
    signal = _show_patient(trace, sources.name, cap, length, rng)
    if rng.random() < SUPPRESSION_CHANCE:
        signal = _burst_suppression(signal, rng)
    waking = backgrounds.awake(sources, person, cap, length, rng)
    waking_size = np.float32(log_uniform(rng, *WAKING_SIZE))
    return signal + waking_size * waking


def _anaesthetic_alpha(cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw a narrow rhythm that waxes and wanes over wide patches of the scalp."""
    frequency = rng.uniform(*ALPHA_HZ)
    order = rng.uniform(3, 7)
    n_sources = min(len(cap), MAX_ALPHA_SOURCES)
    waves = shapes.band_noise(rng, length, frequency, frequency, order=order, rows=n_sources)

    scatter = rng.uniform(0.1, 0.6)
    waxing_hz = log_uniform(rng, 0.5, 2)
    waves *= shapes.waxing(rng, length, scatter=scatter, rate_hz=waxing_hz)
    size = np.float32(log_uniform(rng, *ALPHA_SIZE))
    return size * backgrounds.spread_over_scalp(cap, waves, rng)


def anaesthetised(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw slow waves under a steady alpha, with large frontal waves, and at depth with burst suppression."""
    slow = backgrounds.asleep(sources, person, cap, length, rng)
    signal = slow + _anaesthetic_alpha(cap, length, rng)

    field = cap.field("AFz", rng.uniform(*K_COMPLEX_REACH))
    gains = shapes.unit_peak(cap.gains(field, rng)) * random_sign(rng)
    count = rng.poisson(log_uniform(rng, *K_COMPLEXES_PER_RECORDING))
    for start in rng.integers(length, size=count):
        wave = brain_waves.k_complex(rng)
        size = log_uniform(rng, *K_COMPLEX_SIZE)
        shapes.add_at(signal, gains * wave * size, int(start))

    if rng.random() < DEEP_CHANCE:
        signal = _burst_suppression(signal, rng)
    return shapes.unit_median_rms(signal)

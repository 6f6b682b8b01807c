"""Ongoing EEG on a cap, awake or asleep, with a standard deviation of about one.

The functions that a recipe lists as its backgrounds all take the sources, the person whose clean EEG is used, the cap,
the length in samples and the random generator. They return a signal shaped (channels, length).
"""

import numpy as np
from scipy import fft

from eeg_artifacts.simulation.any_montage import shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.draws import log_uniform, random_sign
from eeg_artifacts.simulation.any_montage.shapes import Rng
from eeg_artifacts.simulation.scalp import MIN_PLACED
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace
from eeg_artifacts.simulation.sources.waveforms import random_channel_segment, random_segment
from eeg_artifacts.simulation.units import SFREQ

# The equaliser. Its gains are natural logarithms, drawn at these frequencies and interpolated between them.
EQUALISER_HZ = (0.25, 1, 2.5, 5, 8, 10, 13, 20, 35, 70, 128)
PIVOT_HZ = 8  # The spectrum is tilted around this.
TILT_SD = 0.22  # Of the change in the spectrum's exponent.
RIPPLE_SD = 0.2  # Of the gain at each frequency.
ALPHA_SD = 0.4  # Of the gain of the alpha peak.
ALPHA_WEIGHTS = {8: 0.6, 10: 1, 13: 0.6}  # By frequency in Hz.
WEAK_EQUALISER_CHANCE = 0.4
WEAK_EQUALISER_STRENGTH = 0.3

# Waking EEG.
QUIET_CHANCE = 0.4  # That the quiet segments of an uncleaned recording take the place of cleaned EEG.
ORIGINAL_SPEED_CHANCE = 0.5
SPEED_SIXTEENTHS = (13, 20)  # Otherwise it is played at 13/16 to 20/16 of its speed.
INDEPENDENT_CHANCE = 0.5  # That each channel gets some activity that no other has.
DENSE_CAP = 20  # With more channels than this, they always do.
INDEPENDENT_SIZE = (0.1, 0.4)

# Sleep.
RECORDED_SLEEP_CHANCE = 0.5
RECORDED_SLEEP_SPEED = (0.7, 1.4)
MAX_SLEEP_SOURCES = 5
WAKING_SIZE_IN_RECORDED_SLEEP = (0.03, 0.4)
WAKING_SIZE_IN_SLOW_WAVES = (0.12, 0.7)  # Larger, since these have no fast activity of their own.
WIDE_REACH = (0.07, 0.16)


def random_duration(rng: Rng, length: int, sixteenths: tuple[int, int]) -> int:
    """Draw how many recorded samples are to be played in `length`. Whole sixteenths keep the FFT fast."""
    slowest, fastest = sixteenths
    return round(length * rng.integers(slowest, fastest + 1) / 16)


def retune(signal: np.ndarray, length: int, rng: Rng, strength: float) -> np.ndarray:
    """Play a signal in `length` samples, through a random equaliser: two dozen people do not cover all spectra.

    The equaliser is flat at a `strength` of 0, and has its full effect at 1.
    """
    knots = np.log(EQUALISER_HZ)
    tilt = rng.normal(0, TILT_SD) * (knots - np.log(PIVOT_HZ))
    log_gains = tilt + rng.normal(0, RIPPLE_SD, len(knots))
    alpha_gain = rng.normal(0, ALPHA_SD)
    for frequency, weight in ALPHA_WEIGHTS.items():
        log_gains[EQUALISER_HZ.index(frequency)] += alpha_gain * weight

    # Transforming back to another length changes the speed.
    spectrum = fft.rfft(signal.astype(np.float32))
    frequencies = np.arange(spectrum.shape[1]) * SFREQ / length + 1e-3  # Zero has no logarithm.
    gains = np.exp(strength * np.interp(np.log(frequencies), knots, log_gains))
    return fft.irfft(spectrum * gains.astype(np.float32), length)


def _add_independent_activity(signal: np.ndarray, recorded: np.ndarray, rng: Rng) -> np.ndarray:
    """Give each channel a recorded one, reversed and shifted in time so that it resembles no other."""
    waves = []
    for _ in range(len(signal)):
        row = rng.integers(len(recorded))
        shift = rng.integers(recorded.shape[1])
        waves.append(np.roll(recorded[row, ::-1], shift))
    size = np.float32(log_uniform(rng, *INDEPENDENT_SIZE))
    return shapes.unit_median_rms(signal) + size * shapes.unit_median_rms(np.array(waves))


def show_on_cap(
    trace: Trace, source: str, cap: Cap, length: int, rng: Rng, max_unplaced: int = MIN_PLACED - 1
) -> np.ndarray:
    """Draw a segment of a trace, as the cap might have recorded it.

    Parameters
    ----------
    trace : Trace
        Waking EEG.
    source : str
        What errors call the sources.
    cap : Cap
        The channels to show it on.
    length : int
        The number of samples.
    rng : numpy.random.Generator
        The source of randomness.
    max_unplaced : int
        A trace with so many channels or fewer is dealt out to the cap's at random. A larger one is interpolated.

    Returns
    -------
    ndarray, shape (channels, length)
        The EEG, whose median channel has an RMS of one.
    """
    if rng.random() < ORIGINAL_SPEED_CHANCE:
        recorded_length = length
    else:
        recorded_length = random_duration(rng, length, SPEED_SIXTEENTHS)
    recorded = random_segment(trace, recorded_length, rng).astype(np.float32)

    if len(cap) <= len(recorded) <= max_unplaced:
        rows = rng.permutation(len(recorded))[: len(cap)]
        signal = recorded[rows]
    else:
        signal = cap.projection(trace.ch_names, source) @ recorded
        # Interpolated and ICA-cleaned channels are more alike than real ones.
        if len(cap) > DENSE_CAP or rng.random() < INDEPENDENT_CHANCE:
            signal = _add_independent_activity(signal, recorded, rng)

    strength = 1.0
    if rng.random() < WEAK_EQUALISER_CHANCE:
        strength = WEAK_EQUALISER_STRENGTH
    return shapes.unit_median_rms(retune(signal, length, rng, strength))


def awake(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw the person's clean EEG, or someone's uncleaned EEG where it is quiet."""
    trace = sources.pick("clean", rng, person)
    if sources.pools["quiet"] and rng.random() < QUIET_CHANCE:
        quiet = sources.pick("quiet", rng)
        if len(quiet.signal) >= min(len(cap), MIN_PLACED):
            trace = quiet
    return show_on_cap(trace, sources.name, cap, length, rng)


def recorded_wave(sources: SourcePools, pool: str, length: int, rng: Rng, speed: float) -> np.ndarray:
    """Draw one channel of recorded sleep or seizure, played faster or slower, either way up, with an RMS of one."""
    trace = sources.pick(pool, rng)
    recorded_length = int(length * speed) + 3  # A few to spare, for the interpolation.
    recorded = random_channel_segment(trace, recorded_length, rng)
    wave = shapes.at_speed(recorded, speed)[:length]
    return shapes.unit_rms(wave) * random_sign(rng)


def spread_over_scalp(cap: Cap, waves: np.ndarray, rng: Rng) -> np.ndarray:
    """Put each of the waves, shaped (sources, samples), under a wide patch of the scalp, and sum them."""
    fields = []
    for _ in range(len(waves)):
        place = cap.random_electrode(rng)
        fields.append(cap.field(place, rng.uniform(*WIDE_REACH)))
    gains = np.hstack([cap.gains(field, rng) for field in fields])
    return shapes.unit_median_rms(gains @ waves)


def _slow_waves(length: int, rng: Rng) -> np.ndarray:
    """Draw noise in the delta band that waxes and wanes, with an RMS of one."""
    low_hz = log_uniform(rng, 0.3, 1.0)
    high_hz = log_uniform(rng, 0.8, 3.5)
    order = rng.uniform(1.1, 2.2)
    wave = shapes.band_noise(rng, length, low_hz, high_hz, order=order)[0]

    scatter = rng.uniform(0.1, 0.55)
    waxing_hz = log_uniform(rng, 0.3, 1.2)
    wave *= shapes.waxing(rng, length, scatter=scatter, rate_hz=waxing_hz)
    # A square term makes the troughs sharper than the crests, or the other way round.
    skew = rng.normal(0, 0.08)
    return shapes.unit_rms(wave + skew * (np.square(wave) - 1))


def asleep(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw light to deep sleep, over a little waking EEG. Slowing from disease or anaesthesia looks much the same."""
    n_sources = min(len(cap), MAX_SLEEP_SOURCES)
    if sources.pools["sleep"] and rng.random() < RECORDED_SLEEP_CHANCE:
        waves = []
        for _ in range(n_sources):
            speed = log_uniform(rng, *RECORDED_SLEEP_SPEED)
            waves.append(recorded_wave(sources, "sleep", length, rng, speed))
        waking_size = log_uniform(rng, *WAKING_SIZE_IN_RECORDED_SLEEP)
    else:
        waves = [_slow_waves(length, rng) for _ in range(n_sources)]
        waking_size = log_uniform(rng, *WAKING_SIZE_IN_SLOW_WAVES)

    sleep = spread_over_scalp(cap, np.array(waves), rng)
    waking = awake(sources, person, cap, length, rng)
    return shapes.unit_median_rms(sleep + np.float32(waking_size) * waking)

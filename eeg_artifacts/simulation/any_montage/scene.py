"""One recording of the `any_montage` recipe, and its labels."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import BRAIN, UNKNOWN
from eeg_artifacts.signals.conditioning import FRAME, FRAME_RATE, baseline, block_means
from eeg_artifacts.simulation.any_montage import backgrounds, brain, shapes
from eeg_artifacts.simulation.any_montage.artifacts import MAKERS
from eeg_artifacts.simulation.any_montage.caps import Cap, random_cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, log_uniform, one_of
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.utils.masks import find_runs

STATES = {"awake": 0.6, "asleep": 0.19, "interictal": 0.08, "ictal": 0.13}
_PRESENT = {"eyem": 0.65, "musc": 0.5, "elec": 0.55, "pulse": 0.1}  # In a waking recording.
_BUSY = {"eyem": 0.27, "musc": 0.1, "elec": 0.08, "pulse": 0}  # Of those, where one follows another.
_RARER = {"awake": 1.0, "asleep": 0.2, "interictal": 0.45, "ictal": 0.25, "patient": 0.3, "anaesthetised": 0.15}
# An artifact's running RMS over the background's: where its label ends, and what it must reach to be unsure and sure.
_LEVELS = {"eyem": (0.6, 0.6, 1.1), "musc": (0.25, 0.3, 0.6), "elec": (0.5, 0.7, 1.3), "pulse": (0.5, 0.7, 1.3)}
_LONGEST_GAP = {"eyem": 0.12, "musc": 0.2, "elec": 0.35, "pulse": 1.6}


def _response(length: int, rng: Rng) -> np.ndarray | None:
    """An amplifier's filters, and those that were applied before the file was saved."""
    if rng.random() < 0.3:
        return None
    frequencies = np.maximum(fft.rfftfreq(length, 1 / SFREQ), 1e-6).astype(np.float32)
    response = np.ones(len(frequencies), np.complex64)
    if rng.random() < 0.65:  # A steep high-pass rings after each blink.
        order, ratio = one_of(rng, {1: 0.45, 2: 0.25, 3: 0.15, 4: 0.15}), 1j * frequencies / log_uniform(rng, 0.15, 1.1)
        poles = np.exp(1j * np.pi * (2 * np.arange(order) + order + 1) / (2 * order)).astype(np.complex64)
        butterworth = np.prod(ratio / (ratio - poles[:, None]), axis=0)
        response *= butterworth if rng.random() < 0.65 else np.square(np.abs(butterworth))
    if rng.random() < 0.4:
        response /= np.sqrt(1 + (frequencies / log_uniform(rng, 28, 90)) ** (2 * int(rng.integers(1, 9))))
    if rng.random() < 0.55:
        response *= frequencies < one_of(rng, {50: 0.15, 64: 0.3, 80: 0.15, 100: 0.4})  # A lower rate.
    if rng.random() < 0.3:
        response *= 1 - np.exp(-np.square((frequencies - one_of(rng, {50: 1, 60: 1})) / log_uniform(rng, 0.5, 4)))
    return response


def _joined(parts: np.ndarray, rng: Rng, *, by_type: bool) -> np.ndarray:
    """A file whose epochs were cut out and joined. `by_type` leaves each epoch one type of artifact, or none."""
    length = parts.shape[-1]
    size = shapes.samples(log_uniform(rng, 0.8, 2.5 if by_type else 8))
    pieces = (np.arange(length) + rng.integers(size)) // size
    count = pieces[-1] + 1
    parts = parts[..., (np.arange(length) + rng.integers(length, size=count)[pieces]) % length]
    parts[:2] *= rng.lognormal(0, rng.uniform(0, 0.6), count).astype(np.float32)[pieces]
    if by_type:
        parts[2:] *= rng.integers(len(parts) - 1, size=count)[pieces] == np.arange(len(parts) - 2)[:, None, None]
    return parts


def _running_rms(signal: np.ndarray, frames: int) -> np.ndarray:
    return np.sqrt(np.maximum(ndimage.uniform_filter1d(block_means(np.square(signal), FRAME), frames), 0))


def _labels(label: str, size: np.ndarray, names: Sequence[str]) -> list[Interval]:
    """An artifact is labelled where it stands out of a channel's EEG. A faint one is neither true nor false."""
    (edge, unsure, sure), intervals = _LEVELS[label], []
    for row in np.flatnonzero(size.max(axis=1) >= unsure).tolist():
        spans = find_runs(size[row] >= edge / 2)
        apart = spans[1:, 0] - spans[:-1, 1] > _LONGEST_GAP[label] * FRAME_RATE
        for start, stop in zip(spans[[True, *apart], 0], spans[[*apart, True], 1], strict=True):
            if (peak := size[row, start:stop].max()) >= unsure:
                # A small event is labelled whole, and a large one without the tail that hides in the EEG.
                inside = start + np.flatnonzero(size[row, start:stop] >= np.clip(peak / 5, edge / 2, 1.3 * edge))
                word = label if peak >= sure else UNKNOWN
                intervals.append(Interval(names[row], inside[0] / FRAME_RATE, (inside[-1] + 1) / FRAME_RATE, word))
    return intervals


def harmless(shape: tuple[int, int], rng: Rng) -> np.ndarray:
    """Noise, drift and mains: what every recording has throughout, and which is not ours to remove."""
    rows, length = shape
    signal = rng.standard_normal(shape, np.float32) * np.float32(log_uniform(rng, 0.005, 0.35) * (rng.random() < 0.5))
    if rng.random() < 0.5:
        phases = rng.uniform(0, 6.3, (rows, 1)).astype(np.float32) * (rng.random() < 0.7)
        slow = np.sin(shapes.times(length) * rng.uniform(0.05, 0.9, (rows, 1)).astype(np.float32) + phases)
        signal += slow * (log_uniform(rng, 0.2, 5) * rng.lognormal(0, 0.6, (rows, 1))).astype(np.float32)
    if rng.random() < 0.3:
        phase = shapes.times(length) * (2 * np.pi * (one_of(rng, {50: 1, 60: 1}) + rng.normal(0, 0.04)))
        hum = np.sin(phase + rng.uniform(0, 6.3)) + log_uniform(rng, 0.005, 0.2) * np.sin(2 * phase)
        hum *= 1 + 0.05 * shapes.wobble(rng, length, 0.5)
        signal += hum * (log_uniform(rng, 0.05, 8) * rng.lognormal(0, 0.6, (rows, 1))).astype(np.float32)
    return signal


@dataclass(frozen=True)
class Ingredients:
    """What a recipe draws its recordings from."""

    cap: Callable[[Rng], Cap]
    states: Mapping[str, float]  # How often the brain is in each.
    backgrounds: Mapping[str, Callable[[SourcePools, str, Cap, int, Rng], np.ndarray]]
    makers: Mapping[str, Callable[..., np.ndarray]]  # For each type of artifact.
    harmless: Callable[[tuple[int, int], Rng], np.ndarray]
    low_pass: Callable[[int, Rng], np.ndarray | None]  # The gains of a last filter, which takes the noise too.
    microvolts: tuple[float, float]  # The range of a waking background's standard deviation.


ANY_MONTAGE = Ingredients(
    cap=random_cap,
    states=STATES,
    backgrounds={"awake": backgrounds.awake, "asleep": backgrounds.asleep},
    makers=MAKERS,
    harmless=harmless,
    low_pass=lambda length, rng: None,
    microvolts=(4, 35),
)


def _filtered(signal: np.ndarray, response: np.ndarray | None) -> np.ndarray:
    return signal if response is None else fft.irfft(fft.rfft(signal) * response, signal.shape[-1])


def scene(
    sources: SourcePools,
    person: str,
    seconds: int,
    labels: Collection[str],
    rng: Rng,
    *,
    channels: Sequence[str] | None = None,
    state: str | None = None,
    ingredients: Ingredients = ANY_MONTAGE,
) -> Recording:
    """Intervals labelled `brain` say where there is sleep or epileptic activity."""
    cap = Cap(channels) if channels else ingredients.cap(rng)
    length = round(seconds * SFREQ)
    state = state or one_of(rng, ingredients.states)
    ongoing = state
    if state not in ingredients.backgrounds:  # Spikes and seizures ride on another state.
        ongoing = "asleep" if rng.random() < 0.4 else "awake"
    is_slow = ongoing != "awake"
    background = ingredients.backgrounds[ongoing](sources, person, cap, length, rng)
    events = np.zeros_like(background)
    for event, start in brain.EVENTS[state](sources, cap, length, rng) if state in brain.EVENTS else ():
        shapes.add_at(events, event, start)
    present = [label for label in labels if rng.random() < _PRESENT[label] * _RARER[state]]
    busy = [label for label in present if state == "awake" and rng.random() < _BUSY[label]]
    if by_type := state == "awake" and len(cap) < 6 and rng.random() < 0.1:
        present = busy = [label for label in labels if label != "pulse"]
    artifacts = [ingredients.makers[label](sources, cap, length, rng, busy=label in busy) for label in present]
    parts = np.array([background, events, *artifacts], np.float32)
    parts = _filtered(parts, _response(length, rng))
    low_pass = ingredients.low_pass(length, rng)
    parts = _filtered(parts, low_pass)
    loudness = np.sqrt(np.square(parts[0]).mean(axis=1, keepdims=True)) + 1e-6
    if by_type or rng.random() < 0.13:
        parts = _joined(parts, rng, by_type=by_type)
    clean = parts[0] + parts[1] + _filtered(ingredients.harmless(background.shape, rng), low_pass)
    event_size = _running_rms(parts[1], FRAME_RATE)
    added, intervals = np.zeros_like(clean), []
    for label, artifact in zip(present, parts[2:], strict=True):
        extent = _running_rms(artifact, 3)
        if label in ("eyem", "elec"):  # What lasts for seconds is drift: removing it would need a step to end on.
            drift = baseline(artifact)
            clean, artifact = clean + drift, artifact - drift
            extent = np.minimum(_running_rms(artifact, 3), 2 * extent)
        added += artifact
        hiding = np.maximum(loudness, (0.25 if label == "musc" else 0.7) * event_size)
        intervals += _labels(label, extent / hiding, cap.names)
    for name, own in zip(cap.names, event_size / loudness, strict=True) if state != "awake" else ():
        spans = [(0, seconds)] if is_slow else find_runs(own > 0.6) / FRAME_RATE
        intervals += [Interval(name, start, stop, BRAIN) for start, stop in spans]
    size = (
        1e-6
        * log_uniform(rng, *ingredients.microvolts)
        * (1.8 if is_slow else 1)
        * rng.lognormal(0, 0.5 if rng.random() < 0.3 else 0)
    )
    lacks_unit = rng.random() < 0.12 and not channels
    volts = size * rng.lognormal(0, 0.1, (len(cap), 1)) * (1e6 if lacks_unit else 1)
    return Recording("", person, (clean + added) * volts, SFREQ, cap.names, intervals, clean * volts)

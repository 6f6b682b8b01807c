"""The recipes that put artifacts on a whole montage at a known SNR: `montage`, `ter_braak` and `dry_cap`."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.signals.filters import band_pass
from eeg_artifacts.simulation.kinds import KINDS, components
from eeg_artifacts.simulation.scalp import MOTOR_UNIT_SD, Head
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.snr import scale_to_snr
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.units import SFREQ
from eeg_artifacts.utils.masks import find_runs

MIN_GAIN = 0.3  # Channels that would get a smaller fraction of an artifact get none, so that the intervals are exact.
FADE_SECONDS = 0.06
POP_FADE_SECONDS = 0.004  # One sample.
N_EXTRA_MUSCLE_WAVES = 2

PACE = (0.6, 1.5)  # A person's mean pause between artifacts of one kind, over the usual one.
MIN_PAUSE_SECONDS = 0.3

DRY_NOISE_HZ = (0.3, 4)
DRY_NOISE_SNR = (3, 10)  # In dB, by the power convention.
DRY_CAP_CLASSES = ("pulse", "musc", "artf")  # Those of the second part of ter Braak's thesis.


class Mixer:
    """One recording, to which artifacts are added. Each has its SNR on the channels it affects, while it lasts.

    Attributes
    ----------
    clean, artifacts : ndarray, shape (channels, samples)
        The person's clean EEG and the sum of the artifacts so far, in volts.
    intervals : list of Interval
        The labels so far.
    """

    def __init__(
        self, sources: SourcePools, settings: Simulation, head: Head, person: str, rng: np.random.Generator
    ) -> None:
        self.sources = sources
        self.settings = settings
        self.head = head
        self.rng = rng
        self.length = round(settings.duration * SFREQ)

        trace = sources.pick("clean", rng, person)
        projection = head.projection(trace.ch_names, sources.name)
        self.clean = projection @ waveforms.random_segment(trace, self.length, rng)
        self.artifacts = np.zeros_like(self.clean)
        self.intervals: list[Interval] = []

    def _waveform(self, kind: str, length: int) -> np.ndarray:
        return waveforms.waveform(self.sources, kind, length, self.rng)

    def _muscle_waves(self, length: int) -> np.ndarray:
        """Draw a wave for each channel. Each electrode lies over other motor units, so they are only partly alike."""
        common = self._waveform("muscle", length)
        extra = np.array([self._waveform("muscle", length) for _ in range(N_EXTRA_MUSCLE_WAVES)])
        blend = self.rng.normal(0, MOTOR_UNIT_SD, (len(self.clean), N_EXTRA_MUSCLE_WAVES))
        powers = 1 + np.square(blend).sum(axis=1, keepdims=True)
        return (common + blend @ extra) / np.sqrt(powers)

    def _draw_artifact(self, kind: str, length: int) -> np.ndarray:
        """Draw one artifact on every channel, at any size. Eye movements stay whole, so they can outlast `length`."""
        if KINDS[kind].label == "eyem":
            direction = waveforms.eye_direction(self.sources, kind, self.rng)
            gains = self.head.pattern(direction, self.rng)
            trace = self.sources.pick(direction, self.rng)
            waves = waveforms.eye_movements(trace, length, self.rng)
        elif kind == "muscle":
            gains = self.head.pattern(kind, self.rng)
            waves = waveforms.fade(self._muscle_waves(length), FADE_SECONDS)
        else:
            gains = self.head.pattern(kind, self.rng)
            fade_seconds = POP_FADE_SECONDS if kind == "pop" else FADE_SECONDS
            waves = waveforms.fade(self._waveform(kind, length), fade_seconds)
        gains[np.abs(gains) < MIN_GAIN] = 0
        return gains[:, None] * waves

    def _label(self, kind: str, rows: np.ndarray, start: int, stop: int) -> None:
        for row in rows:
            channel = self.head.channels[row]
            self.intervals.append(Interval(channel, start / SFREQ, stop / SFREQ, KINDS[kind].label))

    def _add_flat_line(self, start: int, length: int) -> int:
        """Cancel the EEG of one channel, and return the sample at which it comes back."""
        rows = self.rng.integers(len(self.clean), size=1)
        stop = min(start + length, self.length)
        self.artifacts[rows, start:stop] = -self.clean[rows, start:stop]
        self._label("flat", rows, start, stop)
        return stop

    def _add_at_snr(self, kind: str, start: int, length: int) -> int:
        """Add one artifact, cut off at the end of the recording, and return the sample at which it stops."""
        artifact = self._draw_artifact(kind, length)
        room = self.length - start
        if artifact.shape[1] > room:
            artifact = waveforms.fade(artifact[:, :room])
        rows = np.flatnonzero(artifact.any(axis=1))
        stop = start + artifact.shape[1]

        snr_range = self.settings.snr or KINDS[kind].snr
        snr = self.rng.uniform(*snr_range)
        if len(rows):
            clean = self.clean[rows, start:stop]
            self.artifacts[rows, start:stop] += scale_to_snr(artifact[rows], clean, snr, self.settings.convention)
        self._label(kind, rows, start, stop)
        return stop

    def add(self, kind: str, start: int, seconds: float) -> int:
        """Add an artifact, which may be a compound one, at sample `start`. Return the sample at which it stops."""
        length = round(seconds * SFREQ)
        stops = [start]
        for component in components(kind):
            if component == "flat":
                stops.append(self._add_flat_line(start, length))
            else:
                stops.append(self._add_at_snr(component, start, length))
        return max(stops)

    def add_in_turn(
        self, kinds: Sequence[str], *, seconds: tuple[float, float], pause_seconds: tuple[float, float]
    ) -> None:
        """Fill the recording with one artifact after another, drawing each duration and pause from its range.

        Each type of label is equally likely, however many of the kinds have it.
        """
        labels = [KINDS[components(kind)[0]].label for kind in kinds]
        weights = np.array([1 / labels.count(label) for label in labels])
        chances = weights / weights.sum()

        # The first artifact begins within the first third, and the last at least a second before the end.
        max_delay_seconds = min(max(pause_seconds), self.settings.duration / 3)
        start = round(self.rng.uniform(0, max_delay_seconds) * SFREQ)
        while start < self.length - SFREQ:
            kind = kinds[self.rng.choice(len(kinds), p=chances)]
            stop = self.add(kind, start, self.rng.uniform(*seconds))
            pause = round(self.rng.uniform(*pause_seconds) * SFREQ)
            start = stop + pause

    def result(self, person: str) -> Recording:
        """The mixture so far, as a recording without a name."""
        signal = self.clean + self.artifacts
        return Recording("", person, signal, SFREQ, self.head.channels, self.intervals, self.clean)


def montage(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Each kind comes and goes at its own rate, which differs between people, so kinds can overlap."""
    rng = mixer.rng
    last_start = mixer.length - SFREQ / 2
    # Flat lines come last, since a dead electrode shows no other artifact.
    for kind in sorted(kinds, key=lambda kind: kind == "flat"):
        usual = KINDS[components(kind)[0]]
        mean_pause = 60 / usual.per_minute * rng.uniform(*PACE) * SFREQ
        start = round(rng.exponential(mean_pause))
        while start < last_start:
            stop = mixer.add(kind, start, rng.uniform(*usual.seconds))
            pause = round(MIN_PAUSE_SECONDS * SFREQ + rng.exponential(mean_pause))
            start = stop + pause


def ter_braak(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Artifacts of a few seconds, one at a time: a 2 s window takes a class only if that fills most of it."""
    mixer.add_in_turn(kinds, seconds=(2, 8), pause_seconds=(0.5, 4))


def dry_cap_class(label: str) -> str:
    """The class that the `dry_cap` recipe gives to a type of artifact."""
    if label in DRY_CAP_CLASSES:
        return label
    return "artf"


def _dry_cap_intervals(intervals: Sequence[Interval], channel: str, length: int) -> list[Interval]:
    """Relabel one channel so that no two classes overlap. Pulse and muscle together are `artf`."""
    masks = {label: np.zeros(length, bool) for label in DRY_CAP_CLASSES}
    for interval in intervals:
        if interval.channel == channel:
            start = round(interval.start * SFREQ)
            stop = round(interval.stop * SFREQ)
            masks[dry_cap_class(interval.label)][start:stop] = True
    masks["artf"] |= masks["pulse"] & masks["musc"]
    masks["pulse"] &= ~masks["artf"]
    masks["musc"] &= ~masks["artf"]

    relabelled = []
    for label, mask in masks.items():
        spans = find_runs(mask) / SFREQ
        relabelled += [Interval(channel, start, stop, label) for start, stop in spans]
    return relabelled


def dry_cap(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Dry electrodes: more slow noise, which counts as clean, long spells of pulse, and only three classes."""
    head = mixer.head
    white = head.matrix @ mixer.rng.standard_normal((len(head.electrodes), mixer.length))
    slow = band_pass(white, SFREQ, *DRY_NOISE_HZ, order=1)
    snr = mixer.rng.uniform(*DRY_NOISE_SNR)
    mixer.clean += scale_to_snr(slow, mixer.clean, snr, "power")

    if "pulse" in kinds:
        mixer.add_in_turn(["pulse"], seconds=(10, 30), pause_seconds=(2, 15))
    others = [kind for kind in kinds if kind != "pulse"]
    if others:
        mixer.add_in_turn(others, seconds=(2, 8), pause_seconds=(1, 6))

    relabelled = []
    for channel in head.channels:
        relabelled += _dry_cap_intervals(mixer.intervals, channel, mixer.length)
    mixer.intervals = relabelled


RECIPES = {"montage": montage, "ter_braak": ter_braak, "dry_cap": dry_cap}

"""Recipes that put artifacts on a whole montage."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.signals.filters import band_pass
from eeg_artifacts.simulation.kinds import KINDS, SFREQ, components
from eeg_artifacts.simulation.scalp import Head
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.snr import scaled
from eeg_artifacts.simulation.sources import waveforms
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.utils.masks import find_runs

# Channels that would get less than this share of an artifact get none, so that the intervals are exact.
AFFECTED = 0.3


class Mixer:
    """One recording, to which artifacts are added. Each has its SNR on the channels it affects, while it lasts."""

    def __init__(
        self, sources: SourcePools, settings: Simulation, head: Head, person: str, rng: np.random.Generator
    ) -> None:
        self.sources, self.settings, self.head, self.rng = sources, settings, head, rng
        self.length = round(settings.duration * SFREQ)
        trace = sources.pick("clean", rng, person)
        self.clean = head.projection(trace.ch_names, sources.name) @ waveforms.stretch(trace, self.length, rng)
        self.artifacts = np.zeros_like(self.clean)
        self.intervals: list[Interval] = []

    def _field(self, kind: str, length: int) -> np.ndarray:
        """One artifact on every channel. Eye movements stay whole, so they can outlast `length`."""
        sources, rng = self.sources, self.rng
        if KINDS[kind].label == "eyem":
            pool = waveforms.eye_pool(sources, kind, rng)
            gains, waves = self.head.pattern(pool, rng), waveforms.eye_movements(sources.pick(pool, rng), length, rng)
        else:
            gains, waves = self.head.pattern(kind, rng), waveforms.waveform(sources, kind, length, rng)
            if kind == "muscle":  # Each electrode lies over other motor units, so channels are only partly alike.
                others = np.array([waveforms.waveform(sources, kind, length, rng) for _ in range(2)])
                blend = rng.normal(0, 0.7, (len(gains), 2))
                waves = (waves + blend @ others) / np.sqrt(1 + np.square(blend).sum(axis=1, keepdims=True))
            waves = waveforms.faded(waves, 0.004 if kind == "pop" else 0.06)
        return np.where(np.abs(gains) >= AFFECTED, gains, 0)[:, None] * waves

    def add(self, kind: str, start: int, seconds: float) -> int:
        """Add an artifact or a mixture of several, and return where it stops."""
        length, last = round(seconds * SFREQ), start
        for part in components(kind):
            if part == "flat":
                rows, stop = self.rng.integers(len(self.clean), size=1), min(start + length, self.length)
                self.artifacts[rows, start:stop] = -self.clean[rows, start:stop]
            else:
                field = self._field(part, length)
                if start + field.shape[1] > self.length:
                    field = waveforms.faded(field[:, : self.length - start])
                rows, stop = np.flatnonzero(field.any(axis=1)), start + field.shape[1]
                snr = self.rng.uniform(*(self.settings.snr or KINDS[part].snr))
                if len(rows):
                    clean = self.clean[rows, start:stop]
                    self.artifacts[rows, start:stop] += scaled(field[rows], clean, snr, self.settings.convention)
            self.intervals += [
                Interval(self.head.channels[row], start / SFREQ, stop / SFREQ, KINDS[part].label) for row in rows
            ]
            last = max(last, stop)
        return last

    def add_in_turn(self, kinds: Sequence[str], seconds: tuple[float, float], pause: tuple[float, float]) -> None:
        """Fill the recording with one artifact after another. Each label is equally likely."""
        labels = [KINDS[components(kind)[0]].label for kind in kinds]
        chances = np.array([1 / labels.count(label) for label in labels])
        start = round(self.rng.uniform(0, min(pause[1], self.settings.duration / 3)) * SFREQ)
        while start < self.length - SFREQ:
            stop = self.add(
                kinds[self.rng.choice(len(kinds), p=chances / chances.sum())], start, self.rng.uniform(*seconds)
            )
            start = stop + round(self.rng.uniform(*pause) * SFREQ)

    def result(self, person: str) -> Recording:
        return Recording("", person, self.clean + self.artifacts, SFREQ, self.head.channels, self.intervals, self.clean)


def montage(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Each kind comes and goes at its own rate, which differs between people, so kinds can overlap."""
    rng = mixer.rng
    for kind in sorted(kinds, key=lambda kind: kind == "flat"):  # A dead electrode shows no other artifact.
        usual = KINDS[components(kind)[0]]
        pause = 60 / usual.per_minute * rng.uniform(0.6, 1.5) * SFREQ
        start = round(rng.exponential(pause))
        while start < mixer.length - SFREQ / 2:
            start = mixer.add(kind, start, rng.uniform(*usual.seconds)) + round(0.3 * SFREQ + rng.exponential(pause))


def ter_braak(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Artifacts of a few seconds, one at a time: a 2 s window takes a class only if that fills most of it."""
    mixer.add_in_turn(kinds, seconds=(2, 8), pause=(0.5, 4))


def dry_cap(mixer: Mixer, kinds: Sequence[str]) -> None:
    """Dry electrodes: more slow noise, long spells of pulse, and the classes of the thesis's second part."""
    slow = mixer.head.matrix @ mixer.rng.standard_normal((len(mixer.head.electrodes), mixer.length))
    mixer.clean += scaled(band_pass(slow, SFREQ, 0.3, 4, order=1), mixer.clean, mixer.rng.uniform(3, 10), "power")
    if "pulse" in kinds:
        mixer.add_in_turn(["pulse"], seconds=(10, 30), pause=(2, 15))
    if others := [kind for kind in kinds if kind != "pulse"]:
        mixer.add_in_turn(others, seconds=(2, 8), pause=(1, 6))
    masks = np.zeros((len(mixer.clean), 3, mixer.length), bool)
    for channel, start, stop, label, _ in mixer.intervals:
        row = mixer.head.channels.index(channel)
        masks[row, {"pulse": 0, "musc": 1}.get(label, 2), round(start * SFREQ) : round(stop * SFREQ)] = True
    masks[:, 2] |= masks[:, 0] & masks[:, 1]  # Anything else is `artf`, and so are pulse and muscle together.
    masks[:, :2] &= ~masks[:, 2:]
    mixer.intervals = [
        Interval(channel, start, stop, label)
        for channel, rows in zip(mixer.head.channels, masks, strict=True)
        for label, mask in zip(("pulse", "musc", "artf"), rows, strict=True)
        for start, stop in find_runs(mask) / SFREQ
    ]


RECIPES = {"montage": montage, "ter_braak": ter_braak, "dry_cap": dry_cap}

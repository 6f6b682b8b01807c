"""A corpus that is mixed from sources as it is needed."""

import copy
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe
from eeg_artifacts.corpus.splitting import counts_for
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats.picks import shared_channels
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import BRAIN, meanings
from eeg_artifacts.recipe import Recipe, check_classes
from eeg_artifacts.signals.channels import TCP_WITHOUT_EARS, canonical, electrodes
from eeg_artifacts.simulation import multichannel, single_channel
from eeg_artifacts.simulation.any_montage.any_recording import SCENE_RECIPES
from eeg_artifacts.simulation.any_montage.scene import scene
from eeg_artifacts.simulation.kinds import KINDS, SFREQ, components
from eeg_artifacts.simulation.scalp import Head
from eeg_artifacts.simulation.settings import ANY_CAP, SEGMENTS, Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.waveforms import stretch
from eeg_artifacts.utils.files import fingerprint

LONE_CHANNEL = "EEG 1"


def _asked_kinds(settings: Simulation) -> Sequence[str]:
    usual = (
        single_channel.BAD_EPOCH_KINDS
        if settings.recipe == "eeg_epoch_net"
        else ("blink", "gaze", "muscle", "pop", "pulse")
    )
    return settings.kinds or usual


def label_types_of(settings: Simulation) -> list[str]:
    labels = [KINDS[part].label for kind in _asked_kinds(settings) for part in components(kind)]
    if settings.recipe == "dry_cap":
        labels = [label if label in ("pulse", "musc") else "artf" for label in labels]
    return list(dict.fromkeys(labels))


def _settle_kinds(sources: SourcePools, settings: Simulation) -> Sequence[str]:
    kinds = _asked_kinds(settings)
    if "kinds" not in settings.model_fields_set and any(map(sources.has, kinds)):
        if lacking := [kind for kind in kinds if not sources.has(kind)]:
            warn(f"{sources.name}: has no source for {listing(lacking)}, so the mixtures go without.")
        kinds = [kind for kind in kinds if sources.has(kind)]
    sources.require(kinds)
    return kinds


def _settle_channels(sources: SourcePools, settings: Simulation, recipe: Recipe) -> list[str]:
    if settings.recipe in SEGMENTS:
        return [LONE_CHANNEL]
    if settings.recipe in ANY_CAP and not (settings.channels or recipe.channels) and recipe.takes_any_channels:
        return []  # Each recording has its own.
    recorded = shared_channels(trace.ch_names for trace in sources.traces if trace.pool == "clean")
    asked = recipe.channels or (TCP_WITHOUT_EARS if recipe.montage == "tcp" else recorded)
    channels = list(dict.fromkeys(map(canonical, settings.channels or asked)))
    if not channels or not all(map(electrodes, channels)):
        raise InputError(
            f"{sources.name}: the {settings.recipe} recipe needs channels with known positions, not "
            f"{listing(channels) or 'none'}. Expected 10-05 names; otherwise use a one-channel recipe such as sdnet."
        )
    return channels


class Mixtures(Corpus):
    """Splitting divides the sources' people before anything is mixed. Only the training part is ever mixed anew."""

    def __init__(self, sources: SourcePools, settings: Simulation, recipe: Recipe, seed: int) -> None:
        self.sources, self.settings, self.seed = sources, settings, seed
        check_classes(recipe, ())
        self.kinds = _settle_kinds(sources, settings)
        self.ch_names = _settle_channels(sources, settings, recipe)
        if recipe.channels is None and not recipe.takes_any_channels:
            recipe = recipe.replace(channels=self.ch_names)
        if settings.duration < recipe.window:
            raise InputError(f"simulation.duration: {settings.duration:g} s is less than one window. Raise it.")
        super().__init__([], recipe, kind=sources.kind)
        self.aligned = settings.recipe in SEGMENTS
        self.count, self.number = settings.recordings, 0

    def _changed(self, **changes: object) -> Self:
        result = copy.copy(self)
        result.__dict__.update(_recordings=[], **changes)
        return result

    def mix(self) -> Iterator[Recording]:
        people = self.sources.people
        head = Head(self.ch_names) if self.settings.recipe in multichannel.RECIPES else None
        for index in range(self.count):
            stream = zlib.crc32(f"{self.part} {people}".encode())
            rng = np.random.default_rng([self.seed, stream, self.number, index])
            person = people[(index + self.number * self.count) % len(people)]
            if self.settings.recipe in ANY_CAP:
                labels = dict.fromkeys(KINDS[part].label for kind in self.kinds for part in components(kind))
                ingredients = SCENE_RECIPES[self.settings.recipe]
                recording = scene(
                    self.sources,
                    person,
                    self.settings.duration,
                    labels,
                    rng,
                    channels=self.ch_names,
                    ingredients=ingredients,
                )
            elif head is None:
                recording = self._join_segments(person, index, rng)
            else:
                mixer = multichannel.Mixer(self.sources, self.settings, head, person, rng)
                multichannel.RECIPES[self.settings.recipe](mixer, self.kinds)
                recording = mixer.result(person)
            session = index // len(people) + 1
            recording.name = f"{person}_s{session:03d}_t{self.number:03d}"
            yield recording

    def _join_segments(self, person: str, index: int, rng: np.random.Generator) -> Recording:
        settings, seconds = self.settings, SEGMENTS[self.settings.recipe]
        length, count = round(seconds * SFREQ), int(settings.duration // seconds)
        assert settings.snr is not None
        # Denoisers are compared at each whole dB, so that is where they are tested.
        levels = np.arange(math.ceil(settings.snr[0]), math.floor(settings.snr[1]) + 1)
        on_levels = self.part in ("test", None) and settings.recipe != "eeg_epoch_net" and len(levels) > 0
        clean, mixed, intervals = np.empty((count, length)), np.empty((count, length)), []
        for number in range(count):
            trace = self.sources.pick("clean", rng, person)
            row = int(rng.integers(len(trace.signal)))
            clean[number] = stretch(trace, length, rng, slice(row, row + 1))[0]
            snr = levels[(index * count + number) % len(levels)] if on_levels else rng.uniform(*settings.snr)
            draw = single_channel.Draw(self.sources, self.kinds, float(snr), settings.convention, rng)
            mixed[number], spans = single_channel.RECIPES[settings.recipe](clean[number], draw)
            intervals += [
                Interval(LONE_CHANNEL, number * seconds + start / SFREQ, number * seconds + stop / SFREQ, label)
                for start, stop, kind in spans
                for label in sorted({KINDS[part].label for part in components(kind)})
            ]
        return Recording("", person, mixed.reshape(1, -1), SFREQ, [LONE_CHANNEL], intervals, clean.reshape(1, -1))

    def _prepare(self, recording: Recording) -> Prepared:
        recipe = self.recipe
        brain = [interval for interval in recording.intervals if interval.label == BRAIN]
        recording.intervals = [interval for interval in recording.intervals if interval.label != BRAIN]
        if recipe.label_map:
            recording.intervals = [
                interval._replace(label=label)
                for interval in recording.intervals
                for label in meanings(interval.label, recipe.classes, recipe.label_map)
            ]
        recording.intervals += brain if recipe.targets.by_row else []
        return apply_recipe(recording, recipe, screen=False)

    @property
    def recordings(self) -> list[Prepared]:
        if not self._recordings:
            with threadpool_limits(1, "blas"):  # The products are small, and idle threads would spin beside a training.
                self._recordings = [self._prepare(recording) for recording in self.mix()]
            if self.recipe.each_channel and len(self.ch_names) != 1:
                self._recordings = [r.channel(index) for r in self._recordings for index in range(len(r.scale))]
        return self._recordings

    @property
    def patients(self) -> list[str]:
        return (
            self.sources.people if self.part == "train" and self.settings.fresh else self.sources.people[: self.count]
        )

    def summary(self) -> str:
        return (
            f"{self.kind} data, {self.count} mixtures of {self.settings.duration:g} s "
            f"from {len(self.patients)} people, by the {self.settings.recipe} recipe"
        )

    def for_pass(self, number: int) -> Corpus:
        return self._changed(number=number + 1) if self.part == "train" and self.settings.fresh else self

    def _prepared_again(self, recipe: Recipe) -> Corpus:
        return self._changed(recipe=recipe)

    def fingerprint(self) -> str:
        traces = [(trace.pool, trace.person, trace.digest, trace.signal.shape) for trace in self.sources.traces]
        return fingerprint([traces, self.settings.to_json(), self.seed])

    def divide(self, shares: Sequence[float], parts: Sequence[str], seed: int) -> list[Self]:
        divided = []
        counts = counts_for(self.count, shares)
        for share, count, sources in zip(shares, counts, self.sources.divide(shares, parts, seed), strict=True):
            if share:
                sources.require(self.kinds)
            count = max(int(count), 1) if share else 0
            divided.append(self._changed(sources=sources, part=sources.part, count=count))
        return divided

    def joined(self, others: Sequence[Self], part: str) -> Self:
        corpora = [self, *others]
        sources = SourcePools(
            [trace for each in corpora for trace in each.sources.traces], self.kind, self.sources.name, part
        )
        return self._changed(sources=sources, part=part, count=sum(each.count for each in corpora))

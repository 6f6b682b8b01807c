"""A corpus that is mixed from sources as it is needed, by whichever recipe its settings name."""

import copy
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared, apply_recipe, split_channels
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
from eeg_artifacts.simulation.kinds import labels_of
from eeg_artifacts.simulation.scalp import Head
from eeg_artifacts.simulation.settings import ANY_CAP, DENOISING_RECIPES, SEGMENTS, Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.waveforms import random_channel_segment
from eeg_artifacts.simulation.units import SFREQ
from eeg_artifacts.utils.files import fingerprint

LONE_CHANNEL = "EEG 1"  # What the recipes for one channel call it.
MONTAGE_KINDS = ("blink", "gaze", "muscle", "pop", "pulse")


def _asked_kinds(settings: Simulation) -> Sequence[str]:
    """The kinds of artifact that the settings ask for, whether or not the sources have them."""
    if settings.kinds:
        return settings.kinds
    if settings.recipe == "eeg_epoch_net":
        return single_channel.BAD_EPOCH_KINDS
    return MONTAGE_KINDS


def label_types_of(settings: Simulation) -> list[str]:
    """The types of label that mixtures with these settings can have."""
    labels = labels_of(_asked_kinds(settings))
    if settings.recipe == "dry_cap":
        return list(dict.fromkeys(map(multichannel.dry_cap_class, labels)))
    return labels


def _choose_kinds(sources: SourcePools, settings: Simulation) -> Sequence[str]:
    """The kinds to mix. The sources must have all that the user named, but only some of a recipe's own."""
    kinds = _asked_kinds(settings)
    available = [kind for kind in kinds if sources.has(kind)]
    lacking = [kind for kind in kinds if not sources.has(kind)]
    if available and lacking and "kinds" not in settings.model_fields_set:
        warn(f"{sources.name}: has no source for {listing(lacking)}, so the mixtures go without.")
        kinds = available
    sources.require(kinds)
    return kinds


def _choose_channels(sources: SourcePools, settings: Simulation, recipe: Recipe) -> list[str]:
    """The channels of every mixture, or none if each has its own."""
    if settings.recipe in SEGMENTS:
        return [LONE_CHANNEL]
    asked: Sequence[str] | None = settings.channels or recipe.channels
    if not asked:
        if settings.recipe in ANY_CAP and recipe.takes_any_channels:
            return []
        if recipe.montage == "tcp":
            asked = TCP_WITHOUT_EARS
        else:
            asked = shared_channels(trace.ch_names for trace in sources.traces if trace.pool == "clean")
    channels = list(dict.fromkeys(map(canonical, asked)))
    if not channels or not all(map(electrodes, channels)):
        raise InputError(
            f"{sources.name}: the {settings.recipe} recipe needs channels with known positions, not "
            f"{listing(channels) or 'none'}. Expected 10-05 names; otherwise use a one-channel recipe such as sdnet."
        )
    return channels


def _map_labels(intervals: Sequence[Interval], recipe: Recipe) -> list[Interval]:
    """Translate the artifacts' labels by the recipe's `label_map`, and keep the brain's only if its task uses them."""
    mapped = []
    brain = []
    for interval in intervals:
        if interval.label == BRAIN:
            brain.append(interval)
        elif recipe.label_map:
            labels = meanings(interval.label, recipe.classes, recipe.label_map)
            mapped += [interval._replace(label=label) for label in labels]
        else:
            mapped.append(interval)
    if recipe.targets.by_row:
        return mapped + brain
    return mapped


class Mixtures(Corpus):
    """A corpus of simulated recordings, which are made when they are first used.

    Splitting divides the sources' people before anything is mixed. Only the training part is ever mixed anew.

    Parameters
    ----------
    sources : SourcePools
        The signals to mix.
    settings : Simulation
        How to mix them. `settings.recipe` names the way of mixing.
    recipe : Recipe
        How any corpus, simulated or not, is prepared for a model.
    seed : int
        With the part, its people and the pass, this fixes every mixture.

    Attributes
    ----------
    count : int
        The number of mixtures.
    pass_number : int
        Which pass of training they are for, counted from one. It is zero outside training.
    """

    def __init__(self, sources: SourcePools, settings: Simulation, recipe: Recipe, seed: int) -> None:
        self.sources = sources
        self.settings = settings
        self.seed = seed
        self.count = settings.recordings
        self.pass_number = 0

        check_classes(recipe, ())
        self.kinds = _choose_kinds(sources, settings)
        self.ch_names = _choose_channels(sources, settings, recipe)
        if recipe.channels is None and not recipe.takes_any_channels:
            recipe = recipe.replace(channels=self.ch_names)
        if settings.duration < recipe.window:
            raise InputError(f"simulation.duration: {settings.duration:g} s is less than one window. Raise it.")
        super().__init__([], recipe, kind=sources.kind)
        self.aligned = settings.recipe in SEGMENTS

    def _replace(self, **attributes: object) -> Self:
        """A copy with other values for some attributes, in which nothing is mixed yet."""
        result = copy.copy(self)
        result.__dict__.update(_recordings=[], **attributes)
        return result

    @property
    def _is_mixed_anew(self) -> bool:
        return self.part == "train" and self.settings.fresh

    def mix(self) -> Iterator[Recording]:
        """Make the mixtures one at a time, taking the people in turn. Each has a random generator of its own."""
        people = self.sources.people
        part_seed = zlib.crc32(f"{self.part} {people}".encode())
        n_earlier = self.pass_number * self.count
        for index in range(self.count):
            rng = np.random.default_rng([self.seed, part_seed, self.pass_number, index])
            person = people[(n_earlier + index) % len(people)]
            if self.settings.recipe in ANY_CAP:
                recording = self._mix_any_cap(person, rng)
            elif self.settings.recipe in SEGMENTS:
                recording = self._mix_single_channel(person, index, rng)
            else:
                recording = self._mix_multichannel(person, rng)
            session = index // len(people) + 1
            recording.name = f"{person}_s{session:03d}_t{self.pass_number:03d}"
            yield recording

    def _mix_any_cap(self, person: str, rng: np.random.Generator) -> Recording:
        return scene(
            self.sources,
            person,
            self.settings.duration,
            labels_of(self.kinds),
            rng,
            channels=self.ch_names,
            ingredients=SCENE_RECIPES[self.settings.recipe],
        )

    def _mix_multichannel(self, person: str, rng: np.random.Generator) -> Recording:
        mixer = multichannel.Mixer(self.sources, self.settings, Head(self.ch_names), person, rng)
        add_artifacts = multichannel.RECIPES[self.settings.recipe]
        add_artifacts(mixer, self.kinds)
        return mixer.result(person)

    def _segment_snr(self, segment_number: int, rng: np.random.Generator) -> float:
        """The SNR of a segment. Denoisers are compared at each whole dB, so their test segments take those in turn."""
        assert self.settings.snr is not None
        lowest, highest = self.settings.snr
        levels = range(math.ceil(lowest), math.floor(highest) + 1)
        if levels and self.settings.recipe in DENOISING_RECIPES and self.part in ("test", None):
            return float(levels[segment_number % len(levels)])
        return rng.uniform(lowest, highest)

    def _mix_single_channel(self, person: str, index: int, rng: np.random.Generator) -> Recording:
        """Mix as many segments as fit into the recording with this index, and join them end to end."""
        contaminate = single_channel.RECIPES[self.settings.recipe]
        seconds = SEGMENTS[self.settings.recipe]
        length = round(seconds * SFREQ)
        n_segments = self.settings.duration // seconds

        clean_segments = []
        mixed_segments = []
        intervals = []
        for number in range(n_segments):
            trace = self.sources.pick("clean", rng, person)
            clean = random_channel_segment(trace, length, rng)
            snr = self._segment_snr(index * n_segments + number, rng)
            mixer = single_channel.SegmentMixer(self.sources, self.kinds, snr, self.settings.convention, rng)
            if self.part == "train":
                clean = single_channel.vary_for_training(clean, self.settings, rng)
                contaminate = single_channel.draw_for_training(self.settings, rng)
            mixed = contaminate(clean, mixer)
            clean_segments.append(clean)
            mixed_segments.append(mixed.signal)
            for artifact in mixed.artifacts:
                start = number * seconds + artifact.start / SFREQ
                stop = number * seconds + artifact.stop / SFREQ
                for label in sorted(labels_of([artifact.kind])):
                    intervals.append(Interval(LONE_CHANNEL, start, stop, label))

        signal = np.concatenate(mixed_segments)[None]
        truth = np.concatenate(clean_segments)[None]
        return Recording("", person, signal, SFREQ, [LONE_CHANNEL], intervals, truth)

    def _prepare(self, recording: Recording) -> list[Prepared]:
        """Prepare a mixture for the model. For a model of one channel, each channel becomes a recording."""
        recording.intervals = _map_labels(recording.intervals, self.recipe)
        prepared = apply_recipe(recording, self.recipe, screen=False)
        if self.recipe.each_channel and len(self.ch_names) != 1:
            return split_channels([prepared])
        return [prepared]

    @property
    def recordings(self) -> list[Prepared]:
        """The prepared mixtures, which are kept once they are made."""
        if not self._recordings:
            prepared = []
            with threadpool_limits(1, "blas"):  # The products are small, and idle threads would spin beside a training.
                for recording in self.mix():
                    prepared += self._prepare(recording)
            self._recordings = prepared
        return self._recordings

    @property
    def patients(self) -> list[str]:
        """Those whose clean EEG is mixed, in this pass or a later one."""
        if self._is_mixed_anew:
            return self.sources.people
        return self.sources.people[: self.count]

    def summary(self) -> str:
        """One line on what is mixed, which needs no mixing."""
        return (
            f"{self.kind} data, {self.count} mixtures of {self.settings.duration:g} s "
            f"from {len(self.patients)} people, by the {self.settings.recipe} recipe"
        )

    def for_pass(self, number: int) -> Corpus:
        """The mixtures for one pass of training, counted from zero."""
        if self._is_mixed_anew:
            return self._replace(pass_number=number + 1)
        return self

    def _prepared_again(self, recipe: Recipe) -> Corpus:
        return self._replace(recipe=recipe)

    def fingerprint(self) -> str:
        """A digest of the sources, the settings and the seed."""
        traces = [(trace.pool, trace.person, trace.digest, trace.signal.shape) for trace in self.sources.traces]
        return fingerprint([traces, self.settings.identity(), self.seed])

    def divide(self, fractions: Sequence[float], parts: Sequence[str], seed: int) -> list[Self]:
        """One corpus for each part, with its fraction of the sources' people and of the mixtures."""
        counts = counts_for(self.count, fractions)
        divided_sources = self.sources.divide(fractions, parts, seed, by_group=self.settings.group_copies)
        corpora = []
        for fraction, count, sources in zip(fractions, counts, divided_sources, strict=True):
            n_mixtures = 0
            if fraction:
                sources.require(self.kinds)
                n_mixtures = max(int(count), 1)
            corpora.append(self._replace(sources=sources, part=sources.part, count=n_mixtures))
        return corpora

    def joined(self, others: Sequence[Self], part: str) -> Self:
        """One corpus with the sources of this one and the others, and as many mixtures as they have together."""
        traces = []
        count = 0
        for corpus in (self, *others):
            traces += corpus.sources.traces
            count += corpus.count
        sources = SourcePools(traces, self.kind, self.sources.name, part)
        return self._replace(sources=sources, part=part, count=count)

"""Limiting a model's scores to the channels that were labelled."""

import dataclasses
from collections.abc import Collection, Sequence

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.errors import InputError, suggest
from eeg_artifacts.labels.marks import CHANNEL, EVERY, UNSURE
from eeg_artifacts.signals.channels import canonical, reverse


def choose_channels(wanted: Sequence[str], available: Collection[str]) -> list[str]:
    """The wanted channels as the available ones spell them. It refuses one that is not among those."""
    if isinstance(wanted, str):
        wanted = [wanted]
    if not len(wanted):
        raise InputError("channels: the list is empty. Name at least one that was labelled.")
    chosen = []
    for name in wanted:
        spellings = [each for each in (canonical(name), reverse(canonical(name))) if each in available]
        if not spellings:
            hint = suggest(canonical(name), sorted(set(available)))
            raise InputError(f"channels: '{name}' is not among those that are scored. {hint}")
        chosen.append(spellings[0])
    return list(dict.fromkeys(chosen))


def _known_only_on(recording: Prepared, is_chosen: np.ndarray) -> Prepared:
    """The recording with labels on the chosen channels alone, and with the others unknown throughout."""
    marks = []
    for channel in range(recording.n_channels):
        if is_chosen[channel]:
            own = recording.marks[np.isin(recording.marks[:, CHANNEL], (channel, EVERY))]
            own[:, CHANNEL] = channel
        else:
            own = np.array([[0, recording.n_samples, UNSURE, channel, EVERY]])
        marks.append(own)
    return dataclasses.replace(recording, marks=np.concatenate(marks))


def limit_to_channels(corpus: Corpus, channels: Sequence[str]) -> Corpus:
    """The corpus with the labels of all other channels unknown. A model still sees their signals."""
    if not corpus.recipe.labels_channels:
        raise InputError(
            "channels: this model gives one answer for all of its channels, so its scores cannot be limited to some. "
            "Leave them out."
        )
    chosen = choose_channels(channels, {name for recording in corpus.recordings for name in recording.ch_names})
    recordings = []
    for recording in corpus.recordings:
        is_chosen = np.isin(recording.ch_names, chosen)
        if is_chosen.any():
            recordings.append(_known_only_on(recording, is_chosen))
    return Corpus(recordings, corpus.recipe, kind=corpus.kind, skipped=corpus.skipped)

"""The time of a recording whose labels are unknown, which is neither learnt from nor scored."""

from collections.abc import Iterable, Sequence

import numpy as np

from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.marks import rasterise, to_marks
from eeg_artifacts.labels.vocabulary import CLEAN, UNKNOWN
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import TCP, canonical, electrodes
from eeg_artifacts.utils.masks import find_runs


def _labelled_samples(recording: Recording, channels: list[str]) -> np.ndarray:
    """Where any rater labelled an artifact of any type: (channels, samples)."""
    artifacts = []
    for interval in recording.intervals:
        if interval.label not in (CLEAN, UNKNOWN):
            artifacts.append(interval._replace(rater=""))
    n_samples = recording.signal.shape[1]
    marks, n_raters = to_marks(artifacts, (), channels, recording.sfreq, n_samples)
    raster = rasterise(marks, n_raters, 0, n_samples, 0, len(channels))
    return raster[0].any(axis=1)


def unknown_time(
    recording: Recording, recipe: Recipe, channels: list[str], missing: np.ndarray, flat: np.ndarray
) -> list[Interval]:
    """NaN, and flat segments that nobody labelled as an artifact. Both masks are (channels, samples)."""
    is_dead = (missing | flat).all(axis=1)
    if recipe.labels_channels:
        if flat[~is_dead].any():
            flat = flat & ~_labelled_samples(recording, channels)
        masks = dict(zip(channels, missing | flat | is_dead[:, None], strict=True))
    else:
        any_missing = missing[~is_dead].any(axis=0)
        all_flat = flat[~is_dead].all(axis=0)
        masks = {ALL_CHANNELS: any_missing | all_flat}

    intervals = []
    for name, mask in masks.items():
        for start, stop in find_runs(mask) / recording.sfreq:
            intervals.append(Interval(name, start, stop, UNKNOWN))
    return intervals


def _electrode_sets(names: Iterable[str]) -> set[frozenset[str]]:
    """Channels without their direction, so that F7-T3 and T3-F7 are equal."""
    return {frozenset(electrodes(name)) for name in names}


def unseen_pairs(labels: Sequence[Interval], ch_names: Sequence[str], channels: Sequence[str]) -> list[Interval]:
    """The time in which pairs that the raters never saw may hold an artifact.

    Say the model takes F7-F3, which the raters' montage lacks. While they mark Fp1-F7, the artifact may lie on F7, so
    F7-F3 is not known to be clean. `ch_names` are the recording's own channels, and `channels` the model's.
    """
    labelled = []
    for interval in labels:
        if len(electrodes(interval.channel)) == 2 and interval.label != CLEAN:
            labelled.append(interval)
    labelled_pairs = _electrode_sets(interval.channel for interval in labelled)
    seen = labelled_pairs | _electrode_sets(ch_names)
    tcp = _electrode_sets(TCP)
    if labelled_pairs <= tcp:
        seen |= tcp

    intervals = []
    for name in channels:
        pair = frozenset(electrodes(name))
        if len(electrodes(name)) != 2 or pair in seen:
            continue
        for interval in labelled:
            if pair.intersection(electrodes(interval.channel)):
                intervals.append(interval._replace(channel=name, label=UNKNOWN))
    return intervals


def are_tcp_pairs(label_channels: Iterable[str]) -> bool | None:
    """Whether labels name the scalp only by pairs of TUAR's montage, or None if they do not name it at all."""
    named = _electrode_sets(label_channels) - {frozenset()}
    if not named:
        return None
    return named <= _electrode_sets(TCP)


def unseen_electrodes(
    labels: Sequence[Interval], montage: Sequence[str], channels: Sequence[str], duration: float
) -> list[Interval]:
    """All the time of the electrodes that are in no pair of the raters' montage, such as Fz, Pz, T1 and T2 in TUAR.

    Parameters
    ----------
    labels : sequence of Interval
        The recording's. A channel that one of them names was seen, whatever the montage.
    montage : sequence of str
        The pairs that the raters saw, or none if they saw the recording's own channels.
    channels : sequence of str
        The model's. An interval on an electrode also holds for each pair among these that has it.
    duration : float
        The recording's length in seconds.

    Returns
    -------
    list of Interval
    """
    if not montage:
        return []
    seen = {interval.channel for interval in labels}
    for pair in montage:
        seen.update(electrodes(pair))
    used: set[str] = set()
    for name in channels:
        used.update(electrodes(name) or [canonical(name)])
    return [Interval(name, 0.0, duration, UNKNOWN) for name in sorted(used - seen)]

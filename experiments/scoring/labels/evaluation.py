"""A tool's scores on a corpus, with trivial baselines beside them. No signal is read."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.corpus.folder import Folder
from eeg_artifacts.corpus.loading import inspect_folder, kind_of_data, label_types
from eeg_artifacts.corpus.store import Inspected
from eeg_artifacts.corpus.unknown import unseen_electrodes, unseen_pairs
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import ARTIFACTS
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical, electrodes
from experiments.scoring.channels import choose_channels
from experiments.scoring.labels.comparison import Comparison, compare, score_comparisons
from experiments.scoring.labels.files import LabelFolder
from experiments.scoring.text import describe_scores

_MIN_SECONDS = 0.1  # The shortest window that a recipe takes, so that no recording is too short.
_TITLES = {
    "any_type": "Whatever the type:",
    "by_channel": "On each channel by itself, with false alarms per hour of one channel:",
}


def _channels_of(recording: Inspected, wanted: Sequence[str] | None) -> list[str]:
    """A recording's EEG channels, or those of the wanted ones that it has or that are pairs of its electrodes."""
    own = [canonical(name) for name in recording.ch_names]
    if not wanted:
        return own
    available = {*own, *map(canonical, recording.available)}
    return [name for name in wanted if name in available or set(electrodes(name) or [name]) <= available]


def _compare(
    recording: Inspected, found: Sequence[Interval], classes: Sequence[str], channels: list[str]
) -> Comparison:
    labels = recording.intervals
    true = [
        *labels,
        *unseen_pairs(labels, recording.ch_names, channels),
        *unseen_electrodes(labels, recording.rated_montage, channels, recording.duration),
    ]
    return compare(recording.patient, true, found, classes, channels, recording.duration)


def _with_baselines(comparisons: Sequence[Comparison], classes: Sequence[str]) -> dict[str, Any]:
    baselines = {}
    for name, everything in {"never": False, "always": True}.items():
        baselines[name] = score_comparisons([each.finding(everything) for each in comparisons], classes)
    return {**score_comparisons(comparisons, classes), "baselines": baselines}


def _read_found(labels: Path, data: Path, recordings: Sequence[Inspected], recipe: Recipe) -> dict[str, list[Interval]]:
    """The tool's intervals for each recording that it has labelled, by the recording's name."""
    corpus = Folder(data)
    folder = LabelFolder(labels, corpus.recordings)
    folder.warn_of_foreign_files()
    found = {}
    own_files = []
    for recording in recordings:
        intervals = folder.read(recording, recipe)
        if intervals is not None:
            found[recording.name] = intervals
        file = folder.file_for(recording.path)
        true_files = corpus.label_files(recording.path)
        if file and true_files and file.samefile(true_files[0]):
            own_files.append(file)
    if not found:
        example = Path(recordings[0].name).stem
        raise InputError(f"{labels}: has no labels for any recording of {data}. Name them like {example}.csv.")
    if own_files:
        warn(f"{listing(own_files, 3)}: these are the corpus's true labels too, so they are scored against themselves.")
    return found


def evaluate_labels(
    labels: Path, data: Path, channels: Sequence[str] | None = None, label_map: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Score a tool's label files against a corpus's labels.

    Parameters
    ----------
    labels : Path
        A folder with a label file for each recording, in any form that a corpus may have.
    data : Path
        The corpus.
    channels : sequence of str, optional
        The only channels whose true and found labels count. By default all EEG channels.
    label_map : dict, optional
        The tool's words in ours or in the corpus's.

    Returns
    -------
    dict
        The scores of a model that predicts time steps, and the same under `any_type` and `by_channel`. `skipped` says
        for each recording that was left out why it was, and `missing` lists those that the tool has not labelled.
    """
    recipe = Recipe.parse({"window": _MIN_SECONDS, "channels": channels})
    classes = label_types(data, recipe)
    recipe = recipe.replace(classes=classes)
    recordings, skipped = inspect_folder(data, recipe)
    if channels:
        present = {name for recording in recordings for name in _channels_of(recording, recipe.channels)}
        channels = choose_channels(channels, [*present, *_channels_of(recordings[0], None)])
    found = _read_found(labels, data, recordings, recipe.replace(label_map=label_map or {}))
    found_types = {interval.label for intervals in found.values() for interval in intervals}
    classes += [name for name in ARTIFACTS if name in found_types and name not in classes]

    comparisons = []
    for recording in recordings:
        scored_channels = _channels_of(recording, channels)
        if recording.name not in found:
            skipped[recording.name] = (
                f"{recording.path}: {labels} has no labels for it. If the tool found nothing, add a file with the "
                "header alone."
            )
        elif not scored_channels:
            skipped[recording.name] = f"{recording.path}: has none of the channels."
        elif (comparison := _compare(recording, found[recording.name], classes, scored_channels)).known.any():
            comparisons.append(comparison)
        else:
            skipped[recording.name] = f"{recording.path}: its true labels are unknown on these channels."
    for reason in skipped.values():
        warn(f"Skipped {reason}")
    if not comparisons:
        raise InputError(f"{data}: no recording is left to score. Choose channels that were labelled.")

    pooled = [comparison.on_any_channel() for comparison in comparisons]
    return {
        **_with_baselines(pooled, classes),
        "any_type": _with_baselines([comparison.of_any_type() for comparison in pooled], ["any"]),
        "by_channel": _with_baselines(comparisons, classes),
        "data": kind_of_data(recordings),
        "patients": sorted({comparison.patient for comparison in comparisons}),
        "skipped": skipped,
        "missing": [recording.name for recording in recordings if recording.name not in found],
    }


def describe_label_scores(scores: Mapping[str, Any]) -> str:
    """What `evaluate_labels` gives, as tables."""
    text = describe_scores(scores, views={title: scores[key] for key, title in _TITLES.items()})
    if scores["skipped"]:
        text += f"\n\nNot scored: {listing(scores['skipped'])}."
    return text

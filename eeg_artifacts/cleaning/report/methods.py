"""What a report says was done: the settings, and a paragraph for the methods of a paper."""

import numpy as np

from eeg_artifacts._version import __version__
from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.decisions import ACTIONS
from eeg_artifacts.cleaning.report.markup import Markup, concatenate, hint, section, tag, word_for
from eeg_artifacts.cleaning.report.review_data import NO_ARTIFACT
from eeg_artifacts.errors import listing
from eeg_artifacts.labels.review import Decider

_MAX_NAMED = 60
_METHOD_OF_TYPES = {
    "repair": "An estimate of {} artifacts was subtracted inside their intervals, unless it was in doubt.",
    "keep": "Intervals of type {} were marked and left as they were.",
    "reject": "Intervals of type {} were marked for rejection.",
}
_METHOD_OF_EVENTS = {
    "repair": "An estimate of the artifact was subtracted in {}.",
    "keep": "The artifact was marked and not repaired in {}.",
    "reject": "The time was marked for rejection in {}.",
}
_METHOD_OF_INTERPOLATION = (
    "Bad channels ({}) were replaced by spherical-spline interpolation (Perrin et al., 1989) from the cleaned good "
    "channels, with MNE-Python."
)


def _count(number: int, noun: str) -> str:
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"


def _names(analysis: Analysis, rows: list[int]) -> str:
    return listing((analysis.source.ch_names[row] for row in rows), _MAX_NAMED)


def settings_section(analysis: Analysis, events: np.ndarray) -> Markup:
    """The software, the model, and where the decisions came from."""
    settings = {"Software": f"eeg-artifacts {__version__}", "Model": analysis.detector.name}
    if analysis.is_from_model:
        settings["Sensitivity"] = f"{analysis.sensitivity:g}"
    actions = ", ".join(f"{word_for(label)}: {action}" for label, action in (analysis.actions or {}).items())
    if analysis.label_file:
        settings["Label file"] = analysis.label_file.name
        n_decided = int(np.count_nonzero(events["decider"] == Decider.PERSON))
        settings["Decided by a person"] = f"{n_decided:,} of {_count(len(events), 'event')}"
        actions = f"as the label file says. For a row that names none: {actions}"
    settings["Actions"] = actions
    if analysis.interpolated:
        settings["Interpolated"] = _names(analysis, analysis.interpolated)
    others = [row for row in range(len(analysis.source.ch_names)) if row not in analysis.rows]
    settings["Not EEG, and left alone"] = _names(analysis, others) or "no channel"
    entries = [concatenate(tag("dt", name), tag("dd", text)) for name, text in settings.items()]
    return section("Model and settings", tag("dl", *entries))


def _origin(analysis: Analysis) -> str:
    software = f"eeg-artifacts {__version__}"
    if analysis.is_from_model:
        return (
            f"Artifacts were detected on each EEG channel with {software} ({analysis.detector.name}, "
            f"sensitivity {analysis.sensitivity:g})."
        )
    return f"Artifacts were taken from a label file, and treated with {software} ({analysis.detector.name})."


def _by_type(analysis: Analysis) -> list[str]:
    """What the options asked for."""
    actions = analysis.actions or {}
    sentences = []
    for action, method in _METHOD_OF_TYPES.items():
        words = [word_for(label) for label in actions if actions[label] == action]
        if words:
            sentences.append(method.format(listing(words, _MAX_NAMED)))
    return sentences


def _by_event(analysis: Analysis, events: np.ndarray) -> list[str]:
    """What came of a label file, in which each row may have an action of its own."""
    sentences = []
    n_decided = int(np.count_nonzero(events["decider"] == Decider.PERSON))
    if n_decided:
        sentences.append(f"In a review, a person decided {n_decided:,} of {_count(len(events), 'event')}.")
    elif analysis.is_from_model:
        sentences.append("The findings were applied from a label file, which records no event as decided by a person.")
    for action, method in _METHOD_OF_EVENTS.items():
        labels = events["label"][events["action"] == ACTIONS.index(action)]
        if len(labels):
            words = listing((word_for(analysis.labels[label]) for label in np.unique(labels)), _MAX_NAMED)
            sentences.append(method.format(f"{_count(len(labels), 'event')} ({words})"))
    n_clean = int(np.count_nonzero(events["action"] == NO_ARTIFACT))
    if n_clean:
        sentences.append(f"The person saw no artifact in {_count(n_clean, 'event')}.")
    return sentences


def _on_channels(analysis: Analysis) -> list[str]:
    bad = analysis.rows_with(Status.BAD) + analysis.rows_with(Status.DEAD)
    persons = [row for row in analysis.rows if analysis.channel_deciders.get(row) == Decider.PERSON]
    groups = {
        "Channels marked bad: {}.": sorted(set(bad) - set(persons)),
        "Channels that a person marked bad: {}.": [row for row in persons if row in bad],
        "Channels that a person marked good: {}.": [row for row in persons if row not in bad],
        _METHOD_OF_INTERPOLATION: analysis.interpolated,
    }
    return [sentence.format(_names(analysis, rows)) for sentence, rows in groups.items() if rows]


def methods_section(analysis: Analysis, events: np.ndarray, fractions: dict[str, float]) -> Markup:
    """A paragraph for the methods of a paper."""
    sentences = [_origin(analysis)]
    if analysis.label_file:
        sentences += _by_event(analysis, events)
    else:
        sentences += _by_type(analysis)
    sentences += _on_channels(analysis)
    sentences.append(
        f"Averaged over channels, {fractions['affected']:.1%} of the time was affected, "
        f"{fractions['repaired']:.1%} repaired and {fractions['rejected']:.1%} rejected."
    )
    sentences.append("All other samples were unchanged: no filter or new reference was applied.")
    return section(
        "Methods",
        tag("blockquote", " ".join(sentences), id="methods"),
        hint("This is not a medical device. Read the original recording before any clinical decision."),
    )

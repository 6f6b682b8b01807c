"""The section with which a report opens: whether the cleaning worked."""

from eeg_artifacts.cleaning.report.blink_picture import blink_pictures
from eeg_artifacts.cleaning.report.judging import Judgement
from eeg_artifacts.cleaning.report.markup import Markup, concatenate, format_duration, hint, section, table, tag
from eeg_artifacts.evaluation.erp import BASELINE, DEFAULT_WINDOW
from eeg_artifacts.evaluation.results import Evaluation, largest_band_change

_TITLE = "Did it work?"
_MAX_TYPES = 8  # Of events. The most frequent are shown.
_MAX_NAME_LENGTH = 40  # Characters.
_NONE = "\N{EN DASH}"


def _decibels(change: float) -> str:
    """Such as "+0.4 dB". No change has no sign."""
    if not round(change, 1):
        return "0.0 dB"
    return f"{change:+.1f} dB".replace("-", "\N{MINUS SIGN}")


def _tile(value: str, label: str, detail: str) -> Markup:
    return tag("div", tag("b", value), label, hint(detail))


def _fraction_tile(fraction: float | None, label: str, detail: str, reason: str | None) -> Markup:
    if fraction is None:
        return _tile(_NONE, label, reason or "")
    return _tile(f"{fraction:.0%}", label, detail)


def _bands_tile(evaluation: Evaluation) -> Markup:
    largest = largest_band_change(evaluation)
    if largest is None:
        return _tile(_NONE, "change in quiet time", evaluation["reasons"]["band_change_db"])
    changes = [
        f"{name}\N{NO-BREAK SPACE}{_decibels(change).removesuffix(' dB')}"
        for name, change in evaluation["band_change_db"].items()
        if change is not None
    ]
    detail = f"The largest of {', '.join(changes)}, in {evaluation['quiet_seconds']} s."
    return _tile(_decibels(largest[1]), "change in quiet time", detail)


def _tiles(evaluation: Evaluation) -> Markup:
    reasons = evaluation["reasons"]
    blinks = f"The average of {evaluation['n_blinks']} blinks."
    beats = f"The average of {evaluation['n_beats']} beats."
    return tag(
        "div",
        _fraction_tile(evaluation["blink_left"], "of the blink is left", blinks, reasons.get("blink_left")),
        _fraction_tile(evaluation["heart_left"], "of the heartbeat is left", beats, reasons.get("heart_left")),
        _fraction_tile(evaluation["samples_changed"], "of the samples changed", "The rest are as recorded.", None),
        _bands_tile(evaluation),
        class_="tiles",
    )


def _error_cell(error: float | None, before: float | None, n_trials: int, has_unit: bool) -> str:
    if error is None or not before:
        return f"{_NONE} ({n_trials})"
    if has_unit:
        return f"{error:.3g} µV ({n_trials})"
    return f"{error / before:.0%} ({n_trials})"


def _erp_table(evaluation: Evaluation, has_unit: bool) -> Markup:
    errors = evaluation["sme"]
    if not errors:
        return Markup()
    rows = []
    for name in sorted(errors, key=lambda name: -errors[name]["trials_before"])[:_MAX_TYPES]:
        error = errors[name]
        before = _error_cell(error["before"], error["before"], error["trials_before"], has_unit)
        after = _error_cell(error["after"], error["before"], error["trials_after"], has_unit)
        rows.append([name[:_MAX_NAME_LENGTH], before, after])
    start, stop = DEFAULT_WINDOW
    caption = (
        f"The standardised measurement error of the ERP's mean at {start:g}-{stop:g} s, against the {BASELINE:g} s "
        "before the event. Lower is better. In brackets, the trials outside BAD_ marks."
    )
    if len(errors) > _MAX_TYPES:
        caption += f" These are the {_MAX_TYPES} most frequent of {len(errors)} types."
    return tag("figure", table(["event", "before", "after"], rows, id="erp"), tag("figcaption", caption, class_="hint"))


def opening_section(judgement: Judgement, *, has_unit: bool) -> Markup:
    """The figures of `evaluate` for our own result, with the average blink."""
    evaluation = judgement.evaluation
    if evaluation["error"]:
        return section(_TITLE, tag("p", f"This could not be measured: {evaluation['error']}"), id="worked")
    pictures = _erp_table(evaluation, has_unit)
    if judgement.blink:
        pictures = concatenate(blink_pictures(judgement.blink, has_unit=has_unit), pictures)
    notes = list(evaluation["notes"])
    if judgement.is_sampled:
        sampled = (
            f"These figures are of a sample: {format_duration(evaluation['seconds'])} in evenly spread pieces. "
            "eeg-artifacts evaluate measures the whole recording."
        )
        notes.insert(0, sampled)
    notes.append("Blinks and beats were found by a plain rule, without the cleaner. Removing too much counts as left.")
    return section(
        _TITLE,
        _tiles(evaluation),
        tag("div", pictures, class_="pictures"),
        hint(" ".join(notes)),
        id="worked",
    )

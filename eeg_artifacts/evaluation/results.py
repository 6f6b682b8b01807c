"""What an evaluation gives: plain values that JSON can hold, with None for what the recording cannot give."""

import math
from typing import TypedDict

from eeg_artifacts.evaluation.bands import BANDS
from eeg_artifacts.utils.files import FORMAT_VERSION

_DECIMALS = 4


class MeasurementError(TypedDict):
    """The standardised measurement error of one type of event, in microvolts."""

    before: float | None  # The root mean square over the channels.
    after: float | None
    trials_before: int
    trials_after: int
    by_channel: dict[str, dict[str, float | None]]


class Evaluation(TypedDict):
    """The figures of one pair of recordings. `evaluate` explains them."""

    original: str | None
    cleaned: str | None
    blink_left: float | None
    heart_left: float | None
    samples_changed: float | None
    band_change_db: dict[str, float | None]
    sme: dict[str, MeasurementError] | None
    time_marked_bad: float | None
    n_blinks: int
    n_beats: int
    n_channels: int
    seconds: float
    quiet_seconds: int
    reasons: dict[str, str]
    notes: list[str]
    error: str | None
    format_version: int


def empty_evaluation() -> Evaluation:
    """One without any figure."""
    return Evaluation(
        original=None,
        cleaned=None,
        blink_left=None,
        heart_left=None,
        samples_changed=None,
        band_change_db=dict.fromkeys(BANDS),
        sme=None,
        time_marked_bad=None,
        n_blinks=0,
        n_beats=0,
        n_channels=0,
        seconds=0.0,
        quiet_seconds=0,
        reasons={},
        notes=[],
        error=None,
        format_version=FORMAT_VERSION,
    )


def rounded(value: float | None) -> float | None:
    """A figure without the digits that mean nothing. One that is not zero stays so."""
    if value is None or not math.isfinite(value):
        return None
    return round(value, _DECIMALS) or float(f"{value:.1g}") + 0.0


def largest_band_change(evaluation: Evaluation) -> tuple[str, float] | None:
    """The band that changed most in the quiet time, and by how many dB."""
    changes = [(name, change) for name, change in evaluation["band_change_db"].items() if change is not None]
    return max(changes, key=lambda entry: abs(entry[1]), default=None)


def sme_ratio(evaluation: Evaluation) -> float | None:
    """The SME after over that before, as a mean over the types of event in which each counts by its trials."""
    total = 0.0
    n_trials = 0
    for error in (evaluation["sme"] or {}).values():
        if error["before"] and error["after"] is not None:
            total += error["trials_before"] * error["after"] / error["before"]
            n_trials += error["trials_before"]
    if not n_trials:
        return None
    return total / n_trials

"""Scoring each method on one recording, and printing the scores as a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import mne

from eeg_artifacts import evaluate
from eeg_artifacts.evaluation.bands import BANDS
from experiments.benchmarks.eegmmidb import methods, waves
from experiments.benchmarks.eegmmidb.recordings import TRAINED_ON

FRACTIONS = ("Blink left", "Heartbeat left", "Wave lost at blinks", "Wave lost between", "Samples changed")
BAND_CHANGES = tuple(f"{band.capitalize()} (dB)" for band in BANDS)
NO_FIGURE = "-"

Figures = dict[str, float | None]  # By the heading of the column.


class Result(NamedTuple):
    """The figures of each method on one person's recording, and what they rest on."""

    person: str
    description: str
    by_method: dict[str, Figures]


def _on_average_reference(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    return raw.copy().set_eeg_reference()


def score(person: str, raw: mne.io.BaseRaw, cache: Path | None) -> Result:
    """Clean a recording with each method, with and without planted waves. With no `cache`, ICA and ASR are left out."""
    planting = waves.plant(raw)
    cleaners = dict(methods.OWN_METHODS)
    if cache:
        # They are fitted with the waves, so that ICA has its chance to tell those from the artifacts.
        cleaners |= methods.fit_peers(planting.raw, cache)

    # ICA's copy has the average reference, so all copies are judged on that.
    original = _on_average_reference(raw)
    by_method = {}
    for name, cleaner in cleaners.items():
        cleaned = cleaner(raw)
        planted = cleaner(planting.raw)
        evaluation = evaluate(original, _on_average_reference(cleaned))
        values = [
            evaluation["blink_left"],
            evaluation["heart_left"],
            waves.wave_lost(planting.waves, planting.at_blinks, without=cleaned, planted=planted),
            waves.wave_lost(planting.waves, planting.between_blinks, without=cleaned, planted=planted),
            # A new reference would spread a change on one channel to all of them.
            evaluate(raw, cleaned)["samples_changed"],
            *(evaluation["band_change_db"][band] for band in BANDS),
        ]
        by_method[name] = dict(zip(FRACTIONS + BAND_CHANGES, values, strict=True))

    description = (
        f"{raw.duration:.0f} s, {evaluation['n_blinks']} blinks, {evaluation['quiet_seconds']} s quiet; "
        f"{len(planting.at_blinks)} waves at blinks and {len(planting.between_blinks)} between"
    )
    if person == TRAINED_ON:
        description += ". The bundled model was trained on this person"
    return Result(person, description, by_method)


def mean_of_unseen(results: Sequence[Result]) -> Result | None:
    """The mean over the people whom the bundled model was not trained on, if there are several.

    A person who lacks a figure for any method is left out of that column, so that all methods have the same people.
    """
    unseen = [result for result in results if result.person != TRAINED_ON]
    if len(unseen) < 2:
        return None
    names = list(unseen[0].by_method)
    means: dict[str, Figures] = {name: dict.fromkeys(FRACTIONS + BAND_CHANGES) for name in names}
    for column in FRACTIONS + BAND_CHANGES:
        complete = []
        for result in unseen:
            values = [result.by_method[name][column] for name in names]
            known = [value for value in values if value is not None]
            if len(known) == len(names):
                complete.append(known)
        for name, over_people in zip(names, zip(*complete, strict=True), strict=False):
            means[name][column] = fmean(over_people)
    return Result("Mean", f"the {len(unseen)} people other than {TRAINED_ON}", means)


def _cell(column: str, value: float | None) -> str:
    if value is None:
        return NO_FIGURE
    if column in BAND_CHANGES:
        return f"{value:z.1f}"
    return f"{value:.2f}"


def table(result: Result, n_channels: int) -> Iterator[str]:
    """The lines of a heading and a Markdown table."""
    columns = FRACTIONS + BAND_CHANGES
    yield f"{result.person}, {n_channels} channels: {result.description}."
    yield ""
    yield f"| Method | {' | '.join(columns)} |"
    yield "|---" * (1 + len(columns)) + "|"
    for name, figures in result.by_method.items():
        cells = [_cell(column, figures[column]) for column in columns]
        yield f"| {name} | {' | '.join(cells)} |"
    yield ""

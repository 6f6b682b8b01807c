"""The scores that all tasks share: each class's metrics at each level, their means, and the measures of a repair."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from experiments.scoring import bootstrap, denoising, metrics
from experiments.scoring.levels import Level
from experiments.scoring.predictions import Predictions
from experiments.scoring.results import LevelName, Scores


def _tally_classes(
    predictions: Predictions, thresholds: Sequence[float], level: Level, draws: np.ndarray | None
) -> list[metrics.Tally]:
    """Each class's tally at one level. Only one class's cases are in memory at a time."""
    tallies = []
    for column in range(len(predictions.recipe.outputs)):
        tallies.append(metrics.tally(level.cases(predictions, column, thresholds), draws))
    return tallies


def score(
    predictions: Predictions,
    thresholds: Sequence[float],
    resolution: Level,
    other_levels: Sequence[Level] = (),
    *,
    brief: bool = False,
) -> Scores:
    """Score predictions.

    Parameters
    ----------
    predictions : Predictions
    thresholds : sequence of float
        One for each of the recipe's outputs.
    resolution : Level
        The level at which the model predicts, which is that of the top-level means.
    other_levels : sequence of Level
        Their means come under their names.
    brief : bool
        Whether to leave out the other levels, the intervals and the measures at each signal-to-noise ratio.

    Returns
    -------
    Scores
    """
    recipe = predictions.recipe
    patient = predictions.patient_of_window
    if brief:
        other_levels = ()
        draws = None
    else:
        draws = bootstrap.draw_patients(int(patient.max()) + 1)

    tallies = {}
    for level in (resolution, *other_levels):
        tallies[level.name] = _tally_classes(predictions, thresholds, level, draws)

    measures: metrics.Figures = {}
    if predictions.measures:
        measures = denoising.mean_measures(predictions.measures, patient, draws)
    scores = report_levels(tallies, recipe.outputs, measures, exclusive=recipe.targets.exclusive)
    if predictions.measures and not brief:
        scores["by_snr"] = denoising.measures_by_snr(predictions.measures)
    return scores


def report_levels(
    tallies: Mapping[LevelName, Sequence[metrics.Tally]],
    names: Sequence[str],
    measures: metrics.Figures | None = None,
    *,
    exclusive: bool = False,
) -> Scores:
    """Lay out the named classes' tallies and their means. The first level's means join the `measures` at the top."""
    resolution, *other_levels = tallies
    figures = {**(measures or {}), **metrics.average(tallies[resolution], exclusive=exclusive)}
    classes = {}
    for column, name in enumerate(names):
        classes[name] = {level: by_class[column].report() for level, by_class in tallies.items()}

    scores: dict[str, Any] = {**metrics.report(figures), "resolution": resolution, "classes": classes}
    for level in other_levels:
        scores[level] = metrics.report(metrics.average(tallies[level]))
    return cast(Scores, scores)

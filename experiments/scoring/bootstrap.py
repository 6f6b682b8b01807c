"""Confidence intervals by the percentile bootstrap. It draws whole patients, whose windows are not independent."""

import numpy as np

MIN_PATIENTS = 5
_N_RESAMPLES = 1000
_QUANTILES = (0.025, 0.975)  # The bounds of a 95 % interval.


def draw_patients(n_patients: int) -> np.ndarray | None:
    """How often each patient is in each bootstrap sample, (samples, patients), or None if they are too few.

    The seed is fixed, so a model and its baselines are scored on the same samples.
    """
    if n_patients < MIN_PATIENTS:
        return None
    probabilities = np.full(n_patients, 1 / n_patients)
    return np.random.default_rng(0).multinomial(n_patients, probabilities, _N_RESAMPLES)


def confidence_interval(values: np.ndarray) -> list[float] | None:
    """The lower and the upper bound, from a figure's value in each bootstrap sample in which it is defined."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    return np.quantile(values, _QUANTILES).tolist()

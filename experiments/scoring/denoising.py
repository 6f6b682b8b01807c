"""How close a repaired signal is to the clean one. Every figure is relative to the clean signal."""

import dataclasses
from typing import cast, get_args

import numpy as np
from scipy.signal import welch

from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.normalisation import center_and_scale
from experiments.scoring.metrics import Figures, json_number, mean_of_defined, ratio
from experiments.scoring.results import MeasureName, MeasuresAtSnr

MEASURES: tuple[MeasureName, ...] = get_args(MeasureName)

# dB. From here on the input and the clean signal differ only by rounding, so the window has no artifact.
_MAX_SNR = 40


def _norm(values: np.ndarray) -> np.ndarray:
    """Each window's root sum of squares."""
    return np.sqrt(np.square(values).sum(axis=(1, 2)))


def _relative_error(estimate: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Each window's relative root mean square error (RRMSE)."""
    return _norm(estimate - truth) / _norm(truth)


def _spectrum(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Welch's estimate, with segments of 1 s or else the whole window."""
    segment_length = min(round(sfreq), signal.shape[1])
    _, power = welch(signal, sfreq, nperseg=segment_length, axis=1)
    return power


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pearson's correlation in each window, without each channel's own mean."""
    first = first - first.mean(axis=1, keepdims=True)
    second = second - second.mean(axis=1, keepdims=True)
    return (first * second).sum(axis=(1, 2)) / _norm(first) / _norm(second)


def measure(mixed: np.ndarray, repaired: np.ndarray, clean: np.ndarray, sfreq: float) -> dict[str, np.ndarray]:
    """Measure the repair of each window.

    Parameters
    ----------
    mixed, repaired, clean : ndarray, shape (windows, steps, channels)
        The model's input, its output and the truth, in one unit.
    sfreq : float
        The sampling rate in Hz.

    Returns
    -------
    dict of ndarray, shape (windows,)
        The measures of a repair, and under `snr` the input's signal-to-noise ratio in dB of power. NaN means undefined.
    """
    mixed = np.asarray(mixed, float)
    repaired = np.asarray(repaired, float)
    clean = np.asarray(clean, float)
    error_before = _norm(mixed - clean)
    error_after = _norm(repaired - clean)
    with np.errstate(divide="ignore", invalid="ignore"):
        measures = {
            "rrmse": _relative_error(repaired, clean),
            "rrmse_spectrum": _relative_error(_spectrum(repaired, sfreq), _spectrum(clean, sfreq)),
            "correlation": _correlation(repaired, clean),
            "snr_gain": 20 * np.log10(error_before / error_after),
            "snr": 20 * np.log10(_norm(clean) / error_before),
        }

    has_artifact = measures["snr"] < _MAX_SNR
    measures["snr"][~has_artifact] = np.nan
    measures["snr_gain"][~has_artifact] = np.nan  # There was nothing to gain.
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in measures.items()}


def without_artifacts(recording: Prepared, recipe: Recipe) -> Prepared:
    """A mixture's clean signal as a recording of its own, which is normalised by its own size as in use."""
    clean = recording.read(0, recording.n_samples, "clean")
    is_valid = np.ones(clean.T.shape, bool)
    center, scale = center_and_scale(clean.T, is_valid, recipe.sfreq, recipe.normalisation)
    return dataclasses.replace(
        recording,
        arrays={"signal": clean, "clean": clean},
        column=None,
        center=center.astype(np.float32),
        scale=scale.astype(np.float32),
    )


def measure_harm(clean: np.ndarray, repaired: np.ndarray) -> dict[str, np.ndarray]:
    """Measure what a denoiser does to windows that have no artifact.

    Parameters
    ----------
    clean, repaired : ndarray, shape (windows, steps, channels)
        The model's input and its output.

    Returns
    -------
    dict of ndarray, shape (windows,)
        `clean_changed` is the fraction of samples that differ at all, and `clean_rrmse` the relative size of the
        change. NaN means undefined.
    """
    clean = np.asarray(clean, np.float32)  # As a model gets it, so that rounding is no change.
    repaired = np.asarray(repaired, np.float32)
    with np.errstate(divide="ignore", invalid="ignore"):
        rrmse = _relative_error(repaired.astype(float), clean.astype(float))
    rrmse[~np.isfinite(rrmse)] = np.nan
    return {"clean_changed": np.mean(repaired != clean, axis=(1, 2)), "clean_rrmse": rrmse}


def mean_measures(measures: dict[str, np.ndarray], patient: np.ndarray, draws: np.ndarray | None) -> Figures:
    """Each measure's mean over the windows in which it is defined.

    Parameters
    ----------
    measures : dict of ndarray, shape (windows,)
        From `measure`.
    patient : ndarray of int, shape (windows,)
        Each window's patient.
    draws : ndarray, shape (samples, patients), or None
        From `bootstrap.draw_patients`, for the mean in each bootstrap sample too.

    Returns
    -------
    dict of ndarray
    """
    patient_weights = np.ones((1, patient.max() + 1))
    if draws is not None:
        patient_weights = np.vstack([patient_weights, draws])
    means: Figures = {}
    for name in MEASURES:
        sums = np.bincount(patient, np.nan_to_num(measures[name]))
        n_defined = np.bincount(patient, np.isfinite(measures[name]))
        means[name] = ratio(patient_weights @ sums, patient_weights @ n_defined)
    return means


def measures_by_snr(measures: dict[str, np.ndarray]) -> dict[str, MeasuresAtSnr]:
    """Each measure's mean at each whole dB of the input's signal-to-noise ratio, from the lowest up."""
    rounded_snr = np.round(measures["snr"])
    result = {}
    for snr in np.unique(rounded_snr[np.isfinite(rounded_snr)]):
        chosen = rounded_snr == snr
        means = {name: json_number(mean_of_defined(measures[name][chosen])) for name in MEASURES}
        result[str(int(snr))] = cast(MeasuresAtSnr, {**means, "windows": int(chosen.sum())})
    return result

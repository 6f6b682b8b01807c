"""Counting hits and misses, which is the first step of every metric.

Counting first lets hours of time steps be scored in little memory, and a thousand bootstrap samples of the patients
in one matrix product.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_BLOCK_SIZE = 500_000  # Cases that are counted at a time, which bounds the memory.
_N_QUANTILES = 200  # Of the positives' and of the negatives' scores, in `coarse_edges`.
_QUANTILE_CASES = 50_000  # Those quantiles come from a regular sample of at least so many cases, if there are as many.


@dataclass
class Cases:
    """One class's time steps, windows, epochs or events. All arrays but `hours` have one entry for each.

    Attributes
    ----------
    truth : ndarray of bool
        Whether the class is there.
    score : ndarray of float
        The model's probability, or a baseline's feature.
    flagged : ndarray of bool
        Whether the class is predicted.
    patient : ndarray of int
        The patient's index.
    weight : ndarray of float, optional
        How much the case counts. By default each counts once.
    hours : ndarray of float, shape (patients,), optional
        For events alone: how long each patient was watched for them.
    """

    truth: np.ndarray
    score: np.ndarray
    flagged: np.ndarray
    patient: np.ndarray
    weight: np.ndarray | None = None
    hours: np.ndarray | None = None

    def select(self, index: np.ndarray | slice) -> "Cases":
        """The cases that a mask or a slice chooses."""
        cases = Cases(self.truth[index], self.score[index], self.flagged[index], self.patient[index], hours=self.hours)
        if self.weight is not None:
            cases.weight = self.weight[index]
        return cases


class Counts(NamedTuple):
    """The weighted numbers of cases in each of several groups, such as patients or bootstrap samples.

    Attributes
    ----------
    confusion : ndarray, shape (groups, 2, 2)
        By truth, and by whether they are flagged.
    histogram : ndarray, shape (groups, 2, bins)
        By truth, and by the bin of their score from the lowest up.
    """

    confusion: np.ndarray
    histogram: np.ndarray

    @property
    def negatives(self) -> np.ndarray:
        """The cases without the class, (groups, bins), from the highest score down."""
        return self.histogram[:, 0, ::-1]

    @property
    def positives(self) -> np.ndarray:
        """The cases with the class, (groups, bins), from the highest score down."""
        return self.histogram[:, 1, ::-1]


def count(cases: Cases, edges: np.ndarray, n_patients: int = 1) -> Counts:
    """Count cases by their truth, their flag and their score.

    Parameters
    ----------
    cases : Cases
    edges : ndarray
        The rising scores at which a new bin begins. The first bin holds whatever is lower.
    n_patients : int
        Above 1, each patient is a group. Otherwise all cases are one group.

    Returns
    -------
    Counts
    """
    n_bins = len(edges) + 1
    confusion = np.zeros((n_patients, 2, 2))
    histogram = np.zeros((n_patients, 2, n_bins))
    for start in range(0, len(cases.truth), _BLOCK_SIZE):
        block = cases.select(slice(start, start + _BLOCK_SIZE))
        # Each case gets the flat index of its cell in either table, so that one `bincount` fills the table.
        row = block.truth.astype(np.int64)
        if n_patients > 1:
            row += 2 * block.patient.astype(np.int64)
        cell = 2 * row + block.flagged
        confusion += np.bincount(cell, block.weight, confusion.size).reshape(confusion.shape)
        cell = n_bins * row + np.searchsorted(edges, block.score, "right")
        histogram += np.bincount(cell, block.weight, histogram.size).reshape(histogram.shape)
    return Counts(confusion, histogram)


def exact_edges(cases: Cases) -> np.ndarray:
    """Bins that lose nothing: one for each positive's score, and one for whatever lies between two."""
    scores = np.unique(cases.score[cases.truth])
    just_above = np.nextafter(scores, np.inf, dtype=scores.dtype)
    return np.unique(np.concatenate([scores, just_above]))


def coarse_edges(cases: Cases) -> np.ndarray:
    """Bins that resolve the positives' and the negatives' scores well enough for a curve or an interval."""
    edges = [np.empty(0)]
    for scores in (cases.score[cases.truth], cases.score[~cases.truth]):
        if len(scores):
            stride = max(len(scores) // _QUANTILE_CASES, 1)
            edges.append(np.quantile(scores[::stride], np.linspace(0, 1, _N_QUANTILES)))
    return np.unique(np.concatenate(edges))

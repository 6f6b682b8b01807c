"""Counting the labelled time steps of a corpus, or of bare arrays in any of the original's layouts."""

from typing import NamedTuple

import numpy as np

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.corpus.prepared import MAJORITY
from eeg_artifacts.corpus.splitting import BY_CLASS, KNOWN
from eeg_artifacts.errors import InputError


class Counts(NamedTuple):
    """How many time steps have known labels, and how many of those are positive."""

    classes: tuple[str, ...]  # Empty for the labels of one class, which has no name.
    n_known: int
    n_positive: np.ndarray  # For each class.

    def divided_by(self, divisor: float) -> dict[str, float] | float:
        """The positive steps over a divisor: by class, or as one number for one class without a name."""
        values = (self.n_positive / (divisor or np.nan)).tolist()
        if not self.classes:
            return values[0]
        return dict(zip(self.classes, values, strict=True))


def _are_labels(array: np.ndarray) -> bool:
    is_numeric = array.dtype.kind in "fiub"
    return is_numeric and not ((array < 0) | (array > 1)).any()


def count_steps(data: Corpus | np.ndarray, classes: tuple[str, ...]) -> Counts:
    """Count in a corpus, in windows whose last rows are the labels of `classes`, or in labels alone."""
    if isinstance(data, Corpus):
        amounts = data.amounts().sum(axis=0)
        return Counts(data.recipe.classes, amounts[KNOWN], amounts[BY_CLASS])
    if isinstance(data, tuple):
        raise InputError("Cannot count a tuple of inputs and labels. Give the labels alone.")

    labels = np.asarray(data)
    n_classes = len(classes)
    if labels.ndim == 2 and not _are_labels(labels):
        labels = labels[None]  # One window with its signal.
    is_one_class = labels.ndim < 3 or (labels.shape[-1] == 1 and n_classes > 1)
    if not is_one_class and labels.shape[-1] != n_classes:
        labels = np.moveaxis(labels[:, -n_classes:], 1, -1)  # Windows with their signals.
    if not _are_labels(labels) or labels.ndim > 3:
        raise InputError("Expected a corpus, windows with their labels in the last rows, or labels from 0 to 1.")

    is_positive = labels >= MAJORITY
    if is_one_class:
        return Counts((), labels.size, np.array([is_positive.sum()]))
    return Counts(classes, labels[..., 0].size, is_positive.sum(axis=(0, 1)))

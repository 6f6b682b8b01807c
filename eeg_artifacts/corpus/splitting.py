"""Dividing patients into parts with an even class balance."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from eeg_artifacts.errors import InputError

# The columns of an array of amounts: the samples whose labels are known, then the samples of each class.
KNOWN = 0
BY_CLASS = slice(1, None)

MIN_GAIN = 1e-3  # A swap that lowers the cost by less is not made.
# Having each class at all outranks balance, and having any artifact outranks that.
ABSENT_CLASS_COST = 1e5
NO_ARTIFACT_COST = 1e7


def check_fractions(train: float, val: float, test: float) -> None:
    """Refuse fractions that make no split."""
    adds_up = abs(train + val + test - 1) < 1e-6
    if min(train, val, test) < 0 or not adds_up:
        raise InputError(f"train={train}, val={val} and test={test} must be at least 0 and add up to 1. Change one.")


def counts_for(total: int, fractions: Sequence[float]) -> np.ndarray:
    """Whole numbers in proportion to the fractions, by the method of largest remainders.

    A part whose fraction is not zero gets at least one. If there are too few for that, the earlier parts get theirs.
    """
    exact = np.array(fractions) / sum(fractions) * total
    counts = np.floor(exact + 1e-9).astype(int)
    by_remainder = np.argsort(counts - exact, kind="stable")
    counts[by_remainder[: total - counts.sum()]] += 1
    for part in np.flatnonzero((counts == 0) & (exact > 0)):
        if counts.max() > 1:
            counts[counts.argmax()] -= 1
            counts[part] = 1
    return counts


def _unevenness(sums: np.ndarray, fraction: float, totals: np.ndarray) -> np.ndarray:
    """The cost of a part with these amounts on its last axis: the squared errors of its length and class balance."""
    length = sums[..., KNOWN]
    artifacts = sums[..., BY_CLASS]
    overall_balance = totals[BY_CLASS] / totals[KNOWN]
    balance_error = artifacts / length[..., None] / overall_balance - 1
    length_error = length / totals[KNOWN] / fraction - 1
    cost = np.square(length_error) / 4 + np.square(balance_error).sum(-1)

    is_absent = artifacts < 0.5
    cost = cost + ABSENT_CLASS_COST * is_absent.sum(-1)
    if is_absent.shape[-1]:
        cost = cost + NO_ARTIFACT_COST * is_absent.all(-1)
    return cost


def _gain(members: np.ndarray, change: np.ndarray, fraction: float, totals: np.ndarray) -> np.ndarray:
    """How much each change to its amounts would lower the cost of the part that has these members."""
    sums = members.sum(axis=0)
    return _unevenness(sums, fraction, totals) - _unevenness(sums + change, fraction, totals)


def _best_swap(amounts: np.ndarray, parts: np.ndarray, fractions: Sequence[float]) -> list[int]:
    """The two patients whose exchange makes the parts most even, or none if no exchange is worth making."""
    totals = amounts.sum(axis=0)
    best_gain = MIN_GAIN
    swap = []
    for one, other in combinations(np.unique(parts).tolist(), 2):
        ones = np.flatnonzero(parts == one)
        others = np.flatnonzero(parts == other)
        moved = amounts[others][None] - amounts[ones][:, None]
        gains = _gain(amounts[ones], moved, fractions[one], totals)
        gains += _gain(amounts[others], -moved, fractions[other], totals)
        if gains.max() > best_gain:
            best_gain = gains.max()
            row, column = np.unravel_index(gains.argmax(), gains.shape)
            swap = [ones[row], others[column]]
    return swap


def assign(amounts: np.ndarray, fractions: Sequence[float], seed: int) -> np.ndarray:
    """Start from a random division, and swap two patients for as long as that makes the parts more even.

    Parameters
    ----------
    amounts : ndarray, shape (patients, 1 + classes)
        Samples, in the columns `KNOWN` and `BY_CLASS`.
    fractions : list of float
        Of the patients, for each part.
    seed : int
        Fixes the first division.

    Returns
    -------
    ndarray, shape (patients,)
        The index of each patient's part.
    """
    amounts = amounts[:, amounts.any(axis=0)].astype(float)
    counts = counts_for(len(amounts), fractions)
    in_order = np.repeat(np.arange(len(fractions)), counts)
    parts = np.random.default_rng(seed).permutation(in_order)
    while swap := _best_swap(amounts, parts, fractions):
        parts[swap] = parts[swap[::-1]]
    return parts

"""Dividing patients into parts with an even class balance."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from eeg_artifacts.errors import InputError

_EVEN_ENOUGH = 1e-3


def check_fractions(train: float, val: float, test: float) -> None:
    if min(train, val, test) < 0 or not abs(train + val + test - 1) < 1e-6:
        raise InputError(f"train={train}, val={val} and test={test} must be at least 0 and add up to 1. Change one.")


def counts_for(total: int, shares: Sequence[float], *, at_least_one: bool = True) -> np.ndarray:
    """Whole numbers in proportion to the shares. If there are too few, the earlier parts get theirs."""
    exact = np.array(shares) / sum(shares) * total
    counts = np.floor(exact + 1e-9).astype(int)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    for part in np.flatnonzero((counts == 0) & (exact > 0)):
        if at_least_one and counts.max() > 1:
            counts[counts.argmax()] -= 1
            counts[part] = 1
    return counts


def _unevenness(sums: np.ndarray, share: float, totals: np.ndarray) -> np.ndarray:
    """The cost of a part whose last axis holds its length and then the length of each class."""
    length, artifacts = sums[..., 0], sums[..., 1:]
    balance = artifacts / length[..., None] / (totals[1:] / totals[0])
    absent = artifacts < 0.5
    cost = np.square(length / totals[0] / share - 1) / 4 + np.square(balance - 1).sum(-1)
    # Having each class at all outranks balance, and having any artifact outranks that.
    return cost + 1e5 * absent.sum(-1) + 1e7 * (absent.all(-1) if absent.shape[-1] else 0)


def assign(amounts: np.ndarray, shares: Sequence[float], seed: int) -> np.ndarray:
    """The part of each patient, given rows of (samples, samples of each class).

    Starts from a random division, and swaps two patients for as long as that makes the parts more even.
    """
    amounts = amounts[:, amounts.any(axis=0)].astype(float)
    counts, totals = counts_for(len(amounts), shares), amounts.sum(axis=0)
    parts = np.random.default_rng(seed).permutation(np.repeat(np.arange(len(shares)), counts))
    while True:
        best, swap = _EVEN_ENOUGH, None
        for one, other in combinations(np.flatnonzero(counts).tolist(), 2):
            ones, others = np.flatnonzero(parts == one), np.flatnonzero(parts == other)
            moved = amounts[others][None] - amounts[ones][:, None]
            gain = np.zeros(moved.shape[:2])
            for members, part, change in ((ones, one, moved), (others, other, -moved)):
                sums = amounts[members].sum(axis=0)
                gain += _unevenness(sums, shares[part], totals) - _unevenness(sums + change, shares[part], totals)
            if gain.max() > best:
                row, column = np.unravel_index(gain.argmax(), gain.shape)
                best, swap = gain.max(), [ones[row], others[column]]
        if swap is None:
            return parts
        parts[swap] = parts[swap[::-1]]

"""Dividing patients into parts with an even class balance."""

from collections.abc import Callable, Sequence
from functools import partial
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
# A part with less than this fraction of a typical patient's artifacts, for its length, is a poor judge of a model.
FEW_ARTIFACTS = 0.2
FEW_ARTIFACTS_COST = 1e3

# Gives a part's cost from its amounts, which are on the last axis, and from its fraction of the patients.
_Cost = Callable[[np.ndarray, float], np.ndarray]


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


def _unfitness(sums: np.ndarray, fraction: float, min_artifact_fraction: float) -> np.ndarray:
    """The cost of a part that cannot do its job: it has hardly any artifact, or it is to train and lacks a class."""
    artifacts = sums[..., BY_CLASS]
    is_absent = artifacts < 0.5
    cost = NO_ARTIFACT_COST * is_absent.all(-1)
    cost += FEW_ARTIFACTS_COST * (artifacts.sum(-1) / sums[..., KNOWN] < min_artifact_fraction)
    if fraction > 0.5:  # The largest part is the one that trains.
        cost += ABSENT_CLASS_COST * is_absent.sum(-1)
    return cost


def _gain(cost: _Cost, members: np.ndarray, change: np.ndarray, fraction: float) -> np.ndarray:
    """How much each change to its amounts would lower the cost of the part that has these members."""
    sums = members.sum(axis=0)
    return cost(sums, fraction) - cost(sums + change, fraction)


def _best_swap(
    cost: _Cost, amounts: np.ndarray, parts: np.ndarray, fractions: Sequence[float], movable: np.ndarray
) -> list[int]:
    """The two movable patients whose exchange lowers the cost most, or none if no exchange is worth making."""
    best_gain = MIN_GAIN
    swap = []
    for one, other in combinations(np.unique(parts[movable]).tolist(), 2):
        ones = movable[parts[movable] == one]
        others = movable[parts[movable] == other]
        moved = amounts[others][None] - amounts[ones][:, None]
        gains = _gain(cost, amounts[parts == one], moved, fractions[one])
        gains += _gain(cost, amounts[parts == other], -moved, fractions[other])
        if gains.max() > best_gain:
            best_gain = gains.max()
            row, column = np.unravel_index(gains.argmax(), gains.shape)
            swap = [ones[row], others[column]]
    return swap


def _improve(
    cost: _Cost, amounts: np.ndarray, parts: np.ndarray, fractions: Sequence[float], movable: np.ndarray
) -> None:
    """Swap patients in `parts` for as long as that lowers the cost. `movable` has their indices, and breaks ties."""
    while swap := _best_swap(cost, amounts, parts, fractions, movable):
        parts[swap] = parts[swap[::-1]]


def _random_parts(n_patients: int, fractions: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    counts = counts_for(n_patients, fractions)
    return rng.permutation(np.repeat(np.arange(len(fractions)), counts))


def _without_absent_classes(amounts: np.ndarray) -> np.ndarray:
    return amounts[:, amounts.any(axis=0)].astype(float)


def assign_evenly(amounts: np.ndarray, fractions: Sequence[float], seed: int) -> np.ndarray:
    """Start from a random division, and swap any two patients for as long as that makes the parts more even.

    With few patients, all seeds end at the same division. The arguments and the result are those of `assign`.
    """
    amounts = _without_absent_classes(amounts)
    parts = _random_parts(len(amounts), fractions, np.random.default_rng(seed))
    unevenness = partial(_unevenness, totals=amounts.sum(axis=0))
    _improve(unevenness, amounts, parts, fractions, np.arange(len(amounts)))
    return parts


def assign(amounts: np.ndarray, fractions: Sequence[float], seed: int) -> np.ndarray:
    """Divide patients among parts.

    Seed 0 gives the most even division. Any other seed draws one at random, and mends it only where a part could not
    do its job. Half of each part, rounded up, then stays as drawn, and the others are swapped to even the parts out.

    Parameters
    ----------
    amounts : ndarray, shape (patients, 1 + classes)
        Samples, in the columns `KNOWN` and `BY_CLASS`.
    fractions : list of float
        Of the patients, for each part.
    seed : int
        Fixes the division.

    Returns
    -------
    ndarray, shape (patients,)
        The index of each patient's part.
    """
    if seed == 0:
        return assign_evenly(amounts, fractions, seed)
    amounts = _without_absent_classes(amounts)
    rng = np.random.default_rng(seed)
    parts = _random_parts(len(amounts), fractions, rng)
    everyone = rng.permutation(len(amounts))

    artifact_fractions = amounts[:, BY_CLASS].sum(axis=1) / amounts[:, KNOWN]
    if artifact_fractions.any():
        typical = np.median(artifact_fractions[artifact_fractions > 0])
        unfitness = partial(_unfitness, min_artifact_fraction=FEW_ARTIFACTS * typical)
        _improve(unfitness, amounts, parts, fractions, everyone)

    movable = []
    for part in range(len(fractions)):
        members = everyone[parts[everyone] == part]
        movable.append(members[: len(members) // 2])
    unevenness = partial(_unevenness, totals=amounts.sum(axis=0))
    _improve(unevenness, amounts, parts, fractions, np.concatenate(movable))
    return parts

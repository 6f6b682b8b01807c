"""Where each part of a copy lies in the original. A tool may crop it, or cut pieces out, without a word.

The copy's sketch is walked through in steps of a few seconds. A step stays at the delay of the one before, unless it
agrees far better with the original at another.
"""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import fft

from eeg_artifacts.evaluation.timeline import SKETCH_BAND, Timeline
from eeg_artifacts.signals.dropouts import bridged

_RATE = SKETCH_BAND.rate
_STEP = 2 * _RATE  # Samples of a sketch.
_SEARCHED = 6 * _RATE  # So many of them are looked for at once.
_NEAR = 120 * _RATE  # A cut is mostly short, so the search first goes only so far.
_LOST = 30 * _RATE  # Searching all of a night is slow. It is only done if so much does not agree at the old delay.
_MAX_WAIT = 256  # Steps between searches that find nothing. Each wait is twice the one before.
_MAX_SUMS = 4
_MIN_FOR_DIFFERENCES = 3  # Channels.
_SIGN_PROBES = 3  # Pieces of the copy by which its sign is told.
# Agreement is the mean product of two sketches: 1 for the same signal, and 0 by chance.
_GOOD = 0.6  # No other delay is looked for.
_FOUND = 0.45  # The least at a new delay,
_GAIN = 0.25  # and by how much it must beat the old one.
_MAX_NEEDED = 0.7  # If it would take more than this, the old delay is right, and the tool has changed much.
_SIGN_GAIN = 0.05  # By how much a copy must agree better when it is turned over.
_RELATED = 0.15  # The least over a whole part,
_CHANCE = 0.6  # or this over the square root of its seconds, which is three standard errors.
_MIN_MATCHED = 0.3  # The fraction of the shorter recording that must be found.
_SAME_LENGTH = 1.0  # Seconds. EDF fills up its last record.
_REFINED_SECONDS = 20


class Part(NamedTuple):
    """A time of the copy, in its own seconds, which lies `delay` seconds later in the original."""

    start: float
    stop: float
    delay: float


class _Step(NamedTuple):
    first: int
    delay: int
    agreement: float


def _sums(n_channels: int) -> np.ndarray:
    """The weights of a few differences between two channels, or of the channels themselves if there are too few.

    No reference counts in a difference. And a channel that the tool has replaced spoils only the ones that it is in.
    """
    alone = np.eye(n_channels)
    if n_channels < _MIN_FOR_DIFFERENCES:
        return alone
    chosen = np.unique(np.linspace(0, n_channels - 1, 2 * _MAX_SUMS).round().astype(int))
    differences = alone[chosen] - alone[np.roll(chosen, -1)]
    return differences[np.unique(np.arange(_MAX_SUMS) * len(chosen) // _MAX_SUMS)]


def _agreement(original: np.ndarray, piece: np.ndarray, first: int) -> float:
    """How well a piece of the copy's sketch fits the original's from this sample on."""
    low = max(first, 0)
    high = min(first + piece.shape[1], original.shape[1])
    if high <= low:
        return 0.0
    products = original[:, low:high] * piece[:, low - first : high - first]
    return float(products.sum(dtype=int)) / max(int(np.count_nonzero(piece)), 1)


def _best_place(original: np.ndarray, piece: np.ndarray, low: int, high: int) -> int:
    """The sample at which a piece fits best, if it is to overlap the original's sketch from `low` to `high`."""
    low = min(max(low, 0), original.shape[1] - 1)
    searched = original[:, low : max(high, low + 1)]
    length = fft.next_fast_len(searched.shape[1] + piece.shape[1], real=True)
    product = 0
    for row, piece_row in zip(searched, piece, strict=True):
        product += fft.rfft(row.astype(np.float32), length) * fft.rfft(piece_row[::-1].astype(np.float32), length)
    return low + int(fft.irfft(product, length).argmax()) - piece.shape[1] + 1


def _search(original: np.ndarray, copy: np.ndarray, first: int, delay: int) -> int | None:
    """A far better delay for the copy from this sample on, if there is one."""
    piece = copy[:, first : first + _SEARCHED]
    if piece.shape[1] < min(_SEARCHED, copy.shape[1]) or np.count_nonzero(piece) < piece.size / 2:
        return None
    needed = max(_FOUND, _agreement(original, piece, first + delay) + _GAIN)
    if needed > _MAX_NEEDED:
        return None
    place = _best_place(original, piece, first + delay - _NEAR, first + delay + _NEAR)
    is_lost = _agreement(original, copy[:, first : first + _LOST], first + delay) < _RELATED
    if is_lost and _agreement(original, piece, place) < max(needed, _GOOD) and original.shape[1] > _NEAR:
        place = _best_place(original, piece, 0, original.shape[1])
    if _agreement(original, piece, place) < needed:
        return None
    return place - first


def _sign(original: np.ndarray, copy: np.ndarray) -> int:
    """-1 if the copy is upside down, or else 1.

    Half a wave of a rhythm later, a signal resembles its own negative. So each sign is tried at its own best delay.
    """
    unmoved = _agreement(original, copy, 0)
    best = {1: unmoved, -1: -unmoved}
    reach = max(original.shape[1], copy.shape[1])
    if abs(unmoved) >= _FOUND:
        reach = _NEAR
    for first in np.linspace(0, max(copy.shape[1] - _SEARCHED, 0), _SIGN_PROBES + 2).astype(int)[1:-1]:
        piece = copy[:, first : first + _SEARCHED]
        if np.count_nonzero(piece) < piece.size / 2:
            continue
        for sign in best:
            place = _best_place(original, sign * piece, first - reach, first + reach)
            best[sign] = max(best[sign], _agreement(original, sign * piece, place))
    if best[-1] >= max(_FOUND, best[1] + _SIGN_GAIN):
        return -1
    return 1


def _walk(original: np.ndarray, copy: np.ndarray) -> list[_Step]:
    steps: list[_Step] = []
    delay = 0
    wait = 1
    next_search = 0
    for number, first in enumerate(range(0, copy.shape[1], _STEP)):
        piece = copy[:, first : first + _STEP]
        if _agreement(original, piece, first + delay) >= _GOOD:
            wait = 1
            next_search = 0
        elif number >= next_search:
            found = _search(original, copy, first, delay)
            if found is None:
                next_search = number + wait
                wait = min(2 * wait, _MAX_WAIT)
            else:
                delay = found
                wait = 1
                _extend_back(steps, original, copy, delay)
        steps.append(_Step(first, delay, _agreement(original, piece, first + delay)))
    return steps


def _extend_back(steps: list[_Step], original: np.ndarray, copy: np.ndarray, delay: int) -> None:
    """Give a new delay to as many of the last steps as gain most from it. It may have been found late."""
    gain = 0.0
    best_gain = 0.0
    moved = []
    n_moved = 0
    for step in reversed(steps[-2 * _MAX_WAIT :]):
        agreement = _agreement(original, copy[:, step.first : step.first + _STEP], step.first + delay)
        moved.append(_Step(step.first, delay, agreement))
        gain += agreement - step.agreement
        if gain > best_gain:
            best_gain = gain
            n_moved = len(moved)
    steps[len(steps) - n_moved :] = moved[:n_moved][::-1]


def _trimmed(run: list[_Step], steps: list[_Step]) -> list[_Step]:
    """A run of one delay without the ends that do not agree, which may be other pieces, too short to be found.

    The step beside such an end goes too, since the cut may lie within it.
    """
    enough = max(_RELATED, float(np.median([step.agreement for step in run])) / 2)
    agreeing = [index for index, step in enumerate(run) if step.agreement >= enough]
    if not agreeing:
        return []
    first = agreeing[0]
    if run[first] is not steps[0]:
        first += 1
    if run[-1] is steps[-1] and agreeing[-1] >= len(run) - 2:  # The very last step may be too short to judge.
        return run[first:]
    return run[first : agreeing[-1]]


def _parts(steps: list[_Step], duration: float, is_whole: bool) -> list[Part]:
    """The runs of one delay that agree with the original. `is_whole` if the copy starts and ends as that does."""
    runs = [list(run) for _, run in groupby(steps, key=lambda step: step.delay)]
    if len(runs) > 1 or not is_whole:
        runs = [_trimmed(run, steps) for run in runs]
    parts = []
    for run in filter(None, runs):
        start = run[0].first / _RATE
        stop = (run[-1].first + _STEP) / _RATE
        if run[-1] is steps[-1]:
            stop = duration
        if np.mean([step.agreement for step in run]) >= max(_RELATED, _CHANCE / math.sqrt(stop - start)):
            parts.append(Part(start, stop, run[0].delay / _RATE))
    return parts


def _refined(original: Timeline, copy: Timeline, part: Part, weights: np.ndarray, sign: int) -> Part:
    """The part with its delay as a whole number of the original's samples."""
    sfreq = original.sfreq
    seconds = min(part.stop - part.start, _REFINED_SECONDS)
    start = round((part.start + part.stop - seconds) / 2 * sfreq) / sfreq
    count = round(seconds * sfreq)
    reach = math.ceil(sfreq / _RATE) + 1
    delay = round(part.delay * sfreq)
    first = round(start * sfreq) + delay - reach
    slopes = []
    for signal in (sign * copy.at(start, count, sfreq), original.read(first, first + count + 2 * reach)):
        signal = weights @ bridged(signal, np.isnan(signal))
        slopes.append(np.sign(signal[:, reach:] - signal[:, :-reach]))
    own, others = slopes
    shifts = sorted(range(-reach, reach + 1), key=abs)  # In a tie, the delay stays.
    shift = max(shifts, key=lambda shift: np.sum(own * others[:, reach + shift :][:, : own.shape[1]]))
    return part._replace(delay=(delay + shift) / sfreq)


def align(original: Timeline, copy: Timeline) -> tuple[list[Part], int]:
    """The parts of a copy that are found in the original, and -1 if it is upside down, or else 1.

    Both have the same channels in the same order. There are no parts if the copy is of another recording.
    """
    weights = _sums(original.n_channels)
    original_sketch = original.sketch(weights)
    copy_sketch = copy.sketch(weights)
    if not original_sketch.size or not copy_sketch.size:
        return [], 1
    sign = _sign(original_sketch, copy_sketch)
    steps = _walk(original_sketch, sign * copy_sketch)
    is_whole = abs(original.duration - copy.duration) <= _SAME_LENGTH and not steps[0].delay
    parts = _parts(steps, copy.duration, is_whole)
    if sum(part.stop - part.start for part in parts) < _MIN_MATCHED * min(original.duration, copy.duration):
        return [], sign
    return [_refined(original, copy, part, weights, sign) for part in parts], sign

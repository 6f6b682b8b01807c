"""The rate and the lost time that a column of time stamps shows.

Stamps are of three kinds. Some give each sample's own time, rounded. Some are coarse, so that many rows share one. And
some say when a packet arrived, which may be late. In all three, a stamp that is only late is made up for by those after
it, whereas time in which samples were lost is never made up for. So the losses are found first, and the rate is then
fitted to the rows between them.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

MAX_DELAY = 1.0  # Seconds. A lasting shift beyond this is lost time, however uneven the stamps are.

_CHUNK_ROWS = 2**18  # Rows that are fitted at once, which keeps memory flat,
_MARGIN_ROWS = 2**14  # and rows that are looked at on each side of them.
_MAX_STAMP = 1e12  # Seconds. Anything larger stands for a missing value.
_MIN_PERIOD = 1e-9  # Seconds. Stamps that move by less give no rate.
_LONG_STEP = 0.5  # Seconds. A longer step back is a clock that starts again.
_RESTART_STEP = 1000.0  # Seconds. Such a step is replaced by this one, so that it is found as any pause is.
_CATCH_UP = 4.0  # Seconds within which late stamps are back on time.
_PACE_SPAN = 1.0  # Seconds over which the first estimate of an uneven clock's pace is taken.
_PACE_QUANTILE = 0.25  # Of those estimates. Losses only ever lengthen one, so a low quantile is free of them.
_USUAL_QUANTILE = 0.99  # Of the deviations: those beyond it are outliers.
_JITTER_MARGIN = 1.5  # A loss is a shift of so many times the jitter.
_EXACT_TOLERANCE = 0.5  # Samples by which a stamp may be off, where each sample has its own,
_COARSE_TOLERANCE = 1.5  # and where they are rounded to a sample or more.
_MAX_EARLY_PER_LATE = 0.1  # Jitter gives as many steps that are too short as too long, and losses give none.
_MAX_SINGLE_LOSSES = 0.1  # As a fraction of the steps, where such a loss could also be rounding.
_MAX_ROUNDING = 0.005  # The fraction by which a rate may be changed to make it whole.


class Loss(NamedTuple):
    """Time without samples. `row` is the first after it. `seconds` is None where the clock started again."""

    row: int
    seconds: float | None


@dataclass(frozen=True)
class Clock:
    """What a recording's time stamps say.

    Attributes
    ----------
    sfreq : float
        The rate in Hz between the losses.
    losses : sequence of Loss
        In the order of their rows.
    uncertainty : float
        Of the rate, as a fraction.
    max_error : float
        The most seconds by which the stamps stay away from the fitted times.
    has_jitter : bool
        Whether the stamps are uneven, so that small losses may have gone unseen.
    """

    sfreq: float
    losses: Sequence[Loss] = ()
    uncertainty: float = 0.0
    max_error: float = 0.0
    has_jitter: bool = False


class _Ticks(NamedTuple):
    """The stamps after which time moves on. Each ends a packet or a run of equal stamps, and so is the least late."""

    rows: np.ndarray
    times: np.ndarray
    next_rows: np.ndarray  # The row with the next stamp.
    steps: np.ndarray  # Seconds to that stamp.
    n_rushed: int  # The other stamps after which time moves at all, a little or backwards.


class _Fit(NamedTuple):
    """Straight lines of one slope through the ticks, a new one after each loss."""

    period: float  # Seconds a sample.
    is_loss: np.ndarray  # Between each tick and the next.
    offsets: np.ndarray  # Of each line, in seconds.
    errors: np.ndarray  # Of each tick, in seconds.
    tolerance: float  # Seconds that were not taken for a loss.

    @property
    def usual_error(self) -> float:
        """Seconds within which all ticks but the outliers lie."""
        return float(np.quantile(np.abs(self.errors), _USUAL_QUANTILE))

    @property
    def uncertain_seconds(self) -> float:
        """How far off the length of all lines together may be. Each has two ends, and their errors are independent."""
        error = min(2 * self.usual_error, self.tolerance)
        unseen_loss = min(2 * error, _COARSE_TOLERANCE * self.period)
        return error * math.sqrt(len(self.offsets)) + unseen_loss


def _find_ticks(stamps: np.ndarray) -> _Ticks:
    rows = np.flatnonzero(np.abs(stamps) < _MAX_STAMP)
    times = stamps[rows]
    # Times that rise are their own running median, so one that is far from it is a glitch.
    is_sound = np.abs(times - scipy.ndimage.median_filter(times, 3, mode="nearest")) <= _LONG_STEP
    is_sound[1:-1] |= np.abs(times[2:] - times[:-2]) > _LONG_STEP
    rows = rows[is_sound]
    steps = np.diff(times[is_sound])
    steps[steps < -_LONG_STEP] = _RESTART_STEP
    times = np.cumsum(steps) - steps

    mean_step = np.clip(steps, 0, _LONG_STEP).sum() / max(len(steps), 1)
    is_tick = steps > mean_step / 2
    n_rushed = int(np.count_nonzero(steps[~is_tick]))
    return _Ticks(rows[:-1][is_tick], times[is_tick], rows[1:][is_tick], steps[is_tick], n_rushed)


def _fit_lines(ticks: _Ticks, is_loss: np.ndarray, tolerance: float) -> _Fit | None:
    """Least squares, with one slope and an offset for each run of ticks between losses."""
    runs = np.concatenate([[0], np.cumsum(is_loss)])
    lengths = np.bincount(runs)
    mean_rows = np.bincount(runs, ticks.rows) / lengths
    mean_times = np.bincount(runs, ticks.times) / lengths
    rows = ticks.rows - mean_rows[runs]
    times = ticks.times - mean_times[runs]
    covariance = float(np.sum(rows * times))
    variance = float(np.sum(rows * rows))
    if covariance <= _MIN_PERIOD * variance:
        return None
    period = covariance / variance
    return _Fit(period, is_loss, mean_times - period * mean_rows, times - period * rows, tolerance)


def _is_power_of_ten(seconds: float) -> bool:
    exponent = math.log10(seconds)
    return abs(exponent - round(exponent)) < 1e-3


def _fit_within(ticks: _Ticks, period: float, tolerance: float) -> _Fit | None:
    """Take every step that is `tolerance` samples too long for a loss. None if the stamps then do not fit."""
    counts = np.diff(ticks.rows)
    spans = np.diff(ticks.times)
    is_usual = np.abs(spans / period - counts) <= tolerance
    if spans[is_usual].sum() <= 0:
        return None
    period = spans[is_usual].sum() / counts[is_usual].sum()

    extra_samples = spans / period - counts
    is_late = extra_samples > tolerance
    is_early = extra_samples < -tolerance
    if is_early.sum() + ticks.n_rushed > _MAX_EARLY_PER_LATE * is_late.sum():
        return None
    fit = _fit_lines(ticks, is_late, tolerance * period)
    if fit is None or fit.usual_error > fit.tolerance:
        return None
    return fit


def _fit_steady(ticks: _Ticks) -> _Fit | None:
    """For stamps that are right but for their rounding, however many losses there are. None for other stamps."""
    counts = np.diff(ticks.rows)
    period = float(np.quantile(np.diff(ticks.times) / counts, 0.5, method="lower"))
    if period < _MIN_PERIOD:
        return None
    if np.quantile(counts, _USUAL_QUANTILE) > 1:
        return _fit_within(ticks, period, _COARSE_TOLERANCE)
    fit = _fit_within(ticks, period, _EXACT_TOLERANCE)
    if not _is_power_of_ten(period):
        return fit
    # In whole milliseconds, 800 Hz has steps of 1 and 2. A 2 is a loss only if such steps are irregular and few.
    if fit and fit.is_loss.mean() > _MAX_SINGLE_LOSSES:
        fit = None
    return _fit_within(ticks, period, _COARSE_TOLERANCE) or fit


def _ticks_in(ticks: _Ticks, seconds: float) -> int:
    """About how many ticks there are in so long: at least one, and at most half of them."""
    mean_span = np.clip(np.diff(ticks.times), 0, MAX_DELAY).mean()
    if mean_span * len(ticks.times) <= 2 * seconds:
        return len(ticks.times) // 2
    return max(round(seconds / mean_span), 1)


def _lasting_shifts(ticks: _Ticks, period: float) -> tuple[np.ndarray, float]:
    """Where the stamps fall behind for good, and the seconds up to which a shift was taken for jitter.

    A packet is never early, so the smallest delay of the next few seconds is the true one. A loss is a step in that.
    """
    delays = ticks.times - period * ticks.rows
    reach = _ticks_in(ticks, _CATCH_UP)
    floor = scipy.ndimage.minimum_filter1d(delays, 2 * (reach // 2) + 1, mode="nearest", origin=-(reach // 2))
    jitter = float(np.quantile(delays - floor, _USUAL_QUANTILE))
    tolerance = max(min(_JITTER_MARGIN * jitter, MAX_DELAY), _COARSE_TOLERANCE * period)

    is_loss = np.diff(floor) > tolerance
    for tick in np.flatnonzero(is_loss):  # One stamp that is too early also leaves a step behind it.
        usual_delay = np.median(delays[max(tick - reach, 0) : tick + 1])
        is_loss[tick] = floor[tick + 1] - usual_delay > tolerance / 2
    return is_loss, tolerance


def _fit_uneven(ticks: _Ticks) -> _Fit | None:
    """For stamps with jitter. The losses and the rate are each found twice, since either needs the other."""
    lag = _ticks_in(ticks, _PACE_SPAN)
    periods = (ticks.times[lag:] - ticks.times[:-lag]) / (ticks.rows[lag:] - ticks.rows[:-lag])
    period = float(np.quantile(periods, _PACE_QUANTILE))
    fit = None
    for _ in range(2):
        is_loss, tolerance = _lasting_shifts(ticks, period)
        fit = _fit_lines(ticks, is_loss, tolerance)
        if fit is None:
            return None
        period = fit.period
    return fit


def _losses(ticks: _Ticks, fit: _Fit) -> list[Loss]:
    """Each loss is the distance between two of the fitted lines."""
    is_usual_step = ticks.steps < _COARSE_TOLERANCE * np.median(ticks.steps)
    losses = []
    carried = 0.0
    for tick, seconds in zip(np.flatnonzero(fit.is_loss), np.diff(fit.offsets), strict=True):
        # With whole seconds as stamps, a pause also takes rows from the second in which it starts.
        if is_usual_step[tick] and fit.is_loss[tick + 1 : tick + 2].any():
            carried += seconds
            continue
        row = int(ticks.next_rows[tick])
        if ticks.steps[tick] == _RESTART_STEP:
            losses.append(Loss(row, None))
        elif seconds + carried > _EXACT_TOLERANCE * fit.period:
            losses.append(Loss(row, float(seconds + carried)))
        carried = 0.0
    return losses


def _lasting_error(ticks: _Ticks, errors: np.ndarray) -> float:
    """The largest error that is not made up for within a few seconds."""
    return float(scipy.ndimage.minimum_filter1d(np.abs(errors), _ticks_in(ticks, _CATCH_UP)).max())


def fit_clock(read_stamps: Callable[[int, int], np.ndarray], n_rows: int) -> Clock | None:
    """Find the rate and the losses of a recording.

    Parameters
    ----------
    read_stamps : callable
        Gives the stamps in seconds from one row up to another, with NaN where one is missing.
    n_rows : int
        The recording's length.

    Returns
    -------
    Clock or None
        None if the stamps move too seldom to give a rate.
    """
    n_chunks = math.ceil(n_rows / _CHUNK_ROWS)
    chunk_rows = math.ceil(n_rows / n_chunks)
    losses = []
    periods = []
    uncertainties = []
    max_error = 0.0
    has_jitter = False
    for start in range(0, n_rows, chunk_rows):
        first = max(start - _MARGIN_ROWS, 0)
        ticks = _find_ticks(read_stamps(first, start + chunk_rows + _MARGIN_ROWS))
        if len(ticks.rows) < 2:
            continue
        fit = _fit_steady(ticks)
        if fit is None:
            has_jitter = True
            fit = _fit_uneven(ticks)
        if fit is None:
            continue
        for loss in _losses(ticks, fit):
            if start <= first + loss.row < start + chunk_rows:
                losses.append(Loss(first + loss.row, loss.seconds))
        periods.append(fit.period)
        uncertainties.append(fit.uncertain_seconds / (chunk_rows * fit.period))
        max_error = max(max_error, _lasting_error(ticks, fit.errors))
    if not periods:
        return None

    period = float(np.mean(periods))
    drifts = chunk_rows * np.cumsum(np.array(periods) - period)
    max_error = max(max_error, float(np.abs(drifts).max()))
    uncertainty = float(np.mean(uncertainties))
    return Clock(rounded_rate(1 / period, uncertainty), losses, uncertainty, max_error, has_jitter)


def rounded_rate(sfreq: float, uncertainty: float) -> float:
    """The stamps' own rounding and jitter do not make 256 Hz another rate."""
    whole = float(np.round(sfreq))
    if abs(whole / sfreq - 1) <= min(uncertainty, _MAX_ROUNDING):
        return whole
    return float(f"{sfreq:.8g}")

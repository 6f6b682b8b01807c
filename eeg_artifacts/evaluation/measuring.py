"""Both passes over a recording, and the figures that come of them, each with a reason where there is none."""

from typing import NamedTuple

import numpy as np

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.evaluation import bands, beats, blinks
from eeg_artifacts.evaluation.comparison import MIN_HEART_SFREQ, Comparison
from eeg_artifacts.evaluation.copies import Copy
from eeg_artifacts.evaluation.erp import MIN_EVENTS
from eeg_artifacts.evaluation.readings import Readings
from eeg_artifacts.evaluation.results import Evaluation, empty_evaluation, rounded
from eeg_artifacts.signals.units import is_plausible

_MIN_CLEARNESS = 3.0  # See `LockedPower.clearness`. Below this, a fraction would be mostly chance,
_ROUGH_CLEARNESS = 10.0  # and below this it is rough.
_FEW_BLINKS = 10


class AverageBlink(NamedTuple):
    """The plain averages in microvolts, (channels, samples) at the rate of `blinks.BAND`, centred on the peak."""

    names: list[str]
    sites: list[str]
    before: np.ndarray
    after: np.ndarray


class Measured(NamedTuple):
    """The figures, and what a report draws beside them."""

    evaluation: Evaluation
    blink: AverageBlink | None


def _enter_blinks(result: Evaluation, comparison: Comparison, n_found: int) -> None:
    before = comparison.blinks.before
    result["n_blinks"] = before.count
    if not n_found:
        result["reasons"]["blink_left"] = "Too few blinks stand out in the original."
    elif before.count < blinks.MIN_BLINKS:
        result["reasons"]["blink_left"] = f"The copy has the time of only {before.count} of the {n_found} blinks."
    elif before.clearness < _MIN_CLEARNESS:
        result["reasons"]["blink_left"] = "The blinks hardly show on the channels that were compared."
    else:
        result["blink_left"] = rounded(comparison.blinks.fraction)
        if before.count < n_found:
            result["notes"].append(f"The copy lacks the time of {n_found - before.count} of the {n_found} blinks.")
        if before.count < _FEW_BLINKS or before.clearness < _ROUGH_CLEARNESS:
            result["notes"].append(f"The blinks are few or faint ({before.count} of them), so their figure is rough.")
        if comparison.n_blinks_marked:
            result["notes"].append(
                f"The copy marks {comparison.n_blinks_marked} of the {before.count} blinks BAD_. "
                "They are measured like the others."
            )


def _enter_beats(result: Evaluation, comparison: Comparison) -> None:
    before = comparison.beats.before
    result["n_beats"] = before.count
    if comparison.original.sfreq < MIN_HEART_SFREQ:
        result["reasons"]["heart_left"] = f"Heartbeats need at least {MIN_HEART_SFREQ} samples a second."
    elif comparison.n_beats_found < beats.MIN_BEATS:
        result["reasons"]["heart_left"] = "No heartbeat stands out in the original's EEG, or on an ECG lead."
    elif before.count < beats.MIN_BEATS:
        result["reasons"]["heart_left"] = "Too few of the heartbeats lie in time that could be compared."
    elif before.clearness < _MIN_CLEARNESS:
        result["reasons"]["heart_left"] = "The heartbeat hardly shows on the channels that were compared."
    else:
        result["heart_left"] = rounded(comparison.beats.fraction)
        if before.clearness < _ROUGH_CLEARNESS:
            result["notes"].append("The heartbeat is faint in the EEG, so its figure is rough.")


def _enter_changes(result: Evaluation, comparison: Comparison) -> None:
    sfreq = comparison.original.sfreq
    if comparison.copy.sfreq == sfreq:
        result["samples_changed"] = rounded(comparison.n_changed / comparison.n_values)
    else:
        result["reasons"]["samples_changed"] = "The copy has another rate, so no sample is the same."
    result["time_marked_bad"] = rounded(round(comparison.seconds_marked / comparison.seconds, 9))

    nyquist = min(sfreq, comparison.copy.sfreq) / 2
    result["quiet_seconds"], changes = comparison.quiet.result(nyquist)
    for name, change in changes.items():
        if change is not None:
            result["band_change_db"][name] = round(change, 3) + 0.0
    if result["quiet_seconds"] < bands.MIN_QUIET_SECONDS:
        result["reasons"]["band_change_db"] = f"Fewer than {bands.MIN_QUIET_SECONDS} seconds are quiet."
    elif None in changes.values():
        result["reasons"]["band_change_db"] = f"The rate is too low for bands that reach above {nyquist:g} Hz."


def _enter_errors(result: Evaluation, comparison: Comparison, level: float) -> None:
    """`level` is the typical size of the original's EEG, in microvolts."""
    result["sme"] = comparison.erps.result([comparison.original.names[each] for each in comparison.channels]) or None
    if not comparison.erps.names:
        result["reasons"]["sme"] = f"The original has no type of event that occurs {MIN_EVENTS} times."
    elif not result["sme"]:
        result["reasons"]["sme"] = "No type of event has two whole trials outside the original's BAD_ marks."
    elif not is_plausible(level):
        result["notes"].append("The original has no unit or a wrong one, so only compare its SMEs with each other.")


def _evaluation(comparison: Comparison, n_blinks: int, level: float) -> Evaluation:
    original = comparison.original
    result = empty_evaluation()
    result["n_channels"] = len(comparison.channels)
    result["seconds"] = round(comparison.seconds, 2)
    result["notes"] += comparison.copy.notes
    unused = [original.names[each] for each in comparison.copy.channels if each not in comparison.channels]
    if unused:
        result["notes"].append(f"Bad or flat, and so counted only among the changed samples: {listing(unused)}.")
    if original.left_out:
        result["notes"].append(f"Of another rate or person, and not compared: {listing(original.left_out)}.")
    _enter_blinks(result, comparison, n_blinks)
    _enter_beats(result, comparison)
    _enter_changes(result, comparison)
    _enter_errors(result, comparison, level)
    return result


def measure(readings: Readings, copy: Copy) -> Measured:
    """Judge a copy against the readings of its original."""
    original = readings.original
    live = readings.live_channels
    comparison = Comparison(original, copy, readings.erps, live)
    if not comparison.channels:
        raise UnreadableError(
            f"{original.source}: every EEG channel is flat, missing or marked bad, in it or in its copy. "
            "At least one good channel is needed."
        )

    found = readings.find_blinks(live)
    for number, block in enumerate(readings.blocks):
        samples = np.empty(0, int)
        if found:
            samples = found.samples[found.blocks == number]
        comparison.add(block, readings.of(block), samples)
    if not comparison.n_values or comparison.seconds < 1e-6:
        raise UnreadableError(
            f"{original.source}: at no time do it and the copy have samples on all channels. "
            "Mark the channels with missing samples as bad."
        )

    n_blinks = 0
    if found:
        n_blinks = len(found.samples)
    evaluation = _evaluation(comparison, n_blinks, float(np.median(readings.levels[live])))
    if evaluation["blink_left"] is None:
        return Measured(evaluation, None)
    before, after = comparison.drawn / evaluation["n_blinks"]
    names = [original.names[channel] for channel in comparison.channels]
    sites = [original.sites[channel] for channel in comparison.channels]
    return Measured(evaluation, AverageBlink(names, sites, before, after))

"""Labelling a simulated recording: where each artifact, or the brain's own activity, stands out of the EEG.

A prominence is a running RMS over that of the EEG on the same channel. It is shaped (channels, frames), at the frame
rate of the bundled network.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import BRAIN, UNKNOWN
from eeg_artifacts.signals.conditioning import FRAME, FRAME_RATE, block_means
from eeg_artifacts.utils.masks import find_runs


class LabelRule(NamedTuple):
    """When one type of artifact is labelled. The first three fields are prominences."""

    edge: float  # About where a label ends.
    unsure: float  # An event whose peak is lower gets no label.
    sure: float  # One whose peak is lower is labelled as unknown, so that it counts as neither true nor false.
    max_gap_seconds: float  # Events that are no farther apart are one.
    masking: float  # The fraction of a brain event's RMS behind which this artifact can hide.


RULES = {
    "eyem": LabelRule(edge=0.6, unsure=0.6, sure=1.1, max_gap_seconds=0.12, masking=0.7),
    "musc": LabelRule(edge=0.25, unsure=0.3, sure=0.6, max_gap_seconds=0.2, masking=0.25),
    "elec": LabelRule(edge=0.5, unsure=0.7, sure=1.3, max_gap_seconds=0.35, masking=0.7),
    "pulse": LabelRule(edge=0.5, unsure=0.7, sure=1.3, max_gap_seconds=1.6, masking=0.7),
}
# A label ends where its event has fallen to a fifth of its peak, but within these multiples of the rule's `edge`. So a
# small event is labelled whole, and a large one without the tail that hides in the EEG.
PEAK_OVER_EDGE = 5
MIN_EDGE_FACTOR = 0.5
MAX_EDGE_FACTOR = 1.3
BRAIN_PROMINENCE = 0.6  # Above this, spikes and seizures are labelled.


def running_rms(signal: np.ndarray, n_frames: int) -> np.ndarray:
    """The RMS over so many frames around each frame, shaped (channels, frames)."""
    power = block_means(np.square(signal), FRAME)
    smoothed = ndimage.uniform_filter1d(power, n_frames)
    return np.sqrt(np.maximum(smoothed, 0))


def _close_gaps(spans: np.ndarray, max_gap: float) -> np.ndarray:
    """Merge the (start, stop) spans, of which there is at least one, that lie no more than `max_gap` apart."""
    starts, stops = spans.T
    is_apart = starts[1:] - stops[:-1] > max_gap
    opens_group = [True, *is_apart]
    closes_group = [*is_apart, True]
    return np.column_stack([starts[opens_group], stops[closes_group]])


def _channel_intervals(label: str, prominence: np.ndarray, name: str) -> list[Interval]:
    """Label the events on one channel, whose prominence is shaped (frames,)."""
    rule = RULES[label]
    if prominence.max() < rule.unsure:
        return []
    min_edge = MIN_EDGE_FACTOR * rule.edge
    max_edge = MAX_EDGE_FACTOR * rule.edge
    spans = find_runs(prominence >= min_edge)

    intervals = []
    for start, stop in _close_gaps(spans, rule.max_gap_seconds * FRAME_RATE):
        event = prominence[start:stop]
        peak = event.max()
        if peak < rule.unsure:
            continue
        edge = np.clip(peak / PEAK_OVER_EDGE, min_edge, max_edge)
        frames = start + np.flatnonzero(event >= edge)
        start_seconds = frames[0] / FRAME_RATE
        stop_seconds = (frames[-1] + 1) / FRAME_RATE
        word = label if peak >= rule.sure else UNKNOWN
        intervals.append(Interval(name, start_seconds, stop_seconds, word))
    return intervals


def artifact_intervals(
    label: str, artifact_rms: np.ndarray, background_rms: np.ndarray, event_rms: np.ndarray, names: Sequence[str]
) -> list[Interval]:
    """Label one type of artifact where it stands out of a channel's EEG.

    Parameters
    ----------
    label : str
        The type, which is a key of `RULES`.
    artifact_rms : ndarray, shape (channels, frames)
        The artifact's running RMS.
    background_rms : ndarray, shape (channels, 1)
        The RMS of the ongoing EEG.
    event_rms : ndarray, shape (channels, frames)
        The running RMS of the brain's events.
    names : sequence of str
        The channels' names.

    Returns
    -------
    list of Interval
        The labels, in seconds.
    """
    eeg_rms = np.maximum(background_rms, RULES[label].masking * event_rms)
    intervals = []
    for name, prominence in zip(names, artifact_rms / eeg_rms, strict=True):
        intervals += _channel_intervals(label, prominence, name)
    return intervals


def brain_intervals(prominences: np.ndarray, names: Sequence[str]) -> list[Interval]:
    """Label the spikes and seizures that stand out of a waking background."""
    intervals = []
    for name, prominence in zip(names, prominences, strict=True):
        spans = find_runs(prominence > BRAIN_PROMINENCE) / FRAME_RATE
        intervals += [Interval(name, start, stop, BRAIN) for start, stop in spans]
    return intervals

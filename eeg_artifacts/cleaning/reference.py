"""Telling a reference that is stored as zeros from a dead channel."""

from collections.abc import Sequence

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.contact import MIN_CHANNELS, Contact
from eeg_artifacts.cleaning.rebuilding import MIN_GOOD
from eeg_artifacts.formats.picks import sites_of, split_by_head
from eeg_artifacts.formats.places import layouts
from eeg_artifacts.signals.channel_types import is_reference_name
from eeg_artifacts.signals.channels import electrodes, position
from eeg_artifacts.signals.splines import spline_weights

MAX_REFERENCE_SIZE = 0.08  # Of the other channels' range. A stored reference may hold a step or two of noise.
MIN_REFERENCE_TREND = 0.25  # The correlation between the channels' levels and their distances from a reference.
USUAL_REFERENCES = {"Cz", "FCz", "CPz", "Fz", "Pz", "Fpz", "AFz", "A1", "A2", "M1", "M2", "TP9", "TP10"}
# At a reference's place, the spline through the other channels is small. At a dead channel's, it was nearly
# always above this fraction of their size, on real recordings of 19 and 64 channels.
MAX_SPLINE_SIZE = 0.5
_EXCERPT_SECONDS = 30


def _log_levels(analysis: Analysis, contacts: Sequence[Contact]) -> dict[int, float]:
    """The mean for each good channel."""
    sums = np.zeros(len(analysis.source.ch_names))
    counts = np.zeros_like(sums)
    for contact in contacts:
        sums[contact.rows] += contact.log_levels
        counts[contact.rows] += contact.n_windows
    return {row: sums[row] / max(counts[row], 1) for row in analysis.rows_with(Status.OK)}


def _is_at_zero(analysis: Analysis, row: int) -> bool:
    """Whether a channel is zero, and not stuck at some other value, in a second from the middle."""
    segment = next(segment for segment in analysis.segments if row in segment.rows)
    start = segment.n_samples // 2
    stop = min(start + round(segment.sfreq), segment.n_samples)
    signal = segment.read(start, stop)
    typical_range = np.median(np.ptp(np.nan_to_num(signal), axis=1))
    channel = signal[list(segment.rows).index(row)]
    return bool(np.abs(channel).max() <= MAX_REFERENCE_SIZE * typical_range)


def _typical_size(signal: np.ndarray, sfreq: float) -> float:
    """The median standard deviation over channels and seconds."""
    length = min(int(sfreq), signal.shape[1])
    seconds = signal[:, : signal.shape[1] // length * length].reshape(len(signal), -1, length)
    return float(np.median(np.nan_to_num(seconds).std(axis=-1)))


def _spline_is_small(analysis: Analysis, row: int) -> bool:
    """Whether the other channels of its head put next to no voltage at a channel's place, or cannot tell."""
    source = analysis.source
    head = next(head for head in split_by_head(source, analysis.rows) if row in head)
    others = [each for each in analysis.rows_with(Status.OK) if source.rates[each] == source.rates[row]]
    for places in layouts(source, head):
        good = [other for other in others if other in places]
        if row in places and len(good) >= MIN_GOOD:
            segment = max(source.segments(good), key=lambda segment: segment.n_samples)
            start = segment.n_samples // 4
            signal = segment.read(start, min(start + round(_EXCERPT_SECONDS * segment.sfreq), segment.n_samples))
            weights = spline_weights(np.array([places[other] for other in good]), places[row][None])
            size = _typical_size(weights @ signal, segment.sfreq)
            return size <= MAX_SPLINE_SIZE * _typical_size(signal, segment.sfreq)
    return True


def _is_reference(analysis: Analysis, row: int, log_levels: dict[int, float]) -> bool:
    """Whether a flat channel is the one that the others were measured against."""
    if not _is_at_zero(analysis, row):
        return False
    if is_reference_name(analysis.source.ch_names[row]):
        return True
    sites = dict(zip(analysis.rows, sites_of(analysis.source, analysis.rows), strict=True))
    placed = {other for other, site in sites.items() if len(electrodes(site)) == 1}
    if row not in placed:
        return False
    others = [other for other in log_levels if other in placed]
    is_usual = electrodes(sites[row])[0] in USUAL_REFERENCES
    if len(others) < MIN_CHANNELS:
        return is_usual

    # Near its reference a channel is small, since the two electrodes see much the same.
    places = np.array([position(sites[other]) for other in others])
    distances = np.linalg.norm(places - position(sites[row]), axis=1)
    levels = np.array([log_levels[other] for other in others])
    if not np.ptp(levels) > 0:
        return False
    if not np.corrcoef(distances, levels)[0, 1] >= MIN_REFERENCE_TREND:
        return False
    # One dead channel in five lies amid small ones by chance, so an unusual place needs more evidence.
    return is_usual or _spline_is_small(analysis, row)


def find_reference(analysis: Analysis, contacts: Sequence[Contact]) -> None:
    """If just one of the dead and bad channels looks like the reference, call it that."""
    log_levels = _log_levels(analysis, contacts)
    if not log_levels:
        return
    suspects = analysis.rows_with(Status.DEAD) + analysis.rows_with(Status.BAD)
    references = [row for row in suspects if _is_reference(analysis, row, log_levels)]
    if len(references) == 1:
        analysis.status[references[0]] = Status.REFERENCE

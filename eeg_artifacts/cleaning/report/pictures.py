"""The numbers behind a report's map, traces and spectra, in a size that does not grow with the recording."""

import base64
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple, TypedDict

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis, Status
from eeg_artifacts.cleaning.interpolation import cleaned_signal
from eeg_artifacts.cleaning.report.events import rows_of
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.utils.masks import find_runs

_MAX_CELLS = 80_000  # Of the map: channels times bins.
_MIN_BINS = 100
_MAX_BINS = 1200

VIEW_SECONDS = 8.0  # Of trace around an event.
_TILE_SECONDS = 2.0
_FINE_POINTS = 512  # In a tile, if the whole recording fits so.
_COARSE_POINTS = 256
_MAX_POINTS = 2_000_000  # In a report. Before and after count once.
_BYTES_IN_A_POINT = 2.92  # Before and after, with their share of the places and scales, in base 64.
_TILES_AT_ONCE = 8
_MIN_CHANNELS_DRAWN = 3
_TOP_LEVEL = 254  # A point is one byte, from its tile's min at 0 to its max here.
_GAP_LEVEL = 255
_MAX_MICROVOLTS = 1e15  # Larger samples count as missing.

_MAX_WINDOWS = 100  # Of the spectra.
_WINDOW_SECONDS = 2.0
_MIN_FREQUENCY = 0.4  # Hz
_MAX_FREQUENCY = 100.0  # Hz
_MAX_FRACTION_OF_RATE = 0.48  # Just below the Nyquist frequency.


class TimeMap(TypedDict):
    """Artifacts by channel and time. Here and below, arrays are in base 64."""

    bins: int
    shares: str  # Bytes, (labels, channels, bins): 255 where the label covers the whole bin.


class Traces(TypedDict):
    """The signal before and after, in tiles."""

    whole: bool  # Whether all of the signal is there.
    seconds: float  # Of a tile.
    points: int  # In a tile.
    places: str  # Doubles, (tiles, 2): the channel, and the start in seconds.
    scales: str  # Doubles, (tiles, before and after, 2): the microvolts at level 0, and in one level.
    levels: str  # Bytes, (tiles, before and after, points).


class Spectra(TypedDict):
    """The mean power density, in dB relative to 1 µV²/Hz."""

    frequencies: list[float]
    before: list[float]
    after: list[float]
    segments: int  # The windows that were averaged.


class _Tile(NamedTuple):
    """A few seconds of one channel, which are stored together on a scale of their own."""

    number: int  # Counted from the start of the segment.
    channel: int  # Among the segment's.


def _to_base64(arrays: list[np.ndarray], dtype: str) -> str:
    content = b"".join(np.ascontiguousarray(array, dtype).tobytes() for array in arrays)
    return base64.b64encode(content).decode()


def time_map(analysis: Analysis) -> TimeMap:
    """The fraction of each bin of time that each label covers on each channel."""
    n_bins = min(max(_MAX_CELLS // len(analysis.rows), _MIN_BINS), _MAX_BINS)
    intervals = analysis.intervals
    labels = intervals["label"]
    channels = np.searchsorted(analysis.rows, intervals["row"])
    # The cover steps up at each start and down at each stop. A step inside a bin is shared with the next bin.
    steps = np.zeros((len(analysis.labels), len(analysis.rows), n_bins + 2))
    for edge, sign in (("start", 1), ("stop", -1)):
        positions = np.minimum(intervals[edge] / analysis.source.duration, 1) * n_bins
        bins = positions.astype(int)
        within = positions - bins
        np.add.at(steps, (labels, channels, bins), sign * (1 - within))
        np.add.at(steps, (labels, channels, bins + 1), sign * within)
    fractions = np.clip(np.cumsum(steps, axis=-1)[..., :n_bins], 0, 1)
    # Rounding up shows the shortest interval, and the margin keeps errors of rounding from showing.
    levels = np.ceil(255 * fractions - 1e-3)
    return TimeMap(bins=n_bins, shares=_to_base64([levels], "u1"))


def _before_and_after(analysis: Analysis, segment: Segment, start: int, stop: int) -> np.ndarray:
    """Microvolts, (before and after, channels, samples)."""
    before = segment.read(start, stop)
    if analysis.rebuilt:
        return np.array([before, cleaned_signal(analysis, segment, start, stop)])
    after = before
    if segment in analysis.removed:
        after = before - analysis.removed[segment](start, stop)
    return np.array([before, after])


def _count_tiles(segment: Segment) -> int:
    """On each channel."""
    return math.ceil(segment.duration / _TILE_SECONDS)


def _all_tiles(segment: Segment) -> set[_Tile]:
    return set(map(_Tile._make, np.ndindex(_count_tiles(segment), len(segment.rows))))


def _tiles_around(segment: Segment, rows: list[int], time: float) -> set[_Tile]:
    """The tiles that show these channels of the source around a time."""
    channels = {segment.rows.index(row) for row in rows if row in segment.rows}
    if len(channels) < _MIN_CHANNELS_DRAWN:  # The neighbours show whether it was local.
        for channel in list(channels):
            channels.add(max(channel - 1, 0))
            channels.add(min(channel + 1, len(segment.rows) - 1))
    start = max(time - segment.onset - VIEW_SECONDS / 2, 0)
    stop = min(time - segment.onset + VIEW_SECONDS / 2, segment.duration)
    numbers = range(math.floor(start / _TILE_SECONDS), math.ceil(stop / _TILE_SECONDS))
    return set(map(_Tile._make, product(numbers, channels)))


def _choose_tiles(analysis: Analysis, events: np.ndarray, max_tiles: int) -> tuple[dict[Segment, set[_Tile]], int]:
    """The tiles for as many of the events as fit, and how many events those are."""
    chosen: dict[Segment, set[_Tile]] = defaultdict(set)
    n_tiles = 0
    for index, event in enumerate(events):
        rows = rows_of(event)
        candidates = (segment for segment in analysis.segments if rows[0] in segment.rows)
        segment = next((each for each in candidates if event["focus"] <= each.onset + each.duration), None)
        if segment is None:  # A label file may mark what was not examined.
            continue
        new = _tiles_around(segment, rows, event["focus"]) - chosen[segment]
        n_tiles += len(new)
        if n_tiles > max_tiles:
            return chosen, index
        chosen[segment] |= new
    return chosen, len(events)


def _in_blocks(segment: Segment, tiles: set[_Tile]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The numbers and channels of tiles that follow each other in time, and so can be read at once."""
    numbers, channels = np.array(sorted(tiles), int).reshape(-1, 2).T
    is_wanted = np.isin(np.arange(_count_tiles(segment)), numbers)
    for run_start, run_stop in find_runs(is_wanted):
        for first in range(run_start, run_stop, _TILES_AT_ONCE):
            stop = min(first + _TILES_AT_ONCE, run_stop)
            block = slice(*np.searchsorted(numbers, [first, stop]))
            yield numbers[block], channels[block]


def _read_tiles(
    analysis: Analysis, segment: Segment, numbers: np.ndarray, channels: np.ndarray, n_points: int
) -> np.ndarray:
    """Microvolts, (tiles, before and after, points), with NaN for none. Each point is the last sample before it."""
    times = (numbers[:, None] + np.arange(n_points) / n_points) * _TILE_SECONDS
    samples = (times * segment.sfreq).astype(int)
    start = min(samples.min(), segment.n_samples - 1)
    stop = min(samples.max() + 1, segment.n_samples)
    before, after = _before_and_after(analysis, segment, start, stop)
    # Taking from the flattened signal is quicker than indexing it by channel and sample.
    indices = channels[:, None] * (stop - start) + np.minimum(samples, stop - 1) - start
    signal = np.stack([before.take(indices), after.take(indices)], axis=1)
    is_missing = (samples >= stop)[:, None] | (np.abs(signal) >= _MAX_MICROVOLTS)
    signal[is_missing] = np.nan
    return signal


def _quantise(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tiles as the `levels` and `scales` of `Traces`."""
    minima = np.nan_to_num(np.fmin.reduce(signal, axis=-1, keepdims=True))
    maxima = np.nan_to_num(np.fmax.reduce(signal, axis=-1, keepdims=True))
    steps = np.maximum(maxima - minima, 1e-30) / _TOP_LEVEL
    levels = np.rint((signal - minima) / steps)
    levels[np.isnan(levels)] = _GAP_LEVEL
    return levels.astype(np.uint8), np.concatenate([minima, steps], axis=-1)


def traces(analysis: Analysis, events: np.ndarray, max_bytes: int) -> tuple[Traces, int]:
    """All of the signal if it fits, or else the first events' channels. Also returns how many events are drawn."""
    max_points = min(_MAX_POINTS, int(max_bytes / _BYTES_IN_A_POINT))
    n_tiles = sum(_count_tiles(segment) * len(segment.rows) for segment in analysis.segments)
    n_points = _FINE_POINTS
    if n_points * n_tiles > max_points:
        n_points = _COARSE_POINTS
    is_whole = n_points * n_tiles <= max_points
    if is_whole:
        chosen = {segment: _all_tiles(segment) for segment in analysis.segments}
        n_drawn = len(events)
    else:
        chosen, n_drawn = _choose_tiles(analysis, events, max_points // n_points)

    places = []
    scales = []
    levels = []
    for segment, tiles in chosen.items():
        report_channels = np.searchsorted(analysis.rows, segment.rows)
        for numbers, channels in _in_blocks(segment, tiles):
            signal = _read_tiles(analysis, segment, numbers, channels, n_points)
            block_levels, block_scales = _quantise(signal.astype(float, copy=False))
            starts = segment.onset + _TILE_SECONDS * numbers
            places.append(np.column_stack([report_channels[channels], starts]))
            scales.append(block_scales)
            levels.append(block_levels)
    stored = Traces(
        whole=is_whole,
        seconds=_TILE_SECONDS,
        points=n_points,
        places=_to_base64(places, "<f8"),
        scales=_to_base64(scales, "<f8"),
        levels=_to_base64(levels, "u1"),
    )
    return stored, n_drawn


def _spaced_windows(segments: list[Segment], length: int) -> list[tuple[Segment, int]]:
    """The segment and first sample of evenly spaced windows that do not overlap."""
    windows = []
    for segment in segments:
        for start in range(0, segment.n_samples - length + 1, length):
            windows.append((segment, start))
    return windows[:: math.ceil(len(windows) / _MAX_WINDOWS)]


def spectra(analysis: Analysis) -> Spectra:
    """Welch's estimate before and after, over the good channels that have the most common rate."""
    sfreq = max(analysis.segments, key=lambda segment: len(segment.rows)).sfreq
    segments = [segment for segment in analysis.segments if segment.sfreq == sfreq]
    longest = max(segment.n_samples for segment in segments)
    length = min(round(_WINDOW_SECONDS * sfreq), longest)
    good_rows = analysis.rows_with(Status.OK) or analysis.rows
    taper = np.hanning(length)
    powers = []
    for segment, start in _spaced_windows(segments, length):
        signal = _before_and_after(analysis, segment, start, start + length)
        is_complete = (np.abs(signal[0]) < _MAX_MICROVOLTS).all(axis=1)
        signal = signal[:, np.isin(segment.rows, good_rows) & is_complete]
        signal = signal - signal.mean(axis=-1, keepdims=True)
        powers.append(np.square(np.abs(np.fft.rfft(signal * taper))))

    power = np.concatenate(powers, axis=1)
    n_spectra = max(power.shape[1], 1)
    density = 2 * power.sum(axis=1) / n_spectra / sfreq / np.square(taper).sum()
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    highest = min(_MAX_FREQUENCY, _MAX_FRACTION_OF_RATE * sfreq)
    is_shown = (frequencies > _MIN_FREQUENCY) & (frequencies <= highest)
    decibels = 10 * np.log10(density[:, is_shown] + 1e-12)
    before, after = np.round(decibels, 2).tolist()
    return Spectra(
        frequencies=frequencies[is_shown].round(3).tolist(),
        before=before,
        after=after,
        segments=len(powers),
    )

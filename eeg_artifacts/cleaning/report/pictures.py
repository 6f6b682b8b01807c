"""The numbers behind a report's map, traces and spectra, in a size that does not grow with the recording."""

import base64
import math
from collections import defaultdict
from typing import Any

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.utils.masks import find_runs

VIEW = 8.0  # Seconds of trace around an event.
_TILE = 2.0  # Seconds of one channel that are stored together, in 256 levels of their own.
_MOST_POINTS = 2_000_000  # Before and after count once.
_MOST_CELLS = 80_000
_SEGMENTS, _SEGMENT = 100, 2.0


def _packed(array: np.ndarray, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype).tobytes()).decode()


def time_map(found: Analysis) -> dict[str, Any]:
    """The share of each bin that has each label, (labels, channels, bins), in 255 levels."""
    bins, intervals = min(max(_MOST_CELLS // len(found.rows), 100), 1200), found.intervals
    slopes = np.zeros((len(found.labels), len(found.rows), bins + 2))
    for name, sign in (("start", 1), ("stop", -1)):
        part, whole = np.modf(np.minimum(intervals[name] / found.source.duration, 1) * bins)
        for shift, weight in ((0, 1 - part), (1, part)):
            place = intervals["label"], np.searchsorted(found.rows, intervals["row"]), whole.astype(int) + shift
            np.add.at(slopes, place, sign * weight)
    shares = np.clip(np.cumsum(slopes, axis=-1)[..., :bins], 0, 1)
    return {"bins": bins, "shares": _packed(np.ceil(255 * shares - 1e-3), "u1")}


def _both(found: Analysis, segment: Segment, start: int, stop: int) -> np.ndarray:
    before = segment.read(start, stop)
    return np.array([before, before - found.removed[segment](start, stop) if segment in found.removed else before])


def _choose_tiles(found: Analysis, events: np.ndarray, most: int) -> tuple[dict[Segment, set[tuple[int, int]]], int]:
    """The (tile, row) pairs for as many of the events as fit, and how many those are."""
    chosen: dict[Segment, set[tuple[int, int]]] = defaultdict(set)
    for number, event in enumerate(events):
        rows = [row for row in event["rows"].tolist() if row >= 0]
        segment = next(s for s in found.segments if rows[0] in s.rows and event["focus"] <= s.onset + s.duration)
        own = {segment.rows.index(row) for row in rows if row in segment.rows}
        if len(own) < 3:  # Other channels show whether it was local.
            own |= {index for row in own for index in (row - 1, row + 1) if 0 <= index < len(segment.rows)}
        first, last = ((event["focus"] - segment.onset + side * VIEW / 2) / _TILE for side in (-1, 1))
        tiles = range(max(math.floor(first), 0), math.ceil(min(last, segment.duration / _TILE)))
        new = {(tile, row) for tile in tiles for row in own} - chosen[segment]
        if (most := most - len(new)) < 0:
            return chosen, number
        chosen[segment] |= new
    return chosen, len(events)


def traces(found: Analysis, events: np.ndarray) -> tuple[dict[str, Any], int]:
    """All of the signal if it fits, or else the first events' channels. Also returns how many events are drawn."""
    tiles = {segment: math.ceil(segment.duration / _TILE) for segment in found.segments}
    total = sum(count * len(segment.rows) for segment, count in tiles.items())
    points = 512 if 512 * total <= _MOST_POINTS else 256
    if is_whole := points * total <= _MOST_POINTS:
        chosen, drawn = {s: set(np.ndindex(count, len(s.rows))) for s, count in tiles.items()}, len(events)
    else:
        chosen, drawn = _choose_tiles(found, events, _MOST_POINTS // points)
    places, values = [np.empty((0, 2))], [np.empty((2, 0, points))]
    for segment, pairs in chosen.items():
        numbers, rows = np.array(sorted(pairs), int).reshape(-1, 2).T
        wanted = np.isin(np.arange(tiles[segment]), numbers)
        for first, stop in ((a, min(a + 8, end)) for start, end in find_runs(wanted) for a in range(start, end, 8)):
            own = slice(*np.searchsorted(numbers, [first, stop]))
            samples = ((numbers[own, None] + np.arange(points) / points) * _TILE * segment.sfreq).astype(int)
            low, high = min(samples.min(), segment.n_samples - 1), min(samples.max() + 1, segment.n_samples)
            signal = _both(found, segment, low, high)[:, rows[own, None], np.minimum(samples, high - 1) - low]
            values.append(np.where((samples < high) & (np.abs(signal) < 1e15), signal, np.nan))
            channels = np.searchsorted(found.rows, segment.rows)[rows[own]]
            places.append(np.column_stack([channels, segment.onset + _TILE * numbers[own]]))
    signal = np.concatenate(values, axis=1).transpose(1, 0, 2)
    lowest, highest = (np.nan_to_num(end.reduce(signal, axis=-1, keepdims=True)) for end in (np.fmin, np.fmax))
    step = np.maximum(highest - lowest, 1e-30) / 254
    return {
        "whole": is_whole,
        "seconds": _TILE,
        "points": points,
        "places": _packed(np.concatenate(places), "<f8"),
        "scales": _packed(np.concatenate([lowest, step], axis=-1), "<f8"),
        "levels": _packed(np.nan_to_num(np.rint((signal - lowest) / step), nan=255), "u1"),  # 255 is a gap.
    }, drawn


def spectra(found: Analysis) -> dict[str, Any]:
    """The mean power density before and after, in dB, over good channels and evenly spaced segments."""
    sfreq = max(found.segments, key=lambda segment: len(segment.rows)).sfreq
    segments = [segment for segment in found.segments if segment.sfreq == sfreq]
    length = min(round(_SEGMENT * sfreq), max(segment.n_samples for segment in segments))
    starts = [(segment, start) for segment in segments for start in range(0, segment.n_samples - length + 1, length)]
    taper, powers = np.hanning(length), []
    for segment, start in starts[:: -(-len(starts) // _SEGMENTS)]:
        signal = _both(found, segment, start, start + length)
        is_good = np.array([found.status[row] == "ok" or "ok" not in found.status.values() for row in segment.rows])
        signal = signal[:, is_good & (np.abs(signal[0]) < 1e15).all(axis=1)]
        powers.append(np.square(np.abs(np.fft.rfft((signal - signal.mean(axis=-1, keepdims=True)) * taper))))
    power, frequencies = np.concatenate(powers, axis=1), np.fft.rfftfreq(length, 1 / sfreq)
    density = 2 * power.sum(axis=1) / max(power.shape[1], 1) / sfreq / np.square(taper).sum()
    shown = (frequencies > 0.4) & (frequencies <= min(100, 0.48 * sfreq))
    before, after = np.round(10 * np.log10(density[:, shown] + 1e-12), 2).tolist()
    return {
        "frequencies": frequencies[shown].round(3).tolist(),
        "before": before,
        "after": after,
        "segments": len(powers),
    }

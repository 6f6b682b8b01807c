"""Laying any tool's output over the original: its channels, its times, its unit and its reference."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eeg_artifacts.errors import UnreadableError, listing
from eeg_artifacts.evaluation import matching, scaling, triggers
from eeg_artifacts.evaluation.alignment import Part, align
from eeg_artifacts.evaluation.copies import Copy
from eeg_artifacts.evaluation.matching import Pairs
from eeg_artifacts.evaluation.original import MIN_SFREQ, Block, Original, spread
from eeg_artifacts.evaluation.timeline import Timeline
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.dropouts import find_missing

_SAME_RATE = 1e-6  # Relative. Some formats store the rate in single precision.
_SINGLE_PRECISION = 3e-7  # Relative: a few roundings to 32 bits.
_MIN_LEVELS = 16  # Different values of a channel, from which the size of its digital step can be told.
_WITHIN_STEP = 0.9999  # Some writers round down, and so move a sample by nearly a whole step.
_PROBES = 5  # Blocks in which the unit and the reference are looked at.
_MAX_MISSING = 0.5  # The fraction of its samples that a channel may lack.
_MAX_GAIN = 2.0  # A copy whose EEG is larger or smaller by more than this gets a note.


class _Match(NamedTuple):
    """Where a copy's channels and times are in the original."""

    pairs: Pairs
    parts: list[Part]
    sign: int  # -1 if the copy is upside down.
    renamed: list[str]  # The original's channels that were known by their signals alone.


class _Overlay:
    """Reads the copy at the original's samples."""

    def __init__(self, original: Original, timeline: Timeline, channels: list[int], parts: list[Part]) -> None:
        self.sfreq = original.sfreq
        self.timeline = timeline
        self.channels = channels
        self.parts = parts
        self.factor = 1.0

    def read(self, block: Block) -> np.ndarray:
        """Microvolts, (channels, samples), with NaN where the copy has none."""
        signal = np.full((len(self.channels), block.stop - block.start), np.nan)
        for part in self.parts:
            start = max(round((part.start + part.delay) * self.sfreq), block.start)
            stop = min(round((part.stop + part.delay) * self.sfreq), block.stop)
            if start < stop:
                samples = self.timeline.at(start / self.sfreq - part.delay, stop - start, self.sfreq)
                signal[:, start - block.start : stop - block.start] = self.factor * samples
        return signal

    def change(self, block: Block) -> np.ndarray:
        """See `Copy.change`. What mere storage in another format does to a sample is no change."""
        after = self.read(block)
        before = block.read()[self.channels]
        with np.errstate(invalid="ignore"):
            change = after - before
        change[find_missing(change)] = np.nan
        for row, values in zip(change, after, strict=True):
            levels = np.unique(values[~np.isnan(values)])
            tolerance = _SINGLE_PRECISION * np.abs(values)
            if len(levels) >= _MIN_LEVELS:
                tolerance = np.maximum(tolerance, _WITHIN_STEP * np.diff(levels).min())
            row[np.abs(row) <= tolerance] = 0
        return change


def _timeline(cleaned: Source, rows: list[int], sfreq: float) -> Timeline:
    timeline = Timeline(cleaned, rows)
    if math.isclose(timeline.sfreq, sfreq, rel_tol=_SAME_RATE):
        timeline.sfreq = sfreq
    if timeline.sfreq < MIN_SFREQ:
        raise UnreadableError(
            f"{cleaned}: has {timeline.sfreq:g} samples a second, and at least {MIN_SFREQ} are needed. "
            "Export it at a higher rate."
        )
    return timeline


def _with_samples(cleaned: Source, pairs: Pairs) -> Pairs:
    """The pairs at the copy's most common rate, apart from channels that it has blanked out with NaN."""
    if not pairs:
        return {}
    [(sfreq, _)] = Counter(cleaned.rates[row] for row in pairs.values()).most_common(1)
    pairs = {channel: pairs[channel] for channel in sorted(pairs) if cleaned.rates[pairs[channel]] == sfreq}
    timeline = Timeline(cleaned, list(pairs.values()))
    length = math.ceil(sfreq)
    starts = np.linspace(0, max(timeline.n_samples - length, 0), 4 * _PROBES).astype(int).tolist()
    present = sum(np.isfinite(timeline.read(start, start + length)).sum(axis=1) for start in starts)
    is_there = present > _MAX_MISSING * np.max(present)
    return {channel: row for (channel, row), there in zip(pairs.items(), is_there, strict=True) if there}


def _good(pairs: Pairs, cleaned: Source, live: list[int]) -> Pairs:
    """Bad channels are left out where there are others, since tools treat them in their own ways."""
    good = {each: row for each, row in pairs.items() if each in live and cleaned.ch_names[row] not in cleaned.bads}
    return good or pairs


def _align(original: Original, cleaned: Source, pairs: Pairs) -> tuple[list[Part], int]:
    own = Timeline(original.source, [original.rows[channel] for channel in pairs])
    return align(own, _timeline(cleaned, list(pairs.values()), original.sfreq))


def _guesses(original: Original, cleaned: Source, named: Pairs) -> Iterator[Pairs]:
    """Pairs by which the copy's time may be found. Numbered channels such as c1 to c64 can have misleading names."""
    yield named
    yield matching.by_signal(original, cleaned, {}, Part(0, cleaned.duration, 0))
    spare = matching.spare_rows(original, cleaned, {})
    if len(spare) == len(original.rows):
        yield dict(enumerate(spare))


def _refusal(original: Original, cleaned: Source, named: Pairs) -> UnreadableError:
    if not named:
        return UnreadableError(
            f"{cleaned}: shares no EEG channel with {original.source}, by name or by signal. It has "
            f"{listing(cleaned.ch_names) or 'none'}, and the original has {listing(original.names)}. "
            "Give both the same montage and the same names."
        )
    return UnreadableError(
        f"{cleaned}: its EEG is not found in {original.source} at any time, so it is of another recording, or next "
        "to nothing of the signal is left. Give the recording that it was made from."
    )


def _match(original: Original, cleaned: Source, live: list[int]) -> _Match:
    named = matching.by_name(original, cleaned)
    if "csd" in cleaned.types and "csd" not in original.source.types:
        raise UnreadableError(
            f"{cleaned}: holds current source density, which cannot be compared with the voltages of "
            f"{original.source}. Give the copy as it was before that transform."
        )
    for guess in _guesses(original, cleaned, named):
        present = _with_samples(cleaned, guess)
        if not present:
            continue
        parts, sign = _align(original, cleaned, _good(present, cleaned, live))
        if not parts:
            continue
        believed = named if guess is named else {}
        renamed = matching.by_signal(original, cleaned, believed, max(parts, key=lambda part: part.stop - part.start))
        if pairs := _with_samples(cleaned, believed | renamed):
            return _Match(pairs, parts, sign, [original.names[channel] for channel in sorted(renamed)])
    raise _refusal(original, cleaned, named)


def _probe(original: Original, overlay: _Overlay, rows: list[int]) -> np.ndarray:
    """The `scaling.frames` of these rows in a few blocks, (before and after, channels, frames, samples)."""
    times = np.array([(part.start + part.delay, part.stop + part.delay) for part in overlay.parts]) * original.sfreq
    blocks = [each for each in original.blocks(0) if ((times[:, 0] < each.stop) & (times[:, 1] > each.start)).any()]
    frames = []
    for block in spread(blocks or original.blocks(0), _PROBES):
        signal = np.concatenate([block.read()[overlay.channels][rows], overlay.read(block)[rows]])
        frames.append(scaling.frames(signal, original.sfreq))
    return np.array(np.split(np.concatenate(frames, axis=1), 2))


def _bad_spans(cleaned: Source, parts: list[Part]) -> np.ndarray:
    """The copy's marks on the original's clock."""
    spans = triggers.bad_spans(cleaned)
    moved = []
    for part in parts:
        inside = spans[(spans[:, 1] >= part.start) & (spans[:, 0] <= part.stop)]
        moved.append(inside.clip(part.start, part.stop) + part.delay)
    return np.concatenate(moved)


def _time_notes(original: Original, timeline: Timeline, parts: list[Part]) -> list[str]:
    notes = []
    if timeline.sfreq != original.sfreq:
        notes.append(f"The copy has {timeline.sfreq:g} samples a second, and the original {original.sfreq:g}.")
    if len(parts) > 1:
        notes.append(f"The copy is {len(parts)} pieces of the original. The seconds at each cut are left out.")
    elif parts[0].delay:
        side = "after" if parts[0].delay > 0 else "before"
        notes.append(f"The copy starts {abs(parts[0].delay):.3f} s {side} the original.")
    return notes


def fit(original: Original, cleaned: Source, live: list[int]) -> Copy:
    """Match a copy with its original, whose good channels are `live`, or refuse it if it is none."""
    pairs, parts, sign, renamed = _match(original, cleaned, live)
    channels = list(pairs)
    timeline = _timeline(cleaned, list(pairs.values()), original.sfreq)
    overlay = _Overlay(original, timeline, channels, parts)
    bad_channels = [channel for channel, row in pairs.items() if cleaned.ch_names[row] in cleaned.bads]
    notes = _time_notes(original, timeline, parts)
    lacking = [name for channel, name in enumerate(original.names) if channel not in pairs]
    if lacking:
        notes.append(f"Not found in the copy, and so not compared: {listing(lacking)}.")
    if renamed:
        notes.append(f"Renamed in the copy, and known by their signals: {listing(renamed)}.")
    if sign < 0:
        notes.append("The copy is upside down, and was turned over.")

    before, after = _probe(original, overlay, [channels.index(channel) for channel in _good(pairs, cleaned, live)])
    gain = scaling.gain(before, after)
    unit = scaling.unit_of(gain)
    overlay.factor = sign / unit
    if unit != 1:
        notes.append(f"The copy is {unit:g} times as large, which was taken for another unit and undone.")
    is_rereferenced = scaling.is_rereferenced(before, overlay.factor * after)
    if is_rereferenced:
        notes.append("The copy has another reference, so both were compared against the mean of their channels.")
    if not 1 / _MAX_GAIN <= gain / unit <= _MAX_GAIN:
        notes.append(f"The copy's EEG below 14 Hz is {gain / unit:.2g} times the original's, which is in every figure.")
    if len(channels) == 1 and scaling.differs_throughout(before, overlay.factor * after):
        notes.append("The one channel differs throughout. If its reference was changed, the figures include that.")
    return Copy(
        channels, overlay.change, timeline.sfreq, _bad_spans(cleaned, parts), bad_channels, is_rereferenced, notes
    )

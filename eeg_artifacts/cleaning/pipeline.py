"""One recording's way through the cleaner: open, pick, scan, learn its patterns, decide and repair."""

from collections.abc import Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.cleaning import decisions
from eeg_artifacts.cleaning.analysis import INTERVAL, Analysis, Status
from eeg_artifacts.cleaning.channels import Contact, judge_channels
from eeg_artifacts.cleaning.detectors.detector import Band, Piece, Signals
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.leftovers import warn_of_leftovers
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.patterns.guides import Guides
from eeg_artifacts.cleaning.patterns.learner import Learner
from eeg_artifacts.cleaning.repair import Removal
from eeg_artifacts.cleaning.runs import BrainState, runs_in
from eeg_artifacts.cleaning.spool import Spool
from eeg_artifacts.errors import InputError, UnreadableError, listing
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import pick_eeg, sites_of
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.console import progress

LOWEST_RATE = 100  # Hz
SHORTEST = 1.0  # Seconds.


class _Scan(NamedTuple):
    findings: np.ndarray
    removal: Removal | None
    contact: Contact
    seconds_without_unit: float


def open_recording(recording: Any, options: Options) -> Source:
    """A path or an `mne.io.Raw` as a source."""
    if isinstance(recording, str | PathLike):
        return open_source(Path(recording).expanduser(), options.sfreq)
    import mne

    from eeg_artifacts.formats.mne_source import MneSource

    if not isinstance(recording, mne.io.BaseRaw):
        raise InputError(f"Expected an mne.io.Raw or a path, not {type(recording).__name__}. Give continuous data.")
    # The result is built when it is asked for, by which time the caller may have filtered the original.
    return MneSource(recording.copy() if options.actions else recording)


def _usable(source: Source, rows: list[int]) -> list[Segment]:
    """The stretches that the model can take. The rest is left as it is, with a warning."""
    check_limit(source, len(source.ch_names), "channels")
    check_limit(source, source.duration / 86_400, "days")
    check_limit(source, max(source.rates[row] for row in rows), "samples a second")
    slow = [row for row in rows if round(source.rates[row]) < LOWEST_RATE]
    if len(slow) == len(rows):
        raise UnreadableError(
            f"{source}: its EEG has {max(source.rates[row] for row in rows):g} samples a second, and at least "
            f"{LOWEST_RATE} are needed. Export it at the rate at which it was recorded."
        )
    if slow:
        source.warn(f"{listing(source.ch_names[row] for row in slow)}: below {LOWEST_RATE} Hz, and left as it is.")
    if not (rows := [row for row in rows if row not in slow and source.ch_names[row] not in source.bads]):
        raise UnreadableError(f"{source}: every EEG channel is marked bad. Unmark those that are to be examined.")
    segments = source.segments(rows)
    usable = [segment for segment in segments if segment.duration >= SHORTEST - 1e-6]
    if not usable:
        longest = max(segment.duration for segment in segments)
        raise UnreadableError(f"{source}: lasts {longest:.3g} s, and at least {SHORTEST:g} s is needed. Record more.")
    if len(usable) < len(segments):
        source.warn(
            f"{len(segments) - len(usable)} parts between gaps last under {SHORTEST:g} s, and are left as they are."
        )
    return usable


class _StretchScanner:
    """Takes one stretch from the model's pieces to its findings."""

    def __init__(self, found: Analysis, segment: Segment, spool: Spool | None, bar: Any) -> None:
        self.found = found
        self.segment = segment
        self.bar = bar
        self.sites = sites_of(found.source, segment.rows)
        self.edges = decisions.shifted(found.detector.edges, found.sensitivity)
        self.removal = Removal(segment, spool) if spool else None
        self.contact = Contact(segment)
        self.seconds_without_unit = 0.0

    def _take(self, piece: Piece) -> Frames:
        """Keep a piece's estimate, for the channels on which the model suspects anything."""
        is_suspect = piece.probabilities.sum(axis=-1).max(axis=1) >= self.edges.min()
        if piece.signals:
            piece.signals.slow_estimate[~is_suspect] = 0
        if self.removal and piece.artifact is not None:
            for band in Band:
                self.removal.bands[band].append(piece.artifact[:, band], np.flatnonzero(is_suspect))
        seconds = piece.brain.shape[1] / FRAME_RATE
        if not piece.has_unit:
            self.seconds_without_unit += seconds
        self.bar.update(seconds / 60)
        return Frames.from_piece(piece)

    def _frames(self, threads: int) -> Iterator[Frames]:
        """The model's frames, corrected by the recording's own patterns if the model gives signals to learn from."""
        found = self.found
        pieces = found.detector.scan(self.segment, self.sites, found.source, threads)
        first = next(pieces)
        if first.signals is None:
            yield from map(self._take, chain([first], pieces))
            return

        def scanned() -> Iterator[tuple[Frames, Signals]]:
            for piece in chain([first], pieces):
                assert piece.signals is not None
                yield self._take(piece), piece.signals

        eog = Guides(found.source, "eog", found.rows, self.segment)
        ecg = Guides(found.source, "ecg", found.rows, self.segment)
        needed = decisions.certainty_needed(found.sensitivity)
        for block in Learner(found.detector.classes, self.sites, eog, ecg, needed)(scanned()):
            self.contact.add(block.coarse)
            if self.removal:
                self.removal.eyes.append(block.eyes)
                self.removal.heart.append(block.heart)
            yield block.frames

    def scan(self, threads: int) -> _Scan:
        """Go through the stretch once."""
        detector = self.found.detector
        state = BrainState(len(self.segment.rows))
        runs = []
        for frames in self._frames(threads):
            runs.append(runs_in(frames, state.edges[-1], detector.classes, self.edges))
            state.add(frames.brain)
        actions = self.found.actions or dict.fromkeys((*detector.classes, *CAUSES), "keep")
        findings = decisions.decide(np.concatenate(runs), state, detector, self.found.sensitivity, actions)
        return _Scan(findings, self.removal, self.contact, self.seconds_without_unit)


def _as_intervals(found: Analysis, segment: Segment, findings: np.ndarray) -> np.ndarray:
    intervals = np.zeros(len(findings), INTERVAL)
    count = len(found.detector.classes)
    for name in ("confidence", "size", "action", "reason"):
        intervals[name] = findings[name]
    for name in ("start", "stop"):
        intervals[name] = segment.onset + np.minimum(findings[name] / FRAME_RATE, segment.duration)
    intervals["row"] = np.array(segment.rows)[findings["row"]]
    intervals["label"] = np.where(findings["kind"] < count, findings["kind"], found.labels.index("elec"))
    return intervals


def _settle(found: Analysis, segment: Segment, scan: _Scan, hopeless: list[int]) -> np.ndarray:
    """A stretch's intervals, once its channels have been judged."""
    rows = np.array(segment.rows)[scan.findings["row"]]
    is_reference = np.isin(rows, found.rows_with(Status.REFERENCE))
    findings = scan.findings[~is_reference]
    rows = rows[~is_reference]
    decisions.give_up(findings, np.isin(rows, hopeless))
    if found.rows_with(Status.OK):
        decisions.spare_other_channels(findings, ~np.isin(rows, found.rows_with(Status.OK)))
    if scan.removal:
        scan.removal.settle(findings, found.detector.classes)
        found.removed[segment] = scan.removal
    return _as_intervals(found, segment, findings)


def examine(source: Source, options: Options) -> Analysis:
    """Find a recording's artifacts, and settle what is removed."""
    rows = pick_eeg(source, options.picks)
    found = Analysis(source, options.detector, options.sensitivity, options.actions, rows, _usable(source, rows))
    spool = Spool() if options.actions and "repair" in options.actions.values() else None
    total = sum(segment.duration for segment in found.segments)
    # Windows already run side by side, and idle BLAS threads would spin on their cores.
    with progress(None, source.stem, total / 60, "min") as bar, threadpool_limits(1, "blas"):
        scans = {
            segment: _StretchScanner(found, segment, spool, bar).scan(options.threads) for segment in found.segments
        }
    found.has_unit = sum(scan.seconds_without_unit for scan in scans.values()) <= total / 2
    if not found.has_unit:
        source.warn("its unit is missing or wrong: no EEG has this size. Artifacts were judged by relative size alone.")

    intervals = np.concatenate([_as_intervals(found, segment, scan.findings) for segment, scan in scans.items()])
    hopeless = judge_channels(found, intervals, [scan.contact for scan in scans.values()])
    intervals = np.concatenate([_settle(found, segment, scan, hopeless) for segment, scan in scans.items()])
    found.intervals = np.sort(intervals, order=["start", "row", "label"])
    warn_of_leftovers(found)
    return found

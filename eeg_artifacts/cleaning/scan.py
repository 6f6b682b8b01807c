"""One pass over a segment: from the model's pieces, through the recording's own patterns, to its findings."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from eeg_artifacts.cleaning import decisions
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.contact import Contact
from eeg_artifacts.cleaning.detectors.detector import Band, Piece
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.cleaning.patterns.guides import Guides
from eeg_artifacts.cleaning.repair import Removal
from eeg_artifacts.cleaning.runs import BrainState, runs_in
from eeg_artifacts.cleaning.spool import Spool
from eeg_artifacts.formats.picks import sites_of
from eeg_artifacts.formats.source import Segment
from eeg_artifacts.signals.conditioning import FRAME_RATE


class SegmentScan:
    """What `run` finds in one segment. On `pulse_rows`, a label file may ask for a heartbeat to be removed.

    Attributes
    ----------
    findings : ndarray of `decisions.FINDING`
        The intervals, before the channels have been judged as a whole.
    removal : Removal or None
        The estimates of the artifacts, if there is a spool to keep them in.
    contact : Contact
        How well each electrode was connected.
    """

    def __init__(
        self, analysis: Analysis, segment: Segment, spool: Spool | None, pulse_rows: Sequence[int] = ()
    ) -> None:
        self.analysis = analysis
        self.segment = segment
        self.sites = sites_of(analysis.source, segment.rows)
        self.edges = decisions.at_sensitivity(analysis.detector.edges, analysis.sensitivity)
        self.findings = np.empty(0, decisions.FINDING)
        self._found = self.findings
        self._pulse_rows = [index for index, row in enumerate(segment.rows) if row in pulse_rows]
        self.contact = Contact(segment)
        self.seconds_without_unit = 0.0
        self.removal: Removal | None = None
        if spool:
            self.removal = Removal(segment, spool)

    def source_rows(self) -> np.ndarray:
        """Each finding's channel, counted among all of the recording's."""
        return np.array(self.segment.rows)[self.findings["row"]]

    def _keep_estimate(self, piece: Piece) -> None:
        """Keep a piece's estimate, for the channels on which the model suspects anything."""
        peak_probability = piece.probabilities.sum(axis=-1).max(axis=1)
        is_suspect = peak_probability >= self.edges.min()
        if piece.signals:
            piece.signals.slow_estimate[~is_suspect] = 0
        if self.removal and piece.artifact is not None:
            for band in Band:
                self.removal.bands[band].append(piece.artifact[:, band], np.flatnonzero(is_suspect))

    def _pieces(self, threads: int, report_minutes: Callable[[float], object]) -> Iterator[Piece]:
        analysis = self.analysis
        for piece in analysis.detector.scan(self.segment, self.sites, analysis.source, threads):
            self._keep_estimate(piece)
            seconds = piece.brain.shape[1] / FRAME_RATE
            if not piece.has_unit:
                self.seconds_without_unit += seconds
            report_minutes(seconds / 60)
            yield piece

    def _learn_patterns(self, pieces: Iterable[Piece]) -> Iterator[Frames]:
        """The model's frames, corrected by the recording's own patterns."""
        # SciPy's signal tools take half a second to import, in which the model can already work ahead.
        from eeg_artifacts.cleaning.patterns.learner import Learner, Scanned

        analysis = self.analysis
        learner = Learner(
            classes=analysis.detector.classes,
            sites=self.sites,
            eog=Guides(analysis.source, "eog", analysis.rows, self.segment),
            ecg=Guides(analysis.source, "ecg", analysis.rows, self.segment),
            min_certainty=decisions.certainty_needed(analysis.sensitivity),
            pulse_rows=self._pulse_rows,
        )
        for block in learner(map(Scanned.from_piece, pieces)):
            self.contact.add(block.coarse)
            if self.removal:
                self.removal.eyes.append(block.eyes)
                self.removal.heart.append(block.heart)
                if block.faint_heart is not None:
                    self.removal.faint_heart.append(block.faint_heart)
            yield block.frames
            del block  # It would stay in memory while the next is learnt.

    def _frames(self, pieces: Iterator[Piece]) -> Iterator[Frames]:
        first = next(pieces)
        pieces = chain([first], pieces)
        if first.signals is None:  # This model gives nothing to learn from.
            return map(Frames.from_piece, pieces)
        return self._learn_patterns(pieces)

    def run(self, threads: int, report_minutes: Callable[[float], object]) -> None:
        """Go through the segment once, and report each piece's length when it is done."""
        detector = self.analysis.detector
        state = BrainState(len(self.segment.rows))
        runs = []
        for frames in self._frames(self._pieces(threads, report_minutes)):
            runs.append(runs_in(frames, state.n_frames, detector.classes, self.edges))
            state.add(frames.brain)
            del frames  # It would stay in memory while the next block is learnt.

        self._found = decisions.find(np.concatenate(runs), state, detector, self.analysis.sensitivity)
        self.decide(self.analysis.actions)

    def decide(self, actions: Mapping[str, str] | None) -> None:
        """Set `findings` anew for these actions. Without any, everything is kept."""
        classes = self.analysis.detector.classes
        if not actions:
            actions = dict.fromkeys((*classes, *CAUSES), "keep")
        self.findings = decisions.decide(self._found, classes, actions)

"""Our own result, judged as `evaluate` judges any tool's. It uses the repaired samples, and none of the findings."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.report.study import FIGURES
from eeg_artifacts.errors import InputError
from eeg_artifacts.evaluation import triggers
from eeg_artifacts.evaluation.copies import Copy
from eeg_artifacts.evaluation.measuring import AverageBlink, measure
from eeg_artifacts.evaluation.original import Block, Original
from eeg_artifacts.evaluation.readings import Readings
from eeg_artifacts.evaluation.results import Evaluation, empty_evaluation, largest_band_change, sme_ratio
from eeg_artifacts.formats.edf import Edf
from eeg_artifacts.formats.edf_header import Header
from eeg_artifacts.formats.edf_records import Records
from eeg_artifacts.formats.source import Note, Reader, Segment
from eeg_artifacts.signals.dropouts import find_missing

MAX_SECONDS = 1200.0  # A longer recording is sampled.

Change = Callable[[Block], np.ndarray]


class Judgement(NamedTuple):
    """The figures with which a report opens."""

    evaluation: Evaluation
    blink: AverageBlink | None
    is_sampled: bool

    def cells(self) -> dict[str, str]:
        """The recording's cells in a batch's table. A figure that it cannot give is empty."""
        _, quiet_change = largest_band_change(self.evaluation) or ("", None)
        values = (
            self.evaluation["blink_left"],
            self.evaluation["heart_left"],
            self.evaluation["samples_changed"],
            quiet_change,
            sme_ratio(self.evaluation),
        )
        cells = dict.fromkeys(FIGURES, "")
        for name, value in zip(FIGURES, values, strict=True):
            if value is not None:
                cells[name] = f"{value:.4f}"
        return cells


def _fill(signal: np.ndarray, original: Original, block: Block, readers: Mapping[Segment, Reader]) -> None:
    """Put what these readers give during a block into its (channels, samples)."""
    for segment, read in readers.items():
        start = max(block.start, segment.first)
        stop = min(block.stop, segment.first + segment.n_samples)
        own = [index for index, row in enumerate(segment.rows) if row in original.rows]
        if own and start < stop:
            channels = [original.rows.index(segment.rows[index]) for index in own]
            values = read(start - segment.first, stop - segment.first)
            signal[channels, start - block.start : stop - block.start] = values[own]


def _change_from_repairs(analysis: Analysis, original: Original) -> Change:
    """What is subtracted, and what takes the place of bad channels."""
    rebuilt = [channel for channel, row in enumerate(original.rows) if row in analysis.interpolated]
    steps = None
    if isinstance(analysis.source, Edf):  # It rounds a small repair to none.
        records = analysis.source.records
        steps = np.array([[records.scaling(records.channels[row]).gain] for row in original.rows])

    def change(block: Block) -> np.ndarray:
        removed = np.zeros((len(original.rows), block.stop - block.start))
        _fill(removed, original, block, analysis.removed)
        if steps is not None:
            removed = np.rint(removed / steps) * steps
        if rebuilt:
            before = block.read()
            after = before.copy()
            _fill(after, original, block, analysis.rebuilt)
            before[find_missing(before)] = 0
            removed[rebuilt] = before[rebuilt] - after[rebuilt]
        return -removed

    return change


def _change_from_file(source: Edf, original: Original, path: Path) -> Change:
    """The same from the integers of the finished copy, which is many times quicker than making the repairs again."""
    before = source.records
    after = Records(Header.read(path))
    signals_before = [before.channels[row] for row in original.rows]
    signals_after = [after.channels[row] for row in original.rows]
    steps = np.array([[before.scaling(signal).gain] for signal in signals_before], np.float32)

    def change(block: Block) -> np.ndarray:
        integers = after.digital(signals_after, block.start, block.stop).astype(np.float32)
        integers -= before.digital(signals_before, block.start, block.stop)
        integers *= steps
        return integers

    return change


def _as_copy(analysis: Analysis, original: Original, path: Path | None) -> Copy:
    source = analysis.source
    # A rebuilt channel may have a new scale in the file.
    if isinstance(source, Edf) and path and path.suffix.lower() == source.suffix.lower() and not analysis.rebuilt:
        change = _change_from_file(source, original, path)
    else:
        change = _change_from_repairs(analysis, original)
    marks = []
    if analysis.annotate != "none":
        spans = np.unique(analysis.with_action("reject")[["start", "stop"]]).tolist()
        marks = [Note(start, stop - start, "BAD_", "") for start, stop in spans]
    bad_spans = np.concatenate([triggers.bad_spans(source), triggers.spans_of(source, marks)])
    bads = []
    if source.suffix == ".fif":  # Other files cannot mark a channel bad, so that `evaluate` would count it.
        bads = analysis.bads
    bad_channels = [channel for channel, name in enumerate(original.names) if name in bads]
    return Copy(list(range(len(original.rows))), change, original.sfreq, bad_spans, bad_channels)


def judge(analysis: Analysis, copy: Path | None = None) -> Judgement:
    """Measure a cleaning, or say in `error` why that cannot be done. `copy` is its finished file, if there is one."""
    try:
        original = Original(analysis.source, analysis.rows)
        evaluation, blink = measure(Readings(original, max_seconds=MAX_SECONDS), _as_copy(analysis, original, copy))
    except InputError as error:
        evaluation = empty_evaluation()
        evaluation["error"] = str(error).removeprefix(f"{analysis.source}: ")
        return Judgement(evaluation, None, is_sampled=False)
    return Judgement(evaluation, blink, original.seconds > MAX_SECONDS)

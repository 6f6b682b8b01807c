"""One recording's way through the cleaner: open, pick, scan, learn its patterns, decide and repair."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from eeg_artifacts.cleaning import decisions, overruling
from eeg_artifacts.cleaning.analysis import INTERVAL, Analysis, Status
from eeg_artifacts.cleaning.belonging import check_belongs
from eeg_artifacts.cleaning.channels import judge_channels
from eeg_artifacts.cleaning.following import follow
from eeg_artifacts.cleaning.instructions import read_instructions
from eeg_artifacts.cleaning.interpolation import rebuild_bads
from eeg_artifacts.cleaning.label_files import LabelFile
from eeg_artifacts.cleaning.leftovers import warn_of_leftovers
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.orders import as_orders
from eeg_artifacts.cleaning.runs import is_fault
from eeg_artifacts.cleaning.scan import SegmentScan
from eeg_artifacts.cleaning.sizes import correct_sizes
from eeg_artifacts.cleaning.spool import Spool
from eeg_artifacts.errors import InputError, UnreadableError, listing
from eeg_artifacts.formats.limits import SECONDS_PER_DAY, check_examinable, check_limit
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import pick_eeg, split_by_head
from eeg_artifacts.formats.signature import signature_of
from eeg_artifacts.formats.source import Segment, Source
from eeg_artifacts.labels.review import Decider
from eeg_artifacts.signals.conditioning import FRAME_RATE
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import stamps_of

MIN_SFREQ = 100  # Hz
MIN_SECONDS = 1.0


def open_recording(recording: Any, options: Options) -> Source:
    """A path or an `mne.io.Raw` as a source."""
    if isinstance(recording, str | PathLike):
        return open_source(Path(recording).expanduser(), options.sfreq)
    import mne

    from eeg_artifacts.formats.mne_source import MneSource

    if not isinstance(recording, mne.io.BaseRaw):
        raise InputError(f"Expected an mne.io.Raw or a path, not {type(recording).__name__}. Give continuous data.")
    if options.actions:
        # The result is built when it is asked for, by which time the caller may have filtered the original.
        recording = recording.copy()
    return MneSource(recording)


def _usable_rows(source: Source, rows: list[int]) -> list[int]:
    """The EEG channels that are fast enough for the model, and not marked bad."""
    max_sfreq = max(source.rates[row] for row in rows)
    check_limit(source, len(source.ch_names), "channels")
    check_limit(source, source.duration / SECONDS_PER_DAY, "days")
    check_limit(source, max_sfreq, "samples a second")
    check_examinable(source, [source.rates[row] for row in rows], source.duration)

    slow = [row for row in rows if round(source.rates[row]) < MIN_SFREQ]
    if len(slow) == len(rows):
        raise UnreadableError(
            f"{source}: its EEG has {max_sfreq:g} samples a second, and at least "
            f"{MIN_SFREQ} are needed. Export it at the rate at which it was recorded."
        )
    if slow:
        names = listing(source.ch_names[row] for row in slow)
        source.warn(f"{names}: below {MIN_SFREQ} Hz, and left as it is.")

    usable = [row for row in rows if row not in slow and source.ch_names[row] not in source.bads]
    if not usable:
        raise UnreadableError(f"{source}: every EEG channel is marked bad. Unmark those that are to be examined.")
    return usable


def _usable_segments(source: Source, rows: list[int]) -> list[Segment]:
    """The segments that the model can take. The rest is left as it is, with a warning."""
    segments = []
    for head in split_by_head(source, _usable_rows(source, rows)):  # Each person has their own eyes and heart.
        segments += source.segments(head)
    usable = [segment for segment in segments if segment.duration >= MIN_SECONDS - 1e-6]
    if not usable:
        longest = max(segment.duration for segment in segments)
        raise UnreadableError(
            f"{source}: lasts {longest:.3g} s, and at least {MIN_SECONDS:g} s is needed. Record more."
        )
    n_short = len(segments) - len(usable)
    if n_short:
        source.warn(f"{n_short} parts between gaps last under {MIN_SECONDS:g} s, and are left as they are.")
    return usable


def _rows_in(segments: Sequence[Segment]) -> list[int]:
    return np.unique(np.concatenate([segment.rows for segment in segments])).tolist()


def _repairs_any(actions: Mapping[str, str] | None) -> bool:
    return actions is not None and "repair" in actions.values()


def _scan_segments(
    analysis: Analysis, threads: int, spool: Spool | None, pulse_rows: Sequence[int] = ()
) -> list[SegmentScan]:
    """Run the model over the whole recording."""
    scans = [SegmentScan(analysis, segment, spool, pulse_rows) for segment in analysis.segments]
    seconds = sum(segment.duration for segment in analysis.segments)
    minutes = (seconds + len(scans) / FRAME_RATE) / 60  # A last frame may overhang, and a full bar would warn.
    # Windows already run side by side, and idle BLAS threads would spin on their cores.
    with progress(None, analysis.source.stem, minutes, "min") as bar, threadpool_limits(1, "blas"):
        for scan in scans:
            scan.run(threads, bar.update)

    analysis.has_unit = sum(scan.seconds_without_unit for scan in scans) <= seconds / 2
    if not analysis.has_unit:
        analysis.source.warn(
            "its unit is missing or wrong: no EEG has this size. Artifacts were judged by relative size alone."
        )
    return scans


def _as_intervals(analysis: Analysis, scan: SegmentScan) -> np.ndarray:
    """A segment's findings in the recording's terms: its channels, its clock and its labels."""
    segment = scan.segment
    findings = scan.findings
    intervals = np.zeros(len(findings), INTERVAL)
    for name in ("confidence", "size", "action", "reason"):
        intervals[name] = findings[name]
    intervals["asked"] = findings["action"]
    for name in ("start", "stop"):
        seconds = np.minimum(findings[name] / FRAME_RATE, segment.duration)
        intervals[name] = segment.onset + seconds
    intervals["row"] = scan.source_rows()
    intervals["label"] = findings["kind"]
    intervals["label"][is_fault(findings, analysis.detector.classes)] = analysis.labels.index("elec")
    return intervals


def _apply_statuses(analysis: Analysis, scan: SegmentScan, hopeless: list[int]) -> None:
    """Change a segment's findings to suit what their channels are as a whole."""
    is_reference = np.isin(scan.source_rows(), analysis.rows_with(Status.REFERENCE))
    scan.findings = scan.findings[~is_reference]
    rows = scan.source_rows()
    decisions.give_up(scan.findings, np.isin(rows, hopeless))
    good_rows = analysis.rows_with(Status.OK)
    if good_rows:
        decisions.spare_other_channels(scan.findings, ~np.isin(rows, good_rows))


def _judge_channels(analysis: Analysis, scans: Sequence[SegmentScan]) -> list[int]:
    intervals = np.concatenate([_as_intervals(analysis, scan) for scan in scans])
    return judge_channels(analysis, intervals, [scan.contact for scan in scans])


def _decide(
    analysis: Analysis, scans: Sequence[SegmentScan], actions: Mapping[str, str] | None, hopeless: list[int]
) -> np.ndarray:
    """The model's intervals with these actions, which become each scan's findings."""
    for scan in scans:
        scan.decide(actions)
        _apply_statuses(analysis, scan, hopeless)
    return np.concatenate([_as_intervals(analysis, scan) for scan in scans])


def _follow_model(analysis: Analysis, options: Options) -> np.ndarray:
    """Do what the model finds, and return its intervals."""
    spool = Spool() if _repairs_any(analysis.actions) else None
    scans = _scan_segments(analysis, options.threads, spool)
    intervals = _decide(analysis, scans, analysis.actions, _judge_channels(analysis, scans))
    for scan in scans:
        if scan.removal:
            scan.removal.settle(as_orders(scan.findings, analysis.detector.classes))
            analysis.removed[scan.segment] = scan.removal
    correct_sizes(intervals, analysis.labels, [scan.removal for scan in scans if scan.removal])
    return intervals


def _follow_labels(analysis: Analysis, options: Options, label_file: LabelFile) -> np.ndarray:
    """Do what a label file says, and return its intervals. The model still gives the estimates and the faults."""
    assert options.actions is not None
    check_belongs(label_file, analysis.source, analysis.rows)
    analysis.label_file = label_file.path.absolute()
    instructions = read_instructions(analysis, label_file, options.other_actions)
    scans = _scan_segments(analysis, options.threads, Spool(), instructions.rows_with_pulse(analysis.labels))

    analysis.channel_deciders = dict.fromkeys(instructions.marked_rows(), Decider.PERSON)  # They need no warning.
    hopeless = _judge_channels(analysis, scans)
    analysis.channel_deciders = {}
    reviewed_actions = label_file.actions(options.actions) or options.actions
    repairing = dict.fromkeys(options.actions, "keep")
    if analysis.detector.repairs:
        repairing |= dict.fromkeys(analysis.detector.classes, "repair")
    findings = overruling.Findings(
        as_reviewed=_decide(analysis, scans, reviewed_actions, hopeless),
        as_called=_decide(analysis, scans, options.actions, hopeless),
        as_repaired=_decide(analysis, scans, repairing, hopeless),
    )
    removals = [scan.removal for scan in scans if scan.removal]
    correct_sizes(findings.as_reviewed, analysis.labels, removals)

    overruling.trace_origin(analysis, label_file, instructions, findings, reviewed_actions)
    analysis.status |= overruling.channel_marks(analysis, instructions, is_complete=label_file.is_review)
    actions = options.other_actions | options.actions
    plan = overruling.plan(analysis, instructions, findings, actions, hopeless, is_ours=label_file.is_ours)
    intervals = follow(analysis, plan, findings, removals)
    if _repairs_any(reviewed_actions) or any(len(removal.spans) for removal in removals):
        analysis.removed = {removal.segment: removal for removal in removals}
    return intervals


def examine(source: Source, options: Options) -> Analysis:
    """Find a recording's artifacts, and settle what is removed."""
    rows = pick_eeg(source, options.picks)
    segments = _usable_segments(source, rows)
    analysis = Analysis(
        source=source,
        detector=options.detector,
        sensitivity=options.sensitivity,
        actions=options.actions,
        rows=rows,
        segments=segments,
        annotate=options.annotate,
        settings=options.settings(),
        stamps=stamps_of(source.files),
        signature=signature_of(source, _rows_in(segments)),
    )
    if options.label_file:
        intervals = _follow_labels(analysis, options, options.label_file)
    else:
        intervals = _follow_model(analysis, options)
    analysis.intervals = np.sort(intervals, order=["start", "row", "label"])
    if not options.label_file:
        warn_of_leftovers(analysis)
    if options.bads == "interpolate":
        analysis.rebuilt = rebuild_bads(analysis)
    return analysis

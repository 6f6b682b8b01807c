"""Labels from TUAR's files (versions 1 to 3) or from a recording's own annotations."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from eeg_artifacts.errors import InputError, listing, suggest, warn
from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.table import LabelRow, read_table, seconds
from eeg_artifacts.labels.vocabulary import CLEAN, CODES, UNKNOWN, WORDS, meanings
from eeg_artifacts.signals.channels import TCP, TCP_WITHOUT_EARS, canonical, electrodes
from eeg_artifacts.utils.masks import find_gaps

if TYPE_CHECKING:
    from eeg_artifacts.recipe import Recipe

ENDINGS = (".csv", "_artifacts.csv", ".rec", ".tse")
_EVERY_CHANNEL = ("", "term", "all", "*")


def tcp_montage(path: Path, ch_names: Sequence[str]) -> tuple[str, ...]:
    """The channels that a `.rec` file's indices stand for, by its folder or else by the ear electrodes."""
    folders = {part.lower() for part in path.absolute().parts}
    has_ears = bool(folders & {"01_tcp_ar", "02_tcp_le"}) or {"A1", "A2"} <= set(map(canonical, ch_names))
    if "03_tcp_ar_a" in folders or not has_ears:
        return TCP_WITHOUT_EARS
    return (*TCP, "EKG")


def _decode(row: LabelRow, montage: Sequence[str]) -> LabelRow:
    index, code = (row.cells.get(key, "") for key in ("channel", "label"))
    if not index.isdecimal() or int(index) >= len(montage):
        raise InputError(f"{row.place}: '{index}' is no channel of the montage. Use 0 to {len(montage) - 1}.")
    if not code.isdecimal() or int(code) not in CODES:
        raise InputError(f"{row.place}: unknown label code '{code}'. Use one of TUAR's, such as 21 for eyem.")
    return LabelRow(row.place, row.cells | {"channel": montage[int(index)], "label": CODES[int(code)]})


def to_intervals(rows: Sequence[LabelRow], recipe: "Recipe", ch_names: Sequence[str]) -> list[Interval]:
    """Check each row against the vocabulary and the recording's channels."""
    names = {canonical(name) for name in ch_names} | {"EKG"}
    sites = {electrode for name in ch_names for electrode in electrodes(name)}
    intervals = []
    for row in rows:
        start = seconds(row, "start")
        stop = seconds(row, "stop") if "stop" in row.cells or "duration" not in row.cells else None
        stop = start + seconds(row, "duration") if stop is None else stop
        if stop < start:
            raise InputError(
                f"{row.place}: the interval stops at {stop:g} s, before its start at {start:g} s. Swap them."
            )
        if start < 0:
            raise InputError(f"{row.place}: the start {start:g} is negative. Count seconds from the first sample.")
        text = row.cells.get("label", "")
        if not (labels := meanings(text, recipe.classes, recipe.label_map)):
            raise InputError(
                f"{row.place}: unknown label '{text}'. {suggest(text, dict.fromkeys((*WORDS, *recipe.classes)))} "
                "To keep it, add it to `classes` or translate it in `label_map`."
            )
        channel = row.cells.get("channel", "")
        if channel.lower() in _EVERY_CHANNEL:
            channel = ALL_CHANNELS
        elif canonical(channel) not in names and not sites.intersection(electrodes(channel)):
            raise InputError(
                f"{row.place}: the recording has no channel '{channel}'; it has {listing(ch_names, 24)}. "
                "Use one of those, or leave the cell empty for all channels."
            )
        rater = row.cells.get("rater", "").lower()
        intervals += [Interval(canonical(channel), start, stop, label, rater) for label in labels]
    return sorted(set(intervals))


def read_labels(
    path: Path, recipe: "Recipe", ch_names: Sequence[str], duration: float
) -> tuple[list[Interval] | None, dict[str, str]]:
    """A label file's intervals and notes. A file with neither rows nor a header says nothing, and gives None."""
    table = read_table(path)
    if not table.rows and not table.has_header:
        return None, table.notes
    rows = table.rows
    if path.suffix.lower() == ".rec":
        montage = tcp_montage(path, ch_names)
        rows = [_decode(row, montage) for row in rows]
    intervals = to_intervals(rows, recipe, ch_names)
    if path.suffix.lower() == ".tse":  # Version 1 marked only examples, so the rest is not known to be clean.
        unmarked = find_gaps([(interval.start, interval.stop) for interval in intervals], duration)
        intervals += [Interval(ALL_CHANNELS, start, stop, UNKNOWN) for start, stop in unmarked]
    return intervals, table.notes


def read_corpus_tables(paths: Sequence[Path]) -> dict[str, list[LabelRow]]:
    """The rows of TUAR 2's `labels_<montage>.csv` files, by recording."""
    rows = defaultdict(list)
    for path in paths:
        for row in read_table(path).rows:
            if "stem" not in row.cells:
                raise InputError(f"{row.place}: names no recording. Expected stem, channel, start, stop, label.")
            rows[row.cells["stem"].lower().removesuffix(".edf")].append(row)
    return dict(rows)


def from_annotations(raw: mne.io.BaseRaw, recipe: "Recipe") -> list[Interval] | None:
    """The artifact labels among a recording's annotations, or None if there are none. Other events are passed over."""
    intervals, markers = [], 0
    for annotation in raw.annotations:
        text, start = annotation["description"], float(annotation["onset"] - raw.first_time)
        labels = meanings(text, recipe.classes, recipe.label_map)
        if not labels and text.lower().startswith("bad"):
            labels = (UNKNOWN,)  # Spoilt by something, so not clean, but of no known type.
        stop = start + float(annotation["duration"])
        if stop == start and set(labels) - {CLEAN, UNKNOWN}:  # It says that there is an artifact, but not how long.
            markers, start, stop, labels = markers + 1, start - 0.5, stop + 0.5, (UNKNOWN,)
        for channel in annotation.get("ch_names") or [ALL_CHANNELS]:
            intervals += [Interval(canonical(channel), max(start, 0), stop, label) for label in labels]
    if markers:
        warn(f"{raw.filenames[0]}: {markers} artifact markers have no length, so the second around each is unknown.")
    # A seizure mark alone does not show that anyone looked for artifacts.
    says_clean = any(text.lower() in (CLEAN, "clean") for text in raw.annotations.description)
    return intervals if says_clean or any(i.label not in (UNKNOWN, CLEAN) for i in intervals) else None

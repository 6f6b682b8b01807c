"""Labels from TUAR's files (versions 1 to 3) or from a recording's own annotations."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import mne

from eeg_artifacts.errors import InputError, listing, suggest, warn
from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.learning import overruled, rows_to_learn
from eeg_artifacts.labels.review import REVIEW, check_version, is_review
from eeg_artifacts.labels.table import LabelRow, read_table
from eeg_artifacts.labels.vocabulary import CLEAN, CODES, UNKNOWN, WORDS, meanings
from eeg_artifacts.signals.channels import TCP, TCP_WITHOUT_EARS, canonical, electrodes
from eeg_artifacts.utils.masks import find_gaps
from eeg_artifacts.utils.text import MAX_NAME_LENGTH, is_number, to_number

if TYPE_CHECKING:
    from eeg_artifacts.recipe import Recipe

# What follows a recording's stem in its label file's name, the one to use first.
SUFFIXES = (REVIEW, ".csv", "_artifacts.csv", ".rec", ".tse")
# Notes that are added to a review's as it is read: how many of its rows the model alone decided, and how many not.
ROWS_BY_MODEL = "rows by model"
ROWS_BY_OTHERS = "rows by others"

WORDS_FOR_ALL_CHANNELS = ("", "term", "all", "*")
HEART_LEAD = "EKG"  # TUAR's montage ends with it, whatever the recording calls it.
_FOLDERS_WITH_EARS = {"01_tcp_ar", "02_tcp_le"}
_FOLDER_WITHOUT_EARS = "03_tcp_ar_a"
_BRAINVISION_SUFFIXES = (".vhdr", ".ahdr", ".eeg")
_BRAINVISION_TYPES = ("comment", "bad interval", "stimulus", "response", "userdefined", "annotation")
_MARKER_REACH = 0.5  # Seconds that are unknown on each side of an artifact marker without a length.


class UnknownLabelError(InputError):
    """A label file has a word that we do not know. `problem` is the message without its remedy."""

    def __init__(self, problem: str, word: str = "") -> None:
        super().__init__(f"{problem} To keep it, add it to `classes` or translate it in `label_map`.")
        self.problem = problem
        self.word = word

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.problem, self.word)


def is_in_tcp_folder(path: Path) -> bool:
    """Whether a file lies in a folder that TUAR names after its montage."""
    return any(part.lower() in (*_FOLDERS_WITH_EARS, _FOLDER_WITHOUT_EARS) for part in path.absolute().parts)


def tcp_montage(path: Path, ch_names: Sequence[str]) -> tuple[str, ...]:
    """TUAR's pairs for a file, in the order of a `.rec` file's indices: by its folder, or else by the ears."""
    folders = {part.lower() for part in path.absolute().parts}
    if _FOLDER_WITHOUT_EARS in folders:
        return TCP_WITHOUT_EARS
    has_ears = {"A1", "A2"} <= set(map(canonical, ch_names))
    if has_ears or folders & _FOLDERS_WITH_EARS:
        return (*TCP, HEART_LEAD)
    return TCP_WITHOUT_EARS


def _whole_number(cell: str) -> int:
    """The value of a cell such as `21` or `21.0`, or -1 for any other."""
    if is_number(cell) and to_number(cell).is_integer():
        return int(to_number(cell))
    return -1


def _decode(row: LabelRow, montage: Sequence[str]) -> LabelRow:
    """A row of a `.rec` file, with words in place of the channel's index and the label's code."""
    index = row.cells.get("channel", "")
    code = row.cells.get("label", "")
    if _whole_number(index) not in range(len(montage)):
        raise InputError(f"{row.place}: '{index}' is no channel of the montage. Use 0 to {len(montage) - 1}.")
    if _whole_number(code) not in CODES:
        raise InputError(f"{row.place}: unknown label code '{code}'. Use one of TUAR's, such as 21 for eyem.")
    words = {"channel": montage[_whole_number(index)], "label": CODES[_whole_number(code)]}
    return LabelRow(row.place, row.cells | words)


def decoded(path: Path, rows: list[LabelRow], ch_names: Sequence[str]) -> list[LabelRow]:
    """A file's rows with words for channels and labels, which only those of a `.rec` file lack."""
    if path.suffix.lower() != ".rec":
        return rows
    montage = tcp_montage(path, ch_names)
    return [_decode(row, montage) for row in rows if not row.may_be_comment]


def start_and_stop(row: LabelRow) -> tuple[float, float]:
    """A row's times in seconds. A duration stands in for a missing stop."""
    start = row.seconds("start")
    if "duration" in row.cells and "stop" not in row.cells:
        stop = start + row.seconds("duration")
    else:
        stop = row.seconds("stop")
    if stop < start:
        raise InputError(f"{row.place}: the interval stops at {stop:g} s, before its start at {start:g} s. Swap them.")
    if start < 0:
        raise InputError(f"{row.place}: the start {start:g} is negative. Count seconds from the first sample.")
    return start, stop


def _labels_of(row: LabelRow, recipe: "Recipe") -> tuple[str, ...]:
    """The types that a row's label stands for."""
    text = row.cells.get("label", "")
    labels = meanings(text, recipe.classes, recipe.label_map)
    if not labels:
        known_words = dict.fromkeys((*WORDS, *recipe.classes))
        raise UnknownLabelError(f"{row.place}: unknown label '{text}'. {suggest(text, known_words)}", text)
    return labels


class _Channels:
    """The channels that a label may name: a recording's own, and any that shares an electrode with one of them."""

    def __init__(self, ch_names: Sequence[str]) -> None:
        self.ch_names = ch_names
        self.standard_names = {HEART_LEAD, *map(canonical, ch_names)}
        self.electrodes: set[str] = set()
        for name in ch_names:
            self.electrodes.update(electrodes(name))

    def has(self, channel: str) -> bool:
        """Whether this is one of the recording's own channels, in any spelling."""
        return len(channel) <= MAX_NAME_LENGTH and canonical(channel) in self.standard_names

    def name_in(self, row: LabelRow) -> str:
        """The standard name of a row's channel."""
        channel = row.cells.get("channel", "")[:MAX_NAME_LENGTH]
        if self.has(channel) or self.electrodes.intersection(electrodes(channel)):
            return canonical(channel)
        if channel.lower() in WORDS_FOR_ALL_CHANNELS:
            return ALL_CHANNELS
        raise InputError(
            f"{row.place}: the recording has no channel '{channel}'; it has {listing(self.ch_names, 24)}. "
            "Use one of those, or leave the cell empty for all channels."
        )


def to_intervals(rows: Sequence[LabelRow], recipe: "Recipe", ch_names: Sequence[str]) -> list[Interval]:
    """Check a table's rows against the vocabulary and the recording's channels.

    Parameters
    ----------
    rows : sequence of LabelRow
        One recording's rows.
    recipe : Recipe
        Its `classes` and `label_map` add to the vocabulary.
    ch_names : sequence of str
        The recording's channels.

    Returns
    -------
    list of Interval
        Sorted and without repeats. A compound label gives one for each of its types.
    """
    channels = _Channels(ch_names)
    intervals = set()
    for row in rows:
        if row.may_be_comment and not channels.has(row.cells["channel"]):
            continue
        start, stop = start_and_stop(row)
        labels = _labels_of(row, recipe)
        channel = channels.name_in(row)
        rater = unicodedata.normalize("NFKC", row.cells.get("rater", "")).lower()
        for label in labels:
            intervals.add(Interval(channel, start, stop, label, rater))
    return sorted(intervals)


def read_labels(
    path: Path, recipe: "Recipe", ch_names: Sequence[str], duration: float
) -> tuple[list[Interval] | None, dict[str, str]]:
    """Read one recording's label file.

    Parameters
    ----------
    path : Path
        A `.csv`, `.rec` or `.tse` file.
    recipe : Recipe
        Its `classes` and `label_map` add to the vocabulary.
    ch_names : sequence of str
        The recording's channels.
    duration : float
        The recording's length in seconds.

    Returns
    -------
    intervals : list of Interval or None
        None if the file has neither rows nor a header, and so says nothing.
    notes : dict of str to str
        The file's `# key = value` lines.
    """
    table = read_table(path)
    if not table.rows and not table.has_header:
        return None, table.notes

    check_version(path, table)
    if is_review(path, table):
        model_rows, other_rows = rows_to_learn(table, duration, recipe.label_map)
        by_others = to_intervals(other_rows, recipe, ch_names)
        by_model = overruled(to_intervals(model_rows, recipe, ch_names), by_others)
        counts = {ROWS_BY_MODEL: str(len(model_rows)), ROWS_BY_OTHERS: str(len(other_rows))}
        return sorted({*by_model, *by_others}), table.notes | counts

    intervals = to_intervals(decoded(path, table.rows, ch_names), recipe, ch_names)

    if path.suffix.lower() == ".tse":  # Version 1 marked only examples, so the rest is not known to be clean.
        marked = [(interval.start, interval.stop) for interval in intervals]
        for start, stop in find_gaps(marked, duration):
            intervals.append(Interval(ALL_CHANNELS, start, stop, UNKNOWN))
    return intervals, table.notes


def read_corpus_tables(paths: Sequence[Path]) -> dict[str, list[LabelRow]]:
    """The rows of TUAR 2's `labels_<montage>.csv` files, by the stem of their recording in lower case."""
    rows = defaultdict(list)
    for path in paths:
        for row in read_table(path).rows:
            if "stem" not in row.cells:
                raise InputError(f"{row.place}: names no recording. Expected stem, channel, start, stop, label.")
            stem = row.cells["stem"].lower().removesuffix(".edf")
            rows[stem].append(row)
    return dict(rows)


def _readings(description: str, is_brainvision: bool) -> list[str]:
    """The words that an annotation may mean, the likeliest first.

    MNE joins a BrainVision marker's type and text, as in `Comment/eyem`. That stays when the file is converted.
    """
    marker_type, slash, text = description.partition("/")
    if slash and (is_brainvision or marker_type.lower() in _BRAINVISION_TYPES):
        return [description, text, marker_type]
    return [description]


def _annotation_labels(readings: Sequence[str], recipe: "Recipe") -> tuple[str, ...]:
    """The types that an annotation stands for, or none if it is another kind of event."""
    is_bad = any(text.lower().startswith("bad") for text in readings)
    for text in readings:
        labels = meanings(text, recipe.classes, recipe.label_map)
        if labels:
            return labels
    if is_bad:
        return (UNKNOWN,)  # Spoilt by something, so not clean, but of no known type.
    return ()


def _is_artifact(label: str) -> bool:
    return label not in (CLEAN, UNKNOWN)


def from_annotations(raw: mne.io.BaseRaw, recipe: "Recipe") -> list[Interval] | None:
    """The artifact labels among a recording's annotations. Other events are passed over.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    recipe : Recipe
        Its `classes` and `label_map` add to the vocabulary.

    Returns
    -------
    list of Interval or None
        None if nothing shows that anyone looked for artifacts. A seizure mark alone does not.
    """
    intervals = []
    n_markers = 0
    says_clean = False
    is_brainvision = str(raw.filenames[0]).lower().endswith(_BRAINVISION_SUFFIXES)
    for annotation in raw.annotations:
        readings = _readings(annotation["description"], is_brainvision)
        labels = _annotation_labels(readings, recipe)
        says_clean |= any(text.lower() in (CLEAN, "clean") for text in readings)
        start = float(annotation["onset"] - raw.first_time)
        stop = start + float(annotation["duration"])
        # BrainVision and EEGLAB give a marker without a length one sample.
        is_marker = round(annotation["duration"] * raw.info["sfreq"]) <= 1
        if is_marker and any(map(_is_artifact, labels)):  # It says that there is an artifact, but not how long.
            n_markers += 1
            stop = start + _MARKER_REACH
            start -= _MARKER_REACH
            labels = (UNKNOWN,)
        for channel in annotation.get("ch_names") or [ALL_CHANNELS]:
            for label in labels:
                intervals.append(Interval(canonical(channel), max(start, 0), stop, label))

    if n_markers:
        warn(f"{raw.filenames[0]}: {n_markers} artifact markers have no length, so the second around each is unknown.")
    if says_clean or any(_is_artifact(interval.label) for interval in intervals):
        return intervals
    return None

"""A label file's rows in the recording's terms: its channels, its labels and our codes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from eeg_artifacts.cleaning.analysis import INTERVAL, Analysis
from eeg_artifacts.cleaning.decisions import ACTIONS, REASONS, Action, Reason
from eeg_artifacts.cleaning.label_files import LabelFile
from eeg_artifacts.errors import InputError, listing
from eeg_artifacts.labels.reading import HEART_LEAD, WORDS_FOR_ALL_CHANNELS, decoded, start_and_stop
from eeg_artifacts.labels.review import BAD_CHANNEL, DECIDERS, Decider, action_in, channel_mark_in, decider_in
from eeg_artifacts.labels.table import LabelRow
from eeg_artifacts.labels.vocabulary import ARTIFACTS, CLEAN, UNKNOWN, meanings, normalise_label
from eeg_artifacts.signals.channels import affected, canonical
from eeg_artifacts.utils.text import MAX_NAME_LENGTH, is_number, to_number

UNSAID = -1  # In `asked` and `decider`, for an empty cell.
NO_ARTIFACT = -1  # In `label`.
_DECIMALS = 4  # Of a time, as it is written again.
_MAX_OVERRUN = 0.05  # Seconds by which a row may stop after the end without a warning.
_MIN_WHOLE_CHANNEL = 0.9  # The fraction of the recording from which a `bad` row probably means its whole channel.
_MAX_WORD_LENGTH = 40
_MAX_OWN_WORDS = 50
_LIST_MARKS = re.compile("[:,;]")  # Between the names in a cell. MNE writes colons.
_OUR_PREFIXES = re.compile(r"^(bad_|repaired_)+")  # Of annotations.
# A type's name heads a column of the summaries, beside these.
_RESERVED_WORDS = (
    "any", "affected", "repaired", "rejected", "channel", "channels", "bad_channels", "status", "seconds", "reason",
    "file", "recording", "report",
)  # fmt: skip


@dataclass
class Instructions:
    """What a label file says.

    Attributes
    ----------
    intervals : ndarray of `analysis.INTERVAL`
        One for each row, channel and type. `action` and `size` are not set, and `label` may be `NO_ARTIFACT`.
    marks : dict
        By channel: whether it is bad, and who said so.
    """

    intervals: np.ndarray
    marks: dict[int, tuple[bool, Decider | None]] = field(default_factory=dict)

    def marked_rows(self) -> list[int]:
        """The channels that someone other than the model called bad or good."""
        return [row for row, (is_bad, decider) in self.marks.items() if decider != Decider.MODEL or not is_bad]

    def rows_with_pulse(self, labels: Sequence[str]) -> list[int]:
        """The channels from which a heartbeat may have to be removed."""
        if "pulse" not in labels:
            return []
        is_pulse = self.intervals["label"] == labels.index("pulse")
        may_be_repaired = np.isin(self.intervals["asked"], (Action.REPAIR, UNSAID))
        return np.unique(self.intervals["row"][is_pulse & may_be_repaired]).tolist()


def _plain(name: str) -> str:
    """A name as a spreadsheet may give it back."""
    return " ".join(unicodedata.normalize("NFKC", name).split())


def _own_word(text: str) -> str:
    """A label that we do not know, as a name that is safe in annotations and summaries."""
    word = _OUR_PREFIXES.sub("", normalise_label(_plain(text)))
    word = re.sub(r"[\W_]+", "_", word)[:_MAX_WORD_LENGTH].strip("_")
    if word in ("", "bad"):
        return "artf"
    if word in _RESERVED_WORDS:
        return f"{word}_artifact"
    return word


def _confidence(row: LabelRow) -> float:
    """It is only passed on, so a cell that is no probability counts as certainty."""
    cell = row.cells.get("confidence", "")
    if is_number(cell) and 0 <= to_number(cell) <= 1:
        return to_number(cell)
    return 1.0


def _reason(row: LabelRow) -> int:
    text = row.cells.get("reason", "").lower()
    if text in REASONS:
        return REASONS.index(text)
    return Reason.NONE


def _verdict(row: LabelRow, action: str) -> tuple[float, ...]:
    """The fields of an `INTERVAL` that follow its label."""
    asked = UNSAID
    if action:
        asked = ACTIONS.index(action)
    decider: int | None = decider_in(row)
    if decider is None:
        decider = UNSAID
    return (_confidence(row), 0, Action.KEEP, _reason(row), asked, decider)


class _Reader:
    """Takes a label file's rows one by one. It adds their words and the rows that are no interval to the analysis."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.source = analysis.source
        self.eeg = set(analysis.rows)
        self.plain_names = [_plain(name) for name in self.source.ch_names]
        self.named_rows = cache(self._named_rows)
        self.types = cache(self._types)
        self.intervals: list[tuple[float, ...]] = []
        self.marks: dict[int, tuple[bool, Decider | None]] = {}
        self.notices: dict[str, list[str]] = defaultdict(list)

    def _named_rows(self, name: str) -> list[int] | None:
        """The channels that a cell stands for, or None if the recording has none such."""
        rows = range(len(self.plain_names))
        same = [row for row in rows if self.plain_names[row] == _plain(name)]
        if name.lower() in WORDS_FOR_ALL_CHANNELS and not self.eeg.intersection(same):  # A lead may have no name.
            return self.analysis.rows
        if same:
            return same
        listed = {_plain(part) for part in _LIST_MARKS.split(name)}
        if listed <= set(self.plain_names):
            return [row for row in rows if self.plain_names[row] in listed]
        if len(name) > MAX_NAME_LENGTH:
            return None
        for names in (self.source.ch_names, self.source.sites):
            same = [row for row in rows if canonical(names[row]) == canonical(name)]
            if same:
                return same
        sharing = affected(name, [canonical(site) for site in self.source.sites])
        if sharing or canonical(name) == HEART_LEAD:
            return sharing
        return None

    def _types(self, text: str) -> tuple[str, ...]:
        classes = self.analysis.detector.classes
        types = meanings(text, classes, {}) or meanings(_own_word(text), classes, {})
        if types:
            return types
        if "seizure" in text.lower():  # As a type of the user's own, it would be repaired.
            return (CLEAN,)
        self.notices["words"].append(_own_word(text))
        return (_own_word(text),)

    def _label(self, row: LabelRow, name: str) -> int:
        """The index of a type, which is added to the analysis if it is new."""
        if name not in self.analysis.labels:
            if len(self.analysis.other_labels) == _MAX_OWN_WORDS:
                raise InputError(f"{row.place}: the file has over {_MAX_OWN_WORDS} types. Check its `label` column.")
            self.analysis.other_labels.append(name)
        return self.analysis.labels.index(name)

    def _times(self, row: LabelRow) -> tuple[float, float]:
        start, stop = start_and_stop(row)
        duration = self.source.duration
        if start >= duration and stop > duration + _MAX_OVERRUN:
            raise InputError(
                f"{row.place}: starts at {start:g} s, but {self.source} lasts {duration:g} s. "
                "Check that the file is this recording's, and that its times are seconds."
            )
        if stop > duration + _MAX_OVERRUN:
            self.notices["late"].append(row.place)
        return round(min(start, duration), _DECIMALS), round(min(stop, duration), _DECIMALS)

    def _take_mark(self, row: LabelRow, rows: list[int]) -> None:
        name = row.cells.get("channel", "")
        if not self.eeg.intersection(rows):
            self.notices["not EEG"].append(name)
            return
        if len(rows) != 1:
            raise InputError(f"{row.place}: '{name}' is not one EEG channel. Name one.")
        is_bad = channel_mark_in(row) == BAD_CHANNEL
        decider = decider_in(row)
        was_bad, earlier_decider = self.marks.get(rows[0], (is_bad, Decider.MODEL))
        if was_bad != is_bad and Decider.MODEL not in (decider, earlier_decider):
            raise InputError(f"{row.place}: another row says the opposite of this channel. Delete one of them.")
        if earlier_decider == Decider.MODEL:
            self.marks[rows[0]] = (is_bad, decider)

    def _carry_over(self, row: LabelRow, start: float, stop: float) -> None:
        """Keep a row that becomes no interval for the next review."""
        decider = decider_in(row)
        if decider is None:
            decider = Decider.FILE
        if decider == Decider.MODEL:  # The model writes no such row, so someone has changed it.
            decider = Decider.PERSON
        place = (row.cells.get("channel") or "TERM", f"{start:.4f}", f"{stop:.4f}")
        verdict = (f"{_confidence(row):.4f}", action_in(row), DECIDERS[decider], "")
        self.analysis.other_rows.append((*place, row.cells["label"], *verdict))

    def _labels(self, row: LabelRow, action: str) -> list[int]:
        """A row's types as indices. A row that is no artifact counts only if it is kept or rejected."""
        text = row.cells.get("label", "")[:MAX_NAME_LENGTH]
        if not text:
            raise InputError(f"{row.place}: has no label. Give a type such as eyem, or artf for any artifact.")
        types = self.types(text)
        artifacts = [name for name in types if name not in (CLEAN, UNKNOWN)]
        if artifacts or action == "reject":
            return [self._label(row, name) for name in artifacts or types]
        if action == "repair":
            raise InputError(f"{row.place}: '{text}' is no artifact, and cannot be repaired. Set its action to keep.")
        if action == "keep" or decider_in(row) in (Decider.PERSON, Decider.MODEL):
            return [NO_ARTIFACT]
        return []

    def _check_no_stray_channel(self, row: LabelRow) -> None:
        """A row without a channel is for all of them, which one whose column went unread is not."""
        for cell in row.other_cells:
            name = _LIST_MARKS.split(cell[:MAX_NAME_LENGTH])[0]
            if name.lower() not in WORDS_FOR_ALL_CHANNELS and not is_number(name) and self.named_rows(name):
                raise InputError(f"{row.place}: '{name}' stands in a column that we do not know. Name it `channel`.")

    def take(self, row: LabelRow) -> None:
        """Check a row, and note it as intervals or as a channel's mark."""
        if "channel" not in row.cells:
            self._check_no_stray_channel(row)
        name = row.cells.get("channel", "TERM")
        rows = self.named_rows(name)
        if rows is None and row.may_be_comment:
            return
        if rows is None:
            raise InputError(
                f"{row.place}: {self.source} has no channel '{name[:60]}'; "
                f"it has {listing(self.source.ch_names, 24)}. "
                "Check that the file is this recording's. Use one of those, or TERM for all channels."
            )
        if channel_mark_in(row):
            self._take_mark(row, rows)
            return

        start, stop = self._times(row)
        action = action_in(row)
        rows = [channel for channel in rows if channel in self.eeg]
        labels = self._labels(row, action)
        is_long = stop - start >= _MIN_WHOLE_CHANNEL * self.source.duration
        if is_long and len(rows) == 1 and normalise_label(row.cells["label"]) == "bad":
            self.notices["bad"].append(row.place)
        if labels and stop <= start:
            self.notices["empty"].append(row.place)
            return
        if labels and not rows:
            self.notices["not EEG"].append(name)
        if labels == [NO_ARTIFACT] or (labels and not rows):
            self._carry_over(row, start, stop)

        verdict = _verdict(row, action)
        for channel in rows:
            self.intervals += [(channel, start, stop, label, *verdict) for label in labels]

    def warn(self, name: str) -> None:
        """Tell of what was not taken quite as it stood in the file of this name."""
        warn = self.source.warn
        if words := self.notices["words"]:
            warn(f"{name}: we know no type {listing(dict.fromkeys(words))}, and take each as an artifact of your own.")
        if places := self.notices["bad"]:
            warn(f"{listing(places, 1)}: 'bad' is taken as an artifact. To mark the channel, write {BAD_CHANNEL}.")
        if places := self.notices["late"]:
            warn(f"{listing(places, 1)}: stops after the recording's end, and is cut there.")
        if places := self.notices["empty"]:
            warn(f"{listing(places, 1)}: has no length, and does nothing. Give it a later stop.")
        if names := self.notices["not EEG"]:
            warn(f"{name}: its rows on {listing(dict.fromkeys(names))} do nothing, since only EEG is changed.")


def read_instructions(analysis: Analysis, label_file: LabelFile, named_types: Collection[str]) -> Instructions:
    """Check every row, and the types that `--action` names, against the recording, before any work is done on that."""
    reader = _Reader(analysis)
    for row in decoded(label_file.path, label_file.table.rows, analysis.source.ch_names):
        reader.take(row)
    label_file.table.rows.clear()  # Those of a night take far more memory than the scan.
    reader.warn(label_file.path.name)
    for name in sorted(set(named_types) - {"all", *analysis.labels, *ARTIFACTS}):
        analysis.source.warn(f"an action is given for '{name}', which is no type of the model or the label file.")
    return Instructions(np.array(reader.intervals, INTERVAL), reader.marks)

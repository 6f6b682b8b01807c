"""Finding a folder's recordings, and the labels and the patient of each."""

import contextlib
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import mne

from eeg_artifacts.corpus.unknown import are_tcp_pairs
from eeg_artifacts.errors import InputError, NoCorpusError, UnreadableError, collecting_warnings, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import choose_eeg
from eeg_artifacts.formats.recording import open_raw, patient_of
from eeg_artifacts.formats.signature import check_labels_belong
from eeg_artifacts.labels import reading as labels
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.review import REVIEW, channel_mark_in
from eeg_artifacts.labels.table import LabelRow, read_table
from eeg_artifacts.labels.vocabulary import CODES
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import electrodes
from eeg_artifacts.utils.files import find_files, stem


def _warn_of_second_file(path: Path, files: list[Path]) -> None:
    """It is no surprise that a review lies beside the findings that it began as."""
    first, *others = files
    if first.name.lower().endswith(REVIEW):
        others = [file for file in others if not file.name.lower().endswith("_artifacts.csv")]
    if others and others[0].suffix.lower() == ".csv":
        warn(f"{path}: has two label files. Using {first.name}; remove it to use {others[0].name}.")


def _check_review(review: Path, path: Path) -> None:
    """Reviews are moved by hand from where the browser saved them, and may land beside a namesake."""
    with collecting_warnings():  # They were given when the recording was first opened.
        source = open_source(path)
        check_labels_belong(review, read_table(review).notes, source, choose_eeg(source).eeg)


class Folder:
    """The recordings below a path, or the one that it names, and the label files that belong to them."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such folder. Give a folder of recordings and their labels.")
        if path.is_file():
            self.root = path.parent
            files = sorted(self.root.iterdir())
            self.recordings = [path]
        else:
            self.root = path
            files = find_files(path)
            self.recordings = [file for file in files if is_recording(file)]
        if not self.recordings:
            raise NoCorpusError(
                f"{path}: holds no recording. Give a folder with EDF, BDF, FIF or other files that MNE reads."
            )
        self._text_exports = {file for file in self.recordings if file.suffix.lower() == ".csv"}
        self._by_name = {(file.parent, file.name.lower()): file for file in files}
        self._rows_by_stem = labels.read_corpus_tables(self._corpus_tables(files))

    def _corpus_tables(self, files: list[Path]) -> list[Path]:
        """TUAR 2's tables, each of which labels many recordings."""
        stems = {stem(file).lower() for file in self.recordings}
        tables = [file for file in files if file.match("labels_*.csv") and file.stem.lower() not in stems]
        # They lie in `csv`, beside the `edf` folder that users point at.
        for parent in self.root.absolute().parents[:2]:
            tables.extend(parent.glob("csv/labels_*.csv"))
        return tables

    def label_files(self, path: Path) -> list[Path]:
        """The label files beside a recording, the one to use first."""
        files = []
        for suffix in labels.SUFFIXES:
            file = self._by_name.get((path.parent, stem(path).lower() + suffix))
            if file and file not in self._text_exports:
                files.append(file)
        return files

    def _table_rows(self, path: Path) -> list[LabelRow]:
        return self._rows_by_stem.get(stem(path).lower(), [])

    def name(self, path: Path) -> str:
        """A recording's path within the folder."""
        return path.relative_to(self.root).as_posix()

    def patient(self, path: Path, pattern: str | None) -> str:
        """Whose a recording is: what the pattern's last group finds in its name, or else by the usual rule."""
        if pattern is None:
            return patient_of(path)
        name = self.name(path)
        try:
            match = re.search(pattern, name)
        except re.error as error:
            raise InputError(
                f"patient_pattern: '{pattern}' is not a regular expression ({error}). Correct it."
            ) from None
        if not match:
            raise InputError(f"{path}: patient_pattern '{pattern}' finds no patient in '{name}'. Change either.")
        return match[match.lastindex or 0]

    def read_labels(self, path: Path, raw: mne.io.BaseRaw, recipe: Recipe) -> tuple[list[Interval], dict[str, str]]:
        """A recording's intervals and its label file's notes: from that file, a corpus's table or its annotations."""
        duration = raw.n_times / raw.info["sfreq"]
        intervals: list[Interval] | None
        notes: dict[str, str] = {}
        if files := self.label_files(path):
            _warn_of_second_file(path, files)
            if files[0].name.lower().endswith(REVIEW):
                _check_review(files[0], path)
            intervals, notes = labels.read_labels(files[0], recipe, raw.ch_names, duration)
        elif rows := self._table_rows(path):
            intervals = labels.to_intervals(rows, recipe, raw.ch_names)
        else:
            intervals = labels.from_annotations(raw, recipe)
        if intervals is None:
            raise UnreadableError(
                f"{path}: has no labels, so it is unknown, not clean. Add {stem(path)}.csv; "
                "a header without rows says that it is clean."
            )
        n_late = sum(interval.start > duration for interval in intervals)
        if n_late:
            warn(f"{path}: {n_late} labels start after its end at {duration:g} s. Check that the times are in seconds.")
        return intervals, notes

    def rated_montage(self, path: Path, ch_names: Sequence[str], intervals: Sequence[Interval]) -> Sequence[str]:
        """TUAR's pairs if a recording of single electrodes was labelled on those, and otherwise none.

        Where its labels name no channel, as those of a clean recording do not, its folder or the other labels tell.
        """
        if any(len(electrodes(name)) == 2 for name in ch_names):
            return ()
        is_tcp = are_tcp_pairs(interval.channel for interval in intervals)
        if is_tcp is None:
            is_tcp = labels.is_in_tcp_folder(path) or self._is_labelled_on_tcp
        if is_tcp:
            return labels.tcp_montage(path, ch_names)
        return ()

    @cached_property
    def _is_labelled_on_tcp(self) -> bool:
        """Whether the folder's label files, taken together, name only pairs of TUAR's montage."""
        channels: set[str] = set()
        for path in self.recordings:
            rows = self._table_rows(path)
            if files := self.label_files(path):
                if files[0].suffix.lower() == ".rec":  # This form has no other channels.
                    return True
                with contextlib.suppress(InputError):  # Loading that recording names the fault.
                    rows = read_table(files[0]).rows
            channels.update(row.cells.get("channel", "") for row in rows)
        return bool(are_tcp_pairs(channels))

    def label_words(self, path: Path, recipe: Recipe) -> set[str]:
        """The words in a recording's labels, whether or not we know them."""
        if files := self.label_files(path):
            words = {row.cells.get("label", "") for row in read_table(files[0]).rows if not channel_mark_in(row)}
            if files[0].suffix.lower() == ".rec":
                return {CODES.get(int(word), "") for word in words if word.isdecimal()}
            return words
        if rows := self._table_rows(path):
            return {row.cells.get("label", "") for row in rows}
        try:
            intervals = labels.from_annotations(open_raw(path, quiet=True), recipe)
        except UnreadableError:  # Loading names it.
            return set()
        return {interval.label for interval in intervals or ()}

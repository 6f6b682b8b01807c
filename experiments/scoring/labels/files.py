"""Finding and reading a tool's label file for each recording of a corpus."""

import contextlib
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts.corpus.store import Inspected
from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.formats.recording import open_raw
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.reading import UnknownLabelError, read_corpus_tables, read_labels, to_intervals
from eeg_artifacts.labels.table import read_table
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.files import find_files, stem

_SUFFIXES = (".csv", ".rec", ".tse")
_OUR_ENDING = "_artifacts.csv"
_DURATION_NOTE = re.compile(r"(\d+(?:\.\d+)?) ?(?:s|secs?|seconds)")
_TOLERANCE = 1.0  # Seconds by which a label file may misjudge a recording's length, as a last short record makes it.


def _possible_names(recording: Path) -> list[str]:
    """What a recording's label file may be called, in lower case.

    Ours come first, since `detect` may have written them beside the true labels. It adds the recording's suffix where
    two recordings have one stem.
    """
    name = stem(recording).lower()
    with_suffix = f"{name}_{recording.suffix[1:].lower()}"
    return [with_suffix + _OUR_ENDING, name + _OUR_ENDING, *(name + suffix for suffix in _SUFFIXES)]


def _shared_folders(first: Path, second: Path) -> int:
    """How many of the folders directly above two files have the same names."""
    n_shared = 0
    for one, other in zip(first.absolute().parents, second.absolute().parents, strict=False):
        if one.name != other.name:
            break
        n_shared += 1
    return n_shared


def _holds_labels(file: Path) -> bool:
    """Whether a file is a table of labels, and not a summary or a recording."""
    with contextlib.suppress(InputError):
        table = read_table(file)
        return table.has_header or bool(table.rows)
    return False


def _check_times(intervals: Sequence[Interval], note: str, source: object, recording: Inspected) -> None:
    """Refuse labels that were made for a recording of another length, or that are not in seconds."""
    lasts = f"{recording.name} lasts {recording.duration:g} s"
    stated = _DURATION_NOTE.fullmatch(note.strip())
    if stated and abs(float(stated[1]) - recording.duration) > _TOLERANCE:
        raise InputError(f"{source}: is for a recording of {stated[1]} s, but {lasts}. Label that very recording.")
    last_start = max((interval.start for interval in intervals), default=0)
    if last_start > recording.duration + _TOLERANCE:
        raise InputError(
            f"{source}: a label starts at {last_start:g} s, but {lasts}. "
            "Check that the times are in seconds, and that the file is for this recording."
        )


class LabelFolder:
    """A tool's label files below a path, or the one that it names.

    Parameters
    ----------
    path : Path
    recordings : sequence of Path
        All of the corpus. A file belongs to the one with its stem, and among several to the one in a like folder.
    """

    def __init__(self, path: Path, recordings: Sequence[Path]) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such folder. Give --labels a folder with a label file for each recording.")
        files = [path]
        if path.is_dir():
            files = find_files(path)
        self._files = [file for file in files if file.suffix.lower() in _SUFFIXES]
        self._names = {name for recording in recordings for name in _possible_names(recording)}
        self._tables = [file for file in self._files if file.match("labels_*.csv") and self._is_foreign(file)]
        self._rows_by_stem = read_corpus_tables(self._tables)
        self._stem_counts = Counter(stem(recording).lower() for recording in recordings)
        self._recordings = recordings

    def _is_foreign(self, file: Path) -> bool:
        return file.name.lower() not in self._names

    def warn_of_foreign_files(self) -> None:
        """Name the label files that belong to no recording. A misspelt name is the likely cause of a missing file."""
        foreign = [file for file in self._files if self._is_foreign(file) and file not in self._tables]
        foreign = [file for file in foreign if _holds_labels(file)]
        if foreign:
            warn(f"{listing(foreign, 3)}: no recording of the corpus has this name, so it is not scored.")

    def _belongs_to(self, file: Path, recording: Path) -> bool:
        """Whether no other recording has a better claim to a file whose name fits."""
        if self._stem_counts[stem(recording).lower()] == 1:
            return True
        rivals = [other for other in self._recordings if file.name.lower() in _possible_names(other)]
        closeness = [_shared_folders(file, rival) for rival in rivals]
        if closeness.count(max(closeness)) > 1:
            raise InputError(f"{file}: fits {listing(rivals, 3)}. Lay the label files out in the corpus's folders.")
        return _shared_folders(file, recording) == max(closeness)

    def file_for(self, recording: Path) -> Path | None:
        """A recording's own label file, if it has one."""
        for name in _possible_names(recording):
            files = [file for file in self._files if file.name.lower() == name and self._belongs_to(file, recording)]
            if len(files) > 1:
                raise InputError(f"{listing(files, 3)}: each is for {recording.name}. Give the folder of one of them.")
            if files:
                return files[0]
        return None

    def read(self, recording: Inspected, recipe: Recipe) -> list[Interval] | None:
        """What the tool found in a recording, or None if it has said nothing about it."""
        file = self.file_for(recording.path)
        rows = self._rows_by_stem.get(stem(recording.path).lower())
        ch_names = open_raw(recording.path, quiet=True).ch_names
        intervals = None
        notes: dict[str, str] = {}
        try:
            if file:
                intervals, notes = read_labels(file, recipe, ch_names, recording.duration)
            elif rows:
                intervals = to_intervals(rows, recipe, ch_names)
        except UnknownLabelError as error:
            raise InputError(
                f"{error.problem} Translate it with --label-map '{error.word}=TYPE', where bckg means no artifact."
            ) from None
        if intervals is not None:
            _check_times(intervals, notes.get("duration", ""), file or listing(self._tables), recording)
        return intervals

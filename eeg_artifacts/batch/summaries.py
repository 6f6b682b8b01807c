"""Keeping a folder's `summary.csv` true to what lies in the folder.

A row of a finished recording is read from that recording's record every time, so it cannot go stale. Only the failures
are carried over from the table before.
"""

import csv
import os
import re
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from eeg_artifacts.batch.inputs import Inputs
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.utils.files import PARTIAL, real_path
from eeg_artifacts.utils.locks import locked
from eeg_artifacts.utils.text import from_cell

TABLE = "summary.csv"
Row = dict[str, str]  # By column.
Rows = dict[Path, Row]  # By the recording's place below the table's folder.

_LOCK = f"{PARTIAL}summary.lock"
_MAX_HEADER_LENGTH = 10_000  # Characters.
# Control characters, the bytes of a name that are no UTF-8, and a backslash that would read as one of their escapes.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\udc80-\udcff]|\\(?=x[0-9a-f]{2})")
_ESCAPE = re.compile(r"\\x([0-9a-f]{2})")
_FIRST_SURROGATE = 0xDC00  # Python adds this to a byte of a name that it cannot decode.


def printable(text: str) -> str:
    """Text that holds a file's name, with what cannot be shown written as in `caf\\xe9.edf`."""
    return _UNPRINTABLE.sub(lambda match: f"\\x{ord(match[0]) % 256:02x}", text)


def _from_printable(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = int(match[1], 16)
        if code > 127:
            code += _FIRST_SURROGATE
        return chr(code)

    return _ESCAPE.sub(character, text)


def without_folders(message: str, path: Path, place: Path, out: Path) -> str:
    """A message about the recording at `path`, with no folder but those of its `place`.

    The folders above the inputs may be named after people, and a summary is often passed on.
    """
    replacements = {}
    for folder in (path.parent, out, Path(tempfile.gettempdir())):
        for spelling in (folder.absolute(), real_path(folder)):
            for ancestor in (spelling, *spelling.parents):
                if ancestor.name:
                    replacements[f"{ancestor}{os.sep}"] = ""
                    replacements[str(ancestor)] = "..."
    replacements[f"{out}{os.sep}"] = ""
    below = place.as_posix().removesuffix(place.name)
    for spelling in (path, path.absolute(), real_path(path.parent) / path.name, real_path(path)):
        if spelling.parent.name:
            replacements[f"{spelling.parent}{os.sep}"] = below
        replacements[str(spelling)] = place.as_posix()
    longest_first = sorted(replacements, key=len, reverse=True)
    at_start_of_path = r"(?<![^\s'\"(\[=])"
    pattern = f"{at_start_of_path}({'|'.join(map(re.escape, longest_first))})"
    return re.sub(pattern, lambda match: replacements[match[0]], message)


def _failures(rows: Rows) -> Rows:
    return {place: row for place, row in rows.items() if row["status"] == "failed"}


def _gone(rows: Rows, inputs: Inputs) -> set[Path]:
    """The failed recordings of a table that are no longer in the folders where they were."""
    places = set(inputs.places.values())
    # A table holds no absolute path, so only its recordings tell whether it is of these inputs or of others.
    if places.isdisjoint(rows):
        return set()
    missing = _failures(rows).keys() - places
    return {place for place in missing if any(map(place.is_relative_to, inputs.searched))}


class Summary(ABC):
    """One command's table of the results in a folder and below it. Each row has a `file` and a `status`."""

    reason_column: str  # Says why a recording failed.

    @abstractmethod
    def is_header(self, columns: Sequence[str]) -> bool:
        """Whether a table with these columns is this command's."""

    @abstractmethod
    def results_in(self, root: Path, folder: Path, known_names: Collection[str]) -> dict[str, Row]:
        """The row of each result in `root / folder`, by its recording's name. `known_names` had rows before."""

    @abstractmethod
    def write(self, root: Path, rows: list[Row]) -> None:
        """Write the table, and any page that shows it."""

    def is_at(self, root: Path) -> bool:
        """Whether a folder has this command's table."""
        try:
            if not (root / TABLE).is_file():
                return False
            with (root / TABLE).open(encoding="utf-8-sig", errors="replace") as file:
                header = file.readline(_MAX_HEADER_LENGTH)
        except OSError:
            return False
        return self.is_header(header.strip().split(","))

    def check_free(self, root: Path) -> None:
        """Refuse to replace a table that is not this command's."""
        if os.path.lexists(root / TABLE) and not self.is_at(root):
            raise InputError(
                f"{root / TABLE}: is not a table of ours, and would be replaced. Move it, or choose another --out."
            )

    def _read(self, root: Path) -> Rows:
        rows: Rows = {}
        if not self.is_at(root):
            return rows
        with (root / TABLE).open(encoding="utf-8-sig", errors="replace", newline="") as file:
            header, *lines = csv.reader(file)
        for line in lines:
            if len(line) != len(header):
                continue
            row = dict(zip(header, map(from_cell, line), strict=True))
            place = Path(_from_printable(row["file"]))
            if place.is_absolute() or ".." in place.parts:
                continue
            # The first release began a reason with the recording's whole path.
            given = row[self.reason_column].partition(": ")[0]
            if Path(given).is_absolute():
                row[self.reason_column] = without_folders(row[self.reason_column], Path(given), place, root)
            rows[place] = row
        return rows

    def _results(self, root: Path, places: Iterable[Path]) -> Rows:
        """The rows of all the results that lie in the folders of these places."""
        names_by_folder: dict[Path, set[str]] = {}
        for place in places:
            names_by_folder.setdefault(place.parent, set()).add(place.name)
        rows = {}
        for folder, names in names_by_folder.items():
            for name, row in self.results_in(root, folder, names).items():
                rows[folder / name] = row
        return rows

    def _write(self, root: Path, rows: Rows) -> None:
        self.write(root, [row | {"file": printable(place.as_posix())} for place, row in rows.items()])

    def _withdraw(self, root: Path, places: Iterable[Path]) -> None:
        """Take the rows of these results out of a table."""
        with locked(root / _LOCK):
            earlier = self._read(root)
            rows = self._results(root, earlier)
            for place in places:
                rows.pop(place, None)
            self._write(root, rows | _failures(earlier))

    def _update(
        self,
        root: Path,
        places: Collection[Path],
        outcomes: Mapping[Path, Row | None],
        *,
        is_batch: bool = False,
        gone: Collection[Path] = (),
    ) -> None:
        """Write one table anew, without the failures that are `gone`. Only a batch adds rows of failures."""
        with locked(root / _LOCK):
            earlier = self._read(root)
            rows = self._results(root, [*places, *earlier])
            for place, row in _failures(earlier).items():
                is_mended = place in outcomes and outcomes[place] is None
                if place not in gone and not is_mended:
                    rows[place] = row
            still_failed = _failures(rows)
            for place, failure in outcomes.items():
                has_no_result = place in still_failed or (place in earlier and place not in rows)
                if failure and (is_batch or has_no_result):
                    rows[place] = failure
            self._write(root, rows)

    def _update_others(self, out: Path, places: Collection[Path], outcomes: Mapping[Path, Row | None]) -> None:
        """Update the tables above and below `out` that have rows in the folders to which a run wrote."""
        out = real_path(out)
        roots: set[Path] = set()
        for folder in {place.parent for place in places}:
            roots.update([out / folder, *(out / folder).parents])
        for root in filter(self.is_at, sorted(roots - {out})):
            folders = {root / place.parent for place in self._read(root)}
            listed = [place for place in places if (out / place).parent in folders]
            if not listed:
                continue
            moved = {place: (out / place).relative_to(root) for place in listed}
            moved_outcomes = {moved[place]: outcomes[place] for place in listed if place in outcomes}
            try:
                self._update(root, moved.values(), moved_outcomes)
            except OSError as error:
                warn(f"{root / TABLE}: is now out of date ({error.strerror}). Check its folder's permissions.")

    @contextmanager
    def kept_true(
        self, out: Path, inputs: Inputs, *, is_batch: bool, overwrite: bool
    ) -> Iterator[dict[Path, Row | None]]:
        """Bring every table that lists these inputs' results up to date when the work ends, however it ends.

        Parameters
        ----------
        out : Path
            The output folder.
        inputs : Inputs
        is_batch : bool
            Whether to start a table in `out` if there is none.
        overwrite : bool
            Whether results are about to be replaced. Their rows are then taken out first, in case the run is killed.

        Yields
        ------
        dict
            To be filled by place, as each recording ends: with None if it is done, or else with its row.
        """
        if is_batch:
            self.check_free(out)
        places = list(inputs.places.values())
        gone = _gone(self._read(out), inputs)
        if overwrite and self.is_at(out):
            self._withdraw(out, places)
        outcomes: dict[Path, Row | None] = {}
        try:
            yield outcomes
        finally:
            if (is_batch and outcomes) or self.is_at(out):
                self._update(out, places, outcomes, is_batch=is_batch, gone=gone)
            self._update_others(out, places, outcomes)

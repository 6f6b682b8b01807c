"""The JSON file that records a preprocessed recording, and the summary that is made from those."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.batch.results import is_intact
from eeg_artifacts.batch.summaries import TABLE, Row, Summary, printable
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.files import read_json, write_text
from eeg_artifacts.utils.text import as_cell, as_csv

# What follows a recording's stem in the names of its outputs.
RAW = "_raw.fif"
EPOCHS = "-epo.fif"
ICA = "-ica.fif"
RECORD = ".json"

Record = dict[str, Any]  # As docs/preprocess.md describes it, and as `preprocess` returns it.

_OUTPUT = re.compile(r"(.+)(_raw|-epo|-ica)(-\d+)?\.fif", re.DOTALL)  # MNE numbers the parts of a large file.
_COLUMNS = (
    "file",
    "status",
    "label",
    "patient",
    "electrodes",
    "sfreq",
    "epochs",
    "rejected_epochs",
    "ica_components",
    "notes",
)
_COUNTED = ("electrodes", "rejected_epochs")  # Lists, of which the table gives the lengths.


def read_record(path: Path) -> Record | None:
    """The record at a path, or None if none of ours lies there."""
    try:
        if not path.is_file():
            return None
        record = read_json(path)
    except (InputError, OSError):
        return None
    has_lists = all(isinstance(record.get(key), list) for key in (*_COUNTED, "notes"))
    if has_lists and isinstance(record.get("source"), str) and isinstance(record.get("outputs", {}), dict):
        return record
    return None


def outputs_of(record: Record, stem: str) -> dict[str, str | None]:
    """The names of a record's FIF files, with their digests. The first release recorded none."""
    if "outputs" not in record:
        names = [stem + RAW, stem + EPOCHS]
        if record.get("ica_components"):
            names.append(stem + ICA)
        return dict.fromkeys(names)
    digests = {}
    for name, digest in record["outputs"].items():
        match = _OUTPUT.fullmatch(name)
        if match and match[1] == stem:  # A record that was renamed has no say over another recording's files.
            digests[name] = digest
    return digests


def is_output(path: Path) -> bool:
    """Whether a file is one that `preprocess` wrote, and unchanged since."""
    if path.suffix == RECORD:
        return read_record(path) is not None
    match = _OUTPUT.fullmatch(path.name)
    if not match:
        return False
    record = read_record(path.with_name(match[1] + RECORD))
    if record is None:
        return False
    digests = outputs_of(record, match[1])
    return path.name in digests and is_intact(path, digests[path.name])


def as_row(record: Mapping[str, Any]) -> Row:
    """A record's cells in the summary."""
    row = {}
    for column in _COLUMNS:
        value = record.get(column)
        if value is None:
            row[column] = ""
        elif column in _COUNTED:
            row[column] = str(len(value))
        elif column == "notes":
            row[column] = printable("; ".join(map(str, value)))
        else:
            row[column] = printable(str(value))
    return row


class Table(Summary):
    """The summary of `preprocess`."""

    reason_column = "notes"

    def is_header(self, columns: Sequence[str]) -> bool:
        return tuple(columns) == _COLUMNS

    def results_in(self, root: Path, folder: Path, known_names: Collection[str]) -> dict[str, Row]:
        rows = {}
        for raw_file in sorted((root / folder).glob(f"*{RAW}")):
            record = read_record(raw_file.with_name(raw_file.name.removesuffix(RAW) + RECORD))
            if record:
                rows[Path(record["source"]).name] = as_row(record | {"status": "done"})
        return rows

    def write(self, root: Path, rows: list[Row]) -> None:
        rows = sorted(rows, key=lambda row: str(as_cell(row["file"])))
        lines = [[row[column] for column in _COLUMNS] for row in rows]
        write_text(root / TABLE, as_csv([_COLUMNS, *lines]))

"""The tables of participants, sessions and scans: the source's rows for just those that the derivative has."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from eeg_artifacts.cleaning.derivative.files import read_fields, table_text, write_fields
from eeg_artifacts.cleaning.derivative.names import Name
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import Cells
from eeg_artifacts.utils.files import stem, write_text

_KEY_COLUMNS = {"participants": "participant_id", "sessions": "session_id", "scans": "filename"}
_COPY_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set")


class _Entry(NamedTuple):
    """A row of one of the source's tables, and what it becomes."""

    source_table: Path
    source_key: str
    table: Path
    key: str  # What the row is about, as a path from the table's folder.


def subjects_in(folder: Path) -> list[str]:
    """The names of a dataset's subject folders."""
    return sorted(path.name for path in folder.glob("sub-*") if path.is_dir())


def _kind(table: Path) -> str:
    return table.stem.split("_")[-1]


def _rows_by_key(table: Path) -> dict[str, Cells]:
    if not table.is_file():
        return {}
    column = _KEY_COLUMNS[_kind(table)]
    return {row.get(column, ""): row for row in bids.read_table(table, [column])}


def _source_rows(table: Path) -> dict[str, Cells]:
    """A scan is known by its stem, since BrainVision's may be listed under any of its files."""
    try:
        rows = _rows_by_key(table)
    except InputError as error:
        warn(f"{error} Until then, its columns are left out of the derivative.")
        return {}
    if _kind(table) == "scans":
        return {PurePosixPath(key).stem: row for key, row in rows.items()}
    return rows


def _entries(path: Path, name: Name, top: Path, out: Path) -> Iterator[_Entry]:
    """The rows that are about one recording, whose dataset starts at `top`."""
    levels = [word for word in stem(path).split("_") if word.startswith(("sub-", "ses-"))]
    subject = name.levels[0]
    yield _Entry(top / "participants.tsv", levels[0], out / "participants.tsv", subject)
    if len(levels) > 1:
        sessions = top / levels[0] / f"{levels[0]}_sessions.tsv"
        yield _Entry(sessions, levels[1], out / subject / f"{subject}_sessions.tsv", name.levels[-1])
    scans = top.joinpath(*levels, "_".join([*levels, "scans.tsv"]))
    new_scans = out.joinpath(*name.levels, "_".join([*name.levels, "scans.tsv"]))
    for suffix in _COPY_SUFFIXES:
        yield _Entry(scans, stem(path), new_scans, f"eeg/{name.stem}_eeg{suffix}")


def _update(table: Path, new_rows: Mapping[str, Cells]) -> None:
    """Give a table these rows, and only rows of what exists. Columns that its owner has added stay."""
    column = _KEY_COLUMNS[_kind(table)]
    rows = _rows_by_key(table)
    for key, cells in new_rows.items():
        rows[key] = rows.get(key, {}) | cells | {column: key}
    present = [rows[key] for key in sorted(rows) if key and (table.parent / key).exists()]
    if present:
        write_text(table, table_text(present, [column]))


def _copy_explanations(source_table: Path, top: Path, table: Path) -> None:
    """The JSON file that explains a table's columns lies beside it, or at the top of the dataset."""
    copy = table.with_suffix(".json")
    for file in (source_table.with_suffix(".json"), top / f"{_kind(table)}.json"):
        if file.is_file() and table.exists() and not copy.exists():
            try:
                write_fields(copy, read_fields(file))
            except InputError as error:
                warn(f"{error} Until then, it is left out of the derivative.")


def list_subjects(out: Path, names: Mapping[Path, Name]) -> None:
    """Bring the derivative's tables up to date, after work on these recordings."""
    rows_of = cache(_source_rows)
    new_rows: dict[Path, dict[str, Cells]] = defaultdict(dict)
    new_rows[out / "participants.tsv"] = {subject: {} for subject in subjects_in(out)}
    origins = {}
    for path, name in names.items():
        top = bids.top_folder(path)
        if top is None:
            continue
        for entry in _entries(path, name, top, out):
            cells = rows_of(entry.source_table).get(entry.source_key)
            if cells:
                new_rows[entry.table][entry.key] = cells
                origins[entry.table] = (entry.source_table, top)
    for table, rows in new_rows.items():
        _update(table, rows)
    for table, (source_table, top) in origins.items():
        _copy_explanations(source_table, top, table)

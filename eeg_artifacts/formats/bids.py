"""The sidecars of a recording in a BIDS tree, and the types and bad channels that its `channels.tsv` gives."""

import contextlib
import copy
import csv
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from eeg_artifacts.errors import InputError, UnreadableError, collecting_warnings, listing
from eeg_artifacts.formats.source import Source, unique
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.utils.files import stem
from eeg_artifacts.utils.text import is_number, read_text, to_number

DESCRIPTION_FILE = "dataset_description.json"
MAX_DEPTH = 4  # The folders of the data type, the session, the subject and the data set.

# A recording's name ends in its data type, and our copy of it in `_clean` after that.
_RECORDING = re.compile(r"(?P<entities>sub-.*)_(?P<datatype>eeg|ieeg|meg|emg|nirs)(_clean)?")
# What a voltage is that the table does not list, where that is not scalp EEG.
_USUAL_TYPES = {"ieeg": "seeg", "emg": "emg", "nirs": "misc"}
_NEVER_EEG = ("seeg", "ecog", "dbs", "mag", "grad", "ref_meg")  # If the recording itself says so, no table changes it.
_DEFAULT_TYPES = ("eeg", "stim", "misc")  # What MNE's readers give where a format has no types.
_MNE_TYPES = {"heog": "eog", "veog": "eog", "ekg": "ecg"}
_NO_TYPE = ("", "n/a", "na", "nan")
_BIDS_TYPES = re.compile(
    r"eeg|eog|ecg|emg|ecog|seeg|dbs|meg\w*|nirs\w*|misc|trig|ref|audio|pd|eyegaze|pupil|gsr|ppg|resp|temp|sysclock"
    r"|adc|dac|hlu|fiterr|other|accel|angaccel|gyro|jntang|latency|magn|ornt|pos|vel"
)
_DELIMITERS = "\t,;"  # BIDS asks for tabs, but spreadsheets save the others.
_LINE_END = re.compile(r"\r\n?|\n")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_AXES = ("x", "y", "z")

Cells = dict[str, str]  # One row of a table, by column.
AnyRow = TypeVar("AnyRow")


class _Row(NamedTuple):
    """What `channels.tsv` says of one channel."""

    channel_type: str  # In small letters, and empty if it is not given.
    is_bad: bool


def _applies(file: Path, entities: set[str], datatype: str) -> bool:
    """BIDS's principle of inheritance: a sidecar applies if the recording has every entity in the sidecar's name."""
    if file.suffix not in (".tsv", ".json") or file.name.startswith("."):
        return False
    *named, suffix = file.stem.split("_")
    if not named:
        return suffix in ("channels", "events", datatype)
    if suffix in ("scans", "sessions"):
        return False
    return all(entity in entities or entity.startswith("space-") for entity in named)


def _folders_above(path: Path) -> list[Path]:
    """From a recording's own folder up to the top of its data set."""
    folders = list(Path(os.path.abspath(path)).parents[:MAX_DEPTH])  # noqa: PTH100 `resolve` would follow links.
    for index, folder in enumerate(folders):
        if (folder / DESCRIPTION_FILE).exists():
            return folders[: index + 1]
    # A part of a data set may have been copied without its description.
    subject = path.name.split("_")[0]
    for index, folder in enumerate(folders):
        if folder.name == subject:
            return folders[: index + 2]
    return folders[:1]


def top_folder(path: Path) -> Path | None:
    """The top of the data set, or of the part of one, that a recording is in. None if its name is not of BIDS."""
    if not _RECORDING.fullmatch(stem(path)):
        return None
    return _folders_above(path)[-1]


def dataset_root(path: Path) -> Path | None:
    """The `top_folder`, if that has a description."""
    top = top_folder(path)
    if top and (top / DESCRIPTION_FILE).is_file():
        return top
    return None


def is_channel_type(word: str) -> bool:
    """Whether BIDS has a type that is spelt so in small letters."""
    return word in _MNE_TYPES.keys() - {"ekg"} or bool(_BIDS_TYPES.fullmatch(word))


def sidecars(path: Path) -> list[Path]:
    """The tables and JSON files that apply to a recording, the most specific first. They may lie in folders above."""
    match = _RECORDING.fullmatch(stem(path))
    if not match:
        return []
    entities = set(match["entities"].split("_"))
    found = []
    for folder in _folders_above(path):
        files = [file for file in folder.iterdir() if _applies(file, entities, match["datatype"])]
        found += sorted(files, key=lambda file: (-file.stem.count("_"), file))
    return found


def sidecars_ending(path: Path, ending: str) -> list[Path]:
    """A recording's sidecars of one kind, such as "events.tsv", the most specific first."""
    return [file for file in sidecars(path) if file.name.split("_")[-1] == ending]


def _unquoted(cell: str) -> str:
    match = _QUOTED.fullmatch(cell)
    if match:
        return match[1].replace('""', '"').strip()
    return cell


def _split(lines: list[str], delimiter: str, *, keep_quotes: bool) -> list[list[str]]:
    """The cells of each row. A quoted cell may span lines, but a stray quotation mark must not swallow the rest."""
    rows = [list(map(str.strip, line.split(delimiter))) for line in lines if line.strip()]
    if delimiter == "\t" and len(set(map(len, rows))) == 1:  # Each line is a whole row, as BIDS asks.
        has_quoted_header = any(map(_QUOTED.fullmatch, rows[0]))
        if keep_quotes and not has_quoted_header:
            return rows
        return [list(map(_unquoted, row)) for row in rows]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines]
    return [list(map(str.strip, row)) for row in rows]


def _respelt(header: Sequence[str], known: Sequence[str]) -> list[str]:
    """A header with the known columns in small letters. Beside `duration`, a `Duration` is another column."""
    columns = list(header)
    for index, column in enumerate(header):
        if column.lower() in known and column.lower() not in columns:
            columns[index] = column.lower()
    return columns


def _lacks_columns(table: Path, required: Sequence[str]) -> UnreadableError:
    columns = " and ".join(required)
    return UnreadableError(f"{table}: lacks the tab-separated columns {columns}. Correct it, or remove it.")


def read_table(
    table: Path, required: Sequence[str], optional: Sequence[str] = (), *, keep_quotes: bool = False
) -> list[Cells]:
    """The rows below the first that has the `required` columns.

    Those and the `optional` ones are known in any letter case. With `keep_quotes`, quotation marks are a part of a
    cell's text, as they are to MNE-BIDS, unless the table comes from a program that also quotes the header.
    """
    lines = _LINE_END.split(read_text(table))
    for delimiter in _DELIMITERS:
        try:
            rows = _split(lines, delimiter, keep_quotes=keep_quotes)
        except csv.Error:
            break
        for index, header in enumerate(rows):
            columns = _respelt(header, [*required, *optional])
            if set(required).issubset(columns):
                return [dict(zip(columns, row, strict=False)) for row in rows[index + 1 :] if any(row)]
    raise _lacks_columns(table, required)


def read_channels(table: Path) -> dict[str, Cells]:
    """The cells of `channels.tsv` by name. Repeated names are numbered as the recording's are."""
    required = ("name", "type")
    optional = ("units", "status", "status_description")
    records = [record for record in read_table(table, required, optional) if record.get("name")]
    if not records:
        raise _lacks_columns(table, required)
    names = unique([record["name"] for record in records])
    return dict(zip(names, records, strict=True))


def electrode_places(path: Path, ch_names: list[str]) -> dict[str, np.ndarray]:
    """Where a recording's first `electrodes.tsv` puts these channels, in that table's own unit and directions."""
    places = {}
    for table in sidecars_ending(path, "electrodes.tsv")[:1]:
        for cells in read_table(table, ("name", *_AXES)):
            coordinates = [cells.get(axis, "") for axis in _AXES]
            if all(map(is_number, coordinates)):
                places[cells.get("name", "")] = np.array([to_number(cell) for cell in coordinates])
    return match_rows(ch_names, places)


def _read_rows(table: Path) -> dict[str, _Row]:
    rows = {}
    for name, record in read_channels(table).items():
        channel_type = record.get("type", "").lower()
        if channel_type in _NO_TYPE:
            channel_type = ""
        is_bad = record.get("status", "").lower() == "bad"
        rows[name] = _Row(_MNE_TYPES.get(channel_type, channel_type), is_bad)
    return rows


def match_rows(ch_names: list[str], rows: dict[str, AnyRow]) -> dict[str, AnyRow]:
    """The row of each channel that has one, under its exact name or else in another spelling."""
    respelt = {canonical(name): row for name, row in rows.items() if name not in ch_names}
    matched = {}
    for name in ch_names:
        row = rows.get(name, respelt.get(canonical(name)))
        if row is not None:
            matched[name] = row
    return matched


def _rows_for(source: Source, path: Path) -> dict[str, _Row]:
    """What the most specific `channels.tsv` says of each channel. Tables further up are not merged into it."""
    tables = sidecars_ending(path, "channels.tsv")
    if not tables:
        return {}
    table = tables[0]
    rows = match_rows(source.ch_names, _read_rows(table))
    if len(rows) < len(source.ch_names):
        source.warn(f"{table.name} does not list all its channels, so the others are judged by their names.")
    unknown = [name for name, row in rows.items() if row.channel_type and not _BIDS_TYPES.fullmatch(row.channel_type)]
    if unknown:
        source.warn(f"{listing(unknown)}: not taken for EEG, since {table.name} gives a type that BIDS does not have.")
    return rows


def apply_channel_table(source: Source, path: Path) -> None:
    """Give a source the types and the bad channels in `channels.tsv`, which knows them better than most recordings."""
    match = _RECORDING.fullmatch(stem(path))
    if not match:
        return
    rows = _rows_for(source, path)
    types = []
    declared_eeg = set(source.declared_eeg)
    for name, channel_type in zip(source.ch_names, source.types, strict=True):
        if name in rows and rows[name].channel_type and channel_type not in _NEVER_EEG:
            channel_type = rows[name].channel_type
            if channel_type == "eeg":
                declared_eeg.add(name)
        elif channel_type == "eeg":
            channel_type = _USUAL_TYPES.get(match["datatype"], "eeg")
        types.append(channel_type)
    source.types = types
    source.declared_eeg = declared_eeg
    source.bads = [*source.bads, *(name for name, row in rows.items() if row.is_bad)]


def overlooked_rows(source: Source) -> set[int]:
    """For a Raw that was read from a BIDS tree without its table, the "eeg" rows that the table gives another type.

    A Raw that has any such type as EOG has been given its types, and keeps them.
    """
    if source.path or not source.files or set(source.types).difference(_DEFAULT_TYPES):
        return set()
    typed = copy.copy(source)
    typed.warnings = []
    # The Raw is what counts, so it does not matter if the table has gone or is damaged.
    with contextlib.suppress(InputError, OSError), collecting_warnings():
        apply_channel_table(typed, source.files[0])
    return {row for row, channel_type in enumerate(source.types) if channel_type == "eeg" and typed.types[row] != "eeg"}

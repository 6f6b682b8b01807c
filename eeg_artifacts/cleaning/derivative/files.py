"""Reading and writing the two kinds of sidecar that BIDS has: tab-separated tables, and JSON objects."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.errors import UnreadableError, first_line
from eeg_artifacts.formats import bids
from eeg_artifacts.formats.bids import Cells
from eeg_artifacts.utils.files import write_text
from eeg_artifacts.utils.text import read_text

Fields = dict[str, Any]  # A JSON object, most of which is the user's own.

NONE = "n/a"
_LINKS = ("IntendedFor", "Sources", "RawSources")  # They name files that the derivative does not have.


def table_text(rows: Sequence[Cells], first_columns: Sequence[str]) -> str:
    """A table with these columns, and then all others that any row has."""
    columns = dict.fromkeys(first_columns)
    for row in rows:
        columns |= dict.fromkeys(filter(None, row))
    lines = [_line(columns)]
    lines += [_line(row.get(column, "") for column in columns) for row in rows]
    return "".join(lines)


def _line(cells: Iterable[str]) -> str:
    return "\t".join(re.sub(r"[\t\r\n]", " ", cell) or NONE for cell in cells) + "\n"


def json_text(fields: Fields) -> str:
    """An object as a sidecar holds it."""
    return json.dumps(fields, indent=2, ensure_ascii=False) + "\n"


def write_fields(path: Path, fields: Fields) -> None:
    """Write a JSON sidecar, unless it would be empty."""
    if fields:
        write_text(path, json_text(fields))


def read_fields(path: Path) -> Fields:
    """A JSON sidecar, without its links to other files."""
    try:
        fields = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise UnreadableError(f"{path}: is not valid JSON ({first_line(error)}). Correct it.") from None
    if not isinstance(fields, dict):
        raise UnreadableError(f"{path}: holds no JSON object, which stands between {{ and }}. Correct it.")
    return {key: value for key, value in fields.items() if key not in _LINKS}


def inherited_fields(recording: Path, suffix: str) -> Fields:
    """All that a recording's JSON sidecars of one kind say. A more specific one overrules those above it."""
    fields: Fields = {}
    for file in reversed(bids.sidecars_ending(recording, f"{suffix}.json")):
        fields |= read_fields(file)
    return fields

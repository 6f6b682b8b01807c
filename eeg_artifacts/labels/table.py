"""Rows of a label table, however a person or a spreadsheet saved it."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.text import from_cell, is_number, read_text

_COLUMNS = {
    "channel": ("channel", "channels", "channellabel", "chname", "ch", "electrode"),
    "start": ("starttime", "start", "onset", "begin"),
    "stop": ("stoptime", "stop", "endtime", "end", "offset"),
    "duration": ("duration",),
    "label": ("label", "type", "description", "artifact", "artifactlabel", "class"),
    "stem": ("key", "stem", "file", "filename"),
    "rater": ("rater", "annotator", "reviewer"),
    "confidence": ("confidence", "probability"),
}
_DELIMITERS = (";", "\t", "|", ",")
_EXPECTED = "Expected the columns channel,start_time,stop_time,label, in seconds."


@dataclass
class LabelRow:
    place: str
    cells: dict[str, str]


@dataclass
class Table:
    rows: list[LabelRow]
    notes: dict[str, str]
    has_header: bool


def _split(line: str, delimiter: str, place: str) -> list[str]:
    try:
        cells = (
            line.split() if delimiter == " " else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        )
    except csv.Error as error:
        raise InputError(f"{place}: {error}. {_EXPECTED}") from None
    cells = [from_cell(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(cells: list[str]) -> list[str] | None:
    """Our name for each column, or "". Of two candidates for one name, the more usual spelling is taken."""
    words = [re.sub(r"[(\[_ ](s|secs?|seconds)[)\]]?$|[^a-z]", "", cell.lower()) for cell in cells]
    names = [""] * len(cells)
    for name, spellings in _COLUMNS.items():
        if found := [words.index(word) for word in spellings if word in words]:
            names[found[0]] = name
    return names if {"start", "label"} <= set(names) and {"stop", "duration"} & set(names) else None


def is_label_header(cells: list[str]) -> bool:
    return _header(cells) is not None


def _layout(cells: list[str], suffix: str) -> list[str] | None:
    """The columns of a TUAR file that has no header, told by where the two times stand."""
    if suffix == ".rec":
        return ["channel", "start", "stop", "label"] if len(cells) >= 4 else None
    for before in (["stem", "channel"], ["channel"], []):
        rest = cells[len(before) :]
        if len(rest) >= 3 and [is_number(cell) for cell in rest[:3]] == [True, True, False]:
            return [*before, "start", "stop", "label", "confidence"]
    return None


def read_table(path: Path) -> Table:
    """Read the rows and the `# key = value` notes. Empty rows and a title above the table are passed over."""
    table = Table([], {}, has_header=False)
    columns: list[str] | None = None
    delimiter, titles = ",", []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        place, bare = f"{path}, line {number}", line.strip(' \t,;|"')
        if note := re.fullmatch(r"#?\s*(\w+)\s*=\s*(.*)", bare):
            table.notes[note[1].lower()] = note[2]
        elif bare.startswith("#") and not (columns and _is_row(_split(line, delimiter, place), columns)):
            table.has_header |= _header(re.split("[,;\t]", bare)) is not None
        elif bare:
            for candidate in () if columns else (*_DELIMITERS, " "):
                cells = _split(line, candidate, place)
                if columns := _header(cells) or _layout(cells, path.suffix.lower()):
                    delimiter = candidate
                    break
            if columns is None:
                titles.append((place, line))
            elif _header(cells := _split(line, delimiter, place)):
                table.has_header, columns = True, _header(cells)
            elif len(cells) > len(columns):
                raise InputError(f"{place}: more cells than columns. With decimal commas, separate by semicolons.")
            else:
                table.rows.append(LabelRow(place, dict(zip(columns, cells, strict=False))))
    for place, line in titles:
        # Above a header, anything is a title. Without one, a line of cells is a damaged row or an unknown header.
        if columns is None or (not table.has_header and len(_split(line, delimiter, place)) >= 3):
            raise InputError(f"{place}: '{line[:60]}' is neither a row nor a header that we know. {_EXPECTED}")
    _check_decimal_marks(table.rows)
    return table


def _is_row(cells: list[str], columns: list[str]) -> bool:
    """Whether a line that starts with `#` is a row whose first column is not one of ours."""
    return not columns[0] and is_number(dict(zip(columns, cells, strict=False)).get("start", ""))


def _check_decimal_marks(rows: list[LabelRow]) -> None:
    marks = set()
    for row in rows:
        marks |= {mark for key in ("start", "stop", "duration") for mark in ".," if mark in row.cells.get(key, "")}
        if len(marks) == 2:
            raise InputError(
                f"{row.place}: the times use both '.' and ','. Use one decimal mark and no thousands mark."
            )


def seconds(row: LabelRow, column: str) -> float:
    cell = row.cells.get(column, "")
    if not is_number(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
        raise InputError(f"{row.place}: the {column} '{cell}' is not a number. Give seconds, such as 12.5.")
    return value

"""A text export's delimiter, header and notes, told from its first lines however it was saved."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.formats.limits import check_limit
from eeg_artifacts.formats.text.cells import SPACES, contents, is_missing, split
from eeg_artifacts.formats.text.lines import TextFile, without_ending
from eeg_artifacts.formats.text.stamps import is_clock_time
from eeg_artifacts.labels.columns import is_label_header
from eeg_artifacts.utils.text import MAX_NAME_LENGTH, NO_BREAK_SPACE, is_number

_SAMPLE_LINES = 300  # The layout is told from so many lines, comments aside,
_SAMPLE_LENGTH = 2**21  # or from so many characters.
_TYPICAL_LINES = 20  # The last of them show what a row is like.
_DELIMITERS = ";\t|,"  # In the order in which they are tried.
_PADDING = ' \t,;|"' + NO_BREAK_SPACE  # All that an empty row holds.
_COMMENT = re.compile(r'[\s"]*(%|#(?!N/A|[A-Z/0]+[!?]|#+[",;\t])|sep=)')  # Not a spreadsheet's #DIV/0! or ####.
_UNIT = re.compile(r"[(\[]?([munµμ]?[vs]|(micro|milli)?volts?|sec|seconds|hz|g|-|)[)\]]?", re.IGNORECASE)
_EMOTIV_LABELS = re.compile(r"[,;\t][ \"]*labels:([^,;\t\n\"]*)")


class DamagedExportError(UnreadableError):
    """A file is plainly a recording, though its layout cannot be told."""


class _Line(NamedTuple):
    number: int  # The first line is 1.
    text: str


@dataclass(frozen=True)
class Layout:
    """How a text export is laid out.

    Attributes
    ----------
    delimiter : str
        What separates cells.
    names : list of str
        The names of the columns, or none if there is no header.
    width : int
        The number of columns.
    notes : str
        The title and comments above the table.
    lines_above : frozenset of str
        The notes and the header. They come again where files were joined.
    first_line : int
        The number of the first row's line.
    sample : list of list of str
        The contents of the first rows, each with `width` cells.
    """

    delimiter: str
    names: list[str]
    width: int
    notes: str
    lines_above: frozenset[str]
    first_line: int
    sample: list[list[str]]

    def first_values(self, column: int) -> list[str]:
        """A column's cells in the first rows, without those that are missing."""
        return [row[column] for row in self.sample if not is_missing(row[column])]

    def is_row(self, line: str) -> bool:
        """Whether a line below the header is part of the table."""
        if not line.strip(_PADDING) or line in self.lines_above:
            return False
        if not _COMMENT.match(line):
            return True
        # Where the first column holds words, one of them may start with a comment's mark.
        starts_with_word = not is_value(self.sample[0][0])
        return starts_with_word and len(split(line, self.delimiter)) >= self.width


def is_value(text: str) -> bool:
    """Whether a cell is a number, a time, or a missing one."""
    return is_number(text) or is_missing(text) or is_clock_time(text)


def _first_lines(file: TextFile) -> tuple[list[_Line], list[_Line]]:
    """The first lines that are not empty: the comments, and the others."""
    comments = []
    others = []
    length = 0
    for number, line in enumerate(file.lines(), start=1):
        text = without_ending(line)
        if _COMMENT.match(text):
            comments.append(_Line(number, text))
        elif text.strip(_PADDING):
            others.append(_Line(number, text))
        length += len(line)
        if len(others) == _SAMPLE_LINES or length > _SAMPLE_LENGTH:
            break
    return comments, others


def _has_spaced_numbers(line: str) -> bool:
    """In `1,5 2,5` the commas are decimal marks."""
    words = [word for word in line.split() if "," in word]
    return len(words) > 1 and all(is_number(word) and word == word.strip(",") for word in words)


def _find_delimiter(lines: Sequence[_Line]) -> str:
    """The first delimiter that most lines have, outside their quotes."""
    texts = [re.sub('"[^"]*"', "0", line.text) for line in lines]
    for delimiter in _DELIMITERS:
        having = [text for text in texts if delimiter in text]
        if delimiter == ",":
            having = [text for text in having if not _has_spaced_numbers(text)]
        if len(having) > len(texts) / 2:
            return delimiter
    return SPACES


def _value_columns(rows: Sequence[list[str]]) -> list[int]:
    """The columns that hold a number or a time in most of these rows."""
    counts = Counter[int]()
    for row in rows:
        counts.update(column for column, text in enumerate(row) if text and is_value(text))
    return sorted(column for column, count in counts.items() if count > len(rows) / 2)


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a line is a header such as `0,1,2,3`, which pandas writes, or `time,1,2,3`."""
    numbers = [text for text in cells if is_number(text)]
    from_zero = [str(number) for number in range(len(numbers))]
    from_one = [str(number + 1) for number in range(len(numbers))]
    return len(numbers) > 1 and numbers in (from_zero, from_one)


def _is_first_row(line: str, delimiter: str, value_columns: list[int]) -> bool:
    """Whether a line has values where the rows have them. An event's row may leave all but its time empty."""
    cells = contents(line, delimiter)
    if len(split(line, delimiter)) <= len(value_columns) / 2:
        return False
    if _numbers_the_columns(cells) or set(cells) <= {"-", ""}:  # The dashes are units, where nothing has one.
        return False
    filled = [cells[column] for column in value_columns if column < len(cells) and cells[column]]
    return sum(map(is_value, filled)) > len(filled) / 2


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """Join a header's two rows, so that `Fp1` above `mV` is `Fp1 (mV)`."""
    joined = list(names)
    for column, unit in enumerate(units[: len(names)]):
        symbol = unit.strip("()[]-")
        if symbol:
            joined[column] = f"{names[column]} ({symbol})"
    return joined


def _emotiv_labels(file: TextFile, titles: list[_Line], width: int, padded_width: int) -> list[str]:
    """Emotiv's older programs write no header, but list the columns' names in their line of notes.

    `width` is the number of cells in a row up to the last that is filled, and `padded_width` counts them all.
    """
    match = _EMOTIV_LABELS.search("\n".join(line.text for line in titles))
    if not match:
        return []
    labels = match[1].split()
    if not width <= len(labels) <= padded_width:
        raise DamagedExportError(
            f"{file.path}: lists {len(labels)} labels, but its rows have {width} cells. "
            "Add a line above the rows that names each column."
        )
    return labels


def _find_header(
    titles: list[_Line], comments: list[_Line], delimiter: str, width: int
) -> tuple[list[str], list[_Line]]:
    """The columns' names, and the lines that hold nothing else. `titles` and `comments` lie above the first row."""
    if titles:
        cells = contents(titles[-1].text, delimiter)
        if len(titles) > 1 and all(map(_UNIT.fullmatch, cells)):
            return _with_units(contents(titles[-2].text, delimiter), cells), titles[-2:]
        is_title = len(cells) == 1 and width > 2
        if not is_title:
            return cells, titles[-1:]
    if comments and "=" not in comments[-1].text:  # NumPy writes the header as a comment.
        cells = contents(comments[-1].text.lstrip("#% "), delimiter)
        if len(cells) == width > 1:
            return cells, comments[-1:]
    return [], []


def read_layout(file: TextFile) -> Layout:
    """Tell a file's layout, or refuse it if it is a label file or holds no table."""
    comments, lines = _first_lines(file)
    delimiter = _find_delimiter(lines)
    rows = [contents(line.text, delimiter) for line in lines]
    typical_rows = rows[len(rows) // 2 :][-_TYPICAL_LINES:]
    value_columns = _value_columns(typical_rows)

    n_titles = 0
    while n_titles < len(lines) and not _is_first_row(lines[n_titles].text, delimiter, value_columns):
        n_titles += 1
    if any(map(is_label_header, rows[:n_titles])):
        raise UnreadableError(f"{file.path}: is a label file. Give the recording that it belongs to.")
    if n_titles == len(lines):
        raise no_table(file)

    first_line = lines[n_titles].number
    titles = lines[:n_titles]
    comments = [line for line in comments if line.number < first_line]
    rows = rows[n_titles:]
    row_width = max(map(len, rows))
    header_lines: list[_Line] = []
    padded_width = max(row_width, len(split(lines[n_titles].text, delimiter)))
    names = _emotiv_labels(file, titles, row_width, padded_width)
    if not names:
        names, header_lines = _find_header(titles, comments, delimiter, row_width)
    width = len(names) or row_width
    check_limit(file.path, width, "channels")
    if any(len(name) > MAX_NAME_LENGTH for name in names):
        raise UnreadableError(
            f"{file.path}: the line above its rows has a cell of over {MAX_NAME_LENGTH} characters. "
            "Put the columns' names there, or start the line with #."
        )

    above = sorted(titles + comments)
    notes = "\n".join(line.text for line in above if line not in header_lines)
    return Layout(
        delimiter=delimiter,
        names=names,
        width=width,
        notes=notes.replace(NO_BREAK_SPACE, " "),
        lines_above=frozenset(line.text for line in above),
        first_line=first_line,
        sample=[(row + [""] * width)[:width] for row in rows],
    )


def no_table(file: TextFile) -> UnreadableError:
    """The error for a file without samples."""
    return UnreadableError(f"{file.path}: holds no table of samples. Give one with a column for each channel.")

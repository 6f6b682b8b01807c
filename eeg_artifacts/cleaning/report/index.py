"""A batch's `summary.csv` and `index.html`: the failures, and then the recordings from worst to best."""

import math
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from urllib.parse import quote

from eeg_artifacts.batch.summaries import TABLE, Row, Summary, printable
from eeg_artifacts.cleaning.derivative.names import summary_name
from eeg_artifacts.cleaning.record import LABELS, REPORT, Record, read_record
from eeg_artifacts.cleaning.report.markup import (
    GREY,
    Markup,
    format_duration,
    fraction_cell,
    page,
    section,
    table,
    tag,
    word_for,
)
from eeg_artifacts.cleaning.report.study import FIGURES, study_section
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import FORMAT_VERSION, stem, write_text
from eeg_artifacts.utils.text import as_csv, is_number

PAGE = "index.html"
# Between these stands a column for each fraction of time, and then those of `_OPTIONAL_COLUMNS` that any row has.
_FIRST_COLUMNS = ("file", "status", "seconds", "channels", "affected")
_LAST_COLUMNS = ("bad_channels", "report", "reason", "format_version")
_INTERPOLATED = "interpolated_channels"
_OPTIONAL_COLUMNS = (*FIGURES, _INTERPOLATED)
_COLOURED = ("eyem", "musc", "elec", "pulse", "artf")
_SIGNATURE = b'"generator" content="eeg-artifacts"'


def _is_page_free(root: Path) -> bool:
    path = root / PAGE
    return not os.path.lexists(path) or (path.is_file() and _SIGNATURE in path.read_bytes())


def _is_finite_number(cell: str) -> bool:
    return is_number(cell) and "," not in cell and math.isfinite(float(cell))


def _has_sound_overview(record: Record) -> bool:
    """A label file may have been edited in any way."""
    cells = record.overview
    cells.pop("bad_channels", None)
    cells.pop(_INTERPOLATED, None)
    cells = {name: cell for name, cell in cells.items() if cell or name not in FIGURES}
    has_all = cells.keys() >= {"seconds", "channels", "affected"}
    return has_all and all(map(_is_finite_number, cells.values()))


def _file_cell(row: Row) -> object:
    if not row.get("report"):
        return row["file"]
    return tag("a", row["file"], href=f"./{quote(os.fsencode(row['report']))}")


def _done_section(rows: list[Row], fraction_columns: list[str]) -> Markup:
    colours = {name: colour(name) if name in _COLOURED else GREY for name in fraction_columns}
    lists = {"bad_channels": "bad channels"}
    if any(row.get(_INTERPOLATED) for row in rows):
        lists[_INTERPOLATED] = "interpolated"
    lines = []
    for row in rows:
        cells = [_file_cell(row), format_duration(float(row["seconds"])), row["channels"]]
        for name, shade in colours.items():
            cells.append(fraction_cell(float(row[name]), shade) if row.get(name) else "")
        cells += [row.get(name, "").replace(" |", ",") for name in lists]
        lines.append(cells)
    header = ["file", "length", "channels", *map(word_for, colours), *lists.values()]
    return section("Share of time, worst first", table(header, lines, id="recordings"))


def _page(rows: list[Row], fraction_columns: list[str]) -> str:
    failed = [row for row in rows if row["status"] == "failed"]
    done = [row for row in rows if row["status"] != "failed"]
    body = [tag("h1", "EEG artifacts"), tag("p", f"{len(done)} done, {len(failed)} failed")]
    if failed:
        reasons = [tag("li", row["reason"]) for row in failed]
        body.append(section("Failed", tag("ul", *reasons), class_="warnings"))
    if done:
        body.append(study_section(done, _file_cell))
        body.append(_done_section(done, fraction_columns))
    return page("EEG artifacts", *body)


def _worst_first(row: Row) -> tuple[bool, float, str]:
    if row["status"] == "failed":
        return False, 0, row["file"]
    return True, -float(row["affected"]), row["file"]


class Index(Summary):
    """The summary of `detect` and `clean`, which is made from the label files."""

    reason_column = "reason"

    def is_header(self, columns: Sequence[str]) -> bool:
        starts_so = tuple(columns[: len(_FIRST_COLUMNS)]) == _FIRST_COLUMNS
        return starts_so and tuple(columns[-len(_LAST_COLUMNS) :]) == _LAST_COLUMNS

    def check_free(self, root: Path) -> None:
        super().check_free(root)
        if not _is_page_free(root):
            raise InputError(f"{root / PAGE}: is not ours, and would be replaced. Move it, or choose another --out.")

    def results_in(self, root: Path, folder: Path, known_names: Collection[str]) -> dict[str, Row]:
        # The first release's label files do not name their recordings.
        name_of_stem = {stem(Path(name)): name for name in sorted(known_names)}
        name_of_stem |= {name.replace(".", "_"): name for name in sorted(known_names)}
        records = filter(None, map(read_record, sorted((root / folder).glob(f"*{LABELS}"))))
        rows = {}
        for record in sorted(records, key=lambda record: not record.is_first_release):
            if not _has_sound_overview(record):
                continue
            row = {"status": "done", **record.overview}
            report = record.stem + REPORT
            if report in record.outputs() and (root / folder / report).exists():
                row["report"] = (folder / report).as_posix()
            name = record.source or name_of_stem.get(record.stem, record.stem)
            rows[summary_name(name, record.stem)] = row
        return rows

    def write(self, root: Path, rows: list[Row]) -> None:
        rows = sorted(rows, key=_worst_first)
        names: dict[str, None] = {}
        for row in rows:
            names |= dict.fromkeys(name for name, cell in row.items() if cell)
        fixed = (*_FIRST_COLUMNS, *_OPTIONAL_COLUMNS, *_LAST_COLUMNS)
        fraction_columns = [name for name in names if name not in fixed]
        optional = [name for name in _OPTIONAL_COLUMNS if any(name in row for row in rows)]
        columns = [*_FIRST_COLUMNS, *fraction_columns, *optional, *_LAST_COLUMNS]
        lines = [columns]
        for row in rows:
            cells = row | {"report": printable(row.get("report", "")), "format_version": str(FORMAT_VERSION)}
            lines.append([cells.get(name, "") for name in columns])
        write_text(root / TABLE, as_csv(lines))
        if _is_page_free(root):
            write_text(root / PAGE, _page(rows, ["affected", *fraction_columns]))

"""A batch's `summary.csv` and `index.html`: the failures, and then the recordings from worst to best."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from eeg_artifacts.cleaning.report.markup import format_duration, fraction_cell, page, table, tag, word_for
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import FORMAT_VERSION, write_text
from eeg_artifacts.utils.text import as_csv, from_cell, read_text

PAGE, TABLE = "index.html", "summary.csv"
_FIRST = ("file", "status", "seconds", "channels", "affected")
_LAST = ("bad_channels", "report", "reason", "format_version")


def _earlier(path: Path) -> list[dict[str, str]]:
    """The rows of other calls stay, so that one table covers the folder."""
    if not path.exists():
        return []
    header, *lines = list(csv.reader(read_text(path).splitlines(keepends=True))) or [[]]
    rows = [dict(zip(header, map(from_cell, row), strict=False)) for row in lines if any(row)]
    try:
        if tuple(header[: len(_FIRST)]) != _FIRST:
            raise ValueError
        [float(row[key]) for row in rows if row["status"] != "failed" for key in _FIRST[2:]]
    except (ValueError, KeyError):
        raise InputError(
            f"{path}: is not as we write it, and would be replaced. Move it, or choose another --out."
        ) from None
    return rows


def check_free(out: Path) -> None:
    _earlier(out / TABLE)
    if (out / PAGE).exists() and b'"generator" content="eeg-artifacts"' not in (out / PAGE).read_bytes():
        raise InputError(f"{out / PAGE}: is not ours, and would be replaced. Move it, or choose another --out.")


def write_index(out: Path, new: Sequence[dict[str, str]]) -> None:
    by_file = {row["file"]: row for row in (*_earlier(out / TABLE), *new)}
    rows = [
        row | {"status": row["status"].replace("skipped", "done"), "format_version": str(FORMAT_VERSION)}
        for row in by_file.values()
    ]
    rows.sort(key=lambda row: (row["status"] != "failed", -float(row.get("affected") or 0), row["file"]))
    shares = list(dict.fromkeys(key for row in rows for key in row if key not in (*_FIRST, *_LAST)))
    columns = [*_FIRST, *shares, *_LAST]
    write_text(out / TABLE, as_csv([columns, *([row.get(key, "") for key in columns] for row in rows)]))
    failed, done = (
        [row for row in rows if row["status"] == "failed"],
        [row for row in rows if row["status"] != "failed"],
    )
    shades = {
        key: colour(key) if key in ("eyem", "musc", "elec", "artf", "pulse") else "#666666"
        for key in ("affected", *shares)
    }
    cells = (
        [
            tag("a", row["file"], href=f"./{quote(os.fsencode(row['report']))}") if row.get("report") else row["file"],
            format_duration(float(row["seconds"])),
            row["channels"],
            *(fraction_cell(float(row[key]), shade) if row.get(key) else "" for key, shade in shades.items()),
            row.get("bad_channels", "").replace(" |", ","),
        ]
        for row in done
    )
    header = ["file", "length", "channels", *(word_for(key) for key in shades), "bad channels"]
    body = [tag("h1", "EEG artifacts"), tag("p", f"{len(done)} done, {len(failed)} failed")]
    if failed:
        body.append(
            tag(
                "section",
                tag("h2", "Failed"),
                tag("ul", *(tag("li", row.get("reason", "")) for row in failed)),
                class_="warnings",
            )
        )
    if done:
        body.append(tag("section", tag("h2", "Share of time, worst first"), table(header, cells, id="recordings")))
    write_text(out / PAGE, page("EEG artifacts", *body))

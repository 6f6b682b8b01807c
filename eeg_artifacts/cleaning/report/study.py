"""The figures of a batch's recordings side by side, with those that are far worse than the others marked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eeg_artifacts.batch.summaries import Row
from eeg_artifacts.cleaning.report.markup import Markup, hint, section, table, tag

_MIN_RECORDINGS = 3  # With a figure. Among fewer, none stands out.
_MAX_DEVIATIONS = 3.0  # Above the median, in standard deviations as the median absolute deviation estimates them.
_DEVIATIONS_PER_MEDIAN = 1.4826
_NONE = "\N{EN DASH}"


class _Figure(NamedTuple):
    title: str
    pattern: str
    min_excess: float  # Over the median, so that nothing stands out in a study whose recordings are all but alike.


# For each, the further from zero, the worse.
FIGURES = {
    "blink_left": _Figure("blink left", "{:.0%}", 0.15),
    "heart_left": _Figure("heartbeat left", "{:.0%}", 0.2),
    "samples_changed": _Figure("samples changed", "{:.0%}", 0.15),
    "quiet_change_db": _Figure("change in quiet time", "{:+z.1f} dB", 1.0),
    "sme_ratio": _Figure("ERP error ratio", "{:.2f}", 0.15),
}


def _outliers(rows: list[Row], name: str) -> set[str]:
    """The files whose figure is far worse than the study's median."""
    sizes = {row["file"]: abs(float(row[name])) for row in rows if row.get(name)}
    if len(sizes) < _MIN_RECORDINGS:
        return set()
    values = np.array(list(sizes.values()))
    middle = np.median(values)
    deviation = _DEVIATIONS_PER_MEDIAN * np.median(np.abs(values - middle))
    limit = middle + max(_MAX_DEVIATIONS * deviation, FIGURES[name].min_excess)
    return {file for file, size in sizes.items() if size > limit}


def _text(name: str, value: float) -> str:
    return FIGURES[name].pattern.format(value).replace("+0.0 ", "0.0 ").replace("-", "\N{MINUS SIGN}")


def _cell(row: Row, name: str, is_outlier: bool) -> object:
    if not row.get(name):
        return _NONE
    text = _text(name, float(row[name]))
    if is_outlier:
        return tag("td", f"{text} \N{BLACK UP-POINTING TRIANGLE}", class_="outlier")
    return text


def _median_row(rows: list[Row], names: list[str]) -> list[object]:
    cells: list[object] = [tag("i", "median")]
    for name in names:
        values = [float(row[name]) for row in rows if row.get(name)]
        cells.append(tag("i", _text(name, float(np.median(values)))) if values else _NONE)
    return cells


def study_section(rows: list[Row], file_cell: Callable[[Row], object]) -> Markup:
    """A table of the cleaned recordings' figures, with the outliers first. After `detect` there is none."""
    cleaned = [row for row in rows if "repaired" in row]
    measured = [row for row in cleaned if "samples_changed" in row]
    parts = []
    if measured:
        names = [name for name in FIGURES if name != "sme_ratio" or any(row.get(name) for row in measured)]
        outliers = {name: _outliers(measured, name) for name in names}
        counts = {row["file"]: sum(row["file"] in files for files in outliers.values()) for row in measured}
        lines = []
        if len(measured) >= _MIN_RECORDINGS:
            lines.append(_median_row(measured, names))
            n_marked = sum(count > 0 for count in counts.values())
            parts.append(tag("p", f"Recordings that stand out: {n_marked} of {len(measured)}."))
        for row in sorted(measured, key=lambda row: (-counts[row["file"]], row["file"])):
            lines.append([file_cell(row), *(_cell(row, name, row["file"] in outliers[name]) for name in names)])
        parts.append(table(["file", *(FIGURES[name].title for name in names)], lines, id="figures"))
        explanation = "Outliers come first, and have a triangle. A dash is a figure that the recording cannot give."
        if "sme_ratio" in names:
            explanation += " The ratio is the ERP's standardised measurement error after cleaning, over that before."
        parts.append(hint(explanation))
    if len(measured) < len(cleaned):
        earlier = (
            f"An earlier release cleaned {len(cleaned) - len(measured)} of the recordings, and did not measure this. "
            "Clean again with --overwrite to add the figures here, or run eeg-artifacts evaluate."
        )
        parts.append(hint(earlier))
    if not parts:
        return Markup()
    return section("Did it work?", *parts)

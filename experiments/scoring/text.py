"""Scores as a table for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.scoring.bootstrap import MIN_PATIENTS
from experiments.scoring.denoising import MEASURES
from experiments.scoring.metrics import EVENT_FIGURES, FALSE_ALARMS, METRICS

# The keys that lead from the top of a model's scores to one set of figures.
_KeyPath = tuple[str, ...]

_SHORT_HEADINGS = {
    "average_precision": "avg prec",
    "balanced_accuracy": "bal acc",
    "rrmse_spectrum": "rrmse spec",
    FALSE_ALARMS: "false alarms/h",
}
_MEAN_TITLES = {"window": "mean, per window", "weighted": "mean, class-weighted"}


def cell_text(value: Any) -> str:
    """A figure with three decimals, "undefined" for None, and anything else as it is."""
    if value is None:
        return "undefined"
    if isinstance(value, float):
        return f"{value:.3f}"
    return str(value)


def align_columns(rows: Sequence[Sequence[str]], separator: str) -> list[str]:
    """A line for each row, in which each cell is padded to the width of its column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [cell.ljust(width) for cell, width in zip(row, widths, strict=True)]
        lines.append(separator.join(cells))
    return lines


def _row(title: str, scores: Mapping[str, Any], path: _KeyPath, names: Sequence[str], interval_of: str) -> list[str]:
    """The title, the named figures at the end of `path`, and the interval of one of them."""
    figures = scores
    for key in path:
        figures = figures[key]
    interval_text = ""
    interval = figures.get("interval", {}).get(interval_of)
    if interval:
        low, high = interval
        interval_text = f"{low:.2f} to {high:.2f}"
    cells = [cell_text(figures.get(name)) for name in names]
    return [title, *cells, interval_text]


def _table(
    scores: Mapping[str, Any],
    rivals: Mapping[str, Any],
    sections: Mapping[str, _KeyPath],
    names: Sequence[str],
    interval_of: str,
) -> list[str]:
    """An empty line and a table, in which each section has the model's row and then one for each rival."""
    interval_heading = ""
    if "interval" in scores:
        interval_heading = f"95 % of {interval_of}"
    headings = [_SHORT_HEADINGS.get(name, name) for name in names]
    rows = [["", *headings, interval_heading]]
    for title, path in sections.items():
        rows.append(_row(title, scores, path, names, interval_of))
        for name, rival in rivals.items():
            rows.append(_row(f"  {name}", rival, path, names, interval_of))
    lines = [line.rstrip() for line in align_columns(rows, "  ")]
    return ["", *lines]


def _metric_sections(scores: Mapping[str, Any], classes: Sequence[str]) -> dict[str, _KeyPath]:
    """The table of metrics has each of the classes, and then the means. These are their titles and their keys."""
    level = scores["resolution"]
    sections: dict[str, _KeyPath] = {}
    for name in classes:
        sections[f"{name}, per {level}"] = ("classes", name, level)
    if len(classes) != 1:  # The mean of one class would repeat its row.
        sections[f"mean, per {level}"] = ()
    for key, title in _MEAN_TITLES.items():
        if key in scores:
            sections[title] = (key,)
    if "rrmse" in scores:  # A denoiser's windows may all have an artifact.
        del sections[_MEAN_TITLES["window"]]
    return sections


def _event_sections(classes: Sequence[str]) -> dict[str, _KeyPath]:
    """The titles and the keys of the table of events."""
    sections: dict[str, _KeyPath] = {f"{name}, per event": ("classes", name, "event") for name in classes}
    if len(classes) != 1:
        sections["mean, per event"] = ("event",)
    return sections


def _describe_patients(n_patients: int) -> str:
    if n_patients == 0:
        return "windows of unknown patients"
    if n_patients == 1:
        return "1 patient"
    return f"{n_patients} patients"


def _occurring_classes(scores: Mapping[str, Any]) -> list[str]:
    level = scores["resolution"]
    return [name for name, levels in scores["classes"].items() if levels[level]["recall"] is not None]


def _tables(scores: Mapping[str, Any], rivals: Mapping[str, Any]) -> list[str]:
    """The tables of the repair, of the metrics and of the events, as far as the scores have them."""
    classes = _occurring_classes(scores)
    lines = []
    if "rrmse" in scores:
        measures = [name for name in MEASURES if name in scores]  # The first release had fewer.
        lines += _table(scores, rivals, {"repaired signal": ()}, measures, interval_of="rrmse")
    lines += _table(scores, rivals, _metric_sections(scores, classes), METRICS, interval_of="f1")
    if "event" in scores:
        lines += _table(scores, rivals, _event_sections(classes), EVENT_FIGURES, interval_of="f1")
    return lines


def describe_scores(
    scores: Mapping[str, Any], beside: Mapping[str, Any] | None = None, views: Mapping[str, Any] | None = None
) -> str:
    """Scores as a table, with the baselines under each row.

    Parameters
    ----------
    scores : dict
        From `Tester.get_metrics`.
    beside : dict, optional
        Other models' scores by name, which are shown as the baselines are.
    views : dict, optional
        The same data scored in other ways, each with its baselines, under the title of its own tables.

    Returns
    -------
    str
    """
    lines = [f"Scores on {scores['data']} data, {_describe_patients(len(scores['patients']))}:"]
    lines += _tables(scores, {**scores["baselines"], **(beside or {})})
    for title, view in (views or {}).items():
        lines += ["", title, *_tables(view, view["baselines"])]

    absent = [name for name in scores["classes"] if name not in _occurring_classes(scores)]
    if absent:
        lines += ["", f"Undefined, since it does not occur here: {', '.join(absent)}."]
    if "interval" not in scores:
        lines += ["", f"There are no intervals: a bootstrap needs at least {MIN_PATIENTS} patients."]
    return "\n".join(lines)

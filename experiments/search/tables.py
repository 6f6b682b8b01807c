"""Scores as text: a line for each trial, the table of all trials, and the test scores."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.files import as_csv, write_text
from experiments.scoring.denoising import MEASURES
from experiments.scoring.metrics import FEWEST_PATIENTS, METRICS

_SHORT = {"average_precision": "avg prec", "balanced_accuracy": "bal acc", "rrmse_spectrum": "rrmse spec"}


def _cell(value: Any) -> str:
    return "undefined" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)


def _settings(record: Mapping[str, Any], shown: Sequence[str]) -> str:
    hparams = record["hparams"]
    if "name" in hparams:
        return str(hparams["name"])
    return " ".join(
        [
            hparams["architecture"],
            *(f"{key}={hparams[key]}" for key in shown if key in hparams and key != "architecture"),
        ]
    )


def trial_line(record: Mapping[str, Any], shown: Sequence[str]) -> str:
    if validation := record.get("validation"):
        names = ["loss", "rrmse" if "rrmse" in validation else "f1"]
        outcome = "validation " + ", ".join(f"{name} {_cell(validation[name])}" for name in names)
    else:
        outcome = f"{record['status']}: {record['error']}"
    return f"{_settings(record, shown)}: {outcome}"


def _aligned(rows: Sequence[Sequence[str]], separator: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [separator.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


def write_trials(
    out: Path, records: Sequence[Mapping[str, Any]], baselines: Mapping[str, Any], shown: Sequence[str], data: str
) -> None:
    """Every trial's validation scores for each class, laid out like the paper's Table 4, as Markdown and CSV."""

    def columns(scores: Mapping[str, Any]) -> dict[str, Any]:
        cells = {name: scores[name] for name in ("loss", *MEASURES, "f1", "auc") if name in scores}
        for label, levels in scores.get("classes", {}).items():
            own = levels[scores["resolution"]]
            cells |= {f"{label} {name}": own[name] for name in ("accuracy", "precision", "recall", "f1")}
        return cells

    rows = [
        {
            "model": _settings(record, shown),
            **columns(record.get("validation", {})),
            "status": record["status"],
            "trial": record["id"],
        }
        for record in sorted(records, key=lambda record: "validation" not in record)
    ]
    rows += [{"model": f"baseline: {name}", **columns(scores)} for name, scores in baselines.items()]
    header = list(rows[0])
    cells = [[_cell(row.get(key, "")) for key in header] for row in rows]
    escaped = [
        [cell.replace("|", r"\|").replace("<", "&lt;") for cell in row]
        for row in [header, ["---"] * len(header), *cells]
    ]
    lines = [f"| {line} |" for line in _aligned(escaped, " | ")]
    write_text(out / "trials.md", "\n".join([f"Validation scores on {data} data.", "", *lines, ""]))
    write_text(out / "trials.csv", as_csv([[*header, "data"], *([*row, data] for row in cells)]))


def describe_scores(scores: Mapping[str, Any], beside: Mapping[str, Any] | None = None) -> str:
    """The dict from `get_metrics` as a table, with the baselines under each row."""
    rivals = {**scores["baselines"], **(beside or {})}
    count = len(scores["patients"])
    people = f"{count} patient{'s' * (count != 1)}" if count else "windows of unknown patients"
    lines = [f"Scores on {scores['data']} data, {people}:"]

    def row(title: str, values: Mapping[str, Any], names: Sequence[str]) -> list[str]:
        interval = (values.get("interval") or {}).get("f1" if "f1" in names else names[0])
        return [
            title,
            *(_cell(values[name]) for name in names),
            f"{interval[0]:.2f} to {interval[1]:.2f}" if interval else "",
        ]

    def table(names: Sequence[str], sections: Mapping[str, Sequence[str]]) -> None:
        heading = f"95 % of {'f1' if 'f1' in names else names[0]}" if "interval" in scores else ""
        rows = [["", *(_SHORT.get(name, name) for name in names), heading]]
        for title, keys in sections.items():
            for name, values in {title: scores, **{f"  {name}": each for name, each in rivals.items()}}.items():
                for key in keys:
                    values = values[key]
                rows.append(row(name, values, names))
        lines.extend(["", *map(str.rstrip, _aligned(rows, "  "))])

    if "rrmse" in scores:
        table(MEASURES, {"repaired signal": ()})
    level = scores["resolution"]
    present = [name for name, levels in scores["classes"].items() if levels[level]["recall"] is not None]
    sections: dict[str, Sequence[str]] = {f"{name}, per {level}": ("classes", name, level) for name in present}
    sections |= {f"mean, per {level}": ()} if len(present) != 1 else {}
    sections |= {title: (key,) for key, title in _MEANS.items() if key in scores}
    if "rrmse" in scores:  # Every window of a denoiser's task has an artifact.
        del sections["mean, per window"]
    table(METRICS, sections)
    if absent := [name for name in scores["classes"] if name not in present]:
        lines += ["", f"Undefined, since it does not occur here: {', '.join(absent)}."]
    if "interval" not in scores:
        lines += ["", f"There are no intervals: a bootstrap needs at least {FEWEST_PATIENTS} patients."]
    return "\n".join(lines)


_MEANS = {"window": "mean, per window", "event": "mean, per event", "weighted": "mean, class-weighted"}

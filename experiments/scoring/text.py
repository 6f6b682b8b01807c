"""Scores as a table for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.scoring.denoising import MEASURES
from experiments.scoring.metrics import FEWEST_PATIENTS, METRICS

_SHORT = {"average_precision": "avg prec", "balanced_accuracy": "bal acc", "rrmse_spectrum": "rrmse spec"}
_MEANS = {"window": "mean, per window", "event": "mean, per event", "weighted": "mean, class-weighted"}


def cell_text(value: Any) -> str:
    return "undefined" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)


def aligned(rows: Sequence[Sequence[str]], separator: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [separator.join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) for row in rows]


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
            *(cell_text(values[name]) for name in names),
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
        lines.extend(["", *map(str.rstrip, aligned(rows, "  "))])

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

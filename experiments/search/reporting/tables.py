"""A line for each trial, and the table of all trials."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts.utils.files import write_text
from eeg_artifacts.utils.text import as_csv
from experiments.scoring.denoising import MEASURES
from experiments.scoring.text import aligned, cell_text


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
        outcome = "validation " + ", ".join(f"{name} {cell_text(validation[name])}" for name in names)
    else:
        outcome = f"{record['status']}: {record['error']}"
    return f"{_settings(record, shown)}: {outcome}"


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
    cells = [[cell_text(row.get(key, "")) for key in header] for row in rows]
    escaped = [
        [cell.replace("|", r"\|").replace("<", "&lt;") for cell in row]
        for row in [header, ["---"] * len(header), *cells]
    ]
    lines = [f"| {line} |" for line in aligned(escaped, " | ")]
    write_text(out / "trials.md", "\n".join([f"Validation scores on {data} data.", "", *lines, ""]))
    write_text(out / "trials.csv", as_csv([[*header, "data"], *([*row, data] for row in cells)]))

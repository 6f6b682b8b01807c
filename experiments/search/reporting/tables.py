"""A line for each trial, and the table of all trials."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from eeg_artifacts.utils.files import write_text
from eeg_artifacts.utils.text import as_csv
from experiments.scoring.denoising import MEASURES
from experiments.scoring.text import align_columns, cell_text
from experiments.search.records import ScoresByName, TrialRecord

_OVERALL_COLUMNS = ("loss", *MEASURES, "f1", "auc")
_CLASS_COLUMNS = ("accuracy", "precision", "recall", "f1")
# What Markdown would act on in a cell. An underscore inside a word is harmless, and common.
_MARKUP = re.compile(r"[\\|*`\[]|(?<![^\W_])_|_(?![^\W_])")


def trial_line(record: TrialRecord, shown_keys: Sequence[str]) -> str:
    """Say in one line which model a trial was, and how it did or why it failed."""
    model = _describe_model(record, shown_keys)
    validation = record.get("validation")
    if not validation:
        return f"{model}: {record['status']}: {record['error']}"
    headline = "rrmse" if "rrmse" in validation else "f1"
    return f"{model}: validation loss {cell_text(validation['loss'])}, {headline} {cell_text(validation[headline])}"


def write_trials(
    out: Path,
    records: Sequence[TrialRecord],
    baselines: Mapping[str, ScoresByName],
    shown_keys: Sequence[str],
    data_kind: str,
) -> None:
    """Write `trials.md` and `trials.csv`, laid out like Ackermann and Maiwald's Table 4.

    Parameters
    ----------
    out : Path
        The run's folder.
    records : list of TrialRecord
        Each gets a row of validation scores. Those that failed come last.
    baselines : dict
        Each baseline's validation scores by its name, for the rows below the trials.
    shown_keys : list of str
        The values by which a trial without a name is described.
    data_kind : str
        Whether the data was real or synthetic.
    """
    finished = [record for record in records if "validation" in record]
    failed = [record for record in records if "validation" not in record]
    rows = []
    for record in finished + failed:
        row = {"model": _describe_model(record, shown_keys)}
        row.update(_score_cells(record.get("validation", {})))
        row["status"] = record["status"]
        row["trial"] = record["id"]
        rows.append(row)
    for name, scores in baselines.items():
        rows.append({"model": f"baseline: {name}", **_score_cells(scores)})

    header = list(rows[0])
    body = []
    for row in rows:
        body.append([row.get(column, "") for column in header])

    table = _as_markdown(header, body)
    write_text(out / "trials.md", f"Validation scores on {data_kind} data.\n\n{table}\n")
    csv_body = [[*cells, data_kind] for cells in body]
    write_text(out / "trials.csv", as_csv([[*header, "data"], *csv_body]))


def _describe_model(record: TrialRecord, shown_keys: Sequence[str]) -> str:
    """Give the name that the config gave a model, or else its architecture and the values that set it apart."""
    hparams = record["hparams"]
    if "name" in hparams:
        return str(hparams["name"])
    words = [hparams["architecture"]]
    for key in shown_keys:
        if key in hparams and key != "architecture":
            words.append(f"{key}={hparams[key]}")
    return " ".join(words)


def _score_cells(scores: ScoresByName) -> dict[str, str]:
    """Give a row's scores by column: the overall ones, then each class's at the model's own resolution."""
    cells = {}
    for name in _OVERALL_COLUMNS:
        if name in scores:
            cells[name] = cell_text(scores[name])
    for label, levels in scores.get("classes", {}).items():
        class_scores = levels[scores["resolution"]]
        for name in _CLASS_COLUMNS:
            cells[f"{label} {name}"] = cell_text(class_scores[name])
    return cells


def _as_markdown(header: list[str], body: list[list[str]]) -> str:
    """Lay out a table in which a user's names stay text."""
    rule = ["---"] * len(header)
    escaped = []
    for cells in [header, rule, *body]:
        escaped.append([_MARKUP.sub(r"\\\g<0>", cell).replace("<", "&lt;") for cell in cells])
    return "\n".join(f"| {line} |" for line in align_columns(escaped, " | "))

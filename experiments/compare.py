"""Print runs side by side, and test over their patients whether each differs from the first."""

import argparse
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
from scipy import stats

from eeg_artifacts.errors import InputError, listing, warn
from eeg_artifacts.utils.console import run_command
from eeg_artifacts.utils.files import read_json
from experiments.scoring.denoising import MEASURES
from experiments.scoring.metrics import METRICS
from experiments.scoring.text import align_columns

_MIN_PAIRS = 6  # With fewer, the smallest two-sided p of a signed-rank test is above 0.05.
_DECIMALS = 12  # Differences that agree in so many count as tied.
_REMEDY = "Give all runs the same data, `split` and `split.seed`, or use `test_folds`."


class Run(NamedTuple):
    """The parts of a run's `results.json` that are compared, and its folder as the user gave it."""

    name: str
    data: Mapping[str, Any]
    test: Mapping[str, Any]


class PairedTest(TypedDict):
    """One run against the first. A difference is that run's figure less the first's, for one patient."""

    patients: int
    higher: int
    lower: int
    mean_difference: float | None
    p: float | None
    p_holm: float | None


def read_run(folder: Path) -> Run:
    """Read a finished run, from its folder or its `results.json`."""
    file = folder.expanduser()
    if not file.is_file():
        file = file / "results.json"
    if not file.is_file():
        raise InputError(f"{folder}: has no results.json. Give the folder of a run that has finished.")
    results = read_json(file)
    if not (isinstance(results.get("test"), dict) and isinstance(results.get("data"), dict)):
        raise InputError(f"{file}: holds no test scores. Give the folder of a run that has finished.")
    if not results["test"].get("patients"):
        raise InputError(f"{folder}: was tested on windows without patients, which cannot be paired. Use recordings.")
    if "per_patient" not in results["test"] or "tested" not in results["data"]:
        raise InputError(f"{folder}: has no scores by patient. Repeat its command, which adds them without training.")
    return Run(str(folder), results["data"], results["test"])


def check_comparable(first: Run, other: Run) -> None:
    """Refuse two runs that were tested on different people, recordings or questions."""
    both = f"{first.name} and {other.name}"
    unshared = set(first.test["patients"]) ^ set(other.test["patients"])
    if unshared:
        raise InputError(f"{both} were tested on different people: only one has {listing(sorted(unshared))}. {_REMEDY}")

    tested = first.data["tested"]
    other_tested = other.data["tested"]
    has_other_samples = tested["channels"] == other_tested["channels"] and tested["samples"] != other_tested["samples"]
    if has_other_samples or tested["recordings"] != other_tested["recordings"]:
        raise InputError(f"{both} were tested on different recordings, under the same patients' names. {_REMEDY}")

    if _question(first) != _question(other):
        raise InputError(f"{both} score different things: {_question(first)}, and {_question(other)}. Use one task.")
    if _count_cases(first) != _count_cases(other):
        warn(f"{both} cut or label these recordings differently, so their figures do not count quite the same cases.")


def _question(run: Run) -> str:
    return f"{', '.join(sorted(run.test['classes']))} per {run.test['resolution']}"


def _count_cases(run: Run) -> dict[str, list[float]]:
    """Give each class's numbers of negative and of positive cases."""
    counts = {}
    for name, levels in run.test["classes"].items():
        counts[name] = np.sum(levels[run.test["resolution"]]["confusion"], axis=1).tolist()
    return counts


def _by_patient(run: Run, metric: str) -> dict[str, float | None]:
    return {patient: scores.get(metric) for patient, scores in run.test["per_patient"].items()}


def paired_test(first: Mapping[str, float | None], other: Mapping[str, float | None]) -> PairedTest:
    """Wilcoxon's two-sided signed-rank test, over the patients for whom both figures are defined."""
    differences = []
    for patient, figure in first.items():
        other_figure = other.get(patient)
        if figure is not None and other_figure is not None:
            differences.append(round(other_figure - figure, _DECIMALS))
    result = PairedTest(
        patients=len(differences),
        higher=sum(difference > 0 for difference in differences),
        lower=sum(difference < 0 for difference in differences),
        mean_difference=None,
        p=None,
        p_holm=None,
    )
    if differences:
        result["mean_difference"] = float(np.mean(differences))
    if len(differences) > 1:
        result["p"] = 1.0
        if any(differences):
            result["p"] = float(stats.wilcoxon(differences).pvalue)
    return result


def correct_by_holm(tests: Sequence[PairedTest]) -> None:
    """Fill in `p_holm`: the smallest of n values of p is multiplied by n, the next by n - 1, and none may fall."""
    ranked = sorted((test["p"], index) for index, test in enumerate(tests) if test["p"] is not None)
    corrected = 0.0
    for rank, (p, index) in enumerate(ranked):
        corrected = max(corrected, p * (len(ranked) - rank))
        tests[index]["p_holm"] = min(corrected, 1.0)


def compare(runs: Sequence[Run], metric: str | None) -> dict[str, Any]:
    """Gather the runs' figures, the first run's baselines, and each later run's test against the first."""
    first = runs[0]
    for other in runs[1:]:
        check_comparable(first, other)
    if metric is None:
        metric = "f1"
        if all("rrmse" in run.test for run in runs):
            metric = "rrmse"
    for run in runs:
        if metric not in run.test:
            raise InputError(f"{run.name}: has no {metric}, since it repairs nothing. Choose another --metric.")

    rows: list[dict[str, Any]] = []
    for run in runs:
        row = {"run": run.name, "pooled": run.test[metric], "per_patient": _by_patient(run, metric)}
        if rows:
            row["against_first"] = paired_test(rows[0]["per_patient"], row["per_patient"])
        rows.append(row)
    correct_by_holm([row["against_first"] for row in rows[1:]])
    baselines = {name: scores.get(metric) for name, scores in first.test["baselines"].items()}
    return {"metric": metric, "data": first.data["kind"], "runs": rows, "baselines": baselines}


def _cell(value: float | None, form: str = ".3f") -> str:
    if value is None:
        return "undefined"
    return format(value, form)


def describe(comparison: Mapping[str, Any]) -> str:
    """Lay out what `compare` gives: a column for each run, with a row for each patient and for each statistic."""
    runs = comparison["runs"]
    tests = [run["against_first"] for run in runs[1:]]
    rows = [["", *(run["run"] for run in runs)]]
    for patient in runs[0]["per_patient"]:
        rows.append([patient, *(_cell(run["per_patient"].get(patient)) for run in runs)])
    rows.append([])
    rows.append(["pooled", *(_cell(run["pooled"]) for run in runs)])
    for name, figure in comparison["baselines"].items():
        rows.append([f"  {name}", _cell(figure)])
    rows.append([])
    rows.append(["mean difference from the first", "", *(_cell(test["mean_difference"], "+.3f") for test in tests)])
    rows.append(["patients higher, lower", "", *(f"{test['higher']}, {test['lower']}" for test in tests)])
    rows.append(["p, Wilcoxon signed-rank", "", *(_cell(test["p"], ".3g") for test in tests)])
    if len(tests) > 1:
        rows.append(["p, Holm-corrected", "", *(_cell(test["p_holm"], ".3g") for test in tests)])

    full_rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    lines = [f"{comparison['metric']} on {comparison['data']} data, by test patient:", ""]
    lines += [line.rstrip() for line in align_columns(full_rows, "  ")]
    if any(test["patients"] < _MIN_PAIRS for test in tests):
        lines += ["", f"With fewer than {_MIN_PAIRS} patients, p cannot fall below 0.05 however large the difference."]
    return "\n".join(lines)


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.compare`, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m experiments.compare", description=__doc__)
    parser.add_argument("first", type=Path, metavar="RUN", help="the run that the others are held against")
    parser.add_argument("others", type=Path, metavar="RUN", nargs="+", help="runs that tested the same patients")
    parser.add_argument("--metric", choices=(*METRICS, *MEASURES), help="default: f1, or rrmse for denoisers")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    arguments = parser.parse_args(argv)

    def command() -> int:
        runs = [read_run(folder) for folder in (arguments.first, *arguments.others)]
        comparison = compare(runs, arguments.metric)
        if arguments.json:
            print(json.dumps(comparison, indent=1))
        else:
            print(describe(comparison))
        return 0

    return run_command(command)


if __name__ == "__main__":
    sys.exit(main())

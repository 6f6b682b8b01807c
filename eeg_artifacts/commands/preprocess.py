"""`eeg-artifacts preprocess`."""

import argparse
from collections import Counter
from pathlib import Path

from eeg_artifacts.epilepsy.batch import preprocess
from eeg_artifacts.epilepsy.steps import Steps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, or folders of them")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--jobs", type=int, default=-1, metavar="N", help="files at once (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which sees the same paths")
    parser.add_argument("--overwrite", action="store_true", help="redo files that are done")
    for name, field in Steps.model_fields.items():
        many = isinstance(field.default, tuple)
        text = f"{field.description} (default: {' '.join(field.default) if many else field.default})"
        parser.add_argument(f"--{name.replace('_', '-')}", nargs="+" if many else None, metavar="X", help=text)


def run(arguments: argparse.Namespace) -> int:
    steps = {name: value for name, value in vars(arguments).items() if name in Steps.model_fields and value is not None}
    options = {"n_jobs": arguments.jobs, "scheduler": arguments.scheduler, "overwrite": arguments.overwrite}
    rows = preprocess(arguments.inputs, arguments.out, **options, **steps)
    counts = Counter(row["status"] for row in rows)
    table = arguments.out / "summary.csv"
    print(f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed. See {table}")
    return int(counts["failed"] > 0)

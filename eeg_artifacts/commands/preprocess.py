"""`eeg-artifacts preprocess`."""

import argparse
from pathlib import Path

from eeg_artifacts.commands.batches import add_batch_arguments, exit_code, tally
from eeg_artifacts.preprocessing.batch import preprocess
from eeg_artifacts.preprocessing.steps import Steps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    add_batch_arguments(parser, jobs=-1)
    for name, field in Steps.model_fields.items():
        many = isinstance(field.default, tuple)
        text = f"{field.description} (default: {' '.join(field.default) if many else field.default})"
        parser.add_argument(f"--{name.replace('_', '-')}", nargs="+" if many else None, metavar="X", help=text)


def run(arguments: argparse.Namespace) -> int:
    steps = {name: value for name, value in vars(arguments).items() if name in Steps.model_fields and value is not None}
    options = {"n_jobs": arguments.jobs, "scheduler": arguments.scheduler, "overwrite": arguments.overwrite}
    rows = preprocess(arguments.inputs, arguments.out, **options, **steps)
    print(f"{tally(rows)}. See {arguments.out / 'summary.csv'}")
    return exit_code(rows)

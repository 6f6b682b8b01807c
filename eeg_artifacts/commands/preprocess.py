"""`eeg-artifacts preprocess`."""

import argparse
from pathlib import Path

from eeg_artifacts.batch.summaries import TABLE
from eeg_artifacts.commands.batches import add_batch_arguments, exit_code, tally
from eeg_artifacts.preprocessing.batch import preprocess
from eeg_artifacts.preprocessing.steps import Steps
from eeg_artifacts.utils.console import print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of a batch, and one for each parameter of the steps."""
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    add_batch_arguments(parser, jobs=-1)
    for name, field in Steps.model_fields.items():
        default = field.default
        nargs = None
        if isinstance(default, tuple):
            default = " ".join(default)
            nargs = "+"
        flag = "--" + name.replace("_", "-")
        parser.add_argument(flag, nargs=nargs, metavar="X", help=f"{field.description} (default: {default})")


def run(arguments: argparse.Namespace) -> int:
    """Preprocess the inputs, and return the exit code."""
    rows = preprocess(
        arguments.inputs,
        arguments.out,
        n_jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        overwrite=arguments.overwrite,
        **Steps.given_in(vars(arguments)),
    )
    statuses = [row["status"] for row in rows]
    print_result(f"{tally(statuses)}. See {arguments.out / TABLE}")
    return exit_code(statuses)

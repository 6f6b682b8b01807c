"""`eeg-artifacts clean` and `eeg-artifacts detect`."""

import argparse
from contextlib import closing
from pathlib import Path

from eeg_artifacts.commands.batches import add_batch_arguments, exit_code, tally
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger, print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of both commands, and for `clean` those that say what is done."""
    parser.add_argument("--out", type=Path, default=Path("cleaned"), metavar="DIR", help="default: cleaned")
    parser.add_argument("--model", metavar="RUN", help="a checkpoint or a run's folder (default: bundled)")
    parser.add_argument(
        "--sensitivity",
        type=float,
        default=0.5,
        metavar="X",
        help="0 for few false alarms to 1 for few misses (default: 0.5)",
    )
    if parser.get_default("command") == "clean":
        parser.add_argument(
            "--action",
            action="append",
            default=[],
            metavar="[TYPE=]ACTION",
            help="repair (the default), keep or reject, for all types or for one, as in musc=reject; may be repeated",
        )
        parser.add_argument(
            "--annotate",
            choices=("all", "rejected", "none"),
            help="the findings to mark in the copy (default: rejected if the recording has events, or else all)",
        )
    parser.add_argument(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="the EEG channels (default: chosen by their types and names)",
    )
    parser.add_argument(
        "--sfreq",
        type=float,
        metavar="HZ",
        help="the rate of text files, in place of any that they give",
    )
    add_batch_arguments(parser, jobs=1)


def _parse_actions(flags: list[str]) -> dict[str, str]:
    """The action for each type, from values such as "keep" and "musc=reject,elec=keep"."""
    actions = {"all": "repair"}
    for flag in flags:
        for part in flag.split(","):
            label, _, action = part.strip().rpartition("=")
            actions[label or "all"] = action
    return actions


def run(arguments: argparse.Namespace) -> int:
    """Work through the inputs with a line for each, and return the exit code."""
    from eeg_artifacts.batch.inputs import find_inputs
    from eeg_artifacts.batch.summaries import printable
    from eeg_artifacts.cleaning import batch, record
    from eeg_artifacts.cleaning.options import Options
    from eeg_artifacts.cleaning.report.index import PAGE

    out = arguments.out.expanduser()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give a folder for --out.")
    actions = None
    annotate = None
    if arguments.command == "clean":
        actions = _parse_actions(arguments.action)
        annotate = arguments.annotate
    options = Options(
        model=arguments.model,
        sensitivity=arguments.sensitivity,
        actions=actions,
        picks=arguments.picks,
        sfreq=arguments.sfreq,
        annotate=annotate,
    )
    inputs = find_inputs([path.expanduser() for path in arguments.inputs], out, record.is_output)
    outcomes = batch.run(
        inputs,
        out,
        options,
        overwrite=arguments.overwrite,
        n_jobs=arguments.jobs,
        scheduler=arguments.scheduler,
    )
    statuses = []
    with closing(outcomes):  # The summary is written even if printing fails.
        for outcome in outcomes:
            statuses.append(outcome.status)
            if outcome.status == "failed":
                logger.error(printable(f"Error: {outcome.text}"))
                continue
            line = f"{outcome.job.place.as_posix()}: {outcome.text}"
            if outcome.status == "skipped":
                line += " (done before)"
            print_result(printable(line))

    if batch.is_batch(inputs):
        print_result(f"{tally(statuses)}. See {out / PAGE}")
    elif outcome.status != "failed":
        suffix = record.REPORT if actions else record.LABELS
        print_result(f"See {out / outcome.job.place.parent / (outcome.job.stem + suffix)}")
    return exit_code(statuses)

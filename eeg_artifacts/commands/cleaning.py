"""`eeg-artifacts clean` and `eeg-artifacts detect`."""

import argparse
from contextlib import closing
from pathlib import Path

from eeg_artifacts.commands.batches import add_batch_arguments, exit_code, tally
from eeg_artifacts.errors import InputError
from eeg_artifacts.utils.console import logger, print_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of both commands, and for `clean` those that say what is done."""
    parser.set_defaults(labels=None, bads=None, bids=False, annotate=None)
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
            "--labels",
            type=Path,
            metavar="FILE_OR_DIR",
            help="do what a review or another label file says, in place of what the model finds",
        )
        parser.add_argument(
            "--bads",
            choices=("mark", "interpolate"),
            help="mark dead and bad channels (the default), or rebuild them from their neighbours",
        )
        parser.add_argument("--bids", action="store_true", help="write --out as a BIDS derivative dataset")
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
    from eeg_artifacts.cleaning.derivative.dataset import raw_eeg_of
    from eeg_artifacts.cleaning.label_files import match_label_files
    from eeg_artifacts.cleaning.options import Options
    from eeg_artifacts.cleaning.report.index import PAGE

    out = arguments.out.expanduser()
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give a folder for --out.")
    actions = None
    if arguments.command == "clean":
        actions = _parse_actions(arguments.action)
    options = Options(
        model=arguments.model,
        sensitivity=arguments.sensitivity,
        actions=actions,
        picks=arguments.picks,
        sfreq=arguments.sfreq,
        annotate=arguments.annotate,
        bads=arguments.bads,
        has_labels=arguments.labels is not None,
    )
    inputs = find_inputs([path.expanduser() for path in arguments.inputs], out, record.is_output)
    if arguments.bids:  # What is passed over has no claim to a label file.
        inputs = raw_eeg_of(inputs)
    if arguments.labels is not None:
        labels = arguments.labels.expanduser()
        if arguments.scheduler:  # A worker may start in another folder.
            labels = labels.absolute()
        options.label_files = match_label_files(labels, inputs.places, out)
    outcomes = batch.run(
        inputs,
        out,
        options,
        overwrite=arguments.overwrite,
        n_jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        bids=arguments.bids,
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
        print_result(f"See {out / outcome.job.folder / (outcome.job.stem + suffix)}")
    return exit_code(statuses)

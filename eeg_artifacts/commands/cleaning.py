"""`eeg-artifacts clean` and `eeg-artifacts detect`."""

import argparse
from pathlib import Path

from eeg_artifacts.commands.batches import add_batch_arguments, exit_code, tally
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.discovery import is_folder
from eeg_artifacts.utils.console import logger


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, default=Path("cleaned"), metavar="DIR", help="default: cleaned")
    add("--model", metavar="RUN", help="a checkpoint or a run's folder (default: bundled)")
    add(
        "--sensitivity",
        type=float,
        default=0.5,
        metavar="X",
        help="0 for few false alarms to 1 for few misses (default: 0.5)",
    )
    if parser.get_default("command") == "clean":
        text = "repair (the default), keep or reject, for all types or for one, as in musc=reject; may be repeated"
        add("--action", action="append", default=[], metavar="[TYPE=]ACTION", help=text)
    add("--picks", nargs="+", metavar="NAME", help="the EEG channels (default: chosen by their types and names)")
    add("--sfreq", type=float, metavar="HZ", help="the rate of text files that do not give their own")
    add_batch_arguments(parser, jobs=1)


def run(arguments: argparse.Namespace) -> int:
    from eeg_artifacts.cleaning import batch, outputs
    from eeg_artifacts.cleaning.options import Options
    from eeg_artifacts.cleaning.report import index

    out, inputs, actions = arguments.out.expanduser(), [path.expanduser() for path in arguments.inputs], None
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Give a folder for --out.")
    if arguments.command == "clean":
        pairs = [part.strip().rpartition("=") for given in arguments.action for part in given.split(",")]
        actions = {"all": "repair"} | {name or "all": action for name, _, action in pairs}
    options = Options(arguments.model, arguments.sensitivity, actions, arguments.picks, arguments.sfreq)
    jobs, rows = batch.plan_jobs(inputs, out), []
    if is_batch := len(jobs) > 1 or any(map(is_folder, inputs)):
        index.check_free(out)
    try:
        for row in batch.run(jobs, out, options, arguments.overwrite, arguments.jobs, arguments.scheduler):
            rows.append(row)
            if row["status"] == "failed":
                logger.error(f"Error: {row['reason']}")
            else:
                print(
                    f"{row['file']}: {outputs.describe(row)}{' (done before)' * (row['status'] == 'skipped')}",
                    flush=True,
                )
    finally:
        if is_batch and rows:
            index.write_index(out, rows)
    if is_batch:
        print(f"{tally(rows)}. See {out / index.PAGE}")
    elif not exit_code(rows):
        print(f"See {out / rows[0].get('report', jobs[0].stem + outputs.LABELS)}")
    return exit_code(rows)

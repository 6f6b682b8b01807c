"""The `eeg-artifacts` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import NamedTuple

from eeg_artifacts._version import __version__
from eeg_artifacts.utils.console import run_command


class _Command(NamedTuple):
    module: str  # In `eeg_artifacts.commands`.
    help: str


_COMMANDS = {
    "clean": _Command("cleaning", "find artifacts and remove them, with a report for each recording"),
    "detect": _Command("cleaning", "find artifacts, and write them as a label file for each recording"),
    "evaluate": _Command("evaluate", "judge any tool's cleaned copy against the original recording"),
    "simulate": _Command("simulate", "mix clean EEG with artifacts into a labelled corpus"),
    "preprocess": _Command("preprocess", "filter, epoch and normalise recordings as for the TUH epilepsy corpus"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's own, and return its exit code."""
    if argv is None:
        argv = sys.argv[1:]
    parser = argparse.ArgumentParser(prog="eeg-artifacts", description="Find and remove artifacts in EEG.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        subparser = subparsers.add_parser(name, help=command.help, description=command.help)
        if name in argv[:1]:  # Each command imports only what it needs.
            module = importlib.import_module(f"eeg_artifacts.commands.{command.module}")
            subparser.set_defaults(command=name, run=module.run)
            module.add_arguments(subparser)
    arguments = parser.parse_args(argv)
    return run_command(lambda: arguments.run(arguments))


if __name__ == "__main__":
    sys.exit(main())

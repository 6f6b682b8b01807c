"""The `eeg-artifacts` command."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from eeg_artifacts._version import __version__
from eeg_artifacts.utils.console import run_command

_COMMANDS = {
    "clean": ("cleaning", "find artifacts and remove them, with a report for each recording"),
    "detect": ("cleaning", "find artifacts, and write them as a label file for each recording"),
    "simulate": ("simulate", "mix clean EEG with artifacts into a labelled corpus"),
    "preprocess": ("preprocess", "filter, epoch and normalise recordings as for the TUH epilepsy corpus"),
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(prog="eeg-artifacts", description="Find and remove artifacts in EEG.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module, text) in _COMMANDS.items():
        own = commands.add_parser(name, help=text, description=text)
        if name in argv[:1]:  # Each command imports only what it needs.
            command = importlib.import_module(f"eeg_artifacts.commands.{module}")
            own.set_defaults(command=name, run=command.run)
            command.add_arguments(own)
    arguments = parser.parse_args(argv)
    return run_command(lambda: arguments.run(arguments))


if __name__ == "__main__":
    sys.exit(main())

"""The `eeg-artifacts` command."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeg_artifacts._version import __version__
from eeg_artifacts.console import run_command
from eeg_artifacts.epilepsy.batch import preprocess
from eeg_artifacts.epilepsy.steps import Steps
from eeg_artifacts.errors import InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.kinds import KINDS
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.reading import read_sources
from eeg_artifacts.simulation.settings import RECIPES, Simulation
from eeg_artifacts.simulation.synthetic import synthetic_sources
from eeg_artifacts.simulation.writing import check_free, write_corpus


def _given(arguments: argparse.Namespace, names: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in names and value is not None}


def _simulate(arguments: argparse.Namespace) -> int:
    settings = Simulation.parse(_given(arguments, Simulation.model_fields))
    if arguments.seed < 0:
        raise InputError(f"--seed {arguments.seed} is not valid. Give 0 or more.")
    check_free(arguments.out)
    sources = read_sources(arguments.sources) if arguments.sources else synthetic_sources(arguments.seed, settings)
    count = write_corpus(Mixtures(sources, settings, Recipe(window=1), arguments.seed), arguments.out)
    print(f"Wrote {count} {sources.kind} recordings, their labels and their clean signals to {arguments.out / 'edf'}")
    return 0


def _preprocess(arguments: argparse.Namespace) -> int:
    steps = _given(arguments, Steps.model_fields)
    rows = preprocess(arguments.inputs, arguments.out, n_jobs=arguments.jobs, overwrite=arguments.overwrite, **steps)
    counts = Counter(row["status"] for row in rows)
    table = arguments.out / "summary.csv"
    print(f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed. See {table}")
    return int(counts["failed"] > 0)


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--sources", type=Path, metavar="DIR", help="recorded EEG and artifacts (default: synthetic ones)"
    )
    parser.add_argument("--recipe", metavar="NAME", help=f"one of {', '.join(RECIPES)} (default: montage)")
    parser.add_argument(
        "--kinds", nargs="+", metavar="KIND", help=f"{', '.join(KINDS)}, or mixtures such as eye+muscle"
    )
    parser.add_argument("--snr", nargs=2, metavar=("LOWEST", "HIGHEST"), help="in dB (default: the recipe's)")
    parser.add_argument("--convention", metavar="NAME", help="power or rms, the ratio that the SNR is taken of")
    parser.add_argument("--channels", nargs="+", metavar="NAME", help="electrodes or bipolar pairs, for a montage")
    parser.add_argument("--recordings", metavar="N", help="default: 50")
    parser.add_argument("--duration", metavar="SECONDS", help="of each recording (default: 60)")
    parser.add_argument("--people", metavar="N", help="synthetic ones (default: 50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.set_defaults(command=_simulate)


def _add_preprocess(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, or folders of them")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--jobs", type=int, default=-1, metavar="N", help="files at once (default: one for each core)")
    parser.add_argument("--overwrite", action="store_true", help="redo files that are done")
    for name, field in Steps.model_fields.items():
        many = isinstance(field.default, tuple)
        text = f"{field.description} (default: {' '.join(field.default) if many else field.default})"
        parser.add_argument(f"--{name.replace('_', '-')}", nargs="+" if many else None, metavar="X", help=text)
    parser.set_defaults(command=_preprocess)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="eeg-artifacts", description="Tools for EEG recordings and their artifacts.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, add, text in (
        ("simulate", _add_simulate, "mix clean EEG with artifacts into a labelled corpus"),
        ("preprocess", _add_preprocess, "filter, epoch and normalise recordings as for the TUH epilepsy corpus"),
    ):
        add(commands.add_parser(name, help=text, description=text))
    arguments = parser.parse_args(argv)
    return run_command(lambda: arguments.command(arguments))


if __name__ == "__main__":
    sys.exit(main())

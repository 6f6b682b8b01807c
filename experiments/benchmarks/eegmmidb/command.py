"""The benchmark's command line."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import mne

from eeg_artifacts.errors import InputError
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.utils.console import logger, print_result, run_command
from experiments.benchmarks import peers
from experiments.benchmarks.eegmmidb import recordings, scoring
from experiments.benchmarks.eegmmidb.recordings import N_CHANNELS, RUNS, SUBJECTS

DEFAULT_SUBJECTS = (2, 3, 4, 5, 6)  # The first five whom the bundled model was not trained on.
DEFAULT_RUNS = (3, 4, 5, 6, 7, 8)  # Twelve minutes, since ICA on 64 channels needs that much.
CAPS = (N_CHANNELS, len(TEN_TWENTY))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m experiments.benchmarks.eegmmidb",
        description="Compare our cleaner with ICA, ASR and no cleaning on PhysioNet's eegmmidb.",
        epilog="docs/benchmarks.md explains the method and the figures.",
    )
    parser.add_argument(
        "--download", action="store_true", help="fetch the files from PhysioNet through MNE, unless it has them"
    )
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="the folder of EDF files; with --download, where MNE keeps them"
    )
    parser.add_argument(
        "--subjects", type=int, nargs="+", metavar="N", help="of 1 to 109 (default: all in DIR, or 2 to 6 to download)"
    )
    parser.add_argument(
        "--runs", type=int, nargs="+", metavar="N", help="of 1 to 14 (default: all in DIR, or 3 to 8 to download)"
    )
    parser.add_argument(
        "--channels", type=int, nargs="+", choices=CAPS, default=CAPS, help="the full cap, a clinical one, or both"
    )
    parser.add_argument("--no-peers", action="store_true", help="leave out ICA and ASR")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path("runs/eegmmidb"),
        metavar="DIR",
        help="where fitted ICAs are kept for the next time (default: runs/eegmmidb)",
    )
    return parser


def _checked(numbers: Sequence[int] | None, allowed: range, flag: str) -> list[int]:
    """The numbers that were given, in order and once each."""
    for number in numbers or ():
        if number not in allowed:
            raise InputError(f"{flag}: eegmmidb has no {number}. Give numbers from {allowed[0]} to {allowed[-1]}.")
    return sorted(set(numbers or ()))


def _files(arguments: argparse.Namespace) -> list[Path]:
    subjects = _checked(arguments.subjects, SUBJECTS, "--subjects")
    runs = _checked(arguments.runs, RUNS, "--runs")
    if arguments.download:
        logger.info("Fetching from PhysioNet whichever files MNE does not have yet.")
        return recordings.download(subjects or DEFAULT_SUBJECTS, runs or DEFAULT_RUNS, arguments.data)
    if not arguments.data:
        raise InputError("No recordings were given. Give --data DIR, or --download to fetch them from PhysioNet.")
    return recordings.find(arguments.data, subjects, runs)


def _run(arguments: argparse.Namespace) -> int:
    cache = arguments.cache
    if arguments.no_peers:
        cache = None
    elif not peers.are_installed():
        raise InputError("ICA and ASR are not installed. Run pip install '.[peers]', or give --no-peers.")

    results: dict[int, list[scoring.Result]] = {n_channels: [] for n_channels in arguments.channels}
    for person, paths in recordings.by_person(_files(arguments)).items():
        full_cap = recordings.read_person(paths)
        for n_channels, results_of_cap in results.items():
            logger.info(f"Cleaning {person} on {n_channels} channels.")
            raw = full_cap
            if n_channels != N_CHANNELS:
                raw = full_cap.copy().pick(list(TEN_TWENTY))
            result = scoring.score(person, raw, cache)
            results_of_cap.append(result)
            print_result("\n".join(scoring.table(result, n_channels)))

    for n_channels, results_of_cap in results.items():
        mean = scoring.mean_of_unseen(results_of_cap)
        if mean:
            print_result("\n".join(scoring.table(mean, n_channels)))
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.benchmarks.eegmmidb`, and return its exit code."""
    arguments = _parser().parse_args(argv)
    with mne.use_log_level("error"):
        return run_command(lambda: _run(arguments))

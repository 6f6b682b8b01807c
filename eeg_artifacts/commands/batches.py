"""What the commands that work on many files share."""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from eeg_artifacts.utils.console import EXIT_FAILED


def add_batch_arguments(parser: argparse.ArgumentParser, jobs: int) -> None:
    """Add the inputs, and the flags that say where they are worked on. `jobs` is the default of `--jobs`."""
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, or folders of them")
    parser.add_argument(
        "--jobs",
        type=int,
        default=jobs,
        metavar="N",
        help=f"files at once, or -1 for one on each core (default: {jobs})",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which sees the same paths")
    parser.add_argument("--overwrite", action="store_true", help="replace existing outputs, which are otherwise kept")


def tally(statuses: Iterable[str]) -> str:
    """How many recordings had each outcome, as a phrase."""
    counts = Counter(statuses)
    return f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed"


def exit_code(statuses: Iterable[str]) -> int:
    """Zero unless a recording failed."""
    if "failed" in statuses:
        return EXIT_FAILED
    return 0

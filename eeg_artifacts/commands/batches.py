"""What the commands that work on many files share."""

import argparse
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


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


def tally(rows: Iterable[Mapping[str, Any]]) -> str:
    """How many recordings had each outcome, as a phrase."""
    counts = Counter(row["status"] for row in rows)
    return f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed"


def exit_code(rows: Iterable[Mapping[str, Any]]) -> int:
    """Zero unless a recording failed."""
    return int(any(row["status"] == "failed" for row in rows))

"""What the commands that work on many files share."""

import argparse
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any


def add_batch_arguments(parser: argparse.ArgumentParser, jobs: int) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, or folders of them")
    add(
        "--jobs",
        type=int,
        default=jobs,
        metavar="N",
        help=f"files at once, or -1 for one on each core (default: {jobs})",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, which sees the same paths")
    add("--overwrite", action="store_true", help="replace existing outputs, which are otherwise kept")


def tally(rows: Iterable[Mapping[str, Any]]) -> str:
    counts = Counter(row["status"] for row in rows)
    return f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed"


def exit_code(rows: Iterable[Mapping[str, Any]]) -> int:
    return int(any(row["status"] == "failed" for row in rows))

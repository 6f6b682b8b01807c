"""`eeg-artifacts evaluate`."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from eeg_artifacts.errors import UnreadableError
from eeg_artifacts.utils.console import EXIT_FAILED, logger, print_result

if TYPE_CHECKING:
    from eeg_artifacts.evaluation.results import Evaluation

_LABEL_WIDTH = 18  # Characters.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the two recordings and the flags."""
    parser.add_argument("original", type=Path, metavar="ORIGINAL", help="a recording, or a folder of them")
    parser.add_argument("cleaned", type=Path, metavar="CLEANED", help="any tool's copy of it, or a folder of copies")
    parser.add_argument("--json", action="store_true", help="print JSON: an object, or for folders a list of them")
    parser.add_argument(
        "--window",
        type=float,
        nargs=2,
        default=(0.3, 0.5),
        metavar=("START", "STOP"),
        help="the seconds after each event in which the ERP is measured (default: 0.3 0.5)",
    )
    parser.add_argument(
        "--picks",
        nargs="+",
        metavar="NAME",
        help="the original's EEG channels (default: chosen by their types and names)",
    )
    parser.add_argument("--sfreq", type=float, metavar="HZ", help="the rate of text files, if theirs is wrong")


def _microvolts(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:.3g} uV"


def _figures(evaluation: "Evaluation") -> list[tuple[str, str]]:
    """Each figure's key and its text, or the reason why there is none."""
    texts: dict[str, list[str]] = {}
    if evaluation["blink_left"] is not None:
        texts["blink_left"] = [f"{evaluation['blink_left']:.2f} of the average of {evaluation['n_blinks']} blinks"]
    if evaluation["heart_left"] is not None:
        texts["heart_left"] = [f"{evaluation['heart_left']:.2f} of the average of {evaluation['n_beats']} beats"]
    if evaluation["samples_changed"] is not None:
        texts["samples_changed"] = [f"{evaluation['samples_changed']:.3f} of the samples"]
    texts["time_marked_bad"] = [f"{evaluation['time_marked_bad']:.3f} of the time"]
    bands = [f"{name} {change:+z.2f}" for name, change in evaluation["band_change_db"].items() if change is not None]
    if bands:
        texts["band_change_db"] = [f"{', '.join(bands)}, in {evaluation['quiet_seconds']} quiet seconds"]
    for name, error in (evaluation["sme"] or {}).items():
        before = f"{_microvolts(error['before'])} with {error['trials_before']} trials"
        after = f"{_microvolts(error['after'])} with {error['trials_after']}"
        texts.setdefault("sme", []).append(f"{name}: {before} before, {after} after")

    lines = []
    for key in ("blink_left", "heart_left", "samples_changed", "time_marked_bad", "band_change_db", "sme"):
        lines += [(key, text) for text in texts.get(key) or [f"none. {evaluation['reasons'][key]}"]]
    return lines + [("note", note) for note in evaluation["notes"]]


def _show(evaluation: "Evaluation") -> None:
    from eeg_artifacts.batch.summaries import printable

    size = f"{evaluation['n_channels']} EEG channel"
    if evaluation["n_channels"] != 1:
        size += "s"
    print_result(
        printable(f"{evaluation['cleaned']} against {evaluation['original']}: {size}, {evaluation['seconds']} s")
    )
    for key, text in _figures(evaluation):
        print_result(printable(f"  {key:{_LABEL_WIDTH}}{text}"))


def run(arguments: argparse.Namespace) -> int:
    """Print the figures of each pair, and return the exit code."""
    from eeg_artifacts.batch.summaries import printable
    from eeg_artifacts.evaluation import api

    settings = api.checked_settings(arguments.window, arguments.picks, arguments.sfreq)
    has_folder = api.has_folder(arguments.original, arguments.cleaned)
    evaluations = []
    try:
        if has_folder:
            pending = api.evaluate_folders(arguments.original, arguments.cleaned, settings)
        else:
            pending = iter([api.evaluate_pair(arguments.original, arguments.cleaned, settings)])
        for evaluation in pending:
            evaluations.append(evaluation)
            if evaluation["error"]:
                logger.error(printable(f"Error: {evaluation['error']}"))
            elif not arguments.json:
                _show(evaluation)
    except UnreadableError as error:
        logger.error(printable(f"Error: {error}"))
        return EXIT_FAILED

    if arguments.json:
        print_result(json.dumps(evaluations if has_folder else evaluations[0], indent=1, allow_nan=False))
    if any(evaluation["error"] for evaluation in evaluations):
        return EXIT_FAILED
    return 0

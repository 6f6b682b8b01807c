"""Score a saved checkpoint on its own test patients, or on all of a new corpus. Or score any tool's label files."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.console import EXIT_FAILED, run_command
from eeg_artifacts.utils.files import find_files
from experiments.startup import start_tensorflow

if TYPE_CHECKING:
    from experiments.checkpoint import Card


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments.test", description=__doc__)
    parser.add_argument("checkpoint", type=Path, nargs="?", metavar="RUN_OR_CHECKPOINT")
    parser.add_argument("--labels", type=Path, metavar="DIR", help="score these label files, in place of a model")
    parser.add_argument("--data", type=Path, metavar="DIR", help="score all of this corpus")
    parser.add_argument(
        "--channels", nargs="+", metavar="NAME", help="score only these channels, such as those that were labelled"
    )
    parser.add_argument(
        "--label-map",
        nargs="+",
        action="extend",
        default=[],
        metavar="WORD=TYPE",
        help="translate the words of --labels, as in 'jaw clench=musc'; bckg means no artifact",
    )
    parser.add_argument(
        "--json", action="store_true", help="print every score, as results.json holds them under 'test'"
    )
    parser.add_argument("--plots", type=Path, metavar="DIR", help="save curves, confusion matrices and signals here")
    return parser


def _without_unfit_pattern(recipe: Recipe, path: Path) -> Recipe:
    """The recipe without the training corpus's `patient_pattern`, if that does not fit the files of a new corpus."""
    if not recipe.patient_pattern:
        return recipe
    names = [path.name]
    if path.is_dir():
        names = [file.relative_to(path).as_posix() for file in find_files(path) if is_recording(file)]
    if all(re.search(recipe.patient_pattern, name) for name in names):
        return recipe
    warn(f"{path}: the model's patient_pattern does not fit, so a patient is the text before the first underscore.")
    return recipe.replace(patient_pattern=None)


def _load_new_corpus(path: Path, card: "Card") -> Corpus:
    """Load a corpus by the model's recipe. A folder of sources is mixed as the model's own test set was."""
    from experiments.legacy import as_corpus
    from experiments.search.splits import data_for

    test_set = card.test_set or {}
    recipe = _without_unfit_pattern(card.recipe, path)
    data = data_for(recipe, test_set.get("simulation", {}), test_set.get("seed", 0))
    loaded = data.load(path)
    if isinstance(loaded, Corpus):
        return loaded

    # The original's pickle holds ready-made windows.
    if card.recipe.normalisation != "given":
        warn(f"{path}: not normalised by this model's recipe, which lowers the scores.")
    corpus, _ = as_corpus(loaded, card.recipe)
    return corpus


def _test_model(arguments: argparse.Namespace) -> dict[str, Any]:
    from experiments.checkpoint import load_checkpoint
    from experiments.evaluation import evaluate
    from experiments.scoring.channels import limit_to_channels
    from experiments.search.outer_folds import evaluate_test_folds, has_test_folds
    from experiments.search.splits import load_test_set

    path = arguments.checkpoint.expanduser()
    if has_test_folds(path) and not arguments.data:
        return dict(evaluate_test_folds(path, arguments.plots, arguments.channels))

    model, card = load_checkpoint(path)
    if arguments.data:
        corpus = _load_new_corpus(arguments.data.expanduser(), card)
    elif card.test_set and "fingerprint" in card.test_set:
        corpus = load_test_set(card.test_set, card.recipe)
    else:
        raise InputError(f"{arguments.checkpoint}: has no test patients on record. Name a corpus with --data.")
    if arguments.channels:
        corpus = limit_to_channels(corpus, arguments.channels)
    return dict(evaluate(model, card, corpus, arguments.plots))


def _test(arguments: argparse.Namespace) -> int:
    """Run the command. TensorFlow is imported only here, so that `--help` is quick."""
    start_tensorflow()
    from experiments.scoring.labels.evaluation import describe_label_scores, evaluate_labels
    from experiments.scoring.text import describe_scores

    if arguments.labels:
        label_map = dict(entry.rsplit("=", 1) for entry in arguments.label_map)
        labels = arguments.labels.expanduser()
        scores = evaluate_labels(labels, arguments.data.expanduser(), arguments.channels, label_map)
        text = describe_label_scores(scores)
    else:
        scores = _test_model(arguments)
        text = describe_scores(scores)
    if arguments.json:
        text = json.dumps(scores, indent=1)
    print(text)
    if scores.get("missing"):
        return EXIT_FAILED
    return 0


def _check_usage(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    if bool(arguments.checkpoint) == bool(arguments.labels):
        parser.error("give either a run or a checkpoint, or --labels")
    if arguments.labels and not arguments.data:
        parser.error("--labels needs --data, the corpus with the true labels")
    if arguments.labels and arguments.plots:
        parser.error("--plots needs a model's probabilities, which label files lack")
    if arguments.label_map and not arguments.labels:
        parser.error("--label-map translates the words of --labels")
    for entry in arguments.label_map:
        if "=" not in entry:
            parser.error(f"--label-map takes WORD=TYPE, such as blink=eyem, not '{entry}'")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.test` with these arguments, and return its exit code."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    _check_usage(parser, arguments)
    if arguments.channels:
        arguments.channels = [name for entry in arguments.channels for name in entry.split(",") if name]
    return run_command(lambda: _test(arguments))


if __name__ == "__main__":
    sys.exit(main())

"""Score a saved checkpoint on its own test patients, or on all of a new corpus."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts.corpus.corpus import Corpus
from eeg_artifacts.errors import InputError, warn
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.utils.console import run_command
from eeg_artifacts.utils.files import find_files
from experiments.startup import start_tensorflow


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments.test", description=__doc__)
    parser.add_argument("checkpoint", type=Path, metavar="RUN_OR_CHECKPOINT")
    parser.add_argument("--data", type=Path, metavar="DIR", help="score all of this corpus")
    parser.add_argument(
        "--json", action="store_true", help="print every score, as results.json holds them under 'test'"
    )
    parser.add_argument("--plots", type=Path, metavar="DIR", help="save curves, confusion matrices and signals here")
    return parser


def _for_folder(recipe: Recipe, path: Path) -> Recipe:
    """The training corpus's `patient_pattern` need not fit a new one."""
    names = (
        [file.relative_to(path).as_posix() for file in find_files(path) if is_recording(file)]
        if path.is_dir()
        else [path.name]
    )
    if recipe.patient_pattern and not all(re.search(recipe.patient_pattern, name) for name in names):
        warn(f"{path}: the model's patient_pattern does not fit, so a patient is the text before the first underscore.")
        return recipe.replace(patient_pattern=None)
    return recipe


def _test(arguments: argparse.Namespace) -> int:
    start_tensorflow()
    from experiments.checkpoint import load_checkpoint
    from experiments.evaluation import evaluate
    from experiments.legacy import as_corpus
    from experiments.scoring.text import describe_scores
    from experiments.search.splits import data_for, load_test_set

    model, card = load_checkpoint(arguments.checkpoint.expanduser())
    test_set = card.test_set or {}
    if arguments.data:
        corpus = data_for(
            _for_folder(card.recipe, arguments.data), test_set.get("simulation", {}), test_set.get("seed", 0)
        ).load(arguments.data)
        if not isinstance(corpus, Corpus):
            if card.recipe.normalisation != "given":
                warn(f"{arguments.data}: not normalised by this model's recipe, which lowers the scores.")
            corpus, _ = as_corpus(corpus, card.recipe)
    elif "fingerprint" in test_set:
        corpus = load_test_set(test_set, card.recipe)
    else:
        raise InputError(f"{arguments.checkpoint}: has no test patients on record. Name a corpus with --data.")
    scores = evaluate(model, card, corpus, arguments.plots)
    print(json.dumps(scores, indent=1) if arguments.json else describe_scores(scores))
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return run_command(lambda: _test(arguments))


if __name__ == "__main__":
    sys.exit(main())

"""Search a config's models, and test the best. Run it again to resume."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from eeg_artifacts.utils.console import run_command
from experiments.config.reading import ConfigFile, find_config, packaged_configs
from experiments.config.schema import Config
from experiments.startup import start_tensorflow

if TYPE_CHECKING:
    from experiments.search.records import Results


def main(argv: Sequence[str] | None = None) -> int:
    """Run `python -m experiments.run`, and return its exit code."""
    arguments = _parser().parse_args(argv)
    return run_command(lambda: _run(arguments))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments.run", description=__doc__)
    packaged = ", ".join(packaged_configs())
    parser.add_argument("config", help=f"a YAML file, or one of: {packaged}")
    parser.add_argument(
        "--data", metavar="DIR", help="a labelled corpus or a folder of sources (default: synthetic data)"
    )
    parser.add_argument("--out", metavar="DIR", help="the run's folder (default: runs/<config's name>)")
    parser.add_argument("--epochs", type=int, metavar="N", help="the most epochs for each trial")
    parser.add_argument("--max-trials", type=int, metavar="N", help="the most trials, over both rounds")
    parser.add_argument("--from", dest="checkpoint", metavar="CHECKPOINT", help="a saved classifier to fine-tune")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="local processes for trials (default: 1)")
    parser.add_argument("--listen", metavar="HOST:PORT", help="let workers join from other machines")
    return parser


def _run(arguments: argparse.Namespace) -> int:
    file = ConfigFile(find_config(arguments.config))
    with file.locating():
        Config.parse(file.content)  # Most mistakes are found before the wait for TensorFlow.
    start_tensorflow()
    from experiments.experiment import Experiment

    out = Path(arguments.out or Path("runs", file.path.stem)).expanduser()
    results = Experiment.from_yaml(file.path).run(
        data=arguments.data,
        out=out,
        epochs=arguments.epochs,
        max_trials=arguments.max_trials,
        checkpoint=arguments.checkpoint,
        workers=arguments.workers,
        listen=arguments.listen,
    )
    _print_results(cast("Results", results), out)
    _print_paths(out, has_test_folds="test_folds" in results)
    return 0


def _print_results(results: "Results", out: Path) -> None:
    from experiments.scoring.text import describe_scores

    named_trials = [record for record in results["trials"] if "name" in record["hparams"]]
    if len(named_trials) > 1:  # Named models are there to be compared.
        print((out / "trials.md").read_text(encoding="utf-8"))

    comparisons = None
    if "from_scratch" in results:
        comparisons = {"from_scratch": results["from_scratch"]}
    if "test_folds" in results:
        print(f"The winners of {len(results['test_folds'])} test folds, each on the patients that it never saw:\n")
    else:
        print(f"Best by validation: {results['best']['id']}. Its test:\n")
    print(describe_scores(results["test"], comparisons))
    if "test_folds" in results:
        print(f"\nThe checkpoint is {results['best']['id']}, which won the same search on everyone. It has no test.")

    n_skipped = len(results["data"]["skipped"])
    if n_skipped == 1:
        print("\n1 recording was skipped; results.json says why.")
    elif n_skipped > 1:
        print(f"\n{n_skipped} recordings were skipped; results.json says why.")


def _print_paths(out: Path, *, has_test_folds: bool) -> None:
    command = shlex.join([_tensorboard_program(), "--logdir", str(out / "logs")])
    print()
    print(f"Checkpoint: {out / 'best'}")
    print(f"Scores:     {out / 'results.json'}")
    print(f"Plots:      {out / 'plots'}")
    if has_test_folds:
        print(f"Test folds: {out / 'test_folds'}, each with its own checkpoint, scores, plots and trials")
    print(f"Trials:     {out / 'trials.md'}, or run `{command}` and open its HPARAMS tab")


def _tensorboard_program() -> str:
    """Name the TensorBoard beside this Python, so that the command works in an environment that is not activated."""
    program = Path(sys.executable).with_name("tensorboard")
    if not program.exists():
        return "tensorboard"
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return str(program)


if __name__ == "__main__":
    sys.exit(main())

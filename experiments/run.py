"""Search a config's models, and test the best. Run it again to resume."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from eeg_artifacts.utils.console import run_command
from experiments.config.reading import PACKAGED, ConfigFile, find_config
from experiments.config.schema import Config
from experiments.startup import start_tensorflow


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments.run", description=__doc__)
    packaged = ", ".join(sorted(path.stem for path in PACKAGED.glob("*.yaml")))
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
    from experiments.scoring.text import describe_scores

    out = Path(arguments.out or Path("runs", file.path.stem)).expanduser()
    options = {
        name: getattr(arguments, name) for name in ("data", "epochs", "max_trials", "checkpoint", "workers", "listen")
    }
    results = Experiment.from_yaml(file.path).run(out=out, **options)
    if sum("name" in record["hparams"] for record in results["trials"]) > 1:  # Named models are there to be compared.
        print((out / "trials.md").read_text(encoding="utf-8"))
    print(f"Best by validation: {results['best']['id']}. Its test:\n")
    print(
        describe_scores(
            results["test"], {"from_scratch": results["from_scratch"]} if "from_scratch" in results else None
        )
    )
    if skipped := len(results["data"]["skipped"]):
        print(f"\n{skipped} recording{'s were' if skipped > 1 else ' was'} skipped; results.json says why.")
    tensorboard = Path(sys.executable).with_name("tensorboard")
    if tensorboard.is_relative_to(Path.cwd()):
        tensorboard = tensorboard.relative_to(Path.cwd())
    command = shlex.join([str(tensorboard) if tensorboard.exists() else "tensorboard", "--logdir", str(out / "logs")])
    print(f"\nCheckpoint: {out / 'best'}\nScores:     {out / 'results.json'}\nPlots:      {out / 'plots'}")
    print(f"Trials:     {out / 'trials.md'}, or run `{command}` and open its HPARAMS tab")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return run_command(lambda: _run(arguments))


if __name__ == "__main__":
    sys.exit(main())

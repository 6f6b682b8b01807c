"""Windows a second in training for each packaged architecture, with and without mixed precision and XLA."""

import argparse
import contextlib
import io
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.startup import start_tensorflow

CONFIGS = ("cnn_attention", "bi_conv_lstm", "multi_channel_cnn", "sdnet", "eeg_epoch_net", "artifact_net")


def _rate(trainer: Any, batches: Iterator[Any], seconds: float) -> float:
    """Steps a second, after the first few, which trace and compile."""
    trainer.make_train_function()
    for _ in range(3):
        trainer.train_function(batches)
    began, steps = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < seconds:
        trainer.train_function(batches)
        steps += 1
    return steps / elapsed


def measure(name: str, seconds: float) -> str:
    from experiments.config.checks import recipe_for
    from experiments.config.reading import ConfigFile, find_config
    from experiments.config.schema import Config
    from experiments.config.space import first_round
    from experiments.registry import build_network
    from experiments.search.splits import load_splits
    from experiments.search.trial import training_of
    from experiments.training.fitting import batches_for, compiled
    from experiments.training.trainer import has_loop

    config = Config.parse(ConfigFile(find_config(Path(name))).content)
    config = config.replace(
        simulation=config.simulation.replace(recordings=min(config.simulation.recordings or 200, 200))
    )
    space = first_round(config)[0]
    hparams = space.complete({key: values[0] for key, values in space.options.items() if isinstance(values, list)})
    training = training_of(hparams).replace(mixed_precision=False, xla=False)
    with contextlib.redirect_stderr(io.StringIO()):
        train = load_splits(None, recipe_for(config, [space]), config).folds[0][0]
    batches = batches_for(train, training, 0)

    def trainer(**options: bool) -> Any:
        return compiled(build_network(hparams, train.recipe), train, training.replace(**options), 0, 10**6)

    plain, ready = trainer(), batches.take(4).cache().repeat()
    from_memory = _rate(plain, iter(ready), seconds)

    def gain(**option: bool) -> str:
        return f"{_rate(trainer(**option), iter(ready), seconds) / from_memory:.2f}"

    gains = gain(mixed_precision=True), "" if has_loop(plain.network) else gain(xla=True)
    # Last, since the pipeline goes on filling its buffer when no one asks for batches.
    piped = _rate(plain, iter(batches), 3 * seconds)
    cells = [f"{piped * training.batch_size:,.0f}", f"{max(1 - piped / from_memory, 0):.0%}"]
    return f"| `{hparams['architecture']}` | {' | '.join([*cells, *gains])} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.training", description=__doc__)
    parser.add_argument("configs", nargs="*", default=CONFIGS, metavar="CONFIG", help="default: one for each model")
    parser.add_argument("--seconds", type=float, default=4, help="for each measurement (default: 4)")
    arguments = parser.parse_args()
    start_tensorflow()
    print("| Synthetic data | Windows a second | Lost to the input pipeline | Speed in mixed precision | With XLA |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as store:
        os.environ["EEG_ARTIFACTS_STORE"] = store
        for name in arguments.configs:
            print(measure(name, arguments.seconds), flush=True)


if __name__ == "__main__":
    main()

"""Windows a second in training for each packaged architecture, with and without mixed precision and XLA."""

import argparse
import contextlib
import io
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.startup import start_tensorflow

if TYPE_CHECKING:
    from eeg_artifacts.corpus.corpus import Corpus

CONFIGS = ("cnn_attention", "bi_conv_lstm", "multi_channel_cnn", "sdnet", "eeg_epoch_net", "artifact_net")
_WARM_UP_STEPS = 3  # These trace and compile, and are not timed.
_MAX_RECORDINGS = 200  # That are simulated for one model.
_CACHED_BATCHES = 4
_PIPELINE_FACTOR = 3  # The input pipeline is timed so many times longer, since it starts with a full buffer.
_ENDLESS = 10**6  # Steps, for a schedule of learning rates that is never finished.


def _steps_a_second(trainer: Any, batches: Iterator[Any], seconds: float) -> float:
    """Train for about so many seconds, after a warm-up."""
    trainer.make_train_function()
    for _ in range(_WARM_UP_STEPS):
        trainer.train_function(batches)
    began = time.perf_counter()
    elapsed = 0.0
    steps = 0
    while elapsed < seconds:
        trainer.train_function(batches)
        steps += 1
        elapsed = time.perf_counter() - began
    return steps / elapsed


def _first_model(config_name: str) -> tuple[dict[str, Any], "Corpus"]:
    """The hyperparameters of a config's first model, and synthetic data to train it on."""
    from experiments.config.checks import recipe_for
    from experiments.config.reading import ConfigFile, find_config
    from experiments.config.schema import Config
    from experiments.config.space import first_round
    from experiments.search.splits import load_splits

    config = Config.parse(ConfigFile(find_config(Path(config_name))).content)
    n_recordings = min(config.simulation.recordings or _MAX_RECORDINGS, _MAX_RECORDINGS)
    config = config.replace(simulation=config.simulation.replace(recordings=n_recordings))

    space = first_round(config)[0]
    first_choices = {key: values[0] for key, values in space.options.items() if isinstance(values, list)}
    with contextlib.redirect_stderr(io.StringIO()):
        splits = load_splits(None, recipe_for(config, [space]), config)
    train = splits.folds[0][0]
    return space.complete(first_choices), train


def measure(config_name: str, seconds: float) -> str:
    """One row of the table, in Markdown, for a config's first model. Each measurement takes about `seconds`."""
    from experiments.registry import build_network
    from experiments.search.trial import training_of
    from experiments.training.fitting import batches_for, compile_trainer
    from experiments.training.trainer import has_loop

    hparams, train = _first_model(config_name)
    training = training_of(hparams).replace(mixed_precision=False, xla=False)
    batches = batches_for(train, training, 0)
    cached_batches = batches.take(_CACHED_BATCHES).cache().repeat()

    def new_trainer(**options: bool) -> Any:
        network = build_network(hparams, train.recipe)
        return compile_trainer(network, train, training.replace(**options), 0, _ENDLESS)

    trainer = new_trainer()
    from_memory = _steps_a_second(trainer, iter(cached_batches), seconds)

    def speedup(**options: bool) -> str:
        rate = _steps_a_second(new_trainer(**options), iter(cached_batches), seconds)
        return f"{rate / from_memory:.2f}"

    in_mixed_precision = speedup(mixed_precision=True)
    with_xla = ""
    if not has_loop(trainer.network):
        with_xla = speedup(xla=True)

    # This comes last, since the pipeline goes on filling its buffer when no one asks for batches.
    from_pipeline = _steps_a_second(trainer, iter(batches), _PIPELINE_FACTOR * seconds)
    windows_a_second = from_pipeline * training.batch_size
    fraction_lost = max(1 - from_pipeline / from_memory, 0)
    cells = [
        f"`{hparams['architecture']}`",
        f"{windows_a_second:,.0f}",
        f"{fraction_lost:.0%}",
        in_mixed_precision,
        with_xla,
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    """Run the benchmark from the command line."""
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

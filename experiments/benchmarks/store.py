"""Whether the store holds training back, and whether memory grows with the corpus."""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from eeg_artifacts import Data
from eeg_artifacts.labels.writing import as_rows, write_labels
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from eeg_artifacts.utils.console import progress
from experiments.benchmarks.processes import cost_of
from experiments.startup import start_tensorflow

_SECONDS = 1200  # About TUAR's mean.


def generate(folder: Path, hours: float) -> None:
    """Synthetic recordings of 19 channels. Twelve are mixed, and the others are copies of those at other gains."""
    settings = Simulation(recordings=12, people=12, duration=_SECONDS)
    originals = list(Mixtures(synthetic_sources(0, settings), settings, Recipe(), 0).mix())
    folder.mkdir()
    count = round(hours * 3600 / _SECONDS)
    for index in progress(range(count), "Generating", count, "recording"):
        recording, path = originals[index % len(originals)], folder / f"patient{index:03d}_s001_t000.edf"
        rows = zip(recording.ch_names, recording.signal * 1e6 * (1 + index / 1000), strict=True)
        edfio.Edf(
            [edfio.EdfSignal(row, recording.sfreq, label=name, physical_dimension="uV") for name, row in rows]
        ).write(path)
        write_labels(path.with_suffix(".csv"), as_rows(recording.intervals), _SECONDS, {"data": "synthetic"})


def epoch_seconds(corpus: Path, steps: int = 50, repeats: int = 5) -> dict[str, float]:
    """Median times, taken in turn, with the fastest of the paper's models, for which the store matters most."""
    start_tensorflow()
    import tensorflow as tf

    from eeg_artifacts.corpus.datasets import training_chunks
    from eeg_artifacts.corpus.windows import cut_windows
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import compiled

    train, training = Data().load(corpus), Training(batch_size=64)
    stored = training_chunks(train, training.batch_size, 1, 0)
    windows = [cut_windows(batch, train.recipe) for batch in stored.take(steps).as_numpy_iterator()]
    tensors = tuple(np.stack(column) for column in zip(*windows, strict=True))
    datasets = {"store": stored, "memory": tf.data.Dataset.from_tensor_slices(tensors).cache().repeat().prefetch(2)}
    trainers = {
        name: compiled(build_network({"architecture": "CNNAttention"}, train.recipe), train, training, 0, steps)
        for name in datasets
    }
    times: dict[str, list[float]] = {name: [] for name in datasets}
    for _ in range(repeats + 1):
        for name, dataset in datasets.items():
            began = time.perf_counter()
            trainers[name].fit(dataset, steps_per_epoch=steps, shuffle=False, verbose=0)
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(values[1:]) for name, values in times.items()}  # The first includes tracing.


def _epoch(root: Path) -> None:
    generate(root / "corpus", 10)
    seconds = epoch_seconds(root / "corpus")
    print(f"An epoch of synthetic data: {seconds['store']:.2f} s from the store, {seconds['memory']:.2f} s from memory")
    print(f"Ratio: {seconds['store'] / seconds['memory']:.2f}")


def _memory(root: Path) -> None:
    peaks = []
    for hours in (10, 100):
        corpus, out = root / f"{hours}h", root / f"run{hours}"
        generate(corpus, hours)
        # A whole run: preprocessing, one epoch, validation, test and plots.
        peaks.append(
            cost_of("experiments.run", "cnn_attention", "--epochs", 1, "--data", corpus, "--out", out).megabytes
        )
        print(f"Peak memory for {hours} h of synthetic data: {peaks[-1]:.0f} MB")
    print(f"Ratio: {peaks[1] / peaks[0]:.2f}")


def main() -> None:
    benchmarks = {"epoch": _epoch, "memory": _memory}
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.store", description=__doc__)
    parser.add_argument("benchmark", choices=benchmarks, help="memory needs 8 GB of temporary disk space")
    benchmark = benchmarks[parser.parse_args().benchmark]
    with tempfile.TemporaryDirectory() as directory:
        os.environ["EEG_ARTIFACTS_STORE"] = str(Path(directory, "store"))
        benchmark(Path(directory))


if __name__ == "__main__":
    main()

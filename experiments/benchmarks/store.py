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
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.writing import as_rows, write_labels
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from eeg_artifacts.utils.console import progress
from experiments.benchmarks.processes import cost_of
from experiments.startup import start_tensorflow

_DURATION = 1200  # Seconds, which is about the mean of TUAR's recordings.
_N_MIXED = 12  # Recordings. Mixing all of them would take longer than the benchmark.
_GAIN_STEP = 1000  # The gain doubles over so many recordings. No two are the same, so the store holds each.
_BATCH_SIZE = 64  # Windows.
_SMALL_CORPUS = 10  # Hours.
_LARGE_CORPUS = 100  # Hours.


def _write_recording(path: Path, recording: Recording, gain: float) -> None:
    """Write an EDF file, and its labels beside it."""
    microvolts = recording.signal * 1e6 * gain
    signals = [
        edfio.EdfSignal(samples, recording.sfreq, label=name, physical_dimension="uV")
        for name, samples in zip(recording.ch_names, microvolts, strict=True)
    ]
    edfio.Edf(signals).write(path)
    write_labels(path.with_suffix(".csv"), as_rows(recording.intervals), _DURATION, {"data": "synthetic"})


def generate(folder: Path, hours: float) -> None:
    """Write a synthetic corpus of 19 channels. Twelve recordings are mixed, and the rest are those at other gains."""
    settings = Simulation(recordings=_N_MIXED, people=_N_MIXED, duration=_DURATION)
    mixtures = Mixtures(synthetic_sources(0, settings), settings, Recipe(), 0)
    originals = list(mixtures.mix())
    folder.mkdir()
    count = round(hours * 3600 / _DURATION)
    for index in progress(range(count), "Generating", count, "recording"):
        path = folder / f"patient{index:03d}_s001_t000.edf"
        _write_recording(path, originals[index % len(originals)], gain=1 + index / _GAIN_STEP)


def epoch_seconds(corpus: Path, steps: int = 50, repeats: int = 5) -> dict[str, float]:
    """Time an epoch of the fastest of the paper's models, for which the store matters most.

    Parameters
    ----------
    corpus : Path
        A folder of labelled recordings.
    steps : int
        Batches in an epoch.
    repeats : int
        Epochs that are timed. The two inputs take turns.

    Returns
    -------
    dict
        The median seconds with batches from the "store", and with the same batches in "memory".
    """
    start_tensorflow()
    import tensorflow as tf

    from eeg_artifacts.corpus.datasets import training_chunks
    from eeg_artifacts.corpus.windows import cut_windows
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import compile_trainer

    train = Data().load(corpus)
    training = Training(batch_size=_BATCH_SIZE)
    from_store = training_chunks(train, training.batch_size, 1, 0)
    batches = [cut_windows(chunk, train.recipe) for chunk in from_store.take(steps).as_numpy_iterator()]
    tensors = tuple(np.stack(column) for column in zip(*batches, strict=True))
    from_memory = tf.data.Dataset.from_tensor_slices(tensors).cache().repeat().prefetch(2)
    datasets = {"store": from_store, "memory": from_memory}

    trainers = {}
    for name in datasets:
        network = build_network({"architecture": "CNNAttention"}, train.recipe)
        trainers[name] = compile_trainer(network, train, training, 0, steps)

    times: dict[str, list[float]] = {name: [] for name in datasets}
    for _ in range(repeats + 1):
        for name, dataset in datasets.items():
            began = time.perf_counter()
            trainers[name].fit(dataset, steps_per_epoch=steps, shuffle=False, verbose=0)
            times[name].append(time.perf_counter() - began)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}  # The first includes tracing.


def _compare_epochs(root: Path) -> None:
    """Print the time of an epoch from the store and from memory."""
    generate(root / "corpus", _SMALL_CORPUS)
    seconds = epoch_seconds(root / "corpus")
    print(f"An epoch of synthetic data: {seconds['store']:.2f} s from the store, {seconds['memory']:.2f} s from memory")
    print(f"Ratio: {seconds['store'] / seconds['memory']:.2f}")


def _compare_memory(root: Path) -> None:
    """Print the peak memory of a whole run: preprocessing, one epoch, validation, test and plots."""
    peaks = {}
    for hours in (_SMALL_CORPUS, _LARGE_CORPUS):
        corpus = root / f"{hours}h"
        out = root / f"run{hours}"
        generate(corpus, hours)
        cost = cost_of("experiments.run", "cnn_attention", "--epochs", 1, "--data", corpus, "--out", out)
        peaks[hours] = cost.megabytes
        print(f"Peak memory for {hours} h of synthetic data: {cost.megabytes:.0f} MB")
    print(f"Ratio: {peaks[_LARGE_CORPUS] / peaks[_SMALL_CORPUS]:.2f}")


def main() -> None:
    """Run one of the two benchmarks from the command line."""
    benchmarks = {"epoch": _compare_epochs, "memory": _compare_memory}
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.store", description=__doc__)
    parser.add_argument("benchmark", choices=benchmarks, help="memory needs 8 GB of temporary disk space")
    benchmark = benchmarks[parser.parse_args().benchmark]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EEG_ARTIFACTS_STORE"] = str(Path(folder, "store"))
        benchmark(Path(folder))


if __name__ == "__main__":
    main()

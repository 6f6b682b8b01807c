"""Small corpora for the tests. EDF files are written by pyedflib, which the package does not write with."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from pyedflib import highlevel

ROOT = Path(__file__).parents[1]
CHANNELS = ("EEG FP1-REF", "EEG FP2-REF", "EEG T3-REF", "EEG T4-REF")
HEADER = "channel,start_time,stop_time,label,confidence\n"
UNFILTERED = {"highpass": None, "notch": None, "normalisation": "none"}
TINY_CNN = {"architecture": "CNNAttention", "num_conv_layers": 1, "attention": False, "num_layers": 0}


def noise(channels=4, seconds=20, sfreq=128, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, round(seconds * sfreq)))


def write_edf(path, signal=None, names=CHANNELS, sfreq=128, seed=0):
    """`signal` is in microvolts, and `sfreq` may differ by channel."""
    signal = noise(len(names), sfreq=sfreq, seed=seed) if signal is None else signal
    rates = np.broadcast_to(sfreq, len(names))
    headers = [
        highlevel.make_signal_header(name, sample_frequency=float(rate), physical_min=-3276.8, physical_max=3276.7)
        for name, rate in zip(names, rates, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    highlevel.write_edf(str(path), [np.ascontiguousarray(row) for row in signal], headers)
    return path


def write_labelled(path, rows="", **options):
    write_edf(path, **options)
    path.with_suffix(".csv").write_text(HEADER + rows)
    return path


def write_corpus(folder, patients=6, names=CHANNELS, first=0, labels=("eyem", "musc")):
    for patient in range(first, first + patients):
        rng, signal, rows = np.random.default_rng(patient), noise(len(names), 30, seed=100 + patient), ""
        for number, start in enumerate(range(1, 28, 3)):
            start += rng.integers(8) / 8
            span = slice(round(start * 128), round((start + 1.5) * 128))
            row = 0 if number % 2 else len(names) - 1
            signal[row, span] += 150 * np.hanning(192) ** 0.3 if number % 2 else rng.normal(0, 80, 192)
            rows += f"{names[row]},{start},{start + 1.5},{labels[1 - number % 2]},1\n"
        write_labelled(folder / f"p{patient:02d}_s001_t000.edf", rows, signal=signal, names=names)
    return folder


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def seconds_of(corpus):
    """Each class's labelled seconds, then the seconds whose labels are known."""
    known, *classes = corpus.amounts().sum(axis=0) / corpus.recipe.sfreq
    return *classes, known

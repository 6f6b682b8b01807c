"""Small corpora for the tests. EDF files are written by pyedflib, which the package does not write with."""

import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
from pyedflib import highlevel

ROOT = Path(__file__).parents[1]
CHANNELS = ("EEG FP1-REF", "EEG FP2-REF", "EEG T3-REF", "EEG T4-REF")
HEADER = "channel,start_time,stop_time,label,confidence\n"
UNFILTERED = {"highpass": None, "notch": None, "normalisation": "none"}
TINY_CNN = {"architecture": "CNNAttention", "num_conv_layers": 1, "attention": False, "num_layers": 0}


def noise(channels=4, seconds=20, sfreq=128, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, round(seconds * sfreq)))


SITES = ["Fp1", "Fp2", "T7", "O1"]
BLINKS, BURST = (3.0, 9.0, 15.5), (5.5, 7.0)


def eeg(seconds=20, sfreq=256, seed=0):
    """Microvolts on `SITES`, with blinks at the front and a burst of muscle on T7, and the same without them."""
    rng, times = np.random.default_rng(seed), np.arange(round(seconds * sfreq)) / sfreq
    frequencies = np.fft.rfftfreq(len(times), 1 / sfreq)

    def coloured(shape, size):
        signal = np.fft.irfft(np.fft.rfft(rng.normal(size=(4, len(times)))) * shape, len(times))
        return size * signal / signal.std()

    shape = frequencies / (1 + frequencies) ** 1.9 + 0.2 * np.exp(-((frequencies - 10) ** 2))
    clean = coloured(shape / (1 + (frequencies / 35) ** 4), 10)
    lags = times - np.array(BLINKS)[:, None]
    blinks = np.exp(-0.5 * (lags / np.where(lags < 0, 0.05, 0.09)) ** 2).sum(axis=0)
    burst = coloured((frequencies > 22) & (frequencies < 100), 50) * ((times > BURST[0]) & (times < BURST[1]))
    return clean + np.outer([190, 180, 12, 0], blinks) + burst * np.array([0, 0, 1, 0])[:, None], clean


def as_raw(signal, sfreq=256, names=SITES, types="eeg", first_samp=0):
    return mne.io.RawArray(signal * 1e-6, mne.create_info(list(names), sfreq, types), first_samp, verbose="error")


def reported(table, names, length, sfreq, action=None):
    """Which samples lie in an interval."""
    inside, times = np.zeros((len(names), length), bool), np.arange(length) / sfreq
    for row in table:
        if action in (None, row.get("action")):
            inside[list(names).index(row["channel"])] |= (times >= row["start"]) & (times < row["stop"])
    return inside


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


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def seconds_of(corpus):
    """Each class's labelled seconds, then the seconds whose labels are known."""
    known, *classes = corpus.amounts().sum(axis=0) / corpus.recipe.sfreq
    return *classes, known

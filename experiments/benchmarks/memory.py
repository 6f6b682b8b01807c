"""The peak memory of `eeg-artifacts clean` in each format, on one file and on ten times its length."""

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import scipy.io

from eeg_artifacts.signals.channels import TEN_TWENTY
from experiments.benchmarks.processes import cost_of
from experiments.benchmarks.speed import SFREQ, synthetic_recordings

_LONGER = 10  # The second file is so many times as long as the first.


def _write_text(path: Path, signal: np.ndarray) -> None:
    times = np.arange(signal.shape[1]) / SFREQ
    header = ",".join(["time", *TEN_TWENTY])
    formats = ["%.4f"] + ["%.2f"] * len(signal)
    np.savetxt(path, np.vstack([times, signal]).T, formats, delimiter=",", header=header, comments="")


def _write_fif(path: Path, signal: np.ndarray) -> None:
    info = mne.create_info(list(TEN_TWENTY), SFREQ, "eeg")
    mne.io.RawArray(1e-6 * signal, info, verbose="error").save(path, verbose="error")


def _write_eeglab(path: Path, signal: np.ndarray, *, with_side_file: bool) -> None:
    n_channels, n_samples = signal.shape
    samples = signal.astype("<f4")
    fields = {
        "data": samples,
        "srate": float(SFREQ),
        "nbchan": float(n_channels),
        "pnts": float(n_samples),
        "trials": 1.0,
        "chanlocs": np.array([(name,) for name in TEN_TWENTY], [("labels", object)]),
    }
    if with_side_file:
        side_file = path.with_suffix(".fdt")
        side_file.write_bytes(samples.tobytes(order="F"))
        fields["data"] = side_file.name
    scipy.io.savemat(path, {"EEG": fields}, appendmat=False)


class _Format(NamedTuple):
    title: str
    file_name: str
    write: Callable[[Path, np.ndarray], None]  # Takes microvolts, shaped (channels, samples).


_FORMATS = (
    _Format("Text export", "a.csv", _write_text),
    _Format("FIF", "a_raw.fif", _write_fif),
    _Format("EEGLAB, `.set` and `.fdt`", "a.set", partial(_write_eeglab, with_side_file=True)),
    _Format("EEGLAB, one file", "a.set", partial(_write_eeglab, with_side_file=False)),
)


class _Sizes(NamedTuple):
    """Megabytes."""

    on_disk: float
    in_memory: float


def _measure(file_format: _Format, recording: np.ndarray, minutes: float) -> _Sizes:
    """Write the recording over and over for so long, and clean it in a process of its own."""
    samples = np.arange(round(60 * minutes * SFREQ))
    signal = recording.take(samples, axis=1, mode="wrap")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / file_format.file_name
        file_format.write(path, signal)
        n_bytes = sum(file.stat().st_size for file in folder.iterdir())
        cost = cost_of("eeg_artifacts.cli", "clean", path, "--out", folder / "out")
    return _Sizes(n_bytes / 1e6, cost.megabytes)


def main() -> None:
    """Run the benchmark from the command line."""
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.memory", description=__doc__)
    parser.add_argument("--minutes", type=float, default=8, help="the shorter file's length (default: 8)")
    short_minutes = parser.parse_args().minutes
    if not short_minutes * 60 >= 1:
        parser.error("--minutes must come to at least one second.")
    long_minutes = _LONGER * short_minutes
    recording = next(synthetic_recordings())

    print(f"19 channels at {SFREQ} Hz (synthetic)\n")
    print(f"| | Peak MB, {short_minutes:g} min | Peak MB, {long_minutes:g} min | Ratio | MB of the longer file |")
    print("|---|---|---|---|---|")
    for file_format in _FORMATS:
        short = _measure(file_format, recording, short_minutes)
        long = _measure(file_format, recording, long_minutes)
        cells = [
            file_format.title,
            f"{short.in_memory:.0f}",
            f"{long.in_memory:.0f}",
            f"{long.in_memory / short.in_memory:.2f}",
            f"{long.on_disk:.0f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

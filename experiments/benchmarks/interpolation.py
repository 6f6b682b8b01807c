"""How near an interpolated channel comes to the one that was really recorded.

Channels of real recordings are set to zero one at a time, and rebuilt by `clean(bads="interpolate")`. The truth is the
same channel after cleaning the whole recording.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import mne
import numpy as np

from eeg_artifacts import clean
from eeg_artifacts.errors import collecting_warnings
from eeg_artifacts.formats.recording import open_eeg
from eeg_artifacts.signals.channels import position

SECONDS = 60.0  # From the start of each recording.
BAND = (1.0, 40.0)  # Hz, in which the signals are compared.


def _in_band(raw: mne.io.BaseRaw, name: str) -> np.ndarray:
    return mne.filter.filter_data(raw.get_data([name])[0], raw.info["sfreq"], *BAND, verbose="error")


def _trials(path: Path, n_channels: int, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each method's name, its signal and the true one, for some random good channels."""
    opened = open_eeg(path)
    raw = opened.raw.pick(opened.ch_names)
    raw.crop(0, min(SECONDS, raw.times[-1])).load_data(verbose="error")
    whole = clean(raw)
    places = {name: position(name) for name in raw.ch_names if name not in whole.bads}
    good = {name: place for name, place in places.items() if place is not None}
    for name in rng.choice(list(good), n_channels, replace=False).tolist():
        truth = _in_band(whole.raw, name)
        result = clean(raw.copy().apply_function(lambda volts: 0 * volts, picks=[name]), bads="interpolate")
        status = result.summary[raw.ch_names.index(name)]["status"]
        if status != "interpolated":
            print(f"{path.name}: {name} was not interpolated, but called {status}. It counts with its zeros.")
        distances = {other: np.linalg.norm(place - good[name]) for other, place in good.items() if other != name}
        yield "interpolated", _in_band(result.raw, name), truth
        yield "copy of the nearest channel", _in_band(result.raw, min(distances, key=distances.__getitem__)), truth


def main(argv: Sequence[str] | None = None) -> None:
    """Print the median and the range of each method's correlation with the truth, and of its relative error."""
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.interpolation", description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path, help="with channels of the 10-05 system")
    parser.add_argument("--channels", type=int, default=1, help="how many of each are tried (default: 1)")
    arguments = parser.parse_args(argv)
    rng = np.random.default_rng(0)
    correlations = defaultdict(list)
    errors = defaultdict(list)
    with collecting_warnings():
        for path in arguments.recordings:
            for method, signal, truth in _trials(path, arguments.channels, rng):
                correlations[method].append(np.corrcoef(signal, truth)[0, 1] if signal.any() else 0)
                errors[method].append(np.std(signal - truth) / np.std(truth))
    for method in errors:
        for measure, values in (("correlation", correlations[method]), ("relative error", errors[method])):
            print(f"{method}: {measure} {np.median(values):.2f} ({min(values):.2f} to {max(values):.2f})")


if __name__ == "__main__":
    main()

"""The whole cleaner on mixtures of the sources that the bundled model was not trained on."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import ndimage

from eeg_artifacts import DataWarning, clean
from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.labels.intervals import Interval
from eeg_artifacts.labels.vocabulary import UNKNOWN
from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.signals.filters import band_pass
from eeg_artifacts.simulation.any_montage.caps import BANANA
from eeg_artifacts.simulation.any_montage.scene import scene
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.reading import read_sources
from experiments.config.reading import PACKAGED, ConfigFile
from experiments.config.schema import Config

TYPES = ("eyem", "musc", "elec", "pulse")
CAPS = {"19 channels": TEN_TWENTY, "18 bipolar": BANANA, "4 channels": ("Fp1", "F8", "C3", "O2"), "1 channel": ("Fp2",)}
_SECONDS, _GRID = 30, 32
_COLLAR = np.ones((1, 7), bool)  # As in the scorecard, 0.1 s either side of a label's edge is not scored.
Groups = dict[str, list[Recording]]


def mix(sources: SourcePools, count: int) -> Groups:
    """With artifacts for each cap, and without any for each state of the brain."""
    rng = np.random.default_rng(1)

    def scenes(cap: str, state: str, labels: tuple[str, ...]) -> Iterator[Recording]:
        for index in range(count * (1 if len(CAPS[cap]) > 4 else 4 // len(CAPS[cap]) + 1)):
            person = sources.people[index % len(sources.people)]
            yield scene(sources, person, _SECONDS, labels, rng, channels=CAPS[cap], state=state)

    groups = {cap: list(scenes(cap, "awake", TYPES)) for cap in CAPS}
    for state in ("awake", "asleep", "interictal", "ictal"):
        groups |= {f"{state}, {cap}": list(scenes(cap, state, ())) for cap in ("19 channels", "1 channel")}
    groups["4 channels, asleep"] = list(scenes("4 channels", "asleep", TYPES))
    return groups


def _mask(intervals: list[Interval], names: list[str], label: str) -> np.ndarray:
    mask = np.zeros((len(names), _SECONDS * _GRID), bool)
    for channel, start, stop, *_ in (interval for interval in intervals if interval.label == label):
        mask[names.index(channel), round(start * _GRID) : round(stop * _GRID)] = True
    return mask


def measure(recordings: list[Recording], cleaner: Callable[[mne.io.BaseRaw], Any]) -> dict[str, Any]:
    """F1 by channel and frame, beside that of marking everything, and RRMSE at 1-45 Hz, beside that of no repair."""
    counts, errors = np.zeros((len(TYPES), 4)), []
    for recording in recordings:
        names, truth = recording.ch_names, recording.clean
        assert truth is not None
        info = mne.create_info(names, recording.sfreq, "eeg")
        result = cleaner(mne.io.RawArray(recording.signal, info, verbose="error"))
        rows = [Interval(row["channel"], row["start"], row["stop"], row["label"]) for row in result.table]
        for own, label in zip(counts, TYPES, strict=True):
            true, found = _mask(recording.intervals, names, label), _mask(rows, names, label)
            doubtful = ndimage.binary_dilation(true | _mask(recording.intervals, names, UNKNOWN), _COLLAR)
            true = ndimage.binary_erosion(true, _COLLAR, border_value=1)
            known = true | ~doubtful
            own += (true & found).sum(), true.sum(), (found & known).sum(), known.sum()
        signals = np.array([result.raw.get_data() - truth, recording.signal - truth, truth])
        # A channel that is named as bad throughout is to be dropped, and is not repaired.
        if good := [row for row, name in enumerate(names) if name not in result.bads]:
            sizes = band_pass(signals[:, good], recording.sfreq, 1, 45).std(axis=(1, 2))
            errors.append(sizes[:2] / sizes[2])
    hits, true, found, known = counts.T
    figures = dict(zip(("rrmse", "untouched"), np.mean(errors, axis=0), strict=True))
    if not true.any():
        return {"change": figures["rrmse"], "flagged": found.sum() / known[0]}
    f1 = dict(zip(TYPES, 2 * hits / np.maximum(true + found, 1), strict=True))
    return f1 | {"mark all": np.mean(2 * true / (true + known))} | figures


def held_out(folder: Path, part: str) -> SourcePools:
    config = Config.parse(ConfigFile(PACKAGED / "artifact_net.yaml").content)
    shares = [getattr(config.split, name) for name in PARTS]
    return read_sources(folder, config.simulation.recipe).divide(shares, PARTS, config.seed)[PARTS.index(part)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.cleaner", description=__doc__)
    parser.add_argument("sources", type=Path, metavar="SOURCES", help="the folder that it was trained on")
    parser.add_argument("--part", choices=PARTS[1:], default="val", help="choose on val (the default), report test")
    parser.add_argument("--count", type=int, default=60, help="mixtures for each full cap; small caps get more")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    print("Semi-simulated data")
    for name, recordings in mix(held_out(arguments.sources, arguments.part), arguments.count).items():
        print(f"{name:24}", *(f"{key} {value:.3f} " for key, value in measure(recordings, clean).items()))


if __name__ == "__main__":
    main()

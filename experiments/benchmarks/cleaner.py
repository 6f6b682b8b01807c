"""The whole cleaner on mixtures of the sources that the bundled model was not trained on."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from scipy import ndimage

from eeg_artifacts import Cleaning, DataWarning, clean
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
CAPS = {
    "19 channels": TEN_TWENTY,
    "18 bipolar": BANANA,
    "4 channels": ("Fp1", "F8", "C3", "O2"),
    "1 channel": ("Fp2",),
}
COUNT_FACTORS = {"19 channels": 1, "18 bipolar": 1, "4 channels": 2, "1 channel": 5}  # Small caps get more mixtures.
STATES = ("awake", "asleep", "interictal", "ictal")
SECONDS = 30  # Of each mixture.
FRAMES_PER_SECOND = 32
COLLAR_FRAMES = 3  # About 0.1 s either side of a label's edge is not scored.
BAND_HZ = (1, 45)

Groups = dict[str, list[Recording]]


@dataclass
class FrameCounts:
    """For one type of artifact, numbers of frames summed over channels and recordings."""

    hits: int = 0  # Both true and found.
    true: int = 0
    found: int = 0
    scored: int = 0

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and recall."""
        return 2 * self.hits / max(self.true + self.found, 1)

    @property
    def f1_of_marking_all(self) -> float:
        """What a detector would get that marks every frame."""
        return 2 * self.true / (self.true + self.scored)


def mix(sources: SourcePools, count: int) -> Groups:
    """Mix `count` or more recordings with artifacts for each cap, and without any for each state of the brain."""
    rng = np.random.default_rng(1)

    def mix_group(cap: str, state: str, labels: tuple[str, ...]) -> list[Recording]:
        group = []
        for index in range(count * COUNT_FACTORS[cap]):
            person = sources.people[index % len(sources.people)]
            group.append(scene(sources, person, SECONDS, labels, rng, channels=CAPS[cap], state=state))
        return group

    groups = {}
    for cap in CAPS:
        groups[cap] = mix_group(cap, "awake", TYPES)
    for state in STATES:
        for cap in ("19 channels", "1 channel"):
            groups[f"{state}, {cap}"] = mix_group(cap, state, labels=())
    groups["4 channels, asleep"] = mix_group("4 channels", "asleep", TYPES)
    return groups


def _mask(intervals: list[Interval], names: list[str], label: str) -> np.ndarray:
    """Where the intervals have this label, shaped (channels, frames)."""
    mask = np.zeros((len(names), SECONDS * FRAMES_PER_SECOND), bool)
    for interval in intervals:
        if interval.label == label:
            start = round(interval.start * FRAMES_PER_SECOND)
            stop = round(interval.stop * FRAMES_PER_SECOND)
            mask[names.index(interval.channel), start:stop] = True
    return mask


def _count_frames(counts: dict[str, FrameCounts], recording: Recording, result: Cleaning) -> None:
    """Add a recording's frames to each type's counts. Faint artifacts and the edges of labels are not scored."""
    names = recording.ch_names
    findings = [Interval(row["channel"], row["start"], row["stop"], row["label"]) for row in result.table]
    collar = np.ones((1, 2 * COLLAR_FRAMES + 1), bool)
    is_faint = _mask(recording.intervals, names, UNKNOWN)
    for label, count in counts.items():
        is_labelled = _mask(recording.intervals, names, label)
        is_true = ndimage.binary_erosion(is_labelled, collar, border_value=1)
        is_false = ~ndimage.binary_dilation(is_labelled | is_faint, collar)
        is_scored = is_true | is_false
        is_found = _mask(findings, names, label) & is_scored
        count.hits += int((is_true & is_found).sum())
        count.true += int(is_true.sum())
        count.found += int(is_found.sum())
        count.scored += int(is_scored.sum())


def _rrmse(signal: np.ndarray, recording: Recording, rows: list[int]) -> float:
    """The relative RMS error of these channels against the recording's clean signal, at 1-45 Hz."""
    assert recording.clean is not None
    truth = recording.clean[rows]
    error = band_pass(signal[rows] - truth, recording.sfreq, *BAND_HZ)
    return float(error.std() / band_pass(truth, recording.sfreq, *BAND_HZ).std())


def measure(recordings: list[Recording], cleaner: Callable[[mne.io.BaseRaw], Cleaning]) -> dict[str, float]:
    """Score a cleaner on one group of mixtures.

    Returns
    -------
    dict
        Each type's F1 by channel and frame, and the mean F1 of marking everything (`mark all`); then the relative RMS
        error after the repair (`rrmse`) and without it (`untouched`). A group without artifacts has only that error
        (`change`), and the fraction of frames that were marked, summed over the types (`flagged`).
    """
    counts = {label: FrameCounts() for label in TYPES}
    repaired_errors = []
    untouched_errors = []
    for recording in recordings:
        info = mne.create_info(recording.ch_names, recording.sfreq, "eeg")
        result = cleaner(mne.io.RawArray(recording.signal, info, verbose="error"))
        _count_frames(counts, recording, result)
        # A channel that is named as bad throughout is to be dropped, and is not repaired.
        rows = [row for row, name in enumerate(recording.ch_names) if name not in result.bads]
        if rows:
            repaired_errors.append(_rrmse(result.raw.get_data(), recording, rows))
            untouched_errors.append(_rrmse(recording.signal, recording, rows))

    rrmse = float(np.mean(repaired_errors))
    if not any(count.true for count in counts.values()):
        n_found = sum(count.found for count in counts.values())
        return {"change": rrmse, "flagged": n_found / counts["eyem"].scored}
    figures = {label: count.f1 for label, count in counts.items()}
    figures["mark all"] = float(np.mean([count.f1_of_marking_all for count in counts.values()]))
    figures["rrmse"] = rrmse
    figures["untouched"] = float(np.mean(untouched_errors))
    return figures


def held_out(folder: Path, part: str) -> SourcePools:
    """One part of the sources, divided as the `artifact_net` config divides them."""
    config = Config.parse(ConfigFile(PACKAGED / "artifact_net.yaml").content)
    fractions = [getattr(config.split, name) for name in PARTS]
    sources = read_sources(folder, config.simulation.recipe)
    parts = sources.divide(fractions, PARTS, config.seed)
    return parts[PARTS.index(part)]


def main() -> None:
    """Print a line of scores for each group of mixtures."""
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.cleaner", description=__doc__)
    parser.add_argument("sources", type=Path, metavar="SOURCES", help="the folder that it was trained on")
    parser.add_argument(
        "--part", choices=("val", "test"), default="val", help="choose on val (the default), report test"
    )
    parser.add_argument("--count", type=int, default=60, help="mixtures for each full cap; small caps get more")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)

    print("Semi-simulated data")
    sources = held_out(arguments.sources, arguments.part)
    for name, recordings in mix(sources, arguments.count).items():
        figures = measure(recordings, clean)
        cells = [f"{key} {value:.3f} " for key, value in figures.items()]
        print(f"{name:24}", *cells)


if __name__ == "__main__":
    main()

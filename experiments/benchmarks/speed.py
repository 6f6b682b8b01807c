"""Time `eeg-artifacts clean` against ICA and ASR, as whole processes on one file, and on ten times its length."""

import argparse
import importlib.util
import itertools
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyedflib
from scipy import special

from eeg_artifacts.data import Data
from eeg_artifacts.formats.caps import template_sites
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.signals.channels import TEN_TWENTY, derivation, position
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.utils.parallel import count_cores
from experiments.benchmarks.processes import Cost, cost_of

SFREQ = 256
DENSE_SFREQ = 1000
DENSE_FRACTION = 1 / 6  # Of the length.
_PEERS = {"floor": "Reading and writing alone, in MNE", "asr": "ASR, cutoff 20", "ica": "ICA with ICLabel"}


def _recordings(folder: Path | None) -> Iterator[np.ndarray]:
    """Microvolts on the 19 channels."""
    if folder is None:
        for recording in Data(simulation={"recordings": 12, "people": 12, "duration": 300}).load().mix():
            yield 1e6 * derivation(TEN_TWENTY, recording.ch_names, "") @ recording.signal
    for path in sorted(folder.glob("*.edf")) if folder else ():
        source = open_source(path)
        stretch = source.segments(range(len(source.ch_names)))[0]
        matrix = derivation(TEN_TWENTY, [source.ch_names[row] for row in stretch.rows], path)
        yield resample(matrix @ stretch.read(0, stretch.n_samples), stretch.sfreq, SFREQ)


def write_long(path: Path, recordings: list[np.ndarray], seconds: int) -> Path:
    """The recordings end to end, over and over."""
    records = [
        second for each in recordings for second in np.split(each, range(SFREQ, each.shape[1] + 1, SFREQ), 1)[:-1]
    ]
    limits: dict[str, Any] = {"physical_min": -3276.8, "physical_max": 3276.7, "sample_frequency": SFREQ}
    with pyedflib.EdfWriter(str(path), len(TEN_TWENTY)) as writer:
        writer.setSignalHeaders([pyedflib.highlevel.make_signal_header(name, **limits) for name in TEN_TWENTY])
        for record in itertools.islice(itertools.cycle(records), seconds):
            writer.blockWritePhysicalSamples(record.ravel())
    return path


def write_dense(path: Path, recordings: list[np.ndarray], seconds: int) -> Path:
    """The same, spread over a BioSemi cap of 128 channels at 1000 Hz, each channel with some noise of its own."""
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    places = np.array([position(site) for site in template_sites(names).values()])
    distances = np.linalg.norm(places[:, None] - np.array([position(name) for name in TEN_TWENTY]), axis=-1)
    weights = special.softmax(-np.square(distances / 0.04), axis=1)
    rng = np.random.default_rng(0)
    limits: dict[str, Any] = {"physical_min": -3276.8, "physical_max": 3276.7, "sample_frequency": DENSE_SFREQ}
    faster = (resample(each, SFREQ, DENSE_SFREQ) for each in itertools.cycle(recordings))
    records = (
        each[:, at - DENSE_SFREQ : at] for each in faster for at in range(DENSE_SFREQ, each.shape[1], DENSE_SFREQ)
    )
    with pyedflib.EdfWriter(str(path), len(names)) as writer:
        writer.setSignalHeaders([pyedflib.highlevel.make_signal_header(name, **limits) for name in names])
        for record in itertools.islice(records, seconds):
            writer.blockWritePhysicalSamples((weights @ record + rng.normal(0, 1, (len(names), DENSE_SFREQ))).ravel())
    return path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.speed", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="19-channel EDF files to join (default: synthetic)")
    parser.add_argument("--minutes", type=float, default=60, help="the file's length (default: 60)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, in turn; the median counts (default: 3)")
    parser.add_argument("--no-peers", action="store_true", help="leave out ICA and ASR")
    arguments = parser.parse_args()
    peers = ["floor"] if arguments.no_peers else list(_PEERS)
    if len(peers) > 1 and not all(map(importlib.util.find_spec, ("picard", "mne_icalabel", "mne_denoise"))):
        parser.error("ICA and ASR need the extra: pip install '.[peers]'. Or give --no-peers.")
    if not (recordings := list(_recordings(arguments.data))):
        parser.error(f"{arguments.data} holds no EDF file.")
    with tempfile.TemporaryDirectory() as folder:
        seconds, copy = round(60 * arguments.minutes), Path(folder, "copy.edf")
        short, long = (write_long(Path(folder, f"{times}.edf"), recordings, times * seconds) for times in (1, 10))
        ours = ["eeg_artifacts.cli", "clean", "--out", Path(folder, "out"), "--overwrite"]
        commands = {"`clean`, with its report": [*ours, short], "`clean`, ten times the length": [*ours, long]}
        dense = write_dense(Path(folder, "dense.edf"), recordings, round(DENSE_FRACTION * seconds))
        commands["`clean`, a sixth of the length on 128 channels at 1000 Hz"] = [*ours, dense]
        commands |= {_PEERS[name]: ["experiments.benchmarks.peers", name, short, copy] for name in peers}
        runs = [[cost_of(str(module), *rest) for module, *rest in commands.values()] for _ in range(arguments.repeats)]
    costs = [Cost(*row) for row in np.median(runs, axis=0)]
    kind = "real recordings joined" if arguments.data else "synthetic"
    machine = f"{count_cores()} {platform.machine()} cores"
    print(f"{arguments.minutes:g} min of 19 channels at {SFREQ} Hz ({kind}), {machine}\n")
    print("| | Seconds | Times that of `clean` | Processor seconds | Peak MB |\n|---|---|---|---|---|")
    for name, cost in zip(commands, costs, strict=True):
        ratio = cost.seconds / costs[0].seconds
        print(f"| {name} | {cost.seconds:.1f} | {ratio:.1f} | {cost.processor_seconds:.1f} | {cost.megabytes:.0f} |")


if __name__ == "__main__":
    main()

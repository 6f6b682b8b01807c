"""Time `eeg-artifacts clean` against ICA and ASR, as whole processes on one file, and on ten times its length."""

import argparse
import itertools
import platform
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyedflib
from scipy import special

from eeg_artifacts.data import Data
from eeg_artifacts.formats.caps import template_sites
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.signals.channels import TEN_TWENTY, derivation, position
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.utils.parallel import count_cores
from experiments.benchmarks.peers import are_installed
from experiments.benchmarks.processes import Cost, cost_of

SFREQ = 256  # Hz
DENSE_SFREQ = 1000  # Hz
DENSE_FRACTION = 1 / 6  # Of the length.
_DENSE_REACH = 0.04  # Metres over which one of the 19 channels spreads on the dense cap.
_DENSE_NOISE = 1.0  # Microvolts, as a standard deviation.
_PHYSICAL_MIN = -3276.8  # Microvolts, which makes each step of a 16-bit sample 0.1.
_PHYSICAL_MAX = 3276.7
_PEERS = {
    "floor": "Reading and writing alone, in MNE",
    "asr": "ASR, cutoff 20",
    "ica": "ICA with ICLabel",
}


def synthetic_recordings() -> Iterator[np.ndarray]:
    """Five minutes each from the simulator, as microvolts on the 19 channels at `SFREQ`."""
    data = Data(simulation={"recordings": 12, "people": 12, "duration": 300})
    mixtures = data.load()
    assert isinstance(mixtures, Mixtures)
    for recording in mixtures.mix():
        matrix = derivation(TEN_TWENTY, recording.ch_names, "")
        yield 1e6 * matrix @ recording.signal


def _real_recordings(folder: Path) -> Iterator[np.ndarray]:
    """A folder's EDF files, as microvolts on the 19 channels at `SFREQ`."""
    for path in sorted(folder.glob("*.edf")):
        source = open_source(path)
        segment = source.segments(range(len(source.ch_names)))[0]
        ch_names = [source.ch_names[row] for row in segment.rows]
        signal = derivation(TEN_TWENTY, ch_names, path) @ segment.read(0, segment.n_samples)
        yield resample(signal, segment.sfreq, SFREQ)


def _write_edf(path: Path, ch_names: Sequence[str], sfreq: int, records: Iterable[np.ndarray]) -> None:
    """Write records of one second, each in microvolts and shaped (channels, sfreq)."""
    headers = [
        pyedflib.highlevel.make_signal_header(
            name, sample_frequency=sfreq, physical_min=_PHYSICAL_MIN, physical_max=_PHYSICAL_MAX
        )
        for name in ch_names
    ]
    with pyedflib.EdfWriter(str(path), len(ch_names)) as writer:
        writer.setSignalHeaders(headers)
        for record in records:
            writer.blockWritePhysicalSamples(record.ravel())


def write_long(path: Path, recordings: list[np.ndarray], seconds: int) -> Path:
    """Write an EDF file of the recordings end to end, over and over."""
    records = []
    for signal in recordings:
        for stop in range(SFREQ, signal.shape[1] + 1, SFREQ):
            records.append(signal[:, stop - SFREQ : stop])
    _write_edf(path, TEN_TWENTY, SFREQ, itertools.islice(itertools.cycle(records), seconds))
    return path


def _dense_records(ch_names: list[str], recordings: list[np.ndarray]) -> Iterator[np.ndarray]:
    """Seconds without end. Each channel is a mean of the 19, weighted by a Gaussian of distance, plus its own noise."""
    dense_positions = np.array([position(site) for site in template_sites(ch_names).values()])
    positions = np.array([position(name) for name in TEN_TWENTY])
    distances = np.linalg.norm(dense_positions[:, None] - positions, axis=-1)
    weights = special.softmax(-np.square(distances / _DENSE_REACH), axis=1)
    rng = np.random.default_rng(0)
    for signal in itertools.cycle(recordings):
        resampled = resample(signal, SFREQ, DENSE_SFREQ)
        for stop in range(DENSE_SFREQ, resampled.shape[1], DENSE_SFREQ):
            record = weights @ resampled[:, stop - DENSE_SFREQ : stop]
            yield record + rng.normal(0, _DENSE_NOISE, record.shape)


def write_dense(path: Path, recordings: list[np.ndarray], seconds: int) -> Path:
    """Like `write_long`, but spread over a BioSemi cap of 128 channels at 1000 Hz."""
    ch_names = [f"{bank}{number}" for bank, number in itertools.product("ABCD", range(1, 33))]
    records = itertools.islice(_dense_records(ch_names, recordings), seconds)
    _write_edf(path, ch_names, DENSE_SFREQ, records)
    return path


def _commands(folder: Path, recordings: list[np.ndarray], seconds: int, peers: list[str]) -> dict[str, list[object]]:
    """Write the files, and give the module and arguments for each row of the table."""
    short = write_long(folder / "1.edf", recordings, seconds)
    long = write_long(folder / "10.edf", recordings, 10 * seconds)
    dense = write_dense(folder / "dense.edf", recordings, round(DENSE_FRACTION * seconds))
    clean = ["eeg_artifacts.cli", "clean", "--out", folder / "out", "--overwrite"]
    commands = {
        "`clean`, with its report": [*clean, short],
        "`clean`, ten times the length": [*clean, long],
        "`clean`, a sixth of the length on 128 channels at 1000 Hz": [*clean, dense],
    }
    for peer in peers:
        commands[_PEERS[peer]] = ["experiments.benchmarks.peers", peer, short, folder / "copy.edf"]
    return commands


def _median_costs(commands: dict[str, list[object]], repeats: int) -> dict[str, Cost]:
    """The commands take turns, so that a change in the machine's load falls on all alike."""
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, (module, *arguments) in commands.items():
            runs[name].append(cost_of(str(module), *arguments))
    return {name: Cost(*np.median(costs, axis=0)) for name, costs in runs.items()}


def _print_table(costs: dict[str, Cost]) -> None:
    """As Markdown. The first row is the one that the others are compared with."""
    reference = next(iter(costs.values()))
    print("| | Seconds | Times that of `clean` | Processor seconds | Peak MB |")
    print("|---|---|---|---|---|")
    for name, cost in costs.items():
        ratio = cost.seconds / reference.seconds
        print(f"| {name} | {cost.seconds:.1f} | {ratio:.1f} | {cost.processor_seconds:.1f} | {cost.megabytes:.0f} |")


def main() -> None:
    """Run the benchmark from the command line."""
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks.speed", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="19-channel EDF files to join (default: synthetic)")
    parser.add_argument("--minutes", type=float, default=60, help="the file's length (default: 60)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each, in turn; the median counts (default: 3)")
    parser.add_argument("--no-peers", action="store_true", help="leave out ICA and ASR")
    arguments = parser.parse_args()

    peers = list(_PEERS)
    if arguments.no_peers:
        peers = ["floor"]
    elif not are_installed():
        parser.error("ICA and ASR need the extra: pip install '.[peers]'. Or give --no-peers.")

    if arguments.data:
        origin = "real recordings joined"
        recordings = list(_real_recordings(arguments.data))
    else:
        origin = "synthetic"
        recordings = list(synthetic_recordings())
    if not recordings:
        parser.error(f"{arguments.data} holds no EDF file.")

    with tempfile.TemporaryDirectory() as folder:
        commands = _commands(Path(folder), recordings, round(60 * arguments.minutes), peers)
        costs = _median_costs(commands, arguments.repeats)
    machine = f"{count_cores()} {platform.machine()} cores"
    print(f"{arguments.minutes:g} min of 19 channels at {SFREQ} Hz ({origin}), {machine}\n")
    _print_table(costs)


if __name__ == "__main__":
    main()

"""Writing mixtures as a labelled corpus in TUAR 3 form, with the clean signals beside it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import edfio
import numpy as np

from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.recording import Recording, truth_path
from eeg_artifacts.labels.writing import as_rows, write_labels
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import Simulation
from eeg_artifacts.simulation.units import MICROVOLTS_PER_VOLT
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import atomic_write

PART_FRACTIONS = (0.7, 0.15, 0.15)  # For training, validation and testing.
MAX_VOLTS = 1  # A larger mixture is one of those in `any_montage` that stand for a file without a unit.


def _write_signals(path: Path, recording: Recording, data_kind: str) -> None:
    """Write a mixture and its clean signal as two EDF files.

    Both share each channel's range, so they are equal digit for digit wherever there is no artifact.
    """
    assert recording.clean is not None
    peaks = np.maximum(np.abs(recording.signal), np.abs(recording.clean)).max(axis=1)
    if peaks.max() < MAX_VOLTS:
        factor = MICROVOLTS_PER_VOLT
        unit = "uV"
    else:
        factor = 1
        unit = ""
    limits = np.ceil(factor * peaks) + 1

    signals = {path: recording.signal, truth_path(path): recording.clean}
    for file, signal in signals.items():
        edf_signals = []
        for name, samples, limit in zip(recording.ch_names, signal, limits, strict=True):
            edf_signal = edfio.EdfSignal(
                factor * samples,
                recording.sfreq,
                label=name,
                physical_dimension=unit,
                physical_range=(-limit, limit),
            )
            edf_signals.append(edf_signal)
        header = edfio.Recording(additional=[data_kind])
        edfio.Edf(edf_signals, recording=header).write(file)


def _describe_snr(settings: Simulation) -> str:
    if settings.snr is None:
        return "by kind"
    lowest, highest = settings.snr
    return f"{lowest:g} to {highest:g} dB ({settings.convention})"


def _write_mixture(folder: Path, recording: Recording, mixtures: Mixtures) -> None:
    """Write one recording's signals and labels into the subfolder of its part."""
    path = folder / str(mixtures.part) / f"{recording.name}.edf"
    path.parent.mkdir(parents=True, exist_ok=True)
    _write_signals(path, recording, mixtures.kind)

    rows = as_rows(sorted(recording.intervals))
    seconds = recording.signal.shape[1] / recording.sfreq
    notes = {
        "data": mixtures.kind,
        "part": mixtures.part,
        "recipe": mixtures.settings.recipe,
        "snr": _describe_snr(mixtures.settings),
        "seed": mixtures.seed,
    }
    write_labels(path.with_suffix(".csv"), rows, seconds, notes)


def _mix_all(parts: Sequence[Mixtures]) -> Iterator[tuple[Mixtures, Recording]]:
    """Each recording of each part, one at a time."""
    for part in parts:
        for recording in part.mix():
            yield part, recording


def check_free(out: Path) -> None:
    """Refuse a folder that already holds a corpus."""
    if (out / "edf").exists():
        raise InputError(f"{out}: already holds a corpus in edf/. Choose another --out, or delete that one.")


def write_corpus(mixtures: Mixtures, out: Path) -> int:
    """Write `out/edf`, split before mixing, and return the number of recordings."""
    check_free(out)
    parts = mixtures.divide(PART_FRACTIONS, PARTS, mixtures.seed)
    total = sum(part.count for part in parts)
    with atomic_write(out / "edf") as folder:
        for part, recording in progress(_mix_all(parts), "Mixing", total, "recording"):
            _write_mixture(folder, recording, part)
    return total

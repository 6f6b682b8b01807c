"""Mixtures as a labelled corpus in TUAR 3 form, with the clean signals beside it."""

from pathlib import Path

import edfio
import numpy as np

from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.errors import InputError
from eeg_artifacts.formats.recording import Recording, truth_path
from eeg_artifacts.labels.writing import as_rows, write_labels
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.utils.console import progress
from eeg_artifacts.utils.files import atomic_write

SHARES = (0.7, 0.15, 0.15)


def _write_pair(path: Path, recording: Recording, kind: str) -> None:
    """Both files share each channel's range, so they are equal digit for digit wherever there is no artifact."""
    assert recording.clean is not None
    peaks = np.maximum(np.abs(recording.signal), np.abs(recording.clean)).max(axis=1)
    factor, unit = (1e6, "uV") if peaks.max() < 1 else (1, "")  # Some of `any_montage` stands for files without a unit.
    limits = np.ceil(factor * peaks) + 1
    for file, signal in ((path, recording.signal), (truth_path(path), recording.clean)):
        signals = [
            edfio.EdfSignal(
                factor * row, recording.sfreq, label=name, physical_dimension=unit, physical_range=(-limit, limit)
            )
            for name, row, limit in zip(recording.ch_names, signal, limits, strict=True)
        ]
        edfio.Edf(signals, recording=edfio.Recording(additional=[kind])).write(file)


def check_free(out: Path) -> None:
    if (out / "edf").exists():
        raise InputError(f"{out}: already holds a corpus in edf/. Choose another --out, or delete that one.")


def write_corpus(mixtures: Mixtures, out: Path) -> int:
    """Write `out/edf`, split before mixing, and return the number of recordings."""
    check_free(out)
    settings, parts = mixtures.settings, mixtures.divide(SHARES, PARTS, mixtures.seed)
    recordings = ((part.part, recording) for part in parts for recording in part.mix())
    total = sum(part.count for part in parts)
    snr = f"{settings.snr[0]:g} to {settings.snr[1]:g} dB ({settings.convention})" if settings.snr else "by kind"
    with atomic_write(out / "edf") as folder:
        for part, recording in progress(recordings, "Mixing", total, "recording"):
            path = folder / str(part) / f"{recording.name}.edf"
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_pair(path, recording, mixtures.kind)
            notes = {"data": mixtures.kind, "part": part, "recipe": settings.recipe, "snr": snr, "seed": mixtures.seed}
            rows = as_rows(sorted(recording.intervals))
            write_labels(path.with_suffix(".csv"), rows, recording.signal.shape[1] / recording.sfreq, notes)
    return total

"""What the `any_recording` recipe takes from uncleaned recordings: patients' EEG, and real artifacts."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.scalp import MIN_PLACED, is_cap
from eeg_artifacts.simulation.sources.activity import isolate
from eeg_artifacts.simulation.sources.lifting import lift_eyes, lift_muscle, patient_eeg
from eeg_artifacts.simulation.sources.pools import Trace
from eeg_artifacts.utils.files import digest_of

PATIENT_SOURCES = ("hospital", "newborn")
READINGS = "readings.txt"
_NEAR_THE_EYES = ("Fp1", "Fp2", "F7", "F8", "F3", "F4", "Fz")


def _reading(path: Path) -> dict[str, str]:
    """A clip's row in the table beside it, if there is one."""
    table = path.with_name(READINGS)
    if not table.is_file():
        return {}
    with table.open(encoding="utf-8-sig", newline="") as file:
        return next((row for row in csv.DictReader(file) if row.get("file") == path.name), {})


def _patient(path: Path, source: str, person: str, signal: np.ndarray, names: tuple[str, ...]) -> Iterator[Trace]:
    reading = _reading(path)
    if reading.get("reading") == "normal":
        return
    rows = list(range(len(names)))
    if reading.get("slow_artifacts") == "likely":  # Otherwise its blinks would be taught as activity to keep.
        rows = [row for row in rows if names[row] not in _NEAR_THE_EYES]
    kept = tuple(names[row] for row in rows)
    if is_cap(kept):
        yield Trace("patient", source, person, patient_eeg(signal[rows]), np.array([[0, signal.shape[1]]]), kept)


def _awake(source: str, person: str, signal: np.ndarray, names: tuple[str, ...]) -> Iterator[Trace]:
    for direction, lifted in lift_eyes(signal, names).items():
        pool = f"lifted_{direction}"
        yield Trace(pool, source, person, lifted.course[None], lifted.spans, names, pattern=lifted.pattern)
    yield Trace("lifted_muscle", source, person, *lift_muscle(signal), names)


def uncleaned_traces(
    path: Path, source: str, person: str, signal: np.ndarray, sfreq: float, names: tuple[str, ...]
) -> list[Trace]:
    """All that one recording gives. The last part of `source` says whether it is a patient's."""
    resampled = resample(signal, sfreq, SFREQ)
    if source.split("/")[-1].lower() in PATIENT_SOURCES:
        traces = list(_patient(path, source, person, resampled, names))
    else:
        traces = list(_awake(source, person, resampled, names))
        if len(names) < MIN_PLACED or is_cap(names):
            traces.append(Trace("quiet", source, person, *isolate("quiet", signal, sfreq), names))
    digest = digest_of(signal)
    return [trace.with_digest(digest) for trace in traces]

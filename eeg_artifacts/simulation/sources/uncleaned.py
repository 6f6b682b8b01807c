"""What the `any_recording` recipe takes from uncleaned recordings: patients' EEG, and real artifacts."""

import csv
import dataclasses
from pathlib import Path

import numpy as np

from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.scalp import MIN_PLACED, is_cap
from eeg_artifacts.simulation.sources.activity import isolate
from eeg_artifacts.simulation.sources.lifting import lift_eyes, lift_muscle, patient_eeg
from eeg_artifacts.simulation.sources.pools import Trace, one_span
from eeg_artifacts.simulation.units import SFREQ
from eeg_artifacts.utils.files import digest_of

PATIENT_SOURCES = ("hospital", "newborn")
READINGS_FILE = "readings.txt"  # A table beside the clips, with the columns file, reading and slow_artifacts.
NEAR_THE_EYES = ("Fp1", "Fp2", "F7", "F8", "F3", "F4", "Fz")


def _clinical_reading(path: Path) -> dict[str, str]:
    """A clip's row in the table beside it, or nothing."""
    table = path.with_name(READINGS_FILE)
    if not table.is_file():
        return {}
    with table.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            if row.get("file") == path.name:
                return row
    return {}


def _patient_traces(path: Path, source: str, person: str, signal: np.ndarray, names: tuple[str, ...]) -> list[Trace]:
    """A patient's abnormal EEG, if the clip has any and enough channels to show it on another cap."""
    reading = _clinical_reading(path)
    if reading.get("reading") == "normal":
        return []
    rows = list(range(len(names)))
    if reading.get("slow_artifacts") == "likely":  # Otherwise its blinks would be taught as activity to keep.
        rows = [row for row in rows if names[row] not in NEAR_THE_EYES]
    kept_names = tuple(names[row] for row in rows)
    if not is_cap(kept_names):
        return []
    eeg = patient_eeg(signal[rows])
    return [Trace("patient", source, person, eeg, one_span(signal.shape[1]), kept_names)]


def _lifted_traces(source: str, person: str, signal: np.ndarray, names: tuple[str, ...]) -> list[Trace]:
    """The eye movements and the muscle of someone who is awake."""
    traces = []
    for direction, lifted in lift_eyes(signal, names).items():
        pool = f"lifted_{direction}"
        traces.append(Trace(pool, source, person, lifted.course[None], lifted.spans, names, pattern=lifted.pattern))
    bursts, spans = lift_muscle(signal)
    traces.append(Trace("lifted_muscle", source, person, bursts, spans, names))
    return traces


def uncleaned_traces(
    path: Path, source: str, person: str, signal: np.ndarray, sfreq: float, names: tuple[str, ...]
) -> list[Trace]:
    """Take all that one uncleaned recording gives.

    Parameters
    ----------
    path : Path
        The recording's file, beside which a table of readings may lie.
    source : str
        Its collection, such as "real/hospital". The last part says whether it is a patient's.
    person : str
        Whose it is.
    signal : ndarray, shape (channels, samples)
        Its EEG, in any unit.
    sfreq : float
        The sampling rate in Hz.
    names : tuple of str
        The channels' standard names.

    Returns
    -------
    list of Trace
        A patient's EEG; or anyone else's artifacts, and quiet EEG.
    """
    resampled = resample(signal, sfreq, SFREQ)
    collection = source.split("/")[-1].lower()
    if collection in PATIENT_SOURCES:
        traces = _patient_traces(path, source, person, resampled, names)
    else:
        traces = _lifted_traces(source, person, resampled, names)
        # A few channels can be dealt out to a cap, but many must be interpolated, which needs their places.
        if len(names) < MIN_PLACED or is_cap(names):
            quiet, spans = isolate("quiet", signal, sfreq)
            traces.append(Trace("quiet", source, person, quiet, spans, names))
    digest = digest_of(signal)
    return [dataclasses.replace(trace, digest=digest) for trace in traces]

"""Checking a recorded signal and making traces of it, whichever form of file it came from."""

from collections.abc import Iterator, Sequence

import numpy as np

from eeg_artifacts.errors import InputError
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.simulation.sources.activity import isolate
from eeg_artifacts.simulation.sources.pools import Trace
from eeg_artifacts.utils.files import digest_of

HORIZONTAL_PAIRS = (("F7", "F8"), ("LOC", "ROC"))  # Left and right. LOC and ROC are at the eyes' outer corners.


def check_signal(signal: np.ndarray, where: object) -> None:
    """Refuse a signal that has gaps or never varies. The error begins with `where`."""
    if not np.isfinite(signal).all():
        raise InputError(f"{where}: holds NaN. Expected a complete signal; cut the gaps out or remove the file.")
    if not signal.size or not np.ptp(signal, axis=-1).any():
        raise InputError(f"{where}: is silent. Expected a signal that varies; remove the file.")


def make_trace(
    pool: str, source: str, person: str, signal: np.ndarray, sfreq: float, ch_names: tuple[str, ...] = ()
) -> Trace:
    """Filter one channel or several for a pool, and find the usable spans."""
    filtered, spans = isolate(pool, np.atleast_2d(signal), sfreq)
    return Trace(pool, source, person, filtered, spans, ch_names, digest_of(signal))


def eye_leads(signal: np.ndarray, ch_names: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Each direction and wave of eye movement that frontal electrodes or EOG channels give."""
    channels = dict(zip(map(canonical, ch_names), signal, strict=True))
    pairs = [pair for pair in HORIZONTAL_PAIRS if channels.keys() >= set(pair)]
    if channels.keys() >= {"Fp1", "Fp2"}:
        yield "vertical", (channels["Fp1"] + channels["Fp2"]) / 2
    elif not pairs:
        # Each channel is a lead already.
        for name, wave in channels.items():
            if "HEOG" in name:
                yield "horizontal", wave
            else:
                yield "vertical", wave
    for left, right in pairs:
        yield "horizontal", channels[left] - channels[right]

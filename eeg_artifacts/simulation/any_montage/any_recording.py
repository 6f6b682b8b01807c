"""The `any_recording` recipe: `any_montage`, widened to what a cleaner meets in use.

It adds patients' EEG, lifted artifacts, caps away from the eyes, any reference, low-pass filters and steady lines.
"""

import numpy as np
from scipy import fft

from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.simulation.any_montage import artifacts, backgrounds, caps, lifted, patients, scene, shapes
from eeg_artifacts.simulation.any_montage.caps import Cap
from eeg_artifacts.simulation.any_montage.shapes import Rng, log_uniform, one_of
from eeg_artifacts.simulation.kinds import SFREQ
from eeg_artifacts.simulation.sources.lifting import HEADBAND
from eeg_artifacts.simulation.sources.pools import SourcePools

_AWAY_FROM_THE_EYES = ("Fz", "Cz", "Pz", "C3", "C4", "FCz", "P3", "P4", "PO7", "PO8", "Oz")
_FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
_REFERENCES = {"ears": 0.4, "Fpz": 0.2, "Fp1": 0.07, "Fp2": 0.05, "AFz": 0.08, "Fz": 0.05, "M2": 0.1, "O1": 0.05}
_LOW_PASSED = 0.16  # The fraction of recordings with a steep filter at 13 to 32 Hz, as for evoked responses.
_WITH_LINES = 0.2


def _cap(rng: Rng) -> Cap:
    chances = {"any": 0.7, "headband": 0.08, "away": 0.08, "forehead": 0.05, "lone": 0.05, "re-referenced": 0.04}
    kind = one_of(rng, chances)
    named = rng.random() < 0.85
    if kind == "any":
        return caps.random_cap(rng)
    if kind == "headband":
        return Cap(caps.some_of(rng, HEADBAND, 4 if rng.random() < 0.85 else 2), "Fpz", named=named)
    if kind == "forehead":
        return Cap(_FOREHEAD, one_of(rng, {"ears": 0.6, "average": 0.2, "Cz": 0.2}), named=named)
    if kind == "lone":
        return Cap(caps.some_of(rng, ("Fp1", "Fp2", "Fpz"), 1), named=named)
    if kind == "away":
        channels = caps.some_of(rng, _AWAY_FROM_THE_EYES[: rng.integers(3, 12)], int(rng.integers(3, 9)))
    else:
        channels = caps.some_of(rng, TEN_TWENTY, int(rng.integers(2, 20)))
        named = rng.random() < 0.6
    reference = one_of(rng, _REFERENCES)
    return Cap([name for name in channels if name != reference], reference, named=named)


def _awake(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Uncleaned recordings get a larger part than in `any_montage`, and a headband gets a headband's EEG."""
    for _ in range(4 if sources.pools["quiet"] and rng.random() < (0.8 if cap.is_headband else 0.45) else 0):
        trace = sources.pick("quiet", rng)
        n_channels = len(trace.signal)
        if n_channels == len(HEADBAND) if cap.is_headband else n_channels > min(len(cap) - 1, 18):
            return backgrounds.shown(trace, sources.name, cap, length, rng, max_unplaced=8)
    return backgrounds.shown(sources.pick("clean", rng, person), sources.name, cap, length, rng)


def _low_pass(length: int, rng: Rng) -> np.ndarray | None:
    if rng.random() > _LOW_PASSED:
        return None
    frequencies = fft.rfftfreq(length, 1 / SFREQ).astype(np.float32)
    ratio = np.minimum(frequencies / log_uniform(rng, 13, 32), 8)
    return 1 / (1 + ratio ** (2 * one_of(rng, {2: 0.2, 4: 0.4, 10: 0.4})))


def _harmless(shape: tuple[int, int], rng: Rng) -> np.ndarray:
    """Noise, drift and mains, and a line at any frequency with its harmonics."""
    signal = scene.harmless(shape, rng)
    if rng.random() < _WITH_LINES:
        rows, length = shape
        frequency = one_of(rng, {log_uniform(rng, 3, 110): 0.6, 16.7: 0.1, 50.0: 0.15, 60.0: 0.15})
        size = log_uniform(rng, 0.2, 3 if frequency < 6 else 100)
        phase = 2 * np.pi * frequency * shapes.times(length) + 0.05 * shapes.wobble(rng, length, 0.2)
        line = np.sin(phase + rng.uniform(0, 6.3)) + log_uniform(rng, 0.002, 0.3) * np.sin(3 * phase)
        signal += line * (size * rng.lognormal(0, 0.5, (rows, 1))).astype(np.float32)
    return signal


ANY_RECORDING = scene.Ingredients(
    cap=_cap,
    states={"awake": 0.63, "asleep": 0.09, "interictal": 0.04, "ictal": 0.06, "patient": 0.14, "anaesthetised": 0.04},
    backgrounds={
        "awake": _awake,
        "asleep": backgrounds.asleep,
        "patient": patients.patient,
        "anaesthetised": patients.anaesthetised,
    },
    makers=artifacts.MAKERS | {"eyem": lifted.eyes, "musc": lifted.muscles},
    harmless=_harmless,
    low_pass=_low_pass,
    microvolts=(3.5, 45),
)
SCENE_RECIPES = {"any_montage": scene.ANY_MONTAGE, "any_recording": ANY_RECORDING}

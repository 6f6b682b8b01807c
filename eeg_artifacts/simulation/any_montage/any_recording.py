"""The `any_recording` recipe: `any_montage`, widened to what a cleaner meets in use.

It adds patients' EEG, lifted artifacts, caps away from the eyes, any reference, low-pass filters and steady lines.
"""

import numpy as np

from eeg_artifacts.signals.channels import TEN_TWENTY
from eeg_artifacts.simulation.any_montage import amplifier, backgrounds, patients
from eeg_artifacts.simulation.any_montage.artifacts.lifted import lifted_eye_artifacts, lifted_muscle_artifacts
from eeg_artifacts.simulation.any_montage.caps import Cap, random_cap
from eeg_artifacts.simulation.any_montage.draws import one_of, some_of
from eeg_artifacts.simulation.any_montage.scene import ANY_MONTAGE, Ingredients
from eeg_artifacts.simulation.any_montage.shapes import Rng
from eeg_artifacts.simulation.scalp import HEADBAND, HEADBAND_REFERENCE, MIN_PLACED
from eeg_artifacts.simulation.sources.pools import SourcePools, Trace

LAYOUT_CHANCES = {
    "any_montage": 0.7,
    "headband": 0.08,
    "away from the eyes": 0.08,
    "forehead": 0.05,
    "lone": 0.05,
    "re-referenced": 0.04,
}
NAMED_CHANCE = 0.85
WHOLE_HEADBAND_CHANCE = 0.85  # Otherwise it has two of its four channels.
FOREHEAD = ("Fp1", "Fp2", "F7", "F8")
FOREHEAD_REFERENCE_CHANCES = {"ears": 0.6, "average": 0.2, "Cz": 0.2}
LONE_SITES = ("Fp1", "Fp2", "Fpz")
# A cap away from the eyes is drawn from the first three or more of these, so the midline is the most likely.
AWAY_SITES = ("Fz", "Cz", "Pz", "C3", "C4", "FCz", "P3", "P4", "PO7", "PO8", "Oz")
AWAY_MIN_CHANNELS = 3
AWAY_MAX_CHANNELS = 8
REREFERENCED_MIN_CHANNELS = 2
REREFERENCED_NAMED_CHANCE = 0.6
# Of those two layouts. A reference near the eyes puts blinks on every channel.
REFERENCE_CHANCES = {"ears": 0.4, "Fpz": 0.2, "Fp1": 0.07, "Fp2": 0.05, "AFz": 0.08, "Fz": 0.05, "M2": 0.1, "O1": 0.05}

QUIET_CHANCE = 0.45  # That waking EEG comes from the quiet segments of an uncleaned recording.
HEADBAND_QUIET_CHANCE = 0.8
QUIET_TRIES = 4  # To find one that suits the cap.


def _random_cap(rng: Rng) -> Cap:
    """Draw a cap of `any_montage`, or one of the layouts that it seldom or never gives."""
    layout = one_of(rng, LAYOUT_CHANCES)
    named = rng.random() < NAMED_CHANCE
    if layout == "any_montage":
        return random_cap(rng)
    if layout == "headband":
        count = len(HEADBAND)
        if rng.random() >= WHOLE_HEADBAND_CHANCE:
            count = 2
        return Cap(some_of(rng, HEADBAND, count), HEADBAND_REFERENCE, named=named)
    if layout == "forehead":
        reference = one_of(rng, FOREHEAD_REFERENCE_CHANCES)
        return Cap(FOREHEAD, reference, named=named)
    if layout == "lone":
        return Cap(some_of(rng, LONE_SITES, 1), named=named)

    if layout == "away from the eyes":
        n_sites = rng.integers(AWAY_MIN_CHANNELS, len(AWAY_SITES) + 1)
        count = int(rng.integers(AWAY_MIN_CHANNELS, AWAY_MAX_CHANNELS + 1))
        channels = some_of(rng, AWAY_SITES[:n_sites], count)
    else:
        count = int(rng.integers(REREFERENCED_MIN_CHANNELS, len(TEN_TWENTY) + 1))
        channels = some_of(rng, TEN_TWENTY, count)
        named = rng.random() < REREFERENCED_NAMED_CHANCE
    reference = one_of(rng, REFERENCE_CHANCES)
    channels = [name for name in channels if name != reference]
    return Cap(channels, reference, named=named)


def _suits(trace: Trace, cap: Cap) -> bool:
    """A headband needs a headband's EEG. Any other cap needs as many channels as it has, or a full 10-20 set."""
    if cap.is_headband:
        return len(trace.signal) == len(HEADBAND)
    return len(trace.signal) >= min(len(cap), len(TEN_TWENTY))


def _awake(sources: SourcePools, person: str, cap: Cap, length: int, rng: Rng) -> np.ndarray:
    """Draw waking EEG, more often from uncleaned recordings than `any_montage` does."""
    quiet_chance = HEADBAND_QUIET_CHANCE if cap.is_headband else QUIET_CHANCE
    if sources.pools["quiet"] and rng.random() < quiet_chance:
        for _ in range(QUIET_TRIES):
            trace = sources.pick("quiet", rng)
            if _suits(trace, cap):
                return backgrounds.show_on_cap(trace, sources.name, cap, length, rng, max_unplaced=MIN_PLACED)
    trace = sources.pick("clean", rng, person)
    return backgrounds.show_on_cap(trace, sources.name, cap, length, rng)


ANY_RECORDING = Ingredients(
    cap=_random_cap,
    states={"awake": 0.63, "asleep": 0.09, "interictal": 0.04, "ictal": 0.06, "patient": 0.14, "anaesthetised": 0.04},
    backgrounds={
        "awake": _awake,
        "asleep": backgrounds.asleep,
        "patient": patients.patient,
        "anaesthetised": patients.anaesthetised,
    },
    makers={**ANY_MONTAGE.makers, "eyem": lifted_eye_artifacts, "musc": lifted_muscle_artifacts},
    steady_noise=amplifier.steady_noise_with_lines,
    low_pass=amplifier.random_steep_low_pass,
    microvolts=(3.5, 45),
)
SCENE_RECIPES = {"any_montage": ANY_MONTAGE, "any_recording": ANY_RECORDING}

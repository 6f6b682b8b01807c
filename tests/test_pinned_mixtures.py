"""A seed gives the mixtures that it always gave.

Saved runs and the bundled model's training rely on that. If a test here fails, a random draw was added, removed or
moved, or one of the simulator's numbers was changed. Put new behaviour into a new recipe, and leave these values alone.
"""

from pathlib import Path

import numpy as np
import pytest

from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import RECIPES, Simulation
from eeg_artifacts.simulation.sources.pools import SourcePools
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from eeg_artifacts.simulation.sources.uncleaned import uncleaned_traces

SETTINGS = {
    "montage": {"recordings": 2, "duration": 60},
    "every kind": {
        "recipe": "montage",
        "recordings": 6,
        "duration": 60,
        "kinds": ["eye+muscle", "ecg", "motion", "wander", "mains", "white", "square", "sawtooth", "flat"],
    },
    "ter_braak": {"recordings": 2, "duration": 30},
    "dry_cap": {"recordings": 2, "duration": 30},
    "sdnet": {"recordings": 2, "duration": 20},
    "eeg_epoch_net": {"recordings": 4, "duration": 60},
    "eegdenoisenet": {"recordings": 2, "duration": 10},
    "eegdenoisenet_benchmark": {"recordings": 2, "duration": 10},
    # These two have many rare branches, so they get many short recordings.
    "any_montage": {"recordings": 100, "duration": 8},
    "any_recording": {"recordings": 100, "duration": 8},
}
# What `summarise` gave in the first release. That lacked the last two, whose values were taken later.
PINNED = {
    "montage": (-22.56214, 1.761780, 207.262),
    "every kind": (-67.68278, 5.644154, 776.137),
    "ter_braak": (-22.67414, 1.649060, 163.398),
    "dry_cap": (-23.14379, 2.780226, 301.020),
    "sdnet": (-22.91072, 2.433348, 24.000),
    "eeg_epoch_net": (-43.09325, 28.544860, 115.125),
    "eegdenoisenet": (-22.20987, 4.689412, 20.000),
    "any_montage": (-836.37576, 207.785216, 2285.188),
    "any_recording": (-925.38387, 157.057959, 1734.281),
    "eegdenoisenet_benchmark": (-22.08883, 2.693947, 20.000),
}


def with_uncleaned_recordings(sources):
    """The sources, with artifacts lifted out of one mixture, and another standing in for a patient's EEG."""
    settings = Simulation(recordings=2, duration=120, kinds=["eye", "muscle"], snr=-18)
    recordings = Mixtures(sources, settings, Recipe(), seed=1).mix()
    traces = list(sources.traces)
    for source, recording in zip(("raw", "hospital"), recordings, strict=True):
        names = tuple(recording.ch_names)
        traces += uncleaned_traces(Path("none.edf"), source, source, recording.signal, recording.sfreq, names)
    return SourcePools(traces, sources.kind, sources.name)


def mix(name):
    settings = Simulation(**{"recipe": name, "people": 2, **SETTINGS[name]})
    sources = synthetic_sources(0, settings)
    if name == "any_recording":
        sources = with_uncleaned_recordings(sources)
        assert all(sources.pools[pool] for pool in ("patient", "lifted_vertical", "lifted_horizontal", "lifted_muscle"))
    return Mixtures(sources, settings, Recipe(encoding="repair", sfreq=256, window=2), seed=0).mix()


def summarise(recordings):
    """Sums over the recordings: the log of the clean RMS, the artifacts' RMS over it, and the labelled seconds."""
    log_clean = 0
    artifact_ratio = 0
    labelled_seconds = 0
    for recording in recordings:
        clean_rms = np.sqrt(np.mean(recording.clean**2))
        artifact_rms = np.sqrt(np.mean((recording.signal - recording.clean) ** 2))
        log_clean += np.log(clean_rms)
        artifact_ratio += artifact_rms / clean_rms
        labelled_seconds += sum(interval.stop - interval.start for interval in recording.intervals)
    return log_clean, artifact_ratio, labelled_seconds


@pytest.mark.parametrize("name", [*RECIPES, "every kind"])
def test_a_seed_gives_the_pinned_mixtures(name):
    log_clean, artifact_ratio, labelled_seconds = summarise(mix(name))
    pinned_log_clean, pinned_ratio, pinned_seconds = PINNED[name]
    assert log_clean == pytest.approx(pinned_log_clean, abs=1e-3)
    assert artifact_ratio == pytest.approx(pinned_ratio, rel=1e-4)
    # On another processor, rounding may move a label's edge by a frame of 1/32 s.
    assert labelled_seconds == pytest.approx(pinned_seconds, abs=0.1)

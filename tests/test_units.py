"""Training and cleaning agree on when a recording's unit is wrong."""

import warnings

import numpy as np
import pytest
from support import HEADER, SITES, UNFILTERED, as_raw, eeg

from eeg_artifacts import Data, DataWarning, detect
from eeg_artifacts.corpus.prepared import apply_recipe
from eeg_artifacts.formats.recording import Recording
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.conditioning import condition
from eeg_artifacts.signals.units import check_unit, recording_level

SECONDS = 6
TIMES = np.arange(SECONDS * 256) / 256
# The gain and what is added, in microvolts; whether the unit is then wrong; and the gain with which training ends.
RECORDINGS = {
    "right": (1, 0, False, 1),
    "a DC offset": (1, 300_000, False, 1),
    "drift": (1, 2000 * TIMES, False, 1),
    "mains": (1, 5000 * np.sin(2 * np.pi * 50 * TIMES), False, 1),
    "microvolts read as volts": (1e6, 0, True, 1),
    "volts read as microvolts": (1e-6, 0, True, 1),
    "millivolts read as microvolts": (1e-3, 0, True, 1e-3),
    "counts read as microvolts": (500, 2**23, True, 500),
    "counts read as volts": (500e6, 2**23 * 1e6, True, 500),
}


def warns_of_unit(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        result = call()
    return any("unit" in str(warning.message).rpartition(".fif")[-1] for warning in caught), result


@pytest.mark.parametrize("name", RECORDINGS)
def test_training_and_cleaning_agree(tmp_path, name):
    gain, added, is_wrong, final_gain = RECORDINGS[name]
    signal = eeg(SECONDS)[0]
    path = tmp_path / "a_raw.fif"
    as_raw(gain * signal + added).save(path, fmt="double", verbose="error")
    path.with_suffix(".csv").write_text(HEADER)
    in_cleaning, _ = warns_of_unit(lambda: detect(path))
    in_training, corpus = warns_of_unit(lambda: Data(channels=SITES, sfreq=256, **UNFILTERED).load(path))
    assert in_cleaning == in_training == is_wrong
    if np.ndim(added) == 0:
        stored = corpus.recordings[0].read(0, len(TIMES))
        assert stored.std(axis=0, dtype=float) == pytest.approx(final_gain * signal.std(axis=1), rel=1e-3)


@pytest.mark.parametrize("sfreq", [100, 250, 256, 1000])
def test_the_level_is_the_one_that_the_network_sees(sfreq):
    _, _, levels = condition(eeg(16)[0], SITES)
    assert recording_level(1e-6 * eeg(16, sfreq)[0], sfreq) == pytest.approx(np.median(levels), rel=0.15)


def test_dead_channels_and_a_wild_minority_do_not_decide():
    volts = 1e-6 * eeg(48)[0]
    volts[1:] = 0
    volts[0, : 16 * 256] *= 1e6
    assert check_unit(volts, 256) == (1, "")
    assert check_unit(np.zeros((2, 512)), 256) == (1, "")
    assert check_unit(volts[:, :10], 256) == (1, "")
    assert check_unit(1e6 * volts[:, -512:], 16).factor == 1e-6


@pytest.mark.parametrize("filling", [np.nan, 0])
@pytest.mark.parametrize("gain", [1, 1e6])
def test_long_gaps_say_nothing_of_the_unit(filling, gain):
    signal = eeg(100)[0]
    signal[:, 4 * 256 : 96 * 256] = filling
    signal[:, ::300] = np.nan
    recording = Recording("a", "", gain * 1e-6 * signal, 256, SITES)
    warned, prepared = warns_of_unit(lambda: apply_recipe(recording, Recipe(sfreq=256, **UNFILTERED)))
    assert warned == (gain != 1)
    np.testing.assert_allclose(prepared.read(1, 300).T, signal[:, 1:300], atol=1e-3)

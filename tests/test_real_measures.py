"""The benchmark's measures, on changes whose size is known."""

import numpy as np
import pytest
from full_cap import NAMES, SFREQ, background, blink_times, blinks

from experiments.benchmarks import measures
from experiments.benchmarks.measures import Eeg


@pytest.mark.parametrize("remaining", [0, 0.3, -0.3])
def test_the_background_adds_nothing_to_a_blink_that_is_left(remaining):
    before, after = (Eeg(background(120) + size * blinks(120), SFREQ, NAMES) for size in (1, remaining))
    found = measures.blinks(before, ("Fp1", "Fp2"), 1)
    np.testing.assert_allclose(found / SFREQ, blink_times(120), atol=0.05)
    assert measures.blink_left(before, after, found) == pytest.approx(abs(remaining), abs=0.06)


def test_a_wave_that_is_halved_is_half_bent():
    eeg = Eeg(background(60), SFREQ, NAMES)
    samples = (SFREQ * blink_times(60)).astype(int)
    wave = eeg._replace(signal=measures.planted_wave(eeg, samples))
    assert measures.planted_error(wave, wave._replace(signal=wave.signal / 2), samples) == pytest.approx(0.5)

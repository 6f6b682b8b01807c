"""The benchmark's measures, on changes whose size is known."""

import numpy as np
import pytest
from full_cap import NAMES, SFREQ, background, blink_times, blinks

from experiments.benchmarks import measures, planting
from experiments.benchmarks.measures import Eeg


@pytest.mark.parametrize("remaining", [0, 0.3, -0.3])
def test_the_background_adds_nothing_to_a_blink_that_is_left(remaining):
    seconds = 120
    eeg = background(seconds)
    artifact = blinks(seconds)
    before = Eeg(eeg + artifact, SFREQ, NAMES)
    after = Eeg(eeg + remaining * artifact, SFREQ, NAMES)

    found = measures.blinks(before, ("Fp1", "Fp2"), sign=1)
    np.testing.assert_allclose(found / SFREQ, blink_times(seconds), atol=0.05)
    assert measures.blink_left(before, after, found) == pytest.approx(abs(remaining), abs=0.06)


def test_a_wave_that_is_halved_is_half_bent():
    seconds = 60
    eeg = Eeg(background(seconds), SFREQ, NAMES)
    samples = (SFREQ * blink_times(seconds)).astype(int)
    wave = planting.planted_wave(eeg, samples, microvolts=10)

    added = eeg.with_signal(wave)
    passed = eeg.with_signal(wave / 2)
    assert planting.planted_error(added, passed, samples) == pytest.approx(0.5)

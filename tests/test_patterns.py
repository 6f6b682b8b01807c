"""What the cleaner learns from a whole recording, on synthetic EEG whose clean signal is known."""

import warnings
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from full_cap import (
    HORIZONTAL,
    NAMES,
    SFREQ,
    background,
    beat_times,
    blink_times,
    blinks,
    bumps,
    cleaned,
    ecg,
    field,
    left,
)
from support import as_raw

from eeg_artifacts import clean, detect
from eeg_artifacts.cleaning.patterns import learner
from eeg_artifacts.cleaning.patterns.beats import beats_in_ecg, beats_in_eeg
from eeg_artifacts.cleaning.patterns.eye_doubts import restless_doubt
from eeg_artifacts.cleaning.patterns.sides import Sides
from eeg_artifacts.cleaning.patterns.tools import epochs_at, minimum_variance_filters, placed
from eeg_artifacts.signals.channels import position
from eeg_artifacts.signals.filters import band_pass


def test_a_filter_passes_its_pattern_and_cancels_a_shared_background():
    weights = minimum_variance_filters(np.array([[1.0], [0.0]]), np.ones((2, 2)))
    np.testing.assert_allclose(weights, [[1, -1]], atol=0.011)


def test_placing_is_the_reverse_of_cutting():
    signal, centers, lags = np.arange(10.0), np.array([1, 8]), np.arange(-2, 3)
    assert placed(epochs_at(signal, centers, lags), centers, lags, 10).tolist() == [0, 1, 2, 3, 0, 0, 6, 7, 8, 9]


def test_what_two_eyes_cannot_make():
    sides = Sides(["Fp1", "Fp2", "F7", "F8"])
    blink, discharge, reference = maps = np.array([[1, 0.9, 0.4, 0.4], [1, 0.1, 0.8, 0], [1, 1, 0.9, 0.9]])
    assert sides.is_one_sided(np.square(maps.T)).tolist() == [False, True, False]
    assert sides.is_level(np.column_stack([blink, discharge, reference])).tolist() == [False, False, True]
    assert not Sides(["a", "b", "c", "d"]).is_one_sided(np.square(maps.T)).any()


@pytest.mark.parametrize("view", ["as it is", "unnamed", "referred to Fp1", "low-passed"])
def test_blinks_go_on_any_view(view):
    truth, artifact, names = background(60), blinks(60), NAMES
    if view == "unnamed":
        names = [f"EEG {row}" for row in range(len(NAMES))]
    elif view == "referred to Fp1":
        truth, artifact, names = truth[1:] - truth[0], artifact[1:] - artifact[0], NAMES[1:]
    elif view == "low-passed":
        truth, artifact = (band_pass(each, SFREQ, None, 15) for each in (truth, artifact))
    after, result = cleaned(truth + artifact, names)
    assert abs(left(after, truth, artifact)) < 0.05
    assert np.std(after - truth) < 0.2 * np.std(artifact)
    assert {row["label"] for row in result.table} == {"eyem"}


def test_a_new_reference_brings_no_blink_back():
    truth, artifact = background(60), blinks(60)
    error = cleaned(truth + artifact)[0] - truth
    at_peaks = (error - error.mean(axis=0))[:, np.rint(blink_times(60) * SFREQ).astype(int)]
    assert np.abs(at_peaks.mean(axis=1)).max() < 6  # Microvolts, of 150.


def test_small_blinks_are_found_by_their_likeness_to_the_large_ones():
    small = blink_times(60)[:-1] + 2
    truth, faint = background(60), blinks(60, small, 40)
    after, _ = cleaned(truth + blinks(60) + faint)
    assert left(after, truth, faint) < 0.25


def test_a_held_glance_goes():
    times = np.arange(90 * SFREQ) / SFREQ
    gaze = ((times % 12 > 3.3) & (times % 12 < 5)) * np.where(times % 24 < 12, 1, -1)
    truth, glances = background(90), 60 * np.outer(HORIZONTAL, np.convolve(gaze, np.ones(6) / 6, "same"))
    after, _ = cleaned(truth + blinks(90) + glances)
    assert abs(left(after, truth, glances)) < 0.15


@pytest.mark.parametrize("center", ["AFz", "AF7"])
def test_frontal_delta_between_blinks_is_left(center):
    times = np.arange(80 * SFREQ) / SFREQ
    bursts = np.clip(3 * (1.3 - np.abs(times % 16 - 11)), 0, 1) * np.sin(2 * np.pi * 2.5 * times)
    delta = 50 * np.outer(field(position(center), 0.1), bursts)
    truth = background(80)
    after, _ = cleaned(truth + delta + blinks(80, [time for time in blink_times(80) if abs(time % 16 - 11) > 2.2]))
    assert left(after, truth, delta) > 0.9


def test_an_eog_lead_reveals_blinks_and_is_not_changed():
    rows = [NAMES.index(name) for name in ("C3", "Cz", "C4", "Pz")]
    truth, artifact = background(120), blinks(120, size=90)
    signal = np.vstack([(truth + artifact)[rows], truth[0] + 3 * artifact[0]])
    names = [*(NAMES[row] for row in rows), "VEOG"]
    guided, _ = cleaned(signal, names)
    alone, _ = cleaned(signal[:-1], names[:-1])
    np.testing.assert_array_equal(guided[-1], 1e6 * as_raw(signal, SFREQ, names).get_data()[-1])
    assert abs(left(guided[:-1], truth[rows], artifact[rows])) < 0.35 < 0.7 < left(alone, truth[rows], artifact[rows])


def test_patterns_that_change_are_followed_from_block_to_block(monkeypatch):
    monkeypatch.setattr(learner, "BLOCK", 50 * 32)
    monkeypatch.setattr(learner, "MARGIN", 5 * 32)
    monkeypatch.setattr(learner, "MIN_LAST_BLOCK", 30 * 32)
    truth, artifact = background(150), blinks(150)
    artifact[:, 100 * SFREQ :] -= artifact[NAMES.index("Fz"), 100 * SFREQ :]  # Another reference.
    after, _ = cleaned(truth + artifact)
    for part in np.split(np.arange(150 * SFREQ), 3):
        assert np.std((after - truth)[:, part]) < 0.2 * np.std(artifact[:, part])


def test_a_later_start_changes_little():
    signal = background(90) + blinks(90)
    removed = (signal - cleaned(signal)[0])[:, 700:]
    assert np.std(signal[:, 700:] - cleaned(signal[:, 700:])[0] - removed) < 0.1 * np.std(removed)


def test_beats_are_timed_between_samples():
    in_eeg = beats_in_eeg((background(30) + 50 * ecg(30)).astype(np.float32))
    in_lead = beats_in_ecg((background(30)[0] - 900 * ecg(30)).astype(np.float32))
    for found in (in_eeg, in_lead):
        assert len(found) == len(beat_times(30))
        assert np.std(found / SFREQ - beat_times(30)) < 0.001


def test_plain_eeg_has_no_beats_even_on_a_lead_that_is_off():
    signal = background(30).astype(np.float32)
    assert beats_in_eeg(signal) is None
    assert beats_in_ecg(signal[0]) is None


def test_a_heartbeat_in_the_reference_goes_and_slow_waves_stay():
    times = np.arange(40 * SFREQ) / SFREQ
    truth = background(40) + 60 * np.outer(field(position("Fz"), 0.1), np.sin(2 * np.pi * 1.7 * times))
    heart = np.tile(50 * ecg(40), (len(NAMES), 1))
    after, result = cleaned(truth + heart)
    assert left(after, truth, heart) < 0.2
    assert np.std(band_pass(after - truth - heart, SFREQ, 1, 4)) < 0.01 * np.std(truth)
    rows = [(row["channel"], row["start"], row["stop"]) for row in result.table if row["label"] == "pulse"]
    assert rows == [(name, 0, 40) for name in NAMES]


def test_irregular_beats_need_their_lead():
    times = np.cumsum(np.random.default_rng(3).uniform(0.5, 1.3, 80))
    lead = ecg(60, times[times < 59.5])
    truth, heart = background(60), np.tile(30 * lead, (len(NAMES), 1))
    signal = np.vstack([truth + heart, 1000 * lead + truth[0]])
    # With so few beats, the part below 7 Hz stays.
    slow_part = np.vdot(band_pass(heart, SFREQ, None, 7), heart) / np.vdot(heart, heart)
    assert left(cleaned(signal, [*NAMES, "ECG"])[0][:-1], truth, heart) == pytest.approx(slow_part, abs=0.05)
    assert left(cleaned(signal[:-1])[0], truth, heart) > 0.9


@pytest.mark.parametrize("center", ["Fz", "T7"])
def test_periodic_discharges_are_not_beats(center):
    times = beat_times(40)
    wave = (
        -bumps(40, times, 0.02, 0.025)
        + 0.5 * bumps(40, times + 0.08, 0.03, 0.04)
        - 0.5 * bumps(40, times + 0.25, 0.08, 0.1)
    )
    signal = background(40) + 120 * np.outer(field(position(center), 0.09), wave)
    after, _ = cleaned(signal)
    assert np.std(after - signal) < 0.01 * np.std(signal)


def test_detect_finds_what_clean_finds():
    raw = as_raw(background(40) + blinks(40) + 50 * ecg(40), SFREQ, NAMES)
    found, repaired = ([list(row.values())[:5] for row in each(raw).table] for each in (detect, clean))
    assert found == repaired
    assert {row[3] for row in found} == {"eyem", "pulse"}


@pytest.mark.parametrize(
    ("names", "seconds"), [(["Fp1"], (0, None)), (["Fz", "Cz", "Pz"], (0, None)), (["Fp1"], (30, 35))]
)
def test_a_patients_endless_discharges_are_kept_on_few_channels(real_data, names, seconds):
    raw = mne.io.read_raw(real_data / "real/hospital/clip03_1.edf", verbose="error").pick(names).crop(*seconds)
    with warnings.catch_warnings(action="ignore"):
        change = clean(raw).raw.get_data() - raw.get_data()
    before, change = (band_pass(each, raw.info["sfreq"], 1, 8) for each in (raw.get_data(), change))
    assert np.std(change) < 0.1 * np.std(before)


@pytest.mark.parametrize(("n_eeg", "state", "is_doubted"), [(4, 0.01, False), (4, 0.1, True), (1, 0.01, True)])
def test_restless_eyes_are_believed_only_where_several_channels_show_a_waking_brain(n_eeg, state, is_doubted):
    view = SimpleNamespace(n_eeg=n_eeg, n_frames=960, probability=np.ones(960), state=np.full(960, state))
    assert (restless_doubt(view) > 0).tolist() == [is_doubted] * 960

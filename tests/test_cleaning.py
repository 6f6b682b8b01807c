"""`detect` and `clean` in Python, with the bundled model."""

import datetime
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BLINKS, BURST, SITES, as_raw, eeg, python, reported, write_edf

from eeg_artifacts import Data, DataWarning, InputError, clean, detect
from eeg_artifacts.cleaning import decisions, options, runs
from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.detector import Piece
from eeg_artifacts.cleaning.detectors.faults import CAUSES
from eeg_artifacts.cleaning.frames import Frames
from eeg_artifacts.formats import edf_records, mne_source
from eeg_artifacts.utils.masks import covered_length


def at(table, channel, time):
    return {row["label"] for row in table if row["channel"] == channel and row["start"] <= time < row["stop"]}


def error(signal, truth):
    return np.std(signal - truth) / np.std(truth)


@pytest.mark.parametrize("sfreq", [100, 173.61, 256, 2048])
def test_finds_and_repairs_at_any_rate(sfreq):
    signal, truth = eeg(sfreq=sfreq)
    offsets = np.array([[60_000], [-300], [0], [5]])
    result = clean(as_raw(signal + offsets, sfreq))
    assert all(at(result.table, "Fp1", time) == {"eyem"} for time in BLINKS)
    assert at(result.table, "T7", np.mean(BURST)) == {"musc"}
    assert result.summary[3]["any"] < 0.02
    assert error(result.raw.get_data() * 1e6 - offsets, truth) < 0.25 * error(signal, truth)


@settings(max_examples=25)
@given(st.integers(0, 99), st.sampled_from([100, 128, 199.5, 500]), st.floats(1.01, 35), st.integers(1, 4))
def test_samples_outside_the_intervals_are_unchanged(seed, sfreq, seconds, channels):
    before = as_raw(eeg(seconds, sfreq, seed)[0][:channels], sfreq, SITES[:channels])
    copy = before.get_data()
    result = clean(before)
    outside = ~reported(result.table, before.ch_names, before.n_times, sfreq, "repair")
    assert result.raw.get_data()[outside].tobytes() == copy[outside].tobytes()
    assert before.get_data().tobytes() == copy.tobytes()
    assert not len(before.annotations)


def test_fades_leave_no_step():
    signal = eeg()[0]
    result = clean(as_raw(signal))
    removed = signal - 1e6 * result.raw.get_data()
    changed = np.abs(removed) > 1e-9
    ends = changed & ~(np.roll(changed, 1, axis=1) & np.roll(changed, -1, axis=1))
    assert ends.sum() >= 12
    assert np.abs(removed[ends]).max() < 0.02 * np.abs(removed).max()


def test_reordering_channels_reorders_the_result():
    signal, order = eeg()[0], [2, 0, 3, 1]
    one, other = clean(as_raw(signal)), clean(as_raw(signal[order], names=[SITES[row] for row in order]))
    np.testing.assert_allclose(other.raw.get_data(), one.raw.get_data()[order], atol=1e-8)
    assert other.summary == [one.summary[row] for row in order]


def test_the_result_does_not_depend_on_pieces_or_threads(tmp_path, monkeypatch):
    path = write_edf(tmp_path / "a.edf", eeg(50)[0], SITES, 256)
    in_memory = clean(mne.io.read_raw(path, preload=True, verbose="error")).raw.get_data()
    (whole,) = clean(path).save(tmp_path / "whole.edf")
    monkeypatch.setattr(edf_records, "_BLOCK_BYTES", 5000)
    monkeypatch.setattr(mne_source, "_BLOCK", 777)
    monkeypatch.setattr(options, "count_cores", lambda: 1)
    (pieces,) = clean(path).save(tmp_path / "pieces.edf")
    assert pieces.read_bytes() == whole.read_bytes()
    assert (clean(mne.io.read_raw(path, verbose="error")).raw.get_data() == in_memory).all()
    np.testing.assert_allclose(mne.io.read_raw(whole, verbose="error").get_data(), in_memory, atol=0.051e-6)


@given(st.integers(0, 999), st.integers(1, 99))
def test_an_interval_is_the_same_wherever_it_is_cut(seed, cut):
    rng = np.random.default_rng(seed)
    arrays = np.repeat(rng.random((2, 25, 2), np.float32), 4, 1), np.zeros((2, 100, 3)), rng.random((2, 100))

    frames = Frames.from_piece(Piece(*arrays, None))

    def between(start, stop):
        return runs.runs_in(frames[start:stop], start, "ab", np.array([0.6, 0.6]))

    whole = runs.join_runs(between(0, 100), "ab")
    parts = runs.join_runs(np.append(between(0, cut), between(cut, 100)), "ab")
    for name in whole.dtype.names:
        np.testing.assert_allclose(parts[name], whole[name], rtol=1e-4)


def judged(eye_frames, pulse_frames, brain=0.0, sensitivity=0.5, later=(), probability=1, field="action"):
    """The action or reason for each type that is found on one channel, where each starts at frame 0."""
    detector = SimpleNamespace(classes=("eyem", "pulse"), thresholds=[0.6, 0.6])
    probabilities = np.float32(probability) * (np.arange(100)[None, :, None] < [eye_frames, pulse_frames])
    piece = Piece(probabilities, np.zeros((1, 100, 3)), np.full((1, 100), brain), None)
    actions = dict.fromkeys((*detector.classes, *CAUSES), "repair")
    state = runs.BrainState(1)
    for each in (piece.brain, *(np.full((1, 32 * seconds), value) for seconds, value in later)):
        state.add(each)
    found = runs.runs_in(Frames.from_piece(piece), 0, detector.classes, np.array([0.5, 0.5]))
    found = decisions.decide(decisions.find(found, state, detector, sensitivity), detector.classes, actions)
    words = {"action": decisions.ACTIONS, "reason": decisions.REASONS}[field]
    return {detector.classes[each["kind"]]: words[each[field]] for each in found}


def test_a_pulse_must_last_and_is_found_under_blinks_too():
    assert [set(judged(0, frames)) for frames in (95, 96)] == [set(), {"pulse"}]  # 3 s are 96 frames.
    assert set(judged(90, 100)) == {"eyem", "pulse"}


def test_a_pulse_that_comes_and_goes_is_not_reported():
    assert not judged(0, 100, later=[(600, 0)])


def test_a_pulse_without_beats_is_never_repaired():
    assert judged(0, 100) == {"pulse": "keep"}


def test_in_certain_sleep_only_a_higher_sensitivity_repairs():
    cases = (0, 0.5), (1, 0.5), (1, 1)
    assert [judged(10, 0, *case)["eyem"] for case in cases] == ["repair", "keep", "repair"]


@pytest.mark.parametrize(
    ("probability", "brain", "reason"), [(0.71, 0.05, "unsure"), (0.68, 1, "may be brain activity")]
)
def test_the_reason_for_keeping_is_the_larger_doubt(probability, brain, reason):
    assert judged(32, 0, brain, probability=probability, field="reason") == {"eyem": reason}


def test_a_wave_that_looks_awake_is_kept_when_sleep_is_near():
    # Sleep fills 90 %, 50 % and none of the half minute after the wave.
    cases = [(60, 1)], [(12, 0), (60, 1)], [(28, 0), (600, 1)]
    assert [judged(10, 0, later=case)["eyem"] for case in cases] == ["keep", "repair", "repair"]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 9))))
def test_the_length_of_a_union(spans):
    starts, lengths = np.array(spans, float).reshape(-1, 2).T
    assert covered_length(starts, starts + lengths) == len(
        {start + step for start, size in spans for step in range(size)}
    )


def test_other_channels_and_bad_ones_are_never_changed():
    signal = eeg()[0][[0, 1, 2, 0, 0, 0]]
    before = as_raw(signal, names=["Fp1", "Fp2", "T7", "eye", "EKG1", "Fz"], types=["eeg"] * 3 + ["eog", "eeg", "eeg"])
    before.info["bads"] = ["Fz"]
    result = clean(before)
    assert (result.raw.get_data() != before.get_data()).any(axis=1).tolist() == [True] * 3 + [False] * 3
    assert (result.summary[-1]["status"], result.raw.info["bads"]) == ("marked bad", ["Fz"])
    assert {row["channel"] for row in detect(before, picks=["eye"]).table} == {"eye"}


def test_what_cannot_be_repaired_is_rejected():
    signal = eeg()[0]
    signal[0, 256 * 11 : 256 * 13], signal[1, 256 * 17 : 256 * 18], signal[3] = 7, np.nan, 0
    signal[2, 256 * 12 : 256 * 13] = np.minimum(signal[2, 256 * 12 : 256 * 13] + 900 * np.hanning(256), 500)
    with pytest.warns(DataWarning, match="O1: dead throughout"):
        result = clean(as_raw(signal))
    rejected = {row["reason"]: row for row in result.table if row["action"] == "reject"}
    assert {key: row["channel"] for key, row in rejected.items()} == {"flat": "Fp1", "missing": "Fp2", "clipped": "T7"}
    assert (rejected["flat"]["start"], rejected["flat"]["stop"]) == (11, 13)
    assert result.bads == result.raw.info["bads"] == ["O1"]
    assert (np.isnan(result.raw.get_data()) == np.isnan(signal)).all()
    epochs = mne.make_fixed_length_epochs(result.raw, 2, preload=True, verbose="error")
    assert sorted(set(range(10)) - set(epochs.selection)) == [5, 6, 8]


def test_actions():
    before = as_raw(eeg()[0])
    kept, mixed = clean(before, actions="keep"), clean(before, actions={"musc": "reject"})
    assert (kept.raw.get_data() == before.get_data()).all()
    assert {"repaired_eyem", "BAD_musc"} <= set(mixed.raw.annotations.description)
    burst = slice(round(256 * BURST[0]), round(256 * BURST[1]))
    assert (mixed.raw.get_data()[2, burst] == before.get_data()[2, burst]).all()


@pytest.mark.parametrize("first_samp", [0, 39_000])
@pytest.mark.parametrize("date", [None, datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC)])
def test_annotations_fit_the_recording(first_samp, date):
    before = as_raw(eeg()[0], first_samp=first_samp).set_meas_date(date)
    before.set_annotations(mne.Annotations([1], [0.5], ["own"]))
    found = detect(before)
    starts = sorted(row["start"] for row in found.table)
    marked = before.copy().set_annotations(found.annotations)
    np.testing.assert_allclose(marked.annotations.onset - before.first_time, starts, atol=1e-5)
    cleaned = clean(before, annotate="all").raw
    np.testing.assert_allclose(cleaned.annotations.onset - before.first_time, sorted([1, *starts]), atol=1e-5)


def test_a_joint_between_recordings_is_no_artifact():
    truth = eeg()[1]
    result = clean(mne.concatenate_raws([as_raw(truth), as_raw(truth + 500)], verbose="error"))
    assert not any(at(result.table, name, time) for name in SITES for time in (19.95, 20.05))


@pytest.mark.parametrize("factor", [1e6, 1e-6])
def test_a_wrong_unit_gets_a_warning(factor):
    signal, truth = eeg()
    with pytest.warns(DataWarning, match="unit is missing or wrong"):
        result = clean(as_raw(signal * factor))
    assert error(result.raw.get_data() * 1e6 / factor, truth) < 0.25 * error(signal, truth)


def test_mains_is_left_and_hides_nothing():
    signal = eeg()[0]
    found = detect(as_raw(signal + 80 * np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / 256)))
    assert at(found.table, "Fp1", BLINKS[0]) == {"eyem"}
    assert found.summary[3]["any"] < 0.02


def test_sensitivity_trades_misses_for_false_alarms():
    signal, truth = eeg()
    faint = as_raw(truth + 0.15 * (signal - truth))
    shares = [sum(row["any"] for row in detect(faint, sensitivity=value).summary) for value in (0, 0.5, 1)]
    assert shares[0] < shares[1] < shares[2]


def test_spike_waves_are_kept():
    truth, times = eeg()[1], np.arange(20 * 256) / 256
    phase = times * 3 % 1
    wave = -np.exp(-(((phase - 0.15) / 0.04) ** 2)) + 0.6 * np.sin(2 * np.pi * phase)
    signal = truth + np.outer([160, 150, 90, 50], wave * ((times > 6) & (times < 14)))
    for rows in ([0, 1, 2, 3], [0]):
        result = clean(as_raw(signal[rows], names=[SITES[row] for row in rows]))
        assert error(result.raw.get_data() * 1e6, signal[rows]) < 0.05


def test_256_channels():
    names = [f"E{number}" for number in range(256)]
    signal = np.concatenate([eeg(4, seed=seed)[0] for seed in range(64)])
    assert len(detect(as_raw(signal, names=names)).summary) == 256


@pytest.mark.parametrize(
    ("seconds", "sfreq", "arguments", "message"),
    [
        (0.5, 256, {}, "lasts 0.5 s, and at least 1 s"),
        (5, 64, {}, "64 samples a second, and at least 100"),
        (2, 256, {"actions": {"muscle": "keep"}}, "Did you mean 'musc'"),
        (2, 256, {"actions": "remove"}, "'remove' is no action"),
        (2, 256, {"sensitivity": 2}, "Give 0 to 1"),
        (2, 256, {"picks": ["Cz"]}, "no channel 'Cz'"),
    ],
)
def test_refusals(seconds, sfreq, arguments, message):
    with pytest.raises(InputError, match=message):
        clean(as_raw(eeg(seconds, sfreq)[0], sfreq), **arguments)


def test_it_plots_and_saves_labels_that_train(tmp_path):
    path = write_edf(tmp_path / "p1_a.edf", eeg()[0], SITES, 256)
    result = clean(path)
    assert [label.get_text() for label in result.plot(show=False).axes[0].get_yticklabels()] == SITES
    assert [file.name for file in result.save(tmp_path / "out")] == [
        "p1_a_artifacts.csv",
        "p1_a_clean.edf",
        "p1_a_report.html",
    ]
    for taken, message in ((tmp_path / "out", "exists"), (path, "the recording itself")):
        with pytest.raises(InputError, match=message):
            result.save(taken, overwrite=taken == path)
    result.save(tmp_path / "p1_a_artifacts.csv")
    muscle = np.array([(row["start"], row["stop"]) for row in result.table if row["label"] == "musc"]).T
    assert Data().get_artifact_duration(Data().load(path))["musc"] == pytest.approx(covered_length(*muscle), abs=0.03)


def test_cleaning_needs_no_tensorflow(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg()[0], SITES, 256)
    result = python("-X", "importtime", "-m", "eeg_artifacts.cli", "clean", path, "--out", tmp_path)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert (result.returncode, "ai_edge_litert" in imported) == (0, True)
    assert not imported & {"tensorflow", "keras"}
    assert sum(file.stat().st_size for file in bundled.FOLDER.iterdir()) <= 5_000_000


def test_two_people_in_one_file_are_cleaned_as_each_would_be_alone():
    people = [eeg(seed=0)[0], eeg(seed=1)[0][:, ::-1]]
    names = [f"{person}-{site}" for person in (1, 2) for site in SITES]
    together = clean(as_raw(np.vstack(people), names=names)).raw.get_data()
    alone = [clean(as_raw(signal)).raw.get_data() for signal in people]
    np.testing.assert_array_equal(together, np.vstack(alone))

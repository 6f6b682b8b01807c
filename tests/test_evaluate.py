"""`evaluate` on synthetic recordings, in which it is known what a copy has left of each artifact."""

import csv
import json
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import as_raw, write_edf

from eeg_artifacts import InputError, clean, evaluate
from eeg_artifacts.cleaning.report import judging
from eeg_artifacts.cleaning.report.opening import opening_section
from eeg_artifacts.cli import main
from eeg_artifacts.evaluation.averages import Remainder
from eeg_artifacts.evaluation.erp import overlaps
from eeg_artifacts.evaluation.pairing import pair_up

SFREQ = 128
SECONDS = 100  # Two blocks.
NAMES = ["Fp1", "Fp2", "F7", "Fz", "T7", "Cz", "O1", "O2"]
TIMES = np.arange(SECONDS * SFREQ) / SFREQ
RANDOM = np.random.default_rng(0)
BLINK_TIMES = np.arange(2, SECONDS - 2, 3.2) + RANDOM.uniform(0, 1, 30)
BEAT_TIMES = np.cumsum(RANDOM.normal(0.85, 0.03, 116))


def peaks(times, width):
    return np.exp(-0.5 * ((TIMES - times[:, None]) / width) ** 2).sum(axis=0)


def background(seed):
    frequencies = np.fft.rfftfreq(len(TIMES), 1 / SFREQ)
    shape = frequencies / (1 + frequencies) ** 1.9 + 0.2 * np.exp(-((frequencies - 10) ** 2))
    signal = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=(len(NAMES), len(TIMES)))) * shape)
    return 10 * signal / signal.std()


BRAIN = background(1)
BLINKS = np.outer([160, 150, 60, 50, 15, 15, 3, 3], peaks(BLINK_TIMES, 0.07))
HEART = np.outer([10, 10, 18, 12, 25, 15, 20, 18], peaks(BEAT_TIMES, 0.01))
RECORDED = BRAIN + BLINKS + HEART
PARTLY = BRAIN + 0.5 * BLINKS + 0.3 * HEART


def raw_of(signal, names=NAMES, types="eeg"):
    return as_raw(signal, SFREQ, names, types)


@pytest.fixture(autouse=True)
def _quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.mark.parametrize(("left", "expected"), [(1, 1), (0.5, 0.5), (0, 0), (-0.4, 0.4)])
def test_the_fraction_left_is_the_known_one(left, expected):
    figures = evaluate(raw_of(RECORDED + HEART), raw_of(BRAIN + left * (BLINKS + 2 * HEART)))
    assert figures["blink_left"] == pytest.approx(expected, abs=0.04)
    assert figures["heart_left"] == pytest.approx(expected, abs=0.05)
    assert not figures["notes"]  # A heartbeat that all channels share is not taken for their reference.
    assert figures["n_blinks"] == len(BLINK_TIMES)
    assert figures["n_beats"] == pytest.approx(len(BEAT_TIMES), abs=6)


def test_background_adds_nothing_to_what_is_left():
    noise = np.random.default_rng(0).normal(size=(10, 50, 200))
    remainder = Remainder()
    remainder.add(noise[:4] + 1, noise[:4])
    remainder.add(noise[4:] + 1, noise[4:])
    assert np.sqrt(np.mean(noise.mean(axis=0) ** 2)) > 0.3  # What a plain average would leave.
    assert remainder.fraction < 0.06


def test_what_a_recording_cannot_give_is_none_with_a_reason():
    rhythm = np.outer([80, 80, 30, 25, 8, 8, 0, 0], np.sin(2 * np.pi * 2 * TIMES) * (TIMES % 20 < 6))
    figures = evaluate(raw_of(BRAIN + rhythm), raw_of(BRAIN + rhythm))
    assert {key for key, value in figures.items() if value is None} >= figures["reasons"].keys()
    assert figures["reasons"].keys() == {"blink_left", "heart_left", "sme"}
    assert figures["samples_changed"] == 0
    assert set(figures["band_change_db"].values()) == {0}


def test_an_electrodes_pops_are_no_blinks():
    signal = BRAIN + BLINKS * (np.arange(len(NAMES)) == 0)[:, None]
    assert evaluate(raw_of(signal), raw_of(BRAIN))["blink_left"] is None


@pytest.mark.parametrize(
    ("names", "weights"),
    [
        (["Fp1"], np.eye(8)[:1]),
        (["EEG 1", "EEG 2", "EEG 3", "EEG 4"], -np.eye(8)[:4]),
        (["Fp1-F7", "F7-T7", "T7-O1", "Fp2-Fz"], np.eye(8)[[0, 2, 4, 1]] - np.eye(8)[[2, 4, 6, 3]]),
        (["TP9", "AF7", "AF8", "TP10"], np.eye(8)[[4, 1, 1, 6]] - np.eye(8)[0]),  # A Muse's reference is frontal.
    ],
)
def test_blinks_are_found_in_any_montage(names, weights):
    figures = evaluate(raw_of(weights @ RECORDED, names), raw_of(weights @ PARTLY, names))
    assert figures["blink_left"] == pytest.approx(0.5, abs=0.04)


def test_eog_and_ecg_leads_show_what_the_eeg_alone_does_not():
    faint = BRAIN + 0.2 * BLINKS + 0.5 * HEART
    copy = raw_of(BRAIN + 0.1 * BLINKS + 0.25 * HEART)
    alone = evaluate(raw_of(faint), copy)
    leads = np.array([-2 * BLINKS[0], 40 * HEART[4]]) + background(2)[:2]
    helped = evaluate(raw_of(np.vstack([faint, leads]), [*NAMES, "V", "H"], ["eeg"] * 8 + ["eog", "ecg"]), copy)
    assert (alone["blink_left"], alone["heart_left"]) == (None, None)
    assert [helped["blink_left"], helped["heart_left"]] == pytest.approx([0.5, 0.5], abs=0.1)


def blanked(raw):
    signal = raw.get_data() * 1e6
    signal[3] = np.nan
    signal[:, 3000:4000] = np.nan
    return raw_of(signal)


def cut_up(raw):
    return raw_of(np.delete(raw.get_data() * 1e6, np.r_[2000:2301, 7000:8555], axis=1))


# How a copy may differ, and a word of the note that says so.
DISGUISES = {
    "cropped": (lambda raw: raw.crop(1001 / SFREQ, 90), "starts 7.820 s after"),
    "cut": (cut_up, "3 pieces"),
    "faster": (lambda raw: raw.resample(250), "250 samples a second"),
    "average": (lambda raw: raw.set_eeg_reference(), "another reference"),
    "vertex": (lambda raw: raw.set_eeg_reference(["Cz"]), "another reference"),
    "fewer": (lambda raw: raw.reorder_channels(["O2", "Fz", "T7", "Fp2", "F7"]), "not compared: Fp1, Cz, O1"),
    "renamed": (lambda raw: raw_of(raw.get_data()[::-1] * 1e6, [f"c{i}" for i in range(8)]), "Renamed"),
    "unit": (lambda raw: raw_of(raw.get_data() * 1e9), "1000 times"),
    "inverted": (lambda raw: raw_of(raw.get_data() * -1e6), "upside down"),
    "missing": (blanked, "not compared: Fz"),
}


@pytest.mark.parametrize("name", DISGUISES)
def test_a_copy_is_judged_whatever_else_was_done_to_it(name):
    disguise, words = DISGUISES[name]
    figures = evaluate(raw_of(RECORDED), disguise(raw_of(PARTLY)))
    assert figures["blink_left"] == pytest.approx(0.5, abs=0.03)
    assert figures["band_change_db"]["delta"] == pytest.approx(0, abs=0.3)
    assert words in " ".join(figures["notes"])
    json.dumps(figures, allow_nan=False)


@pytest.mark.parametrize("name", ["cropped", "cut", "unit", "missing"])
def test_samples_are_matched_exactly(name):
    disguise, _ = DISGUISES[name]
    assert evaluate(raw_of(RECORDED), disguise(raw_of(RECORDED)))["samples_changed"] == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_half_a_wave_of_delay_is_not_confused_with_the_opposite_sign(sign):
    alpha = raw_of(30 * background(3)).filter(9, 11, l_trans_bandwidth=1, h_trans_bandwidth=1).get_data() * 1e6
    figures = evaluate(raw_of(BRAIN + alpha), raw_of(sign * (BRAIN + alpha)[:, 6:]))
    assert figures["samples_changed"] == 0
    assert ("upside down" in " ".join(figures["notes"])) == (sign < 0)


@pytest.mark.parametrize("start", [0, 60])
def test_a_copy_is_found_though_it_replaces_a_loud_channel(start):
    loud = RECORDED.copy()
    loud[4] += 300 * background(4)[4] * (start <= TIMES)
    figures = evaluate(raw_of(loud), raw_of(RECORDED).crop(5))
    assert figures["seconds"] == 95
    assert figures["samples_changed"] == pytest.approx(np.mean((loud != RECORDED)[:, 5 * SFREQ :]), abs=0.001)


def test_a_gain_is_told_apart_from_a_new_reference():
    shrunk = evaluate(raw_of(RECORDED), raw_of(RECORDED / 10).set_eeg_reference())
    assert "is 0.1 times the original's" in " ".join(shrunk["notes"])
    noisy_reference = evaluate(raw_of(RECORDED + 20 * background(4)[0]), raw_of(PARTLY).set_eeg_reference())
    assert noisy_reference["band_change_db"]["alpha"] == pytest.approx(0, abs=0.2)
    assert "times" not in " ".join(noisy_reference["notes"])


def test_a_projector_that_is_not_applied_and_a_wrong_unit_are_named():
    original = raw_of(1e6 * BRAIN[:, : 10 * SFREQ])
    original.annotations.append([2, 4, 6], 0, "tone")
    copy = original.copy().set_eeg_reference(projection=True)
    notes = " ".join(evaluate(original, copy)["notes"])
    assert "apply_proj" in notes
    assert "no unit or a wrong one" in notes
    assert "apply_proj" not in " ".join(evaluate(original, copy.apply_proj())["notes"])


@pytest.mark.parametrize("picks", [[], [0, 1], 3])
def test_picks_must_be_names(picks):
    with pytest.raises(InputError, match="no list of names"):
        evaluate(raw_of(BRAIN), raw_of(BRAIN), picks=picks)


@pytest.mark.parametrize("place", ["comment", "table"])
def test_bad_marks_count_where_mne_exports_them(tmp_path, place):
    raw = raw_of(BRAIN[:, : 20 * SFREQ])
    onsets = [2, 4, 6, 8, 10, 12, 14]
    path = tmp_path / "sub-1_task-a_eeg.fif"
    names = ["tone", "BAD_move"] * 3 + ["tone"]
    if place == "comment":
        raw.annotations.append(onsets, 1, [name.replace("BAD", "Comment/BAD") for name in names])
    else:  # MNE-BIDS leaves only a code in a BrainVision file, for marks and events alike.
        raw.annotations.append(onsets, 1, "Stimulus/S  1")
        rows = [f"{onset}\t1\t{name}\n" for onset, name in zip(onsets, names, strict=True)]
        (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    raw.save(path)
    figures = evaluate(path, path)
    assert figures["time_marked_bad"] == 3 / 20
    assert figures["sme"].keys() == {"tone"}


def test_flat_time_and_an_absurd_sample_mislead_no_figure():
    damaged = RECORDED.copy()
    damaged[:, : 40 * SFREQ] = 0
    damaged[1, 7000] = 1e13
    figures = evaluate(raw_of(damaged), raw_of(PARTLY))
    assert figures["n_blinks"] == np.sum(BLINK_TIMES > 41)
    assert figures["blink_left"] == pytest.approx(0.5, abs=0.03)
    assert evaluate(raw_of(BRAIN * (damaged != 0)), raw_of(BRAIN))["blink_left"] is None


def test_storing_a_sample_is_no_change(tmp_path):
    changed = RECORDED.copy()
    changed[:2, : 25 * SFREQ] += 5
    write_edf(tmp_path / "a.edf", changed, [f"EEG {name.upper()}-REF" for name in NAMES], SFREQ)
    assert evaluate(raw_of(RECORDED), tmp_path / "a.edf")["samples_changed"] == pytest.approx(1 / 16, abs=0.001)


def test_bands_change_as_a_known_filter_changes_them():
    spectrum = np.fft.rfft(BRAIN)
    spectrum[:, np.fft.rfftfreq(len(TIMES), 1 / SFREQ) > 28] *= 0.1
    figures = evaluate(raw_of(BRAIN + BLINKS), raw_of(np.fft.irfft(spectrum)))
    changes = figures["band_change_db"]
    assert [changes[name] for name in ("delta", "theta", "alpha", "gamma")] == pytest.approx([0, 0, 0, -20], abs=0.2)
    slow = evaluate(raw_of(BRAIN), raw_of(BRAIN).resample(64))
    assert (slow["band_change_db"]["gamma"], slow["samples_changed"]) == (None, None)


@pytest.mark.parametrize(
    ("copy", "message"),
    [
        (raw_of(background(5) + BLINKS), "another recording"),
        (raw_of(0 * BRAIN), "next to nothing"),
        (raw_of(np.nan * BRAIN), "next to nothing"),
        (raw_of(background(5)[:2], ["a", "b"]), "shares no EEG channel"),
        (raw_of(RECORDED[:2] - RECORDED[6:], ["Fp1-O1", "Fp2-O2"]), "same montage"),
        (raw_of(RECORDED, types="csd"), "current source density"),
        (BRAIN, "not ndarray"),
    ],
)
def test_what_is_no_copy_is_refused(copy, message):
    with pytest.raises(InputError, match=message):
        evaluate(raw_of(RECORDED), copy)


@pytest.mark.parametrize("source", ["annotations", "trigger"])
def test_the_sme_is_mnes_on_the_trials_that_mne_keeps(source):
    samples = np.arange(10, len(TIMES), 250)
    events = np.column_stack([samples, 0 * samples, 1 + np.arange(len(samples)) % 2])
    trigger = np.zeros(len(TIMES))
    if source == "trigger":
        trigger[samples] = events[:, 2] * 1e6
    raws = [raw_of(np.vstack([each, trigger]), [*NAMES, "STI"], ["eeg"] * 8 + ["stim"]) for each in (RECORDED, PARTLY)]
    for raw in raws:
        raw.annotations.append(10, 6, "BAD_pause")
        if source == "annotations":
            raw.annotations.append(samples / SFREQ, 0, events[:, 2].astype(str))
    raws[1].annotations.append(45, 12, "BAD_musc", [["Fz"]])
    errors = evaluate(*raws, window=(0.25, 0.5))["sme"]
    assert errors.keys() == {"1", "2"}
    for raw, when in zip(raws, ("before", "after"), strict=True):
        epochs = mne.Epochs(raw, events, 2, tmax=0.5, picks="eeg", preload=True)
        count = len(epochs)
        # MNE divides the variance by the count, and we by one less.
        expected = 1e6 * mne.stats.erp.compute_sme(epochs, 0.25) * np.sqrt(count / (count - 1))
        assert errors["2"][f"trials_{when}"] == count
        assert [errors["2"]["by_channel"][name][when] for name in NAMES] == pytest.approx(expected, rel=0.03)
    assert errors["2"]["trials_after"] < errors["2"]["trials_before"]


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 5))), st.integers(0, 20), st.integers(1, 5))
def test_overlaps_agree_with_a_plain_loop(marks, start, length):
    spans = np.array([(onset, onset + duration) for onset, duration in marks]).reshape(-1, 2)
    expected = any(onset < start + length and end > start for onset, end in spans)
    assert overlaps(spans, np.array([start]), np.array([start + length]))[0] == expected


@pytest.mark.parametrize("folder", ["out", "in/out", "in"])
def test_copies_are_paired_by_their_names(tmp_path, folder):
    expected = {
        "s1.edf": "s1_clean.edf",
        "s1_2.edf": "ica-S1_2.set",
        "s10_raw.fif": "s10_asr_raw.fif",
        "a/x.edf": "a/x_clean.edf",
        "b/x.edf": "b/x_clean.edf",
        "b/x.gdf": "b/x_gdf_clean.fif",
        "sub-1/sub-1_task-a_eeg.edf": "sub-1/sub-1_task-a_desc-clean_eeg.edf",
        "alone.edf": None,
    }
    paths = {tmp_path / "in" / name: copy and tmp_path / folder / copy for name, copy in expected.items()}
    for path in filter(None, [*paths, *paths.values()]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert {pair.original: pair.cleaned for pair in pair_up(tmp_path / "in", tmp_path / folder)} == paths


def test_the_command_prints_strict_json_and_goes_on_past_a_wrong_pair(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path, signal in {"in/a": RECORDED, "in/b": RECORDED, "out/a_ica": PARTLY, "out/b_ica": background(5)}.items():
        write_edf(Path(f"{path}.edf"), signal, NAMES, SFREQ)
    assert main(["evaluate", "in", "out", "--json"]) == 1
    good, wrong = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert "another recording" in wrong["error"]
    assert good == evaluate(Path("in/a.edf"), Path("out/a_ica.edf"))
    assert main(["evaluate", "in/a.edf", "out/a_ica.edf"]) == 0
    assert f"{good['blink_left']:.2f} of the average of 30 blinks" in capsys.readouterr().out
    assert main(["evaluate", "in/a.edf", "out/b_ica.edf"]) == 1
    assert main(["evaluate", "in/a.edf", "in/a.edf", "--window", "0.5", "nan"]) == 2


def read_summary(folder):
    with (folder / "summary.csv").open(newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def test_a_batch_shows_what_evaluate_gives_and_marks_an_outlier(tmp_path):
    for name in "abcd":
        write_edf(tmp_path / "in" / f"{name}.edf", RECORDED[[0, 1, 4, 6], : 16 * SFREQ], ["Fp1", "Fp2", "T7", "O1"])
    out = tmp_path / "out"
    command = ["clean", str(tmp_path / "in"), "--out", str(out)]
    assert main(command) == 0
    figures = evaluate(tmp_path / "in" / "a.edf", out / "a_clean.edf")
    row = read_summary(out)["a.edf"]
    assert figures["blink_left"] < 0.3
    for key in ("blink_left", "samples_changed"):
        assert float(row[key]) == pytest.approx(figures[key], abs=0.002)
    assert f"<b>{figures['blink_left']:.0%}</b>of the blink is left" in (out / "a_report.html").read_text()
    assert 'class="outlier"' not in (out / "index.html").read_text()

    # One result is now far worse, and one is as an earlier release left it.
    worse = out / "c_artifacts.csv"
    worse.write_text(worse.read_text().replace(f"blink_left = {row['blink_left']}", "blink_left = 0.9"))
    earlier = out / "d_artifacts.csv"
    lines = earlier.read_text().splitlines(keepends=True)
    earlier.write_text("".join(line for line in lines if not any(name in line for name in judging.FIGURES)))
    assert main(command) == 0
    assert [read_summary(out)[f"{name}.edf"]["blink_left"] for name in "acd"] == [row["blink_left"], "0.9", ""]
    page = (out / "index.html").read_text()
    assert 'c.edf</a></td><td class="outlier">90%' in page
    assert page.count('class="outlier"') == 1
    assert "An earlier release cleaned 1 of" in page


def test_the_report_judges_a_raw_as_evaluate_does_and_says_when_it_samples(monkeypatch):
    raw = raw_of(RECORDED[:2], ["<i>", "b"])
    raw.annotations.append(np.arange(1, 99, 2), 0, "<u>")
    result = clean(raw, actions={"eyem": "reject"})
    judgement = judging.judge(result._analysis)
    figures = evaluate(raw, result.raw)
    assert judgement.evaluation["blink_left"] == figures["blink_left"] > 0.9
    assert judgement.evaluation["sme"]["<u>"]["trials_after"] == figures["sme"]["<u>"]["trials_after"] < 49
    section = opening_section(judgement, has_unit=True)
    assert "places are unknown" in section
    assert not any(text in section for text in ("<i>", "<u>", "of a sample"))
    monkeypatch.setattr(judging, "MAX_SECONDS", 50)
    assert "of a sample: 50 s" in opening_section(judging.judge(result._analysis), has_unit=True)

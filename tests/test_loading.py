import os
import pickle
import shutil

import mne
import numpy as np
import pytest
from support import HEADER, UNFILTERED, noise, seconds_of, write_edf, write_labelled

from eeg_artifacts import Data, DataWarning, InputError
from eeg_artifacts.corpus import store
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.signals.normalisation import smooth_outliers


def test_tuar_3_with_mixed_rates_montages_and_seizures(tmp_path):
    names = ("EEG T3-LE", "EEG EKG1-LE", "EEG FP1-LE", "EEG A1-LE")
    write_labelled(
        tmp_path / "edf/01_tcp_ar/aa_s001_t000.edf", "FP1-F7,1,2,eyem_musc,1\nT3-T5,19,25,musc,1\n", sfreq=250
    )
    write_labelled(tmp_path / "edf/02_tcp_le/aa_s002_t000.edf", "A1-T3,3,5,chew,1\n", names=names, sfreq=400, seed=1)
    (tmp_path / "edf/02_tcp_le/aa_s002_t000_seiz.csv").write_text(HEADER + "FP1-F7,0,9,fnsz,1\n")
    corpus = Data().load(tmp_path)
    assert (corpus.patients, corpus.channels, len(corpus), corpus.kind) == (["aa"], ["Fp1", "T7"], 8, "real")
    assert Data().get_artifact_duration(corpus) == {"musc": 2, "eyem": 1}
    assert Data().get_balance(corpus) == {"musc": 2 / 40, "eyem": 1 / 40}


def test_tuar_2_and_1(tmp_path):
    for seed, name in enumerate(("a", "b", "c")):
        write_edf(tmp_path / f"edf/01_tcp_ar/002/{name}/s001_2012/{name}_s001_t000.edf", seed=seed)
    next(tmp_path.rglob("a_*.edf")).with_suffix(".rec").write_text("0,1.0,3.0,21\n")
    next(tmp_path.rglob("b_*.edf")).with_suffix(".tse").write_text(
        "version = tse_v1.0.0\n\n0 4 musc 1\n4 6 bckg 1\n6 20 null 1\n"
    )
    (tmp_path / "csv").mkdir()
    (tmp_path / "csv/labels_01_tcp_ar.csv").write_text("# comment\nc_s001_t000, FP1-F7, 2.0, 2.5, eyem\n")
    for folder in (tmp_path, tmp_path / "edf"):
        corpus = Data().load(folder)
        assert seconds_of(corpus) == (4, 2.5, 46)
        assert len(corpus) == 4 + 2 + 4  # Windows of wholly unknown time are left out.


@pytest.mark.parametrize("first_samp", [0, 700])
@pytest.mark.parametrize("meas_date", [None, 1_000_000_000])
def test_annotations_are_on_the_recordings_clock(tmp_path, first_samp, meas_date):
    raw = mne.io.RawArray(noise(2) * 1e-6, mne.create_info(["Fp1", "Cz"], 128, "eeg"), first_samp, verbose="error")
    raw.set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([1, 3, 8], [0.5, 1, 1], ["BAD_blink", "stimulus", "BAD_whatever"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    corpus = Data().load(tmp_path)
    assert np.flatnonzero(corpus[0][-1]).tolist() == list(range(128, 192))
    assert seconds_of(corpus) == (0, 0.5, 19)


def test_signals_and_bipolar_pairs_match_mne(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    (tmp_path / "a_artifacts.csv").write_text(HEADER)
    signal = mne.io.read_raw(path, verbose="error").get_data() * 1e6
    window = Data(channels=["T4", "fp1-t7"], **UNFILTERED).load(tmp_path)[1]
    np.testing.assert_allclose(window[:2], [signal[3, 640:1280], (signal[0] - signal[2])[640:1280]], atol=1e-4)
    window = Data(montage="average", **UNFILTERED).load(tmp_path)[0]
    np.testing.assert_allclose(window[:4], (signal - signal.mean(axis=0))[:, :640], atol=1e-4)


def test_signals_of_one_file_may_differ_in_rate(tmp_path):
    waves = [100 * np.sin(2 * np.pi * 3 * np.arange(20 * rate) / rate) for rate in (256, 128)]
    write_labelled(tmp_path / "a.edf", signal=waves, names=("Fp1", "Fp2"), sfreq=(256, 128))
    window = Data(**UNFILTERED).load(tmp_path)[1]
    np.testing.assert_allclose(window[:2], [waves[1][640:1280]] * 2, atol=1)


@pytest.mark.parametrize("sfreq", [250, 1000, 199.9871])
def test_resampling_keeps_time_and_ignores_an_offset(sfreq):
    wave = 1e5 + np.sin(2 * np.pi * np.arange(round(3000 * sfreq)) / sfreq)
    result = resample(wave, sfreq, 128)
    np.testing.assert_allclose(
        result[200:-200] - 1e5, np.sin(2 * np.pi * np.arange(len(result)) / 128)[200:-200], atol=0.06
    )


def test_robust_normalisation_ignores_gain_offset_and_artifacts(tmp_path):
    signal = noise(seconds=40)
    write_labelled(tmp_path / "a.edf", signal=signal)
    spoilt = 5 * signal + 1000
    spoilt[:, 128 * 20 :] += 8 * noise(seconds=20, seed=1) * 5
    write_labelled(tmp_path / "b.edf", signal=spoilt)
    corpus = Data().load(tmp_path)
    np.testing.assert_allclose(corpus[8], corpus[0], atol=0.25)


@pytest.mark.filterwarnings("ignore:.*has no unit")  # Its signal holds nothing below 64 Hz.
def test_outlier_smoothing_is_optional(tmp_path):
    signal = np.tile([1.0, -1.0], (1, 1280))
    signal[0, 100] = 401
    assert smooth_outliers(signal)[0, 99:102].tolist() == pytest.approx([-1, 10, -1])
    write_labelled(tmp_path / "a.edf", signal=signal, names=["Cz"])
    peaks = [Data(**UNFILTERED, **options).load(tmp_path)[0].max() for options in ({}, {"smooth_outliers": True})]
    assert peaks == pytest.approx([401, 10], abs=0.2)


def test_the_store_is_reused_until_something_changes(tmp_path, monkeypatch):
    path, built, build = write_labelled(tmp_path / "corpus/a.edf", "Fp1,1,2,eyem,1\n"), [], store._build
    monkeypatch.setattr(store, "_build", lambda *arguments: built.append(1) or build(*arguments))

    def rebuilds(**recipe):
        built.clear()
        Data(store=tmp_path / "store", **recipe).load(path.parent)
        return bool(built)

    assert [rebuilds(), rebuilds(), rebuilds(window=2), rebuilds(lowpass=30)] == [True, False, False, True]
    path.with_suffix(".csv").write_text(HEADER + "Fp1,1,3,eyem,1\n")
    assert [rebuilds(), rebuilds()] == [True, False]
    times = path.stat()
    write_edf(path, seed=1)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert [rebuilds(), rebuilds()] == [True, False]
    assert len(list(tmp_path.glob("store/*/*"))) == 2  # One entry for each recipe: stale ones are gone.
    for file in tmp_path.rglob("signal.npy"):
        file.write_bytes(file.read_bytes()[:500])
    assert rebuilds()


def test_workers_give_the_same_store(small_corpus, tmp_path, monkeypatch):
    serial = Data(n_jobs=1).load(small_corpus)
    monkeypatch.setattr(store, "_WORTH_PROCESSES", 0)
    np.testing.assert_array_equal(list(Data(n_jobs=2, store=tmp_path).load(small_corpus)), list(serial))


def test_unreadable_and_unlabelled_recordings_are_named_and_counted(tmp_path):
    write_labelled(tmp_path / "good.edf")
    write_edf(tmp_path / "unlabelled.edf")
    write_labelled(tmp_path / "flat.edf", signal=np.zeros((4, 2560)))
    write_labelled(tmp_path / "short.edf", signal=noise(seconds=2))
    (tmp_path / "broken.edf").write_text("not an EDF")
    with pytest.warns(DataWarning) as caught:
        corpus = Data().load(tmp_path)
    assert sorted(corpus.skipped) == ["broken.edf", "flat.edf", "short.edf", "unlabelled.edf"]
    assert len(caught) == 4
    assert "unknown, not clean" in corpus.skipped["unlabelled.edf"]
    assert (corpus.patients, corpus.summary().endswith("4 skipped")) == (["good"], True)


def test_plain_errors(tmp_path, small_corpus):
    for path, message in ((tmp_path, "holds no recording"), (tmp_path / "nowhere", "no such folder")):
        with pytest.raises(InputError, match=message):
            Data().load(path)
    with pytest.raises(InputError, match=r"p00_s001_t000.edf: channel O1 is missing"):
        Data(channels=["Fp1", "O1"]).load(small_corpus)
    with pytest.raises(InputError, match="Did you mean 'window'"):
        Data(windw=2)


def test_copies_under_two_names_are_pointed_out(tmp_path):
    for name in "ab":
        write_labelled(tmp_path / f"{name}.edf")
    with pytest.warns(DataWarning, match="a, b have the same signal"):
        Data().load(tmp_path)


def test_patients_from_folders(tmp_path):
    for seed, name in enumerate(("ann/night.edf", "ann/day.edf", "bo/day.edf")):
        write_labelled(tmp_path / name, seed=seed)
    assert Data(patient_pattern="^([^/]+)/").load(tmp_path).patients == ["ann", "bo"]


def test_nan_and_flat_time_is_unknown(tmp_path):
    signal = noise(3) * 1e-6
    signal[0, 128:256], signal[1], signal[[0, 2], 1280:1536] = np.nan, 0, 1e-5
    mne.io.RawArray(signal, mne.create_info(["Fp1", "Fp2", "Cz"], 128, "eeg"), verbose="error").save(
        tmp_path / "a_raw.fif", verbose="error"
    )
    (tmp_path / "a_raw.csv").write_text(HEADER)
    with pytest.warns(DataWarning, match="Fp2 is flat"):
        corpus = Data().load(tmp_path)
    inputs, _, weight = next(Data().prepare(corpus).as_numpy_iterator())
    assert np.isfinite(inputs).all()
    assert not inputs[..., 1].any()
    assert np.flatnonzero(weight.ravel() == 0).tolist() == [*range(128, 256), *range(1280, 1536)]
    with pytest.warns(DataWarning, match="Fp2 is flat"):
        corpus = Data(encoding="channel").load(tmp_path)
    assert next(Data().prepare(corpus).as_numpy_iterator())[2].tolist() == [[1, 0, 1]] * 4


def test_edf_with_gaps_is_refused(real_data, tmp_path):
    shutil.copy(real_data / "formats/edf/edfPlusD.edf", tmp_path)
    with pytest.raises(InputError, match="gaps"):
        Data().load(tmp_path)


def test_real_blinks(real_data):
    data = Data()
    corpus = data.load(real_data / "labelled/blinks")
    assert corpus.channels == ["Fp1", "Fp2", "Fz", "AF3", "AF4"]
    for seed in range(5):  # The person with six blinks would make a poor judge.
        assert "blinks04" in data.split(corpus, seed=seed)[0].patients


@pytest.mark.parametrize("protocol", [2, 3, 4, 5])
@pytest.mark.parametrize(
    "layout",
    [
        np.ascontiguousarray,
        np.asfortranarray,
        lambda a: a.astype(">f4"),
        lambda a: a.swapaxes(0, 1).copy().swapaxes(0, 1),
    ],
)
def test_the_original_pickle(tmp_path, protocol, layout):
    windows = layout(np.random.default_rng(0).random((3, 21, 8)))
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(windows, protocol))
    np.testing.assert_array_equal(Data().load(tmp_path / "a.pkl"), windows)


def test_a_pickle_never_runs_code(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for content in (MakesFolder(), np.array([MakesFolder()]), np.array([1, "a"], object), {"a": 1}, np.zeros((2, 2))):
        (tmp_path / "a.pkl").write_bytes(pickle.dumps(content))
        with pytest.raises(InputError, match="Expected one NumPy array"):
            Data().load(tmp_path / "a.pkl")
    assert not (tmp_path / "ran").exists()


def test_a_mistyped_class_is_named(small_corpus):
    for path in (small_corpus, None):
        with pytest.raises(InputError, match=r"no label is called 'eyme'. Did you mean 'eyem'"):
            Data(classes=["musc", "eyme"], simulation={"people": 1}).load(path)


def test_a_folder_called_clean_does_not_make_sources(tmp_path):
    write_labelled(tmp_path / "P1_a.edf")
    write_labelled(tmp_path / "clean/p1_b.edf", seed=1)
    corpus = Data().load(tmp_path)
    assert (corpus.kind, corpus.patients, len(corpus)) == ("real", ["P1"], 8)


def test_markers_without_a_length_are_unknown_and_a_missing_unit_is_microvolts(tmp_path):
    raw = mne.io.RawArray(noise(1), mne.create_info(["Fp1"], 128, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 5], [1, 0], ["BAD_muscle", "blink"])).save(tmp_path / "a_raw.fif")
    with pytest.warns(DataWarning, match=r"no length|no unit") as caught:
        corpus = Data(**UNFILTERED).load(tmp_path)
    assert (len(caught), seconds_of(corpus)) == (2, (1, 0, 19))
    np.testing.assert_allclose(corpus[0][0], noise(1)[0, :640], atol=1e-3)


def test_a_pair_outside_the_labels_montage_is_unknown(tmp_path):
    write_labelled(tmp_path / "a.edf", "FP1-F7,0,20,eyem,1\n", names=["Fp1", "F7", "F3", "C3"])
    data = Data(encoding="channel", channels=["Fp1-F7", "Fp1-F3", "F7-F3"])
    _, target, weight = next(data.prepare(data.load(tmp_path)).as_numpy_iterator())
    assert (target[0, :2].argmax(axis=1).tolist(), weight[0].tolist()) == ([2, 0], [1, 1, 0])


def test_three_classes_are_counted_for_a_channel_classifier(tmp_path):
    write_labelled(tmp_path / "a.edf", ",0,1,eyem,1\n,2,4,musc,1\n,5,8,elec,1\n")
    assert seconds_of(Data(encoding="channel", classes=["eyem", "musc", "elec"]).load(tmp_path)) == (1, 2, 3, 20)


ELECTRODES = ["Fp1", "F7", "Fz", "Cz", "T1", "EEG 26"]


def known_channels(path, store=None, **recipe):
    """For each recording, the channels whose first window is learnt from."""
    data = Data(**{"encoding": "channel", "channels": ELECTRODES, "store": store, "window": 20} | recipe)
    corpus = data.load(path)
    _, _, weight = next(data.prepare(corpus).as_numpy_iterator())
    return [np.array(corpus.channels)[row > 0].tolist() for row in weight]


def test_electrodes_that_tuar_cannot_name_are_unknown(tmp_path):
    write_labelled(tmp_path / "a.edf", "FP1-F7,1,2,eyem,1\nEKG,1,2,elec,1\n", names=ELECTRODES)
    write_labelled(tmp_path / "b.edf", names=ELECTRODES, seed=1)  # Clean, so only its neighbour tells the montage.
    assert known_channels(tmp_path) == [["Fp1", "F7", "Cz"]] * 2
    assert known_channels(tmp_path, channels=["Fp1-F7", "Fz-Cz"]) == [["Fp1-F7"]] * 2
    assert len(Data(each_channel=True, channels=ELECTRODES, window=20).load(tmp_path)) == 2 * 3
    assert seconds_of(Data(channels=ELECTRODES).load(tmp_path)) == (0, 1, 40)  # Labels on any channel are all known.


@pytest.mark.parametrize(
    ("folder", "rows", "n_known"),
    [("01_tcp_ar", "", 3), ("mine", "", 6), ("mine", "Fp1,1,2,eyem,1\n", 6), ("mine", "Fz-Cz,1,2,eyem,1\n", 6)],
)
def test_other_labels_leave_those_electrodes_known(tmp_path, folder, rows, n_known):
    write_labelled(tmp_path / folder / "a.edf", rows, names=ELECTRODES)
    assert len(known_channels(tmp_path)[0]) == n_known


def test_a_store_that_took_those_electrodes_as_clean_is_rebuilt(tmp_path, monkeypatch):
    write_labelled(tmp_path / "corpus/a.edf", "FP1-F7,1,2,eyem,1\n", names=ELECTRODES)
    with monkeypatch.context() as patch:
        patch.setattr("eeg_artifacts.corpus.loading.unseen_electrodes", lambda *arguments: [])
        assert known_channels(tmp_path / "corpus", tmp_path / "store") == [ELECTRODES]
    assert known_channels(tmp_path / "corpus", tmp_path / "store") == [["Fp1", "F7", "Cz"]]


def test_a_relative_and_an_absolute_path_share_their_entries_in_the_store(tmp_path, monkeypatch):
    write_labelled(tmp_path / "corpus/a.edf")
    monkeypatch.chdir(tmp_path)
    relative, absolute = (Data().load(path).recordings[0] for path in ("corpus", tmp_path / "corpus"))
    assert relative.arrays == absolute.arrays

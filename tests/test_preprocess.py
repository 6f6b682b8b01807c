import csv
import json
import shutil

import mne
import numpy as np
import pytest
from support import ROOT, write_edf

from eeg_artifacts import DataWarning, InputError, preprocess
from eeg_artifacts.cli import main

NAMES = ["Fp1", "F7", "T1", "T3", "Cz", "T2", "O2"]
LABELS = [f"EEG {name.upper()}-LE" for name in NAMES]
CONTROL = "01_no_epilepsy/aaab/s001_2012/02_tcp_le/aaab_s001_t000"
PATIENT = "00_epilepsy/aaaa/s001_2010/01_tcp_ar/aaaa_s001_t000"


def signal(channels=7, seconds=60, sfreq=250, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(channels, channels)) @ rng.laplace(0, 5, (channels, seconds * sfreq))


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("error"):
        yield


@pytest.fixture
def tree(tmp_path):
    for seed, name in enumerate((CONTROL, PATIENT)):
        write_edf(tmp_path / f"in/{name}.edf", signal(9, seed=seed), [*LABELS[::-1], "EEG EKG1-LE", "EEG A1-LE"], 250)
    return tmp_path / "in"


def test_the_same_as_the_steps_written_in_mne(tree, tmp_path):
    rows = preprocess(tree, tmp_path / "out", n_jobs=2)
    assert [(row["label"], row["status"]) for row in rows] == [(1, "done"), (0, "done")]
    for name, crop in ((CONTROL, 10), (PATIENT, 0)):
        raw = mne.io.read_raw_edf(tree / f"{name}.edf", preload=True).pick(LABELS)
        raw.rename_channels(dict(zip(LABELS, NAMES, strict=True))).set_eeg_reference("average")
        raw.notch_filter(60).filter(0.5, 40)
        ica = mne.preprocessing.ICA(6, method="fastica", random_state=0).fit(raw)
        raw.resample(200).crop(tmin=crop)
        epochs = mne.make_fixed_length_epochs(raw, 2).get_data()
        sizes = np.ptp(epochs, axis=2).max(axis=1)
        kept = epochs[sizes <= np.percentile(sizes, 95)]

        own = mne.io.read_raw(tmp_path / f"out/{name}_raw.fif")
        assert own.ch_names == NAMES
        np.testing.assert_allclose(own.get_data(), raw.get_data(), atol=1e-10)
        np.testing.assert_allclose(
            mne.read_epochs(tmp_path / f"out/{name}-epo.fif").get_data(), (kept - kept.mean()) / kept.std(), atol=1e-5
        )
        np.testing.assert_allclose(
            mne.preprocessing.read_ica(tmp_path / f"out/{name}-ica.fif").get_components(),
            ica.get_components(),
            atol=1e-4,
        )
        positions = own.get_montage().get_positions()["ch_pos"]
        assert positions["T1"][0] < -0.05 < 0.05 < positions["T2"][0]
        record = json.loads((tmp_path / f"out/{name}.json").read_text())
        assert record["rejected_epochs"] == np.flatnonzero(sizes > np.percentile(sizes, 95)).tolist() != []
        assert (record["electrodes"], record["sfreq"], record["parameters"]["notch"]) == (NAMES, 200, 60)


def test_a_broken_file_is_named_and_a_second_run_skips(tree, tmp_path, capsys):
    (tree / "=broken.edf").write_text("not an EDF")
    command = ["preprocess", str(tree), "--out", str(tree), "--jobs", "1", "--ica-components", "0"]
    assert main(command) == 1
    printed = capsys.readouterr()
    assert ("2 done" in printed.out, "=broken.edf: does not start" in printed.err) == (True, True)
    stamps = {path: path.stat().st_mtime_ns for path in tree.rglob("*.fif")}
    assert main(command) == 1
    assert "0 done, 2 skipped as done before, 1 failed" in capsys.readouterr().out
    with (tree / "summary.csv").open() as file:
        assert [(row["file"][:3], row["status"]) for row in csv.DictReader(file)] == [
            ("'=b", "failed"),
            ("00_", "done"),
            ("01_", "done"),
        ]
    assert main([*command, "--lowpass", "30"]) == 1
    assert "Use --overwrite" in capsys.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in tree.rglob("*.fif")} == stamps
    assert main([*command, "--percentile", "200"]) == 2


@pytest.mark.parametrize(("whom", "crops"), [("controls", [0, 10, 0]), ("all", [10, 10, 10])])
def test_who_is_cropped(tree, tmp_path, whom, crops):
    write_edf(tree / "unlabelled.edf", signal(), LABELS, 250)
    rows = preprocess(tree, tmp_path / "out", n_jobs=1, ica_components=0, crop_whom=whom)
    assert [(row["label"], row["cropped"]) for row in rows] == list(zip([1, 0, None], crops, strict=True))


@pytest.mark.parametrize(
    ("data", "names", "sfreq", "status", "note"),
    [
        (signal(sfreq=100), LABELS, 100, "done", "no notch"),
        (signal(sfreq=64), LABELS, 64, "done", "no low-pass"),
        (signal()[[0, 1, 2, 3, 0, 1, 2]], LABELS, 250, "done", "rank 3"),
        (signal() * (np.arange(7) > 0)[:, None], LABELS, 250, "done", "left out Fp1"),
        (signal(2), LABELS[:2], 250, "done", "no ICA"),
        (signal(2), ["FP1-F7", "F7-T3"], 250, "failed", "0 usable 10-20 electrodes"),
        (signal(seconds=11), LABELS, 250, "failed", "no 2 s epoch after cropping 10 s"),
    ],
)
def test_odd_recordings_are_handled_or_explained(tmp_path, data, names, sfreq, status, note):
    path = write_edf(tmp_path / "01_no_epilepsy/a.edf", data, names, sfreq)
    with pytest.warns(DataWarning, match=note):
        assert preprocess(path, tmp_path / "out")[0]["status"] == status
    assert (tmp_path / "out/a-epo.fif").exists() == (status == "done")


def test_equal_names_never_share_an_output(tmp_path):
    paths = [write_edf(tmp_path / f"{folder}/a.edf", signal(), LABELS, 250) for folder in "xy"]
    for index, given in enumerate((paths, [path.parent for path in paths])):
        rows = preprocess(given, tmp_path / f"out/{index}", n_jobs=1, ica_components=0)
        assert [(row["file"], row["status"]) for row in rows] == [("x/a.edf", "done"), ("y/a.edf", "done")]
    mne.io.read_raw(paths[0], verbose="error").save(paths[0].with_suffix(".fif"), verbose="error")
    with pytest.warns(DataWarning, match="would replace"):
        rows = preprocess(paths[0].parent, tmp_path / "out/2", n_jobs=1, ica_components=0)
    assert [row["status"] for row in rows] == ["done", "failed"]
    with pytest.raises(InputError, match="holds no recording"):
        preprocess(tmp_path / "out", tmp_path / "again")


def test_a_missing_input_fails_alone_as_in_clean(tmp_path):
    inputs = [str(write_edf(tmp_path / "a.edf", signal(), LABELS, 250)), str(tmp_path / "b.edf")]
    assert main(["preprocess", *inputs, "--out", str(tmp_path / "out"), "--jobs", "1", "--ica-components", "0"]) == 1
    assert (tmp_path / "out/a-epo.fif").exists()
    assert "no such file" in (tmp_path / "out/summary.csv").read_text()


def test_the_stored_output_counts_as_done(tmp_path):
    stored = shutil.copytree(ROOT / "tests/fixtures/v1", tmp_path / "v1")
    [row] = preprocess(
        stored / "corpus/p00_s001_t000.edf", stored / "preprocessed", sfreq=20, lowpass=8, reference="recorded"
    )
    assert row["status"] == "skipped"
    assert len(mne.read_epochs(stored / "preprocessed/p00_s001_t000-epo.fif")) == row["epochs"]


@pytest.mark.filterwarnings("ignore::eeg_artifacts.DataWarning")
def test_real_recordings_come_out_in_volts(real_data, tmp_path):
    files = [next((real_data / "sources/raw" / name).glob("*01_*.edf")) for name in ("adults", "children")]
    for file, row in zip(files, preprocess(files, tmp_path, n_jobs=1, ica_components=3), strict=True):
        assert len(row["electrodes"]) == 19
        assert 1e-6 < mne.io.read_raw(tmp_path / f"{file.stem}_raw.fif").get_data().std() < 1e-3


@pytest.mark.parametrize(("name", "overwrite"), [("a-ica.fif", False), ("a.json", True)])
def test_the_users_own_files_are_kept(tmp_path, name, overwrite):
    path = write_edf(tmp_path / "epilepsy/controls/a.edf", signal(), LABELS, 250)
    (tmp_path / name).write_text("{}")
    with pytest.warns(DataWarning, match="not ours"):
        [row] = preprocess(path, tmp_path, overwrite=overwrite)
    assert (row["status"], row["label"], (tmp_path / name).read_text()) == ("failed", None, "{}")


@pytest.mark.filterwarnings("ignore::eeg_artifacts.DataWarning")
def test_electrodes_are_found_by_place_and_not_by_name(tmp_path):
    """On BioSemi's cap of 128, A1 lies at Cz and C21 at Fz, while C3 is a right frontal channel."""
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    data = np.random.default_rng(0).normal(0, 10, (128, 800))
    path = write_edf(tmp_path / "a.edf", data, names, 200)
    unchanged = {"reference": "recorded", "notch": 0, "highpass": 0, "lowpass": 0, "ica_components": 0}
    preprocess(path, tmp_path, electrodes=["Cz", "Fz"], **unchanged)
    microvolts = 1e6 * mne.io.read_raw(tmp_path / "a_raw.fif").get_data()
    np.testing.assert_allclose(microvolts, data[[names.index("A1"), names.index("C21")]], atol=0.11)


def test_an_empty_choice_is_named_so(tmp_path):
    with pytest.raises(InputError, match=r"reference: this is empty\. Choose from: average, recorded"):
        preprocess(tmp_path, tmp_path, reference=None)

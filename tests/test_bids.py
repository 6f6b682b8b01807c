"""`clean --bids`, read back by MNE-BIDS and checked by the BIDS validator."""

import csv
import json
import subprocess
import sys
import warnings
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from format_writers import write_brainvision, write_eeglab
from full_cap import NAMES, SFREQ, background
from support import HEADER, SITES, as_raw, contents, noise, write_edf

from eeg_artifacts.cleaning.derivative.names import choose_names
from eeg_artifacts.cli import main
from eeg_artifacts.errors import InputError, collecting_warnings

REST = "sub-01/ses-a/eeg/sub-01_ses-a_task-rest"
# The ways in which a table can name its events.
EVENTS = {
    "both": "onset\tduration\ttrial_type\tvalue\tsample\tstim_file\n1\t0\tz\t7\t128\ta.png\n5\t0\tA\t3\t640\tn/a\n",
    "names": "onset\tduration\ttrial_type\n1\t0\tgo\n4\t0\tstop\n5\tn/a\tgo\n",
    "codes": "onset\tduration\tvalue\n1\t0\t12\n5\t0\t4\n",
    "quotes": 'onset\tduration\tDuration\ttrial_type\n1\t0\t500\t"Go\n4\t0\t500\ton"\n5\t0\t500\t"so"\n',
}


def run(*arguments):
    return main(["clean", *map(str, arguments)])


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def read(root, **entities):
    """The recording, and its events' codes."""
    path = mne_bids.BIDSPath(root=root, datatype="eeg", suffix="eeg", **entities)
    with warnings.catch_warnings(action="ignore"):
        return mne_bids.read_raw_bids(path, return_event_dict=True, verbose="error")


def faulty():
    """Six seconds in which C3 is dead, and O1 is flat from 2 s to 3 s."""
    signal = background(6)
    signal[NAMES.index("C3")] = 0
    signal[NAMES.index("O1"), 2 * SFREQ : 3 * SFREQ] = 0
    return signal


def write_dataset(root):
    texts = {
        "dataset_description.json": '{"Name": "A study", "BIDSVersion": "1.9.0", "DatasetDOI": "doi:10.0/a"}',
        "participants.tsv": "participant_id\tage\nsub-01\t30\nsub-02\t40\nsub-03\t50\n",
        "eeg.json": '{"EEGReference": "Cz", "PowerLineFrequency": 60, "SoftwareFilters": "n/a"}',
        "task-both_events.json": '{"trial_type": {"Levels": {"z": "One", "A": "Another"}}}',
        f"{REST}_eeg.json": '{"PowerLineFrequency": 50, "TaskName": "Rest"}',
        "sub-01/ses-a/sub-01_ses-a_scans.tsv": f"filename\tacq_time\n{REST[13:]}_eeg.edf\t2001-02-03T04:05:06Z\n",
        "sub-01/ses-a/eeg/sub-01_ses-a_space-CapTrak_coordsystem.json": (
            '{"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m", "IntendedFor": "anat/gone.nii"}'
        ),
    }
    places = as_raw(faulty(), SFREQ, NAMES).set_montage("colin27_1005").get_montage().get_positions()["ch_pos"]
    lines = ["\t".join([name, *map(str, place)]) + "\n" for name, place in places.items()]
    texts["sub-01/ses-a/eeg/sub-01_ses-a_space-CapTrak_electrodes.tsv"] = "name\tx\ty\tz\n" + "".join(lines)
    statuses = {"T8": "bad\tloose", "Pz": "good\tn/a"}
    lines = [f"{name}\tEEG\tuV\t{statuses.get(name, statuses['Pz'])}\n" for name in NAMES]
    texts[f"{REST}_channels.tsv"] = "name\ttype\tunits\tstatus\tstatus_description\n" + "".join(lines)
    write_edf(root / f"{REST}_eeg.edf", faulty(), NAMES, SFREQ)
    for task, table in EVENTS.items():
        write_edf(root / f"sub-02/eeg/sub-02_task-{task}_run-1_eeg.edf", faulty()[-11:-7], NAMES[-11:-7], SFREQ)
        texts[f"sub-02/eeg/sub-02_task-{task}_events.tsv"] = table
    write_edf(root / "sourcedata" / "original.edf")
    write_edf(root / "derivatives" / "other" / f"{REST}_desc-filtered_eeg.edf")
    for name, text in texts.items():
        (root / name).write_text(text)
    return root


def write_plain_files(folder):
    write_edf(folder / "Zoë 1.EDF", noise(seconds=2), ["Fp1", "Fp1", "ECG", "O1"])
    write_brainvision(folder / "vision.vhdr", markers="Mk1=Stimulus,S 12,129,1,0\n")
    write_eeglab(folder / "lab.set")
    latin = as_raw(noise(seconds=2), SFREQ).set_annotations(mne.Annotations(1, 0, "caf?"))
    latin.export(folder / "latin.edf", verbose="error")
    (folder / "latin.edf").write_bytes((folder / "latin.edf").read_bytes().replace(b"caf?", "café".encode("latin1")))
    for description in ("filtered", "resampled"):
        write_edf(folder / f"sub-9_task-x_desc-{description}_eeg.edf", noise(seconds=2), SITES)
    stamps = 1.7e9 + np.arange(256) / 128
    table = np.column_stack([stamps, noise(seconds=2).T])
    np.savetxt(folder / "band.csv", table, "%.4f", ",", header=",".join(["timestamps", *SITES]), comments="")

    triggers = np.zeros((1, 6 * SFREQ))
    triggers[0, 100:105] = 5e6
    raw = as_raw(np.vstack([faulty(), triggers]), SFREQ, [*NAMES, "STI 014"], ["eeg"] * 19 + ["stim"], first_samp=500)
    raw.set_montage("colin27_1005")
    raw.set_annotations(mne.Annotations([1, 5], 0, ["right", "left"]))
    raw.info["subject_info"] = {"last_name": "Lastname"}
    raw.info["bads"] = ["T8"]
    raw.save(folder / "cap_raw.fif", verbose="error")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A dataset, with a derivative of it and of some plain files. Do not change it."""
    root = write_dataset(tmp_path_factory.mktemp("private") / "study")
    plain = write_plain_files(tmp_path_factory.mktemp("private"))
    before = contents(root)
    out = root / "derivatives" / "clean"
    assert run(root, "--bids", "--out", out) == 0
    assert run(plain, "--bids", "--bads", "interpolate", "--out", out) == 0
    assert {name: content for name, content in contents(root).items() if "/clean/" not in name} == before
    return root, plain, out


def test_the_validator_finds_no_error(study):
    *_, out = study
    pytest.importorskip("bids_validator_deno")
    command = [sys.executable, "-c", "from bids_validator_deno import cli; cli()", str(out), "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    assert [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"] == []
    assert len(result["summary"]["subjects"]) == 9


def test_a_dataset_keeps_its_sidecars_and_gains_its_bad_channels(study):
    _, _, out = study
    raw, _ = read(out, subject="01", session="a", task="rest", description="clean")
    assert raw.info["bads"] == ["C3", "T8"]
    assert (raw.info["line_freq"], raw.info["meas_date"].year) == (50, 2001)
    assert raw.get_montage().ch_names == NAMES
    remarks = {row["name"]: row["status_description"] for row in rows_of(out / f"{REST}_desc-clean_channels.tsv")}
    assert (remarks["T8"], remarks["Pz"], "dead" in remarks["C3"]) == ("loose", "n/a", True)
    fields = json.loads((out / f"{REST}_desc-clean_eeg.json").read_text())
    assert (fields["EEGReference"], fields["TaskName"], fields["SamplingFrequency"]) == ("Cz", "Rest", SFREQ)

    description = json.loads((out / "dataset_description.json").read_text())
    assert (description["DatasetType"], description["GeneratedBy"][0]["Name"]) == ("derivative", "eeg-artifacts")
    assert description["SourceDatasets"] == [{"Name": "A study", "DOI": "doi:10.0/a", "URL": "../.."}]
    ages = {row["participant_id"][4:]: row["age"] for row in rows_of(out / "participants.tsv")}
    assert ages == {"01": "30", "02": "40"} | dict.fromkeys(
        ["9", "Zoe1", "band", "cap", "lab", "latin", "vision"], "n/a"
    )


@pytest.mark.parametrize("task", EVENTS)
def test_rejected_spans_arrive_and_events_keep_their_names_and_codes(study, task):
    root, _, out = study
    before, old_codes = read(root, subject="02", task=task, run="1")
    after, new_codes = read(out, subject="02", task=task, run="1", description="clean")
    assert new_codes == old_codes
    old_events, old_names = mne.events_from_annotations(before, verbose="error")
    new_events, new_names = mne.events_from_annotations(after, verbose="error")
    assert (new_events.tolist(), new_names) == (old_events.tolist(), old_names)
    is_event = after.annotations.description != "BAD_elec"
    assert after.annotations.duration[is_event].tolist() == before.annotations.duration.tolist()
    (mark,) = [note for note in after.annotations if note["description"] == "BAD_elec"]
    assert (mark["onset"], mark["duration"]) == pytest.approx((2, 1), abs=0.05)


def test_a_converted_copy_has_the_samples_events_and_positions_of_its_original(study):
    _, plain, out = study
    original = mne.io.read_raw_fif(plain / "cap_raw.fif", verbose="error")
    copy, codes = read(out, subject="cap", task="unknown", description="clean")
    assert (copy.info["bads"], copy.get_channel_types()) == ([], original.get_channel_types())
    np.testing.assert_allclose(copy.get_data(["Pz", "STI 014"]), original.get_data(["Pz", "STI 014"]), rtol=1e-6)
    assert np.corrcoef(copy.get_data(["C3"])[0], background(6)[NAMES.index("C3")])[0, 1] > 0.7
    np.testing.assert_allclose(copy.info["chs"][0]["loc"][:3], original.info["chs"][0]["loc"][:3], atol=1e-6)
    assert mne.events_from_annotations(copy, codes, verbose="error")[0].tolist() == [[128, 0, 2], [640, 0, 1]]
    assert "BAD_elec" in copy.annotations.description
    rows = rows_of(out / "sub-cap/eeg/sub-cap_task-unknown_desc-clean_channels.tsv")
    assert [row["name"] for row in rows if "interpolated" in row["status_description"]] == ["C3", "T8"]


def test_each_plain_file_opens(study):
    _, _, out = study
    channels = {"Zoe1": ["Fp1-0", "Fp1-1", "ECG", "O1"], "vision": SITES, "lab": SITES, "band": SITES}
    for subject, names in channels.items():
        raw, codes = read(out, subject=subject, task="unknown", description="clean")
        assert raw.ch_names == names
        assert raw.get_channel_types() == ["ecg" if name == "ECG" else "eeg" for name in names]
        assert 5 < 1e6 * raw.get_data([0]).std() < 11
        assert subject != "vision" or codes == {"Stimulus/S 12": 12}
    raw, _ = read(out, subject="latin", task="unknown", description="clean")  # MNE cannot open its original.
    assert (raw.filenames[0].suffix, list(raw.annotations.description)) == (".eeg", ["café"])
    found = mne_bids.find_matching_paths(out, subjects="9", suffixes="eeg", extensions=".edf")
    assert sorted(path.acquisition for path in found) == ["filtered", "resampled"]


def test_no_folder_of_the_machine_and_no_name_from_a_header_is_written(study):
    _, _, out = study
    assert [name for name, content in contents(out).items() if b"private" in content or b"Lastname" in content] == []


def test_a_second_run_resumes_and_one_subject_gets_the_same_files(study, tmp_path, capsys):
    root, _, out = study
    before = contents(out)
    assert run(root, "--bids", "--out", out) == 0
    assert "0 done, 5 skipped" in capsys.readouterr().out
    assert contents(out) == before

    assert run(root / "sub-01", "--bids", "--out", tmp_path) == 0
    assert contents(tmp_path / "sub-01") == contents(out / "sub-01")
    assert rows_of(tmp_path / "participants.tsv") == [{"participant_id": "sub-01", "age": "30"}]
    assert str(root.parent) not in (tmp_path / "dataset_description.json").read_text()


def test_a_label_file_is_followed_and_the_owners_edits_stay(tmp_path, capsys):
    path = write_edf(tmp_path / "a.edf", noise(seconds=4), SITES)
    out = tmp_path / "out"
    assert run(path, "--bids", "--out", out, "--annotate", "none") == 0
    copy = mne_bids.BIDSPath(root=out, subject="a", task="unknown", description="clean", datatype="eeg")
    assert not mne_bids.read_raw_bids(copy, verbose="error").annotations
    description = json.loads((out / "dataset_description.json").read_text()) | {"License": "CC0"}
    (out / "dataset_description.json").write_text(json.dumps(description))
    (out / "participants.tsv").write_text("participant_id\tage\nsub-a\t30\n")
    labels = tmp_path / "a_review.csv"
    labels.write_text(HEADER.replace("\n", ",action\n") + "O1,1,2,musc,1,reject\n")

    assert run(path, "--bids", "--out", out, "--labels", labels) == 1
    assert run(path, "--bids", "--out", out, "--labels", labels, "--overwrite") == 0
    raw, _ = read(out, subject="a", task="unknown", description="clean")
    assert list(raw.annotations.description) == ["BAD_musc"]
    assert json.loads((out / "dataset_description.json").read_text()) == description
    assert rows_of(out / "participants.tsv") == [{"participant_id": "sub-a", "age": "30"}]
    assert run(path, "--out", out) == 2
    assert "is a BIDS derivative" in capsys.readouterr().err


@pytest.mark.parametrize("out", [".", "cleaned", "sub-01/ses-a/eeg", "derivatives/other"])
def test_nothing_is_written_into_anyone_elses_dataset(study, out, capsys):
    root, _, _ = study
    before = contents(root)
    assert run(root / "sub-02", "--bids", "--overwrite", "--out", root / out) == 2
    assert "Give a new folder for --out" in capsys.readouterr().err
    assert contents(root) == before


def test_the_report_names_its_review_after_the_recording(tmp_path):
    path = write_edf(tmp_path / "sub-1_task-a.edf", noise(seconds=2), SITES)
    assert run(path, "--bids", "--out", tmp_path / "out") == 0
    assert "sub-1_task-a_review.csv" in next(tmp_path.rglob("*_report.html")).read_text("utf-8")


def test_a_damaged_sidecar_is_named_and_no_empty_dataset_is_left(tmp_path, capsys):
    path = write_edf(tmp_path / "sub-1_task-a_eeg.edf")
    path.with_suffix(".json").write_text("{")
    assert run(path, "--bids", "--out", tmp_path / "out") == 1
    assert "sub-1_task-a_eeg.json: is not valid JSON" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def write_short(path, seed=0):
    return write_edf(path, noise(seconds=1, seed=seed), SITES)


def summary_of(out):
    return {row["file"]: row["status"] for row in csv.DictReader((out / "summary.csv").read_text().splitlines())}


@pytest.mark.parametrize(
    "places",
    [
        ("ann/rest.edf", "bob/rest.edf"),
        ("sub-1_task-a_desc-x_eeg.edf", "sub-1_task-a_desc-y_eeg.edf"),
        ("x/sub-1_task-a_eeg.edf", "y/sub-1_task-a_eeg.edf"),
    ],
)
def test_a_recording_keeps_its_name_when_it_is_cleaned_again_alone(tmp_path, places):
    paths = [write_short(tmp_path / "in" / place, seed) for seed, place in enumerate(places)]
    out = tmp_path / "out"
    assert run(tmp_path / "in", "--bids", "--out", out) == 0
    assert list(summary_of(out).values()) == ["done", "done"]
    before = contents(out)
    assert run(paths[1], "--bids", "--overwrite", "--out", out) == 0
    assert contents(out) == before


def test_namesakes_have_a_row_each_when_one_fails(tmp_path):
    write_short(tmp_path / "in/x/sub-1_task-a.edf")
    write_short(tmp_path / "in/y/sub-1_task-a.edf").write_text("Not EDF")
    assert run(tmp_path / "in", "--bids", "--out", tmp_path / "out") == 1
    row = "sub-1/eeg/sub-1_task-a.edf"
    assert summary_of(tmp_path / "out") == {f"{row} (acq-1)": "done", f"{row} (acq-2)": "failed"}


def test_what_is_passed_over_has_no_claim_to_a_review(tmp_path):
    for folder in ("sub-1/eeg", "sourcedata"):
        write_short(tmp_path / "in" / folder / "sub-1_task-a_eeg.edf")
    (tmp_path / "in/dataset_description.json").write_text("{}")
    (tmp_path / "sub-1_task-a_eeg_review.csv").write_text(HEADER + "O1,0,1,musc,1\n")
    options = ["--labels", tmp_path, "--action", "reject"]
    assert run(tmp_path / "in", "--bids", "--out", tmp_path / "out", *options) == 0
    assert [row["trial_type"] for row in rows_of(next(tmp_path.rglob("*_events.tsv")))] == ["BAD_musc"]


def test_each_run_and_each_namesake_keeps_its_own_positions(tmp_path):
    sizes = {"run-1": 0.07, "run-2": 0.08, "acq-1": 0.09, "acq-2": 0.1}
    for entity, size in sizes.items():
        places = {site: [size, number / 100, 0.01] for number, site in enumerate(SITES)}
        if entity.startswith("run"):
            raw = as_raw(noise(seconds=1), SFREQ).set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
            raw.save(tmp_path / f"sub-1_task-a_{entity}_raw.fif", verbose="error")
        else:
            write_short(tmp_path / entity / "sub-2_task-a_eeg.edf")
            (tmp_path / entity / "sub-2_electrodes.tsv").write_text(f"name\tx\ty\tz\nO1\t{size}\t0\t0\n")
    out = tmp_path / "out"
    assert run(tmp_path, "--bids", "--overwrite", "--out", out) == 0
    for entity, size in sizes.items():
        (table,) = out.rglob(f"*_{entity}_*electrodes.tsv")
        assert float(rows_of(table)[0]["x"]) == size


def test_a_subject_takes_nothing_from_another_dataset(tmp_path, capsys):
    def write(folder, name, task, age):
        write_short(folder / f"sub-1/eeg/sub-1_task-{task}_eeg.edf", seed=age)
        (folder / "dataset_description.json").write_text(json.dumps({"Name": name}))
        (folder / "participants.tsv").write_text(f"participant_id\tage\tStatus\nsub-1\t{age}\twell\n")
        return folder

    out = tmp_path / "out"
    assert run(write(tmp_path / "a", "Young", "a", 20), "--bids", "--out", out) == 0
    assert run(write(tmp_path / "b", "Old", "b", 70), "--bids", "--out", out) == 2
    assert "is of another dataset" in capsys.readouterr().err
    assert run(write(tmp_path / "c", "Young", "a", 70), "--bids", "--out", out) == 1
    assert rows_of(out / "participants.tsv") == [{"participant_id": "sub-1", "age": "20", "Status": "well"}]


def test_a_run_on_one_subject_leaves_the_failures_of_others_in_the_summary(tmp_path):
    write_short(tmp_path / "in/sub-1/eeg/sub-1_task-a_eeg.edf")
    broken = write_short(tmp_path / "in/sub-2/eeg/sub-2_task-a_eeg.edf")
    broken.write_text("Not EDF")
    out = tmp_path / "out"
    assert run(tmp_path / "in", "--bids", "--out", out) == 1
    assert run(tmp_path / "in/sub-1", "--bids", "--out", out) == 0
    assert list(summary_of(out).values()) == ["failed", "done"]
    broken.unlink()
    assert run(tmp_path / "in", "--bids", "--out", out) == 0
    assert list(summary_of(out).values()) == ["done"]


@pytest.mark.parametrize(
    "expected",
    [
        {"sub-01_run-2_task-go_ses-b_desc-x_eeg.edf": "sub-01_ses-b_task-go_run-2"},
        {"sub-0.1/ses-b/eyes open.fif": "sub-01_ses-b_task-eyesopen"},
        {"sub-1_task-a_split-01_eeg.fif": "sub-1_task-a"},
        {"S1/S1R2.edf": "sub-S1R2_task-unknown", "ann/rest.edf": "sub-annrest_task-unknown"},
        {"a-1.edf": "sub-a1_task-unknown", "A_1.bdf": "sub-A1x2_task-unknown"},
        {"x/sub-1_task-a_eeg.edf": "sub-1_task-a_acq-1", "y/sub-1_task-a_eeg.edf": "sub-1_task-a_acq-2"},
    ],
)
def test_names(tmp_path, expected):
    with collecting_warnings():
        names = choose_names({tmp_path / place: Path(place) for place in expected}, tmp_path / "out", str)
    assert [name.stem for name in names.values()] == [f"{stem}_desc-clean" for stem in expected.values()]


def test_people_are_never_merged(tmp_path):
    names = choose_names({tmp_path / name: Path(name) for name in ("王1.edf", "李1.edf")}, tmp_path, str)
    assert len({name.sub for name in names.values() if name.sub.isalnum() and name.sub.isascii()}) == 2
    with pytest.raises(InputError, match="may be of another person"):
        choose_names({tmp_path / name: Path(name) for name in ("sub-1-1.edf", "sub-11.edf")}, tmp_path, str)

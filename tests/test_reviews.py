"""`clean --labels`: a review, or any other label file, is followed exactly."""

import csv
import io
import pickle
import shutil
import warnings
from pathlib import Path

import full_cap
import mne
import numpy as np
import pytest
from full_cap import NAMES, SFREQ
from hypothesis import given, settings
from hypothesis import strategies as st
from support import HEADER, ROOT, SITES, as_raw, contents, eeg, reported, write_edf

from eeg_artifacts import DataWarning, InputError, clean, cli
from eeg_artifacts.cleaning.label_files import match_label_files
from eeg_artifacts.cleaning.options import Options
from eeg_artifacts.cleaning.reviewing import review_text
from eeg_artifacts.corpus.loading import inspect_folder, label_types
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.labels.review import COLUMNS
from eeg_artifacts.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::eeg_artifacts.DataWarning")
FIXTURE = ROOT / "tests" / "fixtures" / "reviews" / "recording_review.csv"
WITH_ACTION = "channel,start_time,stop_time,label,action\n"
SECONDS = 14


class Review:
    """A review as a spreadsheet shows it."""

    def __init__(self, result):
        self.notes, _, table = review_text(result._analysis).partition("#\n")
        self.rows = list(csv.DictReader(io.StringIO(table)))

    def at(self, time, label, channel=None):
        rows = [row for row in self.rows if row["label"] == label and channel in (None, row["channel"])]
        rows = [row for row in rows if float(row["start_time"]) <= time < float(row["stop_time"])]
        assert rows
        return rows

    def save(self, path, delimiter=",", columns=COLUMNS):
        text = io.StringIO()
        writer = csv.DictWriter(text, columns, delimiter=delimiter, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(self.rows)
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text(self.notes + text.getvalue())
        return path


def samples(result):
    return result.raw.get_data()


def inside(rows, raw):
    table = [{"channel": r["channel"], "start": float(r["start_time"]), "stop": float(r["stop_time"])} for r in rows]
    return reported(table, raw.ch_names, raw.n_times, raw.info["sfreq"])


def labelled(tmp_path, text):
    (tmp_path / "labels.csv").write_text(text)
    return tmp_path / "labels.csv"


@pytest.fixture(scope="module")
def busy():
    """Blinks at 3, 7 and 11 s over a heartbeat, muscle across the second blink, a flat span and a dead channel."""
    signal = full_cap.background(SECONDS) + full_cap.blinks(SECONDS, [3, 7, 11], 250) + 40 * full_cap.ecg(SECONDS)
    noise = np.diff(np.random.default_rng(0).normal(0, 25, 3 * SFREQ + 2), 2)
    signal[NAMES.index("Fp1"), 6 * SFREQ : 9 * SFREQ] += noise
    signal[NAMES.index("P3"), 12 * SFREQ : 13 * SFREQ] = 5
    signal[NAMES.index("O2")] = 300
    raw = as_raw(signal, SFREQ, NAMES)
    with warnings.catch_warnings(action="ignore"):
        result = clean(raw)
    assert {row["label"] for row in result.table if row["action"] == "repair"} >= {"eyem", "musc", "pulse"}
    assert result.bads == ["O2"]
    return raw, result


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = write_edf(tmp_path_factory.mktemp("plain") / "recording.edf", eeg()[0], SITES, 256)
    return path, clean(path)


def test_an_unedited_review_gives_the_same_result_and_the_same_review(busy, tmp_path):
    raw, first = busy
    again = clean(raw, labels=Review(first).save(tmp_path / "a.csv"))
    assert samples(again).tobytes() == samples(first).tobytes()
    assert again.table == [row | {"decided_by": "model"} for row in first.table]
    assert (again.summary, again.bads) == (first.summary, first.bads)
    assert review_text(again._analysis) == review_text(first._analysis)


def test_an_unedited_review_brings_its_options_and_survives_a_spreadsheet(tmp_path):
    signal = eeg(12, 200)[0]
    rows = [signal[0], signal[1], signal[2, ::2], signal[3]]
    path = write_edf(tmp_path / "a.edf", rows, ["Fp1", "Fp1", "=T7", "O1"], [200, 200, 100, 200])
    options = {"sensitivity": 0.8, "actions": {"musc": "keep"}, "annotate": "none", "picks": ["Fp1-0", "Fp1-1", "=T7"]}
    first = clean(path, **options)
    review = Review(first)
    review.notes = review.notes.replace("\n", ";;;\r\n")
    for row in review.rows:
        for column in ("start_time", "stop_time"):
            row[column] = f"{float(row[column]):.3f}".replace(".", ",")
    review.rows.reverse()
    again = clean(path, labels=review.save(tmp_path / "a.csv", ";"))
    assert again.save(tmp_path / "2.edf")[0].read_bytes() == first.save(tmp_path / "1.edf")[0].read_bytes()
    assert review_text(again._analysis) == review_text(first._analysis)


@pytest.mark.parametrize("edit", ["keep", "keep with a reason", "delete", "bckg"])
def test_an_undone_blink_is_as_recorded_under_muscle_and_a_heartbeat(busy, tmp_path, edit):
    raw, first = busy
    review = Review(first)
    undone = [row for row in review.at(7, "eyem") if row["action"] == "repair"]
    assert "Fp1" in {row["channel"] for row in undone}
    for row in undone:
        row["action"] = "keep"  # As in a spreadsheet, `decided_by` stays.
        if edit == "keep with a reason":
            row["reason"] = "may be brain activity"
        if edit == "delete":
            review.rows.remove(row)
        if edit == "bckg":
            row["label"] = "bckg"
    second = clean(raw, labels=review.save(tmp_path / "a.csv"))
    mask = inside(undone, raw)
    assert (samples(second)[mask] == raw.get_data()[mask]).all()
    far = np.abs(raw.times - 7) > 1
    assert (samples(second)[:, far] == samples(first)[:, far]).all()
    left = [row for row in second.table if row["label"] in ("eyem", "bckg") and row["start"] < 7 < row["stop"]]
    assert {row["action"] for row in left} <= {"keep"}
    assert sum(row["decided_by"] == "person" for row in left) == len(undone) * edit.startswith("keep")

    third = clean(raw, labels=Review(second).save(tmp_path / "b.csv"))
    assert samples(third).tobytes() == samples(second).tobytes()
    assert review_text(third._analysis) == review_text(second._analysis)


def test_confirming_every_row_changes_nothing_but_who_decided(busy, tmp_path):
    raw, first = busy
    review = Review(first)
    assert {row["action"] for row in review.at(7, "eyem")} == {"keep", "repair"}
    for row in review.rows:
        row["decided_by"] = "person"
    second = clean(raw, labels=review.save(tmp_path / "a.csv"))
    assert samples(second).tobytes() == samples(first).tobytes()
    assert Review(second).rows == review.rows


def test_a_kept_row_that_someone_widened_is_no_longer_the_cleaners(busy, tmp_path):
    raw, first = busy
    review = Review(first)
    widened = [row for row in review.at(7, "eyem") if row["reason"]]
    for row in widened:
        row.update(start_time="6", stop_time="8")
    mask = inside(widened, raw)
    assert (samples(first)[mask] != raw.get_data()[mask]).any()
    second = clean(raw, labels=review.save(tmp_path / "a.csv"))
    assert (samples(second)[mask] == raw.get_data()[mask]).all()


def test_a_heartbeat_and_muscle_have_their_own_sizes_and_not_that_of_a_blink_in_them(busy):
    analysis = busy[1]._analysis
    planted = 40 * np.abs(full_cap.ecg(SECONDS)).max()
    np.testing.assert_allclose(analysis.of_label("pulse")["size"], planted, rtol=0.4)
    assert analysis.of_label("eyem")["size"].max() > 4 * planted
    assert 100 < analysis.of_label("musc")["size"].max() < 0.9 * analysis.of_label("eyem")["size"].max()


def test_keeping_the_heartbeat_leaves_the_blinks_repaired(busy, tmp_path):
    raw, first = busy
    review = Review(first)
    for row in review.at(7, "pulse"):
        row.update(action="keep", decided_by="person")
    after = samples(clean(raw, labels=review.save(tmp_path / "a.csv")))
    outside = ~inside([row for row in review.rows if row["action"] == "repair"], raw)
    assert (after[outside] == raw.get_data()[outside]).all()
    assert abs(after[1, 3 * SFREQ]) < 0.3 * raw.get_data()[1, 3 * SFREQ]


def test_a_persons_repair_within_a_kept_row_is_done(tmp_path):
    raw = as_raw(eeg()[0])
    text = ",".join(COLUMNS) + "\nFp1,1,12,musc,1,keep,person\nFp1,2.6,3.5,eyem,1,repair,Ana\nFp1,8.6,9.5,eyem,1,repair"
    with pytest.warns(DataWarning, match=r"could do nothing \(another row keeps it\): 1 row, starting with Fp1 at 8.6"):
        result = clean(raw, labels=labelled(tmp_path, text))
    changed = raw.times[(samples(result) != raw.get_data()).any(axis=0)]
    assert 2.6 <= changed.min() < 2.9 < 3.2 < changed.max() < 3.5
    assert [row["reason"] for row in result.table] == ["", "", "another row keeps it"]


def test_a_person_marks_channels(busy, tmp_path):
    raw, first = busy
    review = Review(first)
    review.rows.remove(*review.at(1, "bad_channel", "O2"))
    review.rows.append({"channel": "P3", "label": "bad_channel", "decided_by": "person"})
    second = clean(raw, labels=review.save(tmp_path / "a.csv"))
    assert second.raw.info["bads"] == ["P3"]
    assert "BAD_elec" in first.raw.annotations.description
    assert "BAD_elec" not in second.raw.annotations.description
    assert samples(second).tobytes() == samples(first).tobytes()
    marks = [(row["channel"], row["label"], row["decided_by"]) for row in Review(second).rows[-2:]]
    assert marks == [("P3", "bad_channel", "person"), ("O2", "good_channel", "person")]


def hidden_artifact(kind):
    """Artifacts on C3 that the model does not repair, with the row that marks each."""
    times = np.arange(SECONDS * SFREQ) / SFREQ
    if kind == "elec":  # Like a burst of the brain's own theta.
        return 45 * np.sin(2 * np.pi * 6 * times) * np.exp(-(((times - 7) / 1.2) ** 6)), "C3,5.2,8.8,elec,repair\n"
    return 45 * np.sin(2 * np.pi * 10 * times) * np.exp(-(((times - 7) / 0.3) ** 2)), "C3,6.3,7.7,tremor,repair\n"


@pytest.mark.parametrize("kind", ["elec", "tremor"])
def test_an_asked_for_repair_removes_what_the_model_leaves(tmp_path, kind):
    truth = full_cap.background(SECONDS)
    wave, row = hidden_artifact(kind)
    artifact = np.outer(full_cap.field(full_cap.PLACES[NAMES.index("C3")], 0.06), wave)
    assert full_cap.left(full_cap.cleaned(truth + artifact)[0][4], truth[4], artifact[4]) > 0.9
    after, result = full_cap.cleaned(truth + artifact, labels=labelled(tmp_path, WITH_ACTION + row))
    assert np.linalg.norm(after[4] - truth[4]) < 0.4 * np.linalg.norm(artifact[4])
    assert list(result.raw.annotations.description) == [f"repaired_{kind}"]


def test_an_edge_on_another_artifact_puts_no_ramp_into_the_row(tmp_path):
    signal, truth = eeg()
    after = 1e6 * samples(clean(as_raw(signal), labels=labelled(tmp_path, HEADER + "Fp1,7.2,8.95,musc_elec,1\n")))
    before_the_blink = np.s_[0, round(7.2 * 256) : round(8.7 * 256)]
    assert np.abs(after - truth)[before_the_blink].max() < 30


def test_the_type_chooses_the_band(tmp_path):
    signal, truth = eeg()
    rows = "Fp1,2.6,3.5,musc,repair\nFp2,2.6,3.5,eyem,repair\nT7,5.3,7.2,eyem,repair\n"
    after = 1e6 * samples(clean(as_raw(signal), labels=labelled(tmp_path, WITH_ACTION + rows)))
    spans = (np.s_[0, 666:896], np.s_[1, 666:896], np.s_[2, 1357:1843])
    left = [full_cap.left(after[span], truth[span], (signal - truth)[span]) for span in spans]
    np.testing.assert_allclose(left, [1, 0, 1], atol=0.15)


def test_a_heartbeat_is_removed_from_a_channel_on_which_the_model_leaves_it(tmp_path):
    truth = full_cap.background(30)
    beats = np.outer(np.where(np.array(NAMES) == "O1", 14, 70), full_cap.ecg(30))
    assert full_cap.left(full_cap.cleaned(truth + beats)[0][8], truth[8], beats[8]) > 0.9
    text = WITH_ACTION + "O1,0,30,pulse,repair\n"
    after, _ = full_cap.cleaned(truth + beats, labels=labelled(tmp_path, text))
    assert abs(full_cap.left(after[8], truth[8], beats[8])) < 0.4


def test_a_repair_that_can_do_nothing_says_so(tmp_path):
    signal = eeg()[0]
    signal[3, 2560:3072] = 0
    raw = as_raw(signal)
    raw.info["bads"] = ["Fp2"]
    rows = "T7,0,20,pulse,repair\nFp2,2.6,3.5,eyem,repair\nO1,10.2,11.8,elec,repair\n"
    with pytest.warns(DataWarning) as warned:
        result = clean(raw, labels=labelled(tmp_path, WITH_ACTION + rows))
    assert sum("could do nothing" in str(warning.message) for warning in warned) == 3
    outcomes = [(row["action"], row["reason"]) for row in result.table]
    assert outcomes == [("keep", "nothing to remove"), ("keep", "not examined"), ("keep", "flat")]
    assert (samples(result) == raw.get_data()).all()
    assert [row["action"] for row in Review(result).rows] == ["repair"] * 3


ROWS = st.tuples(
    st.sampled_from([*SITES, "TERM"]),
    st.floats(0, 3.9),
    st.floats(0.001, 4),
    st.sampled_from(["eyem", "musc", "elec", "pulse", "chew"]),
    st.sampled_from(["repair", "repair", "keep", "reject", ""]),
)


@settings(max_examples=8)
@given(st.lists(ROWS, max_size=6), st.sampled_from([100, 199.5, 512]))
def test_only_repaired_rows_change_samples_and_their_review_repeats_that(tmp_path_factory, rows, sfreq):
    folder = tmp_path_factory.mktemp("rows")
    raw = as_raw(eeg(4.1, sfreq)[0], sfreq)
    lines = [
        f"{name},{start:.3f},{start + length:.3f},{label},{action}\n" for name, start, length, label, action in rows
    ]
    result = clean(raw, labels=labelled(folder, WITH_ACTION + "".join(lines)))
    is_changed = samples(result) != raw.get_data()
    assert not (is_changed & ~reported(result.table, SITES, raw.n_times, sfreq, "repair")).any()
    kept = [row for row in Review(result).rows if row["action"] == "keep" and row["label"] != "pulse"]
    assert not (is_changed & inside(kept, raw)).any()
    again = clean(raw, labels=Review(result).save(folder / "again.csv"))
    assert samples(again).tobytes() == samples(result).tobytes()
    assert again.table == result.table


def test_action_decides_for_another_tools_file(plain, tmp_path):
    rows = "FP1-F7,2.6,3.5,eyem,1\nT3-T5,5.4,7.1,chew,1\nTERM,0,20,bckg,1\nEKG,1,2,elec,1\nO1,19,21,C\uff41ble tug,1\n"
    path = labelled(tmp_path, HEADER + rows)
    with pytest.warns(DataWarning) as warned:
        result = clean(plain[0], labels=path, actions={"chew": "reject", "cable_tug": "keep"})
    assert len(warned) == 3  # The word, the end and the heart's lead.
    notes = result.raw.annotations
    assert list(notes.description) == ["repaired_eyem", "BAD_chew", "cable_tug"]
    assert list(notes.ch_names) == [("Fp1",), ("T7",), ("O1",)]
    assert len(result.save(tmp_path / "out")) == 3


def test_mnes_annotations_keep_to_their_channels_and_a_doubtful_clock_is_refused(tmp_path):
    raw = as_raw(eeg(5)[0])
    raw.set_annotations(mne.Annotations([2.6], [0.9], ["blink"], ch_names=[["Fp1", "Fp2", "O1"]]))
    raw.annotations.save(tmp_path / "a.txt")
    assert [row["channel"] for row in clean(raw, labels=tmp_path / "a.txt").table] == ["Fp1", "Fp2", "O1"]
    with pytest.raises(InputError, match=r"may include the 1 s of `raw\.first_time`"):
        clean(raw.crop(1), labels=tmp_path / "a.txt")


def test_an_empty_cell_is_every_channel_even_if_a_lead_has_no_name(tmp_path):
    raw = as_raw(eeg(4)[0], names=["Fp1", "Fp2", "", "O1"], types=["eeg", "eeg", "misc", "eeg"])
    result = clean(raw, labels=labelled(tmp_path, WITH_ACTION + "Fp1,2.6,3.5,eyem,repair\n,2,4,elec,keep\n"))
    assert (samples(result) == raw.get_data()).all()


def test_another_name_and_a_mark_on_another_lead_are_warned_of(plain, tmp_path):
    path = labelled(tmp_path, "# bname = recording2\n" + HEADER + "EKG,0,20,bad_channel,1\n")
    with pytest.warns(DataWarning) as warned:
        clean(plain[0], labels=path)
    assert "says that it labels 'recording2'" in str(warned[0].message)
    assert "its rows on EKG do nothing" in str(warned[1].message)


def test_the_word_bad_on_a_whole_channel_gets_a_hint(plain, tmp_path):
    path = labelled(tmp_path, HEADER + "O1,0,20,bad,1\n")
    with pytest.warns(DataWarning, match="To mark the channel, write bad_channel"):
        result = clean(plain[0], labels=path, actions="keep")
    assert result.bads == []


def test_our_own_label_file_gives_the_same_copy_and_an_empty_one_changes_nothing(busy, tmp_path):
    raw, first = busy
    again = clean(raw, labels=first.save(tmp_path / "a.csv")[0])
    assert again.table == [row | {"decided_by": "model"} for row in first.table]
    assert samples(again).tobytes() == samples(first).tobytes()
    nothing = clean(raw, labels=labelled(tmp_path, HEADER))
    assert (samples(nothing) == raw.get_data()).all()
    assert not len(nothing.raw.annotations)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (WITH_ACTION + "Fp1,1,2,eyem,repiar", "line 2: 'repiar' is no action. Did you mean 'repair'"),
        ("channel,start,stop,label,acton\nFp1,1,2,eyem,keep", "one named `action`"),
        ("channel,start,stop,label,decision,remark\nFp1,1,2,eyem,keep,why not", "one named `action`"),
        (HEADER + "Fp1,1,2,eyem,Keep", "'Keep' stands in another column"),
        ("sensor,start,stop,label,remark\nFp1,1,2,eyem,large", "'Fp1' stands in a column .* Name it `channel`"),
        ("file,channel,start,stop,label\nrecording,Fp1,1,2,eyem\nb,Fp1,3,4,eyem", "rows of several recordings"),
        (WITH_ACTION + "Fp1,1,2,Seizure onset,repair", "is no artifact"),
        ("# duration = 20.25 secs\n# signal = none\n" + HEADER, "lasts 20.25 s and not 20 s.*gaps"),
        (WITH_ACTION + "Cz,1,2,eyem,keep", "has no channel 'Cz'"),
        (WITH_ACTION + "Fp1,1000,2000,eyem,keep", "starts at 1000 s"),
        (WITH_ACTION + "Fp1,1,2,bckg,repair", "is no artifact"),
        (WITH_ACTION + "Fp1,1,2,,repair", "has no label"),
        (WITH_ACTION + "TERM,0,20,bad_channel", "is not one EEG channel"),
        (WITH_ACTION + "O1,0,20,bad_channel\nO1,0,20,good_channel", "says the opposite"),
        ("# duration = 61.00 secs\n" + HEADER, "another recording, which lasts 61 s"),
        ("# format_version = 2\n" + HEADER, "newer version"),
        ("# checkpoint = 1\n# sensitivity = 7\n" + HEADER, "sensitivity = 7` is not valid"),
    ],
)
def test_a_faulty_label_file_is_refused(plain, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        clean(plain[0], labels=labelled(tmp_path, text))


def test_a_review_fits_its_samples_under_any_name_and_no_others(plain, tmp_path):
    path, first = plain
    review = Review(first).save(tmp_path / "recording_review.csv")
    assert not is_recording(review)
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    np.testing.assert_allclose(samples(clean(raw, labels=tmp_path)), samples(first), atol=1e-7)
    raw.set_channel_types({"O1": "eog"}).save(tmp_path / "renamed_raw.fif", verbose="error")
    assert clean(tmp_path / "renamed_raw.fif", labels=review).table
    for other in (write_edf(tmp_path / "recording.edf", eeg(seed=1)[0], SITES, 256), first.raw):
        with pytest.raises(InputError, match="another recording: the samples differ"):
            clean(other, labels=review)


def test_which_file_in_a_folder_is_a_recordings(tmp_path):
    names = ["a_review.csv", "x/a_artifacts.csv", "x/b_artifacts.csv", "x/b.csv", "y/b.csv", "c.csv", "z/d.csv"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(HEADER)
    places = [type(tmp_path)(name) for name in ("x/a.edf", "x/b.edf", "y/b.edf", "y/c.edf", "y/d.edf", "x/c.edf")]
    places = {"/study" / place: place for place in places}
    with pytest.raises(InputError, match="csv: could be the label file of"):
        match_label_files(tmp_path, places)
    places.popitem()
    matches = match_label_files(tmp_path, places)
    assert [file.relative_to(tmp_path).as_posix() for file in matches.values()] == [names[i] for i in (0, 2, 4, 5)]


def test_the_command_notices_a_changed_review_and_never_replaces_a_label_file(plain, tmp_path, capsys):
    path, first = plain
    study, out = tmp_path / "study", tmp_path / "out"
    study.mkdir()
    shutil.copy(path, study)
    review = Review(first)
    review.save(out / "recording_review.csv")

    def run(*flags):
        code = cli.main(["clean", str(study), "--out", str(out), *map(str, flags)])
        return code, "".join(capsys.readouterr())

    assert run("--labels", out)[0] == 0
    assert "done before" in run("--labels", out)[1]
    assert "(it was made with --labels)" in run()[1]
    review.rows.pop()
    saved = review.save(out / "recording_review.csv").read_bytes()
    assert "(its labels differ: " in run("--labels", out)[1]
    assert run("--labels", out, "--overwrite")[0] == 0
    assert (out / "recording_review.csv").read_bytes() == saved

    files = {name: content for name, content in contents(out).items() if name.startswith("recording")}
    code, text = run("--labels", out / "recording_artifacts.csv", "--overwrite")
    assert code == 1
    assert "an input" in text
    assert files.items() <= contents(out).items()


def test_a_worker_gets_each_recordings_label_file(tmp_path):
    options = Options(actions="repair", has_labels=True)
    options.label_files = {Path("a.edf"): labelled(tmp_path, "# checkpoint = 1\n# sensitivity = 0.7\n" + HEADER)}
    on_worker = pickle.loads(pickle.dumps(options))
    assert on_worker.for_place(Path("a.edf")).sensitivity == 0.7
    assert on_worker.for_place(Path("b.edf")).sensitivity == 0.5


def test_the_first_format_is_still_followed(plain):
    result = clean(plain[0], labels=FIXTURE)
    assert [row["action"] for row in result.table] == ["repair", "reject", "keep", "keep", "repair"]
    assert result.bads == ["O1"]


def test_data_learns_from_a_review(plain, tmp_path):
    shutil.copy(FIXTURE, tmp_path)
    shutil.copy(plain[0], tmp_path)
    (tmp_path / "recording_artifacts.csv").write_text(HEADER + "Fp1,0,1,elec,1\n")
    (inspected,), _ = inspect_folder(tmp_path, Recipe())
    assert {interval[:4] for interval in inspected.intervals} == {
        ("Fp1", 2.75, 3.375, "eyem"),
        ("T7", 5.5, 7, "musc"),
        ("Fp1", 8.75, 9.375, "null"),
        ("Fp2", 8.75, 9.375, "null"),
        ("Fp1", 15.25, 15.5, "eyem"),
        ("", 15.5, 17, "bckg"),
        ("O1", 0, 20, "null"),
    }
    assert label_types(tmp_path, Recipe()) == ["eyem", "musc"]
    write_edf(tmp_path / "recording.edf", eeg(seed=1)[0], SITES, 256)
    with pytest.raises(InputError, match="another recording"):
        inspect_folder(tmp_path, Recipe())


def test_moved_edges_hold_to_the_sample_and_one_within_a_blink_is_warned_of(tmp_path):
    raw = as_raw(eeg()[0])
    with pytest.warns(DataWarning, match="leaves a sharp rest: 1 row, starting with Fp1 at 3.0 s"):
        result = clean(raw, labels=labelled(tmp_path, HEADER + "Fp1,3.01,3.29,eyem,1\nFp2,2.6,3.5,eyem,1\n"))
    changed = raw.times[samples(result)[0] != raw.get_data()[0]]
    assert 3.01 < changed.min() < 3.02
    assert 3.275 < changed.max() < 3.29

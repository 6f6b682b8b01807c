"""Inputs are never replaced, results are never mixed, and summaries say what lies in the folder."""

import csv
import errno
import json
import os
import shutil
import threading
from pathlib import Path

import mne
import pytest
from support import HEADER, ROOT, SITES, as_raw, contents, eeg, write_edf

from eeg_artifacts import DataWarning, InputError, clean, detect, preprocess
from eeg_artifacts.batch.results import Destination, recording_digest, tidying
from eeg_artifacts.batch.running import run_jobs
from eeg_artifacts.batch.summaries import without_folders
from eeg_artifacts.cleaning import batch, record
from eeg_artifacts.cli import main

SIGNAL = eeg(4)[0]  # With a blink.
QUICK = {"n_jobs": 1, "ica_components": 0, "highpass": 0, "notch": 0}


@pytest.fixture(autouse=True)
def _in_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recording("in/a.edf")


@pytest.fixture
def run(capsys):
    """Gives a command's exit code, and all that it printed."""

    def run(command):
        code = main(command.split())
        return code, "".join(capsys.readouterr())

    return run


def recording(name, signal=SIGNAL):
    return write_edf(Path(name), signal, SITES, 256)


def brainvision(name):
    mne.export.export_raw(name, as_raw(SIGNAL), verbose="error")


def change_a_late_sample(name):
    content = bytearray(Path(name).read_bytes())
    content[-400] ^= 1
    Path(name).write_bytes(content)


def summary(folder="cleaned"):
    with Path(folder, "summary.csv").open(newline="", encoding="utf-8") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def names(folder="cleaned"):
    return sorted(contents(Path(folder)))


@pytest.mark.parametrize("kind", ["recording", "linked recording", "label file", "linked label file", "side file"])
def test_no_output_replaces_an_input(run, kind):
    out = "cleaned" if "linked" in kind else "in"
    if kind == "recording":
        recording("in/a_clean.edf")
    elif kind == "linked recording":
        Path("in/b.edf").symlink_to(recording("cleaned/a_clean.edf").absolute())
    elif kind == "label file":
        Path("in/a_artifacts.csv").write_text(HEADER)
    elif kind == "linked label file":
        run("detect in/a.edf")
        Path("in/a.csv").symlink_to("../cleaned/a_artifacts.csv")
    else:
        Path("in/a.edf").unlink()
        brainvision("in/a.vhdr")
        brainvision("in/b.vhdr")
        Path("in/b.eeg").rename("in/a_clean.eeg")
        Path("in/b.vhdr").write_text(Path("in/b.vhdr").read_text().replace("b.eeg", "a_clean.eeg"))
    before = contents(Path("in"))
    code, text = run(f"clean in --out {out} --overwrite")
    assert (code, text.count("its output would replace")) == (1, 1)
    assert contents(Path("in")).items() >= before.items()


def test_a_file_is_ours_only_while_it_is_as_we_wrote_it(run):
    assert run("clean in --out in")[0] == run("clean in --out in --overwrite")[0] == 0
    assert "a_clean.edf: passed over, since it is an output of ours" in run("detect in")[1]
    change_a_late_sample("in/a_clean.edf")
    with Path("in/a_artifacts.csv").open("a") as file:
        file.write("O1,1,2,musc,1\n")
    before = contents(Path("in"))
    assert not record.is_output(Path("in/a_artifacts.csv"))
    assert "1 done, 0 skipped as done before, 1 failed" in run("clean in --out in --overwrite")[1]
    assert Path("in/a_clean.edf").read_bytes() == before["a_clean.edf"]


def test_a_renamed_label_file_has_no_say_over_other_outputs(run):
    run("clean in/a.edf")
    shutil.copy("cleaned/a_artifacts.csv", "cleaned/b_artifacts.csv")
    before = contents(Path("cleaned"))
    recording("in/b.edf")
    assert run("clean in/b.edf --overwrite")[0] == 0
    assert Path("cleaned/a_clean.edf").read_bytes() == before["a_clean.edf"]


def test_names_differ_on_any_disk(run):
    for name in ("in/A.edf", "in/a_edf.edf"):
        recording(name)
    assert run("clean in")[0] == 0
    assert len({name.casefold() for name in names()}) == 3 * 3 + 2
    assert "3 skipped" in run("clean in")[1]


def test_a_recording_keeps_its_outputs_when_a_namesake_comes(run):
    run("detect in")
    as_raw(SIGNAL).save("in/a.fif", verbose="error")
    assert "1 done, 1 skipped" in run("detect in")[1]
    assert "done before" in run("detect in/a.fif")[1]
    assert names() == ["a_artifacts.csv", "a_fif_artifacts.csv", "index.html", "summary.csv"]


def test_sidecars_count_and_are_never_replaced(run):
    recording("one/sub-01_task-x_eeg.edf")
    recording("two/sub-02_task-x_eeg.edf")
    table = "name\ttype\n" + "".join(f"{site}\tEEG\n" for site in SITES)
    Path("one/task-x_channels.tsv").write_text(table)
    Path("two/task-x_channels.tsv").write_text(table + "\n")
    command = "clean one/sub-01_task-x_eeg.edf two/sub-02_task-x_eeg.edf --out two"
    assert "differs from its sidecar" in run(command + " --overwrite")[1]
    assert Path("two/task-x_channels.tsv").read_text() == table + "\n"
    assert preprocess("one", "steps", **QUICK)[0]["status"] == "done"
    Path("one/task-x_channels.tsv").write_text(table.replace("O1\tEEG", "O1\tEOG"))
    assert "0 done, 1 skipped as done before, 1 failed" in run(command)[1]
    with pytest.warns(DataWarning, match="from another file"):
        preprocess("one", "steps", **QUICK)


def test_done_before_depends_on_every_setting(run, monkeypatch):
    run("detect in/a.edf")
    assert "done before" not in run("clean in/a.edf")[1]
    before = contents(Path("cleaned"))
    differences = {
        "--action keep": "(its actions differ)",
        "--annotate none": "(its annotate differs)",
        "--picks O1": "(its picks differ)",
        "--sfreq 256": "(its sfreq differs)",
        "--sensitivity 0.50000001": "(its sensitivity differs)",
    }
    for flag, difference in differences.items():
        assert difference in run(f"clean in/a.edf {flag}")[1]
    assert "done before" in run("clean in/a.edf")[1]
    assert "done before" in run("detect in/a.edf")[1]
    monkeypatch.setattr(record, "__version__", "99")
    assert "its version differs" in run("clean in/a.edf")[1]
    assert contents(Path("cleaned")) == before


def test_settings_with_commas_are_recognised(run):
    write_edf(Path("in/a.edf"), SIGNAL, ["Fp1", "x,y;z", "T7", "O1"], 256)
    run("detect in --picks Fp1 x,y;z")
    assert "1 skipped" in run("detect in --picks x,y;z Fp1")[1]


def test_the_flag_annotate_reaches_the_copy(run):
    for choice, is_marked in (("all", True), ("none", False)):
        run(f"clean in/a.edf --overwrite --annotate {choice}")
        assert (b"eyem" in Path("cleaned/a_clean.edf").read_bytes()) == is_marked


@pytest.mark.parametrize("name", ["a.edf", "b.eeg", "b.vmrk"])
def test_done_before_depends_on_every_byte(run, name):
    brainvision("in/b.vhdr")
    assert run("detect in")[0] == 0
    preprocess("in", "steps", **QUICK)
    if name == "b.vmrk":
        with Path("in", name).open("a") as file:
            file.write("Mk9=Stimulus,S  1,10,1,0\n")
    else:
        change_a_late_sample(f"in/{name}")
    code, text = run("detect in")
    assert (code, text.count("its recording differs"), "1 skipped" in text) == (1, 1, True)
    with pytest.warns(DataWarning, match="from another file"):
        assert {row["status"] for row in preprocess("in", "steps", **QUICK)} == {"failed", "skipped"}


def test_the_digest_of_a_folder_covers_its_files():
    path = recording("a.mff/inner/signal.edf")
    recording("a.mff/other.edf")
    before = recording_digest([Path("a.mff")])
    change_a_late_sample(path)
    assert recording_digest([Path("a.mff")]) != before


def test_a_recording_that_changes_meanwhile_gets_no_result(run, monkeypatch):
    def examine(source, options, examine=batch.examine):
        found = examine(source, options)
        recording("in/a.edf", eeg(5)[0])
        return found

    monkeypatch.setattr(batch, "examine", examine)
    assert "has changed since it was opened" in run("clean in/a.edf")[1]
    assert not Path("cleaned").exists()


def test_edited_labels_are_kept(run):
    run("detect in/a.edf")
    with Path("cleaned/a_artifacts.csv").open("a") as file:
        file.write("O1,1,2,musc,1\n")
    assert "has changed since we wrote it" in run("clean in/a.edf")[1]
    assert run("clean in/a.edf --overwrite")[0] == 0


def test_outputs_of_the_first_release(run):
    """Its label files say too little to count as done, but are known as ours."""
    recording("old/p1_a.edf")
    shutil.copy(ROOT / "tests/fixtures/v1/p1_a_artifacts.csv", "old")
    copy = recording("old/p1_a_clean.edf")
    users_own = Path("old/p1_a_clean.fif")
    users_own.touch()
    Path("old/p1_a_report.html").touch()
    assert (record.is_output(copy), record.is_output(users_own)) == (True, False)
    users_own.unlink()
    times = (copy.stat().st_atime, copy.stat().st_mtime)
    os.utime(copy, (times[0], times[1] + 60))  # As if it had been edited.
    assert not record.is_output(copy)
    os.utime(copy, times)
    header = "file,status,seconds,channels,affected,bad_channels,report,reason,format_version\n"
    rows = "b.edf,failed,,,,,,/home/Jane Doe/b.edf: is empty.,1\np1_a.edf,done,20.0,4,0.1031,,p1_a_report.html,,1\n"
    Path("old/summary.csv").write_text(header + rows)
    assert "its version differs" in run("clean old/p1_a.edf --out old")[1]
    assert summary("old")["p1_a.edf"]["affected"] == "0.1031"
    assert summary("old")["b.edf"]["reason"] == "b.edf: is empty."
    assert "1 done, 0 skipped as done before, 0 failed" in run("clean old --out old --overwrite")[1]
    assert [row["seconds"] for row in summary("old").values()] == ["4.0"]


def test_replacing_a_result_leaves_nothing_of_it(run):
    run("clean in/a.edf")
    before = contents(Path("cleaned"))
    assert run("detect in/a.edf --overwrite")[0] == 0
    assert contents(Path("cleaned")) == before
    assert "removed a_clean.edf, a_report.html" in run("detect in/a.edf --overwrite --sensitivity 0.9")[1]
    assert names() == ["a_artifacts.csv"]
    run("clean in/a.edf --overwrite")
    as_raw(SIGNAL).save("a.fif", verbose="error")
    assert run("clean a.fif --overwrite")[0] == 0
    assert names() == ["a_artifacts.csv", "a_clean.fif", "a_report.html"]


def test_a_second_run_waits_and_leaves_the_first_ones_files(run, monkeypatch):
    second = []
    other_run = threading.Thread(target=lambda: second.append(main(["clean", "in", "--action", "reject"])))
    is_waiting = threading.Event()

    def staging(self, stems, staging=Destination.staging):
        if threading.current_thread() is other_run:
            is_waiting.set()
        return staging(self, stems)

    def commit(self, folder, *arguments, commit=Destination.commit):
        other_run.start()
        assert is_waiting.wait(60)
        with tidying([self.folder]):  # As a third run does when it ends.
            pass
        commit(self, folder, *arguments)

    monkeypatch.setattr(Destination, "staging", staging)
    monkeypatch.setattr(Destination, "commit", commit)
    assert main(["clean", "in"]) == 0
    other_run.join()
    assert second == [1]
    assert "eyem:repair" in Path("cleaned/a_artifacts.csv").read_text()
    assert names() == ["a_artifacts.csv", "a_clean.edf", "a_report.html", "index.html", "summary.csv"]


def test_every_summary_of_a_folder_follows_its_results(run):
    recording("in/sub/b.edf")
    recording("in/sub/c.edf")
    Path("in/broken.edf").touch()
    run("clean in")
    run("clean in/a.edf --overwrite --action reject")
    run("clean in/sub/b.edf --overwrite --action reject --out cleaned/sub")
    Path("cleaned/sub/c_artifacts.csv").unlink()
    assert [row["repaired"] for row in summary().values()].count("0.0000") == 2
    Path("in/broken.edf").unlink()
    shutil.rmtree("in/sub")
    run("clean in --action reject")
    assert summary().keys() == {"a.edf", "sub/b.edf"}
    assert "2 done, 0 failed" in Path("cleaned/index.html").read_text()


def test_a_summary_keeps_the_failures_of_other_inputs(run):
    Path("other").mkdir()
    Path("other/broken.edf").touch()
    run("detect other")
    run("detect in")
    assert {name: row["status"] for name, row in summary().items()} == {"broken.edf": "failed", "a.edf": "done"}


@pytest.mark.parametrize("command", ["detect", "preprocess --jobs 1 --ica-components 0 --highpass 0 --notch 0"])
def test_summaries_hold_odd_names_once_and_no_folder_above(run, tmp_path, command):
    study = Path("Jane_Doe")
    odd = Path(os.fsdecode(b"caf\xe9"), "a\rb\\x41.edf")
    (study / odd).parent.mkdir(parents=True)
    Path("in/a.edf").rename(study / odd)
    (study / "b.vhdr").write_text("[Common Infos]\nDataFile=gone.eeg\n")
    for outcome in ("1 done", "1 skipped"):
        assert outcome in run(f"{command} {tmp_path / study} --out {tmp_path / 'cleaned'}")[1]
    assert summary().keys() == {"b.vhdr", "caf\\xe9/a\\x0db\\x5cx41.edf"}
    for content in contents(Path("cleaned")).values():
        assert b"Jane_Doe" not in content
        assert os.fsencode(tmp_path) not in content


def test_folders_are_taken_out_of_a_message():
    message = "/data/Jane Doe/s/a.set: /res/x/s/a_clean.set and '/data/Jane Doe/t.tsv' differ (/data/Jane Doe) in/out"
    short = without_folders(message, Path("/data/Jane Doe/s/a.set"), Path("s/a.set"), Path("/res/x"))
    assert short == "s/a.set: s/a_clean.set and 't.tsv' differ (...) in/out"


def test_preprocess_never_replaces_an_input():
    preprocess("in", "in", **QUICK)
    assert json.loads(Path("in/a.json").read_text())["outputs"].keys() == {"a_raw.fif", "a-epo.fif"}
    as_raw(SIGNAL).save("in/a_raw.fif", overwrite=True, verbose="error")
    before = Path("in/a_raw.fif").read_bytes()
    with pytest.warns(DataWarning, match="would replace"):
        rows = preprocess("in", "in", overwrite=True, **QUICK)
    assert [(row["file"], row["status"]) for row in rows] == [("a.edf", "failed"), ("a_raw.fif", "done")]
    assert Path("in/a_raw.fif").read_bytes() == before


@pytest.mark.parametrize(
    "error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate"), RuntimeError("can't start new thread")]
)
def test_a_lack_of_memory_is_named(error):
    def work(job):
        raise error

    [attempt] = run_jobs(work, [batch.Job(Path("a.edf"), Path(), Path(), "", "", ())], 1, None)
    assert attempt.failure.startswith("a.edf: there is not enough memory")


def test_save_never_replaces_a_label_file_or_a_side_file():
    Path("in/a.csv").write_text(HEADER)
    with pytest.raises(InputError, match="label file"):
        detect("in/a.edf").save("in/a.csv", overwrite=True)
    assert Path("in/a.csv").read_text() == HEADER
    brainvision("in/b.vhdr")
    result = clean("in/b.vhdr")
    for name in ("in/b.csv", "in/b.fif", "in/b.html") * 2:  # Its own earlier files may be replaced.
        assert result.save(name, overwrite=True) == [Path(name)]
    Path("c.eeg").write_text("mine")
    with pytest.raises(InputError, match=r"c\.eeg: exists"):
        result.save("c.vhdr")


def test_save_and_the_command_know_each_others_results(run):
    run("clean in")
    result = clean("in/a.edf", actions="reject")
    result.save("cleaned", overwrite=True)
    assert summary()["a.edf"]["repaired"] == "0.0000"
    assert "1 skipped" in run("clean in --action reject")[1]
    recording("in/a.edf", eeg(5)[0])
    for name in ("late", "late.edf"):
        with pytest.raises(InputError, match="has changed since"):
            result.save(name)
    result.save("late/a_artifacts.csv")
    assert "its recording differs" in run("detect in --out late")[1]

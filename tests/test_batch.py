"""`eeg-artifacts clean` on folders, and when things go wrong."""

import csv
import signal

import pytest
from support import HEADER, SITES, contents, eeg, python, write_edf

from eeg_artifacts.cli import main
from eeg_artifacts.labels.table import read_table


def run(*arguments):
    return main([str(argument) for argument in arguments])


def summary(folder):
    return list(csv.DictReader((folder / "summary.csv").read_text().splitlines()))


@pytest.fixture
def folder(tmp_path):
    write_edf(tmp_path / "in" / "one" / "a.edf", eeg()[1], SITES, 256)
    write_edf(tmp_path / "in" / "twö 二" / "a.edf", eeg()[0], SITES, 256)
    (tmp_path / "in" / "one" / "a.csv").write_text(HEADER)
    return tmp_path / "in"


def test_folders_are_mirrored_and_inputs_never_change(folder, capsys):
    before = contents(folder)
    assert run("clean", folder, "--out", folder) == 0
    assert "EEG is Fp1, Fp2, T7, O1" in capsys.readouterr().err
    first = contents(folder)
    endings = ("artifacts.csv", "clean.edf", "report.html")
    outputs = {f"{name}/a_{ending}" for name in ("one", "twö 二") for ending in endings}
    assert first.keys() - before.keys() == outputs | {"index.html", "summary.csv"}
    assert [row["file"] for row in summary(folder)] == ["twö 二/a.edf", "one/a.edf"]
    (folder / "one" / "a_report.html").unlink()
    assert run("clean", folder, "--out", folder) == 0
    assert "1 done, 1 skipped" in capsys.readouterr().out
    assert contents(folder) == first == first | before
    assert run("clean", folder, "--out", folder, "--action", "keep") == 1
    assert "its actions differ)" in capsys.readouterr().err
    assert run("clean", *(folder / "one").iterdir(), "--out", folder / "one", "--action", "keep", "--overwrite") == 0
    assert contents(folder).keys() == first.keys()


def test_each_bad_file_gets_one_line_and_the_others_go_on(folder, tmp_path, capsys):
    good = (folder / "one" / "a.edf").read_bytes()
    for name, content in {
        "empty.edf": b"",
        "named.fif": good,
        "words.edf": b"Hello" * 99,
        "cut.edf": good[:300],
    }.items():
        (folder / name).write_bytes(content)
    (folder / "lonely.vhdr").write_text("[Common Infos]\nDataFile=gone.eeg\n")
    write_edf(folder / "heart.edf", names=["ECG"])
    write_edf(folder / "slow.edf", sfreq=64)
    assert run("clean", folder, "--out", tmp_path / "out") == 1
    reasons = {
        "cut.edf": "ends inside its header",
        "empty.edf": "is empty",
        "heart.edf": "no EEG",
        "lonely.vhdr": "gone.eeg is missing",
        "named.fif": "that of a .edf file",
        "slow.edf": "at least 100",
        "words.edf": "its right ending",
    }
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Error")]
    rows = summary(tmp_path / "out")
    for (name, reason), line, row in zip(reasons.items(), errors, rows, strict=False):
        assert (name in line, reason in line, row["file"]) == (True, True, name)
        assert f"Error: {folder}/{row['reason']}" == line
    assert [row["status"] for row in rows] == ["failed"] * 7 + ["done"] * 2


def test_names_stay_text(tmp_path):
    names = ["=1+1", "<script>", "../x", "@a,b"]
    write_edf(tmp_path / "in" / "=<b>.edf", eeg()[0], names, 256)
    assert run("clean", tmp_path / "in", "--out", tmp_path / "out") == 0
    for name in ("=<b>_artifacts.csv", "summary.csv"):
        cells = [cell for row in csv.reader((tmp_path / "out" / name).read_text().splitlines()) for cell in row]
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert {row.cells["channel"] for row in read_table(tmp_path / "out" / "=<b>_artifacts.csv").rows} >= set(names[:3])
    assert "=<b>" not in (tmp_path / "out" / "index.html").read_text()
    assert (tmp_path / "out" / "=<b>_report.html").read_text().count("<script>") == 1


INTERRUPTED = """
import os, resource, signal, sys
from eeg_artifacts.cli import main
from eeg_artifacts.formats.edf import Edf
how, write = sys.argv[1], Edf.write

def interrupted(self, path, changes):
    if "one" not in self.path.parts and how == "full":
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    elif "one" not in self.path.parts:
        path.write_bytes(b"half")
        os.kill(os.getpid(), getattr(signal, how))
    write(self, path, changes)

signal.signal(signal.SIGINT, signal.default_int_handler)
Edf.write = interrupted
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize(("how", "code"), [("SIGKILL", -signal.SIGKILL), ("SIGINT", 130), ("full", 1)])
def test_outputs_appear_whole_or_not_at_all(folder, tmp_path, how, code):
    result = python("-c", INTERRUPTED, how, "clean", folder, "--out", tmp_path / "out")
    assert (result.returncode, "Traceback" in result.stderr) == (code, False)
    assert ("free space" in result.stderr) == (how == "full")
    assert [path.parent.name for path in (tmp_path / "out").glob("*/a_clean.edf")] == ["one"]
    assert run("clean", folder, "--out", tmp_path / "out") == run("clean", folder, "--out", tmp_path / "whole") == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_detect_writes_only_labels(folder, tmp_path):
    assert run("detect", folder / "one" / "a.edf", "--out", tmp_path / "out") == 0
    assert list(contents(tmp_path / "out")) == ["a_artifacts.csv"]
    assert run("detect", folder, "--out", tmp_path / "out", "--sensitivity", "7") == 2

"""Which files a batch takes as recordings, and that it names the others that look like one."""

import gzip
import os
from pathlib import Path

import numpy as np
import pytest
from support import HEADER, as_raw

from eeg_artifacts.batch import inputs as module
from eeg_artifacts.batch.inputs import find_inputs
from eeg_artifacts.errors import InputError, collecting_warnings
from eeg_artifacts.formats.discovery import check_exists

TABLE = "Fp1,Fp2\n" + "1.5,2.5\n" * 200


@pytest.fixture
def find(tmp_path, monkeypatch):
    """Gives the places of the recordings, and what was said of each file that was passed over."""

    def find(*given, out=tmp_path / "out"):
        with collecting_warnings() as messages:
            monkeypatch.setattr(module.logger, "info", messages.append)
            found = find_inputs(given, out, is_output=lambda path: False)
        said = dict(message.split(": passed over, since ") for message in messages)
        places = [place.as_posix() for place in found.places.values()]
        return places, {Path(path).name: reason for path, reason in said.items()}

    return find


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


@pytest.mark.parametrize(
    ("files", "recordings"),
    [
        ({"a.dat": "1", "a.dap": "", "a.rs3": "", "a.cef": ""}, ["a.dat"]),
        ({"a.cdt": "1", "a.cdt.dpa": "", "a.cdt.ceo": ""}, ["a.cdt"]),
        ({"a.dat": "BCI2000V= 1.1"}, ["a.dat"]),
        ({"a.lay": "[FileInfo]\nFile=C:\\EEG\\b.dat\n", "b.dat": "1"}, ["a.lay"]),
        ({"a.data": "1", "a.head": ""}, ["a.data"]),
        ({"a.raw": b"\0\0\0\4"}, ["a.raw"]),
        ({"a.xdf": "", "b.xdf.gz": "", "c.mff/signal1.bin": ""}, ["a.xdf", "b.xdf.gz", "c.mff"]),
        ({"a.EEG": "EEG-1100C V01.00", "a.PNT": ""}, ["a.EEG"]),
        ({"a.EEG": "", "a.21E": "", "b.vhdr": "DataFile=b.eeg", "b.eeg": "1"}, ["a.EEG", "b.vhdr"]),
        ({"a.vhdr": "DataFile=b.txt\nMarkerFile=$b.vmrk", "b.txt": TABLE, "a.vmrk": ""}, ["a.vhdr"]),
        ({"a.set": "", "a.fdt": "", "a.csv": HEADER, "b.csv": TABLE}, ["a.set", "b.csv"]),
    ],
)
def test_the_files_of_one_recording_are_one_input(tmp_path, find, files, recordings):
    folder = fill(tmp_path / "in", files)
    assert find(folder) == (recordings, {})
    places, said = find(*sorted(folder.iterdir()))  # As a shell's `*` gives them.
    assert places == recordings
    assert len(said) == len(files) - len(recordings)


def test_whatever_else_looks_like_a_recording_is_named(tmp_path, find):
    reasons = {
        "a.eeg": "no .vhdr file",
        "c.fdt": "no .set file",
        "d.dap": "Curry",
        "e.dat": "no header",
        "f-epo.fif": "epochs",
        "g.TRC": "no format that we read",
        "h.edf.gz": "compressed",
        "i.mat": "FieldTrip",
        ".j.edf": "hidden",
        "a_truth.edf": "belongs to a.edf",
        "out/k.edf": "output folder",
    }
    others = ["a.edf", "notes.txt", "._a.edf", "a-ica.fif", ".git/annex/l.edf", ".old/n.edf"]
    folder = fill(tmp_path / "in", dict.fromkeys([*reasons, *others], gzip.compress(b"")))
    (folder / "m.csv").symlink_to("nowhere")
    reasons["m.csv"] = "cannot be read"
    reasons[".old"] = "hidden"
    places, said = find(folder, out=folder / "out")
    assert places == ["a.edf"]
    assert said.keys() == {Path(name).name for name in reasons}
    for name, reason in reasons.items():
        assert reason in said[Path(name).name]


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_file_is_one_recording(tmp_path, find, naming):
    raw = as_raw(np.zeros((4, 80_000)))
    first, *later = raw.save(tmp_path / "a_eeg.fif", split_size="1.4MB", split_naming=naming, verbose="error")
    assert len(later) > 1
    for name in ("b_eeg.fif", "b_eeg-1.fif"):  # Named like parts, but recordings of their own.
        raw.crop(0, 1).save(tmp_path / name, verbose="error")
    for given in ([tmp_path], sorted(tmp_path.iterdir())):
        places, said = find(*given)
        assert sorted(places) == [first.name, "b_eeg-1.fif", "b_eeg.fif"]
        assert said.keys() == {part.name for part in later}


def test_what_cannot_be_opened_fails_alone(tmp_path, find, monkeypatch):
    folder = fill(tmp_path / "in", {"a.edf": "", "closed/b.edf": ""})
    (folder / "loop.edf").symlink_to("loop.edf")
    (folder / "again").symlink_to(folder)
    os.mkfifo(folder / "pipe.edf")
    iterdir = Path.iterdir

    def refuse(path):  # Permissions do not bind the superuser.
        if path.name == "closed":
            raise PermissionError(13, "Permission denied")
        return iterdir(path)

    monkeypatch.setattr(Path, "iterdir", refuse)
    places, said = find(folder)
    assert places == ["a.edf", "closed", "loop.edf", "pipe.edf"]
    assert said.keys() == {"again"}
    for name, cause in {"loop.edf": "is a link", "pipe.edf": "is a pipe"}.items():
        with pytest.raises(InputError, match=cause):
            check_exists(folder / name)


def test_nothing_is_written_into_a_folder_that_is_a_recording(tmp_path, find):
    folder = fill(tmp_path / "in", {"a.mff/signal1.bin": ""})
    with pytest.raises(InputError, match="lies inside the recording"):
        find(folder, out=folder / "a.mff" / "out")

"""The formats that only MNE's own readers open, and saving in a format other than the recording's own."""

import struct
import sys

import mne
import numpy as np
import pytest
import scipy.io
from support import SITES, as_raw, eeg, noise, write_edf

from eeg_artifacts import DataWarning, InputError, clean
from eeg_artifacts.formats.edf_export import export_edf
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes, Note

UNCHANGED = Changes({}, [], [])
INTEGERS = np.rint(noise(4, 6) * 10)


def read(path):
    return mne.io.read_raw(path, verbose="error")


def test_nicolet_is_read_and_its_copy_has_the_very_same_values(tmp_path):
    INTEGERS.T.astype("<i2").tofile(tmp_path / "a.data")
    (tmp_path / "a.head").write_text(
        "pat_id=1\nadm_id=1\nrec_id=1\nnum_channels=4\nelec_names=[Fp1,Fp2,T7,O1]\nsample_freq=128\nnum_samples=768\n"
        "duration_in_sec=6\nconversion_factor=0.1\nstart_ts=2020-01-02 03:04:05.000\n"
    )
    source = open_source(tmp_path / "a.data")
    assert [file.name for file in source.files] == ["a.data", "a.head"]
    with pytest.warns(DataWarning, match="the copy is a FIF file"):
        source.write(tmp_path / "b.fif", UNCHANGED)
    np.testing.assert_allclose(source.raw.get_data(), 1e-7 * INTEGERS)
    np.testing.assert_array_equal(read(tmp_path / "b.fif").get_data(), source.raw.get_data())


def test_egi_simple_binary(tmp_path):
    # The version for floats, the date, then the rate, channels, gain, bits, range, samples and kinds of event.
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, 128, 4, 1, 0, 0, 768, 0)
    (tmp_path / "a.raw").write_bytes(header + INTEGERS.T.astype(">f4").tobytes())
    np.testing.assert_allclose(open_source(tmp_path / "a.raw").segments(range(4))[0].read(0, 768), INTEGERS, rtol=1e-6)


def test_fieldtrip_under_any_name(tmp_path):
    recording = {"trial": INTEGERS, "time": np.arange(768) / 128, "label": np.array(SITES, object), "fsample": 128.0}
    scipy.io.savemat(tmp_path / "a.mat", {"mine": recording})
    np.testing.assert_array_equal(open_source(tmp_path / "a.mat").raw.get_data(), INTEGERS)
    scipy.io.savemat(tmp_path / "a.mat", {"a": 1, "b": 2})
    with pytest.raises(InputError, match="holds no FieldTrip recording"):
        open_source(tmp_path / "a.mat")


def test_the_real_cause_is_given(tmp_path, monkeypatch):
    header = bytearray(900 + 75)
    struct.pack_into("<H4xH", header, 370, 1, 128)  # Channels and rate. The count of samples stays 0.
    struct.pack_into("<i", header, 886, len(header) + 400)  # Where the events start.
    (tmp_path / "a.cnt").write_bytes(header + bytes(400) + b"\x02" + bytes(8))
    with pytest.raises(InputError, match="whether a sample has 16 or 32 bits"):
        open_source(tmp_path / "a.cnt")

    monkeypatch.setitem(sys.modules, "antio", None)
    monkeypatch.setitem(sys.modules, "curryreader", None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(99))
    (tmp_path / "a.dat").write_bytes(bytes(99))
    (tmp_path / "a.dap").write_text("SampleTimeUsec = 4000\nSampleFreqHz = 250\n")
    for name, package in (("a.cnt", "antio"), ("a.dat", "curryreader")):
        with pytest.raises(InputError, match=f"needs the package {package}"):
            open_source(tmp_path / name)


def test_fif_files_that_are_no_whole_recording(tmp_path):
    raw = as_raw(noise(4, 6), 128)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    epochs.average().save(tmp_path / "a-ave.fif", verbose="error")
    for name, message in (("a-epo.fif", "holds epochs"), ("a-ave.fif", "holds averaged epochs")):
        with pytest.raises(InputError, match=message):
            open_source(tmp_path / name)
    (path,) = raw.save(tmp_path / "a_raw.fif", verbose="error")
    path.write_bytes(path.read_bytes()[: path.read_bytes().rindex(struct.pack(">2i", 300, 4))])
    with pytest.warns(DataWarning, match="is truncated"):
        assert open_source(path).duration == 5


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_file_is_one_recording(tmp_path, naming):
    raw = as_raw(noise(4, 30), 128)
    parts = raw.save(tmp_path / "a_eeg.fif", split_size=2**20 + 40_000, split_naming=naming, verbose="error")
    source = open_source(parts[0])
    assert (len(parts), source.files, len(source.segments([0]))) == (2, parts, 1)
    source.write(tmp_path / "b.fif", UNCHANGED)
    np.testing.assert_array_equal(read(tmp_path / "b.fif").get_data(), read(parts[0]).get_data())
    with pytest.raises(InputError, match=f"continues {parts[0].name}"):
        open_source(parts[1])
    parts[1].unlink()
    with pytest.raises(InputError, match="side file is missing"):
        open_source(parts[0])


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_fif_copy_keeps_times_and_the_samples_under_a_pause(tmp_path, date):
    raw = as_raw(noise(4, 6), 128, first_samp=640).set_meas_date(date)
    raw.set_annotations(mne.Annotations([1, 5], [0, 1], ["go", "BAD_ACQ_SKIP"]))
    MneSource(raw).write(tmp_path / "b.fif", Changes({}, [Note(2, 1, "BAD_eyem", "Fp1")], ["O1"]))
    copy = read(tmp_path / "b.fif")
    np.testing.assert_array_equal(copy.get_data(), raw.get_data())
    assert (copy.first_samp, copy.annotations.onset.tolist(), copy.info["bads"]) == (640, [6, 7, 10], ["O1"])
    assert (len(raw.annotations), raw.info["bads"]) == (2, [])


def export(raw, path):
    return export_edf(MneSource(raw), raw, path)


def test_edf_keeps_trigger_codes_exactly(tmp_path):
    codes = np.zeros(700)
    codes[[100, 200, 300, 400]] = [1, 3, 7, 40_000]
    raw = as_raw(np.vstack([noise(1, 700 / 128), 1e6 * codes]), 128, ["Cz", "Trigger"], ["eeg", "stim"])
    raw.apply_function(np.rint, picks="stim").set_annotations(mne.Annotations(1, 0, "go"))
    saved = export(raw, tmp_path / "a.edf")
    np.testing.assert_array_equal(saved.get_data("stim")[0, :700], codes)
    assert list(saved.annotations.description) == ["go", "BAD_ACQ_SKIP"]


def test_what_edf_loses_is_warned_of_or_refused(tmp_path):
    signal = noise(4, 6)
    signal[1, 5] = 1e6
    with pytest.warns(DataWarning, match=r"the 16 bits of EDF round Fp2 \(by up to 7\.6 µV\)\."):
        export(as_raw(signal, 128), tmp_path / "a.edf")
    signal[1, 5] = np.nan
    with pytest.raises(InputError, match="no NaN, as Fp2 has"):
        export(as_raw(signal, 128), tmp_path / "b.edf")
    with pytest.raises(InputError, match="ASCII characters"):
        export(as_raw(noise(1, 2), 128, ["仰"]), tmp_path / "b.edf")
    with pytest.raises(InputError, match=r"cannot be saved as EDF \("):
        export(as_raw(noise(4, 2), 128).set_meas_date(0), tmp_path / "b.edf")


def test_an_edf_file_is_saved_as_fif_with_its_findings(tmp_path):
    result = clean(write_edf(tmp_path / "a.edf", eeg(5)[0], SITES, 256))
    (path,) = result.save(tmp_path / "b.fif")
    np.testing.assert_array_equal(read(path).get_data(), result.raw.get_data())
    assert list(read(path).annotations.description) == list(result.raw.annotations.description) != []


def test_save_raises_only_our_errors_and_leaves_no_part_of_a_file(tmp_path):
    result = clean(as_raw(noise(2, 2), 128, ["仰1", "仰2"]))
    with pytest.raises(InputError, match="lacks the letters of 仰1, 仰2"):
        result.save(tmp_path / "a.fif")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be saved"):
        result.save(tmp_path / "file" / "a.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]

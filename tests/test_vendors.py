"""Files on which MNE's readers guess a type, pass over a field or fail, though nothing is wrong with them."""

import struct

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from format_writers import structures, write_brainvision, write_eeglab
from support import SITES, as_raw, noise, write_edf

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.formats import vendors
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import pick_eeg
from eeg_artifacts.formats.source import Changes, Note

INTEGERS = np.rint(noise(4, 6) * 10)


def read(path):
    return mne.io.read_raw(path, verbose="error")


def spans(source):
    return [(segment.first, segment.first + segment.n_samples) for segment in source.segments([0])]


def write_nihon_kohden(path, blocks):
    """The channels FP1, FZ, CZ and X1 at 128 Hz, and then the one for events."""
    content = bytearray(0x1800)
    content[:16] = content[129:145] = b"EEG-1100A V01.00"
    content[0x17FE] = 1
    struct.pack_into("<BI", content, 145, 1, 0x400)
    content[0x411] = len(blocks)
    for number, block in enumerate(blocks):
        struct.pack_into("<I", content, 0x412 + 20 * number, len(content))
        tenths = block.shape[1] * 10 // 128
        content += struct.pack("<26xHI6xB" + "B9x" * 4, 128, tenths, 4, 0, 16, 17, 26)
        content += (np.vstack([block, block[:1]]).T + 2**15).astype("<u2").tobytes()
    path.write_bytes(content)
    return path


def test_nihon_kohdens_midline_is_eeg_and_its_blocks_are_read_across(tmp_path):
    path = write_nihon_kohden(tmp_path / "a.EEG", np.split(INTEGERS, [256], axis=1))
    with pytest.warns(DataWarning, match="X1: not taken for scalp EEG"):
        assert pick_eeg(open_source(path), None) == [0, 1, 2]
    assert pick_eeg(MneSource(read(path)), None) == [0, 1, 2]
    for source in (open_source(path), MneSource(read(path))):
        assert spans(source) == [(0, 256), (256, 768)]
        microvolts = 1e6 * source.raw.get_data([0], 100, 300)
        np.testing.assert_allclose(microvolts, INTEGERS[:1, 100:300] * 3200 / 2**15, atol=0.01)


def test_persyst(tmp_path):
    INTEGERS.T.astype("<i2").tofile(tmp_path / "a.dat")
    layout = (
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=128\nHeaderLength=0\nCalibration=0.1\n"
        "WaveformCount=4\nDataType=0\n[ChannelMap]\nFp1=1\nFp2=2\nT7=3\nO1=4\n[Patient]\nSex=m\nHand=r\n"
        "BirthDate=01/02/80\nTestDate=01/02/2020\nTestTime=10:00:00\n[SampleTimes]\n0=100\n128=101.002\n384=160\n"
    )
    for name in ("a.lay", "renamed.lay"):
        (tmp_path / name).write_text(layout)
    assert spans(MneSource(read(tmp_path / "a.lay"))) == [(0, 384), (384, 768)]
    (tmp_path / "a.lay").unlink()
    assert spans(open_source(tmp_path / "renamed.lay")) == [(0, 384), (384, 768)]
    for old, new, cause in (("Length=0", "Length=6", "HeaderLength=6"), ("Fp1=1\nFp2=2", "Fp2=2\nFp1=1", "of order")):
        (tmp_path / "a.lay").write_text(layout.replace(old, new))
        with pytest.raises(InputError, match=cause):
            open_source(tmp_path / "a.lay")


def test_bci2000s_names_choose_the_eeg(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 300 SourceCh= 4 StatevectorLen= 0 DataFormat= int16\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 128Hz\r\nSource list ChannelNames= 4 Left%20Eye Fp2 T7 O1 % % // Names\r\n"
    )
    (tmp_path / "a.dat").write_bytes(header.ljust(300, "\n").encode() + INTEGERS.T.astype("<i2").tobytes())
    assert pick_eeg(open_source(tmp_path / "a.dat"), None) == [1, 2, 3]


@pytest.mark.parametrize(("start", "width"), [(b"RIFF", 4), (b"RF64", 8)])
def test_an_ant_file_that_would_crash_its_reader_is_refused(tmp_path, start, width):
    content = start + bytes(width) + b"CNT LIST" + (5).to_bytes(width, "little") + b"info\0\0"
    (tmp_path / "a.cnt").write_bytes(content)
    with pytest.raises(InputError, match="lacks the recording's details"):
        vendors.check_ant(tmp_path / "a.cnt")
    (tmp_path / "a.cnt").write_bytes(content + b"info" + bytes(width))
    vendors.check_ant(tmp_path / "a.cnt")


@pytest.mark.parametrize("lines", ["Ch1=0,0,0\nCh2=1,90,72\nCh3=0,0,0\nCh4=1,-90,72\n", "Ch2=1,90,72\n", "Ch1=x\n"])
def test_brainvision_channels_without_coordinates_are_eeg(tmp_path, lines):
    path = write_brainvision(tmp_path / "a.vhdr")
    path.write_bytes(path.read_bytes() + f"[Coordinates]\n{lines}".encode())
    assert pick_eeg(open_source(path), None) == [0, 1, 2, 3]


def test_brainvision_files_that_were_renamed_or_moved_together(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", markers="Mk1=Stimulus,S  1,10,1,0\n")
    path.write_bytes(path.read_bytes().replace(b"File=a.", b"File=C:\\Raw\\a."))
    assert open_source(path).has_events
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("b"))
    with pytest.warns(DataWarning, match=r"is missing, so b\.(eeg|vmrk) is read"):
        source = open_source(tmp_path / "b.vhdr")
    source.write(tmp_path / "c.vhdr", Changes({}, [], []))
    assert list(read(tmp_path / "c.vhdr").annotations.description) == ["Stimulus/S  1"]
    np.testing.assert_allclose(read(tmp_path / "c.vhdr").get_data(), 1e-7 * INTEGERS)


def test_a_set_with_an_unknown_type_or_spare_samples_is_read_with_a_warning(tmp_path):
    chanlocs = structures(labels=SITES, type=["EEG", "Frontal", "EOG", "EEG"])
    with pytest.warns(DataWarning, match=r"a\.set: Fp2 \(Frontal\): of a type that we do not know"):
        open_source(write_eeglab(tmp_path / "a.set", chanlocs=chanlocs))
    np.pad(INTEGERS, ((0, 0), (0, 10))).T.astype("<f4").tofile(tmp_path / "a.fdt")
    with pytest.warns(DataWarning, match="has 778 samples. Only the set's 768 are read"):
        source = open_source(write_eeglab(tmp_path / "a.set", data="a.fdt"))
    np.testing.assert_allclose(source.raw.get_data(), 1e-6 * INTEGERS)


def test_an_electrode_whose_unit_is_unclear_is_named(tmp_path):
    units = {"Cz": "uV", "O1": "uVrms", "Temp": "degC"}
    signals = [edfio.EdfSignal(noise(1, 6)[0], 128, label=name, physical_dimension=units[name]) for name in units]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.warns(DataWarning, match=r"a\.edf: O1: not taken for scalp EEG"):
        assert pick_eeg(open_source(tmp_path / "a.edf"), None) == [0]
    path = write_brainvision(tmp_path / "a.vhdr")
    path.write_bytes(path.read_bytes().replace("O1,,0.1,µV".encode(), b"O1,,0.1,uVpp"))
    with pytest.warns(DataWarning, match=r"a\.vhdr: O1: not taken for scalp EEG"):
        assert pick_eeg(open_source(path), None) == [0, 1, 2]


def test_annotations_that_fif_cannot_spell_are_named(tmp_path):
    raw = as_raw(noise(4, 6), 128).set_annotations(mne.Annotations([1, 2], 0, ["Tür", "刺激"]))
    with pytest.warns(DataWarning, match="FIF lacks the letters of the annotations 刺激, so"):
        MneSource(raw).write(tmp_path / "a.fif", Changes({}, [], []))


def test_a_record_duration_with_an_exponent_still_opens_in_edflib(tmp_path):
    edfio.Edf([edfio.EdfSignal(noise(1, 6)[0], 128, label="Cz")]).write(tmp_path / "a.edf")
    content = (tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:244] + b"1.0E+000" + content[252:])
    open_source(tmp_path / "a.edf").write(tmp_path / "b.edf", Changes({}, [Note(1, 1, "eyem", "")], []))
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as copy:
        assert list(copy.readAnnotations()[2]) == ["eyem"]


def test_the_gaps_of_concatenated_edf_files_are_joints(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(4, 6))
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (5, 4):
        content = content.replace(b"+%d.0000000\x14" % second, b"+%d.0000000\x14" % (second + 3))
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 3))
    path.write_bytes(content)
    raw = mne.concatenate_raws([read(path), read(path).crop(1)], verbose="error")
    assert spans(MneSource(raw)) == [(0, 512), (512, 768), (768, 1152), (1152, 1408)]


def test_a_raw_without_types_follows_its_bids_table(tmp_path):
    path = write_edf(tmp_path / "sub-1_eeg.edf", noise(4, 6), names=SITES)
    (tmp_path / "sub-1_channels.tsv").write_text("name\ttype\nFp1\tEEG\nFp2\tEEG\nT7\tSEEG\nO1\tEEG\n")
    with pytest.warns(DataWarning, match="T7: not taken for scalp EEG"):
        assert pick_eeg(MneSource(read(path)), None) == [0, 1, 3]
    typed = read(path).set_channel_types({"Fp1": "eog"})
    assert pick_eeg(MneSource(typed), None) == [1, 2, 3]

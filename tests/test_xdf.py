"""XDF files: the choice of a stream, its clock, its gaps, its units and its markers."""

import gzip

import mne
import numpy as np
import pytest
from format_writers import write_xdf, xdf_stream
from support import SITES, eeg, noise

from eeg_artifacts import DataWarning, InputError, clean
from eeg_artifacts.formats import xdf_clock
from eeg_artifacts.formats.opening import open_source

STAMPS = 5000 + np.arange(768) / 128
CHANNELS = [(name, "microvolts", "EEG") for name in SITES]


def eeg_stream(stamps=STAMPS, channels=CHANNELS, scale=1, sfreq=128):
    return xdf_stream(1, "EEG", sfreq, stamps, scale * noise(4, 6).T, channels, clock_offset=-70)


def notes_of(source):
    return [(round(note.onset * 128), round(note.duration * 128), note.text) for note in source.own_notes()]


def test_a_recording_is_cleaned_and_keeps_its_markers(tmp_path):
    stamps = 5000 + np.arange(2560) / 256
    signal = eeg(10)[0]
    markers = xdf_stream(2, "Markers", 0, [5001, 5002.5], ["go", "stop"], clock_offset=300)
    path = write_xdf(tmp_path / "a.xdf", markers, xdf_stream(1, "EEG", 256, stamps, signal.T, CHANNELS, -70))
    with pytest.warns(DataWarning, match="the copy is a FIF file"):
        (copy,) = clean(path).save(tmp_path / "b.fif")
    raw = mne.io.read_raw(copy, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"go": 1, "stop": 2}, verbose="error")
    assert (raw.ch_names, events.tolist()) == (SITES, [[256, 0, 1], [640, 0, 2]])
    assert 1e6 * raw.get_data()[0, 768] < 60 < signal[0, 768]


def test_a_gap_is_a_pause_and_later_markers_stay_on_their_samples(tmp_path):
    stamps = STAMPS + 0.5 * (np.arange(768) >= 400)
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, 768)
    markers = xdf_stream(2, "Markers", 0, [4000, stamps[100], stamps[600]], [[5], [6], [7]])
    with pytest.warns(DataWarning, match="1 of its markers lie before or after"):
        source = open_source(write_xdf(tmp_path / "a.xdf", eeg_stream(stamps + jitter), markers))
    assert notes_of(source) == [(100, 0, "6"), (400, 64, "BAD_ACQ_SKIP"), (664, 0, "7")]
    _, later = source.segments([0])
    assert (later.onset, source.duration) == (464 / 128, 6.5)
    np.testing.assert_allclose(later.read(0, 368)[0], noise(4, 6)[0, 400:], rtol=1e-6)


def test_samples_that_arrive_in_bursts_have_no_gaps():
    delays = np.random.default_rng(0).exponential(0.03, 600)
    stamps = np.repeat(np.arange(600) * 32 / 256 + delays, 32)
    (part,) = xdf_clock.find_parts(stamps, 256)
    assert part.period == pytest.approx(1 / 256, rel=1e-3)


def test_a_clock_that_is_reset_makes_a_joint(tmp_path):
    with pytest.warns(DataWarning, match="clock runs backwards"):
        source = open_source(write_xdf(tmp_path / "a.xdf", eeg_stream(STAMPS - 100 * (np.arange(768) >= 400))))
    assert [segment.n_samples for segment in source.segments([0])] == [400, 368]


@pytest.mark.parametrize(
    ("unit", "scale"), [("uV", 1), ("millivolts", 1e-3), ("-6", 1), ("0", 1e-6), ("", 1), ("", 1e-6)]
)
def test_units(tmp_path, unit, scale):
    channels = [("Fp1", unit, "EEG"), ("V", unit, "EOG"), ("X", "g", "ACC"), ("T", "", "Marker")]
    source = open_source(write_xdf(tmp_path / "a.xdf", eeg_stream(channels=channels, scale=scale)))
    assert source.types == ["eeg", "eog", "misc", "stim"]
    np.testing.assert_allclose(source.segments([0, 1])[0].read(0, 768), noise(4, 6)[:2], rtol=1e-6)


def test_what_is_left_out_or_contradicted_is_named(tmp_path):
    gaze = xdf_stream(2, "Gaze", 60, STAMPS[:9], np.zeros((9, 2)))
    with pytest.warns(DataWarning, match=r"only its stream Stream1 .* not Stream2 \(Gaze\)"):
        open_source(write_xdf(tmp_path / "a.xdf", gaze, eeg_stream()))
    with pytest.raises(InputError, match=r"no EEG stream; it has Stream2 \(Gaze\)"):
        open_source(write_xdf(tmp_path / "a.xdf", gaze))
    with pytest.warns(DataWarning, match="declares 250 Hz, but its time stamps give 128 Hz"):
        assert open_source(write_xdf(tmp_path / "a.xdf", eeg_stream(sfreq=250))).rates[0] == 128


def test_a_compressed_file_that_was_cut_short(tmp_path):
    path = write_xdf(tmp_path / "a.xdfz", eeg_stream(channels=()), xdf_stream(2, "Markers", 0, [5001], ["go"])[:-30])
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.warns(DataWarning, match="damaged or truncated"):
        source = open_source(path)
    assert (source.ch_names[0], source.duration) == ("Channel 1", 6)


def test_a_damaged_count_is_passed_over_without_being_allocated(tmp_path):
    markers = xdf_stream(2, "Markers", 0, [5001], ["go"]).replace(b"\x04\x01\0\0\0\x08", b"\x04\xff\xff\xff\xff\x08")
    boundary = b"\x01\x12\x05\0" + bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
    with pytest.warns(DataWarning, match="damaged or truncated"):
        source = open_source(write_xdf(tmp_path / "a.xdf", markers, boundary, eeg_stream()))
    assert (source.duration, source.own_notes()) == (6, [])

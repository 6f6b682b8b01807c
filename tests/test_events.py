"""A recording's own events and joints: they are recognised in every format, and the copy keeps them."""

import edfio
import mne
import numpy as np
import pytest
from format_writers import write_brainvision, write_eeglab
from support import SITES, as_raw, noise

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes, Note

REJECTED = Changes({}, [Note(0.5, 2, "BAD_eyem", "Fp1"), Note(2, 1, "BAD_musc", "T7")], [])


def both_ways(path):
    """A file as a source, and as the source of the Raw that MNE reads from it."""
    return open_source(path), MneSource(mne.io.read_raw(path, verbose="error"))


def write_bdf(path, status):
    signals = [edfio.BdfSignal(noise(1, 6)[0], 128, label="Cz", physical_dimension="uV")]
    signals.append(edfio.BdfSignal(status * 1.0, 128, label="Status", physical_range=(-(2**23), 2**23 - 1)))
    edfio.Bdf(signals).write(path)
    return path


@pytest.mark.parametrize(
    ("text", "channels", "is_event"),
    [
        ("target", [], True),
        ("Stimulus/S  1", [], True),
        ("pulse", [], True),
        ("pulse", ["T7"], False),
        ("repaired_eyem", ["Fp1"], False),
        ("Comment/musc", [], False),
        ("bad blink", [], False),
        ("EDGE boundary", [], False),
        ("boundary", [], False),
        ("New Segment/", [], False),
    ],
)
def test_which_annotations_are_events(tmp_path, text, channels, is_event):
    raw = as_raw(noise(4, 3), 128, SITES).set_annotations(mne.Annotations([1], [0.5], [text], ch_names=[channels]))
    raw.export(tmp_path / "a.edf", verbose="error")
    assert [source.has_events for source in both_ways(tmp_path / "a.edf")] == [is_event, is_event]


@pytest.mark.parametrize(("bit", "is_event"), [(0, True), (15, True), (16, False), (20, False)])
def test_only_the_trigger_bits_of_a_status_channel_are_events(tmp_path, bit, is_event):
    status = np.full(768, 254)
    status[300:310] |= 1 << bit
    assert [source.has_events for source in both_ways(write_bdf(tmp_path / "a.bdf", status))] == [is_event, is_event]


def spans(source):
    """The samples from and to which each segment of the first channel reaches."""
    return [(segment.first, segment.first + segment.n_samples) for segment in source.segments([0])]


@pytest.mark.parametrize(
    ("text", "duration", "expected"),
    [
        ("boundary", 9, [(0, 300), (300, 768)]),
        ("BAD boundary", 0, [(0, 300), (300, 768)]),
        ("-99", 0, [(0, 300), (300, 768)]),
        ("DC Correction/", 0, [(0, 300), (300, 768)]),
        ("Segment: REC START EEG", 0, [(0, 300), (300, 768)]),
        ("BAD_ACQ_SKIP", 0.25, [(0, 300), (332, 768)]),
        ("edge", 1, [(0, 300), (428, 768)]),
        ("edge_left", 1, [(0, 300), (300, 428), (428, 768)]),
        ("epoc", 0, [(0, 300), (300, 768)]),
        ("Amplifier reconnected", 0, [(0, 300), (300, 768)]),
        ("BAD_blink", 1, [(0, 768)]),
        ("crossed the boundary", 0, [(0, 768)]),
    ],
)
def test_joints_and_pauses_are_the_same_for_a_path_and_a_raw(tmp_path, text, duration, expected):
    raw = as_raw(noise(4, 6), 128, first_samp=999).set_annotations(mne.Annotations(300 / 128, duration, text), False)
    raw.export(tmp_path / "a.edf", verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    for source in (MneSource(raw), open_source(tmp_path / "a_raw.fif"), *both_ways(tmp_path / "a.edf")):
        assert spans(source) == expected
        last = source.segments([0])[-1]
        assert last.onset == last.first / 128
        np.testing.assert_allclose(last.read(1, 5)[0], noise(4, 6)[0, last.first + 1 : last.first + 5], atol=0.01)


def test_a_repair_lands_in_its_place_after_a_joint_within_a_record(tmp_path):
    raw = as_raw(noise(4, 6), 128).set_annotations(mne.Annotations(2.5, 0.25, "BAD_ACQ_SKIP"))
    raw.export(tmp_path / "a.edf", physical_range=(-500, 500), verbose="error")
    expected = np.zeros(768)
    expected[352:] = np.arange(416) % 7
    for source, name in zip(both_ways(tmp_path / "a.edf"), ("b.edf", "b.fif"), strict=True):
        later = source.segments([1])[1]
        source.write(tmp_path / name, Changes({later: lambda start, stop: np.arange(start, stop)[None] % 7}, [], []))
        copy = mne.io.read_raw(tmp_path / name, verbose="error")
        np.testing.assert_allclose(1e6 * (source.in_mne().get_data() - copy.get_data())[1], expected, atol=0.02)


def test_a_recording_that_is_all_pause_is_refused():
    raw = as_raw(noise(4, 2), 128).set_annotations(mne.Annotations(0, 2, "BAD_ACQ_SKIP"))
    with pytest.raises(InputError, match="a pause from start to end"):
        MneSource(raw).segments([0])


def test_biosemi_marks_a_pause_in_its_status_channel(tmp_path):
    status = np.full(768, 1 << 20)
    status[:128] |= 1 << 16
    status[384:512] |= 1 << 16
    path = write_bdf(tmp_path / "a.bdf", status)
    raw = mne.io.read_raw(path, verbose="error")
    in_memory = mne.io.RawArray(raw.get_data(), raw.info, verbose="error")
    for source in (*both_ways(path), MneSource(in_memory)):
        assert spans(source) == [(0, 384), (384, 768)]
    assert spans(MneSource(raw.pick(["Cz"]).crop(1))) == [(0, 256), (256, 640)]


def test_eeglab_and_brainvision_mark_joints_in_their_own_ways(tmp_path):
    markers = "Mk1=New Segment,,1,1,0\nMk2=DC Correction,,201,1,0\nMk3=New Segment,,501,1,0\n"
    events = {"type": [11.0, -99.0, -99.0], "latency": [9.0, 200.5, 500.5]}
    for path in (write_brainvision(tmp_path / "a.vhdr", markers=markers), write_eeglab(tmp_path / "a.set", events)):
        for source in both_ways(path):
            assert spans(source) == [(0, 200), (200, 500), (500, 768)]
    segmented = write_brainvision(tmp_path / "b.vhdr", keys="SegmentationType=MARKERBASED\nSegmentDataPoints=384")
    assert spans(open_source(segmented)) == [(0, 384), (384, 768)]


def events_in(raw):
    events, codes = mne.events_from_annotations(raw, verbose="error")
    return events.tolist(), codes


def with_markers(*texts):
    return as_raw(noise(4, 6), 128).set_annotations(mne.Annotations([1, 2, 3], 0, texts))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a_raw.fif", "a.vhdr", "a.set", "numbers.set", "hdf5.set"])
def test_our_bad_marks_change_no_event(tmp_path, name):
    path = tmp_path / name
    if name == "a.vhdr":
        write_brainvision(
            path, markers="Mk1=Stimulus,S 12,129,1,0\nMk2=Comment,go,257,1,0\nMk3=Response,R  1,385,1,0\n"
        )
    elif name == "numbers.set":
        write_eeglab(path, {"type": [11, 7, 11], "latency": [129, 257, 385]}, as_matlab=True)
    elif path.suffix == ".set":
        write_eeglab(path, {"type": ["go", "A", "go"], "latency": [129.0, 257.0, 385.0]}, hdf5=name == "hdf5.set")
    elif path.suffix == ".fif":
        with_markers("go", "A", "go").save(path, verbose="error")
    else:
        with_markers("go", "A", "go").export(path, verbose="error")
    source = open_source(path)
    assert source.has_events
    source.write(tmp_path / f"copy{path.suffix}", REJECTED)
    for copy in (mne.io.read_raw(tmp_path / f"copy{path.suffix}", verbose="error"), source.to_raw(REJECTED)):
        assert events_in(copy) == events_in(mne.io.read_raw(path, verbose="error"))
        assert sum("BAD_" in text for text in copy.annotations.description) == 2


def test_brainvision_markers_keep_their_codes_in_fif(tmp_path):
    raw = with_markers("Stimulus/S 12", "Stimulus/S  7", "Response/R  1")
    source = MneSource(raw)
    with pytest.warns(DataWarning, match="BAD_ marks are left out of the copy"):
        source.write(tmp_path / "b.fif", REJECTED)
    for copy in (mne.io.read_raw(tmp_path / "b.fif", verbose="error"), source.to_raw(REJECTED)):
        assert events_in(copy)[0] == [[128, 0, 12], [256, 0, 7], [384, 0, 1001]]


def test_codes_that_another_format_changes_are_warned_of(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", markers="Mk1=Stimulus,S 12,129,1,0\nMk2=Comment,go,257,1,0\n")
    with pytest.warns(DataWarning, match="numbers its events in another way in a .fif file"):
        open_source(path).write_fif(tmp_path / "b.fif", REJECTED)


@pytest.mark.parametrize("name", ["a.vhdr", "a.set", "hdf5.set"])
def test_markers_keep_their_channel_for_training(tmp_path, name):
    path = tmp_path / name
    if path.suffix == ".vhdr":
        write_brainvision(path)
    else:
        write_eeglab(path, hdf5=name == "hdf5.set")
    notes = [Note(1, 2, "eyem", "Fp2"), Note(1, 1, "eyem", "Fp1"), Note(3, 1, "musc", "")]
    open_source(path).write(tmp_path / f"b{path.suffix}", Changes({}, notes, []))
    annotations = open_source(tmp_path / f"b{path.suffix}").in_mne().annotations
    assert (list(annotations.ch_names), list(annotations.duration)) == ([("Fp1",), ("Fp2",), ()], [1, 2, 1])

"""A recording's own events and joints: they are recognised in every format, and the copy keeps them."""

import edfio
import mne
import numpy as np
import pytest
from support import SITES, as_raw, noise

from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source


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

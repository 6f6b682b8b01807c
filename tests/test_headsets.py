"""Files laid out as the headsets' programs write them."""

import numpy as np
import pytest

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import pick_eeg

N_ROWS = 400
ROWS = np.arange(N_ROWS)


def noise(n_columns):
    return np.random.default_rng(0).normal(0, 20, (N_ROWS, n_columns)).round(3)


def saved(tmp_path, table, header="", **options):
    options = {"fmt": "%.6f", "delimiter": ","} | options
    np.savetxt(tmp_path / "a.csv", table, header=header, comments="", **options)
    return tmp_path / "a.csv"


def examined(path):
    assert is_recording(path)
    source = open_source(path)
    return pick_eeg(source, None), source.sfreq


def brainflow(width, sfreq, counter=0):
    """Every other sensor is as lively as EEG."""
    table = noise(width)
    table[:, counter] = (ROWS + 170) % 256
    table[:, -2] = 1.7e9 + ROWS / sfreq
    table[:, -1] = 0
    return table


@pytest.mark.parametrize(
    ("width", "sfreq", "counter", "eeg"),
    [
        pytest.param(24, 250, 0, range(1, 9), id="Cyton"),
        pytest.param(24, 256, 0, range(1, 9), id="Cyton at another rate"),
        pytest.param(32, 125, 0, range(1, 17), id="Daisy"),
        pytest.param(15, 200, 0, range(1, 5), id="Ganglion"),
        pytest.param(25, 1600, 0, range(1, 5), id="Ganglion on WiFi"),
        pytest.param(25, 250, 0, range(1, 9), id="NTL"),
        pytest.param(8, 256, 0, range(1, 5), id="Muse"),
        pytest.param(11, 256, 0, range(1, 5), id="Athena"),
        pytest.param(12, 250, 0, range(1, 9), id="Notion"),
        pytest.param(19, 250, 15, range(8), id="Unicorn"),
        pytest.param(29, 250, 0, range(9, 25), id="Galea"),
    ],
)
def test_brainflows_boards(tmp_path, width, sfreq, counter, eeg):
    path = saved(tmp_path, brainflow(width, sfreq, counter), delimiter="\t")
    assert examined(path) == (list(eeg), sfreq)


def test_a_brainbits_resistances_are_no_eeg(tmp_path):
    table = brainflow(12, 250)
    table[:, 5:9] = 0
    assert examined(saved(tmp_path, table)) == ([1, 2, 3, 4], 250)


def test_brainflow_in_other_forms(tmp_path):
    table = brainflow(24, 250.3)
    numbers = ",".join(map(str, range(24)))
    assert examined(saved(tmp_path, table[:, :-1], newline=",\n")) == (list(range(1, 9)), 250)
    assert examined(saved(tmp_path, table, numbers)) == (list(range(1, 9)), 250)
    assert examined(saved(tmp_path, np.column_stack([ROWS, table]), "," + numbers)) == (list(range(2, 10)), 250)


def test_brainflows_markers_and_fixed_electrodes(tmp_path):
    table = brainflow(8, 256)
    assert not open_source(saved(tmp_path, table)).has_events
    table[350, -1] = 7
    source = open_source(saved(tmp_path, table))
    assert (source.has_events, source.sites[1:5]) == (True, ["TP9", "AF7", "AF8", "TP10"])


@pytest.mark.parametrize(("width", "message"), [(45, "of no board that we know"), (11, "Channel 9 is taken for EEG")])
def test_a_board_in_doubt_is_named(tmp_path, width, message):
    with pytest.warns(DataWarning, match=message):
        open_source(saved(tmp_path, brainflow(width, 250)))


def test_a_ganglion_in_an_old_openbci_file(tmp_path):
    rows = [f"{row}, {', '.join(map(str, values))}, 12:00:{row / 200:06.3f}" for row, values in enumerate(noise(7))]
    (tmp_path / "a.txt").write_text("%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n" + "\n".join(rows))
    assert examined(tmp_path / "a.txt") == ([1, 2, 3, 4], 200)


TEST_BENCH = "COUNTER INTERPOLATED AF3 T7 Pz RAW_CQ CQ_AF3 GYROX MARKER"
EMOTIV_PRO = "EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.LA,EEG.RawCq,EEG.Battery,CQ.AF3,POW.AF3.Theta"


@pytest.mark.parametrize(
    "header",
    [
        f"title:a, recorded:01.01.20 10.00.00, sampling:128, subject:b, labels:{TEST_BENCH} , chan:9, units:emotiv",
        f"title:a, sampling:128, labels:{TEST_BENCH}, chan:9\nMonday",
        "# Sample Rate = 128\n" + TEST_BENCH.replace(" ", ","),
        f"title:a, headset type:EPOCFLEX, sampling rate:eeg_128;mot_64;pow_8, samples:400, version:2.2\n{EMOTIV_PRO}",
    ],
    ids=["TestBench", "with a title", "converted from EDF", "EmotivPRO"],
)
def test_only_emotivs_sensors_are_eeg(tmp_path, header):
    assert examined(saved(tmp_path, 4200 + noise(9), header)) == ([2, 3, 4], 128)


def test_emotivs_labels_must_fit_the_rows(tmp_path):
    path = saved(tmp_path, noise(8), f"title:a, sampling:128, labels:{TEST_BENCH}, chan:9")
    assert is_recording(path)
    with pytest.raises(InputError, match="lists 9 labels, but its rows have 8 cells"):
        open_source(path)


def mind_monitor(tmp_path, times, events):
    """Band powers are empty at first, a row ends before `Elements`, and each event has a row of its own."""
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Battery,Elements"]
    for row, (time, values) in enumerate(zip(times, 800 + noise(3), strict=True)):
        stamp = f"2024-01-01 10:{time // 60:02.0f}:{time % 60:06.3f}"
        if row in events:
            lines.append(f"{stamp},,,,,,{events[row]}")
        lines.append(f"{stamp},{'0.5' * (row > 100)},{','.join(map(str, values))},80.0")
    (tmp_path / "a.csv").write_text("\n".join(lines))
    return tmp_path / "a.csv"


def test_mind_monitors_events_are_no_samples(tmp_path):
    events = {0: "/muse/event/connected Muse-1, left", 1: "/muse/elements/blink", N_ROWS - 1: "/muse/elements/blink"}
    path = mind_monitor(tmp_path, ROWS // 12 * 12 / 255.5, events)
    assert examined(path) == ([2, 3], 256)
    source = open_source(path)
    np.testing.assert_allclose(source.segments([2, 3])[0].read(0, N_ROWS).T, 800 + noise(3)[:, :2])
    assert not source.has_events
    assert open_source(mind_monitor(tmp_path, ROWS / 220, {9: "/Marker/1"})).has_events


def test_mind_monitors_usual_interval_is_refused_whatever_rate_is_given(tmp_path):
    with pytest.raises(InputError, match="set the recording interval to Constant"):
        open_source(mind_monitor(tmp_path, ROWS * 1.01, {}), 256)

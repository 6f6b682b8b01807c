import csv
import datetime
import io
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import HEADER, SITES, eeg, reported

from eeg_artifacts import DataWarning, InputError, clean, detect
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes
from eeg_artifacts.formats.text import cells, columns, export, lines, table

SIGNAL = eeg(10)[0].round(3)
VALUES = [",".join(f"{value:.3f}" for value in row) for row in SIGNAL.T]
PLAIN = "time,Fp1,Fp2,T7,O1,note\n" + "".join(f"{i / 256:.5f},{row},n{i}\n" for i, row in enumerate(VALUES))


def eeg_columns(source):
    return [column for column, kind in enumerate(source.types) if kind == "eeg"]


def samples(path, sfreq=None):
    source = open_source(path, sfreq)
    segments = source.segments(eeg_columns(source))
    return np.hstack([segment.read(0, segment.n_samples) for segment in segments]), source.sfreq


def lowered(source, microvolts=1.0):
    """Changes that take the same from every sample of the EEG."""
    columns = eeg_columns(source)

    def removed(start, stop):
        return np.full((len(columns), stop - start), microvolts)

    return Changes(dict.fromkeys(source.segments(columns), removed), (), ())


def saved(tmp_path, content, name="a.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / name


def clock(index):
    return str(datetime.datetime(2020, 1, 1, 23, 59, 55, 1) + datetime.timedelta(seconds=index / 256))[:-3]


FORMS = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "title and empty rows": "Monday's session,,,,,\n\n" + PLAIN.replace("n9\n", "n9\n,,,,,\n\n"),
    "quoted": '"' + PLAIN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "spaces": PLAIN.replace(",", "  "),
    "row of units": PLAIN.replace("note\n", "note\ns,uV,uV,uV,uV,\n"),
    "dashes for units": PLAIN.replace("note\n", "note\n-,-,-,-,-,-\n"),
    "first stamps missing": "time,Fp1,Fp2,T7,O1\n"
    + "\n".join(f"{i / 256 if i > 40 else ''},{row}" for i, row in enumerate(VALUES)),
    "milliseconds": "Time (ms),Fp1,Fp2,T7,O1\n" + "\n".join(f"{i * 1000 / 256},{row}" for i, row in enumerate(VALUES)),
    "pandas": ",timestamp,Fp1,Fp2,T7,O1\n"
    + "\n".join(f"{i},{1.6e12 + i / 0.256:.0f},{row}" for i, row in enumerate(VALUES)),
    "Mind Monitor past midnight": "TimeStamp,Delta_TP9,RAW_Fp1,RAW_Fp2,RAW_T7,RAW_O1,Elements\n"
    + "\n".join(f"{clock(i)},0.5,{row}" + f"\n{clock(i)},,,,,,/muse/blink" * (i == 70) for i, row in enumerate(VALUES)),
    "Mind Monitor with an event first": "TimeStamp,RAW_Fp1,RAW_Fp2,RAW_T7,RAW_O1,Elements\n"
    + f"{clock(0)},,,,,/muse/event/connected\n"
    + "\n".join(f"{clock(i)},{row}" for i, row in enumerate(VALUES)),
    "an event between the rows": PLAIN.replace("note\n", "event\n").replace("n9\n", "n9\n0.036,,,,,go\n"),
    "spaces with decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "NumPy's header": "# " + PLAIN.replace(",", " "),
    "numbered channels": PLAIN.replace("Fp1,Fp2,T7,O1", "1,2,3,4").replace(",n", ",").replace(",ote", ",index"),
    "empty first cell before quotes": "," + PLAIN.strip().replace("time", '"time"').replace("\n", '\n"",'),
    "two files joined": PLAIN.replace("n999\n", "n999\n\ufefftime,Fp1,Fp2,T7,O1,note\n"),
    "old Mac": PLAIN.replace("\n", "\r") + "\x1a",
    "OpenBCI": "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 256.0 Hz\n"
    + "\n".join(f"{i % 256}, {row.replace(',', ', ')}, 0.040, 12:00:53.329" for i, row in enumerate(VALUES)),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(tmp_path, form):
    path = saved(tmp_path, FORMS[form])
    signal, sfreq = samples(path)
    assert (sfreq, is_recording(path)) == (256, True)
    np.testing.assert_array_equal(signal, SIGNAL)
    source = open_source(path)
    source.write(tmp_path / "copy.csv", lowered(source))
    np.testing.assert_allclose(samples(tmp_path / "copy.csv")[0], SIGNAL - 1, atol=1e-9)
    np.testing.assert_allclose(1e6 * source.to_raw(lowered(source)).get_data("eeg"), SIGNAL - 1, atol=1e-9)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#NAME?", "#####"])
def test_a_spreadsheets_error_is_no_comment(tmp_path, cell):
    with pytest.raises(InputError, match=r"line 3: '#.*' is not a number"):
        samples(saved(tmp_path, PLAIN.replace("0.00391,", f"{cell},")))


def test_the_copy_keeps_every_other_cell(tmp_path):
    path = saved(tmp_path, PLAIN.replace("n770\n", '"=a, ""b"""\n').replace("\n", "\r\n"))
    result = clean(path)
    _, copy, _ = result.save(tmp_path / "out")
    before, after = (np.array(list(csv.reader(each.read_text().splitlines()))) for each in (path, copy))
    inside = np.pad(reported(result.table, SITES, 2560, 256).T, ((1, 0), (1, 1)))
    assert (before != after)[771, 1]
    assert not ((before != after) & ~inside).any()
    assert copy.read_bytes().count(b"\r\n") == 2561
    cleaned = samples(copy)[0]
    np.testing.assert_allclose(cleaned, 1e6 * result.raw.get_data("eeg"), atol=6e-4)
    assert np.abs(cleaned[0]).max() < 0.5 * np.abs(SIGNAL[0]).max()


def test_a_file_that_changed_is_not_copied(tmp_path):
    source = open_source(saved(tmp_path, PLAIN))
    saved(tmp_path, "\n" + PLAIN)
    with pytest.raises(InputError, match="has changed or gone since it was read"):
        source.write(tmp_path / "copy.csv", lowered(source))
    np.testing.assert_allclose(1e6 * source.in_mne().get_data("eeg"), SIGNAL)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_SIZE", 2**12)
    monkeypatch.setattr(table, "_BLOCK_CELLS", 2**10)
    monkeypatch.setattr(table, "_IN_MEMORY", 2**12)
    monkeypatch.setattr(export, "_BLOCK_CELLS", 2**10)
    monkeypatch.setattr(columns, "_EXCERPT_ROWS", 32)
    peaks = []
    for repeats in (1, 1, 4):
        path = saved(tmp_path, "\n".join(VALUES[:2000] * repeats))
        tracemalloc.start()
        source = open_source(path, 256)
        source.write(tmp_path / "copy.csv", lowered(source, 0))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.2 * path.stat().st_size


def test_names_are_read_as_csv_quotes_them(tmp_path):
    path = saved(tmp_path, PLAIN.replace("Fp1,Fp2", '"EEG ""left"", x","""b"""'))
    assert open_source(path).ch_names[1:4] == ['EEG "left", x', '"b"', "T7"]


@given(st.lists(st.text('a1 ,;"\t', max_size=4), min_size=2, max_size=5), st.sampled_from(",;\t"))
def test_cells_are_split_as_the_csv_module_does(row, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow(row)
    written = cells.split(text.getvalue(), delimiter)
    assert delimiter.join(written) == text.getvalue()
    assert [cells.content(cell) for cell in written] == [cell.strip() for cell in row]


@pytest.mark.parametrize(
    ("header", "microvolts"),
    [
        ("Fp1 (mV),Fp1 (mV)", 1e3),
        ("Fp1 [uv],Fp2_µV", 1),
        ("Fp1 (millivolt),O1/mV", 1e3),
        ("# Units: nV\nFp1,O1", 1e-3),
    ],
)
def test_a_stated_unit_is_honoured(tmp_path, header, microvolts):
    path = saved(tmp_path, header + "\n" + "1.5,-2\n2.5,7\n" * 2)
    np.testing.assert_allclose(samples(path, 256)[0][:, 0], [1.5 * microvolts, -2 * microvolts])


def test_eog_and_ecg_columns_get_their_types_and_volts(tmp_path):
    raw = open_source(saved(tmp_path, PLAIN.replace("T7,O1", "VEOG,ECG (mV)"))).in_mne()
    assert raw.get_channel_types() == ["misc", "eeg", "eeg", "eog", "ecg"]
    np.testing.assert_allclose(raw.get_data()[3:], SIGNAL[2:] * [[1e-6], [1e-3]])


def test_counters_and_markers_without_names_are_no_eeg(tmp_path):
    rows = (f"{i % 128},{row},{5 * (i == 900)},{1.7e9 + i / 256:.3f}" for i, row in enumerate(VALUES))
    source = open_source(saved(tmp_path, "\n".join(rows)))
    assert (eeg_columns(source), source.sfreq, source.has_events) == ([1, 2, 3, 4], 256, True)


@pytest.mark.parametrize(
    ("name", "usual", "once", "has_events"),
    [
        ("Marker0", "0", "2", True),
        ("event", "", "go", True),
        ("Trigger", "255", "1", True),
        ("Elements", "", "/Marker/1", True),
        ("Marker Channel", "0", "0.0", False),
        ("Elements", "", "/muse/elements/blink", False),
        ("note", "", "go", False),
    ],
)
def test_a_column_of_markers_gives_events(tmp_path, name, usual, once, has_events):
    rows = [f"{row},{usual}" for row in VALUES[:400]]
    rows[350] = f"{VALUES[350]},{once}"
    source = open_source(saved(tmp_path, "\n".join([f"Fp1,Fp2,T7,O1,{name}", *rows])), 256)
    assert (source.has_events, eeg_columns(source)) == (has_events, [0, 1, 2, 3])


def test_a_missing_or_damaged_cell_does_not_hide_a_recording(tmp_path):
    assert is_recording(saved(tmp_path, "\n".join(["1.5,NaN,2,7", "1.5,#N/A,2,x", *VALUES[:200]])))


def test_a_row_without_values_or_a_marker_is_a_missing_sample(tmp_path):
    content = PLAIN.replace("note\n", "event\n").replace(f"{VALUES[5]},n5\n", ",,,,0\n")
    signal, _ = samples(saved(tmp_path, content))
    assert np.flatnonzero(np.isnan(signal[0])).tolist() == [5]


def test_large_counts_and_remarks_are_no_time_stamps(tmp_path):
    rows = [f"{2**31 + round(1000 * value)},at 10:30" for value in SIGNAL[0, :400]]
    source = open_source(saved(tmp_path, "\n".join(["adc,remark", *rows, f"{2**31},done"])), 256)
    assert (source.types, source.duration) == (["eeg", "misc"], 401 / 256)


def test_a_last_row_that_is_cut_short_is_left(tmp_path):
    with pytest.warns(DataWarning, match="line 2562 is incomplete"):
        source = open_source(saved(tmp_path, PLAIN + "10.0,1.2"))
    source.write(tmp_path / "copy.csv", lowered(source))
    assert (tmp_path / "copy.csv").read_text().endswith("n2559\n10.0,1.2")


def test_a_table_without_times_needs_its_rate(tmp_path):
    path = saved(tmp_path, "\n".join(",".join(f"{value:.9e}" for value in row) for row in SIGNAL.T * 1e-6))
    with pytest.raises(InputError, match="--sfreq"):
        detect(path)
    np.testing.assert_allclose(samples(path, 256)[0], SIGNAL, atol=1e-6)


def test_times_after_a_pause_are_the_files_own(tmp_path):
    rows = (f"{i / 256 + 60 * (i >= 2048)},{row}" for i, row in enumerate(VALUES))
    found = detect(saved(tmp_path, "t,Fp1,Fp2,T7,O1\n" + "\n".join(rows)))
    assert any(row["start"] < 69 < row["stop"] for row in found.table)
    assert found.annotations.onset.max() < 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace(f",{VALUES[5]},", ",1,2,x3,4,"), "line 7: 'x3' is not a number"),
        (PLAIN.replace(".", ","), "more cells than columns"),
        (PLAIN.replace(f",{VALUES[5]},n5", ",1,2"), "line 7: has 3 of 6 cells"),
        (HEADER + "Fp1,1,2,eyem,1\n", "is a label file"),
        ("Some notes\n", "holds no table"),
        ("t;Fp1\n0;987\n0.004;1,012\n0.008;1,003\n", "line 3: '1,012' seems to have a thousands mark"),
        ("t;Fp1\n0;9.5\n0.004;1,25\n0.008;3\n", "line 3: a column uses both"),
        ("1.5," * 300_000, "a row for each sample"),
        (f"t,a{'-' * 9999}x\n0,5\n0.01,2\n", "a cell of over 256 characters"),
        ("t,Fp1\n1e308,1\n-1e308,2\n1e308,1\n", "does not say its rate"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        detect(saved(tmp_path, content))


@pytest.mark.parametrize(
    "content", [HEADER + "Fp1,1,2,eyem,1\n" * 200, "Fp1,1,2,eyem\n" * 200, "0\n1\n2\n" * 200, "a,b\n1,2"], ids=range(4)
)
def test_other_tables_in_a_folder_are_no_recordings(tmp_path, content):
    assert not is_recording(saved(tmp_path, content))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=80)
@given(
    st.sampled_from(["plain", "decimal commas", "quoted", "Mind Monitor past midnight", "OpenBCI"]),
    st.integers(0, 400) | st.integers(0, 16_000),
    st.text('0123456789,;."\n\t -e:%#x\0', max_size=6),
    st.integers(0, 400) | st.integers(16_000, 20_000),
)
def test_an_altered_export_gives_a_result_or_our_error(tmp_path, form, place, patch, length):
    path = saved(tmp_path, (FORMS[form][:place] + patch + FORMS[form][place + len(patch) :])[:length])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            source = open_source(path)
            source.write(tmp_path / "copy.csv", lowered(source, 0))
        except InputError as error:
            assert str(error).startswith(str(path))  # noqa: PT017
        else:
            assert (tmp_path / "copy.csv").read_bytes() == path.read_bytes()

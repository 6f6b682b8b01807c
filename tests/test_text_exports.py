import csv
import datetime
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import HEADER, SITES, eeg, reported

from eeg_artifacts import DataWarning, InputError, clean, detect
from eeg_artifacts.formats.discovery import is_recording
from eeg_artifacts.formats.opening import open_source

SIGNAL = eeg(10)[0].round(3)
VALUES = [",".join(f"{value:.3f}" for value in row) for row in SIGNAL.T]
PLAIN = "time,Fp1,Fp2,T7,O1,note\n" + "".join(f"{i / 256:.5f},{row},n{i}\n" for i, row in enumerate(VALUES))


def samples(path, sfreq=None):
    source = open_source(path, sfreq)
    rows = [row for row, kind in enumerate(source.types) if kind == "eeg"]
    return np.hstack([stretch.read(0, stretch.n_samples) for stretch in source.segments(rows)]), source.sfreq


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
    "OpenBCI": "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 256.0 Hz\n"
    + "\n".join(f"{i % 256}, {row.replace(',', ', ')}, 0.040, 12:00:53.329" for i, row in enumerate(VALUES)),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(tmp_path, form):
    path = saved(tmp_path, FORMS[form])
    signal, sfreq = samples(path)
    assert (sfreq, is_recording(path)) == (256, True)
    np.testing.assert_array_equal(signal, SIGNAL)
    result = clean(path)
    (copy,) = [each for each in result.save(tmp_path / "out") if each.stem == "a_clean"]
    after = samples(copy)[0]
    np.testing.assert_allclose(after, 1e6 * result.raw.get_data("eeg"), atol=6e-4)
    assert np.abs(after[0]).max() < 0.5 * np.abs(SIGNAL[0]).max()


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
    ],
    ids=range(5),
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
            outcome = clean(path).save(tmp_path / "out", overwrite=True)[1].name
        except InputError as error:
            outcome = str(error)
    assert outcome.startswith(("a_clean.csv", str(path)))

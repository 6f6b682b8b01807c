import contextlib

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import HEADER, ROOT, as_raw, noise

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.labels.intervals import ALL_CHANNELS, Interval
from eeg_artifacts.labels.marks import overlaps, rasterise, to_marks
from eeg_artifacts.labels.reading import from_annotations, read_labels
from eeg_artifacts.labels.writing import write_labels
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals.channels import canonical
from eeg_artifacts.utils.masks import find_gaps, find_runs

CLEAN = "# version = csv_v1.0.0\n#\n" + HEADER + "FP1-F7,1.5,2.25,eyem,1.0\nF7-T3,3,4.5,eyem_musc,1.0\n"
EXPECTED = [Interval("F7-T7", 3, 4.5, "eyem"), Interval("F7-T7", 3, 4.5, "musc"), Interval("Fp1-F7", 1.5, 2.25, "eyem")]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, name="a.csv", channels=("Fp1", "F7", "T3"), **recipe):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_labels(folder / name, Recipe(**recipe), channels, 10)[0]


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Patiënt één\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "upper case": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "title": "Labels of ward 3, 2024,,,\n" + CLEAN,
    "quoted comment": '"# a, b",,,\n' + CLEAN,
    "reordered": "Label,Stop Time,notes,Channel,Start Time\neyem,2.25,,FP1-F7,1.5\nmusc_eyem,4.5,x,F7-T3,3\n",
    "durations": "onset,duration,description,ch_name\n1.5,.75,blink,FP1-F7\n3,1.5,eyem+musc,F7-T3\n",
    "no header": CLEAN.replace(HEADER, ""),
    "version 2.1": "# key, channel\na, FP1-F7, 1.5, 2.25, eyem\na, F7-T3, 3, 4.5, eyem_musc\n",
    "header in a comment": "# channel,onset,duration,label\nFP1-F7,1.5,.75,eyem\nF7-T3,3,1.5,eyem_musc\n",
    "row of units": CLEAN.replace(HEADER, HEADER + "-,s,s,-,-\n"),
    "a row commented out": CLEAN + "#FP1-F7,6,7,eyem,1.0\n# F7,7,8,eyme\n# seen = 3, 4, 5\n",
    "numbered rows": "#,channel,start,stop,label\n#1,FP1-F7,1.5,2.25,eyem\n#2,F7-T3,3,4.5,eyem_musc\n",
    "a remark of two lines": 'channel,start,stop,label,note\nFP1-F7,1.5,2.25,eyem,"a,\nb"\nF7-T3,3,4.5,eyem_musc\n',
    "stray quotes": 'channel,start,stop,label,note\nFP1-F7,1.5,2.25,eyem,"a\nF7-T3,3,4.5,eyem_musc,b"\n',
    "repeated row": CLEAN + "FP1-F7,1.5,2.25,eyem,1.0\n",
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(("two", "none"), [("Fp1:F7", ""), ("\"('Fp1', 'F7')\"", "()"), ('"[""Fp1"", ""F7""]"', "[]")])
def test_mnes_lists_of_channels(tmp_path, two, none):
    content = f"onset,duration,description,ch_names\n1,2,eyem,{two}\n5,1,musc,{none}\n"
    expected = {Interval("Fp1", 1, 3, "eyem"), Interval("F7", 1, 3, "eyem"), Interval(ALL_CHANNELS, 5, 6, "musc")}
    assert set(read(tmp_path, content)) == expected


def test_seizure_can_be_a_class_of_the_users(tmp_path):
    assert read(tmp_path, HEADER + "Fp1,1,2,seizure,1\n", classes=["seizure"]) == [Interval("Fp1", 1, 2, "seizure")]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Fp1,1,2,eyme,1", "line 2: unknown label 'eyme'. Did you mean 'eyem'"),
        ("Fp1,3,2,eyem,1", "line 2: the interval stops at 2 s, before its start"),
        ("Fp1,-1,2,eyem,1", "negative"),
        ("O2,1,2,eyem,1", "no channel 'O2'"),
        pytest.param("a" + "-" * 99_999 + "x,1,2,eyem", "no channel", id="long name"),
        ("Fp1,nan,2,eyem,1", "not a number"),
        ("Fp1,1,1e999,eyem,1", "not a number"),
        ("Fp1,1", "not a number"),
        ("Fp1,1,5,2,5,eyem,1", "more cells than columns"),
        ('Fp1,"1,234",1300.5,eyem,1', "both '.' and ','"),
    ],
)
def test_bad_rows_are_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, HEADER + row)


def test_an_empty_file_is_unknown_but_a_header_is_clean(tmp_path):
    assert read(tmp_path, "") is None
    assert read(tmp_path, HEADER) == []


def test_own_words(tmp_path):
    assert read(tmp_path, HEADER + "TERM,1,2,Sweat", classes=["sweat"]) == [Interval("", 1, 2, "sweat")]
    assert read(tmp_path, HEADER + ",1,2,jaw clench", label_map={"Jaw Clench": "musc"}) == [Interval("", 1, 2, "musc")]


def test_rec_indices_follow_the_montage(tmp_path):
    for folder, channel in (("01_tcp_ar", "A1-T7"), ("03_tcp_ar_a", "T7-C3")):
        (tmp_path / folder).mkdir()
        found = read(tmp_path / folder, "8,1.0,2.0,109.0\n", "a.rec")
        assert found == [Interval(channel, 1, 2, "elec"), Interval(channel, 1, 2, "musc")]


def test_unmarked_time_in_a_tse_file_is_unknown(tmp_path):
    found = read(tmp_path, "version = tse_v1.0.0\n\n0.0 2.0 null 1.0\n2.0 3.0 elpp 1.0\n3.0 6.0 bckg 1.0\n", "a.tse")
    assert [interval[1:4] for interval in found] == [(0, 2, "null"), (2, 3, "elec"), (3, 6, "bckg"), (6, 10, "null")]


def test_the_stored_label_file_opens():
    intervals, notes = read_labels(ROOT / "tests/fixtures/v1/labels.csv", Recipe(), ["Fp1", "=A"], 10)
    assert intervals == [Interval("=A", 3, 4, "musc"), Interval("Fp1", 1.5, 2.25, "eyem")]
    assert notes["data"] == "synthetic"


def test_the_cleaners_stored_label_file_opens():
    path = ROOT / "tests/fixtures/v1/p1_a_artifacts.csv"
    intervals, notes = read_labels(path, Recipe(), ["Fp1", "Fp2", "T7", "O1"], 20)
    assert (len(intervals), notes["summary_affected"]) == (12, "0.1031")
    assert [interval[:3] for interval in intervals if interval.label == "musc"] == [("T7", 5.4062, 7.125)]


spans = st.lists(st.tuples(st.integers(0, 60), st.integers(1, 20)).map(lambda pair: (pair[0], sum(pair))), max_size=8)


@given(spans)
def test_written_labels_read_back(tmp_path_factory, spans):
    path = tmp_path_factory.mktemp("labels") / "a.csv"
    intervals = sorted({Interval(("Fp1", "=A,B")[start % 2], start / 8, stop / 8, "musc") for start, stop in spans})
    write_labels(path, [(*interval[:4], 1) for interval in intervals], 10, {})
    assert "\n=" not in path.read_text().replace('"', "")
    assert read_labels(path, Recipe(), ["Fp1", "=A,B"], 10)[0] == intervals


@given(
    st.integers(0, len(CLEAN)), st.integers(0, 12), st.binary(max_size=4), st.sampled_from(["a.csv", "a.rec", "a.tse"])
)
def test_a_damaged_file_gives_intervals_or_our_error(tmp_path_factory, place, length, junk, name):
    with contextlib.suppress(InputError):
        found = read(
            tmp_path_factory.mktemp("labels"), CLEAN.encode()[:place] + junk + CLEAN.encode()[place + length :], name
        )
        assert all(0 <= interval.start <= interval.stop for interval in found or ())


@given(spans, st.integers(1, 15))
def test_intervals_masks_and_windows_agree(spans, length):
    mask = np.zeros(64, bool)
    for start, stop in spans:
        mask[start:stop] = True
    marks, raters = to_marks(
        [Interval("", start / 8, stop / 8, "eyem") for start, stop in spans], ["eyem"], ["Fp1"], 8, 64
    )
    np.testing.assert_array_equal(rasterise(marks, raters, 5, 64, 1)[0, 0, 0], mask[5:])
    assert find_gaps(spans, 64) == [tuple(span) for span in find_runs(~mask)]
    starts = np.arange(64 - length)
    assert list(overlaps(marks, starts, length)) == [mask[start : start + length].any() for start in starts]


def test_headers_are_never_guessed_at(tmp_path):
    assert read(tmp_path, "channel,onset_s,duration_s,label,type\nFp1,2,5,eyem,artifact") == [
        Interval("Fp1", 2, 7, "eyem")
    ]
    with pytest.raises(InputError, match=r"line 1: .* in seconds"):
        read(tmp_path, "channel,start (min),stop (min),label\nFp1,2,5,eyem")


names = st.text("#=+-@'\",;|\t\n %Aa1é", min_size=1, max_size=5).filter(str.strip)


@given(st.sampled_from(["#1", "A=1", "# a = 1", "all", "*", "sep=", "1", "start"]) | names)
def test_no_channels_name_loses_its_rows(tmp_path_factory, name):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_labels(path, [(name, 1, 2, "eyem", 1), ("Fp1", 3, 4, "musc", 1)], 10, {})
    found, _ = read_labels(path, Recipe(), [name, "Fp1"], 10)
    assert set(found) == {Interval(canonical(name), 1, 2, "eyem"), Interval("Fp1", 3, 4, "musc")}


@pytest.mark.parametrize("name", ["#1", "A=1"])
def test_such_a_row_may_come_first_in_a_file_without_a_header(tmp_path, name):
    found = read(tmp_path, f"# by = me\n{name},1,2,eyem\nFp1,3,4,musc\n", channels=[name, "Fp1"])
    assert found == [Interval(name, 1, 2, "eyem"), Interval("Fp1", 3, 4, "musc")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# channel,start,stop,label\nFp1,n/a,2,eyem\nFp1,3,4,eyem", "line 2: .* is neither a row nor a header"),
        ("start,stop,label\n#DIV/0!,2,eyem", "line 2: the start '#DIV/0!' is not a number"),
        (HEADER + "#NAME?,1,2,eyem", "line 2: the recording has no channel '#NAME"),
        (HEADER + "-,ms,ms,-\nFp1,1000,2000,eyem", "line 2: the start 'ms' is not a number"),
        (HEADER + 'Fp1,1,2,eyem\nFp1,"1,200","1,300",eyem', "line 3: '1,200' seems to have a thousands mark"),
    ],
    ids=range(5),
)
def test_no_row_is_lost_or_misread(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_rater_is_one_person_however_the_accents_are_stored(tmp_path):
    found = read(tmp_path, "start,stop,label,rater\n1,2,eyem,Zo\u00e9\n3,4,eyem,ZOE\u0301")
    assert {interval.rater for interval in found} == {"zo\u00e9"}


def test_a_damaged_row_is_no_note(tmp_path):
    with pytest.raises(InputError, match="line 2: the start 'x' is not a number"):
        read(tmp_path, HEADER + "A=1,x,2,eyem,1", channels=["A=1"])


@pytest.mark.parametrize(
    ("row", "name"), [("9" * 5000 + ",1,2,21", "a.rec"), (",1,2," + "bad_" * 5000, "a.csv")], ids="12"
)
def test_very_long_cells_get_our_error(tmp_path, row, name):
    with pytest.raises(InputError, match="line 1"):
        read(tmp_path, row, name)


def annotated(description, **recipe):
    raw = as_raw(noise(), 128).set_annotations(mne.Annotations(2, 1, description))
    return from_annotations(raw, Recipe(**recipe))


@pytest.mark.parametrize(
    ("description", "label"),
    [("Comment/eyem", "eyem"), ("Bad Interval/BAD_musc", "musc"), ("Stimulus/Blink", "eyem"), ("Comment/bckg", "bckg")],
)
def test_brainvision_markers_are_labels(description, label):
    assert annotated(description) == [Interval("", 2, 3, label)]


@pytest.mark.parametrize("description", ["Comment/repaired_eyem", "Stimulus/S  1", "face/eye", "Bad Interval/"])
def test_other_markers_do_not_say_that_anyone_looked(description):
    assert annotated(description) is None


def test_a_marker_is_translated_with_or_without_its_type():
    for word in ("Stimulus/S  1", "S 1"):
        assert annotated("Stimulus/S  1", label_map={word: "musc"}) == [Interval("", 2, 3, "musc")]


def test_a_marker_of_one_sample_has_no_length():
    raw = as_raw(noise(), 128).set_annotations(mne.Annotations([2, 5], [1 / 128, 1], "Comment/eyem"))
    with pytest.warns(DataWarning, match="1 artifact markers have no length"):
        assert from_annotations(raw, Recipe()) == [Interval("", 1.5, 2.5, "null"), Interval("", 5, 6, "eyem")]

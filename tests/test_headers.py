"""Each field of a header that changes the meaning of the bytes is honoured or refused, whatever it holds."""

import edfio
import mne
import numpy as np
import pyedflib
import pytest
import scipy.io
from format_writers import structures, write_brainvision, write_eeglab
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from support import SITES, noise

from eeg_artifacts import DataWarning, InputError
from eeg_artifacts.errors import collecting_warnings
from eeg_artifacts.formats import brainvision_header, limits
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes, Note

in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
NOTED = Changes({}, [Note(0.5, 1, "eyem", "Fp1")], [])
ODD_NUMBERS = ["", "-", "0", "-1", "0.5", "1,5", "99999999", "1e308", "1e-308", "nan", "inf", "\xff", "1 2", "1_0"]

# Where the fields of an EDF file with one signal start.
PATIENT = 8
HEADER_SIZE = 184
RESERVED = 192
RECORD_COUNT = 236
UNIT = 352
PHYSICAL_RANGE = 360
DIGITAL_RANGE = 376


def small_edf(path, patches=None, kind=edfio.Edf, **options):
    """Three seconds of Fp1 at 8 Hz, which count from -12 to 11 µV."""
    signal = edfio.EdfSignal if kind is edfio.Edf else edfio.BdfSignal
    ranges = {"physical_range": (-100, 100), "digital_range": (-100, 100)}
    kind([signal(np.arange(-12.0, 12), 8, label="Fp1", physical_dimension="uV", **ranges)], **options).write(path)
    content = bytearray(path.read_bytes())
    for place, text in (patches or {}).items():
        content[place : place + len(text)] = text.encode("latin1")
    path.write_bytes(content)
    return path


def microvolts(source):
    (segment,) = source.segments([0])
    return segment.read(0, segment.n_samples)[0]


@in_one_folder
@given(
    st.lists(st.integers(-9999, 9999), min_size=2, max_size=2, unique=True),
    st.lists(st.integers(-32768, 32767), min_size=2, max_size=2, unique=True),
    st.sampled_from([("uV", 1), ("\xb5V", 1), ("mV", 1e3), ("V", 1e6), ("nV", 1e-3)]),
)
def test_edf_scaling_is_the_line_through_its_two_ranges(tmp_path, physical, digital, unit):
    patches = {UNIT: f"{unit[0]:8}{physical[0]:<8}{physical[1]:<8}{digital[0]:<8}{digital[1]:<8}"}
    fractions = (np.arange(-12, 12) - digital[0]) / (digital[1] - digital[0])
    expected = unit[1] * (physical[0] + fractions * (physical[1] - physical[0]))
    found = microvolts(open_source(small_edf(tmp_path / "a.edf", patches)))
    np.testing.assert_allclose(found, expected, atol=1e-6 * unit[1])


@settings(in_one_folder, max_examples=80)
@given(st.dictionaries(st.sampled_from(range(0, 768, 4)), st.sampled_from(ODD_NUMBERS), max_size=3))
def test_any_edf_header_gives_a_result_or_our_error(tmp_path, patches):
    patches = {place: f"{text:8}" for place, text in patches.items()}
    path = small_edf(tmp_path / "a.edf", patches, annotations=[edfio.EdfAnnotation(1, 0, "go")])
    with collecting_warnings():
        try:
            source = open_source(path)
            segments = source.segments([row for row, kind in enumerate(source.types) if kind == "eeg"])
            source.write(tmp_path / "b.edf", NOTED)
        except InputError as error:
            outcome = str(error).startswith(str(path))
        else:
            outcome = all(np.isfinite(segment.read(0, segment.n_samples)).all() for segment in segments)
    assert outcome


@pytest.mark.parametrize(
    ("patches", "message"),
    [
        ({HEADER_SIZE: "528 ", RECORD_COUNT: "2"}, "the header size is '528'"),
        ({RESERVED: "EDF+D"}, "does not say when it starts"),
        ({DIGITAL_RANGE: "0       65535   "}, "unsigned integers"),
        ({UNIT: "Filtered"}, "logarithms"),
        ({PHYSICAL_RANGE: "-1e308  1e308   "}, "the physical maximum of 'Fp1'"),
    ],
)
def test_edf_fields_that_we_cannot_honour_are_refused(tmp_path, patches, message):
    with pytest.raises(InputError, match=message):
        microvolts(open_source(small_edf(tmp_path / "a.edf", patches)))


def test_edf_fields_that_are_merely_wrong(tmp_path):
    assert microvolts(open_source(small_edf(tmp_path / "a.edf", {HEADER_SIZE: "256 "})))[0] == -12
    with pytest.warns(DataWarning, match="no range for Fp1"):
        microvolts(open_source(small_edf(tmp_path / "a.edf", {PHYSICAL_RANGE: "5       5       "})))
    with pytest.raises(InputError, match="its samples have 24 bits"):
        open_source(small_edf(tmp_path / "a.bdf", {0: "0       ", RESERVED: "24BIT"}, edfio.Bdf))


def test_a_sample_beyond_its_declared_range_is_not_pulled_into_it(tmp_path):
    source = open_source(small_edf(tmp_path / "a.edf", {PHYSICAL_RANGE: "-5      5       -5      5       "}))
    (segment,) = source.segments([0])
    source.write(tmp_path / "b.edf", Changes({segment: lambda start, stop: np.ones((1, stop - start))}, [], []))
    assert microvolts(open_source(tmp_path / "b.edf"))[[0, 7, 12, 23]].tolist() == [-12, -5, -1, 10]


WORDS = ["X", "M", "F", "Startdate", "01-JAN-1985", "00-JAN-1970", "32-MAY-1970", "31-feb-2001", "", "p1", "long" * 6]
FREE_TEXT = st.lists(st.sampled_from(WORDS), max_size=7).map(lambda words: " ".join(words)[:80])


@in_one_folder
@given(FREE_TEXT, FREE_TEXT, st.sampled_from([edfio.Edf, edfio.Bdf]), st.booleans())
@example("p1 M 00-JAN-1970 X", "Startdate 02-JAN-1985 a b c", edfio.Edf, False)
@example("p" * 80, "Startdate X a b " + "r" * 64, edfio.Edf, True)
def test_edflib_shows_our_annotations_in_the_copy_of_any_plain_file(tmp_path, patient, recording, kind, has_signal):
    options = {"annotations": []} if has_signal else {}
    patches = {PATIENT: f"{patient:80}{recording:80}", RESERVED: "     "}
    path = small_edf(tmp_path / "a.edf", patches, kind, **options)
    pyedflib.EdfReader(str(path)).close()
    with collecting_warnings() as messages:
        open_source(path).write(tmp_path / "b.edf", NOTED)
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as copy:
        assert (copy.signals_in_file, list(copy.readAnnotations()[2])) == (1, ["eyem@@Fp1"])
    header = " ".join((tmp_path / "b.edf").read_bytes()[:168].decode("latin1").split())
    is_kept = all(" ".join(text.split()) in header for text in (patient, recording))
    assert is_kept or "lacks the end of its header's" in messages[0]


@pytest.mark.parametrize(
    "line",
    [
        "UseBigEndianOrder=YES",
        "DataOffset=16",
        "TrailerSize=8",
        "ChannelOffset=4",
        "SegmentHeaderSize=8",
        "DataType=FREQUENCYDOMAIN",
        "Averaged=YES",
        "Layers=2",
    ],
)
def test_brainvision_keys_that_we_cannot_honour_are_refused(tmp_path, line):
    with pytest.raises(InputError, match=f"has {line}, which we do not read"):
        open_source(write_brainvision(tmp_path / "a.vhdr", binary=line))


def test_brainvision_files_that_mne_fails_on(tmp_path):
    path = write_brainvision(
        tmp_path / "a.vhdr",
        binary="UseBigEndianOrder=NO\nDataOffset=0",
        markers="Mk1=New Segment,,1,1,0,20200102030405000000\nMk2=Comment,Tür €,129,1,0\n",
        names=["Fp1", "Fp1", "Öz", "O1"],
        unit="uv",
        encoding="cp1252",
    )
    source = open_source(path)
    source.write(tmp_path / "b.vhdr", Changes({}, [Note(2, 1, "eyem", "Fp1-1")], []))
    assert [file.name for file in source.files] == ["a.vhdr", "a.eeg", "a.vmrk"]
    assert (tmp_path / "b.vmrk").read_text("utf-8").endswith("Mk3=Comment,eyem,257,128,2\n")
    for each in (source, open_source(tmp_path / "b.vhdr")):
        assert (each.ch_names, each.types) == (["Fp1-0", "Fp1-1", "Öz", "O1"], ["eeg"] * 4)
        assert (each.own_notes()[0].text, each.raw.info["meas_date"].year) == ("Comment/Tür €", 2020)
        np.testing.assert_allclose(microvolts(each), noise(4, 6)[0], atol=0.051)


def test_brainvision_data_must_fit_its_header(tmp_path):
    with pytest.raises(InputError, match="NumberOfChannels is 4, and it lists 5"):
        open_source(write_brainvision(tmp_path / "a.vhdr", names=[*SITES, "Cz"]))
    path = write_brainvision(tmp_path / "a.vhdr")
    path.with_suffix(".eeg").write_bytes(bytes(8 * 200 + 2))
    with pytest.warns(DataWarning, match="ends within a sample"):
        open_source(path)
    path.write_text(path.read_text("utf-8").replace("MULTIPLEXED", "VECTORIZED"), "utf-8")
    with pytest.raises(InputError, match="ends within a sample"):
        open_source(path)


@in_one_folder
@given(
    st.lists(st.text("aZ1 #;=%[µ仰", min_size=1, max_size=5).map("E{}e".format), min_size=4, max_size=4),
    st.sampled_from([("", "µV"), ("μV", "µV"), ("mV", "mV"), ("NV", "nV"), ("Volt", "V"), ("C", "C"), ("n/a", "n/a")]),
    st.sampled_from([str.lower, str.upper, str]),
    st.sampled_from(["\n", "\r\n", " \n\n; DataOffset=2\n "]),
)
def test_a_brainvision_header_means_the_same_in_any_spelling(tmp_path, names, unit, case, newline):
    path = write_brainvision(tmp_path / "a.vhdr", names=names, unit=unit[0])
    lines = [line.partition("=") for line in path.read_text("utf-8").splitlines()]
    text = newline.join(case(key) + equals + value for key, equals, value in lines)
    path.write_bytes(f"{text}\n[Comment]\nDataOffset=2".encode())
    header = brainvision_header.Header.read(path)
    assert header.channels() == [(name, 0.1, unit[1]) for name in names]
    assert (header.interval, header.dtype, header.side_file("DataFile").name) == (7812.5, "<i2", "a.eeg")


@settings(in_one_folder, max_examples=50)
@given(st.dictionaries(st.integers(0, 16), st.sampled_from([*ODD_NUMBERS, "a,,1e400", "x" * 300, "\0"]), max_size=2))
def test_any_brainvision_header_gives_a_result_or_our_error(tmp_path, values):
    path = write_brainvision(tmp_path / "a.vhdr", keys="DataPoints=768")
    lines = path.read_text("utf-8").splitlines()
    for index, value in values.items():
        lines[index] = f"{lines[index].partition('=')[0]}={value}"
    path.write_text("\n".join(lines), "utf-8")
    with collecting_warnings():
        try:
            outcome = len(microvolts(open_source(path))) == 768
        except InputError as error:
            outcome = str(error).startswith(str(path))
    assert outcome


@pytest.mark.parametrize(("nested", "compressed"), [(True, True), (False, False)])
def test_every_field_of_a_set_keeps_its_class_and_value(tmp_path, nested, compressed):
    others = {
        "icaweights": np.eye(4) * (1 + 2j),
        "reject": {"flags": np.array([True, False]), "counts": np.array([1, 2], "i2")},
        "sparse": scipy.sparse.eye_array(3, format="csc"),
        "comments": "Tür 仰",
    }
    path = write_eeglab(tmp_path / "a.set", nested=nested, compressed=compressed, **others)
    open_source(path).write(tmp_path / "b.set", NOTED)
    saved = scipy.io.loadmat(tmp_path / "b.set", simplify_cells=True)
    saved = saved.get("EEG", saved)
    np.testing.assert_array_equal(saved["icaweights"], others["icaweights"])
    np.testing.assert_array_equal(saved["sparse"].toarray(), np.eye(3))
    assert (saved["comments"], saved["reject"]["counts"].dtype) == ("Tür 仰", "i2")
    assert saved["event"] == {"type": "eyem", "latency": 65, "duration": 128, "channel": 1}


def test_events_in_a_layout_of_their_own_are_kept(tmp_path):
    events = np.array([{"type": "go", "latency": 129.0}, {"type": "stop", "latency": 257.0}])
    with pytest.warns(DataWarning, match="findings are only in the label file"):
        open_source(write_eeglab(tmp_path / "a.set", event=events)).write(tmp_path / "b.set", NOTED)
    assert list(mne.io.read_raw(tmp_path / "b.set", verbose="error").annotations.description) == ["go", "stop"]


def test_a_set_must_fit_its_samples_and_gives_its_types(tmp_path):
    noise(5, 6).T.astype("<f4").tofile(tmp_path / "a.fdt")
    with pytest.raises(InputError, match=r"4 channels of 768 samples, but its side file a\.fdt holds 3840 values"):
        open_source(write_eeglab(tmp_path / "a.set", data="a.fdt"))
    with pytest.raises(InputError, match=r"4 channels of 700 samples, but its data has the shape \(4, 768\)"):
        open_source(write_eeglab(tmp_path / "a.set", nested=False, pnts=700.0))
    chanlocs = structures(labels=SITES, type=["EEG", "VEOG", "EKG", "Photodiode"])
    with pytest.warns(DataWarning, match="Photodiode"):
        assert open_source(write_eeglab(tmp_path / "a.set", chanlocs=chanlocs)).types == ["eeg", "eog", "ecg", "misc"]


def test_what_cannot_fit_in_memory_is_refused_before_it_is_read(tmp_path, monkeypatch):
    path = write_eeglab(tmp_path / "a.set")
    source = open_source(path)
    monkeypatch.setattr(limits, "total_memory", lambda: 20_000)
    with pytest.raises(InputError, match="GiB of memory to be read"):
        open_source(path)
    with pytest.raises(InputError, match="GiB of memory as a Raw"):
        source.to_raw(NOTED)
    monkeypatch.setattr(limits, "total_memory", lambda: 8 * 2**30)
    limits.check_examinable("a.edf", [2048] * 256, seconds=86_400)
    with pytest.raises(InputError, match=r"about 2\d\d\.\d GiB of memory to be examined, and there are 8\.0 GiB"):
        limits.check_examinable("a.edf", [100_000] * 2048, seconds=60)

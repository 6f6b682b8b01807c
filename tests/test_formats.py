"""Each format's copy, read back by another library than the one that wrote it."""

import datetime
import shutil
import warnings

import edfio
import hdf5storage
import mne
import numpy as np
import pyedflib
import pymatreader
import pytest
import scipy.io
from format_writers import structures
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import HEADER, SITES, as_raw, eeg, reported, seconds_of, write_edf

from eeg_artifacts import Data, DataWarning, InputError, clean, detect
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.source import Changes, Note

in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)


def read(path):
    return mne.io.read_raw(path, preload=True, verbose="error")


def check_copy(before, after, result, step=0.0):
    """The copy has the repairs, the file's own annotations and ours, and no other change."""
    changed = after.get_data() != before.get_data()
    assert changed.any()
    assert not (changed & ~reported(result.table, before.ch_names, before.n_times, before.info["sfreq"])).any()
    np.testing.assert_allclose(after.get_data(), result.raw.get_data(), atol=1e-10 + 1e-6 * step)
    ours = np.array(["repaired_" in text for text in after.annotations.description])
    starts = sorted(row["start"] for row in result.table if row["action"] == "repair")
    np.testing.assert_allclose(after.annotations.onset[ours] - after.first_time, starts, atol=0.005)
    assert set(before.annotations.description) <= set(after.annotations.description)


def mixed_edf(path, kind=edfio.Edf, **options):
    signal = edfio.EdfSignal if kind is edfio.Edf else edfio.BdfSignal
    signals = [signal(row, 256, label=name, physical_dimension="uV") for name, row in zip(SITES, eeg()[0], strict=True)]
    signals += [signal(eeg(20, 128)[0][0], 128, label="EOG left", physical_dimension="uV", transducer_type="gold")]
    signals += [signal(np.linspace(36, 38, 20), 1, label="Temp", physical_dimension="degC")]
    kind(signals, patient=edfio.Patient(name="Secret_Name"), **options).write(path)
    return path


@pytest.mark.parametrize(("kind", "name"), [(edfio.Edf, "a.edf"), (edfio.Bdf, "a.bdf")])
@pytest.mark.parametrize("is_plus", [False, True])
def test_edf_keeps_all_that_was_not_repaired(tmp_path, kind, name, is_plus):
    plus = {"annotations": [edfio.EdfAnnotation(2, 1, "Gähnen 仰卧")], "starttime": datetime.time(1, 2, 3, 394_531)}
    path = mixed_edf(tmp_path / name, kind, **(plus if is_plus else {}))
    result = clean(path, annotate="all")
    _, copy, report = result.save(tmp_path / "out")
    before, after = map(edfio.read_edf if kind is edfio.Edf else edfio.read_bdf, (path, copy))
    inside = reported(result.table, SITES, 5120, 256)
    for row, (one, other) in enumerate(zip(before.signals, after.signals, strict=True)):
        for field in ("label", "sampling_frequency", "physical_dimension", "physical_range", "transducer_type"):
            assert getattr(one, field) == getattr(other, field)
        changed = one.digital != other.digital
        assert not (changed & ~inside[row] if row < 4 else changed).any()
    assert np.abs(after.signals[0].data).max() < 60 < np.abs(before.signals[0].data).max()
    assert (after.starttime, after.patient.name) == (before.starttime, "Secret_Name")
    assert set(before.annotations) < set(after.annotations)
    with pyedflib.EdfReader(str(copy)) as strict:
        onsets, _, texts = strict.readAnnotations()
    starts = [row["start"] for row in result.table if row["channel"] == "Fp1"]
    np.testing.assert_allclose(
        [time for time, text in zip(onsets, texts, strict=True) if "@@Fp1" in text], starts, atol=1e-4
    )
    assert "Secret" not in report.read_text()


def with_gap(path):
    """The last ten seconds come 100 s late, with an annotation among them."""
    content = bytearray(mixed_edf(path, annotations=[edfio.EdfAnnotation(0, 1, "room" * 9)]).read_bytes())
    content[192:197] = b"EDF+D"
    signals, size = 2 * (4 * 256 + 128 + 1), (len(content) - 8 * 256) // 20
    for second in range(20):
        text = b"+%d\x14\x14\0" % (second + 100 * (second >= 10)) + b"+112\x151\x14musc\x14" * (second == 12)
        start = 8 * 256 + second * size
        content[start + signals : start + size] = text.ljust(size - signals, b"\0")
    path.write_bytes(content)
    return path


def test_gaps_are_kept_and_times_are_the_files_own(tmp_path):
    path = with_gap(tmp_path / "p1_a.edf")
    result = clean(path)
    assert any(row["start"] < 115.5 < row["stop"] for row in result.table)
    (copy,) = result.save(tmp_path / "b.edf")
    assert not edfio.read_edf(copy).is_continuous
    assert [segment.n_samples for segment in MneSource(read(path)).segments([0])] == [2560, 2560]
    assert open_source(copy).joints == [(0, 0), (110, 10)]
    closed = {
        text: onset
        for onset, text in zip(result.raw.annotations.onset, result.raw.annotations.description, strict=True)
    }
    assert (closed["musc"], closed["BAD boundary"]) == (12, 10)
    muscle, _, known = seconds_of(Data().load(path))
    assert (muscle, known) == (pytest.approx(1, abs=0.02), pytest.approx(19, abs=1.1))


@in_one_folder
@given(
    st.integers(0, 99), st.lists(st.integers(1, 40), min_size=1, max_size=4), st.floats(-1e6, 1e6), st.text(max_size=9)
)
def test_edf_round_trip_without_wrapping(tmp_path, seed, rates, removed, text):
    rng = np.random.default_rng(seed)
    digital = [rng.integers(-2000, 2000, 3 * rate).astype(np.int16) for rate in rates]
    ranges = {"physical_range": (-2048, 2047), "digital_range": (-2048, 2047), "physical_dimension": "uV"}
    signals = [
        edfio.EdfSignal(row.astype(float), rate, label="Cz", **ranges) for row, rate in zip(digital, rates, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    source = open_source(tmp_path / "a.edf")
    source.write(tmp_path / "b.edf", Changes({}, [], []))
    assert (tmp_path / "b.edf").read_bytes() == (tmp_path / "a.edf").read_bytes()
    (stretch,) = source.segments([0])
    changes = Changes(
        {stretch: lambda start, stop: np.full((1, stop - start), removed)}, [Note(1.5, 1, f"a{text}", "")], []
    )
    source.write(tmp_path / "b.edf", changes)
    copy = edfio.read_edf(tmp_path / "b.edf")
    np.testing.assert_allclose(copy.signals[0].digital, np.clip(digital[0] - removed, -2048, 2047), atol=0.5)
    assert all((signal.digital == row).all() for signal, row in zip(copy.signals[1:], digital[1:], strict=True))
    assert [each[:2] for each in copy.annotations] == [(1.5, 1)]


@in_one_folder
@given(st.integers(0, 1279), st.sampled_from([b"-", b"9", b"99999999", b"0", b" ", b"\xff", b"1e99", b"."]))
def test_an_altered_header_gives_a_result_or_our_error(tmp_path, place, patch):
    content = write_edf(tmp_path / "a.edf", eeg(2)[0][:3], SITES[:3], 256).read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:place] + patch + content[place + len(patch) :])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            outcome = clean(tmp_path / "a.edf").save(tmp_path / "out", overwrite=True)[1].name
        except InputError as error:
            outcome = str(error)
    assert outcome.startswith(("a_clean.", str(tmp_path / "a.edf")))


def test_a_truncated_edf_is_cleaned_as_far_as_it_goes(tmp_path):
    path = mixed_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.warns(DataWarning, match="truncated: it has 18 data records, not 20"):
        (copy,) = clean(path).save(tmp_path / "b.edf")
    with pyedflib.EdfReader(str(copy)) as strict:
        assert strict.file_duration == 18


@pytest.mark.parametrize(
    ("place", "patch", "message"),
    [(252, b"9999", "9,999 channels"), (236, b"99999999", "days"), (256 + 6 * 216, b"99999999" * 6, "one data record")],
)
def test_a_header_that_claims_too_much_is_refused(tmp_path, place, patch, message):
    content = mixed_edf(tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:place] + patch + content[place + len(patch) :])
    with pytest.raises(InputError, match=f"{message}, and the limit is"):
        detect(tmp_path / "a.edf")


def marked():
    raw = as_raw(eeg()[0][[0, 1, 2, 3, 0]], names=[*SITES, "ECG"])
    return raw.set_annotations(mne.Annotations([1, 12], [0, 2], ["start", "task"]))


@pytest.mark.parametrize("form", ["binary_int16", "binary_float32"])
def test_brainvision(tmp_path, form):
    import pybv

    events = np.array([[256, 7], [999, 8]])
    pybv.write_brainvision(
        data=marked().get_data(),
        sfreq=256,
        ch_names=[*SITES, "ECG"],
        fname_base="a",
        folder_out=tmp_path,
        events=events,
        fmt=form,
    )
    result = clean(tmp_path / "a.vhdr", annotate="all")
    (copy,) = result.save(tmp_path / "out" / "é 仰.vhdr")
    check_copy(read(tmp_path / "a.vhdr"), read(copy), result, 0.051)
    assert (tmp_path / "a.eeg").stat().st_size == copy.with_suffix(".eeg").stat().st_size
    rejected = read(clean(tmp_path / "a.vhdr", actions="reject").save(tmp_path / "b.vhdr")[0])
    assert 1 not in mne.make_fixed_length_epochs(rejected, 2, preload=True, verbose="error").selection
    (tmp_path / "a.vmrk").unlink()
    with pytest.raises(InputError, match=r"side file a\.vmrk is missing"):
        detect(tmp_path / "a.vhdr")


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(
    ("is_nested", "has_side_file", "events"), [(False, False, 2), (True, True, 1), (True, False, 0)]
)
def test_eeglab(tmp_path, version, is_nested, has_side_file, events):
    raw, path = marked(), tmp_path / "a.set"
    data = (raw.get_data() * 1e6).astype(np.float32)

    fields = {"data": data, "srate": 256.0, "nbchan": 5.0, "pnts": 5120.0, "trials": 1.0, "etc": {"mine": "kept"}}
    fields["chanlocs"] = structures(labels=raw.ch_names)
    own = {"type": ["start", "task"], "latency": [257.0, 3073.0], "score": [4.0, 5.0]}
    fields["event"] = (
        structures(**{key: values[:events] for key, values in own.items()}) if events else np.empty((0, 0))
    )
    if has_side_file:
        data.T.tofile(tmp_path / "a.fdt")
        fields |= {"data": "a.fdt", "datfile": "a.fdt"}
    content = {"EEG": fields} if is_nested else fields
    if version == "5":
        scipy.io.savemat(path, content)
    else:
        hdf5storage.savemat(str(path), content, appendmat=False, store_python_metadata=False)
    result = clean(path, annotate="all")
    _, copy, _ = result.save(tmp_path / "out")
    check_copy(read(path), read(copy), result)
    saved = pymatreader.read_mat(copy)
    assert (saved["EEG"] if is_nested else saved)["etc"] == {"mine": "kept"}
    assert copy.with_suffix(".fdt").exists() == has_side_file
    if has_side_file:
        (tmp_path / "a.fdt").unlink()
        with pytest.raises(InputError, match="side file is missing"):
            detect(path)


@pytest.mark.parametrize(("name", "form"), [("a_raw.fif", "single"), ("a_raw.fif.gz", "short")])
def test_fif(tmp_path, name, form):
    raw = marked().crop(1)
    for channel in raw.info["chs"]:
        channel["cal"] = 1e-7
    raw.save(tmp_path / name, fmt=form, verbose="error")
    result = clean(tmp_path / name, annotate="all")
    _, copy, _ = result.save(tmp_path / "out")
    check_copy(read(tmp_path / name), read(copy), result)


def test_bids_sidecars_name_the_eeg_and_are_copied(tmp_path):
    from eeg_artifacts.cli import main

    folder = tmp_path / "study" / "sub-01" / "eeg"
    write_edf(folder / "sub-01_task-a_eeg.edf", eeg()[0], SITES, 256)
    table = "name\ttype\tstatus\nFp1\tEEG\tgood\nFp2\tVEOG\tgood\nT7\tEEG\tbad\nO1\tEEG\tgood\n"
    (folder / "sub-01_task-a_channels.tsv").write_text(table)
    (tmp_path / "study" / "dataset_description.json").write_text("{}")
    (tmp_path / "study" / "task-a_eeg.json").write_text("{}")
    assert main(["clean", str(tmp_path / "study"), "--out", str(tmp_path / "out")]) == 0
    out = tmp_path / "out" / "sub-01" / "eeg"
    changed = read(out / "sub-01_task-a_eeg_clean.edf").get_data() != read(folder / "sub-01_task-a_eeg.edf").get_data()
    assert changed.any(axis=1)[:3].tolist() == [True, False, False]
    assert ((out / "sub-01_task-a_channels.tsv").read_text(), (out / "task-a_eeg.json").exists()) == (table, True)


REFUSED = {
    "SC4001EC-Hypnogram.edf": "no EEG",
    "discontinuous.edf": "no EEG",
    "test_1ch.gdf": "no EEG",
    "mind_monitor_1hz.csv": "recording interval",
}
EEG_CHANNELS = {"S001R01.edf": 64, "short_psg.edf": 2, "short_psg.bdf": 2, "muselsl.csv": 4, "openbci_v6.txt": 8}


@pytest.mark.filterwarnings("ignore::eeg_artifacts.errors.DataWarning")
def test_other_projects_files(real_data, tmp_path):
    for path in sorted((real_data / "formats").glob("*/*")):
        if path.name in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.name]):
                clean(path)
        elif path.suffix not in (".eeg", ".vmrk"):
            result = clean(path, annotate="all")
            if path.stat().st_size < 100_000 or path.suffix == ".csv":  # The longer reports show nothing new.
                _, copy, _ = result.save(tmp_path / path.name.replace(".", "_"))
            else:
                (copy,) = result.save(tmp_path / path.name)
            assert (copy.suffix, len(result.summary)) == (path.suffix, EEG_CHANNELS.get(path.name, len(result.summary)))
            before, after = (open_source(each).in_mne() for each in (path, copy))
            others = [name for name in before.ch_names if name not in {row["channel"] for row in result.table}]
            assert before.ch_names == after.ch_names
            for name in others:
                np.testing.assert_array_equal(*(each.get_data([name], verbose="error") for each in (before, after)))
            if path.parent.name == "edf":
                try:
                    pyedflib.EdfReader(str(path)).close()
                except OSError:
                    continue
                pyedflib.EdfReader(str(copy)).close()


def test_brainvision_units(real_data):
    one, other = (
        open_source(real_data / "formats" / "brainvision" / name) for name in ("test.vhdr", "test_units.vhdr")
    )
    np.testing.assert_allclose(*(each.segments(range(4))[0].read(0, 99) for each in (one, other)), rtol=1e-6)


@pytest.mark.filterwarnings("ignore::eeg_artifacts.errors.DataWarning")
@pytest.mark.parametrize(
    "name", ["edf/edfPlusD.edf", "other/mgh70_raw.fif", "text/muselsl.csv", "text/openbci_old.txt"]
)
def test_other_projects_files_train(real_data, tmp_path, name):
    path = real_data / "formats" / name
    shutil.copy(path, tmp_path)
    (tmp_path / f"{path.stem}_artifacts.csv").write_text(HEADER + ",0.25,0.75,musc,1\n")
    assert seconds_of(Data(window=0.5, step=0.5).load(tmp_path))[0] == pytest.approx(0.5, abs=0.02)

"""`bads="interpolate"`, held against `raw.interpolate_bads`."""

import mne
import numpy as np
import pytest
import scipy.io
from format_writers import structures
from full_cap import NAMES, PLACES, SFREQ, background, blinks, field
from pyedflib import highlevel
from support import SITES, as_raw, eeg, write_edf

from eeg_artifacts import clean
from eeg_artifacts.cleaning.reviewing import review_text
from eeg_artifacts.errors import DataWarning, InputError
from eeg_artifacts.formats.caps import standard_place
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.signals.splines import Spline, spline_weights

pytestmark = pytest.mark.filterwarnings("ignore:.*dead throughout")
SECONDS = 6
C3 = NAMES.index("C3")


def with_dead(value=0.0):
    signal = background(SECONDS)
    signal[C3] = value
    return signal


def marked(signal, names=NAMES, bads=("C3",)):
    raw = as_raw(signal, SFREQ, names)
    raw.info["bads"] = list(bads)
    return raw


def by_mne(raw, bads=("C3",), montage="colin27_1005", origin="auto"):
    """Microvolts of the bad channels as MNE rebuilds them."""
    raw = raw.copy().load_data(verbose="error")
    if montage:
        raw.set_montage(montage)
    raw.info["bads"] = list(bads)
    return 1e6 * raw.interpolate_bads(origin=origin, verbose="error").get_data(list(bads))


def microvolts(raw, names=("C3",)):
    return 1e6 * raw.get_data(list(names))


def test_dead_and_marked_channels_are_rebuilt_from_the_cleaned_ones_and_reported_as_repaired(tmp_path):
    signal = background(12) + blinks(12)
    signal[C3] = np.nan
    raw = marked(signal, bads=["Fp1"])
    plain = clean(raw)
    result = clean(raw, bads="interpolate")
    rebuilt = ["Fp1", "C3"]
    others = [name for name in NAMES if name not in rebuilt]

    assert (plain.raw.info["bads"], result.raw.info["bads"], result.bads) == (rebuilt, [], [])
    assert raw.info["bads"] == ["Fp1"]
    np.testing.assert_allclose(microvolts(result.raw, rebuilt), by_mne(plain.raw, rebuilt), atol=1e-3)
    assert np.abs(microvolts(result.raw, rebuilt) - by_mne(raw, rebuilt)).max() > 50  # Those would hold the blinks.
    np.testing.assert_array_equal(result.raw.get_data(others), plain.raw.get_data(others))

    rows = [row for row in result.table if row["channel"] in rebuilt]
    assert [(row["start"], row["stop"], row["action"], row["reason"]) for row in rows] == [
        (0, 12, "repair", "interpolated")
    ] * 2
    entries = [entry for entry in result.summary if entry["channel"] in rebuilt]
    assert [(entry["status"], entry["repaired"]) for entry in entries] == [("interpolated", 1)] * 2
    assert "interpolated: Fp1, C3" in repr(result)

    result.save(tmp_path / "a_raw.fif")
    saved = mne.io.read_raw_fif(tmp_path / "a_raw.fif", verbose="error")
    assert saved.info["bads"] == []
    np.testing.assert_allclose(saved.get_data(), result.raw.get_data(), atol=1e-12)

    (tmp_path / "a_review.csv").write_text(review_text(result._analysis))
    again = clean(raw, labels=tmp_path / "a_review.csv")
    np.testing.assert_array_equal(again.raw.get_data(), result.raw.get_data())
    assert again.summary == result.summary


def _edf(path, dead_range, unit="uV"):
    signal = with_dead(dead_range[1])
    ranges = [dead_range if name == "C3" else (-500, 500) for name in NAMES]
    headers = [
        highlevel.make_signal_header(name, unit, sample_frequency=SFREQ, physical_min=low, physical_max=high)
        for name, (low, high) in zip(NAMES, ranges, strict=True)
    ]
    highlevel.write_edf(str(path), signal, headers)


def _brainvision(path, dead_resolution, unit="µV"):
    np.rint(with_dead().T * 10).astype("<i2").tofile(path.with_suffix(".eeg"))
    lines = [f"Ch{row + 1}={name},,{dead_resolution if row == C3 else 0.1},{unit}" for row, name in enumerate(NAMES)]
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=19\nSamplingInterval=7812.5\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n" + "\n".join(lines),
        "utf-8",
    )


def _eeglab(path, value):
    fields = {"data": with_dead(value).astype("f4"), "srate": 128.0, "nbchan": 19.0, "pnts": 768.0, "trials": 1.0}
    scipy.io.savemat(path, fields | {"chanlocs": structures(labels=NAMES)})


def _text_in_volts(path, cell):
    lines = [",".join(["time", *NAMES])]
    for number, values in enumerate(with_dead().T):
        cells = [f"{value * 1e-6:.9f}" for value in values]
        cells[C3] = cell
        lines.append(",".join([str(number / SFREQ), *cells]))
    path.write_text("\n".join(lines))


@pytest.mark.parametrize(
    ("name", "write", "dead"),
    [
        ("a.edf", _edf, (-0.001, 0.001)),
        ("a.edf", _edf, (187499, 187500)),
        ("a.edf", _edf, (-900000, 900000)),
        ("a.vhdr", _brainvision, 1e-6),
        ("a.set", _eeglab, np.nan),
        ("a.csv", _text_in_volts, "0"),
        ("a.csv", _text_in_volts, "NaN"),
    ],
)
def test_each_format_holds_the_new_values_whatever_the_dead_ones_were(tmp_path, name, write, dead):
    write(tmp_path / name, dead)
    result = clean(tmp_path / name, bads="interpolate", actions="keep")
    copy = open_source(result.save(tmp_path / "out")[1]).in_mne().pick(NAMES)
    original = open_source(tmp_path / name).in_mne().pick(NAMES)
    np.testing.assert_allclose(microvolts(copy), by_mne(original), atol=0.01)
    np.testing.assert_allclose(microvolts(result.raw), by_mne(original), atol=0.01)
    np.testing.assert_array_equal(np.delete(copy.get_data(), C3, 0), np.delete(original.get_data(), C3, 0))


@pytest.mark.filterwarnings("ignore:.*unit is missing")
@pytest.mark.parametrize("unit", ["", "mV"])
def test_a_new_range_is_in_the_unit_of_the_other_channels(tmp_path, unit):
    _edf(tmp_path / "a.edf", (-0.001, 0.001), unit)
    clean(tmp_path / "a.edf", bads="interpolate", actions="keep").save(tmp_path / "b.edf")
    numbers, headers, _ = highlevel.read_edf(str(tmp_path / "b.edf"))
    assert {header["dimension"] for header in headers} == {unit}
    np.testing.assert_allclose(numbers[[C3]], by_mne(as_raw(numbers, SFREQ, NAMES)), atol=0.01)


@pytest.mark.filterwarnings("ignore:.*unit is missing")
def test_a_new_resolution_is_in_the_channels_own_unit(tmp_path):
    _brainvision(tmp_path / "a.vhdr", 1e-6, "mV")
    clean(tmp_path / "a.vhdr", bads="interpolate", actions="keep").save(tmp_path / "b.vhdr")
    assert (tmp_path / "b.vhdr").read_text("utf-8").count(",mV") == len(NAMES)
    copy = mne.io.read_raw_brainvision(tmp_path / "b.vhdr", verbose="error")
    np.testing.assert_allclose(microvolts(copy) / 1000, by_mne(copy) / 1000, atol=0.01)


def test_a_neighbour_that_drops_out_leaves_no_hole_and_no_step():
    offsets = np.random.default_rng(0).uniform(-2e4, 2e4, (len(NAMES), 1))
    signal = background(SECONDS) + offsets
    expected = by_mne(as_raw(signal, SFREQ, NAMES))[0]
    signal[NAMES.index("P3"), 100:110] = np.nan
    signal[NAMES.index("F3"), 300:390] = 187500
    signal[:, 600:610] = np.nan
    result = clean(marked(signal), bads="interpolate", actions="keep")
    error = microvolts(result.raw)[0] - expected
    assert np.flatnonzero(np.isnan(error)).tolist() == list(range(600, 610))
    assert np.flatnonzero(np.abs(error) > 1e-2).tolist() == [*range(100, 110), *range(300, 390)]
    assert np.nanmax(np.abs(error)) < 10  # The offsets are thousands of times that.

    (read,) = result._analysis.rebuilt.values()
    np.testing.assert_allclose(np.hstack([read(0, 310), read(310, 768)]), read(0, 768))


def test_the_weights_without_some_channels_are_those_of_a_spline_through_the_rest():
    places = np.array([standard_place(name) for name in NAMES]) - [0, 0.015, 0.04]
    is_absent = np.isin(np.arange(17), [0, 3, 4])
    weights = Spline(places[2:], places[:2]).weights_without(is_absent)
    np.testing.assert_allclose(weights, spline_weights(places[2:][~is_absent], places[:2]), atol=1e-6)


def test_the_files_own_positions_come_before_the_standard_ones(tmp_path):
    shifted = {name: standard_place(other) for name, other in zip(NAMES, np.roll(NAMES, 1), strict=True)}
    raw = marked(background(2))
    raw.set_montage(mne.channels.make_dig_montage(shifted, coord_frame="head"))
    expected = by_mne(raw, montage=None)
    assert np.abs(expected - by_mne(raw)).max() > 5
    np.testing.assert_allclose(microvolts(clean(raw, bads="interpolate", actions="keep").raw), expected, atol=1e-3)

    path = write_edf(tmp_path / "sub-1_task-a_eeg.edf", background(2), NAMES, SFREQ)
    statuses = "".join(f"{name}\tEEG\t{'bad' if name == 'C3' else 'good'}\n" for name in NAMES)
    (tmp_path / "sub-1_task-a_channels.tsv").write_text("name\ttype\tstatus\n" + statuses)
    millimetres = "".join("\t".join([name, *map(str, 1000 * place)]) + "\n" for name, place in shifted.items())
    (tmp_path / "sub-1_electrodes.tsv").write_text("name\tx\ty\tz\n" + millimetres)
    np.testing.assert_allclose(microvolts(clean(path, bads="interpolate", actions="keep").raw), expected, atol=0.3)


def test_a_numbered_net_takes_its_makers_positions():
    montage = mne.channels.make_standard_montage("GSN-HydroCel-32")
    names = montage.ch_names[:32]
    raw = marked(np.random.default_rng(0).normal(0, 10, (32, 256)), names, ["E5"])
    result = clean(raw, bads="interpolate", actions="keep")
    np.testing.assert_allclose(microvolts(result.raw, ["E5"]), by_mne(raw, ["E5"], montage), atol=1e-3)


def test_only_channels_of_the_same_person_are_used():
    names = [f"{name}-{person}" for person in (1, 2) for name in NAMES]
    raw = marked(np.vstack([background(2, seed=1), background(2)]), names, ["C3-2"])
    result = clean(raw, bads="interpolate", actions="keep")
    np.testing.assert_allclose(microvolts(result.raw, ["C3-2"]), by_mne(marked(background(2))), atol=1e-3)


def test_only_channels_of_the_same_rate_are_used(tmp_path):
    signal = [*with_dead()[:-1], np.repeat(background(SECONDS)[-1], 2)]
    path = write_edf(tmp_path / "a.edf", signal, NAMES, [SFREQ] * 18 + [2 * SFREQ])
    copy = clean(path, bads="interpolate", actions="keep").save(tmp_path / "out")[1]
    slow = mne.io.read_raw_edf(copy, exclude=["Pz"], verbose="error")
    centre = mne.bem.fit_sphere_to_headshape(marked(with_dead()).set_montage("colin27_1005").info, verbose="error")[1]
    np.testing.assert_allclose(microvolts(slow), by_mne(slow, origin=centre), atol=0.06)


def test_the_reference_stays_zero_and_counts_as_a_neighbour():
    signal = background(12)
    raw = marked(signal - signal[NAMES.index("Cz")])
    with pytest.warns(DataWarning, match="Cz: flat like a reference"):
        result = clean(raw, bads="interpolate", actions="keep")
    assert result.summary[NAMES.index("Cz")]["status"] == "reference"
    assert not result.raw.get_data(["Cz"]).any()
    np.testing.assert_allclose(microvolts(result.raw), by_mne(raw), atol=1e-3)


def test_a_dead_channel_amid_small_ones_is_not_spared_as_a_reference():
    signal = background(12) * (1 - 0.3 * field(PLACES[C3], 0.12))[:, None]
    signal[C3] = 0
    raw = as_raw(signal, SFREQ, NAMES)
    result = clean(raw, bads="interpolate", actions="keep")
    assert result._analysis.status[C3] == "dead"
    np.testing.assert_allclose(microvolts(result.raw), by_mne(raw), atol=1e-3)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ([f"EEG {number}" for number in range(1, 7)], "its position is unknown"),
        (SITES, "too few good channels have a known position"),
        (["Fp1", "O1", "O2", "P3", "P4", "Pz"], "too few good channels lie near it"),
        (["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"], "it is bipolar"),
    ],
)
def test_what_cannot_be_rebuilt_stays_bad_and_the_warning_says_why(names, cause):
    raw = marked(background(2)[: len(names)], names, names[:1])
    with pytest.warns(DataWarning, match=f"{names[0]}: not interpolated, and left bad, since {cause}"):
        result = clean(raw, bads="interpolate")
    assert result.raw.info["bads"] == names[:1]
    assert (result.summary[0]["status"], result.summary[0]["repaired"]) == ("marked bad", 0)
    np.testing.assert_array_equal(result.raw.get_data([0]), raw.get_data([0]))


def test_pairs_with_one_reference_are_not_bipolar():
    raw = marked(background(2), [f"{name}-A1" for name in NAMES], ["C3-A1"])
    result = clean(raw, bads="interpolate", actions="keep")
    np.testing.assert_allclose(microvolts(result.raw, ["C3-A1"]), by_mne(marked(background(2))), atol=1e-3)


def test_a_mistyped_choice_is_refused():
    with pytest.raises(InputError, match="Did you mean 'interpolate'"):
        clean(as_raw(eeg(2)[0]), bads="interpolated")

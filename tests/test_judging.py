"""What the cleaner says of whole channels, and of what it could not do."""

import edfio
import mne
import numpy as np
import pytest
from full_cap import NAMES, SFREQ, background, blinks, cleaned, ecg, left
from hypothesis import given
from hypothesis import strategies as st
from support import as_raw

from eeg_artifacts import DataWarning, clean, detect
from eeg_artifacts.cleaning.spool import Spool, Track
from eeg_artifacts.formats.caps import template_sites
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.picks import sites_of
from eeg_artifacts.signals.channels import position
from eeg_artifacts.signals.interpolation import interpolated
from eeg_artifacts.signals.lines import find_lines, without_lines

P3 = NAMES.index("P3")
TIMES = np.arange(60 * SFREQ) / SFREQ


def statuses(result):
    return {row["channel"]: row["status"] for row in result.summary if row["status"] != "ok"}


@pytest.mark.parametrize("name", ["Cz", "Fp1", "T8"])
def test_a_flat_reference_is_not_bad(name):
    signal = background(30)
    result = clean(as_raw(signal - signal[NAMES.index(name)], SFREQ, NAMES))
    assert statuses(result) == {name: "reference"}
    assert not result.raw.info["bads"]
    assert name not in {row["channel"] for row in result.table}


@pytest.mark.parametrize(
    ("held", "status"),
    [
        (0 * TIMES, "dead"),
        (187_500 + 1e-9 * np.sin(7 * TIMES), "dead"),  # Railed, and then filtered.
        (300 * np.sin(2 * np.pi * 50 * TIMES), "bad"),
        (background(60, seed=5)[0] + 300 * np.sin(2 * np.pi * 50 * TIMES), "bad"),  # Off: noise of its own.
    ],
)
def test_a_lead_without_eeg_is_bad(held, status):
    signal = background(60)
    signal[P3] = held
    with pytest.warns(DataWarning, match=f"P3: {status} throughout"):
        result = clean(as_raw(signal, SFREQ, NAMES))
    assert statuses(result) == {"P3": status}
    assert len(mne.make_fixed_length_epochs(result.raw, 2, preload=True, verbose="error")) == 30


@pytest.mark.parametrize(("stored", "noise"), [(False, 0), (True, 0), (False, 1)])
def test_time_that_the_user_marked_bad_does_not_count(stored, noise, tmp_path):
    signal = background(60)
    signal[P3, 2 * SFREQ : 58 * SFREQ] = noise * background(56, seed=5)[0]
    recording = as_raw(signal, SFREQ, NAMES, first_samp=999).set_annotations(mne.Annotations([2], [56], ["BAD_break"]))
    if stored:
        signals = [
            edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV")
            for row, name in zip(signal, NAMES, strict=True)
        ]
        recording = tmp_path / "a.edf"
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2, 56, "BAD_break")]).write(recording)
    assert not detect(recording).bads


def test_a_channel_that_fails_halfway_costs_the_others_nothing():
    signal = background(60) + blinks(60)
    signal[0, 30 * SFREQ :] = 0
    with pytest.warns(DataWarning, match="Fp1: flat or clipped so often"):
        result = clean(as_raw(signal, SFREQ, NAMES))
    assert result.bads == ["Fp1"]
    assert len(mne.make_fixed_length_epochs(result.raw, 2, preload=True, verbose="error")) == 30
    assert result.summary[0]["repaired"] > 0


def test_a_shorter_failure_is_rejected_with_a_warning():
    signal = background(60)
    signal[P3, 30 * SFREQ : 35 * SFREQ] = 0
    with pytest.warns(DataWarning, match="P3: its faults reject up to 7 s on all channels"):
        assert not clean(as_raw(signal, SFREQ, NAMES)).bads


def test_scanner_gradients_are_rejected_and_not_called_repaired():
    rng = np.random.default_rng(0)
    gradient = np.resize(np.r_[rng.normal(0, 3000, 5), np.zeros(2)], len(TIMES)) * (np.abs(TIMES - 30) < 12)
    with pytest.warns(DataWarning, match="too large to repair"):
        _, result = cleaned(background(60) + np.outer(rng.uniform(0.3, 1, len(NAMES)), gradient))
    during = [row for row in result.table if row["start"] < 30 < row["stop"]]
    assert {row["channel"] for row in during} == set(NAMES)
    assert {(row["action"], row["reason"]) for row in during} == {("reject", "too large to repair")}


def test_blinks_that_are_left_get_a_warning(monkeypatch):
    monkeypatch.setattr("eeg_artifacts.cleaning.decisions.SURE", 1.1)
    with pytest.warns(DataWarning, match=r"1\d blinks or eye movements were found and left, because"):
        cleaned(background(60) + blinks(60))


def test_rejecting_a_steady_heartbeat_gets_a_warning():
    with pytest.warns(DataWarning, match="the heartbeat shows most of the time"):
        cleaned(background(20) + 50 * ecg(20), actions="reject")


@pytest.mark.parametrize(("frequency", "size"), [(49.97, 1000), (16.7, 60), (23.1, 300)])
def test_a_steady_line_hides_no_blink_and_stays(frequency, size):
    line = size * np.outer(np.linspace(0.5, 1.5, len(NAMES)), np.sin(2 * np.pi * frequency * TIMES))
    truth = background(60)
    window = slice(0, 16 * SFREQ)
    assert find_lines((truth + line)[:, window], SFREQ)[0] == pytest.approx(frequency, abs=0.005)
    assert np.std(without_lines((truth + line)[:, window], SFREQ) - truth[:, window]) < 1.5
    after, _ = cleaned(truth + line + blinks(60))
    assert abs(left(after, truth + line, blinks(60))) < 0.05
    assert left(after, truth, line) > 0.98


def test_alpha_is_no_line():
    assert not len(find_lines(background(16), SFREQ))


@pytest.mark.parametrize(
    ("montage", "expected"),
    [
        ("biosemi128", {"A1": "Cz", "C21": "Fz", "A19": "Pz", "C29": "Fp1", "D23": "T7"}),
        ("GSN-HydroCel-129", {"E11": "Fz", "E62": "Pz", "E75": "Oz"}),
        ("GSN-HydroCel-256", {"E21": "Fz", "E101": "Pz", "E126": "Oz"}),
    ],
)
def test_known_caps_get_their_places(montage, expected):
    names = mne.channels.make_standard_montage(montage).ch_names
    source = MneSource(as_raw(np.zeros((len(names), 10)), SFREQ, names))
    sites = dict(zip(names, sites_of(source, range(len(names))), strict=True))
    for name, standard in expected.items():  # The makers' own equivalents, give or take one electrode.
        assert np.linalg.norm(position(sites[name]) - position(standard)) < 0.04


def test_biosemis_banks_follow_its_cap_and_other_names_get_no_place():
    sites = template_sites([f"{bank}{number}" for bank in "AB" for number in range(1, 33)])
    assert (sites["A1"], sites["B16"]) == ("Fp1", "Cz")
    assert not template_sites([*NAMES, "A1", "A2"])
    assert not template_sites([f"E{number}" for number in range(1, 91)])


def test_interpolation_follows_a_sine():
    positions = np.linspace(10, 50, 333)
    np.testing.assert_allclose(interpolated(np.sin(1.5 * np.arange(64)), positions), np.sin(1.5 * positions), atol=0.02)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.data())
def test_a_track_reads_back_what_was_written(lengths, data):
    pieces = [np.arange(3.0 * length).reshape(3, -1) * (np.arange(3) != length % 3)[:, None] for length in lengths]
    track = Track(Spool(), 3, 32)
    for piece in pieces:
        track.append(piece)
    start = data.draw(st.integers(0, sum(lengths) - 1))
    stop = data.draw(st.integers(start + 1, sum(lengths)))
    assert track.read(start, stop).tolist() == np.hstack(pieces)[:, start:stop].tolist()

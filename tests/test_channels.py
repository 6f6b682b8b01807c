import numpy as np
import pytest

from eeg_artifacts import InputError
from eeg_artifacts.formats.picks import shared_channels
from eeg_artifacts.signals.channels import affected, canonical, derivation, mirrored
from eeg_artifacts.signals.mapping import map_channels
from eeg_artifacts.simulation.settings import DRY_PAIRS, TCP_TWELVE


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("EEG FP1-REF", "Fp1"), ("EEG Fp1-LE", "Fp1"), ("Fp1.", "Fp1"), (" fp1 ", "Fp1"), ("T3", "T7"),
        ("T7..", "T7"),
        ("EEG T6-REF", "P8"), ("EEG T1-REF", "T1"), ("FP1-F7", "Fp1-F7"), ("T3 - T5", "T7-P7"),
        ("EEG Fpz-Cz", "Fpz-Cz"), ("EEG C3-A2", "C3-A2"), ("EEG 1", "EEG 1"), ("EEG E8", "E8"), ("Fcz.", "FCz"),
        ("C3_M2", "C3-M2"), ("C4A1", "C4-A1"), ("EEG F3/M2", "F3-M2"), ("O1:M2", "O1-M2"), ("EEG Fp1-G2", "Fp1"),
        ("POL T1", "T1"), ("Fz-A1+A2", "Fz"), ("EEG A1-A2", "A1-A2"), ("Cz (µV)", "Cz"), ("POL $A1", "POL $A1"),
    ],
)  # fmt: skip
def test_spellings(spelling, name):
    assert canonical(spelling) == name == canonical(name)


def test_biosemis_c3_is_not_ranked_as_a_10_20_channel():
    cap = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    assert shared_channels([cap] * 2) == cap


def test_shared_channels_come_in_the_papers_order():
    assert shared_channels([["Cz", "T3", "A1", "Fp1"], ["fp1.", "T7", "CZ", "Pz"]]) == ["Fp1", "T7", "Cz"]


def test_pairs_are_derived_or_reversed():
    matrix = derivation(["Fp1-F7", "O1-P3", "F7"], ["EEG F7-REF", "EEG FP1-REF", "P3-O1"], "file")
    np.testing.assert_array_equal(matrix, [[-1, 1, 0], [0, 0, -1], [1, 0, 0]])


def test_labels_reach_channels_of_another_montage():
    assert affected("FP1-F7", ["Fp1", "F7", "T7"]) == [0, 1]
    assert affected("F7", ["Fp1-F7", "F7-T7", "T7-P7"]) == [0, 1]
    assert affected("F7-FP1", ["Fp1-F7", "F7-T7"]) == [0]


def test_mirroring():
    assert [mirrored(name) for name in ("T3-C3", "TP10", "Cz", "EEG 1")] == ["T8-C4", "TP9", "Cz", "EEG 1"]


def test_a_lone_channel_fills_every_input():
    assert [channel for channel, _ in map_channels(TCP_TWELVE, ["EEG 1"])] == ["EEG 1"] * 12


def test_mapping_by_name_then_position_then_repeats():
    mapped = map_channels(["Fp1", "Fp2", "T7", "T8", "P8"], ["TP10", "EEG FP1-REF", "AF8", "TP9"])
    assert mapped[:3] == [("Fp1", "by name"), ("AF8", "by position"), ("TP9", "by position")]
    assert sorted(mapped[3:]) == [("TP10", "by position"), ("TP10", "repeated")]


def test_mapping_by_position_keeps_hemispheres():
    for name, (channel, _) in zip(TCP_TWELVE, map_channels(TCP_TWELVE, DRY_PAIRS), strict=True):
        assert bool(set(name) & set("37")) == bool(set(channel) & set("37"))


def test_pairs_are_made_from_a_referential_device():
    assert map_channels(["F7-T7", "F8-T8"], ["T8", "T3", "F7", "FT8"]) == [
        ("F7-T7", "by name"),
        ("FT8-T8", "by position"),
    ]


def test_explicit_map_and_its_mistakes():
    assert map_channels(["Fp1", "Fp2"], ["A", "B"], explicit={"fp2": "a", "FP1": "b"}) == [
        ("B", "as asked"),
        ("A", "as asked"),
    ]
    with pytest.raises(InputError, match="no channel 'Cz'"):
        map_channels(["Fp1"], ["A"], explicit={"Fp1": "Cz"})
    with pytest.raises(InputError, match="mapping to position"):
        map_channels(["Fp1"], ["O1"], "name")

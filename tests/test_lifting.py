"""The `any_recording` recipe: what it lifts from uncleaned recordings, and what it keeps as the brain's."""

import numpy as np
import pytest
from full_cap import NAMES, SFREQ, VERTICAL, background, blink_times, blinks
from support import write_edf

from eeg_artifacts import DataWarning
from eeg_artifacts.signals.filters import resample
from eeg_artifacts.simulation.any_montage.any_recording import ANY_RECORDING
from eeg_artifacts.simulation.any_montage.scene import scene
from eeg_artifacts.simulation.sources.lifting import lift_eyes, lift_muscle
from eeg_artifacts.simulation.sources.reading import read_sources
from eeg_artifacts.simulation.sources.uncleaned import uncleaned_traces


def test_blinks_are_lifted_with_their_pattern():
    lifted = lift_eyes(resample(background(60) + blinks(60), SFREQ, 256), NAMES)
    assert set(lifted) == {"vertical"}
    np.testing.assert_allclose(lifted["vertical"].pattern, VERTICAL, atol=0.06)
    np.testing.assert_allclose(lifted["vertical"].course[(256 * blink_times(60)).astype(int)], 150, rtol=0.2)


def test_nothing_is_lifted_from_plain_eeg():
    signal = resample(background(60), SFREQ, 256)
    assert not lift_eyes(signal, NAMES)
    assert not len(lift_muscle(signal)[1])


@pytest.mark.parametrize(
    ("reading", "slow", "n_channels"), [("lpd", "none seen", [19]), ("lpd", "likely", [12]), ("normal", "likely", [])]
)
def test_a_patients_blinks_are_not_taught_as_the_brains(tmp_path, reading, slow, n_channels):
    (tmp_path / "readings.txt").write_text(f"file,reading,slow_artifacts\na_1.edf,{reading},{slow}\n")
    traces = uncleaned_traces(tmp_path / "a_1.edf", "real/hospital", "a", background(20), SFREQ, tuple(NAMES))
    assert [len(trace.signal) for trace in traces] == n_channels


def test_a_folder_of_sources_gives_patients_to_keep(tmp_path):
    files = {"sources/clean/a/p1_1.edf": 0, "sources/raw/b/p2_1.edf": 1}
    for seed, (name, blinking) in enumerate(files.items()):
        (tmp_path / name).parent.mkdir(parents=True)
        write_edf(tmp_path / name, background(60, seed) + blinking * blinks(60), NAMES, SFREQ)
    with pytest.warns(DataWarning, match="has no folder real/"):
        assert not read_sources(tmp_path / "sources", "any_recording").pools["patient"]

    (tmp_path / "real/hospital").mkdir(parents=True)
    write_edf(tmp_path / "real/hospital/p3_1.edf", background(30, 7), NAMES, SFREQ)
    sources = read_sources(tmp_path / "sources", "any_recording")
    assert [person for pool in ("patient", "lifted_vertical") for person in sources.pools[pool]] == ["p3", "p2"]
    mixture = scene(sources, "p1", 16, (), np.random.default_rng(0), state="patient", ingredients=ANY_RECORDING)
    np.testing.assert_array_equal(mixture.signal, mixture.clean)
    assert {(each.label, each.start, each.stop) for each in mixture.intervals} == {("brain", 0, 16)}

"""What denoisers are trained on, how EEGdenoiseNet is split, and how harm to clean EEG is measured."""

import keras
import numpy as np
import pytest
import yaml
from support import ROOT

from architectures import CNNAttentionNetwork
from architectures.spectral_unet import from_spectra, to_spectra
from eeg_artifacts import Data, DataWarning, InputError
from eeg_artifacts.corpus.corpus import PARTS
from eeg_artifacts.corpus.windows import cut_windows, read_batch
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.mixtures import Mixtures
from eeg_artifacts.simulation.settings import BENCHMARK, Simulation
from eeg_artifacts.simulation.single_channel import vary_for_training
from eeg_artifacts.simulation.sources.published import group_near_copies
from eeg_artifacts.simulation.sources.synthetic import synthetic_sources
from experiments.scoring.denoising import measure_harm, without_artifacts

SOURCES = synthetic_sources(0, Simulation(people=3))
N_ORIGINALS = 20
N_COPIES = 3


def sdnet_parts(**settings):
    simulation = Simulation(recipe="sdnet", recordings=3, duration=500, **settings)
    return Mixtures(SOURCES, simulation, Recipe(), seed=0).divide((0.34, 0.33, 0.33), PARTS, 0)


def test_training_has_clean_segments_and_artifacts_at_any_place():
    train, _, _ = sdnet_parts(clean_fraction=0.3, anywhere_fraction=0.7)
    recording = next(train.mix())
    mask = np.zeros(recording.signal.shape[1], bool)
    for interval in recording.intervals:
        mask[round(interval.start * 256) : round(interval.stop * 256)] = True
    artifact = (recording.signal - recording.clean)[0]
    assert not artifact[~mask].any()
    by_segment = mask.reshape(100, 1280)
    assert np.mean(~by_segment.any(axis=1)) == pytest.approx(0.3, abs=0.1)
    # The recipe's artifacts never cross from one third to the next, and hardly ever touch an end.
    assert by_segment[:, [0, 425, 426, 1279]].sum(axis=0).min() >= 10


def test_some_training_segments_are_shifted_without_a_jump():
    ramp = np.arange(1.0, 101)
    settings = Simulation(recipe=BENCHMARK, shifted_fraction=0.3)
    rng = np.random.default_rng(0)
    segments = np.array([vary_for_training(ramp, settings, rng) for _ in range(500)])
    varied = segments[(segments != ramp).any(axis=1)]
    assert len(varied) / len(segments) == pytest.approx(0.3, abs=0.05)
    assert np.mean(varied[:, 0] < 0) == pytest.approx(0.5, abs=0.1)
    assert len(set(np.abs(varied[:, 0]))) > 50
    assert (np.abs(np.diff(varied)) == 1).all()


def test_validation_and_test_keep_the_documents_task():
    _, *plain = sdnet_parts()
    _, *varied = sdnet_parts(clean_fraction=0.3, anywhere_fraction=0.3, shifted_fraction=0.5)
    for one, other in zip(plain, varied, strict=True):
        np.testing.assert_array_equal(next(one.mix()).signal, next(other.mix()).signal)


def test_unused_settings_leave_fingerprints_as_the_first_release_made_them():
    keys = {"recipe", "kinds", "snr", "convention", "channels", "recordings", "duration", "people", "fresh"}
    assert Simulation(recipe="sdnet").identity().keys() == keys
    assert Simulation(recipe="sdnet", clean_fraction=0.1).identity().keys() == {*keys, "clean_fraction"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clean_fraction": 0.1}, "is for the recipe sdnet or"),
        ({"recipe": BENCHMARK, "anywhere_fraction": 0.1}, "is for the recipe sdnet"),
        ({"recipe": "eegdenoisenet", "group_copies": False}, f"is for the recipe {BENCHMARK}"),
        ({"recipe": "sdnet", "clean_fraction": 0.6, "anywhere_fraction": 0.6}, "more than 1"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Simulation.parse(settings)


def test_a_copy_of_a_copy_is_grouped_whatever_its_sign_size_and_offset():
    first, second, other = np.random.default_rng(0).normal(size=(3, 4000))
    epochs = np.array([first, other, 5 - 3 * (first + second), second])  # The sum correlates 0.71 with either term.
    assert group_near_copies(epochs, 0.6).tolist() == [0, 1, 0, 0]
    assert group_near_copies(epochs, 0.8).tolist() == [0, 1, 2, 3]


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    """A folder in EEGdenoiseNet's form, in which copies of each clean epoch lie far apart."""
    folder = tmp_path_factory.mktemp("eegdenoisenet")
    rng = np.random.default_rng(0)
    originals = rng.normal(size=(N_ORIGINALS, 512))
    copies = np.tile(originals, (N_COPIES, 1))
    np.save(folder / "EEG_all_epochs.npy", copies + 0.3 * rng.normal(size=copies.shape))
    np.save(folder / "EOG_all_epochs.npy", (1 + rng.normal(size=copies.shape)).astype(np.float16))
    return folder


def benchmark_parts(folder, seed=0, **settings):
    data = Data(sfreq=256, window=2, simulation={"recipe": BENCHMARK, "recordings": 5, "duration": 2, **settings})
    with pytest.warns(DataWarning, match="names no people"):
        return data.load(folder).divide((0.6, 0.2, 0.2), PARTS, seed)


def clean_rows(part):
    (trace,) = part.sources.pools["clean"]["eegdenoisenet"]
    return trace.spans[:, 0] // 512


def test_near_copies_stay_in_one_part_and_the_seed_chooses_which(arrays):
    rows = [clean_rows(part) for part in benchmark_parts(arrays)]
    assert sorted(np.concatenate(rows)) == list(range(N_ORIGINALS * N_COPIES))
    assert [len(part) for part in rows] == [36, 12, 12]
    assert [len(set(part % N_ORIGINALS)) for part in rows] == [12, 4, 4]
    assert set(clean_rows(benchmark_parts(arrays, seed=1)[-1])) != set(rows[-1])


def test_the_split_by_position_tests_the_last_epochs(arrays):
    test = benchmark_parts(arrays, group_copies=False)[-1]
    (trace,) = test.sources.pools["clean"]["eegdenoisenet"]
    np.testing.assert_allclose(trace.signal[0] * 1e6, np.load(arrays / "EEG_all_epochs.npy")[-12:].ravel(), rtol=1e-5)


def test_the_benchmark_mixes_epochs_as_published_at_a_ratio_of_powers(arrays):
    recording = next(benchmark_parts(arrays, snr=-7)[-1].mix())
    artifact = (recording.signal - recording.clean)[0]
    assert np.sum(recording.clean**2) / np.sum(artifact**2) == pytest.approx(10**-0.7)
    published = np.load(arrays / "EOG_all_epochs.npy").astype(float)
    cosines = published @ artifact / np.linalg.norm(published, axis=1) / np.linalg.norm(artifact)
    assert cosines.max() == pytest.approx(1)


def test_harm_by_hand():
    clean = np.array([[3, 0, 4, 0], [0.1, 0.2, 0.3, 0.4], [0, 0, 0, 0]])[..., None]
    repaired = clean.astype(np.float32)
    repaired[[0, 2], 1] = 1
    harm = measure_harm(clean, repaired)
    np.testing.assert_array_equal(harm["clean_changed"], [0.25, 0, 0.25])
    np.testing.assert_array_equal(harm["clean_rrmse"], [0.2, 0, np.nan])


@pytest.mark.parametrize("normalisation", ["window", "zscore"])
def test_clean_eeg_is_normalised_by_its_own_size(normalisation):
    recipe = Recipe(sfreq=256, encoding="denoise", normalisation=normalisation)
    mixtures = Mixtures(SOURCES, Simulation(recipe="sdnet", recordings=1, duration=5, snr=-20), recipe, seed=0)
    recording = without_artifacts(mixtures.recordings[0], recipe)
    inputs, target, _ = cut_windows(read_batch([recording], mixtures.recipe, np.array([[0, 0]])), mixtures.recipe)
    np.testing.assert_array_equal(inputs, target["clean"])
    assert np.mean(inputs**2) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(("n_steps", "n_channels", "hop"), [(64, 1, 16), (21, 3, 4), (5, 2, 1)])
def test_spectra_restore_the_signal(n_steps, n_channels, hop):
    signal = np.random.default_rng(0).normal(size=(2, n_steps, n_channels)).astype(np.float32)
    restored = from_spectra(to_spectra(signal, hop), hop, n_steps)
    np.testing.assert_allclose(restored, signal, atol=1e-5)


def test_the_third_ablation_has_no_convolution_and_the_inputs_of_the_first():
    models = yaml.safe_load((ROOT / "experiments/configs/ablations.yaml").read_text())["models"]
    operations = []
    for model in (models[0], models[2]):
        arguments = {key: model[key] for key in model.keys() - {"name", "architecture"}}
        network = CNNAttentionNetwork(**arguments)
        network.build((None, 640, 19))
        operations.append(network.body.operations)
    full, ablated = operations

    def shapes(operations, kind):
        return [operation.output.shape for operation in operations if type(operation).__name__ == kind]

    assert not [operation for operation in ablated if "Conv" in type(operation).__name__]
    assert shapes(ablated, "Stack") == shapes(full, "Stack") == [(None, 80, 19, 4)]  # Each channel's summaries.
    assert any(isinstance(operation, keras.layers.MultiHeadAttention) for operation in ablated)

"""The bundled model in Keras: its export, its training, and other checkpoints as the cleaner's model."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from support import BLINKS, BURST, ROOT, SITES, as_raw, eeg, reported, write_edf, write_labelled

from architectures import artifact_net, filter_bank
from eeg_artifacts import Data, DataWarning, clean, detect
from eeg_artifacts.cleaning.detectors import bundled
from eeg_artifacts.cleaning.detectors.loading import load_detector
from eeg_artifacts.cli import main
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.signals import conditioning
from eeg_artifacts.signals.conditioning import Context, condition
from experiments import Experiment, Tester, export
from experiments import test as test_command
from experiments.checkpoint import Card
from experiments.keras_detector import FixedInputDetector


@pytest.fixture(scope="module")
def model():
    return Tester().load_model("bundled")


def rows(channels):
    names = [*SITES, "Fp1-F7", "unknown"][:channels]
    signal, context, _ = condition(eeg(16)[0][np.arange(channels) % 4], names)
    return {"signal": signal[..., None], "context": context, "window": np.zeros((channels, 1), np.float32)}


def test_the_network_and_its_conditioning_agree_on_the_layout():
    """Neither package may import the other, so each names the columns and the rate on its own side."""
    assert len(Context) == artifact_net.N_CONTEXT_COLUMNS == rows(1)["context"].shape[1]
    assert sorted(Context)[artifact_net.POSITION_COLUMNS] == [Context.X, Context.Y, Context.Z]
    assert artifact_net.HAS_POSITION_COLUMN == Context.HAS_POSITION
    assert (filter_bank.SFREQ, filter_bank.FRAME) == (conditioning.SFREQ, conditioning.FRAME)


@pytest.mark.parametrize("channels", [1, 6])
def test_the_exported_model_agrees_with_keras(model, channels):
    expected, output = model(rows(channels)), bundled.Lite(bundled.FOLDER / bundled.LITE)(rows(channels))
    assert output["frames"].max() > 0.9
    for name in bundled.OUTPUTS:
        np.testing.assert_allclose(output[name], expected[name], atol=2e-3)


def test_channels_may_come_in_any_order_and_windows_do_not_meet(model):
    inputs = np.stack([rows(4)["signal"][..., 0].T, rows(4)["signal"][:, ::-1, 0].T])
    output, order = model(inputs), [2, 0, 3, 1]
    assert (output["mask"].shape, output["artifact"].shape) == ((2, 4096, 4, 4), (2, 4096, 4))
    for name, values in model(inputs[:1, :, order]).items():
        np.testing.assert_allclose(values, np.asarray(output[name])[:1, :, order], atol=1e-3)


def test_it_trains_exports_and_cleans(tmp_path):
    changes = {
        "simulation": {"people": 6, "recordings": 30},
        "training": {"epochs": 1, "steps_per_epoch": 2, "batch_size": 8, "num_filters": 2},
    }
    results = Experiment.from_yaml("artifact_net", changes=changes).run(out=tmp_path / "run")
    assert {"eyem", "musc", "elec", "pulse"} == set(results["thresholds"])
    assert results["test"]["rrmse"] > 0
    assert export.main([str(tmp_path / "run"), "--out", str(tmp_path / "exported")]) == 0
    assert str(tmp_path) not in (tmp_path / "exported" / "checkpoint.json").read_text()
    lite, own = bundled.Lite(tmp_path / "exported" / bundled.LITE), Tester().load_model(tmp_path / "exported")
    np.testing.assert_allclose(lite(rows(2))["slow"], own(rows(2))["slow"], atol=1e-3)


def test_the_stored_network_gives_what_it_gave():
    output = Tester().load_model(ROOT / "tests/fixtures/v1/artifact_net")(rows(2))
    spreads = [np.std(output[name]) for name in ("mask", "brain", "slow", "fast")]
    assert spreads == pytest.approx([0.017701, 0.076729, 0.696334, 0.044066], rel=1e-3)


def test_bundled_is_scored_as_a_checkpoint(tmp_path, capsys):
    # Not on `small_corpus`, whose steps and white noise on one electrode are `elec` to the bundled model.
    labels = [f"{name},{blink - 0.1},{blink + 0.2},eyem,1\n" for name in SITES[:2] for blink in BLINKS]
    labels.append(f"T7,{BURST[0]},{BURST[1]},musc,1\n")
    for seed in range(2):
        write_labelled(tmp_path / f"p{seed}_1.edf", "".join(labels), signal=eeg(seed=seed)[0], names=SITES, sfreq=256)
    assert test_command.main(["bundled", "--data", str(tmp_path), "--json"]) == 0
    classes = json.loads(capsys.readouterr().out)["classes"]
    assert min(classes[name]["step"]["auc"] for name in ("eyem", "musc")) > 0.95


def test_bundled_learns_other_labels_and_still_repairs(small_corpus, tmp_path):
    changes = {"training": {"epochs": 1, "steps_per_epoch": 10, "batch_size": 8}, "split": {"folds": 1}}
    experiment = Experiment.from_yaml("fine_tune", changes=changes | {"transfer": {"from_scratch": False}})
    results = experiment.run(data=small_corpus, out=tmp_path, checkpoint="bundled")
    assert results["test"]["auc"] > 0.8
    signal, truth = eeg()
    repaired = clean(as_raw(signal), model=tmp_path).raw.get_data() * 1e6  # Labels alone did not undo the repair.
    assert np.std(repaired - truth) < 0.4 * np.std(signal - truth)

    # The findings are its own, but what is removed and what counts as brain activity have not moved at all.
    inputs = {"signal": signal[:, :4096, None] / 10, "context": np.zeros((4, 11)), "window": np.zeros((4, 1))}
    inputs = {name: values.astype("float32") for name, values in inputs.items()}
    tuned = load_detector(tmp_path).network(inputs)
    original = load_detector(None).network(inputs)
    assert tuned["frames"].shape[-1] == len(results["test"]["classes"]) != original["frames"].shape[-1]
    for name in ("slow", "fast", "brain"):
        np.testing.assert_array_equal(tuned[name], original[name])

    card = json.loads((tmp_path / "best/checkpoint.json").read_text())
    del card["bundled_repairs"]  # As the first release saved it.
    (tmp_path / "best/checkpoint.json").write_text(json.dumps(card | {"data": "real"}))
    with pytest.warns(DataWarning, match="can erase sleep and abnormal brain activity"):
        load_detector(tmp_path)


def test_keras_cleans_as_litert_does():
    raw = as_raw(eeg()[0])
    np.testing.assert_allclose(clean(raw, model=bundled.FOLDER).raw.get_data(), clean(raw).raw.get_data(), atol=1e-7)
    assert min(row["start"] for row in detect(raw, model="bundled").table) < BLINKS[0]


def test_a_detector_that_cannot_repair_rejects(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg()[0], sfreq=256)
    with pytest.warns(DataWarning, match="no input for EEG FP2-REF"), pytest.warns(DataWarning, match="cannot repair"):
        result = clean(path, model=ROOT / "tests/fixtures/v1/run", sensitivity=0.9)
    assert {row["action"] for row in result.table} == {"reject"}
    assert (result.raw.get_data() == clean(path, actions="keep").raw.get_data()).all()


@pytest.mark.parametrize("factor", [1, 1e6, 1e-6])
def test_a_denoisers_estimate_is_in_the_recordings_unit_even_if_that_is_wrong(factor):
    def halve(inputs, training):
        return {"mask": 0 * inputs + 1, "denoised": inputs / 2, "repaired": inputs / 2}

    options = {"sfreq": 256, "window": 2, "highpass": None, "notch": None, "normalisation": "none"}
    recipe = Recipe(encoding="denoise", channels=["EEG 1"], classes=["artf"], **options)
    detector = FixedInputDetector("halve", halve, Card(recipe=recipe, thresholds=(0.5,)))
    signal = factor * eeg(5)[0]
    segment = SimpleNamespace(sfreq=256, n_samples=signal.shape[1], read=lambda start, stop: signal[:, start:stop])
    (piece,) = detector.scan(segment, SITES, None, 1)
    assert piece.has_unit == (factor == 1)
    np.testing.assert_allclose(piece.probabilities, 1)
    np.testing.assert_allclose(piece.artifact.sum(axis=1), signal / 2, atol=1e-3 * factor)


def test_the_simulator_writes_any_montage(tmp_path):
    assert (
        main(["simulate", "--out", str(tmp_path), "--recipe", "any_montage", "--recordings", "12", "--duration", "16"])
        == 0
    )
    with pytest.warns(DataWarning, match="has no unit"):  # Some stand for files that lack one.
        corpus = Data(encoding="repair", sfreq=256, window=16).load(tmp_path)
    assert len({len(recording.ch_names) for recording in corpus.recordings}) > 2


@pytest.mark.filterwarnings("ignore::eeg_artifacts.DataWarning")  # It was trained for a few steps, and finds nonsense.
def test_a_network_of_the_first_release_still_cleans():
    before = as_raw(eeg()[0])
    result = clean(before, model=ROOT / "tests/fixtures/v1/artifact_net", sensitivity=1)
    is_changed = result.raw.get_data() != before.get_data()
    assert result.table
    assert not (is_changed & ~reported(result.table, SITES, before.n_times, 256, "repair")).any()

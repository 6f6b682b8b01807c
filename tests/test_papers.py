"""Each packaged task end to end, at a small size."""

import json

import keras
import numpy as np
import pytest
import yaml
from support import ROOT, write_corpus, write_edf

from eeg_artifacts import Data, InputError
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.settings import DRY_PAIRS, TCP_TWELVE
from experiments import Experiment, Tester
from experiments import test as test_command
from experiments.checkpoint import card_of
from experiments.config.reading import PACKAGED, merge_configs
from experiments.config.schema import Training
from experiments.scoring.text import describe_scores
from experiments.tasks.task import Task
from experiments.training.augmentation import augment
from experiments.training.class_weights import inverse_frequencies
from experiments.training.pretraining import Pretraining, symmetric_loss
from experiments.transfer import freezable_layers


def small(name, *, model=None, **sections):
    changes = {
        "simulation": {"people": 6, "recordings": 6, "duration": 30},
        "training": {"epochs": 1, "steps_per_epoch": 3, "batch_size": 8},
    }
    if model:
        changes["models"] = [yaml.safe_load((PACKAGED / f"{name}.yaml").read_text())["models"][0] | model]
    return Experiment.from_yaml(name, changes=merge_configs(changes, sections))


def plots(out):
    return {path.stem for path in (out / "plots").iterdir()}


@pytest.fixture
def without_plots(monkeypatch):
    """For the runs of a task whose plots another test draws. Drawing takes longer than these trainings."""
    monkeypatch.setattr(Task, "figures", lambda self, scored: {})


def test_sdnet(tmp_path):
    scores = small("sdnet", model={"num_layers": 1}, simulation={"duration": 55}).run(out=tmp_path)["test"]
    assert list(scores["by_snr"]) == [str(level) for level in range(-5, 6)]
    assert set(scores["baselines"]) == {"untouched", "savitzky_golay", "ungated"}
    untouched = scores["baselines"]["untouched"]
    assert untouched["rrmse"] == pytest.approx(np.mean(10 ** (-np.arange(-5, 6) / 20)), abs=1e-3)
    assert untouched["snr_gain"] == 0
    assert scores["baselines"]["ungated"]["rrmse"] != untouched["rrmse"]
    assert {"signals", "by_snr"} <= plots(tmp_path)
    assert "savitzky_golay" in describe_scores(scores)


def test_eeg_epoch_net_on_a_labelled_corpus(small_corpus, tmp_path):
    training = {"pretrain_epochs": 1, "label_share": [0.5, 1]}
    results = small("eeg_epoch_net", model={"num_levels": 1, "gru": False}, training=training).run(
        data=small_corpus, out=tmp_path
    )
    assert [each["status"] for each in results["trials"]] == ["finished"] * 2
    assert np.sum(results["test"]["classes"]["bad"]["epoch"]["confusion"]) == 4 * 15
    assert set(results["test"]["baselines"]) == {"never", "peak_to_peak", "variance"}
    assert {"tsne", "label_curve"} <= plots(tmp_path)
    assert len(list((tmp_path / "pretrained").iterdir())) == 1


def test_pretraining_never_sees_held_out_people(small_corpus, tmp_path):
    data = Data(encoding="epoch", window=10, each_channel=True)
    train, val, test = data.split(data.load(small_corpus))
    for seed, name in enumerate(("stranger", test.patients[0], val.patients[0])):
        write_edf(tmp_path / f"{name}_s009.edf", seed=seed)
    assert len(Pretraining(tmp_path, tmp_path, 0).gather(train, (val, test))) == 4 * 4 * 15 + 4 * 10


def test_the_contrastive_loss_by_hand():
    one, other = np.eye(2, dtype=np.float32), np.float32([[3, 0], [1, 1]])
    assert float(symmetric_loss(one, one)) == pytest.approx(np.log(1 + np.exp(-5)), abs=1e-5)
    assert float(symmetric_loss(one, other)) == pytest.approx(float(symmetric_loss(other, one)))


def test_swapping_hemispheres_moves_the_labels_too():
    recipe = Recipe(encoding="channel", channels=["F7-T7", "F8-T8", "C3-Cz", "Cz-C4"], window=1)
    inputs = np.tile(np.float32([1, 2, 3, 4]), (40, 128, 1))
    target, weight = np.tile(np.eye(4, 3, dtype=np.float32), (40, 1, 1)), np.tile(np.float32([0, 1, 1, 1]), (40, 1))
    changed = augment(inputs, target, weight, recipe, Training(swap_hemispheres=True), keras.random.SeedGenerator(0))
    found = {(tuple(x[0]), y[:, 0].argmax(), w.argmin()) for x, y, w in zip(*map(np.asarray, changed), strict=True)}
    assert found == {((1, 2, 3, 4), 0, 0), ((2, 1, -4, -3), 1, 1)}


def test_class_weights_are_inverse_frequencies(small_corpus):
    corpus = Data(encoding="channel", window=2).load(small_corpus)
    muscle, eye = 5 * 1.5 / 120, 4 * 1.5 / 120
    assert inverse_frequencies(corpus, 1) == pytest.approx(1 / np.array([1 - muscle - eye, muscle, eye]) / 3, rel=1e-3)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    out = tmp_path_factory.mktemp("source")
    sections = {
        "simulation": {"recordings": 8},
        "split": {"folds": 2},
        "smoothing": {"elec": 3},
        "training": {"swap_hemispheres": True},
    }
    return out, small("multi_channel_cnn", model={"num_conv_layers": 2, "num_filters": 2}, **sections).run(out=out)


def test_folds_and_their_ensemble(source, capsys):
    out, results = source
    split = results["data"]["split"]
    assert [set(fold["train"]) for fold in split["folds"]] == [set(fold["val"]) for fold in split["folds"][::-1]]
    assert len({*split["folds"][0]["val"], *split["folds"][1]["val"], *split["test"]}) == 6
    model, inputs = Tester().load_model(out), np.random.default_rng(0).normal(size=(2, 200, 12)).astype(np.float32)
    np.testing.assert_allclose(model(inputs), np.mean([member(inputs) for member in model.members], axis=0), atol=1e-6)
    scores = results["test"]
    assert (len(scores["folds"]), tuple(scores["channels"])) == (2, TCP_TWELVE)
    assert set(scores["baselines"]) == {"always_clean", "logistic_regression"}
    assert test_command.main([str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == scores


def test_fine_tuning_on_a_lone_channel_with_new_classes(source, tmp_path, capsys):
    corpus = write_corpus(tmp_path / "corpus", 4, names=["EEG 1"], labels=("eyem", "Jaw"))
    before = {path: path.read_bytes() for path in (source[0] / "best").iterdir()}
    experiment = small("fine_tune", training={"freeze": 2}, split={"folds": 1})
    results = experiment.run(data=corpus, out=tmp_path / "run", checkpoint=source[0] / "best")
    assert "F7-T7 <- EEG 1" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (source[0] / "best").iterdir()} == before
    tuned, old = Tester().load_model(tmp_path / "run"), Tester().load_model(source[0]).members[0]
    assert card_of(tuned).channel_map == results["channel_map"] == dict.fromkeys(TCP_TWELVE, "EEG 1")
    assert results["test"]["confusion"]["labels"] == ["clean", "eyem", "jaw"]
    assert np.sum(results["test"]["confusion"]["counts"]) == 29  # Twelve copies of a window count once.
    assert results["from_scratch"]["patients"] == results["test"]["patients"]
    assert results["from_scratch"]["auc"] != results["test"]["auc"]
    unchanged = [
        all(
            np.array_equal(a, b)
            for one, other in zip(*groups, strict=True)
            for a, b in zip(one.get_weights(), other.get_weights(), strict=True)
        )
        for groups in zip(freezable_layers(tuned), freezable_layers(old), strict=True)
    ]
    assert unchanged == [True, True, False, False]


def test_fine_tuning_mistakes(source, small_corpus, tmp_path):
    with pytest.raises(InputError, match="--from"):
        small("fine_tune").run(data=small_corpus, out=tmp_path)
    with pytest.raises(InputError, match="must not change"):
        small("fine_tune").run(data=small_corpus, out=source[0], checkpoint=source[0] / "best")
    with pytest.raises(InputError, match="Give 0 to 4"):
        small("fine_tune", training={"freeze": [0, 9]}).run(data=small_corpus, out=tmp_path, checkpoint=source[0])


@pytest.mark.usefixtures("without_plots")
def test_dry_transfer_trains_its_own_source(tmp_path):
    source = {
        "base": "multi_channel_cnn",
        "simulation": {"people": 6, "recordings": 6, "duration": 30},
        "split": {"folds": 1},
        "models": [{"architecture": "MultiChannelCNN", "num_conv_layers": 1}],
    }
    (tmp_path / "source.yaml").write_text(yaml.safe_dump(source))
    config = source | {
        "base": "dry_transfer",
        "training": {"steps_per_epoch": 3, "batch_size": 8},
        "transfer": {"source": "source.yaml", "from_scratch": False},  # Beside the config, not in the working folder.
        "models": [],
    }
    (tmp_path / "dry.yaml").write_text(yaml.safe_dump(config))
    experiment = Experiment.from_yaml(tmp_path / "dry.yaml")
    with pytest.raises(InputError, match="no such folder"):
        experiment.run(data=tmp_path / "typo", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
    results = experiment.run(out=tmp_path / "run", epochs=1)
    assert results["channel_map"] == dict(zip(TCP_TWELVE, DRY_PAIRS, strict=True))
    assert results["test"]["confusion"]["labels"] == ["clean", "pulse", "musc", "artf"]
    assert np.sum(results["test"]["confusion"]["counts"]) == 12 * 281
    assert results["test"]["seen_in_training"] == []


@pytest.mark.usefixtures("without_plots")
def test_any_classifier_can_be_fine_tuned(tmp_path):
    corpus = write_corpus(tmp_path / "corpus", 3, first=10)
    experiment = small("fine_tune", split={"folds": 1}, transfer={"from_scratch": False})
    results = experiment.run(data=corpus, out=tmp_path / "run", checkpoint=ROOT / "tests/fixtures/v1/run")
    assert (results["test"]["resolution"], list(results["test"]["classes"])) == ("step", ["eyem", "musc"])

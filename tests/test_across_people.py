"""Seeds, named patients, test folds, and the comparison of runs."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
import tensorflow as tf
from searching import skip_plots
from support import write_corpus

from eeg_artifacts import Data, InputError
from eeg_artifacts.corpus.splitting import assign, assign_evenly
from eeg_artifacts.recipe import Recipe
from experiments import Experiment, compare
from experiments.checkpoint import Card, load_checkpoint, save_checkpoint
from experiments.config.schema import Config, Split
from experiments.registry import build_network
from experiments.scoring.pooling import Decided, score_folds
from experiments.scoring.predictions import Predictions
from experiments.search import outer_folds, trial
from experiments.search.dividing import Divider
from experiments.search.folder import is_of_first_release
from experiments.search.outer_folds import evaluate_test_folds, has_test_folds
from experiments.search.splits import load_splits, load_test_set
from experiments.tasks import TASKS

FIVE_PEOPLE = np.array([[1000, 100, 50], [1000, 140, 20], [900, 60, 70], [1200, 200, 90], [1000, 90, 30]])
EVERYONE = [f"p0{index}" for index in range(6)]


@pytest.fixture(scope="module")
def corpus(small_corpus):
    return Data(window=1).load(small_corpus)


def test_a_seed_changes_who_is_tested():
    def tested(divide):
        return {divide(FIVE_PEOPLE, (0.6, 0.2, 0.2), seed).argmax() for seed in range(20)}

    assert tested(assign) == set(range(5))
    assert len(tested(assign_evenly)) <= 2


def test_a_rare_class_is_trained_on_without_fixing_who_is_tested():
    amounts = np.column_stack([FIVE_PEOPLE, [0, 40, 0, 0, 0]])
    assert {assign(amounts, (0.8, 0.2), seed).argmax() for seed in range(20)} == {0, 2, 3, 4}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_seed_evens_out_a_large_corpus(seed):
    rng = np.random.default_rng(0)
    lengths = rng.uniform(500, 1500, 200)
    amounts = np.column_stack([lengths, lengths[:, None] * rng.beta(0.4, 4, (200, 2))])
    sums = amounts[assign(amounts, (0.8, 0.1, 0.1), seed) == 2].sum(axis=0)
    np.testing.assert_allclose(sums[1:] / sums[0], amounts[:, 1:].sum(axis=0) / lengths.sum(), rtol=0.1)


def test_a_run_of_the_first_release_keeps_its_split(real_data, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 1, "split": {"folds": 1}}))
    assert is_of_first_release(tmp_path)
    blinks = Data(n_jobs=1).load(real_data / "labelled/blinks")
    tested = [Divider(Split(), seed, evenly=True).divide(blinks).test.patients[0] for seed in range(6)]
    assert tested == ["blinks03", "blinks01", "blinks01", "blinks01", "blinks01", "blinks01"]  # As it gave them.


def test_the_splits_seed_is_apart_from_the_weights(small_corpus):
    def split_of(**config):
        return load_splits(small_corpus, Recipe(window=1), Config.parse(config)).describe()["split"]

    assert split_of(seed=1, split={"seed": 2}) == split_of(seed=2) != split_of(seed=1)


@pytest.mark.parametrize(
    ("split", "sizes"),
    [
        ({"test": ["p04", "p01"]}, (3, 1)),
        ({"test": ["p04", "p01"], "folds": 2}, (2, 2)),
        ({"train": ["p00", "p02"], "val": "p03", "test": ["p04", "p01"]}, (2, 1)),
        ({"train": ["p00", "p02", "p05"], "val": ["p03"]}, (3, 1)),
    ],
)
def test_a_split_names_its_patients(corpus, split, sizes):
    folds, test = Divider(Split.parse(split), seed=0).divide(corpus)
    assert test.patients == ["p01", "p04"]
    for train, val in folds:
        assert (len(train.patients), len(val.patients)) == sizes
        assert len({*train.patients, *val.patients, *test.patients}) == sum(sizes) + 2


def test_patients_names_stay_as_typed(tmp_path):
    (tmp_path / "a.yaml").write_text("split: {test: [00000254, 010, 7, no]}")
    assert Experiment.from_yaml(tmp_path / "a.yaml")._config.split.test == ("00000254", "010", "7", "no")


@pytest.mark.parametrize(
    ("split", "problem"),
    [
        ({"test": ["p6"]}, "split.test: .*no usable recording of 'p6'"),
        ({"test": ["p01"], "val": ["p01"]}, "p01 is named twice"),
        ({"test": ["p01"], "test_folds": 2}, "no part can name"),
        ({"val": ["p01"], "folds": 2}, "validate in turn"),
        ({"test": []}, "Give a fraction from 0 to 1, or patients"),
        ({"test_folds": 1}, "Give 2 or more"),
        ({"test_folds": 7}, "too few patients"),
        ({"test_folds": 2, "folds": 4}, "too few patients"),
    ],
)
def test_split_mistakes(small_corpus, split, problem):
    with pytest.raises(InputError, match=problem):
        load_splits(small_corpus, Recipe(window=1), Config.parse({"split": split}))


@pytest.mark.parametrize(("test_folds", "folds"), [("All", 1), (3, 2), (4, 1)])
def test_everyone_is_tested_once_and_by_strangers(small_corpus, test_folds, folds):
    config = Config.parse({"seed": 5, "split": {"test_folds": test_folds, "folds": folds}})
    splits = load_splits(small_corpus, Recipe(window=1, normalisation="training"), config)
    assert sorted(name for fold in splits.test_folds for name in fold.test.patients) == EVERYONE
    for fold in splits.test_folds:
        assert fold.test.recipe.statistics == pytest.approx(fold.all_training.statistics())
        for train, val in fold.folds:
            assert sorted(train.patients + val.patients + fold.test.patients) == EVERYONE


def test_a_test_fold_of_mixtures_is_found_again():
    simulation = {"people": 6, "recordings": 6, "duration": 10, "channels": ["Fp1", "T3"], "kinds": ["blink"]}
    config = Config.parse({"split": {"test_folds": 3}, "simulation": simulation})
    fold = load_splits(None, Recipe(window=1), config).test_folds[1]
    assert load_test_set(fold.test_set, fold.recipe).fingerprint() == fold.test.fingerprint()
    assert not set(fold.test.patients) & set(fold.all_training.patients)


def one_patient(name, recipe, truth, score):
    truth = np.array([truth], bool)
    known = np.ones(truth.shape[:2], bool)
    recordings = [SimpleNamespace(patient=name)]
    return Predictions(recipe, recordings, np.zeros((1, 2), int), truth, known, np.array([score], np.float32))


def test_each_fold_decides_at_its_own_thresholds():
    recipe = Recipe(classes=["eyem"], sfreq=64, window=1, channels=["Fp1"])
    truth = np.repeat([[1], [1], [0], [0]], 16, axis=0)
    low = one_patient("a", recipe, truth, np.repeat([[0.3], [0.2], [0.1], [0.0]], 16, axis=0))
    high = one_patient("b", recipe, truth, np.repeat([[0.9], [0.6], [0.8], [0.5]], 16, axis=0))
    scores = score_folds([Decided(low, [0.2]), Decided(high, [0.7])], TASKS["step"].score)
    assert scores["classes"]["eyem"]["step"]["confusion"] == [[48, 16], [16, 48]]
    assert {name: own["f1"] for name, own in scores["per_patient"].items()} == {"a": 1, "b": 0.5}


def test_exclusive_classes_rank_by_their_probabilities():
    recipe = Recipe(classes=["eyem"], encoding="channel", channels=["Fp1", "Fp2"])
    truth = [[1, 0], [0, 1]]
    first = one_patient("a", recipe, truth, [[0.9, 0.1], [0.2, 0.8]])
    second = one_patient("b", recipe, truth, [[0.7, 0.3], [0.4, 0.6]])
    scores = score_folds([Decided(first, [0.5, 0.5]), Decided(second, [0.5, 0.1])], TASKS["channel"].score)
    assert (scores["confusion"]["counts"], scores["auc"]) == ([[1, 1], [0, 2]], 1)


def cases(scores):
    """The confusion matrix of each class."""
    return np.array([levels[scores["resolution"]]["confusion"] for levels in scores["classes"].values()])


@pytest.fixture
def _untraced():
    """Tracing each of many tiny networks would take longer than running it."""
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.mark.usefixtures("_untraced")
def test_a_fine_tuning_across_people(tmp_path, monkeypatch, capsys):
    skip_plots(monkeypatch)
    # The division and the pooling are under test here, so the networks keep their first weights.
    monkeypatch.setattr(trial, "fit", lambda *arguments, **options: (1.0, 1))
    monkeypatch.setattr(outer_folds, "plot_confusion", lambda scores: None)
    monkeypatch.setattr(outer_folds, "save", lambda *arguments: None)
    recipe = Recipe(window=1, sfreq=100, encoding="channel", channels=["Fp1", "T4"])
    start = build_network({"architecture": "MultiChannelCNN", "num_conv_layers": 1, "num_filters": 1}, recipe)
    save_checkpoint(tmp_path / "start", start, Card(recipe=recipe, thresholds=(0.5,) * 3))
    new_data = write_corpus(tmp_path / "new", patients=4, first=10)
    experiment = Experiment({"split": {"test_folds": 2, "folds": 2}, "smoothing": {"eyem": 3}})
    out = tmp_path / "run"
    results = experiment.run(data=new_data, out=out, checkpoint=tmp_path / "start")

    folds = [json.loads((out / fold["folder"] / "results.json").read_text()) for fold in results["test_folds"]]
    everyone = ["p10", "p11", "p12", "p13"]
    for key in ("test", "from_scratch"):
        assert list(results[key]["per_patient"]) == everyone
        np.testing.assert_array_equal(cases(results[key]), sum(cases(fold[key]) for fold in folds))
        np.testing.assert_array_equal(cases(results[key]), sum(map(cases, results[key]["per_patient"].values())))
    baseline = sum(cases(fold["test"]["baselines"]["logistic_regression"]) for fold in folds)
    np.testing.assert_array_equal(cases(results["test"]["baselines"]["logistic_regression"]), baseline)
    for validation in results["validation_baselines"].values():
        np.testing.assert_array_equal(cases(validation).sum(-1), cases(results["best"]["validation"]).sum(-1))

    assert set(everyone) <= set(load_checkpoint(out)[1].seen_patients)
    assert (has_test_folds(out), has_test_folds(out / "test_folds/1")) == (True, False)
    assert evaluate_test_folds(out) == results["test"]
    assert compare.main([str(out), str(out / "from_scratch")]) == 0
    assert "p cannot fall below 0.05" in capsys.readouterr().out


def write_run(folder, figures, recordings="same", resolution="step"):
    per_patient = {f"p{index}": {"f1": figure} for index, figure in enumerate(figures)}
    test = {
        "f1": 0.5,
        "resolution": resolution,
        "classes": {"eyem": {resolution: {"confusion": [[1, 1], [1, 1]]}}},
        "patients": list(per_patient),
        "per_patient": per_patient,
        "baselines": {"never": {"f1": 0.0}},
    }
    data = {"kind": "real", "tested": {"recordings": recordings, "channels": [], "samples": ""}}
    folder.mkdir()
    (folder / "results.json").write_text(json.dumps({"format_version": 1, "data": data, "test": test}))
    return str(folder)


def test_the_paired_test_against_hand_worked_values(tmp_path, capsys):
    first = write_run(tmp_path / "a", [0.5] * 6 + [None])
    better = write_run(tmp_path / "b", [0.51, 0.52, 0.53, 0.54, 0.55, 0.56, None])
    mixed = write_run(tmp_path / "c", [0.49, 0.52, 0.53, 0.54, 0.55, 0.56, None])
    assert compare.main([first, better, mixed, first, "--json"]) == 0
    tests = [run["against_first"] for run in json.loads(capsys.readouterr().out)["runs"][1:]]
    # Of the 64 ways to give six ranks a sign, two are as one-sided as the first run's, and four as the second's.
    assert [test["p"] for test in tests] == pytest.approx([2 / 64, 4 / 64, 1])
    assert [test["p_holm"] for test in tests] == pytest.approx([6 / 64, 8 / 64, 1])
    assert (tests[1]["patients"], tests[1]["higher"], tests[1]["lower"]) == (6, 5, 1)


@pytest.mark.parametrize(
    ("other", "problem"),
    [
        ({"figures": [0.5]}, "different people: only one has p1"),
        ({"figures": [0.5, 0.5], "recordings": "other"}, "different recordings"),
        ({"figures": [0.5, 0.5], "resolution": "window"}, "score different things"),
    ],
)
def test_runs_that_cannot_be_compared(tmp_path, capsys, other, problem):
    assert compare.main([write_run(tmp_path / "a", [0.5, 0.5]), write_run(tmp_path / "b", **other)]) == 2
    assert problem in capsys.readouterr().err

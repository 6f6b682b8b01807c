"""The metrics, levels and thresholds, against scikit-learn and against cases worked by hand."""

import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal, stats
from sklearn import metrics as sk

from eeg_artifacts import Data
from eeg_artifacts.corpus.prepared import Prepared
from eeg_artifacts.recipe import Recipe
from experiments import Tester
from experiments.scoring import metrics
from experiments.scoring.bootstrap import draw_patients
from experiments.scoring.counts import Cases
from experiments.scoring.denoising import measure
from experiments.scoring.levels import Timeline, find_events
from experiments.scoring.predictions import Predictions, smooth
from experiments.scoring.text import describe_scores
from experiments.tasks import TASKS

score = TASKS["step"].score


def reference(truth, scores, flagged, weight=None):
    options = {"sample_weight": weight}
    return {
        "accuracy": sk.accuracy_score(truth, flagged, **options),
        "precision": sk.precision_score(truth, flagged, zero_division=0, **options),
        "recall": sk.recall_score(truth, flagged, **options),
        "f1": sk.f1_score(truth, flagged, **options),
        "auc": sk.roc_auc_score(truth, scores, **options),
        "average_precision": sk.average_precision_score(truth, scores, **options),
        "balanced_accuracy": sk.balanced_accuracy_score(truth, flagged, **options),
    }


def top(scores):
    return {name: scores[name] for name in metrics.METRICS}


def predictions_of(truth, scores, patients=1, **recipe):
    recipe = Recipe(**{"sfreq": 16, "window": truth.shape[1] / 16} | recipe)
    recordings = [Prepared(str(i), str(i), "", 0, None, None, None, 1, {}) for i in range(patients)]
    each = len(truth) // patients
    windows = np.array([(i // each, i % each * recipe.step_samples) for i in range(len(truth))])
    return Predictions(recipe, recordings, windows, truth, np.ones(truth.shape[:-1], bool), scores.astype(np.float32))


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 10)), max_size=40))
def test_metrics_equal_scikit_learn_even_with_ties(pairs):
    truth, scores = map(np.array, zip(*pairs, (True, 3), (False, 7), strict=True))
    cases = Cases(truth, np.float32(scores / 10), scores >= 5, np.zeros(len(truth), int))
    assert top(metrics.tally(cases).report()) == pytest.approx(reference(truth, scores, scores >= 5))


def test_tester_equals_scikit_learn_per_step_and_window(small_corpus):
    data = Data(window=1)
    dataset = data.prepare(data.load(small_corpus))
    model = keras.Sequential([keras.Input((128, 4)), keras.layers.Dense(2, "sigmoid")])
    model.set_weights([np.array([[0, 1], [0, 0], [0, 0], [1, 0]], float), np.array([-3.0, -3.0])])
    inputs, labels = (np.concatenate(column) for column in zip(*dataset.as_numpy_iterator(), strict=True))
    output = np.asarray(model(inputs))
    scores = Tester().get_metrics(model, dataset)
    for column, name in enumerate(("musc", "eyem")):
        truth, own = labels[..., column], output[..., column]
        assert top(scores["classes"][name]["step"]) == pytest.approx(
            reference(truth.ravel(), own.ravel(), own.ravel() >= 0.5), abs=1e-5
        )
        assert top(scores["classes"][name]["window"]) == pytest.approx(
            reference(truth.max(1), own.max(1), own.max(1) >= 0.5), abs=1e-5
        )
    assert scores["f1"] == pytest.approx(np.mean([each["step"]["f1"] for each in scores["classes"].values()]))
    assert scores["baselines"]["never"]["accuracy"] == pytest.approx(1 - labels.mean())
    assert scores["interval"]["f1"][0] < scores["f1"] < scores["interval"]["f1"][1]
    assert top(Tester().get_metrics(model, inputs, labels)) == pytest.approx(top(scores), abs=1e-5)


def test_an_absent_class_is_undefined_and_leaves_the_mean_alone():
    truth = np.array([[[0, 1], [0, 0], [0, 1], [0, 0]]], bool)
    scores = score(predictions_of(truth, np.array([[[0.9, 0.9], [0.1, 0.1], [0.1, 0.4], [0.1, 0.2]]])), (0.5, 0.5))
    assert all(set(top(level).values()) == {None} for level in scores["classes"]["musc"].values())
    assert (scores["f1"], scores["auc"], "interval" in scores) == (pytest.approx(2 / 3), 1, False)


def test_events_by_hand():
    truth = np.array([0, 1, 1, 0, 0, 0, 1, 0, 0, 1], bool)
    scores = np.array([0.6, 0.9, 0.1, 0.1, 0.7, 0.2, 0.3, 0.1, 0.2, 0.8], np.float32)
    events = find_events(Timeline(0, truth, scores, np.ones(10, bool), np.ones(10)), 0.5)
    # Two hits and a miss; one false alarm; a gap flagged from end to end; and one quiet gap.
    np.testing.assert_allclose(events, [(1, 0.9), (1, 0.3), (1, 0.8), (0, 0.7), (0, 0.6), (0, 0.2)])


def test_false_alarms_per_hour_by_hand():
    # Six patients with 1 s each, of which a quarter is unknown. Five have one false alarm, and the last has two.
    truth = np.zeros((6, 16, 2), bool)
    truth[:, 1, 0] = True
    scores = truth.astype(float)
    scores[:, [5, 13]] = 1
    scores[5, 8] = 1
    predictions = predictions_of(truth, scores, 6)
    predictions.known[:, 12:] = False
    result = score(predictions, (0.5, 0.5))
    expected = pytest.approx(7 / (6 * 0.75 / 3600))
    assert result["event"]["false_alarms_per_hour"] == expected
    assert result["classes"]["eyem"]["event"]["false_alarms_per_hour"] == expected  # It never occurs.
    assert result["event"]["interval"]["false_alarms_per_hour"] == pytest.approx([4800, 7200])


def noise_like(truth, smoothness):
    """Uniform scores that know nothing of the truth, and are alike over about so many steps."""
    noise = np.random.default_rng(1).normal(size=truth.shape)
    noise = ndimage.uniform_filter1d(noise, smoothness, axis=1, mode="wrap")
    return stats.norm.cdf(noise / noise.std())


def assert_at_chance(figures):
    """What guessing gives, from the fraction of cases that have the class and the fraction that is flagged."""
    confusion = np.array(figures["confusion"]) / np.sum(figures["confusion"])
    present = confusion[1].sum()
    flagged = confusion[:, 1].sum()
    expected = {
        "accuracy": present * flagged + (1 - present) * (1 - flagged),
        "precision": present,
        "recall": flagged,
        "f1": 2 * present * flagged / (present + flagged),
        "auc": 0.5,
        "average_precision": present,
        "balanced_accuracy": 0.5,
    }
    assert top(figures) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("smoothness", [1, 8])
@pytest.mark.parametrize("threshold", [0.01, 0.1, 0.5, 0.95])
def test_noise_scores_at_chance_on_every_figure_for_time_steps(smoothness, threshold):
    rng = np.random.default_rng(0)
    truth = np.repeat(rng.random((1200, 4, 1)) < 0.2, 8, axis=1)
    result = score(predictions_of(truth, noise_like(truth, smoothness), classes=["eyem"]), (threshold,))
    levels = result["classes"]["eyem"]
    assert_at_chance(levels["step"])
    assert_at_chance(levels["window"])

    # Events have no chance level of their own, but noise must not beat flagging everything, which has an F1 of 2/3.
    event = levels["event"]
    defined = {name for name, value in event.items() if value is not None}
    assert defined == {"precision", "recall", "f1", "false_alarms_per_hour", "confusion"}
    assert event["precision"] < 0.51
    assert event["f1"] < 0.68
    assert event["false_alarms_per_hour"] > 500
    text = describe_scores({**result, "baselines": {}, "data": "synthetic", "patients": ["0"]})
    assert "false alarms/h" in text
    assert "undefined" not in text


@pytest.mark.parametrize(("encoding", "n_targets"), [("epoch", 2), ("channel", 2), ("window", 1)])
def test_noise_scores_at_chance_on_every_figure_of_the_other_tasks(encoding, n_targets):
    rng = np.random.default_rng(0)
    truth = np.eye(3, dtype=bool)[rng.choice(3, (3000, n_targets), p=[0.6, 0.25, 0.15])]
    scores = rng.dirichlet(np.ones(3), truth.shape[:2])
    if encoding == "epoch":
        truth = truth[..., 1:2]
        scores = scores[..., 1:2]
    predictions = predictions_of(truth, scores, encoding=encoding, channels=["C3", "C4"], epoch=1 / 16, window=1)
    result = TASKS[encoding].score(predictions, (0.5,) * truth.shape[-1])
    for levels in result["classes"].values():
        assert_at_chance(levels[result["resolution"]])
    assert result["auc"] == pytest.approx(0.5, abs=0.03)
    if encoding != "epoch":
        assert result["balanced_accuracy"] == pytest.approx(1 / 3, abs=0.03)
        assert top(result["weighted"]) == pytest.approx(dict.fromkeys(metrics.METRICS, 1 / 3) | {"auc": 0.5}, abs=0.03)


def test_an_event_across_two_windows_counts_once_and_overlaps_are_averaged():
    truth = np.array([[0, 0, 1, 1], [1, 1, 1, 0]], bool)[..., None]
    scores = np.array([[0, 0, 0.2, 0.8], [0.6, 0.4, 0.9, 0]])[..., None]
    levels = score(predictions_of(truth, scores, step=2 / 16, classes=["eyem"]), (0.5,))["classes"]["eyem"]
    assert levels["step"]["confusion"] == [[3, 0], [1, 2]]
    assert levels["event"]["confusion"] == [[2, 0], [0, 1]]


def test_the_bootstrap_draws_patients():
    rng = np.random.default_rng(0)
    truth = rng.random((8, 400, 1)) < 0.3
    scores = rng.random(truth.shape) * 0.7 + truth * np.linspace(0, 0.5, 8)[:, None, None]
    interval = score(predictions_of(truth, scores, 8, classes=["eyem"]), (0.5,))["interval"]
    draws = [np.repeat(np.arange(8), counts) for counts in draw_patients(8)[:300]]
    for name, function, values in (("f1", sk.f1_score, scores >= 0.5), ("auc", sk.roc_auc_score, scores)):
        expected = np.quantile([function(truth[draw].ravel(), values[draw].ravel()) for draw in draws], [0.025, 0.975])
        assert interval[name] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("patients", "expected"), [(1, 0.4), (58, 0.21)])
def test_a_threshold_lands_between_the_classes_and_nearer_one_half_for_few_patients(patients, expected):
    truth = np.array([[[1, 0], [1, 0], [0, 0], [0, 0]]], bool)
    scores = np.array([[[0.305, 0.1], [0.4, 0.1], [0.095, 0.1], [0.0, 0.9]]])
    predictions = predictions_of(truth.repeat(patients, 0), scores.repeat(patients, 0), patients)
    assert TASKS["step"].fit_thresholds(predictions) == (expected, 0.5)


def test_multi_class_scores_equal_scikit_learn():
    rng = np.random.default_rng(0)
    labels = rng.choice(3, (60, 2), p=[0.7, 0.2, 0.1])
    scores = rng.dirichlet(np.ones(3), labels.shape) + 0.3 * np.eye(3)[labels]
    scores /= scores.sum(axis=-1, keepdims=True)
    result = TASKS["channel"].score(
        predictions_of(np.eye(3, dtype=bool)[labels], scores, encoding="channel", channels=["C3", "C4"]), (0.5,) * 3
    )
    flat, chosen = labels.ravel(), scores.argmax(axis=-1).ravel()
    for own, weight in ((result, None), (result["weighted"], 1 / np.bincount(flat)[flat])):
        assert own["accuracy"] == pytest.approx(sk.accuracy_score(flat, chosen, sample_weight=weight))
        assert own["f1"] == pytest.approx(sk.f1_score(flat, chosen, average="macro", sample_weight=weight))
        assert own["auc"] == pytest.approx(
            sk.roc_auc_score(flat, scores.reshape(-1, 3), multi_class="ovr", sample_weight=weight)
        )
    assert result["balanced_accuracy"] == pytest.approx(sk.balanced_accuracy_score(flat, chosen))
    np.testing.assert_allclose(result["confusion"]["normalised"], sk.confusion_matrix(flat, chosen, normalize="true"))
    assert result["channels"]["C4"]["f1"] == pytest.approx(
        sk.f1_score(labels[:, 1], scores[:, 1].argmax(-1), average="macro")
    )


def test_smoothing_stays_within_a_recording_and_a_class():
    pulse = np.array([0.9, 0.0, 0.9, 0.0, 0.0, 0.0])
    scores = np.stack([1 - pulse, pulse], axis=-1)[:, None]
    predictions = predictions_of(scores > 0.5, scores, 2, encoding="channel", classes=["pulse"], window=1)
    smooth(predictions, {"pulse": 2})
    np.testing.assert_allclose(predictions.score[:, 0, 1], [0.45 / 0.55, 0.6 / 1.6, 0.45 / 0.55, 0, 0, 0], atol=1e-6)


def test_denoising_measures():
    clean, artifact = np.random.default_rng(0).normal(size=(2, 1, 1280, 1))
    artifact *= np.linalg.norm(clean) / np.linalg.norm(artifact)
    repaired = clean + 0.2 * artifact
    found = {name: values[0] for name, values in measure(clean + 2 * artifact, repaired, clean, 256).items()}
    spectra = [signal.welch(each.ravel(), 256)[1] for each in (repaired, clean)]
    expected = {
        "rrmse": 0.2,
        "snr_gain": 20,
        "snr": -20 * np.log10(2),
        "correlation": np.corrcoef(repaired.ravel(), clean.ravel())[0, 1],
        "rrmse_spectrum": np.linalg.norm(spectra[0] - spectra[1]) / np.linalg.norm(spectra[1]),
    }
    assert found == pytest.approx(expected)

"""What `Tester` makes of a user's own model and data."""

import keras
import numpy as np
import pytest
from scipy import special
from support import UNFILTERED, noise, write_labelled

from eeg_artifacts import Data, DataWarning, InputError
from experiments import Tester
from experiments.checkpoint import Card, attach_card
from experiments.scoring.predictions import predictor

NAMES = ["Fp1", "Fp2", "T7"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Ten seconds, in which Fp1 and Fp2 are raised by 100 uV from 2 to 3 s. Only Fp1 is labelled."""
    folder = tmp_path_factory.mktemp("blink")
    signal = noise(3, 10, 16) / 10
    signal[:2, 32:48] += 100
    write_labelled(
        folder / "ann_1.edf", "Fp1,2,3,eyem,1\nT7,6,7,musc,1\n,8,10,null,1\n", signal=signal, names=NAMES, sfreq=16
    )
    return folder


def loader(**recipe):
    return Data(**{"sfreq": 16, "window": 2, "classes": ["eyem", "musc"]} | UNFILTERED | recipe)


def blink_finder(activation="sigmoid", n_channels=3):
    """Its first output is a blink where the first channel is above 50 uV, and its second finds nothing."""
    model = keras.Sequential([keras.Input((32, n_channels)), keras.layers.Dense(2, activation)])
    kernel = np.zeros((n_channels, 2))
    kernel[0, 0] = 0.005
    model.set_weights([kernel, np.array([-0.25, -4])])
    return model


def f1_by_class(model, *data, **options):
    classes = Tester().get_metrics(model, *data, **options)["classes"]
    return {name: levels["step"]["f1"] for name, levels in classes.items()}


@pytest.mark.filterwarnings("error::eeg_artifacts.DataWarning")
def test_classes_keep_their_names_through_a_pipeline(folder):
    data = loader()
    corpus = data.load(folder)
    dataset = data.prepare(corpus)
    model = blink_finder()
    right = {"eyem": 1, "musc": 0}
    assert Tester().get_metrics(model, dataset.cache().shuffle(4).prefetch(1))["patients"] == ["ann"]
    for changed in (dataset.cache(), dataset.take(1), dataset.filter(lambda *batch: True)):
        assert f1_by_class(model, changed) == right
    with pytest.warns(DataWarning, match="taken to be still eyem, musc"):
        assert f1_by_class(model, dataset.map(lambda *batch: batch)) == right
    inputs, labels = data.prepare_data(corpus)
    assert f1_by_class(model, inputs[1:], labels[1:]) == right

    # A saved model's outputs have an order of their own.
    other = loader(classes=["musc", "eyem"])
    reversed_dataset = other.prepare(other.load(folder))
    for recipe in (corpus.recipe, corpus.recipe.replace(normalisation="given")):
        attach_card(model, Card(recipe=recipe, thresholds=(0.5, 0.5)))
        assert f1_by_class(model, reversed_dataset.take(1)) == f1_by_class(model, reversed_dataset) == right
    with pytest.raises(InputError, match="different classes"):
        f1_by_class(model, dataset.concatenate(reversed_dataset))


def test_logits_are_cut_at_zero_or_refused(folder):
    corpus = loader().load(folder)
    model = blink_finder(activation=None)  # A blink's logit is 0.25.
    with pytest.warns(DataWarning, match="logits"):
        assert f1_by_class(model, corpus) == {"eyem": 1, "musc": 0}
    with pytest.raises(InputError, match="End it with a sigmoid"):
        predictor(model, corpus.recipe)(np.zeros((1, 32, 3)))


def test_whatever_cannot_be_scored_gets_one_message(folder):
    data = loader()
    corpus = data.load(folder)
    inputs, labels = data.prepare_data(corpus)
    model = blink_finder()
    broken = blink_finder()
    broken.set_weights([weights * np.nan for weights in broken.get_weights()])
    mixing = {"recipe": "sdnet", "people": 1, "recordings": 1, "duration": 5}
    mixtures = loader(encoding="denoise", simulation=mixing).load()
    cases = {
        "not a Keras model": (labels, inputs, labels),
        "--labels": (folder / "ann_1.csv", corpus),
        "a path, not data": (model, str(folder)),
        "not understood": (model, None),
        "their own labels": (model, corpus, labels),
        "outside 0 to 1": (model, inputs, 2 * labels),
        "fails on windows": (blink_finder(n_channels=5), corpus),
        "gives 2 outputs": (keras.Model(model.inputs[0], model.outputs * 2), corpus),
        "not finite": (broken, corpus),
        "a dict with mask": (blink_finder(n_channels=1), mixtures),
    }
    for message, arguments in cases.items():
        with pytest.raises(InputError, match=message):
            Tester().get_metrics(*arguments)


def test_scores_can_be_limited_to_the_labelled_channels(folder):
    corpus = loader(each_channel=True).load(folder)
    model = blink_finder(n_channels=1)
    assert f1_by_class(model, corpus)["eyem"] == pytest.approx(2 / 3)
    assert f1_by_class(model, corpus, channels=["fp1", "T3"]) == {"eyem": 1, "musc": 0}
    with pytest.raises(InputError, match="'Fp3' is not among"):
        f1_by_class(model, corpus, channels=["Fp3"])
    with pytest.raises(InputError, match="one answer for all"):
        f1_by_class(blink_finder(), loader().load(folder), channels=["Fp1"])


def test_predictions_of_steps_have_their_time_and_channel(folder):
    corpus = loader(each_channel=True, step=1).load(folder)
    model = blink_finder(n_channels=1)
    table = Tester().predict(model, corpus)
    assert table["channel"].tolist() == np.repeat(NAMES, 160).tolist()
    assert (set(table["recording"]), set(table["patient"])) == ({"ann_1.edf"}, {"ann"})
    np.testing.assert_allclose(table["start"], np.tile(np.arange(160) / 16, 3))
    np.testing.assert_allclose(table["stop"], table["start"] + 1 / 16)
    signal = np.concatenate([recording.read(0, 160)[:, 0] for recording in corpus.recordings])
    np.testing.assert_allclose(table["eyem"], special.expit(0.005 * signal - 0.25), atol=1e-6)
    np.testing.assert_array_equal(table["eyem_true"][:160], np.repeat([0, 0, 1, 0, 0, 0, 0, 0, np.nan, np.nan], 16))

    with pytest.raises(InputError, match="no recipe"):
        Tester().predict(model, folder)
    attach_card(model, Card(recipe=corpus.recipe, thresholds=(0.5, 0.5)))
    unlabelled = Tester().predict(model, folder / "ann_1.edf")
    assert list(unlabelled) == ["recording", "patient", "channel", "start", "stop", "eyem", "musc"]
    np.testing.assert_array_equal(unlabelled["eyem"], table["eyem"])


@pytest.mark.parametrize(
    ("encoding", "shape", "column", "n_rows", "expected"),
    [
        ("window", (3,), "eyem_true", 5, ("", 2, 4)),
        ("channel", (3, 3), "eyem_true", 15, ("Fp1", 2, 4)),
        ("epoch", (2, 1), "bad_true", 30, ("Fp1", 2, 3)),
    ],
)
def test_predictions_of_windows_have_their_time_and_channel(tmp_path, encoding, shape, column, n_rows, expected):
    write_labelled(tmp_path / "a.edf", "Fp1,2,3.25,eyem,1\n", signal=noise(3, 10, 16), names=NAMES, sfreq=16)
    layers = [keras.layers.Flatten(), keras.layers.Dense(int(np.prod(shape)), "sigmoid"), keras.layers.Reshape(shape)]
    with pytest.warns(DataWarning, match="not been trained"):
        table = Tester().predict(keras.Sequential(layers), loader(encoding=encoding, epoch=1).load(tmp_path))
    assert {len(values) for values in table.values()} == {n_rows}
    (row,) = np.flatnonzero(table[column])
    assert (table["channel"][row], table["start"][row], table["stop"][row]) == expected

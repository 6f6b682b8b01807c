"""A user's own model, loss, callbacks and metrics."""

import json
import shutil
import sys
import zipfile
from functools import partial

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers, ops
from searching import skip_plots
from support import TINY_CNN
from tensorboard.backend.event_processing.event_file_loader import EventFileLoader
from tensorboard.plugins.hparams import api as hp
from tensorboard.plugins.hparams import metadata

from architectures.ensemble import Ensemble
from eeg_artifacts import Data, InputError, cli
from experiments import Experiment, Tester
from experiments import run as run_command
from experiments import test as test_command
from experiments.checkpoint import Card, combine_members, load_checkpoint, save_checkpoint
from experiments.config.schema import Training
from experiments.config.space import first_round
from experiments.own.code import OwnCode, unpack, users_folders
from experiments.registry import build_network
from experiments.search import trial
from experiments.search.rehearsal import rehearse_spaces
from experiments.training.extras import losses_by_target
from experiments.training.trainer import Trainer

MODEL_FILE = """
import keras
from keras import layers


def small_net(input_shape, num_classes, filters=4):
    inputs = keras.Input(input_shape)
    features = layers.Conv1D(filters, 5, padding="same")(inputs)
    features = layers.Lambda(lambda x: keras.ops.log1p(keras.ops.abs(x)))(features)
    features = layers.AveragePooling1D(15, strides=1, padding="same")(features)
    return keras.Model(inputs, layers.Dense(num_classes, "sigmoid")(features))
"""
CONFIG_FILE = """
data: {window: 1}
training:
  epochs: 1
  steps_per_epoch: 150
  batch_size: 8
  learning_rate: 0.05
  loss: binary_focal_crossentropy
  metrics: [AUC, accuracy]
  callbacks: [ReduceLROnPlateau]
models:
  - {architecture: "my_models:small_net", filters: [4, 8]}
"""


@pytest.fixture(autouse=True)
def _own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("my_models", None)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "my_models.py").write_text(MODEL_FILE)
    (tmp_path / "mine.yaml").write_text(CONFIG_FILE)
    return tmp_path


@pytest.fixture(scope="module")
def corpus(small_corpus):
    return Data(window=1).load(small_corpus)


def logged(folder):
    events = [event for file in folder.iterdir() for event in EventFileLoader(str(file)).Load()]
    return {value.tag: value for event in events for value in event.summary.value}


def test_a_model_in_a_file_goes_all_the_way(project, small_corpus, monkeypatch, capsys):
    skip_plots(monkeypatch)
    out = project / "run"
    command = [str(project / "mine.yaml"), "--data", str(small_corpus), "--out", str(out)]
    assert run_command.main(command) == 0
    results = json.loads((out / "results.json").read_text())
    assert results["test"]["f1"] > 0.7
    assert set(results["test"]["baselines"]) == {"never", "threshold"}
    for record, filters in zip(results["trials"], [4, 8], strict=True):
        values = logged(out / "logs" / record["id"])
        content = values[metadata.SESSION_START_INFO_TAG].metadata.plugin_data.content
        assert metadata.parse_session_start_info_plugin_data(content).hparams["filters"].number_value == filters
        assert {"best/val_f1", "epoch/val_auc", "epoch/val_binary_accuracy", "epoch/learning_rate"} <= set(values)

    (project / "my_models.py").write_text(MODEL_FILE.replace("filters, 5", "filters, 7"))
    assert run_command.main(command) == 2
    assert "my_models:small_net has been edited" in capsys.readouterr().err

    # From here on, the checkpoint stands alone.
    (project / "my_models.py").write_text("raise SystemExit('A checkpoint imported this.')")
    del sys.modules["my_models"]
    assert test_command.main([str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == results["test"]
    recording = small_corpus / "p00_s001_t000.edf"
    assert cli.main(["clean", str(recording), "--model", str(out), "--out", str(project / "clean")]) == 0
    (labels,) = (project / "clean").glob("p00*.csv")
    assert "eyem" in labels.read_text()
    with pytest.raises(InputError, match="cannot be fine-tuned"):
        Experiment().run(data=small_corpus, out=project / "tuned", checkpoint=out)


def digests(project):
    return Experiment.from_yaml(project / "mine.yaml")._code.digests()


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("import keras\n", "# A comment.\nimport keras\n\ndef another(): pass\n", True),
        ("WIDTHS = [5]", "WIDTHS = [7]", False),
        ("x * 2", "x * 3", False),
        ("filters=4", "filters=5", False),
    ],
)
def test_which_edits_make_another_run(project, old, new, is_same):
    source = MODEL_FILE.replace("filters, 5", "filters, WIDTHS[0], activation=Twice()")
    source += "WIDTHS = [5]\nclass Twice(layers.Layer):\n    def call(self, x): return x * 2\n"
    (project / "my_models.py").write_text(source)
    before = digests(project)
    (project / "my_models.py").write_text(source.replace(old, new))
    assert (digests(project) == before) == is_same


def test_a_worker_gets_the_chiefs_code_or_refuses(project):
    code = Experiment.from_yaml(project / "mine.yaml")._code
    name = code.add(lambda y_true, y_pred: 3 * y_pred)
    assert unpack(code.pack(), users_folders()).entries[name].target(0, 2) == 6
    (project / "my_models.py").write_text(MODEL_FILE.replace("filters, 5", "filters, 11"))
    del sys.modules["my_models"]
    with pytest.raises(InputError, match="other code than the chief"):
        unpack(code.pack(), users_folders())
    assert OwnCode().pack() == ""


class Spectral(layers.Layer):
    def __init__(self, window):
        super().__init__()
        self.window = window  # Keras cannot describe this, and so cannot save the model.

    def call(self, inputs):
        spectrum = tf.signal.rfft(ops.transpose(inputs, (0, 2, 1)) * self.window(inputs.shape[1]).astype("float32"))
        return inputs + ops.log1p(ops.mean(tf.abs(spectrum), axis=-1))[:, None]


class Subclassed(keras.Model):
    def __init__(self, input_shape, num_classes, **kwargs):
        super().__init__(**kwargs)
        self.steps = [
            Spectral(np.hanning),
            layers.Conv1D(4, 3, padding="same", groups=2),
            layers.BatchNormalization(),
            layers.Dropout(0.5),
            layers.SimpleRNN(2, return_sequences=True),
            layers.Dense(num_classes, "sigmoid"),
        ]

    def call(self, inputs, training=False):
        for step in self.steps:
            inputs = step(inputs)
        return inputs


def spaces_of(model, **config):
    return first_round(Experiment({"models": [model], **config})._config)


def save(folder, model, recipe, n_members=1):
    (space,) = spaces_of(model)
    trained = combine_members([build_network(space.complete({}), recipe) for _ in range(n_members)], recipe)
    save_checkpoint(folder, trained, Card(recipe=recipe, thresholds=(0.5, 0.5)))
    return trained


def test_custom_layers_and_subclassed_models_load_without_their_code(corpus, tmp_path):
    trained = save(tmp_path, {"architecture": Subclassed}, corpus.recipe, n_members=2)
    windows = np.random.default_rng(0).normal(size=(5, 128, 4)).astype(np.float32)
    loaded, _ = load_checkpoint(tmp_path)
    np.testing.assert_allclose(loaded(windows), tf.function(trained)(windows), atol=1e-5)

    rebuilt = Ensemble([Subclassed((128, 4), 2) for _ in range(2)])
    rebuilt(windows)
    rebuilt.load_weights(tmp_path / "model.keras")
    np.testing.assert_allclose(rebuilt(windows), loaded(windows), atol=1e-5)


def stack(*make_layers, **extra):
    return {"architecture": lambda: keras.Sequential([make() for make in make_layers]), **extra}


def dense(activation, units=2, **options):
    return partial(layers.Dense, units, activation, **options)


def test_keras_opens_a_plain_model_and_we_refuse_a_graph_that_does_more_than_compute(corpus, tmp_path):
    trained = save(tmp_path / "good", stack(dense("sigmoid")), corpus.recipe)
    opened = keras.saving.load_model(tmp_path / "good/model.keras")
    np.testing.assert_array_equal(opened.get_weights()[0], trained.get_weights()[0])

    changed = shutil.copytree(tmp_path / "good", tmp_path / "changed") / "model.keras"
    with zipfile.ZipFile(tmp_path / "good/model.keras") as good, zipfile.ZipFile(changed, "w") as archive:
        graph = tf.compat.v1.GraphDef.FromString(good.read("graphs/0.pb"))
        graph.library.function.add().node_def.add(op="ReadFile")
        archive.writestr("graphs/index.json", good.read("graphs/index.json"))
        archive.writestr("graphs/0.pb", graph.SerializeToString())
    with pytest.raises(InputError, match="its graph uses ReadFile"):
        Tester().load_model(changed)


@pytest.mark.parametrize(
    ("encoding", "model"),
    [
        ("denoise", stack(dense(None, 4))),
        ("window", stack(layers.GlobalMaxPooling1D, dense("softmax", 3), loss="dice", metrics="accuracy")),
        ("epoch", stack(dense("sigmoid", 1))),
        ("channel", stack(partial(layers.Permute, (2, 1)), dense("softmax", 3))),
    ],
)
def test_other_tasks_get_their_shapes(encoding, model):
    simulation = {"people": 1, "recordings": 1, "duration": 10, "channels": ["Fp1", "Fp2", "T3", "T4"]}
    mixtures = Data(encoding=encoding, each_channel=encoding == "epoch", window=4, simulation=simulation).load()
    rehearse_spaces(spaces_of(model | {"encoding": encoding}, data={"window": 4}), mixtures)
    with pytest.raises(InputError, match=f"`encoding: {encoding}` needs"):
        rehearse_spaces(spaces_of(stack(dense("sigmoid", 7), encoding=encoding), data={"window": 4}), mixtures)


def through_numpy():
    return layers.Lambda(lambda x: tf.ensure_shape(tf.numpy_function(np.abs, [x], tf.float32), x.shape))


@pytest.mark.parametrize(
    ("model", "problem"),
    [
        (stack(dense(None, kernel_initializer="zeros")), 'looks like logits. End it with activation="sigmoid"'),
        (stack(dense("relu")), "looks like logits"),
        (stack(dense("softmax")), "could never call anything clean"),
        (stack(dense("sigmoid", 3)), r"gives \(128, 3\) .* needs \(128, 2\), whose last axis is musc, eyem"),
        (stack(layers.MaxPooling1D, dense("sigmoid")), r"gives \(64, 2\)"),
        (stack(through_numpy, dense("sigmoid")), "cannot be saved, since it predicts with PyFunc"),
        (stack(lambda: 1 / 0), r"ZeroDivisionError: division by zero \(test_own_model.py, line \d+\)"),
        ({"architecture": lambda: None}, "not a keras.Model"),
        ({"architecture": partial(lambda layer: keras.Sequential([layer]), dense("sigmoid")())}, "the same weights"),
        (stack(dense("sigmoid"), loss="focal"), "Keras has no loss 'focal'"),
        (stack(dense("sigmoid"), loss=keras.losses.BinaryCrossentropy(from_logits=True)), "expects logits"),
        (stack(dense("sigmoid"), callbacks=["Early"]), "Early is no Keras callback"),
    ],
)
def test_mistakes_show_before_training(corpus, model, problem):
    with pytest.raises(InputError, match=problem):
        rehearse_spaces(spaces_of(model), corpus)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("my_models:", "my_model:", "line 12: models.architecture: there is no my_model.py"),
        (":small_net", ":smal_net", "Did you mean 'small_net'"),
        (":small_net", ".small_net", "as MODULE:NAME"),
        ("filters: [4, 8]", "filter: 4", "Did you mean 'filters'"),
        ("filters: [4, 8]", "encoding: repair", "ArtifactNet alone"),
        ("filters: [4, 8]", "loss: [dice, mse]", "search.objective: .*different losses"),
        ("import keras\n", "import keras\nkeras.nothing\n", r"AttributeError: .* \(my_models.py, line 3\)"),
        ("filters=4", "depth, filters=4", "needs depth"),
        ("filters=4", "filters=4, noise=0", "noise is a training key"),
    ],
)
def test_mistakes_in_the_config_or_the_file(project, old, new, problem):
    (project / "mine.yaml").write_text(CONFIG_FILE.replace(old, new))
    (project / "my_models.py").write_text(MODEL_FILE.replace(old, new))
    with pytest.raises(InputError, match=problem):
        Experiment.from_yaml(project / "mine.yaml")


def test_an_own_loss_passes_over_unknown_labels():
    target = ops.convert_to_tensor([[[1.0], [0.0], [0.0]]])
    output = ops.convert_to_tensor([[[0.5], [0.5], [1.0]]])
    weight = ops.convert_to_tensor([[1.0, 1.0, 0.0]])
    # Dice is 1 - 2 * 0.5 / (1 + 1) without the last step.
    np.testing.assert_allclose(losses_by_target(keras.losses.dice, target, output, weight), [[0.5] * 3], atol=1e-6)


def test_a_penalty_counts_in_training_but_not_in_validation(corpus):
    model = stack(dense("sigmoid", kernel_initializer="ones", kernel_regularizer=keras.regularizers.L2(0.5)))
    network = build_network(spaces_of(model)[0].complete({}), corpus.recipe)
    trainer = Trainer(network, corpus.recipe, Training(loss="mean_absolute_error"), seed=0)
    inputs = ops.zeros((1, 128, 4))
    batch = (inputs, ops.zeros((1, 128, 2)), trainer(inputs), ops.ones((1, 128)))
    assert float(trainer.compute_loss(*batch, training=False)) == 0.5
    assert float(trainer.compute_loss(*batch, training=True)) == 0.5 + 0.5 * 8


def test_an_overridden_create_model_is_what_is_trained(corpus, tmp_path, monkeypatch):
    skip_plots(monkeypatch)
    trained = []
    monkeypatch.setattr(trial, "fit", lambda network, *rest, **options: trained.append(rest[2]) or (1.0, 1))
    kernel = hp.HParam("kernel size", hp.Discrete([3, 5]))

    class Mine(Experiment):
        def create_model(self, hparams):
            assert (hparams["HP_ARCHITECTURE"], hparams["HP_LR"]) == ("Mine", 0.02)
            return keras.Sequential([layers.Conv1D(2, hparams[kernel], padding="same", activation="sigmoid")])

    data = Data(window=1)
    parts = [data.prepare(part) for part in data.split(corpus)]
    grid = {"HP_ARCHITECTURE": "Mine", "HP_KERNEL": kernel, "HP_LR": 0.02}
    results = Mine().run_experiment(grid, tmp_path, None, *parts)
    assert [record["parameters"] for record in results["trials"]] == [3 * 4 * 2 + 2, 5 * 4 * 2 + 2]
    assert [training.learning_rate for training in trained] == [0.02, 0.02]


def test_an_override_can_wrap_ours(corpus):
    class Wrapping(Experiment):
        def create_model(self, hparams):
            return keras.Sequential([layers.GaussianNoise(0.1), super().create_model(hparams)])

    experiment = Wrapping({"training": {"learning_rate": [0.1, 0.01], "num_layers": 1}, "models": [TINY_CNN]})
    config, _ = experiment._with_models(experiment._config.models, experiment._config)
    (space,) = first_round(config)
    network = build_network(space.complete({key: values[0] for key, values in space.options.items()}), corpus.recipe)
    assert network.count_params() == build_network(TINY_CNN, corpus.recipe).count_params()

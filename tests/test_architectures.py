"""One contract for every architecture. A new one is tested as soon as `architectures` exports it."""

import keras
import numpy as np
import pytest
from support import python

import architectures
from architectures import BiConvLSTM, CNNAttentionNetwork, EEGEpochNet, MultiChannelCNN, SegmentationDenoisingNet
from architectures.ensemble import Ensemble
from experiments.tasks import TASKS

MAX_LOSS_LEFT = 0.25
RELOAD = """
import pathlib, sys
import keras, numpy as np
import architectures
for path in pathlib.Path(sys.argv[1]).glob("*.keras"):
    inputs = dict(np.load(path.with_suffix(".in.npz")))
    output = keras.saving.load_model(path)(inputs.get("plain", inputs))
    np.savez(path.with_suffix(".npz"), *keras.tree.flatten(output))
"""


class Fitter(keras.Model):
    def __init__(self, network):
        super().__init__()
        self.network = network

    def call(self, inputs, training=False):
        return self.network(inputs, training=training)

    def compute_loss(self, x, y, y_pred, sample_weight, training=True):
        return TASKS[self.network.encoding].loss(x, y, y_pred, sample_weight)


def small_batch(network):
    """Targets that follow the sign of slow bumps in the input."""
    rng = np.random.default_rng(0)
    if network.encoding == "repair":
        level, clean = np.repeat(rng.choice([0.0, 1.0], (8, 4, 1)), 128, axis=1), rng.normal(0, 1, (8, 512, 1))
        inputs = {"signal": clean + 5 * level, "context": np.zeros((8, 11)), "window": np.arange(8)[:, None] // 2}
        target = {
            "mask": level[:, ::8] * [1, 0, 0, 0],
            "brain": 0 * level[:, ::8],
            "clean": clean,
        }
        return keras.tree.map_structure(np.float32, (inputs, target, np.ones((8, 64))))
    if network.encoding == "window":
        labels = np.arange(8) % 3
        inputs = rng.normal(0, 0.3, (8, 48, 3)) + 2 * np.eye(3)[labels][:, None]
        return keras.tree.map_structure(np.float32, (inputs, np.eye(3)[labels], np.ones(8)))
    shape = (8, 5, 32) if network.encoding == "epoch" else (8, 48, 3)
    level = rng.choice([0.0, 1.0], {"epoch": (8, 5, 1), "channel": (8, 1, 3)}.get(network.encoding, (8, 3, 3)))
    level = np.repeat(level, 16, axis=1) if network.encoding in ("step", "denoise") else level
    clean = rng.normal(0, 0.3, shape)
    target = {"epoch": level, "channel": np.eye(4)[level[:, 0].astype(int)]}.get(
        network.encoding, level[..., : network.num_classes]
    )
    weight = np.ones(target.shape[:-1])
    if network.encoding == "denoise":
        target = {"mask": target, "clean": clean}
    return keras.tree.map_structure(np.float32, (clean + 2 * level, target, weight))


def overfit(network, inputs, target, weight):
    """The loss before, and the loss and the output after training until the loss has fallen far enough."""
    task = TASKS[network.encoding]
    before = float(task.loss(inputs, target, network(inputs), weight))
    fitter = Fitter(network)
    fitter.compile(keras.optimizers.Adam(0.005), jit_compile=False)
    for n_steps in (30, 30, 40):
        for _ in range(n_steps):
            fitter.train_on_batch(inputs, target, weight)
        output = network(inputs)
        after = float(task.loss(inputs, target, output, weight))
        if after < MAX_LOSS_LEFT * before:
            break
    return before, after, output


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    results = {}
    for name in architectures.__all__:
        keras.utils.set_random_seed(0)
        network = getattr(architectures, name)()
        inputs, target, weight = small_batch(network)
        results[name] = overfit(network, inputs, target, weight)
        network.save(folder / f"{name}.keras")
        np.savez(folder / f"{name}.in.npz", **(inputs if isinstance(inputs, dict) else {"plain": inputs}))
    reloaded = python("-c", RELOAD, folder)
    assert reloaded.returncode == 0, reloaded.stderr
    return folder, results


@pytest.mark.parametrize("name", architectures.__all__)
def test_overfits_and_gives_the_same_output_in_a_new_process(trained, name):
    folder, results = trained
    before, after, output = results[name]
    assert after < MAX_LOSS_LEFT * before
    for own, reloaded in zip(keras.tree.flatten(output), np.load(folder / f"{name}.npz").values(), strict=True):
        np.testing.assert_allclose(reloaded, own, atol=1e-6)


VARIANTS = [
    (CNNAttentionNetwork, {}), (CNNAttentionNetwork, {"head": "paper"}), (CNNAttentionNetwork, {"num_conv_layers": 0}),
    (BiConvLSTM, {"num_conv_layers": 4, "num_hidden_units": 4}),
    (BiConvLSTM, {"stride": 8, "bidirectional": False, "num_lstm_layers": 2, "increase": True, "num_dense_layers": 1}),
    *((MultiChannelCNN, {"variant": variant}) for variant in ("spatial", "temporal", "blocks")),
    # The first branch of "multi_branch" is the stack of "cnn", which the other tests run with both output layers.
    *((SegmentationDenoisingNet, {"denoiser": denoiser, "output_layer": layer, "num_filters": 4, "num_layers": 2})
      for denoiser in ("multi_branch", "lstm") for layer in ("conv", "dense")),
    (EEGEpochNet, {"multi_level": False}), (EEGEpochNet, {"gru": False}),
    (CNNAttentionNetwork, {"convolution": False}),
    (SegmentationDenoisingNet, {"denoiser": "spectral", "num_filters": 4, "num_layers": 2}),
]  # fmt: skip


@pytest.mark.parametrize(("architecture", "arguments"), VARIANTS)
@pytest.mark.parametrize(("steps", "channels", "classes"), [(5, 1, 2), (21, 7, 3)])
def test_any_shape(architecture, arguments, steps, channels, classes):
    network = architecture(**arguments, num_classes=classes)
    output = network(np.ones((2, steps, channels), np.float32))
    output = output["mask"] if isinstance(output, dict) else output
    assert output.shape == (2, channels if architecture is MultiChannelCNN else steps, classes)
    assert architecture.from_config(network.get_config()).arguments() == network.arguments()


def test_the_papers_sizes():
    lstm = BiConvLSTM(128, 1, 64, 0, 2, False, True)
    assert lstm(np.zeros((1, 4, 19, 1), np.float32)).shape == (1, 4, 2)
    assert lstm.count_params() == 247_730
    cnn = CNNAttentionNetwork(320, 1, 8, 6, True, head="paper")
    cnn.build((None, 640, 19))
    assert cnn.body.get_layer("output").input.shape == (None, 8, 320)
    thesis = MultiChannelCNN()
    thesis.build((None, 200, 12))
    assert [layer.kernel_size for layer in thesis.body.layers if isinstance(layer, keras.layers.Conv2D)] == [
        (1, 3)
    ] * 9 + [(12, 1)]


def test_the_gate_returns_the_input_bit_for_bit():
    keras.utils.set_random_seed(0)
    inputs = np.random.default_rng(0).normal(size=(4, 64, 1)).astype(np.float32)
    members = [SegmentationDenoisingNet(output_layer="dense", num_filters=4, num_layers=1) for _ in range(3)]
    for model in (members[0], Ensemble(members)):
        output = keras.tree.map_structure(np.asarray, model(inputs))
        inside = output["mask"] >= 0.5
        assert 0 < inside.mean() < 1
        assert output["repaired"][~inside].tobytes() == inputs[~inside].tobytes()
        assert output["repaired"][inside].tobytes() == output["denoised"][inside].tobytes() != inputs[inside].tobytes()


def test_an_ensembles_summary_shows_layers(capsys):
    model = Ensemble([MultiChannelCNN(num_conv_layers=1), MultiChannelCNN(num_conv_layers=1)])
    model.build((None, 16, 2))
    model.summary()
    assert "Conv2D" in capsys.readouterr().out

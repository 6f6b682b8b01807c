"""A program written for Ackermann and Maiwald's code runs once its imports are changed."""

import pickle

import keras
import numpy as np
import pytest
from tensorboard.plugins.hparams import api as hp

from architectures import BiConvLSTM, CNNAttentionNetwork
from eeg_artifacts import Data, DataWarning, InputError
from experiments import Experiment, Tester
from experiments.checkpoint import card_of

HPARAMS = {
    "HP_ARCHITECTURE": "LSTM", "HP_NUM_UNITS": 8, "HP_NUM_LAYERS": 1, "HP_NUM_HEADS": 2, "HP_NUM_CONV_LAYERS": 1,
    "HP_ATTENTION": False, "HP_NUM_LSTM_LAYERS": 1, "HP_NUM_HIDDEN_UNITS": 4, "HP_NUM_DENSE_LAYERS": 1,
    "HP_NUM_DENSE_UNITS": 6, "HP_INCREASE_UNITS_PER_LSTM_LAYER": False, "HP_BIDIRECTIONAL": False,
}  # fmt: skip


@pytest.fixture
def windows(tmp_path):
    windows = np.random.default_rng(0).normal(size=(20, 21, 640))
    windows[:, 19:] = 0
    windows[::2, 19, :64] = windows[::4, 20, 100:164] = 1
    (tmp_path / "data.pkl").write_bytes(pickle.dumps(windows))
    return Data().load(tmp_path / "data.pkl")


@pytest.fixture
def parts(windows):
    with pytest.warns(DataWarning, match="no patient ids"):
        return Data().split(windows, train=0.6, val=0.2, test=0.2)


def test_split_gives_contiguous_blocks(windows, parts):
    assert [len(part) for part in parts] == [12, 4, 4]
    np.testing.assert_array_equal(np.concatenate(parts), windows)


def test_prepare_data(windows):
    data = Data()
    x, y = data.prepare_data(windows, lstm=True)
    np.testing.assert_allclose(np.concatenate([x, y], axis=2), windows.transpose(0, 2, 1), atol=1e-6)
    assert data.prepare_data(windows, lstm=True, ccn=True)[0].shape == (20, 640, 19, 1)
    np.testing.assert_array_equal(data.prepare_data(windows, lstm=True, eyem=True)[1], y[..., 1:])
    np.testing.assert_array_equal(data.prepare_data(windows, lstm=True, musc=True)[1], y[..., :1])
    _, eye, muscle = data.prepare_data(windows, transformer=True)
    np.testing.assert_array_equal([eye, muscle], [windows[:, 20], windows[:, 19]])
    for spelling in ("balance", "balanced"):
        np.testing.assert_array_equal(data.prepare_data(windows, lstm=True, **{spelling: True})[0], x[::2])
    assert [len(batch) for batch, _ in data.prepare_data(windows, dataset=True, batch_size=16, lstm=True)] == [16, 4]


def test_statistics_and_plot(windows, tmp_path):
    data = Data()
    _, y = data.prepare_data(windows, lstm=True)
    assert data.get_balance(y) == data.get_balance(windows) == {"musc": 0.05, "eyem": 0.025}
    assert data.get_balance(y[..., 1]) == data.get_balance(y[..., 1:]) == 0.025
    assert data.get_artifact_duration(windows[2]) == {"musc": 0.5, "eyem": 0}
    assert data.get_artifact_duration(windows) == {"musc": 5, "eyem": 2.5}
    traces, labels = data.plot(windows[0], save_name=tmp_path / "window", show=False).axes
    assert (len(traces.lines), traces.get_yticklabels()[0].get_text()) == (19, "Fp1")
    assert labels.collections[0].get_paths()[0].get_extents().intervalx.tolist() == [0, 0.5]
    assert (tmp_path / "window.png").read_bytes().startswith(b"\x89PNG")


def test_create_model():
    model = Experiment().create_model(HPARAMS)
    assert (type(model), model.num_dense_units, model.num_dense_layers) == (BiConvLSTM, 6, 1)
    model = Experiment().create_model({hp.HParam("architecture"): "CNNAttention", hp.HParam("num_units"): 9})
    assert (type(model), model.num_units) == (CNNAttentionNetwork, 9)
    with pytest.raises(InputError, match="Did you mean 'num_heads'"):
        Experiment().create_model(HPARAMS | {"HP_NUM_HEAD": 2})


def test_run_experiment(parts, tmp_path):
    data = Data()
    train, val, test = (data.prepare_data(part, part is parts[0], True, 4, lstm=True, ccn=True) for part in parts)
    grid = {key: hp.HParam(key[3:].lower(), hp.Discrete([value])) for key, value in HPARAMS.items()}
    grid["HP_ARCHITECTURE"] = hp.HParam("architecture", hp.Discrete(["LSTM", "CNNAttention"]))
    grid["HP_NUM_HEADS"] = hp.HParam("num_heads", hp.Discrete([2, 4]))  # Idle without attention.
    metrics = ["accuracy", keras.metrics.Precision(), hp.Metric("recall")]
    results = Experiment().run_experiment(grid, str(tmp_path / "logs"), metrics, train, val, test, epochs=1)
    assert [(each["status"], each["hparams"]["batch_size"]) for each in results["trials"]] == [("finished", 4)] * 2
    x, y = data.prepare_data(parts[2], lstm=True, ccn=True)
    model = Tester().load_model(str(tmp_path / "logs"))
    with pytest.raises(InputError, match="ready-made windows"):
        Data(simulation={"people": 1}).load().with_recipe(card_of(model).recipe)[0]
    assert model.predict(x, verbose=0).shape == y.shape
    assert Tester().get_metrics(model, x, y)["auc"] == pytest.approx(results["test"]["auc"])


@pytest.mark.parametrize("layout", [{"transformer": True}, {"lstm": True, "eyem": True}])
def test_run_model(parts, tmp_path, layout):
    train, val, test = (Data().prepare_data(part, dataset=True, **layout).take(9) for part in parts)
    hparams = HPARAMS | {"HP_ARCHITECTURE": "CNNAttention"}
    scores = Experiment().run_model(
        train, val, test, hparams, tmp_path / "logs", tmp_path / "saved", tmp_path / "best", [], 1
    )
    x, *y = Data().prepare_data(parts[2], **layout)
    model = Tester().load_model(tmp_path / "saved", tmp_path / "best")
    again = Tester().get_metrics(model, x, tuple(y) if len(y) == 2 else y[0])
    assert again["auc"] == pytest.approx(scores["auc"])
    assert sum(list(again["classes"].values())[-1]["step"]["confusion"][1]) == 64  # Eye is last.

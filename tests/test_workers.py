"""A search on several workers, and training on several devices."""

import json
import threading
import time

import numpy as np
import pytest
from searching import skip_plots
from support import TINY_CNN, python

from eeg_artifacts import InputError
from experiments import Experiment
from experiments.config.schema import Config
from experiments.config.space import first_round
from experiments.search import tuner
from experiments.search.distributed import chief

CONFIG = {
    "data": {"window": 1},
    "training": {"epochs": 2, "steps_per_epoch": 3, "learning_rate": [0.001, 0.03]},
    "models": [TINY_CNN],
    "search": {"top": 1},
    "second_round": {"optimizer": "sgd"},
}


def test_workers_give_the_same_trials_although_one_is_killed(small_corpus, tmp_path, monkeypatch, capsys):
    skip_plots(monkeypatch)
    create_trial, killed = chief.Chief.create_trial, []

    def kill_once(self, worker):
        trial = create_trial(self, worker)
        if trial.status == "RUNNING" and not killed:
            killed.append(worker)
            self.local_workers[worker].kill()
        return trial

    monkeypatch.setattr(chief.Chief, "create_trial", kill_once)
    alone = Experiment(CONFIG).run(data=small_corpus, out=tmp_path / "alone")
    shared = Experiment(CONFIG).run(data=small_corpus, out=tmp_path / "shared", workers=2, listen="127.0.0.1:0")
    assert f"Worker {killed[0]} was lost" in capsys.readouterr().err
    assert [each["id"] for each in shared["trials"]] == [each["id"] for each in alone["trials"]]
    losses = [[each["validation"]["loss"] for each in results["trials"]] for results in (alone, shared)]
    np.testing.assert_allclose(*losses, rtol=1e-3)


def test_a_silent_worker_loses_its_trial_and_a_deadly_trial_ends(monkeypatch):
    monkeypatch.setattr(chief, "MAX_SILENCE", 0)
    own, given = chief.Chief(""), []
    own.submit("trial", {})

    def take_and_fall_silent():
        while "trial" not in own.ended:
            given.append(own.create_trial("far away").status)
            time.sleep(0.05)

    threading.Thread(target=take_and_fall_silent, daemon=True).start()
    own.wait_for("trial")
    assert given.count("RUNNING") == 3


@pytest.mark.parametrize(("method", "count"), [("grid", 8), ("random", 8), ("bayesian", 2)])
def test_the_chief_foresees_the_trials_of_one_process(method, count):
    training = {"learning_rate": [0.1, 0.01, 0.001, 0.0001], "batch_size": [2, 4, 8]}
    spaces, trials = first_round(Config.parse({"training": training, "models": [TINY_CNN]})), []
    most = 4 if method == "bayesian" else 8
    tuner.search(spaces, method, most, 3, lambda hparams: trials.append(hparams) or hparams["learning_rate"])
    assert tuner.foresee(spaces, method, most, 3) == trials[:count]


@pytest.mark.parametrize(("workers", "listen"), [(0, None), (1, "no port")])
def test_wrong_workers(workers, listen):
    with pytest.raises(InputError, match="Give"):
        Experiment(CONFIG).run(workers=workers, listen=listen)


MIRRORED = """
import json, sys
import tensorflow as tf
cpu = tf.config.list_physical_devices("CPU")[0]
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
from eeg_artifacts import Data
from eeg_artifacts.corpus.datasets import chunks
from eeg_artifacts.corpus.windows import cut_windows
from experiments import Experiment
from experiments.config.schema import Training
from experiments.registry import build_network
from experiments.search import rounds
from experiments.tasks import TASKS
from experiments.training import devices, fitting, trainer

places = set()
def watched(*arguments):
    windows = cut_windows(*arguments)
    places.add(windows[0].device)
    return windows
trainer.cut_windows = watched

# One step of plain descent on two devices, and the same by hand on the joined batch. Batch norm would differ.
corpus = Data(window=1).load(sys.argv[1])
hparams = {"architecture": "LSTM", "num_hidden_units": 4, "num_conv_layers": 0, "bidirectional": False, "dropout": 0}
network = build_network(hparams, corpus.recipe)
model = fitting.compiled(network, corpus, Training(optimizer="sgd", learning_rate=1), 0, 1)
batches = chunks(corpus, 8).take(2)
model.fit(devices.stacked(batches, 2), shuffle=False, verbose=0)
halves = [cut_windows(batch, corpus.recipe) for batch in batches.as_numpy_iterator()]
inputs, target, weight = (tf.concat(each, 0) for each in zip(*halves))
with tf.GradientTape() as tape:
    loss = TASKS["step"].loss(inputs, target, network(inputs, training=True), weight)
steps = tape.gradient(loss, network.trainable_weights)
triples = zip(network.trainable_weights, steps, model.network.trainable_weights)
error = max(float(abs(old - step - new).numpy().max()) for old, step, new in triples)
largest = max(float(abs(step).numpy().max()) for step in steps)
evaluate = rounds.evaluate
rounds.evaluate = lambda model, card, corpus, plots: evaluate(model, card, corpus)
results = Experiment(json.loads(sys.argv[3])).run(data=sys.argv[1], out=sys.argv[2])
print(json.dumps([sorted(places), error, largest, results["test"]["f1"]]))
"""


def test_two_devices_cut_their_own_windows_and_learn_as_one(small_corpus, tmp_path):
    training = {"epochs": 2, "steps_per_epoch": 30, "batch_size": 8, "learning_rate": 0.03, "gain": 1.2}
    config = {"data": {"window": 1}, "training": training, "models": [TINY_CNN]}
    result = python("-c", MIRRORED, small_corpus, tmp_path, json.dumps(config))
    assert result.returncode == 0, result.stderr
    places, error, step, f1 = json.loads(result.stdout)
    assert [place[-5:] for place in places] == ["CPU:0", "CPU:1"]
    assert error < 1e-4 * step
    assert f1 > 0.7


def test_options_for_speed_change_little(small_corpus):
    from eeg_artifacts import Data
    from eeg_artifacts.corpus.datasets import chunks
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import compiled

    corpus = Data(window=1).load(small_corpus)
    network = build_network(TINY_CNN | {"dropout": 0}, corpus.recipe)
    start = network.get_weights()

    def change_in_weights(**options):
        network.set_weights(start)
        trainer = compiled(network, corpus, Training(optimizer="sgd", **options), 0, 2)
        trainer.fit(chunks(corpus, 8).take(2), shuffle=False, verbose=0)
        pairs = zip(trainer.network.get_weights(), start, strict=True)
        return np.concatenate([(new - old).ravel() for new, old in pairs])

    plain = change_in_weights()
    size = np.linalg.norm(plain)
    assert 1e-5 * size <= np.linalg.norm(change_in_weights(mixed_precision=True) - plain) < 0.1 * size
    assert np.linalg.norm(change_in_weights(xla=True) - plain) < 0.1 * size


def test_an_lstm_trains_without_xla(small_corpus):
    from eeg_artifacts import Data, DataWarning
    from eeg_artifacts.corpus.datasets import chunks
    from experiments.config.schema import Training
    from experiments.registry import build_network
    from experiments.training.fitting import compiled

    corpus = Data(window=1).load(small_corpus)
    network = build_network({"architecture": "BiConvLSTM", "num_hidden_units": 2}, corpus.recipe)
    with pytest.warns(DataWarning, match="trains without"):
        trainer = compiled(network, corpus, Training(xla=True), 0, 1)
    assert np.isfinite(trainer.fit(chunks(corpus, 2).take(1), shuffle=False, verbose=0).history["loss"][0])

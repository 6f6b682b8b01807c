"""A search on several workers, and training on several devices."""

import json
import os
import threading
import time
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from searching import skip_plots
from support import TINY_CNN, python

from eeg_artifacts import InputError
from experiments import Experiment, worker
from experiments.config.schema import Config
from experiments.config.space import first_round
from experiments.search import tuner
from experiments.search.distributed import chief, client
from experiments.search.distributed.gate import Gate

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

    def kill_once(self, name):
        trial = create_trial(self, name)
        if trial.status == "RUNNING" and not killed:
            killed.append(name)
            self.local_workers[name].kill()
        return trial

    def hang_up_and_stop(self):
        """As when a chief is killed, the surviving worker gets no word but that its standard input closes."""
        survivor = self.local_workers["1" if killed == ["0"] else "0"]
        try:
            survivor.communicate(timeout=120)
        finally:
            stop_workers(self)
        assert survivor.returncode == 0

    stop_workers = chief.Chief.stop_workers
    monkeypatch.setattr(chief.Chief, "stop_workers", hang_up_and_stop)
    monkeypatch.setattr(chief.Chief, "create_trial", kill_once)
    alone = Experiment(CONFIG).run(data=small_corpus, out=tmp_path / "alone")
    shared = Experiment(CONFIG).run(data=small_corpus, out=tmp_path / "shared", workers=2, listen="127.0.0.1:0")
    assert f"Worker {killed[0]} was lost" in capsys.readouterr().err
    assert [each["id"] for each in shared["trials"]] == [each["id"] for each in alone["trials"]]
    losses = [[each["validation"]["loss"] for each in results["trials"]] for results in (alone, shared)]
    np.testing.assert_allclose(*losses, rtol=1e-3)


def test_a_local_worker_waits_for_its_chief_after_its_imports_and_not_on_standard_input(monkeypatch):
    """Either would hang an import on Windows."""
    events = []
    stdin, chiefs_end = os.pipe()
    has_exited = threading.Event()
    real_read = os.read

    def read(descriptor, size):
        events.append("waits on standard input" if os.path.sameopenfile(descriptor, stdin) else "waits elsewhere")
        return real_read(descriptor, size)

    watched_os = SimpleNamespace(**vars(os) | {"read": read, "_exit": lambda code: has_exited.set()})
    monkeypatch.setattr(worker, "os", watched_os)
    monkeypatch.setattr(worker, "_STANDARD_INPUT", stdin)
    monkeypatch.setattr(worker, "signal", mock.Mock())
    monkeypatch.setattr(worker, "start_tensorflow", lambda: events.append("imports"))
    monkeypatch.setattr(client, "work_for", lambda address, name: os.close(chiefs_end))
    assert worker.main(["127.0.0.1:0", "--local", "0"]) == 0
    assert has_exited.wait(30)
    assert events == ["imports", "waits elsewhere"]


def test_a_silent_worker_loses_its_trial_and_a_deadly_trial_ends(monkeypatch):
    monkeypatch.setattr(chief, "MAX_SILENCE", 0)
    own, given = chief.Chief("", Gate()), []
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
model = fitting.compile_trainer(network, corpus, Training(optimizer="sgd", learning_rate=1, metrics=["AUC"]), 0, 1)
batches = chunks(corpus, 8).take(2)
model.fit(devices.stack_for_devices(batches, 2), shuffle=False, verbose=0)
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
    from experiments.training.fitting import compile_trainer

    corpus = Data(window=1).load(small_corpus)
    network = build_network(TINY_CNN | {"dropout": 0}, corpus.recipe)
    start = network.get_weights()

    def change_in_weights(**options):
        network.set_weights(start)
        trainer = compile_trainer(network, corpus, Training(optimizer="sgd", **options), 0, 2)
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
    from experiments.training.fitting import compile_trainer

    corpus = Data(window=1).load(small_corpus)
    network = build_network({"architecture": "BiConvLSTM", "num_hidden_units": 2}, corpus.recipe)
    with pytest.warns(DataWarning, match="trains without"):
        trainer = compile_trainer(network, corpus, Training(xla=True), 0, 1)
    assert np.isfinite(trainer.fit(chunks(corpus, 2).take(1), shuffle=False, verbose=0).history["loss"][0])
